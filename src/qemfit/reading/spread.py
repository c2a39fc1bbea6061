"""Columns spread across the page under headers that are numbers: dilutions, bins or read points."""

import re
from collections.abc import Callable

import numpy as np

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.problem import Choice
from qemfit.reading.facts import Facts
from qemfit.reading.observations import with_header
from qemfit.reading.proposal import Sheet
from qemfit.reading.table import Column, Table, cited, quoted

_NUMBER = re.compile(r"\d*[.,]?\d+")


def spread_columns(sheet: Sheet, with_words: bool = False) -> tuple[Table, list[Facts]]:
    """The table under its true header, and those columns. `with_words` allows "Week 4" as well as "4 weeks"."""
    table = with_header(sheet.table, sheet.options.header) if len(sheet.table.columns) > 2 else sheet.table
    numbered = [each for each in table.columns if re.search(r"\d", each.name) and not each.name.startswith("column ")]
    found = [each for each in numbered if with_words or Facts(Column.of_cells("", [each.name]), 1).holds_numbers]
    return table, [Facts.of(column, len(table)) for column in found]


def header_numbers(columns: list[Facts]) -> Floats:
    """The first number in each header. In "1,000 h" the comma marks thousands."""
    found = (
        _NUMBER.search(re.sub(r"(?<=[1-9])[, ](?=\d{3}(?!\d))|(?<=\d\d),(?=\d{3}(?!\d))", "", each.name))
        for each in columns
    )
    return np.array([float(number[0].replace(",", ".")) if number else np.nan for number in found])


def refuse_strays(sheet: Sheet, table: Table, spread: list[Facts], is_alike: Callable[[Facts], bool]) -> None:
    """A column that is like them but for its header would otherwise be left out without a word."""
    taken = {each.column for each in spread} | {table.find(name, "keep") for name in sheet.options.keep or ()}
    for each in (Facts.of(column, len(table)) for column in table.columns if column not in taken):
        if each.cells and not each.counts_rows and not each.numbers_rows and is_alike(each):
            raise DataError(
                cited(each.name) + f" is like the columns from {quoted(spread[0].name)} to {quoted(spread[-1].name)}, "
                "but its header is not. If it is one of them, give it such a header.",
                [Choice(f"{quoted(each.name)} is a label", {"keep": sheet.options.keeping(each.name)})],
            )
