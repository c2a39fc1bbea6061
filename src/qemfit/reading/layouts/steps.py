"""Counting-process rows: each is a stretch of one unit's life, which was seen only from its start."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from qemfit.errors import refusal
from qemfit.reading.facts import Facts
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.states import State, status_word
from qemfit.reading.status import parse_status
from qemfit.reading.table import quoted

_MOST_COLUMNS = 12
_WITHIN = "each row is a stretch of one unit's life, from {truncated_below} to {time}, and a failure came within it"


def propose(sheet: Sheet) -> Iterator[Proposal]:
    options, named, is_asked = sheet.options, sheet.named, sheet.options.layout == "steps"
    timed = sorted(
        (each for each in sheet.free if each.holds_numbers and not each.marks), key=lambda each: not each.ranks
    )
    starts = [named[role] for role in ("truncated_below", "lower") if role in named] or timed[:_MOST_COLUMNS]
    ends = [named[role] for role in ("time", "upper", "value") if role in named] or timed[:_MOST_COLUMNS]
    if not is_asked and any(map(options.given, ("truncated_below", "origin", "count"))):
        return
    for start, end in (
        (a, b) for a, b in permutations(dict.fromkeys([*starts, *ends]), 2) if a in starts and b in ends
    ):
        unit = _unit(sheet, start, end)
        is_headed = (len(starts) == 1 or "lower" in start.ranks) and (
            len(ends) == 1 or end.ranks.keys() & {"upper", "time"}
        )
        is_sure = is_asked or unit in sheet.kept
        if (is_asked and is_headed) or (unit and (is_sure or not named.keys() & {"lower", "upper", "time", "value"})):
            # Headers such as "Last OK" and "lower" bound a failure, where "Start" only opens a stretch.
            is_within = start.ranks.get("lower") == 0 or "lower" in named
            for inspected in (False, True):
                points = 30 + 4 * (is_sure and inspected == is_within) - inspected / 2
                roles = {"truncated_below": start, "time": end}
                yield Proposal(sheet, STEPS, roles, points, {"inspected": inspected}, _WITHIN * inspected)


def _unit(sheet: Sheet, start: Facts, end: Facts) -> Facts | None:
    """The column of units, if each row of one starts where the one before ended, and no such row is a failure."""
    if not (start.numbers < end.numbers).all() or not np.isin(start.numbers, end.numbers).any():
        return None
    columns = sorted(sheet.facts.values(), key=lambda each: (each not in sheet.kept, not each.hints("subject")))
    for unit in [each for each in columns if each not in (start, end)][:_MOST_COLUMNS]:
        order = np.lexsort((start.numbers, labels := np.array(unit.column.sample)))
        is_same = labels[order][1:] == labels[order][:-1]
        inner, later = order[:-1][is_same], order[1:][is_same]
        if 0 < len(inner) < len(labels) - 1 and (end.numbers[inner] == start.numbers[later]).all():
            for status in (
                each for each in columns if each.holds_codes and each not in (unit, start, end, *sheet.kept)
            ):
                code, *others = {status.column.sample[row] for row in inner}
                is_told = (
                    "status" in status.ranks or status.holds_status_words or (status.has_two_codes and len(inner) > 2)
                )
                if (
                    is_told
                    and not others
                    and status_word(code) in (None, State.ABOVE)
                    and code != str(sheet.options.failed)
                ):
                    return unit
    return None


def observe(measures: Measures) -> Observations:
    """A failure is at the row's end or, if it was found by inspection, anywhere between its start and its end."""
    table, roles, inspected = measures.table, measures.roles, bool(measures.options.inspected)
    if "status" not in roles:
        raise refusal("Steps need a column that says in which of them a unit failed. Name it with {status}.")
    start, end = measures.column("truncated_below"), measures.column("time")
    problem = f"which is not after {quoted(roles['truncated_below'].name)}. Correct one."
    table.refuse(~(end > start), roles["time"], problem)
    states = parse_status(measures.proposal, two_bounds=True)
    if inspected and measures.sheet.options.inspected is None:
        table.note("Failures were read as within their step. If at its end, give {inspected:False}.")
    running = states == State.ABOVE
    within = ~running & (inspected | (states != State.AT))
    return Observations("the steps of each unit", np.where(within, start, end), np.where(running, np.inf, end))


STEPS = Layout(
    "steps",
    "each row is a stretch of one unit's life, from {truncated_below} to {time}, as for {task:regress} with {steps}",
    propose,
    observe,
    needs=("truncated_below", "time"),
    takes=("inspected", "failed", "codes", "runout"),
    companions={"status": "status", "count": "named"},
)
LAYOUTS = [STEPS]
