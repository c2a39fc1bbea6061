"""Newton's method in a trust region, on a whole batch of problems at once."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.engine.objective import Derivatives, Objective

MAX_STEPS = 200
_FIRST_RADIUS = 2.0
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


def climb(objective: Objective, start: Floats, max_steps: int = MAX_STEPS, trace: list[Floats] | None = None) -> Ascent:
    """Climb a smooth objective from one start per problem. A start of NaN is left alone."""
    tolerance = objective.tolerance
    state, (value, gradient, hessian) = start.copy(), objective.derivatives(start)
    running = _usable((value, gradient, hessian))
    ascent = Ascent(start.copy(), np.full(len(start), -np.inf), np.full(len(start), int(Outcome.NO_START)))
    if not running.all():
        gradient[~running], hessian[~running] = 0, 0
    index, radius, idle = np.arange(len(start)), np.full((len(start), 1), _FIRST_RADIUS), np.zeros(len(start))

    for taken in range(max_steps + 1):
        # Along the Hessian's own axes the trust region is a clip, and a wrong curvature only needs its sign turned.
        curvature, axes = _eigen(-hessian)
        slope = (gradient[:, None] @ axes)[:, 0]
        newton = slope / (np.abs(curvature) + 1e-300)
        lengths = np.minimum(np.maximum(newton, -radius), radius)
        promise = np.vecdot(np.abs(slope), np.minimum(np.abs(newton), 1.0))
        scale = 1 + np.abs(value)
        noise = tolerance.noise * scale
        trial = objective.move(state, (axes @ lengths[:, :, None])[:, :, 0])

        near = promise <= tolerance.gain * scale
        if taken == max_steps or near.any() or radius.min() < _LEAST_RADIUS:
            idle = (idle + 1) * (promise <= noise + _NEGLIGIBLE)
            peaked = (curvature[:, 0] > tolerance.curvature * scale) & (np.abs(newton).max(axis=1) <= tolerance.step)
            top = near & peaked if tolerance.step < np.inf else near
            flat, stalled = idle > _IDLE_STEPS, radius[:, 0] < _LEAST_RADIUS
            ended = running & (top | flat | stalled | (taken == max_steps))
            if ended.any():
                # The last step needs no new pass: the quadratic model is exact to within rounding there.
                last = near & peaked & (tolerance.step < np.inf)
                outcome = np.where(top, 0, np.where(flat, 1, np.where(stalled, 2, 3)))
                gained = np.where(last, np.vecdot(slope - curvature * lengths / 2, lengths), 0)
                ascent[index[ended]] = Ascent(np.where(last[:, None], trial, state), value + gained, outcome)[ended]
                running &= ~ended
                if trace is not None and last[0]:
                    trace.append(trial[0])
        left = np.count_nonzero(running)
        if not left:
            break
        if 2 * left <= len(running):
            keep = np.flatnonzero(running)
            objective = objective.take(keep)
            state, value, gradient, hessian, trial, slope, lengths, noise, index, radius, idle, running = (
                part[keep]
                for part in (
                    state,
                    value,
                    gradient,
                    hessian,
                    trial,
                    slope,
                    lengths,
                    noise,
                    index,
                    radius,
                    idle,
                    running,
                )
            )

        found = objective.derivatives(trial)
        better = _usable(found) & (found[0] - value >= 1e-4 * np.vecdot(slope, lengths) - noise)
        length = np.abs(lengths).max(axis=1, keepdims=True)
        if better.all():
            state, (value, gradient, hessian), radius = trial, found, np.maximum(radius, 2 * length)
        else:
            for current, new in zip((state, value, gradient, hessian), (trial, *found), strict=True):
                current[better] = new[better]
            radius = np.where(better[:, None], np.maximum(radius, 2 * length), length / 4)
        if trace is not None and better[0]:
            trace.append(state[0].copy())
    return ascent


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
    return np.isfinite(found[0] + found[2].sum(axis=(1, 2)))


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues, ascending, and eigenvectors as columns."""
    if matrices.shape[1] != 2 or len(matrices) < 32:
        return np.linalg.eigh(matrices)
    # LAPACK's cost per call would outweigh a small sample's whole likelihood.
    first, cross, second = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    angle = np.arctan2(2 * cross, first - second) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    mixed = 2 * cross * cos * sin
    values = np.stack([first * sin**2 - mixed + second * cos**2, first * cos**2 + mixed + second * sin**2], axis=1)
    return values, np.stack([-sin, cos, cos, sin], axis=1).reshape(-1, 2, 2)
