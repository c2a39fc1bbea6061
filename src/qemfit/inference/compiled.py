"""Profile bounds on the compiled kernel, for the quantities that it can hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qemfit import kernel
from qemfit._types import Floats, Values
from qemfit.inference.quantity import Quantity
from qemfit.likelihood.compiled import Compiled, compiled
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Observation


class Counterpart(NamedTuple):
    """What the kernel holds or bounds in place of a quantity, which is a monotone function of it."""

    quantity: kernel.Quantity
    direction: int
    """1 if the two rise together, and else -1."""
    shift: Floats | None
    """A change of the kernel's coefficients that raises the location in question by 1; None for sigma."""
    is_standardized: bool = False

    def moved(self, parameters: Floats, estimate: Values, value: Values) -> Floats:
        """Parameters (..., size) at which it has this value, from those at which it has its estimate."""
        change = np.asarray(value - estimate)[..., None]
        moved = parameters + np.zeros(change.shape)
        if self.shift is None:
            moved[..., -1] = value
        else:
            moved[..., :-1] += self.shift * (-change * moved[..., -1:] if self.is_standardized else change)
        return moved


def counterpart(model: Compiled, quantity: Quantity) -> Counterpart | None:
    """None for a quantity that the kernel cannot hold."""
    design, population, traits, form = model.design, quantity.population, quantity.traits, quantity.traits.whole_form
    family, law = design.family, design.family.law
    assert law is not None
    if form == "parameter":
        index = int(traits.point)
        if design.names[index] not in design.coefficients_of(family.location_parameters[0]):
            return Counterpart(kernel.Quantity.sigma(), family.concave_pairs[0][2], None)
        x, offset = model.location({0: np.eye(len(design.names) - 1)[index]} if design.matrices else {})
    elif form and population is not None:
        x, offset = model.location(population.columns)
    else:
        return None
    # Bounds are read back by moving the location, so it must be free to move.
    if not x.any() or (design.is_constant and "location" in design.standardized_fixed):
        return None
    shift = x / (x @ x)
    if form == "share":
        y = (np.log(traits.point) if family.positive else traits.point) - offset
        return Counterpart(kernel.Quantity.standardized(y=y, x=x), traits.direction, shift, True)
    if form == "mean":
        return Counterpart(kernel.Quantity.mean(x=x), 1, shift)
    z = float(law.quantile(np.log(traits.point), np.log1p(-traits.point))) if form == "quantile" else 0.0
    return Counterpart(kernel.Quantity.linear(z=z, x=x), 1, shift)


def compiled_bounds(
    observation: Observation, design: Design, params: Floats, quantities: Sequence[Quantity], cutoffs: Values
) -> Floats:
    """Profile bounds (samples, quantities, cutoffs) on the quantities' link scales, around the maxima `params`.

    A negative cutoff asks for a lower bound; `cutoffs` may also differ by quantity, or by sample and quantity. A bound
    is NaN if the kernel does not take the model or the quantity, or found none: then ask `profile_bound`.
    """
    cutoffs = np.broadcast_to(cutoffs, (len(params), len(quantities), np.shape(cutoffs)[-1]))
    bounds = np.full(cutoffs.shape, np.nan)
    if (model := compiled(observation, design)) is None:
        return bounds
    known = {
        place: found
        for place, quantity in enumerate(quantities)
        if not quantity.traits.is_certain and (found := counterpart(model, quantity))
    }
    if not known:
        return bounds
    # A cutoff of 0 gives the estimate.
    asked = np.zeros((len(params), len(known), 1 + cutoffs.shape[2]))
    asked[..., 1:] = cutoffs[:, list(known)] * np.array([[each.direction] for each in known.values()])
    start = model.parameters(params)
    values = kernel.profile_bounds(model.problem, [each.quantity for each in known.values()], asked, model.held, start)
    for column, (place, each) in enumerate(known.items()):
        moved = each.moved(start[:, None], values[:, column, :1], values[:, column, 1:])
        on_link = quantities[place](model.params(moved))
        bounds[:, place] = np.where(np.isfinite(on_link) & np.isfinite(values[:, column, 1:]), on_link, np.nan)
    return bounds
