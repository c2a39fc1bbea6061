"""Data on a shared schedule, seen as binomial trials: so many at risk at one age, so many failed by the next."""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.likelihood.observations.base import Censored

# With more inspections than this the bins hide little, and a trial for each row in each would be slow.
_MOST_BINS_BY_ROW = 30
# Past this many, the rows themselves show the variance well enough.
_MOST_TRIALS_BY_ROW = 2_000_000


@dataclass(frozen=True, eq=False)
class Trials:
    """Each trial asks whether a value that lies in (start, ceiling] is at most `end`."""

    start: Floats
    end: Floats
    ceiling: float
    at_risk: Floats
    failed: Floats
    unlisted: Flags
    """True for a bin beyond the first or last row, which the study may never have meant to have."""
    positions: Ints | None = None
    """With covariates, each trial's place in the design."""


def as_trials(rows: Censored) -> Trials | None:
    """The trials, where the rows reveal every inspection that each unit had. Open ends must be infinite."""
    if (rows.lower == rows.upper).any():
        return None
    entry, ceiling = rows.window or (np.full(len(rows.lower), -np.inf), np.array([np.inf]))
    if (ceiling != ceiling[0]).any():
        return None
    top = float(ceiling[0])
    return _life_table(rows, entry, top) or _single_inspections(rows, entry, top)


def trials_by_row(rows: Censored) -> Trials | None:
    """The same with covariates, where no two rows share a trial."""
    if (shared := as_trials(rows)) is None or rows.positions is None:
        return shared
    entry, failed = rows.windows[0], rows.upper < shared.ceiling
    last = np.where(failed, rows.upper, rows.lower)
    if (shared.start[1:] < shared.end[:-1]).any():
        owners, start, end = np.arange(rows.row_count), entry, last  # only single inspections overlap
    elif len(shared.end) <= min(_MOST_BINS_BY_ROW, _MOST_TRIALS_BY_ROW / rows.row_count):
        owners, bins = np.nonzero((shared.start >= entry[:, None]) & (shared.end <= last[:, None]))
        start, end = shared.start[bins], shared.end[bins]
    else:
        return None
    units, listed = rows.weights[owners], np.zeros(len(owners), dtype=bool)
    deaths = units * (end == rows.upper[owners])
    return Trials(start, end, shared.ceiling, units, deaths, listed, rows.positions[owners])


def _life_table(rows: Censored, entry: Floats, ceiling: float) -> Trials | None:
    """Bins that never overlap, with units that enter and leave only at their edges. A gap is an empty bin."""
    failed, weights = rows.upper < ceiling, rows.weights
    head = rows.take(slice(200))
    if len(rows.lower) > 200 and _life_table(head, entry[:200], ceiling) is None:
        return None  # a quick refusal, which spares irregular data the sort
    edges = np.unique(np.concatenate([rows.lower, rows.upper[failed], entry]))
    first, last = np.searchsorted(edges, rows.lower), np.searchsorted(edges, rows.upper[failed])
    if (last - first[failed] != 1).any():
        return None
    bins = len(edges)
    deaths = np.bincount(first[failed], weights[failed], bins)
    leaving = np.bincount(first + failed, weights, bins)
    joining = np.bincount(np.searchsorted(edges, entry), weights, bins)
    at_risk = np.cumsum((leaving - joining)[::-1])[::-1][1:]
    unlisted = np.zeros(bins - 1, dtype=bool)
    if bins > 1:
        unlisted[0], unlisted[-1] = deaths[0] == 0, first.max() < bins - 1
    used = at_risk > 1e-12 * weights.sum()
    return Trials(edges[:-1][used], edges[1:][used], ceiling, at_risk[used], deaths[:-1][used], unlisted[used])


def _single_inspections(rows: Censored, entry: Floats, ceiling: float) -> Trials | None:
    """Each unit was looked at once, and had failed or had not."""
    failed = rows.upper < ceiling
    if (rows.lower[failed] > entry[failed]).any():
        return None
    ages = np.where(failed, rows.upper, rows.lower)
    if (entry == entry[0]).all():
        ends, which = np.unique(ages, return_inverse=True)
        starts = np.full(len(ends), entry[0])
    else:
        pairs, which = np.unique(np.column_stack([entry, ages]).view(complex)[:, 0], return_inverse=True)
        starts, ends = pairs.real, pairs.imag
    at_risk, deaths = (np.bincount(which, units).astype(float) for units in (rows.weights, rows.weights * failed))
    return Trials(starts, ends, ceiling, at_risk, deaths, np.zeros(len(ends), dtype=bool))
