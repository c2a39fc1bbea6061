"""A frequency table on its side: dilutions or bins as headers, and counts below them."""

from dataclasses import replace

import numpy as np

from qemfit.errors import refusal
from qemfit.reading.cells.numbers import decimal_mark, parse_numbers
from qemfit.reading.cells.units import without_units
from qemfit.reading.cells.values import Values, parse_values
from qemfit.reading.facts import Facts
from qemfit.reading.formats.loading import without_summaries
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.spread import header_numbers, refuse_strays, spread_columns
from qemfit.reading.table import Column


def propose(sheet: Sheet) -> list[Proposal]:
    table, spread = spread_columns(sheet)
    if sheet.options.layout or sheet.named or len(spread) < 3 or not all(map(_holds_counts, spread)):
        return [Proposal(sheet, ACROSS)] * bool(sheet.options.layout)
    numbers, heads = header_numbers(spread), Column.of_cells("", [each.name for each in spread])
    if not ((np.diff(numbers) >= 0).all() or (np.diff(numbers) <= 0).all()):
        return []
    is_plain = _doubles(numbers) or sheet.options.dilution or len(Facts(heads, len(spread)).marks) >= 3
    is_headerless = not sheet.table.headed and len(spread) == len(table.columns)
    return (
        [Proposal(sheet, ACROSS, points=25)] if is_plain else [Proposal(sheet, ACROSS, points=2)] * (not is_headerless)
    )


def _holds_counts(each: Facts) -> bool:
    return each.holds_whole_numbers or not each.cells


def _doubles(numbers: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        doublings = np.abs(np.diff(np.log2(numbers)))
    return len(numbers) > 3 and bool(((np.abs(doublings - 1) < 0.15) | (doublings == 0)).all())


def observe(measures: Measures) -> Observations:
    options, (table, spread) = measures.options, spread_columns(measures.sheet)
    if len(spread) < 2:
        raise refusal("{layout:across} needs values or bins as headers, with whole numbers below them.")
    # A column that is no less than each row's sum is a total, or a year.
    sums = np.nansum([each.numbers for each in spread], axis=0)
    refuse_strays(measures.sheet, table, spread, lambda each: each.holds_whole_numbers and (each.numbers < sums).any())
    places, names = [table.columns.index(each.column) for each in spread], [each.name for each in spread]
    table = without_summaries(table, [each.column for each in spread])
    columns = [table.columns[at] for at in places]
    mark = decimal_mark(table, columns, options.decimal)
    counts = np.stack([parse_numbers(table, column, mark, "Give the number of units.") for column in columns], axis=1)
    rows, picks = np.nonzero(~np.isnan(counts))
    heads = replace(
        table, columns=[Column.of_cells("the header", names)], lines=np.full(len(names), table.lines[0] - 1)
    )
    bare, unit = without_units(heads, heads.columns[0])
    found = parse_values(heads, bare, decimal_mark(heads, [bare], options.decimal))
    values = Values(found.lower[picks], found.upper[picks], found.non_detect[picks], found.at_least[picks])
    if _doubles(header_numbers(spread)) and not (options.layout or options.dilution):
        table.note("The headers double, and were read as exact values. Give {dilution:True} to read 2 as (1, 2].")
    layout, roles = f"counts under the values {names[0]} to {names[-1]}", dict.fromkeys(names, "count")
    return Observations(
        layout, values.lower, values.upper, counts[rows, picks], rows, values, table=table, roles=roles, unit=unit
    )


ACROSS = Layout(
    "across", "the headers are values, and the cells count units", propose, observe, takes=("dilution", "runout")
)
LAYOUTS = [ACROSS]
