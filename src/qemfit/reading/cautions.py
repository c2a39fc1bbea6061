"""Notes on what was read as written, but may have been meant otherwise."""

import re
from contextlib import suppress

import numpy as np

from qemfit._types import Floats
from qemfit.data.labels import spelling_cautions
from qemfit.data.source import UNUSED
from qemfit.errors import DataError
from qemfit.problem import Problem
from qemfit.reading.cells.codes import coded
from qemfit.reading.cells.rounding import find_gap
from qemfit.reading.cells.values import Values, parse_values
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Proposal
from qemfit.reading.table import Table, quoted

_ROWS_TO_SCAN, _MOST_LABELS = 10_000, 20_000
_ONE_SYSTEM = Problem(
    "Each row was read as a separate life. If they are the repairs of one system, give {layout:repairs}."
)


def add(measures: Measures, found: Observations, table: Table) -> None:
    proposal, options = measures.proposal, measures.options
    lower, upper = np.fmax(found.lower[:_ROWS_TO_SCAN], -np.inf), np.fmin(found.upper[:_ROWS_TO_SCAN], np.inf)
    table.notes += _near_labels(proposal)
    if "detect" in proposal.roles and "status" in proposal.roles["detect"].ranks:
        table.note(
            "Rows marked in {} were read as non-detects. If they are lower bounds, name the values with {time}.",
            quoted(proposal.roles["detect"].name),
        )
    is_open = upper == np.inf
    if proposal.layout.name == "values" and found.counts is None and not options.layout and 5 < len(upper) < 500:
        is_log = is_open[-1] and not is_open[:-1].any() and (np.diff(lower) > 0).all() and lower[0] == upper[0]
        table.notes += [_ONE_SYSTEM] * bool(is_log)
    if measures.from_origin or options.dilution:
        return
    table.notes += _placeholders(np.concatenate([lower, upper]))
    if options.resolution is None and (gap := find_gap(lower, upper, 1.0)) and gap[0].is_integer():
        table.note(
            "The bins leave gaps, such as from {:.15g} to {:.15g}. If values were rounded to whole numbers, give "
            "{resolution:1} to close them.",
            gap[0],
            gap[1],
        )
    if proposal.main and "mic" in proposal.main.key.split():
        table.note("MICs were read as exact values. Give {dilution:True} to read 2 as (1, 2].")
    if (
        found.counts is None
        and not (proposal.has("lower", "status", "id") or options.status)
        and (lower == upper).all()
    ):
        table.notes += _ties(proposal, upper)


def notable(proposal: Proposal, roles: dict[str, str]) -> list[str]:
    """The unused columns that could matter: those that could be a group, a covariate, a count or a mark."""
    idle = {
        each.name
        for each in proposal.free
        if each.is_constant or not each.cells or each.counts_rows or each.hints("identifier")
        or (not each.holds_numbers and not each.has_blanks and len(each.levels) == len(each.cells))
        or (each.holds_dates and not each.hints("entry", "fitted", "removed"))
    }  # fmt: skip
    return [name for name, role in roles.items() if role == UNUSED and name not in idle]


def _placeholders(ends: Floats) -> list[str]:
    """Some programs write 9999 or -999 where they have no value."""
    ends, notes = ends[np.isfinite(ends)], []
    for extreme in sorted({ends.min(initial=0), ends.max(initial=0)}):
        is_nines = re.fullmatch(r"-9{2,}|9{3,}", text := f"{extreme:.15g}") and len(rest := ends[ends != extreme])
        if is_nines and (rest.min() >= 0 > extreme or abs(extreme) > 3 * np.abs(rest).max()):
            notes.append(
                f"{text} was read as a number, though it lies far from the rest. If it stands for an open end or a "
                "missing value, make those cells blank."
            )
    return notes


def _ties(proposal: Proposal, values: Floats) -> list[str]:
    distinct, counts = np.unique(values, return_counts=True)
    if len(values) < 4 or len(distinct) < 3:
        return []
    stopped = Problem(
        "{:,} rows share the largest value and were read as failures. If the test stopped there, give {runout}.",
        counts[-1],
        runout=float(distinct[-1]),
    )
    unseen = (
        f"{counts[0]:,} rows share the smallest value, {distinct[0]:.15g}, and were read as measured. If they are "
        "non-detects, write them with < and their limit."
    )
    is_stopped = counts[-1] >= max(2, 2 * counts[:-1].max()) and not proposal.is_laboratory
    return [stopped] * int(is_stopped) + [unseen] * int(
        counts[0] >= max(3, 2 * counts[1:].max()) and not proposal.is_life
    )


def _near_labels(proposal: Proposal) -> list[str]:
    """Labels that are spelled two ways make separate groups, or separate units."""
    labels = [each for each in (*proposal.sheet.kept, proposal.roles.get("id")) if each and each.column.numbers is None]
    found = {each.name: coded(each.column, each.rows, _MOST_LABELS) for each in labels}
    return [note for name, codes in found.items() if codes for note in spelling_cautions(name, codes.cells)]


def note_unmarked_non_detects(measures: Measures, values: Values) -> None:
    """Some exports put 0, the limit or half of it in a non-detect's cell, and mark it in no other way."""
    table, roles = measures.table, measures.roles
    if "limit" not in roles or roles.keys() & {"qualifier", "detect", "status"} or (values.lower == -np.inf).any():
        return
    # No row needs the limits, so a fault in them must not stop the reading.
    with suppress(DataError):
        low = values.upper <= parse_values(table, roles["limit"], measures.mark).upper
        if low.any():
            table.notes.append(
                table.place(int(low.argmax())) + f" is not above its {quoted(roles['limit'].name)}, yet was read as "
                f"measured ({low.sum():,} in all). If such rows are non-detects, write ND in them."
            )
