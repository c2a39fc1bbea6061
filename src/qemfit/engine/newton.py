"""Newton's method in a trust region, on a whole batch of problems at once."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.engine.objective import Derivatives, Objective

MAX_STEPS = 200
_LEAST_RADIUS = 1e-14
_IDLE_STEPS = 10
_NEGLIGIBLE = 1e-11


class Outcome(IntEnum):
    """How a climb ended."""

    MAXIMUM = 0
    """The Hessian is negative definite and the Newton decrement and step are nil."""
    FLAT = 1
    """Nothing is left to gain, yet there is no peak: an asymptote or a ridge."""
    STALLED = 2
    """No step, however short, climbs: a kink, an edge or rounding noise."""
    LIMIT = 3
    """Still climbing when the steps ran out."""
    NO_START = 4
    """The likelihood is not finite at the start."""


@dataclass
class Ascent:
    """Where each problem's climb ended."""

    state: Floats
    value: Floats
    outcome: Ints

    def __getitem__(self, which: Ints | slice) -> "Ascent":
        return Ascent(self.state[which], self.value[which], self.outcome[which])

    def __setitem__(self, which: Ints | Flags, other: "Ascent") -> None:
        self.state[which], self.value[which], self.outcome[which] = other.state, other.value, other.outcome


def maximise(
    objective: Objective, start: Floats, max_steps: int = MAX_STEPS, trace: list[Floats] | None = None
) -> Ascent:
    """Climb each of the objective's stages in turn. `trace` gathers the states of a single problem."""
    for stage in objective.stages():
        ascent = climb(stage, start, max_steps, trace)
        start = ascent.state
    if stage is not objective:
        ascent.value = np.where(ascent.outcome == Outcome.NO_START, -np.inf, objective.value(ascent.state))
    return ascent


@dataclass(slots=True)
class _Climbers:
    """The problems still on the slope."""

    index: Ints
    running: Flags
    state: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    radius: Floats
    idle: Floats
    """For how many steps in a row nothing worth having has been promised."""

    def __getitem__(self, keep: Ints) -> "_Climbers":
        return _Climbers(*(getattr(self, name)[keep] for name in self.__slots__))


def climb(objective: Objective, start: Floats, max_steps: int = MAX_STEPS, trace: list[Floats] | None = None) -> Ascent:
    """Climb a smooth objective from one start per problem. A start of NaN is left alone."""
    # For a small sample the number of NumPy calls is the whole cost, hence count_nonzero in place of any and all.
    tolerance, size, found = objective.tolerance, len(start), objective.derivatives(start)
    now = _Climbers(np.arange(size), _usable(found), start.copy(), *found, np.full((size, 1), 2.0), np.zeros(size))
    ascent = Ascent(start.copy(), np.full(size, -np.inf), np.full(size, int(Outcome.NO_START)))
    if np.count_nonzero(now.running) < size:
        now.gradient[~now.running], now.hessian[~now.running] = 0, 0
    refused = False

    for taken in range(max_steps + 1):
        # Along the Hessian's own axes the trust region is a clip, and a wrong curvature only needs its sign turned.
        curvature, axes = _eigen(-now.hessian)
        slope = np.vecdot(axes.mT, now.gradient[:, None])
        steepness = np.abs(slope)
        newton = steepness / (np.abs(curvature) + 1e-300)
        lengths = np.minimum(newton, now.radius)
        promise = np.vecdot(steepness, np.minimum(newton, 1.0))
        scale = 1 + np.abs(now.value)
        trial = objective.move(now.state, np.vecdot(axes, np.copysign(lengths, slope)[:, None]))
        least_gain = 1e-4 * np.vecdot(steepness, lengths) - tolerance.noise * scale

        near = promise <= tolerance.gain * scale
        if taken == max_steps or refused or np.count_nonzero(near):
            # The last step needs no new pass: the quadratic model is exact to within rounding there.
            peaked = near & (curvature[:, 0] > tolerance.curvature * scale) & (newton.max(axis=1) <= tolerance.step)
            if np.count_nonzero(faint := peaked & now.running & (curvature[:, 0] < 1e6 * tolerance.curvature * scale)):
                peaked &= ~faint | _falls_both_ways(objective, now, axes[:, :, 0], curvature[:, 0])
            if len(peaked) == size and tolerance.step < np.inf and np.count_nonzero(peaked & now.running) == size:
                if trace is not None:
                    trace.append(trial[0])
                return Ascent(trial, now.value + promise / 2, np.zeros(size, dtype=np.intp))
            top, last = (peaked, peaked) if tolerance.step < np.inf else (near, np.zeros_like(near))
            now.idle = (now.idle + 1) * (promise <= tolerance.noise * scale + _NEGLIGIBLE)
            flat, stalled = now.idle > _IDLE_STEPS, now.radius[:, 0] < _LEAST_RADIUS
            ended = (now.running & (top | flat | stalled | (taken == max_steps))).nonzero()[0]
            if len(ended):
                outcome = np.select(
                    [top, flat, stalled], [Outcome.MAXIMUM, Outcome.FLAT, Outcome.STALLED], Outcome.LIMIT
                )
                reached = Ascent(np.where(last[:, None], trial, now.state), now.value + last * promise / 2, outcome)
                ascent[now.index[ended]], now.running[ended] = reached[ended], False
        left = np.count_nonzero(now.running)
        if not left:
            break
        if 2 * left <= len(now.running):
            keep = np.flatnonzero(now.running)
            objective, now = objective.take(keep), now[keep]
            trial, lengths, least_gain = trial[keep], lengths[keep], least_gain[keep]

        found = objective.derivatives(trial)
        better = _usable(found) & (found[0] - now.value >= least_gain)
        length = np.maximum.reduce(lengths, axis=1, keepdims=True)
        now.radius = np.maximum(now.radius, length + length)
        if refused := bool(np.count_nonzero(better) < len(better)):
            for current, new in zip((now.state, now.value, now.gradient, now.hessian), (trial, *found), strict=True):
                current[better] = new[better]
            now.radius[~better] = length[~better] / 4
        else:
            now.state, (now.value, now.gradient, now.hessian) = trial, found
        if trace is not None and better[0]:
            trace.append(now.state[0].copy())
    return ascent


def _falls_both_ways(objective: Objective, now: _Climbers, axis: Floats, curvature: Floats) -> Flags:
    """Far along an asymptote, rounding can fake a faint curvature, but not a fall over a long step."""
    length = np.minimum(0.3, 1 / np.sqrt(np.abs(curvature)))
    least = np.maximum(0.005 * curvature * length**2, 10 * objective.tolerance.noise * (1 + np.abs(now.value)))
    ahead, behind = (objective.value(objective.move(now.state, sign * length[:, None] * axis)) for sign in (1, -1))
    return ~(np.fmax(ahead, behind) > now.value - least)


def best_of(objective: Objective, starts: Floats, max_steps: int = MAX_STEPS) -> Ascent:
    """Climb from several starts per problem, given as (problems, starts, state size), and keep the highest."""
    problems, each, size = starts.shape
    ascent = maximise(objective.take(np.repeat(np.arange(problems), each)), starts.reshape(-1, size), max_steps)
    return ascent[np.arange(problems) * each + merit(ascent).reshape(problems, each).argmax(axis=1)]


def merit(ascent: Ascent) -> Floats:
    """The value for ranking, where a confirmed maximum beats an unconfirmed point that only ties with it."""
    margin = 1e-9 + 1e-12 * np.abs(ascent.value)
    return np.nan_to_num(np.where(ascent.outcome == Outcome.MAXIMUM, ascent.value + margin, ascent.value), nan=-np.inf)


def _usable(found: Derivatives) -> Flags:
    # A gradient is never infinite or NaN without the Hessian being so too.
    return np.isfinite(found[0] + np.add.reduce(found[2], axis=(1, 2)))


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues, ascending, and eigenvectors as columns."""
    if matrices.shape[1] != 2:
        return np.linalg.eigh(matrices)
    # LAPACK's cost per matrix would outweigh a small sample's whole likelihood, and for one matrix so would NumPy's.
    entries = matrices.reshape(-1, 4).T
    maths, (first, cross, _, second) = (math, entries[:, 0].tolist()) if len(matrices) == 1 else (np, entries)
    angle = maths.atan2(2 * cross, first - second) / 2
    cos, sin = maths.cos(angle), maths.sin(angle)
    mixed = 2 * cross * cos * sin
    least, most = first * sin * sin - mixed + second * cos * cos, first * cos * cos + mixed + second * sin * sin
    found = np.array([least, most, -sin, cos, cos, sin]).T.reshape(-1, 3, 2)
    return found[:, 0], found[:, 1:]
