"""The search for any model: Newton's method from many starts on a subsample, and then from the best on all the rows."""

from collections.abc import Callable

import numpy as np

from qemfit._types import Floats
from qemfit.likelihood.edges import likelihood_for_search
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.optimize.degeneracy import COMPONENT_CHECKS, is_ridge
from qemfit.optimize.diagnosis import separation_error
from qemfit.optimize.existence import (
    EDGE_NOTE,
    diverges,
    has_spike,
    is_far,
    outside_support,
    too_few_points,
    undetermined,
)
from qemfit.optimize.local import MULTISTART_STEPS, subsample_of, warm_start
from qemfit.optimize.newton import MAX_STEPS, Outcome, Result, merit, newton_in_stages, steps_left
from qemfit.optimize.simplex import simplex
from qemfit.optimize.solution import Solution, unconfirmed
from qemfit.optimize.starts import SUBSAMPLE, all_round, many_starts
from qemfit.optimize.task import Task

_MOST_FOLLOWED = 5
# Rows that need quadrature cost a hundred times as much, so they get fewer rows and starts.
_INTEGRATED_ROWS, _MOST_INTEGRATED_STARTS = 600, 6
# A curvature below this, per unit of 1 + |value|, is level.
_LEVEL = 1e-7

UNBOUNDED_NOTE = (
    "The likelihood is unbounded, since the density can spike on a single exact value. "
    "This estimate is the highest interior (local) maximum."
)


def search(task: Task) -> Solution:
    """For a single sample, from the starts that its family suggests."""
    observation, design = task.observation, task.design
    if error := too_few_points(observation, design):
        return Solution.failed(len(design.names), error)
    small = observation.compact().subsample(_INTEGRATED_ROWS if observation.is_integrated else SUBSAMPLE)
    starts = many_starts(small, design, task.maximize)
    if design.family.unimodal and task.is_simple and observation.is_truncated:
        centre = design.state(starts[:1])
        starts = np.vstack([starts, design.params(all_round(likelihood_for_search(small, design, centre), centre)[0])])
    solution = from_starts(task, starts)
    if solution.errors and not design.is_constant and (error := separation_error(observation, design)):
        solution.errors[0] = error
    return solution


def from_starts(task: Task, starts: Floats) -> Solution:
    """Follow the highest of the first searches' ends, until one is a sound maximum or diverges."""
    observation, design, size = task.observation.compact(), task.design, len(task.design.names)
    small = observation.subsample(max(_INTEGRATED_ROWS if observation.is_integrated else SUBSAMPLE, 50 * size))
    states = design.state(starts if task.hint is None else np.vstack([starts, task.hint]))
    values = (
        likelihood_for_search(small, design, states[:1]).value(states[:, None])[:, 0] if len(states) else np.empty(0)
    )
    usable = np.flatnonzero(np.isfinite(values))
    if not len(usable):
        return Solution.failed(size, outside_support(design))
    if observation.is_integrated and design.family.class_count == 1:
        usable = usable[np.argsort(-values[usable])[:_MOST_INTEGRATED_STARTS]]
    states, values = states[usable], values[usable]
    starts = design.params(states)
    # Travel is measured from the most central start, since the likeliest may itself be far on the way to infinity.
    centre = np.argmin([np.abs(design.travel(start, starts.T)).sum() for start in starts])
    origin, near = starts[centre], states[[centre]]
    each = likelihood_for_search(small, design, near).take(np.zeros(len(states), np.intp))
    ends = newton_in_stages(each, states, min(task.max_steps, MULTISTART_STEPS))
    ends.value = np.where(ends.outcome == Outcome.NO_START, values, ends.value)

    def is_spike(state: Floats) -> bool:
        return has_spike(observation, design, design.params(state))

    def is_lost(state: Floats) -> bool:
        return is_far(design, origin, design.params(state)) or is_spike(state)

    steps = steps_left(task.max_steps, MULTISTART_STEPS if small is observation else 0)
    notes: tuple[str, ...] = ()
    followed, passed_over, check = 0, None, COMPONENT_CHECKS.get(design.family.structure)
    for rank in np.argsort(-merit(ends), kind="stable"):
        start = ends.state[[rank]]
        if ends.outcome[rank] != Outcome.MAXIMUM:
            followed += 1
            if notes and (followed > _MOST_FOLLOWED or is_spike(start[0])):
                continue
        if check and (error := check(observation, design, design.params(start[0]))):
            passed_over = passed_over or error
            continue
        likelihood = likelihood_for_search(observation, design, near)
        if small is not observation:
            # A law without a doubly exponential tail gives every row some chance, which spares a pass over them all.
            can_vanish = design.family.law is None or np.isfinite(design.family.law.safe_range).any()
            if can_vanish and not np.isfinite(likelihood.value(start)[0]):
                start = _back_inside(likelihood, start, design.state(many_starts(observation, design, task.maximize)))
            if (
                warm := warm_start(likelihood, subsample_of(likelihood, task, near), start)
            ) is not None and design.family.unimodal:
                start = warm
        path = [states[rank]]
        result, is_regular = _follow(likelihood, start, path, steps, is_lost)
        end, outcome = result.state[0], result.outcome[0]
        if not is_regular and is_spike(end):
            notes = (UNBOUNDED_NOTE,)
            continue
        solution = Solution(design.params(result.state), result.value, path=design.params(np.array(path)))
        if outcome == Outcome.MAXIMUM:
            solution.notes[0] = (*notes, *[EDGE_NOTE] * (not is_regular), *[_PASSED_OVER] * bool(passed_over))
            solution.irregular = set() if is_regular else {0}
        elif outcome == Outcome.FLAT or (task.max_steps >= MAX_STEPS and is_far(design, origin, solution.params[0])):
            if notes and (ends.outcome == Outcome.MAXIMUM).any():
                continue
            solution.errors[0] = passed_over or diverges(observation, design, origin, solution.params[0])
        else:
            solution.errors[0] = unconfirmed(design.name)
        return solution
    reason = "it grows without limit as the density spikes on a single exact value, and has no other maximum."
    return Solution.failed(size, passed_over or undetermined(design, reason))


_PASSED_OVER = (
    "The likelihood is higher where a component collapses on a few units, which is no estimate. This is the highest "
    "other maximum that was found."
)


def _follow(
    likelihood: LogLikelihood, start: Floats, path: list[Floats], max_steps: int, is_lost: Callable[[Floats], bool]
) -> tuple[Result, bool]:
    """The end of a search, and whether it is a smooth maximum."""
    result = newton_in_stages(likelihood, start, max_steps, path)
    outcome = result.outcome[0]
    if outcome == Outcome.MAXIMUM and likelihood.is_smooth(result.state):
        if likelihood.family.class_count > 1 and is_ridge(likelihood, result.state):
            result.outcome[0] = Outcome.FLAT
        elif not likelihood.is_exact:
            # Next to a corner, the last step may not gain what it promised.
            result.value = likelihood.value(result.state)
        return result, True
    if outcome == Outcome.FLAT:
        result.outcome[0] = Outcome.MAXIMUM if _is_edge_maximum(likelihood, result.state) else outcome
        return result, False
    if max_steps < MAX_STEPS or (outcome != Outcome.MAXIMUM and is_lost(result.state[0])):
        return result, False
    rough = simplex(likelihood, result.state)
    result = newton_in_stages(likelihood, rough.state, MULTISTART_STEPS)
    if result.outcome[0] == Outcome.MAXIMUM and likelihood.is_smooth(result.state):
        path.append(result.state[0])
        return result, True
    if is_lost(rough.state[0]) or (result.outcome[0] == Outcome.FLAT and not _is_edge_maximum(likelihood, rough.state)):
        rough.outcome[0] = Outcome.FLAT
    path.append(rough.state[0])
    return rough, False


def _is_edge_maximum(likelihood: LogLikelihood, state: Floats) -> bool:
    """Whether a level likelihood is level only towards ends of the support that lie on rows, and so has a maximum."""
    if not (edges := likelihood.edges_reached(state)):
        return False
    value, _, hessian = likelihood.derivatives(state)
    if not np.isfinite(hessian).all():
        return True
    return bool(np.count_nonzero(np.linalg.eigvalsh(-hessian) < _LEVEL * (1 + abs(value[0]))) <= edges)


def _back_inside(likelihood: LogLikelihood, start: Floats, others: Floats) -> Floats:
    """A subsample's estimate may end the support short of rows that it left out: retreat towards a safe start."""
    values = likelihood.value(others[:, None])[:, 0]
    safe = others[np.where(np.isfinite(values), values, -np.inf).argmax()]
    points = start + np.geomspace(1e-4, 1, 9)[:, None] * (safe - start)
    return points[[np.isfinite(likelihood.value(points[:, None])[:, 0]).argmax()]]
