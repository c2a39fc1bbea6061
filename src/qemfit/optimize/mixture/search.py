"""The search for cure models and mixtures: many starts, a few EM steps, Newton's method, and a check of each part."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qemfit._types import Floats
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.objective import Tolerance
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize.components import renumbered
from qemfit.optimize.degeneracy import Degeneracy, Inspector, is_ridge
from qemfit.optimize.existence import FAR, has_spike, is_far, too_few_points
from qemfit.optimize.mixture.starts import mixture_starts, simpler_fits
from qemfit.optimize.mixture.verdict import (
    CLEAR_LEAD,
    End,
    best_with_fewer,
    cautions,
    evidence_for,
    failure,
    is_mixture,
    is_nested,
)
from qemfit.optimize.newton import MAX_STEPS, Outcome, Result, merit, newton, newton_in_stages, steps_left
from qemfit.optimize.simplex import simplex
from qemfit.optimize.solution import Solution, unconfirmed
from qemfit.optimize.task import Task

_SUBSAMPLE = 600
_EM_STEPS, _MULTISTART_STEPS = 3, 40
_MULTISTART = Tolerance(decrement=1e-6, step=0.01, curvature=1e-10, noise=1e-8)
_MOST_FOLLOWED, _MOST_POLISHED = 8, 6


def _in_order(observation: Observation) -> Observation:
    """Sorted, with equal rows as one, so that the starts and the subsample do not depend on the rows' order."""
    rows = observation.widest()
    return observation.merged(np.lexsort([*observation.columns()[::-1], rows.lower, rows.upper])).informative()


def _subsample(observation: Observation) -> Observation:
    """Failures and survivors are thinned apart, evenly by count, so as to lose no rare kind or heavy row."""
    # Rows that need quadrature cost a hundred times as much.
    most = _SUBSAMPLE // (4 if observation.is_integrated else 1)
    if observation.row_count <= 2 * most:
        return observation
    weight, survived = np.zeros(observation.row_count), observation.widest().upper == np.inf
    for rows, size in ((np.flatnonzero(~survived), most), (np.flatnonzero(survived), most // 4)):
        if len(rows) <= size:
            weight[rows] = observation.weights[rows]
            continue
        running = np.cumsum(observation.weights[rows])
        np.add.at(
            weight, rows[np.searchsorted(running, (np.arange(size) + 0.5) * running[-1] / size)], running[-1] / size
        )
    return observation.take(np.flatnonzero(weight), weight[weight > 0])


def search(task: Task) -> Solution:
    """For a single sample."""
    observation, design, max_steps = _in_order(task.observation), task.design, task.max_steps
    size, small, rows = len(design.names), _subsample(observation), observation.widest()
    what = f"{len(design.family.components)} components" if is_mixture(design) else "a cure fraction"
    if error := too_few_points(observation, design, what):
        return Solution.failed(size, error)
    simpler = simpler_fits(observation, design, task.maximize)
    nested = [each for each in simpler if is_nested(design, each)]
    evidence = partial(evidence_for, rows, design, best_with_fewer(nested))
    starts = mixture_starts(small.rough(design.family.positive), design, simpler, task.maximize)
    starts = starts if task.hint is None else np.vstack([starts, task.hint])
    starts = starts[np.isfinite(starts).all(axis=1)]
    ends = _ends(observation, small, design, starts, max_steps, evidence) if len(starts) else []
    maximum = max((end for end in ends if end.is_maximum), key=lambda end: end.loglik, default=None)
    # A rise without end counts against a lower maximum only if it is no accident of a few units.
    rival = max(
        (end for end in ends if not end.is_maximum and not (end.degeneracy and end.degeneracy.is_chance)),
        key=lambda end: end.loglik,
        default=None,
    )
    floor = max((each.loglik for each in nested), default=-np.inf)
    floor += 1e-7 + 1e-10 * abs(floor) if np.isfinite(floor) else 0
    lead = 1e-6
    if rival and rival.degeneracy and is_mixture(design):
        # A collapse has every gap in the data to choose from, so it must win by what BIC asks of two parameters.
        lead = CLEAR_LEAD if rival.degeneracy.escapes else max(CLEAR_LEAD, float(np.log(rows.weights.sum())))
    if (
        maximum
        and maximum.loglik > floor
        and not (rival and rival.loglik > maximum.loglik + lead + 1e-10 * abs(maximum.loglik))
    ):
        path = renumbered(design, maximum.path)
        notes = cautions(rows, design, maximum, ends, nested)
        return Solution(
            path[-1:].copy(),
            np.array([maximum.loglik]),
            notes={0: notes},
            irregular=set() if maximum.is_smooth else {0},
            path=path,
        )
    is_unfinished = rival and rival.loglik > floor and not rival.degeneracy and rival.outcome != Outcome.FLAT
    if rival and is_unfinished and (max_steps < MAX_STEPS or not is_far(design, rival.path[0], rival.path[-1])):
        return Solution(rival.path[-1:], np.array([rival.loglik]), {0: unconfirmed(design.name)})
    best = rival if rival and rival.loglik > floor else max(ends, key=lambda end: end.loglik, default=None)
    return Solution.failed(size, failure(observation, design, best, nested, floor))


def _from_every_start(small: Observation, design: Design, starts: Floats, max_steps: int) -> tuple[Floats, Result]:
    """Where a few EM steps lead from each start, and where Newton's method then does."""
    each = LogLikelihood(small, design, starts[:1]).take(np.zeros(len(starts), np.intp)).but(tolerance=_MULTISTART)
    # An end of a support that moves at once runs into a row and stalls the search, so the rest settle first.
    held = each.but(design=design.holding(dict.fromkeys(design.free_edges, np.nan) | design.fixed))
    steps = min(_MULTISTART_STEPS, max_steps)
    if not held.dimension:
        return starts, newton_in_stages(each, starts, steps)
    as_if_known = held if small.is_integrated else held.but(family=design.family.with_classes_known())
    warmed = newton(as_if_known.stages()[0], starts, min(_EM_STEPS, max_steps // 2)).state
    ends = newton_in_stages(held, warmed, steps)
    if held.dimension < design.dimension:
        released = newton_in_stages(each, ends.state, steps)
        moved = np.flatnonzero(released.outcome != Outcome.NO_START)
        ends[moved] = released[moved]
    return warmed, ends


def _ends(
    rows: Observation,
    small: Observation,
    design: Design,
    starts: Floats,
    max_steps: int,
    evidence: Callable[[float], float],
) -> list[End]:
    """Search from every start on the subsample, then follow the highest distinct ends on the whole sample."""
    family = design.family
    steps = steps_left(max_steps, _MULTISTART_STEPS if small is rows else 0)
    warmed, first_ends = _from_every_start(small, design, starts, max_steps)
    likelihood, on_subsample = LogLikelihood(rows, design, starts[:1]), Inspector(small, design)
    inspector = on_subsample if small is rows else Inspector(rows, design)
    # How far a subsample may misjudge one maximum against another.
    slack = CLEAR_LEAD + 1 + (0 if small is rows else 5 * rows.weights.sum() / _SUBSAMPLE)
    ends: list[End] = []
    known: list[Floats] = []
    followed, polished, best = 0, 0, -np.inf
    for rank in np.argsort(-merit(first_ends), kind="stable"):
        state, value = first_ends.state[rank], first_ends.value[rank]
        if not value > best - slack or followed == _MOST_FOLLOWED:
            break
        marks = family.quartiles(renumbered(design, state[None])[0])
        if any((np.abs(marks - other) <= 0.02 * np.ptp(other, axis=1, keepdims=True)).all() for other in known):
            continue
        known.append(marks)
        path = [starts[rank], warmed[rank], state]
        if on_subsample.degeneracy(state):
            loglik = float(likelihood.value(state[None])[0])
            degeneracy = inspector.degeneracy(state, evidence(loglik))
            if degeneracy and (
                degeneracy.is_chance or any(end.degeneracy and not end.degeneracy.is_chance for end in ends)
            ):
                ends.append(End(np.array(path), loglik, Outcome.FLAT, degeneracy))
                continue
        followed += 1
        result, is_smooth = newton_in_stages(likelihood, state[None], steps, path), True
        is_stuck = result.outcome[0] in (Outcome.STALLED, Outcome.NO_START, Outcome.LIMIT)
        if (
            is_stuck
            and not likelihood.is_exact
            and max_steps >= MAX_STEPS
            and not inspector.degeneracy(result.state[0])
        ):
            is_near = np.abs(design.travel(starts[rank], result.state[0])).max() < 2 * FAR
            if is_near and polished < _MOST_POLISHED and not has_spike(rows, design, result.state[0]):
                (result, is_smooth), polished = _polish(likelihood, result), polished + 1
        end = result.state[0]
        degeneracy = inspector.degeneracy(end, evidence(result.value[0]))
        if not (degeneracy or likelihood.is_exact) and has_spike(rows, design, end):
            degeneracy = Degeneracy("spikes on a single exact value", True)
        outcome = result.outcome[0]
        if design.at_boundary(end) or (outcome == Outcome.MAXIMUM and is_smooth and is_ridge(likelihood, result.state)):
            outcome = Outcome.FLAT
        if np.isfinite(result.value[0]):
            path += [] if (path[-1] == end).all() else [end]
            ends.append(End(np.array(path), float(result.value[0]), outcome, degeneracy, is_smooth))
            best = max(best, value) if ends[-1].is_maximum else best
    return [end for end in ends if np.isfinite(end.loglik)]


def _polish(likelihood: LogLikelihood, stuck: Result) -> tuple[Result, bool]:
    """Go on without derivatives from a corner or an edge of a part's support, and say if the end is smooth."""
    rough = simplex(likelihood, stuck.state)
    again = newton(likelihood, rough.state, _MULTISTART_STEPS)
    return (again, True) if again.outcome[0] in (Outcome.MAXIMUM, Outcome.FLAT) else (rough, False)
