"""What the end of a search for a cure model or a mixture means: its cautions, or why there is no estimate."""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Floats
from qemfit.errors import QemfitError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.optimize.degeneracy import Degeneracy
from qemfit.optimize.existence import (
    EDGE_NOTE,
    diverges,
    explain,
    find_patterns,
    no_maximum,
    no_unit_cured,
    outside_support,
)
from qemfit.optimize.mixture.starts import Simpler
from qemfit.optimize.newton import Outcome
from qemfit.problem import Problem

# Half of chi-square on one degree of freedom at 95%.
CLEAR_LEAD = 1.92

_FIX = Problem("{fixed}", fixed={"NAME": ...})
_BEST_FOUND = (
    "A mixture's likelihood can have several maxima. This is the highest that was found, from many starts, among "
    "those where no component has collapsed."
)


@dataclass(frozen=True)
class End:
    """Where a search on the whole sample ended."""

    path: Floats
    loglik: float
    outcome: int
    degeneracy: Degeneracy | None
    is_smooth: bool = True

    @property
    def is_maximum(self) -> bool:
        """Whether it can be an estimate."""
        return self.outcome == Outcome.MAXIMUM and self.degeneracy is None


def is_mixture(design: Design) -> bool:
    """Whether there is more than one component."""
    return len(design.family.components) > 1


def is_nested(design: Design, simpler: Simpler) -> bool:
    """Whether the model can come as near as it likes to the simpler one."""
    return design.free[0] if simpler.dropped is None else all(design.free[design.family.weight_places])


def best_with_fewer(nested: list[Simpler]) -> Simpler | None:
    """The best fit with one component fewer."""
    return max((each for each in nested if each.dropped is not None), key=lambda each: each.loglik, default=None)


def evidence_for(rows: Censored, design: Design, fewer: Simpler | None, loglik: float) -> float:
    """The gain over that fit, as a multiple of what BIC asks of the further parameters."""
    if fewer is None:
        return np.inf
    penalty = (design.dimension - sum(fewer.design.free)) * np.log(max(rows.weights.sum(), 2)) / 2
    return float((loglik - fewer.loglik) / penalty)


def cautions(rows: Censored, design: Design, maximum: End, ends: list[End], nested: list[Simpler]) -> tuple[str, ...]:
    """The notes that go with an estimate."""
    family, params = design.family, maximum.path[-1]
    notes = [_BEST_FOUND] * is_mixture(design) + [EDGE_NOTE] * (not maximum.is_smooth)
    if not maximum.is_smooth and (edges := [name for name in family.edge_parameters if name not in design.fixed]):
        notes.append(f"Profile bounds treat {' and '.join(edges)} apart from the rest, so may be a little narrow.")
    passed_over = [end.degeneracy for end in ends if end.degeneracy and end.loglik > maximum.loglik + 1e-6]
    if passed_over:
        notes.append(f"The likelihood is higher where {_part(design)} {passed_over[0].what}, which is no estimate.")
    fewer = best_with_fewer(nested)
    if fewer and evidence_for(rows, design, fewer, maximum.loglik) < 1:
        notes.append(
            f"The evidence for {len(family.components)} components is weak: BIC prefers {fewer.design.family.name}, "
            f"whose log-likelihood is only {maximum.loglik - fewer.loglik:.2f} lower."
        )
    for plain in (each for each in nested if each.dropped is None):
        if maximum.loglik - plain.loglik < CLEAR_LEAD:
            notes.append(
                f"The evidence that some units never fail is weak: plain {plain.design.family.name} has a "
                f"log-likelihood only {maximum.loglik - plain.loglik:.2f} lower."
            )
        oldest = rows.ends()[-1]
        if (reached := float(np.exp(family.tails(oldest, *params)[0]) / family.ever_fails(*params))) < 0.9:
            notes.append(
                f"Follow-up is short: by {oldest:.6g}, the greatest age in the data, only {reached:.0%} of the "
                "susceptible units are expected to have failed. Their fraction is then hard to tell from their "
                "length of life, and rests on the family's shape. Use profile bounds, and extrapolate with care."
            )
    return tuple(notes)


def _part(design: Design) -> str:
    return "one component" if is_mixture(design) else "the distribution of the susceptible units"


def failure(
    observation: Observation, design: Design, best: End | None, nested: list[Simpler], floor: float
) -> QemfitError:
    """Why there is no estimate, given the highest end that says anything."""
    family, rows = design.family, observation.widest()
    if observation.is_plain and (pattern := find_patterns(rows, family.positive)[0]) and not design.fixed:
        return explain(pattern, rows, design)
    simplest = max(nested, key=lambda each: each.loglik, default=None)
    plain = next((each for each in nested if each.dropped is None), None)
    if plain and rows.window is not None and (rows.window[1] < np.inf).all():
        return no_maximum(
            design,
            "every row is truncated above, so only units that failed could be seen, and the data say nothing of those "
            f"that never do. Fit plain {plain.design.name}, which then describes the susceptible units.",
        )
    is_level = best is None or best.loglik <= floor
    if plain and ((is_level and simplest is plain and floor > -np.inf) or (best and design.at_boundary(best.path[-1]))):
        return no_unit_cured(design, design.names[family.cure_fractions[0]], f"plain {plain.design.name}")
    if best is None and not is_mixture(design):
        return outside_support(design)
    degeneracy = None if is_level or best is None else best.degeneracy
    if not is_mixture(design):
        assert best is not None
        if degeneracy is None:
            return diverges(observation, design, best.path[0], best.path[-1])
        advice = Problem("Fix its shape or spread ({}), or choose cure:exponential.", _FIX)
        return no_maximum(design, f"it keeps rising as {_part(design)} {degeneracy.what}. " + advice)
    fewer = best_with_fewer(nested)
    remedy = f"Fit {fewer.design.family.name}" if fewer else "Fit fewer components"
    if degeneracy and degeneracy.escapes and fewer and not family.cure_fractions:
        remedy = f"Fit cure:{fewer.design.family.name}, in which those units never fail"
    elif degeneracy and not degeneracy.is_chance:
        remedy += ", give that component a one-parameter family such as exponential"
    if degeneracy:
        finding = f"The best that was found is where one component {degeneracy.what}"
    elif best is None:
        finding = "The rows are too few or too alike to start each one, or lie outside every component's support"
    else:
        finding = (
            "No start did better than fewer components" if is_level else "Many different mixtures fit equally well"
        )
    reason = f"the data cannot support {len(family.components)} components. {finding}. {remedy}"
    return no_maximum(design, Problem("{}, or fix parameters that you know from elsewhere ({}).", reason, _FIX))
