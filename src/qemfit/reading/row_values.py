"""One value to a row, censored by its own text, a status, or a laboratory's qualifier."""

import numpy as np

from qemfit._types import Flags
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Problem
from qemfit.reading.cautions import note_unmarked_non_detects
from qemfit.reading.cells.values import Values, parse_values
from qemfit.reading.measures import Measures
from qemfit.reading.non_detects import fill_limits, qualify
from qemfit.reading.observations import Observations
from qemfit.reading.selection import leaving_out
from qemfit.reading.states import State
from qemfit.reading.status import parse_status
from qemfit.reading.table import cited, quoted


def observe_values(measures: Measures) -> Observations:
    table, roles, options, main = measures.table, measures.roles, measures.options, measures.main
    role, layout, running = "time" if "time" in roles else "value", "one column of values", None

    def without(bad: Flags) -> list[Choice]:
        """A few words such as NS or "lost" may stand for no sample."""
        cells = main.column.text.filter(bad).unique(maintain_order=True).to_list()
        is_words = len(cells) <= 5 and not bad.all() and not any(letter.isdigit() for letter in "".join(cells))
        return leaving_out(measures.sheet, main, cells) if is_words else []

    if measures.from_origin:
        ages = np.where(np.isinf(measures.column(role)), np.nan, measures.column(role))
        values = Values(ages, ages.copy(), np.zeros(len(ages), dtype=bool), np.zeros(len(ages), dtype=bool))
    else:
        values = parse_values(table, measures.bare[role], measures.mark, without)
    for flag_role in ("qualifier", "detect"):
        if flag_role in roles:
            qualify(measures, values, flag_role)
            layout = "values with a qualifier"
    if values.non_detect.any():
        fill_limits(measures, values)
    note_unmarked_non_detects(measures, values)
    if "status" in roles or options.inspected:
        layout, running = _apply_status(measures, values)
    elif measures.from_origin:
        undated = np.isnan(values.lower)
        values.lower = measures.running_as_of(values.lower, undated)
        values.upper = np.where(undated, np.nan, values.upper)
    return Observations(layout, values.lower, values.upper, values=values, running=running)


def _is_one_inspection(measures: Measures) -> bool:
    """Whether each unit was looked at once, so that a failure happened at some time before."""
    status = measures.proposal.roles["status"]
    if measures.options.inspected is not None:
        return measures.options.inspected
    if inspected := status.hints("inspection") or measures.main.hints("inspection"):
        note = Problem("Failures were read as found at the inspection, so before it. If exact, give {inspected:False}.")
        measures.table.notes.append(note)
    elif status.hints("finding") or status.says("test_result"):
        raise DataError(
            Problem(
                "{} may be what one inspection found (give {inspected:True}), or may mark failures at exactly that age "
                "(give {inspected:False}).",
                cited(status.name),
            ),
            [
                Choice("Each unit was inspected once, so a failure came before that age", {"inspected": True}),
                Choice("Failures came at just that age", {"inspected": False}),
            ],
        )
    measures.table.settled["inspected"] = inspected
    return inspected


def _apply_status(measures: Measures, values: Values) -> tuple[str, Flags]:
    table, column = measures.table, measures.main.column
    if "status" not in measures.roles:
        raise refusal("{inspected:True} needs a column that says whether each unit had failed. Name it with {status}.")
    status, states = measures.roles["status"], parse_status(measures.proposal)
    exact, running, inspected = values.lower == values.upper, states == State.ABOVE, _is_one_inspection(measures)
    problem = Problem("but the row has one time only. Name both with {lower} and {upper}.")
    table.refuse(exact & (states == State.BETWEEN), status, problem)
    undated = np.isnan(values.lower)
    clash = ~exact & ~undated & (running != (values.upper == np.inf))
    table.refuse(clash, column, f"which contradicts {quoted(status.name)}. Correct one of them.")
    if measures.from_origin:
        if not measures.options.skip_missing:
            skip = Choice("Leave out the rows with no date", {"skip_missing": True})
            table.refuse(undated & ~running, column, "but the row is marked as a failure. Give its date.", [skip])
        values.lower = measures.running_as_of(values.lower, undated & running)
    values.upper[exact & running] = np.inf
    values.lower[exact & ((states == State.BELOW) | (inspected & ~running))] = -np.inf
    return "one inspection of each unit" if inspected else "time and status", running
