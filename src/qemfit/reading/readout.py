"""Readout tables: at each time, how many units were on test and how many of them were found failed."""

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.reading.layouts import Observations
from qemfit.reading.measures import Measures
from qemfit.reading.table import Column, listed


def readout(measures: Measures, kept: list[Column], others: list[Column]) -> Observations:
    """Units that neither failed nor reached the next readout were withdrawn, and those left at the last survived."""
    table, roles = measures.table, measures.roles
    time, units, failures = measures.column("time"), measures.counts("at_risk"), measures.counts("failures")
    table.refuse(~np.isfinite(time), roles["time"], "but every readout needs its time. Fill it in.")
    table.refuse(failures > units, roles["failures"], "which is more than the units on test. Correct one of them.")
    separate = measures.options.inspected
    if separate is None and "inspected" in roles["at_risk"].name.lower():
        # The same header serves for a fresh sample at each age, and for the survivors of one sample.
        table.refuse(
            np.arange(len(time)) == 0,
            roles["at_risk"],
            "and may count different units in each row (give --inspected) or the same units again (--no-inspected).",
        )
    if separate:
        layout, previous, leaving = "one inspection of each unit", np.full(len(time), -np.inf), units - failures
    else:
        layout = "a readout table"
        previous, leaving = _follow(measures, time, units, failures, kept, others)
    counts = np.stack([failures, leaving], axis=1).ravel()
    lower = np.stack([previous, time], axis=1).ravel()
    upper = np.stack([time, np.full(len(time), np.inf)], axis=1).ravel()
    used = np.flatnonzero(counts > 0) if counts.any() else np.arange(len(counts))
    return Observations(layout, lower[used], upper[used], counts[used], used // 2)


def _follow(
    measures: Measures, time: Floats, units: Floats, failures: Floats, kept: list[Column], others: list[Column]
) -> tuple[Floats, Floats]:
    """Each readout's previous time, and the units that leave after it. Several tests may share one table."""
    table, roles = measures.table, measures.roles
    groupings = [*([kept] if kept else []), [], *([column] for column in others[:20]), others]
    faults = None
    for columns in groupings:
        groups = _groups(columns, len(time))
        # A column that differs in every row, such as a note, does not divide the table into tests.
        if (
            columns
            and len(time) > 1
            and groups.max() == len(time) - 1
            and (columns != kept or len(set(time)) == len(time))
        ):
            continue
        order = np.lexsort((time, groups))
        same = groups[order][1:] == groups[order][:-1]
        earlier, later = order[:-1][same], order[1:][same]
        previous, leaving = np.full(len(time), -np.inf), units - failures
        previous[later] = time[earlier]
        leaving[earlier] -= units[later]
        grown = np.zeros(len(time), dtype=bool)
        grown[later] = leaving[earlier] < 0
        if not grown.any() and not (previous == time).any():
            if columns and groups.any():
                table.notes.append(
                    f"Each value of {listed(column.name for column in columns)} was read as a separate test."
                )
            return previous, leaving
        faults = faults or (previous == time, grown)
    assert faults is not None
    remedy = (
        "If each row is a different set of units, give --inspected; if there are several tests, --keep their column."
    )
    table.refuse(faults[0], roles["time"], f"which repeats an earlier readout. {remedy}")
    table.refuse(faults[1], roles["at_risk"], f"which is more than were left after the readout before. {remedy}")
    raise AssertionError("One of the faults is always present.")


def _groups(columns: list[Column], rows: int) -> Ints:
    if not columns:
        return np.zeros(rows, dtype=np.intp)
    ranks = np.stack([column.text.rank("dense").to_numpy() for column in columns], axis=1)
    return np.unique(ranks, axis=0, return_inverse=True)[1].ravel()
