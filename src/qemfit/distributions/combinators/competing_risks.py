"""The life of a system that fails with the first of its independent modes."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Params, Point, Structure, UnseenClass
from qemfit.distributions.combinators.composite import Composite
from qemfit.distributions.terms import Ends, Kind, RowTerms, Steps, log_sum


class CompetingRisks(Composite):
    """The least of one life from each component. A parameter is named for its mode: wear.shape."""

    structure = Structure.PRODUCT_OF_MODES

    def __init__(self, components: Mapping[str, Distribution]) -> None:
        self.causes = tuple(components)
        self.name = f"competing {'/'.join(dict.fromkeys(each.name for each in components.values()))}"
        self.parameters = tuple(
            replace(each, name=f"{label}.{each.name}", unit=each.unit and f"{label}.{each.unit}")
            for label, component in components.items()
            for each in component.parameters
        )
        self._assemble(list(components.values()))
        self.unimodal = all(each.unimodal for each in self.components)
        self.prefers_row_terms = not self.edge_parameters

    def others_survive(self, cause: int, x: Floats, params: Params, steps: Steps) -> RowTerms:
        """The terms of the chance that no other mode has struck by x, which must be above 0 if all are positive."""
        rows, others = Ends(Kind.RIGHT, (x,), self.positive), set(range(len(self.causes))) - {cause}
        each = (self.component_terms(other, rows, params, steps) for other in others)
        return sum(each, RowTerms(np.zeros(x.shape)))

    def class_terms(self, component: int, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        """For exact rows, the subdensity: this mode's density, times the chance that no other came first."""
        own = self.component_terms(component, rows, params, steps)
        return own + self.others_survive(component, rows.values[0], params, steps)

    def terms(self, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        if rows.kind is Kind.EXACT:
            return log_sum([self.class_terms(cause, rows, params, steps) for cause in range(len(self.causes))])
        if rows.kind is Kind.RIGHT:
            return self.others_survive(-1, rows.values[0], params, steps)
        # A failure in (a, b] is one mode's there, with the modes before it lasting to b and those after it to a.
        modes, each = range(len(self.causes)), []
        to_end = [
            self.component_terms(i, Ends(Kind.RIGHT, rows.values[-1:], rows.positive), params, steps) for i in modes
        ]
        start = Ends(Kind.RIGHT, rows.values[:1], rows.positive)
        to_start = [self.component_terms(i, start, params, steps) for i in modes if rows.kind is Kind.INTERVAL]
        for mode in modes:
            each.append(sum([*to_end[:mode], *to_start[mode + 1 :]], self.component_terms(mode, rows, params, steps)))
        return log_sum(each)

    def log_subdensity(self, cause: int, x: Values, params: Params) -> Floats:
        """The log-density of a failure at any x by this mode."""
        return sum(
            each.logpdf(x, *own) if index == cause else each.tails(x, *own)[1]
            for index, (each, own) in enumerate(self.each(params))
        )  # type: ignore[return-value]

    def unseen_classes(self, params: Params) -> list[UnseenClass]:
        return [UnseenClass(cause, self, params) for cause in range(len(self.causes))]

    def log_class_chance(self, label: Any, x: Values, params: Params) -> Values:
        """A failure at a given age is each mode's in proportion to that mode's hazard."""
        return self.log_subdensity(label, x, params) - self.logpdf(x, *params)

    def ever_fails(self, *params: Values) -> Values:
        return 1 - functools.reduce(np.multiply, (1 - each.ever_fails(*own) for each, own in self.each(params)))

    def standardized(self, origin: float = 0.0) -> Distribution:
        return CompetingRisks(
            {label: each.standardized() for label, each in zip(self.causes, self.components, strict=True)}
        )

    def standardized_values(self, given: Mapping[str, float]) -> dict[str, float]:
        return {
            f"{label}.{name}": value
            for index, (label, each) in enumerate(zip(self.causes, self.components, strict=True))
            for name, value in each.standardized_values(self.held_in(index, given)).items()
        }

    def to_standardized(self, params: Params) -> Sequence[Values]:
        return [value for each, own in self.each(params) for value in each.to_standardized(own)]

    def from_standardized(self, params: Params) -> Sequence[Values]:
        places = self._standardized_places
        return [
            value
            for each, at in zip(self.components, places, strict=True)
            for value in each.from_standardized(params[at])
        ]

    @functools.cached_property
    def _standardized_places(self) -> tuple[slice, ...]:
        return self.standardized().places

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return functools.reduce(
            np.logaddexp, (self.log_subdensity(mode, x, params) for mode in range(len(self.components)))
        )

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        each = [part.tails(x, *params[place]) for part, place in zip(self.components, self.places, strict=True)]
        log_q = functools.reduce(np.add, (above for _, above in each))
        # Where the survival rounds to 1, the modes' chances simply add.
        rare = functools.reduce(np.logaddexp, (below for below, _ in each))
        return np.where(rare < -40, rare, log1mexp(log_q)), log_q

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        """By false position in the log cumulative hazard, which is nearly straight; bisection takes what is left."""
        if not self.positive:
            return super().quantile(log_p, log_q, *params)
        pairs, target = list(zip(self.components, self.places, strict=True)), np.log(-log_q)

        def first_to_reach(below: Values, above: Values) -> Floats:
            return np.log(
                functools.reduce(np.minimum, (part.quantile(below, above, *params[at]) for part, at in pairs))
            )

        def miss(y: Floats) -> Floats:
            return np.log(-sum(part.tails(np.exp(y), *params[at])[1] for part, at in pairs)) - target

        # The modes' cumulative hazards add, so the greatest is at least an equal share of the whole, and at most all.
        share = log_q / len(pairs)
        old, new = first_to_reach(log1mexp(share), share), first_to_reach(log_p, log_q)
        old_miss, new_miss = miss(old), miss(new)
        for _ in range(14):
            settled = (np.abs(new_miss) < 1e-14 * (1 + np.abs(target))) | (
                np.abs(new - old) <= 1e-15 * (1 + np.abs(new))
            )
            if settled.all():
                return np.exp(new)
            trial = np.where(settled, new, new - new_miss * (new - old) / (new_miss - old_miss))
            trial_miss = miss(trial)
            crossed = trial_miss * new_miss < 0
            damped = old_miss * new_miss / (new_miss + trial_miss)
            old, old_miss = np.where(crossed, new, old), np.where(crossed, new_miss, damped)
            new, new_miss = trial, trial_miss
        found, left = np.array(np.exp(new)), ~(np.abs(new_miss) < 1e-11)
        if left.any():
            found[left] = super().quantile(
                *(np.broadcast_to(each, left.shape)[left] for each in (log_p, log_q, *params))
            )
        return found

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        each = (part.starts(values, weights, self.held_in(mode, fixed))[0] for mode, part in enumerate(self.components))
        return [tuple(itertools.chain.from_iterable(each))]
