"""Whether each part of a fitted cure model or mixture is a real one."""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Floats
from qemfit.distributions.base import Distribution, Structure
from qemfit.errors import QemfitError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation
from qemfit.likelihood.observations.with_cause import WithCause
from qemfit.optimize.existence import no_maximum, of_mode
from qemfit.optimize.newton import newton_in_stages

# Fewer units than this can lie close together by chance.
_FEW = 10.0
# Spreads, as multiples of the widest component's and of the data's range.
_NARROW, _BOUNDLESS = 0.1, 1e4
# In units.
_NEXT_TO_NOTHING = 0.01
# The curvatures at which a standard error, in steps, is 10 and 1000.
_FAINT, _NIL = 1e-2, 1e-6


@dataclass(frozen=True)
class Degeneracy:
    """What is wrong with a part."""

    what: str
    """As the rest of a sentence that begins with the part."""
    is_chance: bool
    """Whether it rests on a few units or one exact value, so that its likelihood, however high, means nothing."""
    escapes: bool = False


class Inspector:
    """Looks for degenerate parts in fits to a single sample."""

    def __init__(self, observation: Observation, design: Design) -> None:
        rows = observation.rough(design.family.positive)
        self.rows, self.design, self.family = rows, design, design.family
        ends = rows.ends()
        self.cuts = np.concatenate([[-np.inf], ends[ends > 0] if self.family.positive else ends, [np.inf]])
        # Fractional counts may be shares of a total, and then the lightest row is the least that one unit can be.
        self.weights = rows.weights / min(rows.weights[rows.weights > 0].min(), 1.0)

    def degeneracy(self, params: Floats, evidence: float = np.inf) -> Degeneracy | None:
        """The first part that has vanished, collapsed or left the data.

        `evidence` is the gain in log-likelihood over one component fewer, as a multiple of what BIC asks. Any sample
        has values that lie close by chance, so a part far narrower than the rest must earn its place.
        """
        family, rows = self.family, self.rows
        members = np.nan_to_num(family.membership(rows.lower, rows.upper, *params)).T * self.weights
        marks, has_rivals = family.quartiles(params), len(family.components) > 1
        spreads = marks[:, 2] - marks[:, 0]
        ends = self.cuts[1:-1]
        if (
            has_rivals
            and len(ends) > 1
            and spreads.max() > _BOUNDLESS * np.ptp(np.log(ends) if family.positive else ends)
        ):
            return Degeneracy("spreads out without limit", bool(members[spreads.argmax()].sum() < _FEW))
        for index, (part, own) in enumerate(family.each(params)):
            free, units = sum(self.design.free[family.places[index]]), members[index].sum()
            if has_rivals and units < _NEXT_TO_NOTHING:
                return Degeneracy("loses all its weight", True)
            if free and (found := self._confined(part, own, min(free, 2), units, bool(has_rivals and units < _FEW))):
                return found
            if not (free and has_rivals):
                continue
            is_chance = units < free + 0.5
            if free > 1 and spreads[index] < _NARROW * spreads.max():
                # A row that takes in the whole part says nothing of its spread.
                telling = members[index] @ ~(part.log_between(rows.lower, rows.upper, *own) > np.log(0.9))
                is_chance |= telling < free + 1.5 or evidence < (2 if telling < _FEW else 1)
            if is_chance:
                median = np.exp(marks[index, 1]) if family.positive else marks[index, 1]
                return Degeneracy(f"collapses on a few units near {median:.4g}", bool(units < _FEW or evidence < 2))
        return None

    def _confined(self, part: Distribution, own: Floats, cells: int, units: float, few: bool) -> Degeneracy | None:
        """A part that lies within so few of the cells between the data's ends shows nothing of its spread."""
        cuts, median = self.cuts, part.quantile(np.log(0.5), np.log(0.5), *own)
        at = np.searchsorted(cuts, median)
        for size in range(1, cells + 1):
            firsts = np.clip(at - np.arange(1, size + 1), 0, max(len(cuts) - 1 - size, 0))
            for low, high in zip(cuts[firsts], cuts[np.minimum(firsts + size, len(cuts) - 1)], strict=True):
                below, above = part.tails(np.array([low, high]), *own)
                if (np.exp(below[0]) + np.exp(above[1])) * max(units, 10) > _NEXT_TO_NOTHING:
                    continue
                exact = self.rows.lower[self.rows.lower == self.rows.upper]
                exact = exact[(exact >= low) & (exact <= high)]
                if len(exact) and (densities := part.logpdf(exact, *own)).max() > -np.log(np.ptp(cuts[1:-1])):
                    return Degeneracy(f"collapses on the single value {exact[densities.argmax()]:.6g}", True)
                if high == np.inf:
                    return Degeneracy(f"moves out beyond {low:.6g}, where the data end", few, escapes=True)
                place = f"at or below {high:.6g}" if low == -np.inf else f"between {low:.6g} and {high:.6g}"
                return Degeneracy(f"collapses {place}, where the data show no spread", few)
        return None


def _in_modes(observation: Observation, design: Design, params: Floats) -> QemfitError | None:
    assert isinstance(observation, WithCause)
    for cause, (label, own, place) in enumerate(design.modes()):
        check = COMPONENT_CHECKS.get(own.family.structure)
        if check and (error := check(observation.alone(cause, 0.0, design.family.positive), own, params[place])):
            return of_mode(label, error)
    return None


def _in_classes(observation: Observation, design: Design, params: Floats) -> QemfitError | None:
    family = design.family
    if not np.isfinite(params).all():
        return None
    if design.is_constant:
        if (found := Inspector(observation, design).degeneracy(params)) is None:
            return None
        return no_maximum(design, f"one component {found.what}. Fit a simpler model, or fix parameters.")
    rows = observation.rough(family.positive)
    members = rows.weights @ np.nan_to_num(
        family.membership(rows.lower, rows.upper, *design.row_parameters(params, rows.positions))
    )
    members /= min(rows.weights[rows.weights > 0].min(), 1.0)
    spreads = np.ptp(family.quartiles(np.array(design.typical(design.state(params)))), axis=1)
    for index, place in enumerate(family.places if len(family.components) > 1 else ()):
        free = sum(name not in design.fixed for own in family.names[place] for name in design.coefficients_of(own))
        if members[index] < free + (_FEW if spreads[index] < _NARROW * spreads.max() else 0.5):
            reason = f"the data cannot support {len(family.components)} components: one collapses on a few units"
            return no_maximum(design, f"{reason}. Fit fewer components or terms, or fix parameters.")
    return None


COMPONENT_CHECKS = {Structure.SUM_OF_CLASSES: _in_classes, Structure.PRODUCT_OF_MODES: _in_modes}
"""Each gives the error, if a single sample's fit has a component that rests on next to no units."""


def is_ridge(likelihood: LogLikelihood, state: Floats) -> bool:
    """Just off a level ridge that bends, there is a faint curvature. Unlike a maximum's, it fades on coming closer."""

    def least_curvature(at: Floats) -> float:
        return float(np.linalg.eigvalsh(np.nan_to_num(likelihood.information(at)))[0, 0])

    if (first := least_curvature(state)) > _FAINT:
        return False
    again = newton_in_stages(likelihood, newton_in_stages(likelihood, state, 40).state, 40)
    return first < _NIL or not first / 2 < least_curvature(again.state) < 2 * first
