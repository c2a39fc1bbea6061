"""From a search's findings to a `Run`, with the same safeguards for every method and model."""

import sys
import traceback
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Self, TypeVar

import numpy as np

from qemfit._types import Floats
from qemfit.em.driver import Stop
from qemfit.em.options import DEFAULT_MAX_ITER, FitOptions
from qemfit.errors import ConvergenceError, QemfitWarning
from qemfit.likelihood.designs.base import Design
from qemfit.optimize.solution import Solution

Result = TypeVar("Result")

# About a seventh of a standard error.
_NEAR_IN_LOGLIK = 0.01
# On a flat likelihood a small loss can hide a large error in a parameter.
_NEAR_IN_SIZE = 0.05


@dataclass(eq=False)
class Run:
    """How an estimate was reached."""

    steps: Floats
    """The parameters at each step: the start first, the estimate last. With `retrace`, only the estimate."""
    loglik: float
    method: str = "auto"
    converged: bool = True
    notes: tuple[str, ...] = ()
    regular: bool = True
    """False for a maximum on an edge or a corner."""
    maximum: Floats | None = None
    """The true maximum, where the estimate only approaches it."""
    options: Mapping[str, Any] = field(default_factory=dict)
    retrace: Callable[[], Floats] | None = None
    """What makes the path, if that has been put off."""

    @property
    def path(self) -> Floats:
        """The parameters at every step."""
        return self.steps if self.retrace is None else np.concatenate([self.retrace()[:-1], self.steps])

    def to_record(self) -> dict[str, Any]:
        """As plain values."""
        return {"path": self.path} | {key: each for key, each in vars(self).items() if key not in ("steps", "retrace")}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`."""
        maximum = None if record["maximum"] is None else np.array(record["maximum"], dtype=float)
        return cls(
            np.array(record["path"], dtype=float, ndmin=2),
            -np.inf if record["loglik"] is None else float(record["loglik"]),
            str(record["method"]),
            bool(record["converged"]),
            tuple(map(str, record["notes"])),
            bool(record["regular"]),
            maximum,
            dict(record["options"]),
        )


def confirmed(solution: Solution, index: int, make: Callable[[Run], Any]) -> Run:
    """One sample's run, or its error, raised. `make` gives the result that a `ConvergenceError` carries."""
    error = solution.errors.get(index)
    if error is not None and not (isinstance(error, ConvergenceError) and np.isfinite(solution.params[index]).all()):
        raise error
    if (path := solution.path) is None:
        path = solution.params[index : index + 1]
    else:
        path[-1] = solution.params[index]
    notes, regular = solution.notes.get(index, ()), index not in solution.irregular
    run = Run(path, solution.loglik.item(index), "auto", error is None, notes, regular, None, {}, solution.retrace)
    if error is not None:
        raise ConvergenceError(error.problem, make(run))
    return run


def judged(
    path: Floats,
    stop: Stop,
    loglik: float,
    best: Run,
    design: Design,
    options: FitOptions,
    make: Callable[[Run], Result],
) -> Result:
    """The result of EM, MCEM or QEM, held against the true maximum, `best`."""
    loglik, sizes, edges = -np.inf if np.isnan(loglik) else loglik, design.sizes(best.path[-1]), design.free_edges
    method, steps, maximum = options.method, len(path) - 1, best.path[-1]
    gap, apart = max(best.loglik - loglik, 0.0), float((np.abs(path[-1] - maximum) / sizes).max())
    is_near = gap <= _NEAR_IN_LOGLIK + 1e-12 * abs(best.loglik) and apart <= _NEAR_IN_SIZE
    # After a set number of steps, draws are judged by where they are, since they never quite settle.
    converged = is_near and (stop is Stop.SETTLED or (stop is Stop.COUNTED and method == "mcem"))
    distance = f"{gap:.3g} below the maximum log-likelihood, with a parameter {100 * apart:.3g}% off"
    finer = {"qem": ", more nodes or the tanh-sinh rule", "mcem": " and more nodes"}.get(method, "")
    if stop is Stop.LIMIT:
        limit = options.max_iter or DEFAULT_MAX_ITER
        problem = f"{method} did not settle within max_iter = {limit:,} steps, and is {distance}. Raise max_iter or tol"
    elif stop is Stop.BROKE_DOWN:
        problem = f"{method} broke down at step {steps + 1}, which gave no usable estimate. Give a nearer start{finer}"
    elif stop is Stop.COUNTED or options.iterations is not None:
        problem = f"{steps} steps of {method} were not enough: it is {distance}. Take more steps{finer}"
    else:
        problem = f"{method} stopped far from the maximum: it is {distance}. Use a smaller tol{finer}"
    problem += ", or use method auto."
    settings = {"tol": options.tol, **options.settings}
    held = f"EM cannot move an end of the support, so {' and '.join(edges)} came from the direct search."
    notes = (*best.notes, *[held] * bool(edges), *[problem] * (not converged))
    result = make(Run(path, loglik, method, converged, notes, best.regular, maximum, settings))
    if stop in (Stop.LIMIT, Stop.BROKE_DOWN):
        raise ConvergenceError(problem, result)
    if not converged and options.iterations is None:
        warnings.warn(problem, QemfitWarning, stacklevel=_depth_of_caller())
    return result


def _depth_of_caller() -> int:
    """The stack level of the user's own call."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return 1 + sum(
        1 for _ in takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith("qemfit."), frames)
    )
