"""Coefficients drawn in proportion to their likelihood, which carry a fit's uncertainty into a prediction.

The weighting is flat in locations and in the logs of scales, under which a location-scale family's limits have their
stated coverage exactly if the sample is complete. Draws come from a t distribution round the maximum and are
reweighted. Where that fits badly they are moved to the likelihood in stages, by sequential Monte Carlo.
docs/forecast.md gives the method, and docs/calibration.md its measured coverage.
"""

from dataclasses import dataclass

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit._work import report
from qemfit.errors import refusal
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation

DRAWS = 2048
"""They are evenly spread, so that another seed barely moves a limit."""
_MOST_ROWS = 3000
_CELLS_AT_ONCE = 200_000
# The t's tails must be heavier than the likelihood's, or a few draws take all the weight.
_LEAST_FREEDOM = 6
# The least effective share of the draws that a stage may leave.
_EFFECTIVE_SHARE = 0.5
_MOVES, _MOST_STAGES = 6, 40
# A likelihood can level off, as when a component vanishes. A normal weight this many errors wide keeps its mass finite.
_WIDEST = 20.0


@dataclass(frozen=True, eq=False)
class Draws:
    """Coefficients (draws, coefficients), with weights that sum to 1."""

    params: Floats
    weights: Floats

    @staticmethod
    def equal(params: Floats) -> "Draws":
        """All with one weight."""
        return Draws(params, np.full(len(params), 1 / len(params)))


class _Target:
    """The weighted likelihood, in coordinates in which its curvature at the maximum is 1 in every direction."""

    def __init__(self, likelihood: LogLikelihood, observation: Observation, maximum: Floats) -> None:
        self.design = design = likelihood.design
        self.state = design.state(maximum[None])
        information = likelihood.information(self.state)[0]
        curvature, axes = np.linalg.eigh(information)
        self.root = axes / np.sqrt(curvature)
        self.likelihood, self.rows = likelihood, observation.row_count
        self.slope, self.missed = np.zeros(design.dimension), np.zeros((design.dimension, 0))
        if self.rows > _MOST_ROWS:
            self._stand_in(observation.compact().subsample(_MOST_ROWS))
        ends = observation.widest()
        self.surviving = float(ends.weights @ (ends.upper == np.inf) / ends.weights.sum())

    def _stand_in(self, small: Observation) -> None:
        """Use a subsample, tilted to have the whole's maximum, and given any curvature that it lacks."""
        self.likelihood, self.rows = LogLikelihood(small, self.design, self.state), small.row_count
        self.slope = self.likelihood.derivatives(self.state)[1][0] @ self.root
        own, axes = np.linalg.eigh(self.root.T @ self.likelihood.information(self.state)[0] @ self.root)
        self.missed = axes * np.sqrt(np.maximum(1 - own, 0))

    def states(self, points: Floats) -> Floats:
        """(points, 1, state)."""
        return self.likelihood.move(self.state, (points @ self.root.T)[:, None])

    def __call__(self, points: Floats) -> Floats:
        parts = np.array_split(points, 1 + len(points) * self.rows // _CELLS_AT_ONCE)
        logs = np.concatenate([self.likelihood.value(self.states(part))[:, 0] for part in parts])
        logs -= points @ self.slope + ((points @ self.missed) ** 2).sum(axis=1) / 2
        steps, typical = points @ self.root.T, self.design.typical(self.state)
        logs += self.design.straightening.log_weight(typical, steps, self.surviving)
        logs -= ((steps / np.linalg.norm(self.root, axis=1)) ** 2).sum(axis=1) / (2 * _WIDEST**2)
        return np.where(np.isfinite(logs), logs, -np.inf)


@quiet
def likelihood_draws(observation: Observation, design: Design, maximum: Floats, seed: int) -> Draws:
    """For a single sample whose information at the maximum is positive definite."""
    if not design.dimension:
        return Draws.equal(maximum[None])
    target = _Target(LogLikelihood(observation, design, design.state(maximum[None])), observation, maximum)
    rng, freedom = np.random.default_rng(seed), _LEAST_FREEDOM + 2 * design.dimension

    def log_start(points: Floats) -> Floats:
        return -(freedom + design.dimension) / 2 * np.log1p((points**2).sum(axis=1) / freedom)

    points = _spread_t(design.dimension, freedom, rng)
    gain, reached = target(points) - log_start(points), 0.0
    for stage in range(_MOST_STAGES):
        rise = _next_rise(gain, 1 - reached)
        weights = _normalised(rise * gain)
        if rise == 1 - reached:
            kept = weights > 0
            return Draws(design.hold(design.params(target.states(points[kept])[:, 0])), weights[kept])
        report("Drawing parameters", stage, _MOST_STAGES)
        reached += rise
        picked = np.searchsorted(weights.cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS)
        points, gain = points[picked], gain[picked]
        for _ in range(_MOVES):
            # Differences between draws have the cloud's own shape; a mix of lengths serves curved ridges too.
            lengths = rng.uniform(0.1, 1.7, (DRAWS, 1)) / np.sqrt(design.dimension)
            trial = points + lengths * (rng.permutation(points) - rng.permutation(points))
            trial_gain = target(trial) - log_start(trial)
            odds = reached * (trial_gain - gain) + log_start(trial) - log_start(points)
            accepted = np.log(rng.random(DRAWS)) < odds
            points[accepted], gain[accepted] = trial[accepted], trial_gain[accepted]
    raise refusal("The likelihood is too irregular to draw parameters from. Use {bounds.method:bootstrap}.")


def _spread_t(dimension: int, freedom: int, rng: np.random.Generator) -> Floats:
    """Draws from a multivariate t, by a Latin hypercube whose first coordinates form a lattice."""
    from scipy.special import gammaincinv, ndtri

    # Multiples of these fill a cube far more evenly than random points do.
    strides = np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])[:dimension]
    order = np.arange(DRAWS)
    ranks = [order, *(np.argsort(np.argsort((order * stride + rng.random()) % 1)) for stride in strides)]
    ranks += [rng.permutation(DRAWS) for _ in range(dimension - len(strides))]
    levels = (np.column_stack(ranks) + 0.5) / DRAWS
    return ndtri(levels[:, :-1]) * np.sqrt(freedom / 2 / gammaincinv(freedom / 2, levels[:, -1:]))


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _next_rise(gain: Floats, left: float) -> float:
    """The greatest power of the weights, up to `left`, that leaves enough of the possible draws in play."""
    rise, wanted = left, _EFFECTIVE_SHARE * np.isfinite(gain).sum()
    while 1 / (_normalised(rise * gain) ** 2).sum() < wanted:
        rise *= 0.8
    return rise
