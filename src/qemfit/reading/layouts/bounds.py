"""Two bounds, perhaps with a status as in Weibull++ or R."""

from collections.abc import Iterator

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.reading.evidence import filled, holds, with_values
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import EACH_ROW, Layout, Proposal, Sheet
from qemfit.reading.states import State
from qemfit.reading.status import parse_status
from qemfit.reading.table import quoted

_BY_CONTENTS = (
    "!lower.any:lower|main.is_too_short_to_tell & lower.is_below_by_design|main.is_too_short_to_tell & given:status"
)
_OPEN_END = "Correct it, or leave it blank for an open end."


def propose(sheet: Sheet) -> Iterator[Proposal]:
    if "time" not in sheet.named:
        yield from filled(Proposal(sheet, BOUNDS, points=-2.5), upper="upper", lower="lower")
        return
    # Weibull++ gives a time, and the last inspection before it.
    for each in filled(with_values(sheet, BOUNDS)[0], lower="lower"):
        is_last = each.roles["lower"].key.startswith("last")
        if "lower" in sheet.named or (sheet.options.inspected is None and (is_last or holds(_BY_CONTENTS, None, each))):
            yield each


def observe(measures: Measures) -> Observations:
    table, roles = measures.table, measures.roles
    end = "upper" if "upper" in roles else "time"
    lower, upper = measures.column("lower", _OPEN_END), measures.column(end, _OPEN_END)
    # Either infinity opens either end: some tools write Inf for both.
    if (lower == np.inf).any() or (upper == -np.inf).any():
        lower, upper = np.where(np.isinf(lower), np.nan, lower), np.where(np.isinf(upper), np.nan, upper)
    reversed_ends = lower > upper
    if reversed_ends.any() and (upper[reversed_ends] == -1).all() and not (lower < 0).any():
        table.notes.append(f"-1 in {quoted(roles[end].name)} was read as an open end, as WeibullR writes it.")
        upper, reversed_ends = np.where(reversed_ends, np.nan, upper), np.zeros_like(reversed_ends)
    running = None
    if "status" in roles:
        lower, upper, running = _with_status(measures, lower, upper, end)
        reversed_ends = lower > upper
    if measures.proposal.roles["lower"].key.startswith("last inspect") and not measures.from_origin:
        failed = np.isfinite(upper)
        _check_blank_inspections(measures, failed & np.isnan(lower), lower[failed])
    if reversed_ends.any():
        start = f"{quoted(roles['lower'].name)}, {quoted(roles['lower'].text[int(reversed_ends.argmax())])}"
        table.refuse(reversed_ends, roles[end], f"which is below its lower end ({start}). Swap or correct them.")
    if measures.from_origin:
        lower = measures.running_as_of(lower, ~np.isfinite(lower) & ~np.isfinite(upper))
    layout = "two bounds and a status" if "status" in roles else "two bounds"
    return Observations(layout, lower, upper, running=running)


def _with_status(measures: Measures, lower: Floats, upper: Floats, end: str) -> tuple[Floats, Floats, Flags]:
    table, roles = measures.table, measures.roles
    states = parse_status(measures.proposal, two_bounds=True)
    running = states == State.ABOVE
    if measures.options.codes is not None or (states == State.BETWEEN).any():
        # R fills in the second time for intervals only.
        upper = np.where(np.isin(states, (State.AT, State.BELOW)) & np.isnan(upper), lower, upper)
    problem = "but the row is marked as a failure. Give the age by which it had failed."
    table.refuse(~running & ~np.isfinite(upper), roles[end], problem)
    last_seen = np.where(np.isfinite(upper), np.fmax(lower, upper), lower)
    lower = np.where(running, last_seen, np.where(states == State.BELOW, np.nan, lower))
    return lower, np.where(running, np.nan, upper), running


def _check_blank_inspections(measures: Measures, blank: Flags, others: Floats) -> None:
    """A failure with no last inspection may be exact, or may have come before the first inspection."""
    table, column = measures.table, measures.roles["lower"]
    remedy = "Write 0 for a failure before the first inspection, or repeat the end time for an exact one."
    if (others == 0).any():
        table.refuse(blank, column, f"where other failures have 0. {remedy}")
    elif blank.any():
        table.notes.append(f"Failures with a blank {quoted(column.name)} were read as left-censored. {remedy}")


BOUNDS = Layout(
    "bounds",
    "each value lies between {lower} and {main}",
    propose,
    observe,
    needs=("lower", "main"),
    takes=("runout", "failed", "codes"),
    companions={"status": "status_beside_bounds"} | EACH_ROW,
)
LAYOUTS = [BOUNDS]
