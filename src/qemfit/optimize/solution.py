"""What a search for the maximum returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import ConvergenceError, QemfitError
from qemfit.problem import Problem


@dataclass
class Solution:
    """A row for each sample. Where there is an error, the row holds the last point reached, if any."""

    params: Floats
    loglik: Floats
    errors: dict[int, QemfitError] = field(default_factory=dict)
    notes: dict[int, tuple[str, ...]] = field(default_factory=dict)
    irregular: set[int] = field(default_factory=set)
    """Samples whose maximum is on an edge or a corner, where the curvature gives no standard errors."""
    path: Floats | None = None
    """The parameters at each step, the start first, of a single sample."""
    retrace: Callable[[], Floats] | None = None
    """In place of `path`, what makes it: on a small sample that takes longer than the fit."""

    @classmethod
    def blank(cls, samples: int, parameters: int) -> "Solution":
        """With nothing found yet."""
        return cls(np.full((samples, parameters), np.nan), np.full(samples, np.nan))

    @classmethod
    def failed(cls, parameters: int, error: QemfitError) -> "Solution":
        """For a single sample with no estimate."""
        solution = cls.blank(1, parameters)
        solution.errors[0] = error
        return solution

    def put(self, which: Ints, part: "Solution") -> None:
        """Take over the solution of these samples."""
        self.params[which], self.loglik[which] = part.params, part.loglik
        self.errors.update({int(which[index]): error for index, error in part.errors.items()})
        self.notes.update({int(which[index]): notes for index, notes in part.notes.items()})
        self.irregular.update(int(which[index]) for index in part.irregular)
        if len(self.loglik) == 1:
            self.path = part.retrace() if part.retrace else part.path


def unconfirmed(name: str) -> ConvergenceError:
    """For a search that neither found a maximum nor showed that there is none."""
    template = (
        "The search for the {} maximum stopped at a point that it could not confirm as one. Raise {max_iter} if you "
        "set it, give a start ({start}), or fix a parameter. If the values differ only past their tenth digit, "
        "subtract a common origin first."
    )
    return ConvergenceError(Problem(template, name))
