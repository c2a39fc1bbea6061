"""A distribution with some parameters held, and the coordinates in which the rest move.

Three sets of numbers stand for one point. The coefficients, `params`, are what users see. The state is what a search
holds: the same, but with a location-scale family standardized, and any covariates' coefficients whitened. A step is a
change of the state, on the link scales.
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, Protocol, Self

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution, Params
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.terms import RowTerms
from qemfit.errors import refusal
from qemfit.likelihood.blocks import Block
from qemfit.likelihood.designs.predictor import DesignMatrix
from qemfit.likelihood.designs.straightening import Straightening
from qemfit.problem import Mention

_ALL_SUSCEPTIBLE = 1 - 1e-7

Columns = Any
"""What a design keeps of a block's covariates."""


class Design:
    """The constant design: every row of a sample has the same parameters. `Linear` adds covariates."""

    is_constant = True
    matrices: Mapping[int, DesignMatrix] = MappingProxyType({})
    """The columns of each parameter that has covariates, by its position."""

    def __init__(self, family: Distribution, fixed: Mapping[str, float] | None = None) -> None:
        self.family, self.fixed = family, dict(fixed or {})
        self.name, self.parameters, self.names = family.name, family.parameters, family.names

    @staticmethod
    def of(dist: Any, fixed: Mapping[str, float] | None = None) -> "Design":
        """From a user's arguments."""
        family = resolve(dist)
        return _unconstrained(family) if fixed is None else Design(family, checked_values(family, fixed, "fixed"))

    def holding(self, fixed: Mapping[str, float]) -> Self:
        """With these coefficients held, in place of those that are."""
        return type(self)(self.family, fixed)

    def component(self, index: int) -> tuple["Design", slice]:
        """One of the family's components alone, and where its coefficients are."""
        return Design(self.family.components[index], self.family.held_in(index, self.fixed)), self.family.places[index]

    def modes(self) -> list[tuple[str, "Design", slice]]:
        """The label of each of the family's `causes`, with its `component`."""
        return [(label, *self.component(index)) for index, label in enumerate(self.family.causes)]

    @cached_property
    def free(self) -> tuple[bool, ...]:
        """For each coefficient, whether it is estimated."""
        return tuple(name not in self.fixed for name in self.names)

    def hold(self, params: Floats) -> Floats:
        """Put the fixed values, exactly, in their places along the last axis."""
        for name, value in self.fixed.items():
            params[..., self.names.index(name)] = value
        return params

    def hold_weights(self, params: Floats) -> Floats:
        """As `hold`, with a mixture's free weights scaled to share what the fixed ones leave."""
        if self.is_constant:
            place = self.family.weight_places
            free = np.array(self.free[place], dtype=bool)
            before = 1 - params[..., place][..., ~free].sum(axis=-1, keepdims=True)
            after = 1 - self.hold(params)[..., place][..., ~free].sum(axis=-1, keepdims=True)
            params[..., place] *= np.where(free, after / before, 1)
        return self.hold(params)

    def check(self) -> None:
        """Refuse held values that are impossible together, and collinear columns."""
        self.family.check_values(self.fixed)

    def at_boundary(self, params: Floats) -> list[str]:
        """The estimated susceptible fractions that have run to 1."""
        names = [self.family.names[index] for index in self.family.cure_fractions if index not in self.matrices]
        return [name for name in names if name not in self.fixed and params[self.names.index(name)] > _ALL_SUSCEPTIBLE]

    def coefficients_of(self, name: str) -> tuple[str, ...]:
        """Those that set one of the family's parameters."""
        return (name,)

    @property
    def free_edges(self) -> list[str]:
        """The estimated coefficients that move an end of the support."""
        return [
            each
            for name in self.family.edge_parameters
            for each in self.coefficients_of(name)
            if each not in self.fixed
        ]

    @cached_property
    def working(self) -> Distribution:
        """The distribution whose parameters the state gives."""
        return self.family.standardized()

    @cached_property
    def slots(self) -> list[slice]:
        """Where each of its parameters is in the state."""
        return [slice(index, index + 1) for index in range(len(self.working.names))]

    @cached_property
    def standardized_fixed(self) -> dict[str, float]:
        """Those of its parameters that are held, with their values."""
        return self.family.standardized_values(self.fixed)

    @cached_property
    def moving(self) -> dict[int, slice]:
        """For each of its parameters that is estimated, by position, its part of a step."""
        indices = [index for index, name in enumerate(self.working.names) if name not in self.standardized_fixed]
        return {index: slice(place, place + 1) for place, index in enumerate(indices)}

    @cached_property
    def dimension(self) -> int:
        """The size of a step."""
        return len(self.names) - len(self.fixed)

    @cached_property
    def straightening(self) -> Straightening:
        """The change of coordinates that suits Newton's method."""
        return Straightening(self.working, self.moving, set(self.moving))

    def params(self, state: Floats) -> Floats:
        """Every coefficient, fixed ones too, along the last axis."""
        return _stacked(self.family.from_standardized(_each(state)), state)

    def state(self, params: Floats) -> Floats:
        """The inverse of `params`."""
        return _stacked(self.family.to_standardized(_each(params)), params)

    def typical(self, state: Floats) -> Params:
        """The working distribution's parameters for an average row."""
        return _each(state)

    def level_step(self, index: int) -> Floats:
        """The part of a step that adds 1 to that parameter's link in every row."""
        return np.ones(1)

    def move(self, state: Floats, step: Floats, lengths: list[Values]) -> Floats:
        """The state after a step, given the length of a step in each of the working distribution's parameters."""
        typical = self.typical(state)
        step = self.straightening.links(typical, step)
        changes = {index: step[..., place.start] * lengths[index] for index, place in self.moving.items()}
        return _stacked(self.working.stepped(typical, changes), step)

    def columns(self, positions: Ints | None) -> Columns:
        """What `of_rows` and `add` need to know of these rows."""
        return None

    def of_rows(self, state: Floats, block: Block, columns: Columns) -> Params:
        """The working distribution's parameters for each row of a block."""
        return [block.spread(each) for each in _each(state)]

    def row_parameters(self, params: Floats, positions: Ints | None) -> tuple[Values, ...]:
        """The family's own parameters for these rows, at a single set of coefficients."""
        return tuple(params)

    def at(self, params: Floats, columns: Mapping[int, Floats]) -> tuple[Values, ...]:
        """The family's parameters at other covariates: one row of columns for many coefficients, or many for one."""
        return tuple(_each(params))

    def add(self, gradient: Floats, hessian: Floats, terms: RowTerms, block: Block, columns: Columns) -> None:
        """The chain rule: add a block's terms to its samples' gradients and to their Hessians' upper triangles."""
        samples, moving = block.samples, self.moving
        for index, score in terms.score.items():
            gradient[samples, moving[index].start] += block.sums(score)
        for (first, second), term in terms.hessian.items():
            hessian[samples, moving[first].start, moving[second].start] += block.sums(term)

    def from_constant(self, point: Floats, effects: Floats | None = None) -> Floats:
        """The coefficients that come nearest to giving every row these parameters of the family."""
        return self.hold(np.array(point, dtype=float))

    def travel(self, start: Floats, end: Floats) -> Floats:
        """How far each coefficient has moved: in logs if it is bounded, else in the log of its number of units."""
        distances = []
        for parameter, unit, before, after in zip(self.parameters, self.units(start), start, end, strict=True):
            distance = parameter.to_free(after) - parameter.to_free(before)
            if parameter.unbounded:
                distance = 2 * np.arcsinh(
                    distance / (np.where(before == 0, 1, abs(before)) if parameter.calibrated else unit)
                )
            distances.append(np.nan_to_num(distance, posinf=700, neginf=-700))
        return np.array(distances)

    def units(self, params: Floats) -> list[Values]:
        """For each coefficient that may be 0 or less, the size of a change that matters."""
        return Distribution.step_lengths(self.family, params)

    def sizes(self, params: Floats) -> Floats:
        """What EM's stopping rule measures a change against.

        The paper uses the new value, which never works for a location at or below 0. We use its magnitude, and for a
        location at least its scale.
        """
        floors = [unit * (each.low < 0) for each, unit in zip(self.parameters, self.units(params), strict=True)]
        return np.maximum(np.abs(params), floors)


@lru_cache(maxsize=32)
def _unconstrained(family: Distribution) -> Design:
    """Kept, since what a design works out about itself would take longer than a small fit."""
    return Design(family)


def _each(values: Floats) -> list[Floats]:
    return [values[..., index] for index in range(values.shape[-1])]


def _stacked(columns: Params, like: Floats) -> Floats:
    stacked = np.empty((*like.shape[:-1], len(columns)))
    for index, column in enumerate(columns):
        stacked[..., index] = column
    return stacked


class Named(Protocol):
    """A distribution or a design."""

    name: str
    parameters: tuple[Parameter, ...]


def checked_values(owner: Named, values: Mapping[str, float] | None, option: str) -> dict[str, float]:
    """A user's parameter values, as floats within their ranges."""
    if values is None:
        return {}
    known, mention = {parameter.name: parameter for parameter in owner.parameters}, Mention(option)
    if not isinstance(values, Mapping):
        raise refusal("{} must map names to values, such as {}.", mention, {next(iter(known)): 1})
    checked = {}
    for name, given in values.items():
        if name not in known:
            raise refusal("In {}, {} has no parameter {!r}. Use {}.", mention, owner.name, name, ", ".join(known))
        try:
            checked[name] = float(given)
        except (TypeError, ValueError):
            checked[name] = np.nan
        low, high = known[name].low, known[name].high
        if not low < checked[name] < high:
            raise refusal("In {}, {} is {!r}. Give a number between {:g} and {:g}.", mention, name, given, low, high)
    return checked
