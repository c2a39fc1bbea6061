"""A row for each unit or lot, and a column for each read point, under headers such as 168 h and 500 h.

A cell says pass or fail, or holds a reading that drifts to a limit, or a lot's failures out of those tested, as 2/59.
The table may also lie on its side, with a row for each read point and a column for each unit.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from qemfit._types import Floats
from qemfit.errors import DataError, refusal
from qemfit.reading.cells.numbers import FRACTION, decimal_mark, parse_fractions, parse_numbers
from qemfit.reading.cells.units import unit_of, without_units
from qemfit.reading.evidence import extended
from qemfit.reading.facts import Facts
from qemfit.reading.formats.loading import without_summaries
from qemfit.reading.histories import Histories, first_failures, reached
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, UnfitError, paired
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.spread import header_numbers, refuse_strays, spread_columns
from qemfit.reading.states import State
from qemfit.reading.status import parse_status
from qemfit.reading.table import Column, Table, cited, quoted
from qemfit.reading.vocabulary import MISSING, UNRECORDED, is_one_of

_PLAIN, _DOUBTFUL = 25, 2


def _named_alike(columns: list[Facts]) -> list[Facts]:
    """The most whose headers differ in nothing but a number or a letter."""
    forms = [re.sub(r"[\d\W_]+|s$|\b\w$", "", each.key) for each in columns]
    commonest = max(dict.fromkeys(forms), key=forms.count, default="")
    return [each for each, form in zip(columns, forms, strict=True) if form == commonest]


def _points(sheet: Sheet) -> tuple[Table, list[Facts]]:
    """In order of time."""
    table, spread = spread_columns(sheet, with_words=True)
    spread = _named_alike(spread)
    return table, [spread[at] for at in np.argsort(header_numbers(spread), kind="stable")]


def propose_points(sheet: Sheet) -> list[Proposal]:
    spread, options = _points(sheet)[1], sheet.options
    if options.layout or len(set(header_numbers(spread))) < max(len(spread), 2) or sheet.named:
        return [Proposal(sheet, READ_POINTS)] * bool(options.layout)
    cells = {cell for each in spread for cell in each.levels}
    if options.fails_at is not None:
        return [Proposal(sheet, READ_POINTS, points=_PLAIN)] * all(each.holds_data for each in spread)
    if all(each.holds_fractions or not each.cells for each in spread) and cells:
        return [Proposal(sheet, READ_POINTS, points=_PLAIN)]
    is_coded = all(each.holds_codes for each in spread) and 0 < len(cells) <= 4
    has_rival = any(each.holds_numbers and not each.holds_codes and each.ranks for each in sheet.free)
    points = _DOUBTFUL if has_rival else _PLAIN
    return [Proposal(sheet, READ_POINTS, points=points)] * (is_coded and (len(spread) > 2 or not has_rival))


def propose_units(sheet: Sheet) -> Iterator[Proposal]:
    """Beside a column of times that rise, headers such as LED 1 and LED 2 name units and are no times."""
    options = sheet.options
    for time in [sheet.named["time"]] if "time" in sheet.named else sheet.free[:50]:
        is_timed = time.hints("age") or "time" in time.ranks or "time" in sheet.named
        if not (time.holds_numbers and (np.diff(time.numbers) > 0).all() and (is_timed or not time.counts_rows)):
            continue
        proposal = extended(Proposal(sheet, UNITS_ACROSS), "time", time)
        units = _named_alike(proposal.free[:500])
        if options.fails_at is not None:
            fits = all(each.holds_numbers for each in units)
        else:
            runs = (list(groupby(each.cells)) for each in units)
            fits = all(each.holds_codes and not each.is_labelled for each in units) and all(
                len(run) < 3 for run in runs
            )
        are_times = any(unit_of(word) for each in units[:1] for word in re.findall(r"[^\W\d_]{2,}|\bh$", each.key))
        fits = fits and len(units) > 1 and not are_times
        if fits and options.fails_at is None:
            fits = sum(_is_like(units, each) for each in proposal.free[:500]) > 2
        if options.layout or fits:
            # Units are counted off, where read points lie at uneven or wide steps.
            are_counted = not (np.abs(np.diff(header_numbers(units))) > 1).any()
            points = _PLAIN + (1 + 4 * is_timed if are_counted else -1 - 4 * (not is_timed))
            is_plain = options.fails_at is not None or any(each.holds_status_words for each in units)
            yield replace(proposal, points=points if is_plain else _DOUBTFUL)


def observe_points(measures: Measures) -> Observations:
    table, spread = _points(measures.sheet)
    if len(spread) < 2:
        raise refusal("{layout:read-points} needs a column for each read point, under headers such as 168 h, 500 h.")
    refuse_strays(measures.sheet, table, spread, partial(_is_like, spread))
    places, table = [table.columns.index(each.column) for each in spread], without_summaries(table, [])
    cells = np.array([table.columns[at].text.to_list() for at in places]).T
    rows, picks = np.nonzero(_are_read(measures, cells))
    if len(absent := np.setdiff1d(np.arange(len(table)), rows)) and not measures.options.skip_missing:
        raise refusal(
            "{} has no reading. Fill it in, or give {skip_missing:True} to leave it out.", table.place(absent[0])
        )
    table.notes += table.without(np.isin(np.arange(len(table)), absent), "no reading").notes[len(table.notes) :]
    histories = Histories(rows, header_numbers(spread)[picks], np.diff(rows, prepend=-1) != 0)
    found = _followed(measures, table, spread, cells[rows, picks], histories)
    unit = next((word for word in re.findall(r"[^\W\d_]+", spread[0].name) if unit_of(word)), None)
    role = "read point" if found.counts is None else "failures and at_risk"
    roles = {each.name: role for each in spread}
    return replace(found, layout=f"read points from {found.layout}", table=table, roles=roles, unit=unit)


def observe_units(measures: Measures) -> Observations:
    table, times = measures.table, measures.times()
    if not (units := _named_alike(measures.proposal.free)):
        raise refusal("{layout:units-across} needs a column of times, and a column for each unit.")
    refuse_strays(measures.sheet, table, units, lambda each: each.name != measures.main.name and _is_like(units, each))
    order = np.argsort(times, kind="stable")
    cells = np.array([each.column.text.to_list() for each in units])[:, order]
    owners, picks = np.nonzero(_are_read(measures, cells))
    if unread := [each.name for at, each in enumerate(units) if at not in owners]:
        raise refusal("{} has no reading. Fill it in, or give {keep} to leave it out.", cited(unread[0]))
    histories = Histories(order[picks], times[order[picks]], np.diff(owners, prepend=-1) != 0)
    found = _followed(measures, table, units, cells[owners, picks], histories)
    return replace(found, layout=f"units from {found.layout}", roles={each.name: "one unit" for each in units})


def _are_read(measures: Measures, cells: np.ndarray) -> np.ndarray:
    """Beside +, a dash is a result."""
    unread = UNRECORDED if measures.options.fails_at is None else MISSING
    return ~np.vectorize(partial(is_one_of, unread))(cells) | (np.isin(cells, [*"-–−"]) & (cells == "+").any())


def _followed(
    measures: Measures, table: Table, spread: list[Facts], cells: np.ndarray, histories: Histories
) -> Observations:
    """`cells` are those of the spread columns that were read, in the order of the histories."""
    options, name = measures.options, f"{spread[0].name} to {spread[-1].name}"
    if not len(cells):
        raise DataError(f"The columns from {quoted(name)} hold no readings.")
    long = replace(table, columns=[Column.of_cells(name, cells.tolist())], lines=table.lines[histories.rows])
    if options.fails_at is not None:
        bare = without_units(long, long.columns[0])[0]
        readings = parse_numbers(long, bare, decimal_mark(long, [bare], options.decimal))
        failed = reached(readings, readings[histories.is_first], options.fails_at, table.notes)
    elif FRACTION.fullmatch(cells[0]):
        return replace(_lots(long, histories), layout=quoted(name))
    else:
        failed = _failed(measures, long)
    return replace(first_failures(table, histories, failed), layout=quoted(name))


def _is_like(spread: list[Facts], each: Facts) -> bool:
    if all(one.holds_codes or one.holds_fractions for one in spread):
        return each.holds_fractions or not set(each.levels).isdisjoint(cell for one in spread for cell in one.levels)
    low, high = np.nanpercentile([one.numbers for one in spread], [0, 100])
    is_near = (np.abs(each.numbers - (low + high) / 2) <= 2 * (high - low)).all()
    return each.holds_numbers and (not each.holds_whole_numbers or (bool(is_near) and not each.has_few_levels))


def _failed(measures: Measures, long: Table) -> np.ndarray:
    sheet = Sheet(long, replace(measures.options, keep=None, time=None))
    try:
        return parse_status(Proposal(sheet, READ_POINTS, {"status": sheet.free[0]})) != State.ABOVE
    except DataError as error:
        # The cells of all the read points are the status, so no choice may name a column for it.
        coded = [each for each in error.choices if each.options.keys() & {"codes", "failed"}]
        choices = [replace(each, options={**each.options, "status": None}) for each in coded]
        raise DataError(error.message, choices) from None


def _lots(long: Table, histories: Histories) -> Observations:
    failures, size = parse_fractions(long, long.columns[0])
    leaving: Floats = size - failures - np.where(histories.is_last, 0, np.roll(size, -1))
    problem = "which leaves fewer units than the next read point has. Correct one of them."
    long.refuse(leaving < 0, long.columns[0], problem, kind=UnfitError)
    found = paired("", np.where(histories.is_first, -np.inf, histories.before), histories.ages, failures, leaving)
    return replace(found, rows=histories.rows[found.rows])


_TAKES = ("failed", "codes", "fails_at")
READ_POINTS = Layout(
    "read-points", "each row is followed through read points", propose_points, observe_points, takes=_TAKES
)
UNITS_ACROSS = Layout(
    "units-across", "each column is a unit, read at {main}", propose_units, observe_units, ("time",), _TAKES
)
LAYOUTS = [READ_POINTS, UNITS_ACROSS]
