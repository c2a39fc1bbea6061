"""Two counts at each time: failures and suspensions, or units found failed and found sound."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit.problem import Problem
from qemfit.reading.evidence import filled, holds, with_values
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, paired
from qemfit.reading.proposal import Layout, Proposal, Sheet

_ONCE = "each row is different units, inspected once: {failures} had failed and {suspensions} had not"
_NAMED = (
    "failures.hint:failures|failures.named & suspensions.hint:suspensions|suspensions.named & !failures.hint:cumulative"
)
_FOUND = "failures.hint:yes & suspensions.hint:no"


def propose(sheet: Sheet) -> Iterator[Proposal]:
    for core in with_values(sheet, COUNTS, "time")[:3]:
        for each in filled(core, failures="failures", suspensions="suspensions"):
            is_once = holds("failures.hint:yes|main.hint:inspection", None, each)
            is_plain = holds(_NAMED, None, each) or holds(_FOUND, None, each) or sheet.options.layout
            for inspected in (False, True):
                points = each.points + 4 * bool(is_plain and inspected == is_once) - 1 - inspected / 2
                yield replace(each, points=points, settings={"inspected": inspected}, meaning=_ONCE * inspected)


def observe(measures: Measures) -> Observations:
    time, inspected = measures.times(), measures.options.inspected
    if measures.sheet.options.inspected is None:
        measures.table.notes.append(
            Problem(
                "Each row was read as different units, inspected once. If failures came at just that time, give "
                "{inspected:False}."
            )
            if inspected
            else Problem(
                "Failures were read as at just their time. If they were found by inspection, give {layout:readout} "
                "(the same units each time) or {inspected:True} (different units)."
            )
        )
    before = np.full(len(time), -np.inf) if inspected else time
    layout = "one inspection of each unit" if inspected else "counts of failures and suspensions"
    return paired(layout, before, time, measures.counts("failures", blank=0), measures.counts("suspensions", blank=0))


_MEANING = "{failures} failed at just the time in {main}, and {suspensions} were suspended then"
COUNTS = Layout("counts", _MEANING, propose, observe, needs=("time", "failures", "suspensions"), takes=("inspected",))
LAYOUTS = [COUNTS]
