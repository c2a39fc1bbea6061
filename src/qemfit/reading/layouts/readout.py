"""Readout tables: the same units are looked at again and again, and their failures counted.

Tables differ in what stands beside the failures, and whether those are new or a running total:

    readout       new failures, with the units on test since the readout before, or with those then taken off
    cumulative    a running total, with the units on test or the number that began
    new-failures  new failures, with the number that began
    remaining     the units left after each readout, perhaps with the new failures

A cell such as 2/59 gives both the failures and the units on test.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.problem import Problem
from qemfit.reading.cells.numbers import parse_fractions
from qemfit.reading.evidence import filled, holds, with_values
from qemfit.reading.facts import Facts
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, UnfitError, paired
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.table import Column, listed, quoted

_IN_WORDS = {
    "readout": "a readout table",
    "cumulative": "a readout table of cumulative failures",
    "new-failures": "a readout table with the starting size",
    "remaining": "a readout table of units left",
}
_MEANINGS = {
    "readout": "{at_risk} were on test since the readout before, and {failures} of them failed",
    "cumulative": "{failures} is the running total of failures among {at_risk}",
    "new-failures": "{at_risk} began the test, and {failures} are new at each readout",
    "remaining": "{suspensions} were left after each readout",
}
_ONCE = "each row is {at_risk} different units, inspected once, of which {failures} had failed"
_WITHDRAWN = "{failures} failed since the readout before, and {suspensions} were taken off test then"


class _Followed(NamedTuple):
    previous: Floats
    failures: Floats
    leaving: Floats
    repeated: Flags
    impossible: Flags


def _proposer(name: str) -> Layout:
    def propose(sheet: Sheet) -> Iterator[Proposal]:
        options = sheet.options
        timed = with_values(sheet, layout, "time")[:3]
        if not sheet.named.keys() & {"time", "value"}:
            # A life table gives both ends of each interval.
            ends = filled(Proposal(sheet, layout, points=-2.5), upper="upper", lower="lower")
            timed += [
                replace(each, roles={"lower": each.roles["lower"], "time": each.roles["upper"]}) for each in ends
            ][:1]
        for core in timed:
            core = replace(
                core, roles=core.roles | {role: sheet.named[role] for role in sheet.named.keys() & {"lower"}}
            )
            if name == "remaining" and not options.given("failures"):
                yield from (each for each in filled(core, suspensions="suspensions") if _is_left(each, options.layout))
            for counted in filled(core, failures="failures"):
                is_sized = counted.roles["failures"].holds_fractions or (
                    options.given("at_risk") and "at_risk" not in sheet.named
                )
                sized = [counted] if is_sized else list(filled(counted, at_risk="at_risk"))
                yield from (
                    replace(each, points=each.points + _points(name, each)) for each in sized if name != "remaining"
                )
                if name == "readout" and options.inspected is not False and not core.has("lower"):
                    once: dict[str, Any] = {"settings": {"inspected": True}, "meaning": _ONCE}
                    yield from (replace(each, points=each.points + _points("once", each), **once) for each in sized)
                for each in (
                    filled(counted, suspensions="suspensions")
                    if name in ("readout", "remaining") and not options.inspected
                    else ()
                ):
                    points = each.points + _points(name, each)
                    yield replace(each, points=points, meaning=_WITHDRAWN * (name == "readout"))

    needs = "time", "suspensions" if name == "remaining" else "failures"
    layout = Layout(name, _MEANINGS[name], propose, observe, needs, ("at_risk", *["inspected"] * (name == "readout")))
    return layout


def _is_left(proposal: Proposal, asked: str | None) -> bool:
    return bool(asked) or holds(
        "suspensions.hint:survivors & main.is_in_order & !suspensions.is_binary", None, proposal
    )


def _points(name: str, proposal: Proposal) -> float:
    """What the headers and the arithmetic say for this kind of table."""
    failures, size = proposal.roles["failures"], proposal.roles.get("at_risk")
    is_known = holds("failures.header:failures|failures.named & at_risk.any:at_risk|at_risk.named", None, proposal)
    is_total = holds("hint:cumulative|hint:total & hint:cumulative|is_rising", failures, proposal)
    is_number = proposal.options.given("at_risk") and size is None
    if proposal.options.inspected or not (size or is_number or failures.holds_fractions):
        left = proposal.roles.get("suspensions")
        if name == "remaining" and left and len(left.numbers) > 2 and failures.numbers[1:].any():
            return (
                3.0 if (np.diff(left.numbers) == -failures.numbers[1:]).all() else -1.0 - (not left.hints("survivors"))
            )
        is_left = left is not None and left.hints("survivors")
        return 8.0 * is_known if proposal.options.inspected else -1.0 if is_left == (name == "remaining") else -2.0
    if name == "once":
        return 9.0 * (is_known and (size or failures).hints("inspection")) - 0.5
    if name != "readout" or is_total or is_number:
        return 9.0 * (name == ("cumulative" if is_total else "new-failures" if is_number else "")) - 0.2
    a, b = failures.numbers, (size or failures).numbers
    falls = len(a) > 2 and (b[1:] == b[:-1] - a[:-1]).all() and np.count_nonzero(a[:-1]) > (not is_known)
    # Time, Qty, Failed (0 or 1) is a status with counts, unless the sizes fall as a readout's do.
    is_status = (
        failures.is_two_valued and size and "count" in size.ranks and (size.key != "units" or (np.diff(b) > 0).any())
    )
    return 6.0 * bool(falls) + (-6.0 if is_status and not falls else 9.0 * (is_known or failures.holds_fractions))


def _counts(measures: Measures) -> tuple[Floats | None, Floats, bool]:
    """The failures; the other count; and whether that is of the units on test."""
    failures = measures.proposal.roles.get("failures")
    if failures is not None and failures.holds_fractions:
        return *_fractions(measures, failures), True
    sized = "at_risk" in measures.roles or measures.options.given("at_risk")
    other = measures.counts("at_risk") if sized else measures.counts("suspensions", blank=0)
    return measures.counts("failures", blank=None if sized else 0) if failures else None, other, sized


def _fractions(measures: Measures, facts: Facts) -> tuple[Floats, Floats]:
    some, size = parse_fractions(measures.table, facts.column)
    failed = size - some if facts.hints("survivors") and not facts.hints("failures") else some
    measures.table.notes.append(
        f"In {quoted(facts.name)}, {facts.cells[0]} was read as {failed[0]:.0f} failed of {size[0]:.0f}."
    )
    return failed, size


def observe(measures: Measures) -> Observations:
    """Units that neither failed nor reached the next readout were withdrawn, and those left at the last survived."""
    table, roles, layout = measures.table, measures.roles, measures.proposal.layout.name
    time, (failures, other, sized) = measures.times(), _counts(measures)
    if sized and failures is not None and layout != "cumulative":
        problem = "which is more than the units on test. Correct one of them."
        table.refuse(failures > other, roles["failures"], problem, kind=UnfitError)
        if measures.options.inspected:
            return paired("one inspection of each unit", np.full(len(time), -np.inf), time, failures, other - failures)
    first = None
    for columns, groups in _groupings(measures, time):
        found = _follow(layout, sized, groups, time, failures, other)
        if not (found.repeated.any() or found.impossible.any()):
            if columns and groups.any():
                table.notes.append(
                    f"Each value of {listed(column.name for column in columns)} was read as a separate test."
                )
                measures.grouping = columns
            previous = measures.column("lower") if "lower" in roles else found.previous
            both = [each.name for each in measures.proposal.roles.values() if each.holds_fractions]
            whole = paired(_IN_WORDS[layout], previous, time, found.failures, found.leaving)
            return replace(whole, roles=dict.fromkeys(both, "failures and at_risk"))
        first = first or found
    assert first is not None
    remedy = Problem(
        "If each row is different units, give {inspected:True}; if there are several tests, {keep} their column."
    )
    table.refuse(first.repeated, roles["time"], "which repeats an earlier readout. " + remedy, kind=UnfitError)
    blamed = roles.get("at_risk") or roles.get("suspensions") or roles["failures"]
    problem = "which is more than were left after" if layout == "readout" else "which does not follow from"
    table.refuse(first.impossible, blamed, f"{problem} the readout before. " + remedy, kind=UnfitError)
    raise AssertionError("One of the faults is always present.")


def _groupings(measures: Measures, time: Floats) -> Iterator[tuple[list[Column], Ints]]:
    """Several tests may share one table, so try each way of telling them apart."""
    kept, others = [each.column for each in measures.sheet.kept], [each.column for each in measures.proposal.free]
    for columns in (*([kept] if kept else []), [], *([column] for column in others[:20]), others):
        groups = np.zeros(len(time), dtype=np.intp)
        if columns:
            ranks = np.stack([column.text.rank("dense").to_numpy() for column in columns], axis=1)
            groups = np.unique(ranks, axis=0, return_inverse=True)[1].ravel()
        distinct = len(set(time)) == len(time)
        # A column that differs in every row, such as a note, does not divide the table into tests.
        if columns and len(time) > 1 and groups.max() == len(time) - 1 and (columns != kept or distinct):
            continue
        # Nor does any other that was not named, if the times run on through it.
        if not (columns and columns != kept and (np.diff(time) > 0).all()):
            yield columns, groups


def _follow(layout: str, sized: bool, groups: Ints, time: Floats, failures: Floats | None, other: Floats) -> _Followed:
    order = np.lexsort((time, groups))
    same = groups[order][1:] == groups[order][:-1]
    earlier, later = order[:-1][same], order[1:][same]
    previous = np.full(len(time), -np.inf)
    previous[later] = time[earlier]
    new, impossible = np.zeros(len(time)) if failures is None else failures.copy(), np.zeros(len(time), dtype=bool)
    if layout == "cumulative" and failures is not None:
        new[later] -= failures[earlier]
    starting_size = sized and layout != "readout" and layout != "remaining" and (other[later] == other[earlier]).all()
    if layout == "remaining":
        lost = other[earlier] - other[later]
        if failures is None:
            new[later] = lost
        leaving = other.copy()
        leaving[earlier] = lost - new[later]
    elif starting_size:
        leaving = other - np.bincount(groups, new)[groups]
        leaving[earlier] = 0
    elif sized:
        leaving = other - new
        leaving[earlier] -= other[later]
        impossible[later] = layout == "new-failures"
    else:
        leaving = other
    following = np.arange(len(time))
    following[earlier] = later
    impossible[following[leaving < 0]] = True
    return _Followed(previous, new, leaving, previous == time, impossible | (new < 0))


LAYOUTS = [_proposer(name) for name in _IN_WORDS]
