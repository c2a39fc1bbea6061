"""Samples drawn under a plan, in NumPy. From the same seed they are the kernel's own (cpp/simulate.hpp)."""

import numpy as np

from qemfit._types import Floats
from qemfit.inference.calibration.form import Form
from qemfit.inference.calibration.plan import Plan
from qemfit.kernel import uniform_draws
from qemfit.likelihood.observations.base import Censored

Rows = tuple[Floats, Floats, Floats]
"""Lower ends, upper ends and counts, each (samples, rows). A row that a sample lacks has a count of 0."""
# Failures are drawn up to this many standard deviations above their expected number, and survivors cost nothing.
_DEVIATIONS = 7


def draw(form: Form, plan: Plan, point: Floats, samples: int, seed: int) -> Censored:
    """A batch of samples, each a repeat of the study with the model at that point."""
    columns, offset = form.columns(plan.positions)
    locations, sigma = columns @ point[:-1] + offset, float(point[-1])
    shares = np.exp(form.noise_tails(form.to_y(plan.right) - locations, sigma)[0])
    expected = plan.units * shares
    most = np.minimum(plan.units, np.ceil(expected + _DEVIATIONS * (np.sqrt(expected) + 1)))
    at_risk = [_at_risk(plan, stratum, int(min(count, plan.stop or count))) for stratum, count in enumerate(most)]
    sizes, firsts = [len(each) for each in at_risk], (plan.units.cumsum() - plan.units).astype(np.intp)
    numbers = np.concatenate([first + np.arange(size) for first, size in zip(firsts, sizes, strict=True)])
    # Renyi's representation: each failure adds to the cumulative hazard an exponential over the units at risk.
    gaps = -np.log(uniform_draws(seed, samples, numbers)) / np.concatenate(at_risk)
    splits = np.cumsum(sizes)[:-1]
    hazards = np.hstack([each.cumsum(axis=1) for each in np.split(gaps, splits, axis=1)])
    times = form.from_y(np.repeat(locations, sizes) + form.noise_at_hazards(hazards, sigma))
    ends = np.tile(plan.right, (samples, 1))
    if plan.stop and plan.stop <= times.shape[1]:
        seen = np.where(times <= np.repeat(plan.right, sizes), times, np.inf)
        ends = np.minimum(ends, np.partition(seen, plan.stop - 1, axis=1)[:, [plan.stop - 1]])
    parts = [_observed(plan, at, own, ends[:, [at]]) for at, own in enumerate(np.split(times, splits, axis=1))]
    lower, upper, counts = (np.hstack(each) for each in zip(*parts, strict=True))
    kept = counts > 0
    positions = np.repeat(plan.positions, [part[0].shape[1] for part in parts])[kept.nonzero()[1]]
    return Censored(
        lower[kept],
        upper[kept],
        weight=counts[kept],
        sizes=kept.sum(axis=1),
        positions=None if form.predictor is None else positions,
    )


def _removed(plan: Plan, stratum: int, failures: int) -> Floats:
    """The survivors withdrawn at each of a stratum's first failures."""
    removals = np.zeros(0) if plan.removals is None else plan.removals[stratum, :failures]
    return np.pad(removals, (0, failures - len(removals)))


def _at_risk(plan: Plan, stratum: int, failures: int) -> Floats:
    """The units on test just before each of a stratum's failures, for as many of those as there can be."""
    leaving = 1 + _removed(plan, stratum, failures)
    left = plan.units[stratum] - (leaving.cumsum() - leaving)
    return left[left > 0]


def _observed(plan: Plan, stratum: int, times: Floats, end: Floats) -> Rows:
    """What is seen of a stratum whose failures would come at these times (samples, failures), rising."""
    visits = np.zeros(0) if plan.visits is None else plan.visits[stratum][np.isfinite(plan.visits[stratum])]
    has_failed, removed = times <= end, _removed(plan, stratum, times.shape[1])
    found = np.diff((times[:, :, None] <= visits).sum(axis=1), prepend=0)
    is_exact, withdrawing = has_failed & (times > visits.max(initial=-np.inf)), np.flatnonzero(removed)
    survivors = plan.units[stratum] - (has_failed * (1 + removed)).sum(axis=1, keepdims=True)
    kinds = [
        np.broadcast_arrays(np.append(-np.inf, visits)[:-1], visits, found),
        (times, times, is_exact),
        np.broadcast_arrays(times[:, withdrawing], np.inf, (has_failed * removed)[:, withdrawing]),
        np.broadcast_arrays(end, np.inf, survivors),
    ]
    lower, upper, counts = (np.hstack(each, dtype=float) for each in zip(*kinds, strict=True))
    return lower, upper, counts
