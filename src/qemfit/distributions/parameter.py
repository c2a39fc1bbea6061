"""A parameter's range, and its link scale, on which it can move freely."""

from dataclasses import dataclass
from math import inf

import numpy as np

from qemfit._numeric import expit
from qemfit._types import Floats, Values


@dataclass(frozen=True)
class Parameter:
    """A named number in the open range (low, high)."""

    name: str
    low: float = -inf
    high: float = inf
    unit: str | None = None
    """For a location, the parameter that sets the size of its steps, so that no step depends on the data's unit."""
    calibrated: bool = False
    """For an unbounded parameter of unknown magnitude: take the size of its steps from the likelihood."""
    is_shape: bool = False
    """Whether it sets a life's spread in any unit, so that a user may know it from elsewhere."""

    @property
    def unbounded(self) -> bool:
        """Whether the range is the whole real line."""
        return self.low == -inf and self.high == inf

    def to_free(self, value: Values) -> Floats:
        """Onto the whole real line: by a log where one end is finite, a logit where both are."""
        if self.low > -inf:
            return np.log(value - self.low) - (np.log(self.high - value) if self.high < inf else 0)
        return -np.log(self.high - value) if self.high < inf else np.asarray(value, dtype=float)

    def from_free(self, free: Values) -> Floats:
        """The inverse of `to_free`."""
        if self.low > -inf:
            return self.low + ((self.high - self.low) * expit(free) if self.high < inf else np.exp(free))
        return self.high - np.exp(-free) if self.high < inf else np.asarray(free, dtype=float)

    @property
    def link(self) -> str:
        """The name of `to_free`; empty for the identity."""
        return "" if self.unbounded else "logit" if self.high - self.low < inf else "log"

    def stepped(self, value: Values, change: Values) -> Floats:
        """After a change on the link scale; NaN where rounding takes that to an end of the range."""
        if self.unbounded:
            new = value + change
        elif (self.low, self.high) == (0, inf):
            new = value * np.exp(change)  # a round trip through the log would cost digits at extreme units
        else:
            new = self.from_free(self.to_free(value) + change)
        return np.where((new > self.low) & (new < self.high), new, np.nan)

    def slope(self, value: Values) -> Values:
        """The derivative of `from_free`, at a value of the parameter."""
        if self.unbounded:
            return np.ones_like(value)
        return 1 / (1 / (value - self.low) + 1 / (self.high - value))


SHAPE = Parameter("shape", 0, is_shape=True)
SCALE = Parameter("scale", 0)
LOC = Parameter("loc", unit="scale")
