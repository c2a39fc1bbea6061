"""What is bounded: a function of a model's coefficients, with the traits that a method of bounds may rely on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution
from qemfit.distributions.parameter import Parameter
from qemfit.inference.distribution_at import DistributionAt
from qemfit.likelihood.designs.base import Design


@dataclass(frozen=True)
class Traits:
    """What is known of a quantity. With nothing known every method still serves, though perhaps more slowly."""

    form: Literal["parameter", "quantile", "mean", "share", ""] = ""
    point: float = np.nan
    """A parameter's position, a quantile's level, or the value that a share lies below or above."""
    direction: int = 1
    """1 for the share below, and -1 for that above."""
    age: float | None = None
    """If given, it is of the units that have lasted so long, and values are counted from there."""
    trend: int = 0
    """1 if it always rises as every life is made longer, and -1 if it always falls."""
    is_linear: bool = False
    """Whether its link is linear in the coefficients of the location."""
    is_certain: bool = False

    @property
    def whole_form(self) -> str:
        """Its form, if it is of all the units. The kernel and the calibration can hold those exactly."""
        return self.form if self.age is None else ""


@dataclass(frozen=True, eq=False)
class Quantity:
    """`function` takes the coefficients (..., coefficients), and gives it on the link scale of its range, `scale`."""

    function: Callable[[Floats], Floats]
    scale: Parameter
    traits: Traits
    population: "Population | None" = None

    def __call__(self, params: Floats) -> Floats:
        return self.function(params)


def parameter(design: Design, index: int) -> Quantity:
    """One of the coefficients."""
    own, traits = design.parameters[index], Traits("parameter", index, is_certain=not design.free[index])
    return Quantity(partial(_on_link, own, index), own, traits)


def _on_link(own: Parameter, index: int, params: Floats) -> Floats:
    return own.to_free(params[..., index])


@dataclass(frozen=True, eq=False)
class Population:
    """The units at one set of covariate values and, if `cause` is given, as if that mode were their only one."""

    design: Design
    columns: Mapping[int, Floats]
    """The design's row for each parameter that has covariates, by that parameter's position."""
    cause: int | None = None

    @cached_property
    def family(self) -> Distribution:
        """That of their values."""
        return self.design.family if self.cause is None else self.design.family.components[self.cause]

    def parameters(self, params: Floats) -> tuple[Values, ...]:
        """The family's, given the design's coefficients (..., coefficients)."""
        every = self.design.at(params, self.columns)
        return every if self.cause is None else every[self.design.family.places[self.cause]]

    def at(self, params: Floats) -> DistributionAt:
        """Their distribution under those coefficients."""
        return DistributionAt(self.family, self.parameters(params))

    def quantity(self, function: Callable[[DistributionAt], Floats], scale: Parameter, traits: Traits) -> Quantity:
        """From a function of their distribution."""
        return Quantity(lambda params: function(self.at(params)), scale, traits, self)
