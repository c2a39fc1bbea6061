"""What the search knows of competing failure modes: each can be fitted alone, exactly or for a start."""

import numpy as np

from qemfit._types import Floats
from qemfit.errors import NoMaximumError, QemfitError
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.with_cause import NO_CAUSE, WithCause
from qemfit.optimize.diagnosis import separation_error
from qemfit.optimize.existence import FAR, of_mode
from qemfit.optimize.multistart import from_starts
from qemfit.optimize.solution import Solution
from qemfit.optimize.starts import first_guesses
from qemfit.optimize.task import Task
from qemfit.problem import Problem


def search(task: Task) -> Solution:
    """A single sample's confirmed maximum, or the mode that has none."""
    rows, design, labels = task.observation, task.design, task.design.family.causes
    assert isinstance(rows, WithCause)
    counts = np.bincount(rows.causes - NO_CAUSE, rows.weights, len(labels) + 1)[1:]
    for count, (label, own, _) in zip(counts, design.modes(), strict=True):
        if not count and own.dimension:
            reason = (
                "no failure is known to be of this mode, so nothing sets its life. Leave it out, or fix its values."
            )
            return Solution.failed(len(design.names), NoMaximumError(f"Mode {label!r} has no maximum: {reason}"))
    if rows.is_separable:
        return _one_by_one(task, rows)
    starts = _starts(task, rows, counts / max(counts.sum(), 1e-300))
    solution = from_starts(task, starts)
    if solution.errors and (error := _separated(task, rows)):
        solution.errors[0] = error
    elif isinstance(solution.errors.get(0), NoMaximumError) and np.isfinite(solution.params).all():
        solution.errors[0] = _culprit(task, starts[0], solution.params[0])
    return solution


def _separated(task: Task, rows: WithCause) -> QemfitError | None:
    """The error, if at some covariates a mode has no failure, even when it is given all those of unknown cause."""
    for cause, (label, own, _) in enumerate(task.design.modes()):
        if not own.is_constant and (error := separation_error(rows.alone(cause, 1.0, own.family.positive), own)):
            return of_mode(label, error)
    return None


def _one_by_one(task: Task, rows: WithCause) -> Solution:
    design = task.design
    solution = Solution(np.empty((1, len(design.names))), np.zeros(1), notes={0: ()})
    for cause, (label, own, place) in enumerate(design.modes()):
        hint = None if task.hint is None else task.hint[place]
        found = task.maximize(rows.alone(cause, 0.0, design.family.positive), own, hint, task.max_steps)
        if error := found.errors.get(0):
            return Solution.failed(len(design.names), of_mode(label, error))
        solution.params[0, place] = found.params[0]
        solution.loglik += found.loglik
        solution.notes[0] += tuple(f"Mode {label!r}: " + note for note in found.notes.get(0, ()))
        solution.irregular |= found.irregular
    return solution


def _starts(task: Task, rows: WithCause, shares: Floats) -> Floats:
    """Each mode fitted alone, with failures of unknown cause shared out, or else all given to one mode."""
    modes = [own for _, own, _ in task.design.modes()]
    has_unknown, starts = ((rows.causes == NO_CAUSE) & (rows.upper < np.inf)).any(), []
    for split in (shares, *np.eye(len(modes))[: len(modes) * has_unknown]):
        parts = []
        for cause, own in enumerate(modes):
            alone = rows.alone(cause, split[cause], own.family.positive)
            found = task.maximize(alone, own, None, task.max_steps)
            parts.append(
                first_guesses(alone.untruncated(), own)[0] if found.errors or found.irregular else found.params[0]
            )
        starts.append(np.concatenate(parts))
    # A mode that is well fitted alone may be too narrow for the others' intervals, so in one start each has them all.
    return np.array([*starts, np.concatenate([first_guesses(rows.widest().untruncated(), own)[0] for own in modes])])


def _culprit(task: Task, start: Floats, end: Floats) -> QemfitError:
    """Name the modes that diverged or, failing that, those along which the likelihood is level."""
    design, labels, state = task.design, task.design.family.causes, task.design.state(end[None])
    blame = np.abs(design.travel(start, end)) / FAR
    hessian = LogLikelihood(task.observation, design, state).derivatives(state)[2][0]
    level = np.abs(np.linalg.eigh(-hessian)[1][:, 0]) if np.isfinite(hessian).all() else np.zeros(design.dimension)
    # A step has the modes in the same order as the coefficients.
    blame[list(design.free)] += level
    places = [place for *_, place in design.modes()]
    scores = np.array([blame[place].max() for place in places])
    named = np.flatnonzero(scores >= min(scores.max(), 1.0))
    free = [each for each in design.parameters[places[named[0]]] if each.name not in design.fixed]
    hidden = ", or when truncation hides too much" * task.observation.is_truncated
    example = next((each for each in free if each.is_shape), (free or design.parameters)[-1]).name
    return NoMaximumError(
        f"{'Mode' if len(named) == 1 else 'Modes'} {' and '.join(repr(labels[cause]) for cause in named)}: the "
        "likelihood has no maximum. It keeps rising, or stays level, as the parameters diverge, as happens when a "
        f"mode's failures are too few or share one interval{hidden}. Fix a parameter that you know from elsewhere "
        + Problem("({fixed}), choose a simpler family, or merge modes.", fixed={example: ...})
    )
