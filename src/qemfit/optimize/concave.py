"""What the search knows of a location-scale family with no covariates, whose likelihood is concave unless truncated.

A state here is (location, sigma).
"""

from collections.abc import Iterator

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.distributions.laws.base import Law
from qemfit.errors import QemfitError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored
from qemfit.optimize.existence import diverges, is_far, is_lost_in_rounding, undetermined
from qemfit.optimize.kink import LOCATION, SIGMA, holding, settle_kink
from qemfit.optimize.local import LocalSearch
from qemfit.optimize.newton import Outcome, Result, best_of, newton, newton_in_stages
from qemfit.optimize.solution import Solution, unconfirmed
from qemfit.optimize.task import Task

_SCALE_MULTIPLES = 3.0 ** np.arange(-2, 6)
_CORNERS = np.linspace(0, 1, 65)
_OUTER_RANKS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32])
# Radii by which a kink is rounded.
_BLUNT, _SHARP = 1e-3, 1e-8
_MOST_ROWS_AT_ONCE = 50_000
# The log of the greatest float, less a little.
_LARGEST_LOG = 705


class ConcaveSearch(LocalSearch):
    """From the moments, and under truncation from many scales and far locations too."""

    least_lead = 1e-10

    def __init__(self, task: Task) -> None:
        law = task.design.family.law
        assert law is not None
        self.law: Law = law
        self.rows, self.free = task.observation.widest(), (0 in task.design.moving, 1 in task.design.moving)
        self.span = self._span(self.rows, task.design)
        super().__init__(task)

    @staticmethod
    def _span(rows: Censored, design: Design) -> Floats:
        """Each sample's least upper end and greatest lower end, on the scale of the location."""
        return np.log(np.maximum(rows.reach, 0.0)) if design.family.positive else np.array(rows.reach)

    def plausible_state(self) -> None:
        return None

    def start(self, likelihood: LogLikelihood) -> Floats:
        """From the moments of the rows' ends, held to the span that the data force: an open end can be anywhere."""
        design, law, (low, high) = self.design, self.law, self.span
        totals = np.zeros((3, len(self.rows)))
        for block, _ in likelihood.blocks():
            if block.weight[0] > 0:
                y = block.events.middles(design.family.positive)
                totals[:, block.samples] += block.sums(np.array([np.ones(len(y)), y, y * y]))
        mean, span = totals[1] / totals[0], np.abs(high - low)
        state = design.state(design.hold(np.ones((len(self.rows), len(design.names)))))
        if not self.free[0]:
            distances = np.abs([low - state[:, 0], high - state[:, 0]])
            state[:, 1] = np.where(np.isfinite(distances), distances, 0).max(axis=0) / 3
            state[state[:, 1] == 0, 1] = 1
            return state
        if self.free[1]:
            deviation = np.sqrt(totals[2] / totals[0] - mean * mean) * (1.25 / law.deviation)
            state[:, 1] = np.fmin(np.fmax(deviation, span / 12), span)
            if self.rows.is_truncated:
                # Truncated rows can have a maximum though they all share a point.
                state[:, 1] = np.where(low < high, state[:, 1], np.where(deviation > 0, deviation, 1.0))
        state[:, 0] = (
            np.where(low < high, np.minimum(np.maximum(mean, low), high), (low + high) / 2) - law.mean * state[:, 1]
        )
        return self.within_range(state, 0.0)

    def within_range(self, state: Floats, slack: float | None = None) -> Floats:
        """Move the location so that no value is forced deep into a doubly exponential tail."""
        (least, most), (low, high), (loc, scale) = self.law.safe_range, self.span, state.T
        if self.free[0] and (least > -np.inf or most < np.inf):
            slack = np.log(max(self.rows.weights.sum(), 1)) if slack is None else slack
            state[:, 0] = np.minimum(np.maximum(loc, high - (most + slack) * scale), low - (least - slack) * scale)
        return state

    def rivals(self, result: Result) -> Iterator[Result]:
        if not self.rows.is_truncated:
            return
        rows, max_steps = self.rough.rows, self.task.max_steps
        assert isinstance(rows, Censored)
        has_corners = self.free[0] and self.law.has_kink
        best = {radius: np.empty_like(self.origin) for radius in ((_BLUNT, _SHARP) if has_corners else (_BLUNT,))}
        for part in np.array_split(np.arange(len(rows)), min(len(rows), 1 + rows.row_count // _MOST_ROWS_AT_ONCE)):
            chosen, samples, starts = self.rough.take(part), rows.samples(part), []
            loc, scale = self.origin[part].T[:, :, None]
            if self.free[1]:
                starts.append(_with_one_held(chosen, loc, scale * _SCALE_MULTIPLES, SIGMA)[0])
            if self.free[0]:
                low, high = self._span(samples, self.design)[:, :, None]
                starts.append(_grid(np.hstack([low - 8 * scale, low, high, high + 8 * scale]), scale))
            if has_corners:
                # Every end is a corner, so any stretch between two may hold a maximum of its own.
                corners = np.array([_corners(samples.one(index)) for index in range(len(part))])
                states, values = _with_one_held(chosen, corners, scale, LOCATION)
                values[:, 1:][np.diff(corners) == 0] = -np.inf
                starts.append(np.take_along_axis(states, np.argsort(-values, axis=1)[:, :4, None], axis=1))
                # An outlier can make the scale dwarf the gaps between ends, and blunt rounding then wears those away.
                best[_SHARP][part] = best_of(chosen.rounded_at_most(_SHARP), starts[-1], max_steps).state
            best[_BLUNT][part] = best_of(
                chosen.rounded_at_most(_BLUNT), np.concatenate(starts, axis=1), max_steps
            ).state
        for radius, states in best.items():
            yield newton_in_stages(self.likelihood.rounded_at_most(radius), states, max_steps)

    def finish(self, result: Result) -> None:
        if self.law.has_kink:
            settle_kink(self.likelihood, self.rows, result)

    def verdict(self, result: Result, solution: Solution) -> Flags:
        design = self.design
        logs = np.log(solution.params[:, [parameter.low == 0 for parameter in design.parameters]])
        for index in np.flatnonzero(
            (result.outcome != Outcome.MAXIMUM) | (np.abs(logs).max(axis=1) > _LARGEST_LOG)
        ).tolist():
            rows = self.rows.one(index)
            if self.free[0] and not design.family.positive and is_lost_in_rounding(rows):
                # Measured from one of its own values, the location has digits to spare.
                centred = self.task.maximize(rows.shifted(rows.reach[0]), design, None, self.task.max_steps)
                centred.params[:, 0], centred.path = centred.params[:, 0] + rows.reach[0], None
                centred.retrace = None
                solution.put(np.array([index]), centred)
            else:
                start = design.params(self.origin[index])
                solution.errors[index] = _failure(rows, design, start, solution.params[index], result.outcome[index])
        return np.ones(len(self.rows), dtype=bool)


def _failure(rows: Censored, design: Design, start: Floats, end: Floats, outcome: int) -> QemfitError:
    if outcome == Outcome.MAXIMUM:
        return undetermined(
            design,
            "none, at least, that a computer's numbers can hold, since the best scale lies beyond 1e±306. "
            "The data say next to nothing about the spread.",
        )
    must_exist = not rows.is_truncated and 0 in design.moving
    if outcome == Outcome.FLAT or (outcome != Outcome.NO_START and is_far(design, start, end) and not must_exist):
        return diverges(rows, design, start, end)
    return unconfirmed(design.name)


def _corners(sample: Censored) -> Floats:
    """A fixed number of ends, in order: evenly by rank, and more of the outermost, which lie far apart."""
    ends = sample.ends()
    ends = ends if len(ends) else np.zeros(1)
    last = len(ends) - 1
    ranks = np.concatenate([np.rint(_CORNERS * last).astype(int), _OUTER_RANKS, last - _OUTER_RANKS])
    return ends[np.sort(ranks.clip(0, last))]


def _grid(loc: Floats, scale: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(loc, scale), axis=-1)


def _with_one_held(likelihood: LogLikelihood, loc: Floats, scale: Floats, index: int) -> tuple[Floats, Floats]:
    """Starts (samples, starts, 2) and their values, after a search with that parameter held.

    Otherwise they would all slide to the same maximum.
    """
    starts = _grid(loc, scale)
    samples, each, _ = starts.shape
    held = holding(likelihood, index).take(np.repeat(np.arange(samples), each))
    if not held.dimension:
        return starts, held.value(starts.reshape(-1, 2)).reshape(samples, each)
    # A held location has no kink to round.
    result = (newton if index == LOCATION else newton_in_stages)(held, starts.reshape(-1, 2), 25)
    return result.state.reshape(starts.shape), result.value.reshape(samples, each)
