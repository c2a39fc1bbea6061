"""Where to start the search for a cure model or a mixture. Nothing here is random."""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Floats
from qemfit.distributions.base import Sample
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.optimize.solution import Solution
from qemfit.optimize.starts import Maximize, pilot_sample


@dataclass(frozen=True)
class Simpler:
    """A model with one class fewer, and its fit."""

    design: Design
    dropped: int | None
    """The part left out, or None for the units that never fail."""
    solution: Solution

    @property
    def loglik(self) -> float:
        """Its maximum, or -inf if it has none."""
        return -np.inf if self.solution.errors else float(self.solution.loglik[0])


def simpler_fits(observation: Observation, design: Design, maximize: Maximize) -> list[Simpler]:
    """Each distinct model that is left when one class is dropped."""
    models = {dropped: Design(*rest) for dropped, rest in design.family.simpler(design.fixed).items()}
    return [Simpler(each, dropped, _fit(observation, each, maximize)) for dropped, each in models.items()]


def _fit(observation: Observation, design: Design, maximize: Maximize) -> Solution:
    if design.family.positive and not (possible := observation.widest().upper > 0).all():
        # A positive component alone cannot produce every row, but can still be placed among the rest.
        if not possible.any():
            return Solution.blank(1, len(design.names))
        solution = maximize(observation.take(np.flatnonzero(possible)), design)
        solution.loglik[0] = -np.inf
        return solution
    return maximize(observation, design)


def mixture_starts(rows: Censored, design: Design, simpler: list[Simpler], maximize: Maximize) -> Floats:
    """Splits of the sample, and each simpler fit with the missing class put back in many places."""
    family = design.family
    failed = rows.upper < (np.inf if rows.window is None else rows.window[1])
    if not failed.any():
        return np.empty((0, len(family.parameters)))
    seen = float(rows.weights[failed].sum() / rows.weights.sum())
    fill, whole = pilot_sample(rows, family.positive, maximize, 5 if len(failed) > 50 else 25), rows.untruncated()

    def filled(chosen: Censored) -> Sample:
        values, weights = fill(chosen) if fill else chosen.rough_sample(family.positive)
        order = np.argsort(values, kind="stable")
        return values[order], weights[order]

    fits = {each.dropped: each.solution.params[0] for each in simpler if np.isfinite(each.solution.params).all()}
    starts = family.class_starts(filled(whole.take(np.flatnonzero(failed))), filled(whole), seen, design.fixed, fits)
    return design.hold_weights(np.array(starts, dtype=float).reshape(-1, len(family.parameters)))
