"""What Newton's method climbs: a batch of log-likelihoods, each seen in a chart around the current point."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from qemfit._types import Floats, Ints

Derivatives = tuple[Floats, Floats, Floats]
"""Values (problems,), gradients (problems, dimension) and Hessians (problems, dimension, dimension)."""


@dataclass(frozen=True)
class Tolerance:
    """How precisely an objective can be known, and so when a point counts as its maximum."""

    gain: float = 1e-9
    """The Newton decrement, per unit of 1 + |value|, at a maximum."""
    step: float = 2e-5
    """The last Newton step, which leaves an error of its square. On an asymptote only the decrement vanishes."""
    curvature: float = 0.0
    """The least curvature, per unit of 1 + |value|, that is not rounding error."""
    noise: float = 1e-13
    """The rounding error of a value, per unit of 1 + |value|."""


LARGE_SAMPLE = Tolerance(gain=1e-8, step=1e-4)
"""Where a pass is dear: an error of 1e-8 is still far below a standard error."""


class Objective(ABC):
    """States are arrays (problems, state size). A step of 1 in the chart is a large but not absurd move."""

    dimension: int
    """The number of free parameters."""
    tolerance = Tolerance()

    @abstractmethod
    def derivatives(self, state: Floats) -> Derivatives:
        """The log-likelihood, with its derivatives in the step of `move`, at a step of 0."""

    @abstractmethod
    def move(self, state: Floats, step: Floats) -> Floats:
        """The state after a step, or NaN if there is none. Steps may have further leading axes."""

    def value(self, state: Floats) -> Floats:
        """The log-likelihood alone."""
        return self.derivatives(state)[0]

    def take(self, which: Ints) -> "Objective":
        """The chosen problems, which may repeat. Needed only for batches and for several starts."""
        raise NotImplementedError

    def stages(self) -> Sequence["Objective"]:
        """For a likelihood with kinks, smooth ones that approach it, to be climbed in turn."""
        return (self,)

    def params(self, state: Floats) -> Floats:
        """Every parameter, fixed ones too, as users know them, along the last axis."""
        return state

    def state(self, params: Floats) -> Floats:
        """The inverse of `params`."""
        return params

    def information(self, state: Floats) -> Floats:
        """The information matrices in the chart."""
        return -self.derivatives(state)[2]
