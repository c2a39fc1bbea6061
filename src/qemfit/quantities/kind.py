"""The record of one kind of quantity, from which every front end offers, bounds, names and shows it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from string import Formatter
from typing import Any, Literal

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution
from qemfit.distributions.parameter import Parameter
from qemfit.inference.bounds import POSITIVE, PROBABILITY, REAL, Bounds
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.quantity import Traits


@dataclass(frozen=True)
class Range:
    """The values that a quantity or an argument may take."""

    unit: Literal["data", "share", "label", ""]
    """Whether it is in the data's unit, is a fraction, is text, or is none of those."""
    scale: Parameter | None = None
    """None for a value of the distribution, which is positive if the family is."""

    def scale_in(self, family: Distribution) -> Parameter:
        """Under this family."""
        return self.scale or (POSITIVE if family.positive else REAL)


@dataclass(frozen=True)
class Capped(Parameter):
    """A range whose link ignores its cap, since the distance from there may have no digits left."""

    cap: float = inf

    def from_free(self, free: Values) -> Floats:
        return np.minimum(super().from_free(free), self.cap)


VALUE = Range("data")
LENGTH = Range("data", POSITIVE)
SHARE = Range("share", PROBABILITY)
AMOUNT = Range("", POSITIVE)
LABEL = Range("label")


@dataclass(frozen=True)
class Argument:
    """`noun` opens an error, as in "The age"."""

    noun: str
    range: Range = VALUE
    may_be_infinite: bool = False


AGE, X, P = Argument("The age"), Argument("The value"), Argument("The quantile", SHARE)


@dataclass(frozen=True, eq=False)
class QuantityKind:
    """Each callable takes the arguments by name, after whatever is given here. Kinds that differ in their arguments
    may share a name.
    """

    name: str
    arguments: Mapping[str, Argument]
    range: Range
    function: Callable[..., Floats]
    """From a `DistributionAt`, whose parameters may be arrays."""
    label: str
    """A noun phrase, with each argument's name in braces."""
    traits: Callable[..., Traits] = lambda **_: Traits()
    is_on_link: bool = False
    """Whether the function gives the log of a positive quantity, or the log odds of a share, to keep its digits."""
    fault: Callable[..., str | None] = lambda dist, **_: None
    """From the fitted `DistributionAt`: why the question has no answer, and the remedy."""
    of_curve: Callable[..., Bounds] | None = None
    """From a `Turnbull` and a `Request`, for a quantity that can be bounded with no family assumed."""
    column: Callable[..., str] | None = None
    """Its name in a table of groups, if that is not its own name and its arguments."""
    cap: Callable[..., float] | None = None
    """The most that it can be, where an argument sets that."""
    is_of_the_end: bool = False
    """Whether it is about all that will ever happen, however late."""

    @property
    def phrase(self) -> list[tuple[str, str | None]]:
        """Its label in pieces: some words, and then the argument that follows them, if any."""
        return [(words, name) for words, name, *_ in Formatter().parse(self.label)]

    @property
    def usage(self) -> str:
        """Such as "remaining-life(age=, p=)"."""
        return f"{self.name}({', '.join(f'{name}=' for name in self.arguments)})".removesuffix("()")


def has_no_survivors(dist: DistributionAt, age: float, **_: Any) -> str | None:
    """The `fault` of a quantity of the units that have reached an age."""
    return None if dist.tails(age)[1] > -inf else "By this fit no unit lasts so long. Give an earlier age."
