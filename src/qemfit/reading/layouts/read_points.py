"""A row for each unit or lot, and a column for each read point, under headers such as 168 h and 500 h.

A cell says pass or fail, or holds a reading that drifts to a limit, or a lot's failures out of those tested, as 2/59.
"""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.reading.cells.numbers import FRACTION, decimal_mark, parse_fractions, parse_numbers
from qemfit.reading.cells.units import unit_of, without_units
from qemfit.reading.facts import Facts
from qemfit.reading.formats.loading import without_summaries
from qemfit.reading.histories import Histories, first_failures, reached
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, UnfitError, paired
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.spread import header_numbers, refuse_strays, spread_columns
from qemfit.reading.states import State
from qemfit.reading.status import parse_status
from qemfit.reading.table import Column, Table, quoted
from qemfit.reading.vocabulary import MISSING, UNRECORDED, is_one_of


def _points(sheet: Sheet) -> tuple[Table, list[Facts]]:
    """In order of time. Their headers differ in nothing but their numbers."""
    table, spread = spread_columns(sheet, with_words=True)
    forms = [re.sub(r"[\d\W_]+|s$", "", each.key) for each in spread]
    spread = [each for each, form in zip(spread, forms, strict=True) if form == max(forms, key=forms.count)]
    return table, [spread[at] for at in np.argsort(header_numbers(spread), kind="stable")]


def propose(sheet: Sheet) -> list[Proposal]:
    spread, options = _points(sheet)[1], sheet.options
    if options.layout or len(set(header_numbers(spread))) < max(len(spread), 2) or sheet.named:
        return [Proposal(sheet, READ_POINTS)] * bool(options.layout)
    cells = Facts(Column.of_cells("", [cell for each in spread for cell in each.levels]), 0)
    if options.fails_at is not None:
        return [Proposal(sheet, READ_POINTS, points=25)] * all(each.holds_data for each in spread)
    if all(each.holds_fractions or not each.cells for each in spread) and cells.cells:
        return [Proposal(sheet, READ_POINTS, points=25)]
    is_coded = all(each.holds_codes for each in spread) and 0 < len(set(cells.cells)) <= 4
    has_rival = any(each.holds_numbers and not each.holds_codes and each.ranks for each in sheet.free)
    return [Proposal(sheet, READ_POINTS, points=2 if has_rival else 25)] * (
        is_coded and (len(spread) > 2 or not has_rival)
    )


def observe(measures: Measures) -> Observations:
    options, (table, spread) = measures.options, _points(measures.sheet)
    if len(spread) < 2:
        raise DataError("--layout read-points needs a column for each read point, under headers such as 168 h, 500 h.")
    refuse_strays(measures.sheet, table, spread, partial(_is_like, spread))
    places, table = [table.columns.index(each.column) for each in spread], without_summaries(table, [])
    cells = np.array([table.columns[at].text.to_list() for at in places]).T
    unread = UNRECORDED if options.fails_at is None else MISSING
    # Beside +, a dash is a result.
    is_read = ~np.vectorize(partial(is_one_of, unread))(cells) | (np.isin(cells, [*"-–−"]) & (cells == "+").any())
    rows, picks = np.nonzero(is_read)
    if len(absent := np.setdiff1d(np.arange(len(table)), rows)) and not options.skip_missing:
        raise DataError(f"{table.place(absent[0])} has no reading. Fill it in, or give --skip-missing to leave it out.")
    table.notes += table.without(np.isin(np.arange(len(table)), absent), "no reading").notes[len(table.notes) :]
    name = f"{spread[0].name} to {spread[-1].name}"
    long = replace(table, columns=[Column.of_cells(name, cells[rows, picks].tolist())], lines=table.lines[rows])
    histories = Histories(rows, header_numbers(spread)[picks], np.diff(rows, prepend=-1) != 0)
    if options.fails_at is not None:
        readings = parse_numbers(
            long, without_units(long, long.columns[0])[0], decimal_mark(long, long.columns, options.decimal)
        )
        found = first_failures(
            table, histories, reached(readings, readings[histories.is_first], options.fails_at, table.notes)
        )
    elif FRACTION.fullmatch(long.columns[0].sample[0]):
        found = _lots(long, histories)
    else:
        found = first_failures(table, histories, _failed(measures, long))
    unit = next((word for word in re.findall(r"[^\W\d_]+", spread[0].name) if unit_of(word)), None)
    roles = dict.fromkeys(
        (each.name for each in spread), "read point" if found.counts is None else "failures and at_risk"
    )
    return replace(found, layout=f"read points from {quoted(name)}", table=table, roles=roles, unit=unit)


def _is_like(spread: list[Facts], each: Facts) -> bool:
    if all(one.holds_codes or one.holds_fractions for one in spread):
        return each.holds_fractions or not set(each.levels).isdisjoint(cell for one in spread for cell in one.levels)
    low, high = np.nanpercentile([one.numbers for one in spread], [0, 100])
    is_near = (np.abs(each.numbers - (low + high) / 2) <= 2 * (high - low)).all()
    return each.holds_numbers and (not each.holds_whole_numbers or (bool(is_near) and not each.has_few_levels))


def _failed(measures: Measures, long: Table) -> np.ndarray:
    sheet = Sheet(long, replace(measures.options, keep=None))
    try:
        return parse_status(Proposal(sheet, READ_POINTS, {"status": sheet.free[0]})) != State.ABOVE
    except DataError as error:
        # The cells of all the read points are the status, so no choice may name a column for it.
        choices = [
            replace(each, options={**each.options, "status": None})
            for each in error.choices
            if each.options.keys() & {"codes", "failed"}
        ]
        raise DataError(error.message, choices) from None


def _lots(long: Table, histories: Histories) -> Observations:
    failures, size = parse_fractions(long, long.columns[0])
    leaving: Floats = size - failures - np.where(histories.is_last, 0, np.roll(size, -1))
    problem = "which leaves fewer units than the next read point has. Correct one of them."
    long.refuse(leaving < 0, long.columns[0], problem, kind=UnfitError)
    found = paired("", np.where(histories.is_first, -np.inf, histories.before), histories.ages, failures, leaving)
    return replace(found, rows=histories.rows[found.rows])


_MEANING = "the headers are read points, and each row is followed through them"
READ_POINTS = Layout("read-points", _MEANING, propose, observe, takes=("failed", "codes", "fails_at"))
LAYOUTS = [READ_POINTS]
