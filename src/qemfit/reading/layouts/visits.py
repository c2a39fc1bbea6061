"""A row for each visit or inspection of each unit. It failed between its last sound one and its first failed one."""

from collections.abc import Iterator
from dataclasses import replace

from qemfit.errors import DataError
from qemfit.problem import Problem
from qemfit.reading.evidence import holds
from qemfit.reading.histories import by_unit, first_failures, log_layout, logged
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, UnfitError
from qemfit.reading.proposal import Proposal, Sheet


def propose(sheet: Sheet) -> Iterator[Proposal]:
    is_said = any(each.hints("visit") or each.says("test_result") for each in list(sheet.facts.values())[:50])
    for each in by_unit(sheet, VISITS):
        yield replace(each, points=each.points + (0.4 if is_said or holds("id.turns_once", None, each) else -0.6))


def observe(measures: Measures) -> Observations:
    if "status" not in measures.roles:
        kind = DataError if measures.options.layout else UnfitError
        raise kind(Problem("Visits need a column that says what each one found. Name it with {status}."))
    return replace(first_failures(measures.table, *logged(measures)), layout="a row for each visit")


VISITS = log_layout("visits", "each {id} was inspected, and failed between two of its rows", propose, observe)
LAYOUTS = [VISITS]
