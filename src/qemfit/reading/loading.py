"""Load any source as a table, and clear it of rows that are not observations."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._types import Flags
from qemfit.errors import DataError
from qemfit.reading import limits
from qemfit.reading.decoding import as_utf8, fetch
from qemfit.reading.delimited import SMALL_BYTES, text_table
from qemfit.reading.header import RULE
from qemfit.reading.options import Options
from qemfit.reading.table import PLAIN_NUMBER, Column, Table, quoted
from qemfit.reading.vocabulary import TOTAL, is_datum, is_one_of, is_word

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOOTNOTE = (
    r"(?s)(?:notes?|source|key|legend|exported|generated|printed|end of)\b.*|[#*†]+ ?\w\w+ .*|# .*|\(\d+ rows?.*\)"
)


def load_table(source: Any, options: Options) -> Table:
    """A path, "-", an open file or a frame, without its titles and empty rows. The content decides the format."""
    if (
        isinstance(source, str | os.PathLike)
        or callable(getattr(type(source), "read", None))
        or hasattr(source, "file")
    ):
        table = _file_table(source, options) if not hasattr(source, "columns") else _frame_table(source, options)
    else:
        table = _frame_table(source, options)
    if options.sheet is not None and not table.format.startswith("Excel"):
        raise DataError("--sheet applies only to a workbook, and this is not one. Leave it out.")
    _require_rows(table)
    return table


def _frame_table(source: Any, options: Options) -> Table:
    from qemfit.reading.frames import frame_table

    return _without_empty_rows(frame_table(source, options))


def _file_table(source: Any, options: Options) -> Table:
    name, data, was_text = fetch(source)
    if data.startswith(_WORKBOOK_MARKS):
        from qemfit.reading.workbook import workbook_table

        return _without_empty_rows(workbook_table(name, data, options))
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        from qemfit.reading.frames import parquet_table

        return _without_empty_rows(parquet_table(name, data, options))
    notes: list[str] = []
    data, encoding = as_utf8(data, None if was_text else options.encoding, options.names, notes)
    table = text_table(name, data, options, notes)
    if encoding != "utf-8":
        table.format += f" in {encoding}"
    # Small delimited files lose their empty rows as they are split.
    return _without_empty_rows(table) if len(data) > SMALL_BYTES or table.separator == " " else table


def _require_rows(table: Table) -> None:
    if not len(table) or not table.columns:
        raise DataError("There are no rows of data. Check that the file was saved whole, with one observation a row.")


def _without_empty_rows(table: Table) -> Table:
    empty = np.ones(len(table), dtype=bool)
    for column in table.columns:
        if column.numbers is not None:
            empty &= np.isnan(column.numbers)
        elif len(table):
            lengths = column.text.str.len_bytes().to_numpy()
            empty &= lengths == 0
            if lengths.max() > limits.CELL_CHARACTERS:
                raise limits.cell_too_long(table.place(int(lengths.argmax())))
    if not empty.any():
        return table
    filled = np.flatnonzero(~empty)
    if len(filled) and table.row_word == "Line" and empty[: filled[-1]].sum() == 0:
        return replace(table.without(empty, "empty"), notes=table.notes)
    return table.without(empty, "empty")


def without_summaries(table: Table, used: Sequence[Column]) -> Table:
    """Skip totals, footnotes, rules and repeated headers. `used` are the columns that must hold data."""
    worded = [column for column in used if column.numbers is None]
    places = [table.columns.index(column) for column in worded]
    footer = _footer(table, used)
    table = table.without(footer, "a total or a note below the table")
    for place in places:
        column = table.columns[place]
        odd = column.matches(f"{TOTAL}|{RULE}") | (column.text == column.name).to_numpy()
        rows = np.flatnonzero(odd)[:1000].tolist()
        others = [table.columns[other] for other in places if other != place]
        for row in rows:
            # A header is repeated only if all of it is: "Failed" may be both a name and a status.
            if column.text[row] == column.name:
                odd[row] = len(worded) == len(used) and all(other.text[row] == other.name for other in others)
            elif not is_one_of(TOTAL, column.text[row]):
                odd[row] = not any(is_datum(other.text[row]) for other in table.columns)
        odd[rows[-1] + 1 if rows else 0 :] = False
        table = table.without(odd, "a total, a rule or a repeated header")
    _require_rows(table)
    return table


def _footer(table: Table, used: Sequence[Column]) -> Flags:
    footer = np.zeros(len(table), dtype=bool)
    worded = [column for column in table.columns if column.numbers is None]
    if not worded:
        return footer
    pending = []
    for row in range(len(table) - 1, max(len(table) - 30, 0), -1):
        column = next((column for column in worded if column.text[row]), None)
        if column is None:
            break
        label = column.text[row]
        numbers = [other for other in table.columns if other.numbers is not None and not np.isnan(other.numbers[row])]
        only_words = not numbers and not any(is_datum(other.text[row]) for other in worded)
        if is_one_of(TOTAL, label):
            if not (column in used or only_words or _is_total(table, column, row, used)):
                break
        elif (
            is_one_of(f"{_FOOTNOTE}|{RULE}", label[:200])
            and not any(c in used for c in numbers)
            and (only_words or column is table.columns[0])
            and not any(is_datum(other.text[row]) for other in worded if other in used and not label.endswith(":"))
        ):
            pass
        elif only_words and is_word(label) and sum(bool(other.text[row]) for other in worded) == 1:
            # Other lone text is a note only below an empty line.
            if table.lines[row] == table.lines[row - 1] + 1:
                pending.append(row)
                continue
        else:
            break
        footer[row:] = True
    return footer


def _is_total(table: Table, labels: Column, row: int, used: Sequence[Column]) -> bool:
    """Whether a last row labelled Total sums up the table: the word also names groups, such as a metal's fraction."""
    if (labels.text[:row] == labels.text[row]).any():
        return False
    if any(not column.text[row] for column in table.columns if all(column.sample[:row])):
        return True
    if not re.search("(?i)mean|average|median", labels.text[row]):
        for column in table.columns:
            if PLAIN_NUMBER.fullmatch(cell := column.text[row]):
                above = column.text[:row].cast(float, strict=False).sum()
                if np.isclose(float(cell), float(above), rtol=1e-3):
                    return True
    elif labels is table.columns[0]:
        return True
    if labels is table.columns[0]:
        raise DataError(
            f"{table.place(row)}: {quoted(labels.text[row])} may be a total or an observation, as its numbers are not "
            "the sums of those above. Remove the row, or give it another label."
        )
    return not any(column.text[row] for column in used)
