"""The default method: the confirmed maximum of each sample in a batch, or the reason why there is none.

Every model goes the same way. The compiled kernel goes first, if it takes the model (`compiled.py`), and whatever it
does not confirm is searched in NumPy, which explains every failure. There, samples in which theory rules out a maximum
are refused. The rest are solved together from one start each where that can be trusted (`local.py`), and else one at a
time. Last, a maximum that is degenerate is refused too.

No search asks which family it has. A family declares its `Structure`, and `_SEARCHES` gives the search for that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.distributions.base import Structure
from qemfit.likelihood.compiled import compiled
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize import competing, existence, multistart, threshold
from qemfit.optimize.compiled import search_batch, search_single
from qemfit.optimize.components import renumbered
from qemfit.optimize.concave import ConcaveSearch
from qemfit.optimize.linear import LinearSearch
from qemfit.optimize.local import LocalSearch
from qemfit.optimize.mixture import search as mixture
from qemfit.optimize.newton import MAX_STEPS
from qemfit.optimize.solution import Solution
from qemfit.optimize.task import Effort, Task


def _if_trusted(task: Task) -> type[LocalSearch] | None:
    """One start is enough where there is one maximum, or where a resample's lies near the hint and past no kink."""
    family = task.design.family
    is_near = task.effort is Effort.NEAR_HINT and not family.kinked_parameters
    return LocalSearch if is_near or (task.is_simple and family.unimodal) else None


class _Search(NamedTuple):
    """How to maximize a likelihood of one structure."""

    alone: Callable[[Task], Solution]
    """For one sample."""
    suits: Callable[[Task], bool] = lambda _: True
    """Whether the observation and the design leave that structure in place. If not, many starts are tried."""
    together: Callable[[Task], type[LocalSearch] | None] = _if_trusted
    """The search from one start for each sample, which goes first, if there is one that can be trusted."""


_SEARCHES = {
    Structure.GENERAL: _Search(multistart.search),
    Structure.LOCATION_SCALE: _Search(
        LinearSearch.solve,
        suits=lambda task: task.observation.is_plain,
        together=lambda task: ConcaveSearch if task.is_simple else _if_trusted(task),
    ),
    Structure.SHIFTED: _Search(
        threshold.search,
        suits=lambda task: task.is_simple,
        together=lambda task: None if task.is_simple else _if_trusted(task),
    ),
    Structure.SUM_OF_CLASSES: _Search(
        mixture.search,
        suits=lambda task: task.design.is_constant,
        together=lambda task: LocalSearch if task.effort is Effort.NEAR_HINT else None,
    ),
    Structure.PRODUCT_OF_MODES: _Search(competing.search),
}


def maximize(
    observation: Observation,
    design: Design,
    hint: Floats | None = None,
    max_steps: int = MAX_STEPS,
    effort: Effort = Effort.THOROUGH,
) -> Solution:
    """`hint` is coefficients to start from, shared by all samples. No run of Newton's method exceeds `max_steps`."""
    design.check()
    # The kernel has a limit of its own, so a user's tighter one is kept in NumPy.
    model = compiled(observation, design) if design.dimension and max_steps >= MAX_STEPS else None
    if model is not None and len(observation.sizes) == 1 and (single := search_single(model, hint)):
        return single
    task = Task(observation, design, hint, max_steps, effort, maximize)
    if model is None or len(observation) == 1:
        return _search(task)
    solution, settled = search_batch(model, hint)
    if len(pending := np.flatnonzero(~settled)):
        solution.put(pending, _search(task.samples(pending)))
    return solution


@quiet
def _search(task: Task) -> Solution:
    observation, design = task.observation, task.design
    if not design.dimension:
        params = design.hold(np.empty((len(observation), len(design.names))))
        return Solution(params, LogLikelihood(observation, design).value(design.state(params)))
    solution = Solution.blank(len(observation), len(design.names))
    solution.errors = dict(refused := existence.refusals(observation, design))
    pending = np.delete(np.arange(len(observation)), list(solution.errors))
    search = _SEARCHES[design.family.structure]
    if len(pending) and (together := search.together(task)):
        found, settled = together(task.samples(pending)).run()
        solution.put(pending, found)
        pending = pending[~settled]
    alone = search.alone if search.suits(task) else multistart.search
    for index in pending.tolist():
        solution.put(np.array([index]), alone(task.one(index)))
    existence.refuse_degenerate(observation, design, solution, keep_boundary=task.effort is Effort.NEAR_HINT)
    solution.errors |= refused
    design.hold(solution.params)
    return solution


def refit(observation: Observation, design: Design, estimate: Floats, counts: Floats) -> Solution:
    """The bootstrap's fits to a sample reweighted by each row of `counts`. Components keep the estimate's numbers."""
    solution = maximize(observation.resampled(counts), design, estimate, effort=Effort.NEAR_HINT)
    for index in np.delete(np.arange(len(counts)), list(solution.errors)) if len(design.family.components) > 1 else ():
        solution.params[index] = renumbered(design, solution.params[index][None], estimate)[0]
    return solution
