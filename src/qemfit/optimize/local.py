"""The search from one start for each sample: a start, a subsample, Newton's method, rivals and a verdict.

`LocalSearch` serves any likelihood that has one maximum unless truncated. Its subclasses know more of theirs.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.likelihood.edges import likelihood_for_search
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.objective import Tolerance
from qemfit.optimize.degeneracy import COMPONENT_CHECKS
from qemfit.optimize.existence import diverges, is_far
from qemfit.optimize.newton import Outcome, Result, best_of, merit, newton, newton_in_stages
from qemfit.optimize.solution import Solution
from qemfit.optimize.starts import SUBSAMPLE, all_round, first_guesses
from qemfit.optimize.task import Effort, Task

ROUGHLY = Tolerance(decrement=1e-3, step=0.05, curvature=1e-8)
"""For a subsample, whose own error is larger still."""
MULTISTART_STEPS = 50
"""The most steps from each of many starts, before the best are followed."""
_MULTISTART_ROWS, _MOST_ROWS_AT_ONCE = 200, 20_000
# A rival that has come this near to a confirmed maximum, in `travel`, is on its way to the same one.
_SAME_MAXIMUM = 0.2


def subsample_of(likelihood: LogLikelihood, task: Task, near: Floats | None) -> LogLikelihood:
    """A large single sample's stand-in; any other's own likelihood.

    Its maximum leaves about two passes over the whole, and costs less than a third.
    """
    rows, is_cheap = task.observation, likelihood.is_exact and not task.observation.is_integrated
    if len(rows) > 1 or rows.row_count <= max((5 if is_cheap else 2) * SUBSAMPLE, 200 * likelihood.dimension):
        return likelihood
    size = max(SUBSAMPLE, 100 * likelihood.dimension, rows.row_count // (20 if is_cheap else 12))
    if is_cheap and rows.is_truncated and task.design.is_constant:
        size = SUBSAMPLE  # it is searched from many starts as well
    return likelihood_for_search(rows.subsample(size), task.design, near)


def warm_start(likelihood: LogLikelihood, rough: LogLikelihood, start: Floats) -> Floats | None:
    """The subsample's maximum, if it has one. `likelihood` is then readied for the dear passes that are left."""
    if rough is likelihood:
        return None
    found = newton(rough.stages()[0].but(tolerance=ROUGHLY), start, MULTISTART_STEPS)
    if found.outcome[0] != Outcome.MAXIMUM:
        return None
    likelihood.differences = rough.differences
    # The last step leaves an error of its square, which is still far below a standard error.
    decrement, step = (1e-6, 5e-4) if likelihood.rows.is_integrated else (1e-8, 1e-4)
    likelihood.tolerance = replace(likelihood.tolerance, decrement=decrement, step=step)
    return found.state


class LocalSearch:
    """`origin` is each sample's own start, from which divergence is measured."""

    least_lead = 1e-7
    """What a rival must gain to be more than the same maximum, found with other rounding errors."""

    def __init__(self, task: Task) -> None:
        self.task, self.design, self.observation = task, task.design, task.observation
        near = self.plausible_state()
        self.likelihood = likelihood_for_search(self.observation, self.design, near)
        self.rough = subsample_of(self.likelihood, task, near)
        self.origin = self.start(self.rough) if near is None else near

    def plausible_state(self) -> Floats | None:
        """The start, unless `start` can find a better one from the likelihood's own rows."""
        if self.task.hint is not None:
            return self.design.state(np.tile(self.task.hint, (len(self.observation), 1)))
        return self.design.state(first_guesses(self.observation, self.design))

    def start(self, likelihood: LogLikelihood) -> Floats:
        """A state for each sample."""
        return self.origin

    def run(self) -> tuple[Solution, Flags]:
        """The solution, and for which samples it is settled. The rest need many starts."""
        start, likelihood, design = self.origin, self.likelihood, self.design
        if self.task.hint is not None:
            hinted = design.state(np.tile(self.task.hint, (len(start), 1)))
            if not np.array_equal(hinted, start):
                # A poor hint must not cost the answer.
                start = np.where((self.rough.value(hinted) >= self.rough.value(start))[:, None], hinted, start)
        path: list[Floats] = []
        result = None
        if (warm := warm_start(likelihood, self.rough, start)) is not None:
            result = self.solved(likelihood, self.within_range(warm), min(self.task.max_steps, MULTISTART_STEPS), path)
        if result is None or result.outcome[0] != Outcome.MAXIMUM:
            # A subsample may have missed a rare level or an outlier.
            start = start if self.rough is likelihood else self.start(likelihood)
            result = self.solved(likelihood, start, self.task.max_steps, path := [])
        for rival in self.rivals(result):
            higher = merit(rival) > merit(result) + self.least_lead
            result[higher] = rival[np.flatnonzero(higher)]
        self.finish(result)
        solution = Solution(design.params(result.state), result.value)
        if len(start) == 1:
            solution.path = design.params(
                np.array(path if (path[-1] == result.state).all() else [*path, result.state[0]])
            )
        return solution, self.verdict(result, solution)

    def within_range(self, state: Floats) -> Floats:
        """A subsample's maximum, made safe for the rows that it left out."""
        return state

    def solved(
        self, likelihood: LogLikelihood, start: Floats, max_steps: int, path: list[Floats] | None = None
    ) -> Result:
        """Newton's method. `path` gathers the states of a single sample."""
        if path is not None and len(start) == 1:
            path.append(start[0])
        return newton_in_stages(likelihood, start, max_steps, path or None)

    def rivals(self, result: Result) -> Iterator[Result]:
        """Truncation can add a higher maximum, or a rise without end: where searches from all round end."""
        observation, design, task = self.observation, self.design, self.task
        is_single_peaked = task.is_simple and design.family.unimodal
        if task.effort is Effort.QUICK or not (observation.is_truncated and is_single_peaked):
            return
        states, count = np.empty_like(self.origin), len(observation)
        for part in np.array_split(np.arange(count), min(count, 1 + observation.row_count // _MOST_ROWS_AT_ONCE)):
            samples, origin = observation.samples(part), self.origin[part]
            rough = likelihood_for_search(
                samples.subsample(_MULTISTART_ROWS) if len(part) == 1 else samples, design, origin
            )
            states[part] = best_of(
                rough.but(tolerance=ROUGHLY), all_round(rough, origin), min(task.max_steps, MULTISTART_STEPS)
            ).state
        is_apart = (
            np.abs(design.travel(design.params(result.state).T, design.params(states).T)).max(axis=0) > _SAME_MAXIMUM
        )
        states[~is_apart & (result.outcome == Outcome.MAXIMUM)] = np.nan
        yield newton(likelihood_for_search(observation, design, self.origin), states, task.max_steps)

    def finish(self, result: Result) -> None:
        """Any last work on the best result, in place."""

    def verdict(self, result: Result, solution: Solution) -> Flags:
        """Record why a sample has no maximum, where that is clear, and say which samples are settled."""
        design, settled = self.design, result.outcome == Outcome.MAXIMUM
        if self.task.hint is None:
            for index in np.flatnonzero((result.outcome != Outcome.NO_START) & ~settled).tolist():
                start, end = design.params(self.origin[index]), solution.params[index]
                if result.outcome[index] == Outcome.FLAT or is_far(design, start, end):
                    solution.errors[index], settled[index] = (
                        diverges(self.observation.one(index), design, start, end),
                        True,
                    )
        elif check := COMPONENT_CHECKS.get(design.family.structure):
            for index, params in enumerate(solution.params):
                if error := check(self.observation.one(index), design, params):
                    solution.errors[index], settled[index] = error, True
                settled[index] |= bool(design.at_boundary(params))
        return settled
