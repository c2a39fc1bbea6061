"""A Nevada chart: a row for each period's shipments, and a column for each later period's returns.

    Ship month  Shipped  Feb  Mar  Apr
    Jan         1200     4    7    9
    Feb         1350          5    6

A unit returned in its shipment's first column failed at an age in (0, 1] periods, and so on. Those never returned were
still running at the end of the last column. The columns may instead be ages, so that each row starts at the left.
The whole may lie on its side, with the shipments across the top.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import DataError
from qemfit.problem import Problem
from qemfit.reading.cells.codes import is_blank
from qemfit.reading.cells.periods import period, period_unit
from qemfit.reading.facts import Facts
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, with_header
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.spread import refuse_strays
from qemfit.reading.table import SAMPLE_ROWS, Column, Table, quoted
from qemfit.reading.vocabulary import TOTAL, is_one_of, mentions

_SHAPE = Problem(
    "{layout:warranty} needs a column of units shipped, then a column of returns for each period, with each row "
    "starting one period after the row above, in at most {} rows.",
    SAMPLE_ROWS,
)
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[.,\s'’]\d{3})+")


class _Chart(NamedTuple):
    table: Table
    label: Facts | None
    shipped: Facts
    periods: list[Facts]
    returns: Floats
    first: Ints
    """Each row's first column."""
    end: Ints
    """The column after its last."""
    as_written: Table | None = None
    """The file's own table, if it had to be turned."""

    def lines_of(self, each: Facts) -> Ints:
        """The file's line for each of a column's cells."""
        if self.as_written is None:
            return self.table.lines
        return np.full(len(self.table), self.as_written.lines[self.table.columns.index(each.column) - 1])


def propose(sheet: Sheet) -> list[Proposal]:
    is_asked = sheet.options.layout == "warranty"
    return [Proposal(sheet, WARRANTY, points=30)] if is_asked or (not sheet.named and _found(sheet)) else []


def _found(sheet: Sheet) -> _Chart | None:
    """Either way round. In a chart on its side, the row of shipments dwarfs the rest."""
    asked, table = sheet.options.layout == "warranty", with_header(sheet.table, sheet.options.header)
    if not 4 - asked <= len(table.columns) <= SAMPLE_ROWS or len(table) > SAMPLE_ROWS:
        return None
    labels, table = sheet.options.keep or (), replace(table, columns=list(map(_without_thousands, table.columns)))
    first, *rest = table.columns
    across = [
        each for each in (Facts.of(column, len(table)) for column in rest) if each.holds_numbers and not each.marks
    ]
    is_count = [not (mentions("hint", "total", name) or mentions("hint", "survivors", name)) for name in first.sample]
    cells = np.nan_to_num(np.atleast_2d([each.numbers[is_count] for each in across if not each.hints("total")]))
    largest = int(np.median(cells, axis=0).argmax()) if cells.shape[1] > 2 else None
    if largest is not None and (cells[:, largest] > np.delete(cells, largest, axis=1).max()).mean() > 0.5:
        turned = [Column.of_cells(first.name, [each.name for each in across])]
        rows = zip(first.sample, *(each.column.sample for each in across), strict=True)
        turned += [Column.of_cells(name or f"row {at + 1}", row) for at, (name, *row) in enumerate(rows)]
        if chart := _chart(replace(table, columns=turned, lines=np.full(len(across), table.lines[0])), asked, labels):
            return chart._replace(as_written=table)
    return _chart(table, asked, labels)


def _without_thousands(column: Column) -> Column:
    """A chart counts units, so 1.200 and 1,200 are both 1200."""
    cells = [re.sub(r"\D", "", cell) if _IN_THOUSANDS.fullmatch(cell) else cell for cell in column.sample]
    return column if cells == column.sample or column.typed is not None else Column.of_cells(column.name, cells)


def observe(measures: Measures) -> Observations:
    options = measures.options
    if (chart := _found(measures.sheet)) is None:
        raise DataError(_SHAPE)
    table, label, shipped, periods, returns, first, end, as_written = chart
    if len(dated := [each for each in periods if period(each.name)]) > max(len(periods) / 2, 1):
        refuse_strays(measures.sheet, table, dated, lambda each: each in periods or _is_stray(each, label))
    for each in (shipped, *periods):
        filled = ~np.array([is_blank(cell) for cell in each.column.sample])
        whole = (each.numbers >= 0) & (each.numbers % 1 == 0)
        problem = "which is not a number of units. Correct the cell."
        replace(table, lines=chart.lines_of(each)).refuse(filled & ~whole, each.column, problem)
    left = shipped.numbers - returns.sum(axis=1)
    table.refuse(np.isnan(left), shipped.column, "so the survivors cannot be counted. Give the units shipped.")
    table.refuse(left < 0, shipped.column, "which is fewer than were returned. Correct the row.")
    found: list[tuple[float, ...]] = []
    lines = [chart.lines_of(each) for each in (*periods, shipped)]
    for row, (start, ages) in enumerate(zip(first, end - first, strict=True)):
        found += [(row, lines[start + age][row], age, age + 1, returns[row, start + age]) for age in range(ages)]
        found += [(row, lines[-1][row], ages, np.nan, left[row])] if ages else []
    rows, own_lines, lower, upper, counts = np.array([each for each in found if each[-1] > 0] or found).T
    if unaged := float(shipped.numbers[end == first].sum()):
        table.notes.append(f"{unaged:,.0f} units shipped too late to have any returns were left out.")
    headers = [each.name for each in periods]
    unit = options.unit or period_unit([label.name if label else "", *headers], label.column.sample if label else [])
    if options.inspected is False:
        lower = np.fmax(lower, upper)
        table.notes.append(
            f"Returns were read as exact, with those of a shipment's first period at 1, in {unit or 'periods'}."
        )
    else:
        table.note(
            "Returns were read as intervals, as Minitab does: those of a shipment's first period at ages from 0 to "
            "1, in {}. Weibull++ takes them as exact, at 1; for that, give {inspected:False}.",
            unit or "periods",
        )
    roles = {shipped.name: "shipped"} | dict.fromkeys(headers, "returns") | ({label.name: "shipment"} if label else {})
    layout = (
        f"a Nevada chart: shipped = {quoted(shipped.name)}, returns = {quoted(headers[0])} to {quoted(headers[-1])}"
    )
    whole = Observations(layout, lower, upper, counts, rows.astype(np.intp), table=table, roles=roles, unit=unit)
    return replace(whole, unaged=unaged, lines=own_lines.astype(np.intp), as_written=as_written)


def _chart(table: Table, asked: bool, labels: Sequence[str]) -> _Chart | None:
    firsts = zip(*(column.sample for column in table.columns[:3]), strict=True)
    total = np.array([any(is_one_of(rf"{TOTAL}|```\w*", cell) for cell in cells) for cells in firsts])
    table = table.without(total, "a total or a rule")
    columns = [Facts.of(column, len(table)) for column in table.columns]
    counting = [each for each in columns if _holds_counts(each) and not each.hints("total") and each.name not in labels]
    if len(table) < 2 - asked or len(counting) < 3 - asked:
        return None
    # The shipments are the column that dwarfs the rest. A label such as 202401 or 2024 is larger still, but rises.
    sizes = [
        each
        for each in counting
        if (each.hints("shipped") or not each.has_blanks) and not (each is columns[0] and _is_label(each))
    ]
    shipped = max(
        sizes, key=lambda each: (each.hints("shipped") and not each.hints("age"), each.numbers.sum()), default=None
    )
    if shipped is None:
        return None
    at = columns.index(shipped)
    later = set(columns[at + 1 :])
    periods = [each for each in counting if each in later] or [
        each for each in counting if each is not shipped and (each is not columns[0] or period(each.name))
    ]
    periods = [each for each in periods if not each.hints("survivors", "suspensions") or period(each.name)]
    sums = np.nansum([each.numbers for each in periods], axis=0)
    # A total needs no header to say so.
    periods = [each for each in periods if period(each.name) or len(periods) < 3 or (2 * each.numbers != sums).any()]
    taken = {shipped, *periods}
    label = next((each for each in columns if each not in taken and each.cells), None)
    label = next((each for each in columns[:at] if each not in taken and all(map(period, each.column.sample))), label)
    if len(periods) < 2 - asked:
        return None
    order = [found.number for each in periods if (found := period(each.name))]
    if len(order) == len(periods) and (np.diff(order) == -1).all():
        periods.reverse()
    cells = np.stack([each.numbers for each in periods], axis=1)
    named = sum(period(each.name) is not None for each in periods) == len(periods)
    if not (asked or named or (shipped.hints("shipped") and periods[0] in later) or len(periods) > 2):
        return None
    spans = _spans(cells, label, periods, asked or named)
    fits = asked or named or (np.nansum(cells, axis=1) <= shipped.numbers / 2).all()
    return _Chart(table, label, shipped, periods, np.nan_to_num(cells), *spans) if spans and fits else None


def _is_stray(each: Facts, label: Facts | None) -> bool:
    """Numbers that label the shipments would rise."""
    return each is label and each.holds_whole_numbers and bool((np.diff(each.numbers) < 0).any())


def _holds_counts(each: Facts) -> bool:
    """A column that is named as one of a chart's stays one with a bad cell in it, which is then refused."""
    if period(each.name) is not None:
        return each.holds_data or len(each.cells) <= 2
    if each.holds_whole_numbers:
        return True
    # Months such as 2025-01, under a header such as "Shipped in", look like ranges of numbers.
    return each.holds_numbers and each.hints("shipped") and not each.marks and not all(map(period, each.column.sample))


def _is_label(each: Facts) -> bool:
    steps = np.diff(each.numbers)
    return (
        not each.hints("shipped") or each.hints("age", "label")
        if (steps >= 0).all() and each.numbers.std() < 0.05 * each.numbers.mean() + 5
        else each.counts_rows
    )


def _spans(cells: Floats, label: Facts | None, periods: list[Facts], sure: bool) -> tuple[Ints, Ints] | None:
    """The columns in which each row could have returns, or None if the blanks make no triangle."""
    rows, width = cells.shape
    filled, places, down = ~np.isnan(cells), np.arange(width), np.arange(rows)
    counted, whole = np.nan_to_num(cells) > 0, np.full(rows, width)
    first_filled = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    last_filled = np.where(filled.any(axis=1), width - filled[:, ::-1].argmax(axis=1), 0)
    if filled[:, 0].sum() >= max(2, rows - 1) and last_filled[-1] < last_filled[0] and not _are_dates(periods):
        # By age: later shipments have had fewer periods. Where blanks are also zeros, each has had one fewer.
        steady = filled.sum() == last_filled.sum() and (np.diff(last_filled) <= 0).all()
        if steady and ((cells == 0).any() or rows < 3):
            return np.zeros(rows, dtype=np.intp), last_filled
        end = np.clip(width - down, 0, None)
        if (last_filled <= end).all():
            return np.zeros(rows, dtype=np.intp), end
        return (np.zeros(rows, dtype=np.intp), last_filled) if steady and sure else None
    first = _by_labels(label, periods, filled if not (cells == 0).any() else counted)
    if first is None:
        # Where zeros are written, a blank is outside the triangle.
        stepped = (cells == 0).any() and (np.diff(first_filled) >= 0).all() and first_filled[-1] > 0
        first = first_filled if stepped else np.minimum(down + first_filled.min(), width)
        outside = places < first[:, None]
        blank_triangle = not filled[outside].any() and filled[~outside].mean() > 0.7
        if not outside.any() or not (blank_triangle or (sure and (outside.sum() > 2 or not filled[outside].any()))):
            return (first, whole) if sure and rows == 1 else None
    return None if counted[places < first[:, None]].any() else (first, whole)


def _are_dates(periods: list[Facts]) -> bool:
    return all((found := period(each.name)) and found.unit and not found.numbered for each in periods)


def _by_labels(label: Facts | None, periods: list[Facts], counted: np.ndarray) -> Ints | None:
    """From the periods that the rows and the columns name, which copes with a month that had no shipments."""
    heads = [period(each.name) for each in periods]
    names = [period(cell) for cell in label.column.sample] if label else [None]
    if None in heads or None in names or len({each.unit for each in (*heads, *names) if each}) > 1:
        return None
    start, cycle = heads[0], max(each.cycle for each in (*heads, *names) if each)
    assert start is not None
    shipped = np.array([each.number - start.number for each in names if each])
    across = np.array([each.number - start.number for each in heads if each])
    if cycle:
        # With no year, each row is the next such month after the row above, and the first is before the first column.
        across = np.concatenate([[0], np.cumsum(np.diff(across) % cycle)])
        shipped = -(-shipped[0] % cycle) + np.concatenate([[0], np.cumsum(np.diff(shipped) % cycle)])
    if not np.array_equal(across, np.arange(len(across))):
        if not start.numbered:
            raise DataError(
                "The chart's columns skip a period or are out of order. Give each period a column, in order."
            )
        return None
    # Returns begin in the period of shipment if the chart has a column for the first one and any row uses its own.
    inside = (shipped >= 0) & (shipped < len(across))
    first = shipped + (0 if shipped.min() >= 0 and counted[inside, shipped[inside]].any() else 1)
    if (first < 0).any():
        if start.numbered:
            return None
        raise DataError(
            f"Some shipments are older than the chart's first column, {quoted(periods[0].name)}, so their early "
            "returns are not known. Add those columns, or remove those rows."
        )
    return np.minimum(first, len(across))


WARRANTY = Layout("warranty", "it is a chart of shipments and their returns", propose, observe, takes=("inspected",))
LAYOUTS = [WARRANTY]
