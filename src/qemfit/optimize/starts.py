"""Where to begin a search, for any model. Nothing here is random."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from qemfit._types import Floats
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.designs.linear import Linear
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.optimize.existence import find_patterns
from qemfit.optimize.solution import Solution

Maximize = Callable[..., Solution]

SUBSAMPLE = 2000
"""Enough rows for a start."""
# How far, in steps, `all_round` goes.
_REACH = 4.0
_MOST_FROM_CONSTANT = 4


def first_guesses(observation: Observation, design: Design) -> Floats:
    """The family's likeliest start for each sample; NaN for one that has no finite end."""
    family = design.family
    rows = (observation.subsample(SUBSAMPLE) if len(observation) == 1 else observation).rough(family.positive)
    values, weights, guesses = rows.rough_values(family.positive), rows.weights, []
    for first, size in zip(rows.firsts.tolist(), rows.sizes.tolist(), strict=True):
        known = first + np.flatnonzero(np.isfinite(values[first : first + size]))
        found = family.starts(values[known], weights[known], design.fixed) if len(known) else []
        guesses.append(design.from_constant(np.array(found[0])) if found else np.full(len(design.names), np.nan))
    return np.array(guesses)


def completed_start(given: Mapping[str, float], observation: Observation, design: Design) -> Floats:
    """A user's start, with a guess for any coefficient that it leaves out."""
    known = design.holding({**given, **design.fixed})
    known.family.check_values(known.fixed)
    if not known.dimension:
        return known.hold(np.empty(len(design.names)))
    return known.hold_weights(first_guesses(observation, design)[0])


def _pilot(positive: bool) -> Design:
    """A model that is quick and sure to fit, whatever the family in hand."""
    return Design.of("weibull" if positive else "normal")


def pilot_sample(
    rows: Censored, positive: bool, maximize: Maximize, nodes: int = 5
) -> Callable[[Censored], tuple[Floats, Floats]] | None:
    """What fills rows with weighted values, by one QEM E-step under a simple fit of all of them; None if that fails."""
    pilot, levels = _pilot(positive), (np.arange(nodes) + 0.5) / nodes
    found = maximize(rows.untruncated(), pilot)

    def fill(chosen: Censored) -> tuple[Floats, Floats]:
        lower, upper, weights = chosen.lower, chosen.upper, chosen.weights
        exact = lower == upper
        values = pilot.family.quantiles_within(lower[~exact], upper[~exact], levels, levels[::-1], *found.params[0])
        return np.append(lower[exact], values), np.append(weights[exact], weights[~exact].repeat(nodes) / nodes)

    return None if found.errors else lambda chosen: fill(chosen.informative())


def many_starts(observation: Observation, design: Design, maximize: Maximize) -> Floats:
    """Coefficients (starts, coefficients) for a single sample."""
    if isinstance(design, Linear):
        return _with_covariates(observation, design, maximize)
    family, rows = design.family, observation.rough(design.family.positive)
    starts = _from_rows(rows, design, maximize)
    if observation.is_integrated:
        if not find_patterns(widest := observation.widest().untruncated(), family.positive)[0]:
            starts += _from_rows(widest, design, maximize)[-1:]
        if observation.is_truncated:
            # What truncation hid may be much longer than anything seen.
            values, weights = rows.rough_sample(family.positive)
            starts += family.starts(values * 3 if family.positive else values + np.ptp(values), weights, design.fixed)[
                :1
            ]
    return design.hold_weights(np.array(starts, dtype=float).reshape(-1, len(design.names)))


def _from_rows(rows: Censored, design: Design, maximize: Maximize) -> list[tuple[float, ...]]:
    """The family's starts, for the rows' ends and for a sample filled in under a pilot fit."""
    family = design.family
    samples = [rows.rough_sample(family.positive)]
    is_positive = family.positive or bool(family.may_be_life(design.fixed) and (samples[0][0] > 0).all())
    if (rows.lower < rows.upper).any() and (fill := pilot_sample(rows, is_positive, maximize)):
        samples.append(fill(rows))
    return [start for sample in samples for start in family.starts(*sample, design.fixed)]


def _with_covariates(observation: Observation, design: Linear, maximize: Maximize) -> Floats:
    """The constant model's maximum and starts: with no effects, and with those of a pilot regression."""
    family, constant = design.family, design.without_covariates()
    rows = observation.rough(family.positive)
    versions: list[tuple[Censored, Floats | None]] = [(rows, None)]
    if main := [index for index, matrix in design.matrices.items() if matrix.is_main]:
        on_logs = family.stretches(main[0])
        pilot = design.for_another_family(_pilot(on_logs).working, main[0])
        if not (on_logs and (rows.upper <= 0).any()) and not (found := maximize(rows.untruncated(), pilot)).errors:
            effects = pilot.row_parameters(found.params[0], np.arange(len(pilot.matrices[0].columns[0])))[0]
            effects = effects - effects[rows.positions].mean()
            shift = effects[rows.positions]
            ends = [
                end * np.exp(-shift) if on_logs else end - shift
                for end in (rows.lower, rows.upper, *(rows.window or ()))
            ]
            versions.append((rows.with_ends(ends[0], ends[1], (ends[2], ends[3]) if rows.window else None), effects))
    starts = []
    for adjusted, effects in versions:
        adjusted = replace(adjusted, positions=None)
        points = list(many_starts(adjusted, constant, maximize))
        best = maximize(adjusted, constant) if not family.unimodal else None
        points = points[:: -(-len(points) // _MOST_FROM_CONSTANT) or 1] + (
            [] if best is None or best.errors else [best.params[0]]
        )
        starts += [design.from_constant(point, effects) for point in points]
    return np.array(starts).reshape(-1, len(design.names))


def all_round(likelihood: LogLikelihood, centres: Floats) -> Floats:
    """States (problems, starts, size) far from each centre, along every axis and diagonal."""
    steps = np.array([step for step in product((-_REACH, 0.0, _REACH), repeat=likelihood.dimension) if any(step)])
    return likelihood.move(centres, np.repeat(steps[:, None], len(centres), axis=1)).swapaxes(0, 1)
