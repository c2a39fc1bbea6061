"""What cure models and mixtures share: a population made of classes, each with its own family."""

import copy
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from qemfit._numeric import LOG_HALF, log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Params, Structure, UnseenClass
from qemfit.distributions.combinators.composite import Composite
from qemfit.distributions.terms import Ends, Kind, RowTerms, Steps, log_sum, pairs
from qemfit.errors import DataError


class FiniteMixture(Composite):
    """Each unit follows one of `components`, or in a cure model may never fail, which is a last class at infinity.

    The parameters are the susceptible fraction if there is one, the weights of all components but the last, and then
    each component's own. The link of a weight is the log of its ratio to the last.
    """

    structure = Structure.SUM_OF_CLASSES
    is_mixed = prefers_row_terms = True
    _classes_are_known = False

    def _assemble(self, components: Sequence[Distribution]) -> None:
        super()._assemble(components)
        self.weight_places = slice(int(self.has_cure), self.places[0].start)

    def unseen_classes(self, params: Params) -> list[UnseenClass]:
        each = zip(self.each(params), self.proportions(*params), strict=False)
        return [UnseenClass(label, *part, share) for label, (part, share) in enumerate(each)]

    def with_classes_known(self) -> Distribution:
        other = copy.copy(self)
        other._classes_are_known = True
        return other

    def check_values(self, given: Mapping[str, float]) -> None:
        names = [name for name in self.names[self.weight_places] if name in given]
        if (total := sum(given[name] for name in names)) >= 1:
            raise DataError(
                f"{' and '.join(names)} add up to {total:g}, which leaves nothing for the last component. "
                "Give weights that add up to less than 1."
            )

    def _weights_among(self, by_position: Mapping[int, Values]) -> list[int]:
        return [index for index in range(len(self.names))[self.weight_places] if index in by_position]

    def _last_weight(self, params: Params) -> Values:
        return 1 - sum(params[self.weight_places])

    def stepped(self, params: Params, changes: Mapping[int, Values]) -> list[Values]:
        moved = super().stepped(params, changes)
        if self.has_cure and 0 in changes:
            moved[0] = self.parameters[0].stepped(params[0], changes[0])
        if moving := self._weights_among(changes):
            # Those that move share, with the last, what the others leave.
            last, grown = self._last_weight(params), [params[index] * np.exp(changes[index]) for index in moving]
            factor = (last + sum(params[index] for index in moving)) / (last + sum(grown))
            for index, weight in zip(moving, grown, strict=True):
                moved[index] = weight * factor
        return moved

    def linked(self, params: Params, links: Mapping[int, Values]) -> list[Values]:
        found = super().linked(params, links)
        if self.has_cure and 0 in links:
            found[0] = self.parameters[0].from_free(links[0])
        weights = self._weights_among(links)
        log_total = functools.reduce(np.logaddexp, (links[index] for index in weights), 0.0)
        for index in weights:
            found[index] = np.exp(links[index] - log_total)
        return found

    def linked_with(self, index: int) -> range:
        weights = range(len(self.names))[self.weight_places]
        return weights if index in weights else super().linked_with(index)

    def links(self, params: Params) -> list[Values]:
        links = super().links(params)
        links[self.weight_places] = [np.log(each / self._last_weight(params)) for each in params[self.weight_places]]
        return links

    def terms(self, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        classes = len(self.components) + (self.has_cure and rows.kind is Kind.RIGHT)
        each = [self.class_terms(index, rows, params, steps) for index in range(classes)]
        return log_sum(each, louis=not self._classes_are_known)

    def class_terms(self, component: int, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        is_cured = component == len(self.components)
        terms = RowTerms(np.log(self.proportions(*params)[component]))
        if self.has_cure and 0 in steps:
            terms.score[0] = -params[0] if is_cured else 1 - params[0]
            terms.hessian[0, 0] = -params[0] * (1 - params[0])
        if is_cured:
            return terms + RowTerms(np.zeros(rows.values[0].shape))
        moving, own = self._weights_among(steps), self.weight_places.start + component
        if moving and (own in moving or own == self.weight_places.stop):
            total = self._last_weight(params) + sum(params[index] for index in moving)
            ratios = {index: params[index] / total for index in moving}
            terms.score |= {index: (index == own) - ratio for index, ratio in ratios.items()}
            terms.hessian |= {(i, j): ratios[i] * (ratios[j] - (i == j)) for i, j in pairs(moving)}
        return terms + self.component_terms(component, rows, params, steps)

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return _log_sum(self._weighted([part.logpdf(x, *own) for part, own in self.each(params)], params))

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        below, above = zip(*(part.tails(x, *own) for part, own in self.each(params)), strict=True)
        never = [np.where(x == np.inf, -np.inf, 0.0)] * self.has_cure
        log_p, log_q = (_log_sum(self._weighted(logs, params)) for logs in (below, [*above, *never]))
        # A sum near 1 has lost the digits that the other tail still holds.
        upper = log_q < LOG_HALF
        return np.where(upper, log1mexp(log_q), log_p), np.where(upper, log_q, log1mexp(log_p))

    def log_between(self, lower: Values, upper: Values, *params: Values) -> Floats:
        return _log_sum(self._joint_between(lower, upper, params))

    def membership(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        densities = self._weighted([part.logpdf(lower, *own) for part, own in self.each(params)], params)
        joint = np.array(self._joint_between(lower, upper, params))
        joint[: len(densities)] = np.where(lower == upper, densities, joint[: len(densities)])
        return np.exp(joint - _log_sum(list(joint))).T

    def _joint_between(self, lower: Values, upper: Values, params: Sequence[Values]) -> list[Floats]:
        never = [np.where((upper == np.inf) & (lower < upper), 0.0, -np.inf)] * self.has_cure
        inside = [part.log_between(lower, upper, *own) for part, own in self.each(params)]
        return self._weighted([*inside, *never], params)

    def _weighted(self, logs: Sequence[Floats], params: Sequence[Values]) -> list[Floats]:
        return [log + np.log(share) for log, share in zip(logs, self.proportions(*params), strict=False)]


def _log_sum(logs: Sequence[Floats]) -> Floats:
    return np.asarray(functools.reduce(np.logaddexp, logs))
