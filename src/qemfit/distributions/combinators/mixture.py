"""Mixtures: each unit follows one of several families, and which one is not recorded."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Held, Point, Sample
from qemfit.distributions.combinators.finite_mixture import FiniteMixture
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.registry import single, spelled, within_cure
from qemfit.errors import DataError, refusal
from qemfit.typing import FamilyLike

MOST_COMPONENTS = 5
# Where a sample is cut to give each component its start, as fractions of it.
_CUTS = {2: (0.5, 0.3, 0.7, 0.15, 0.85, 0.05, 0.95), 3: (0.3, 0.7, 0.1, 0.5, 0.9), 4: (0.25, 0.5, 0.75, 0.1, 0.9)}
_MOST_ARRANGEMENTS = 6
# Fractions of the failures, over which a new component is laid: broad, narrow and at either end.
_STRETCHES = (
    (0.0, 1.0),
    *((first, first + 0.5) for first in (0.0, 0.25, 0.5)),
    *((first / 10, first / 10 + 0.2) for first in range(9)),
    *((first, first + 0.06) for first in (0.0, 0.94)),
    (0.98, 1.0),
)


class Mixture(FiniteMixture):
    """Two to five components, each anything that `qemfit.fit` takes.

    The parameters are `weight1` and so on for every component but the last, which has the rest, and then each
    component's own with its number: `shape1`, `scale1`, `shape2`, `scale2`. Components keep the order given, and
    those of one family are numbered by rising median.

    Parameters
    ----------
    *dists : str or family
        The components.

    Raises
    ------
    DataError
        If a family is unknown, or there are too few or too many.

    Examples
    --------
    >>> import qemfit
    >>> qemfit.Mixture("exponential", "weibull")
    <exponential+weibull(weight1, scale1, shape2, scale2)>
    """

    def __init__(self, *dists: FamilyLike | Sequence[FamilyLike]) -> None:
        given = dists[0] if len(dists) == 1 and isinstance(dists[0], list | tuple) else dists
        parts = tuple(part for dist in given for part in _components(dist))
        if not 2 <= len(parts) <= MOST_COMPONENTS:
            template = "A mixture takes 2 to {} components, not {}. Name a family for each, such as {dist}."
            raise refusal(template, MOST_COMPONENTS, len(parts), dist="weibull+weibull")
        self.name, self.has_exact_e_step = "+".join(part.name for part in parts), all(p.has_exact_e_step for p in parts)
        self.title = f"{' + '.join(part.title for part in parts)} mixture"
        numbered = list(enumerate(parts, 1))
        self.parameters = (
            *(Parameter(f"weight{number}", 0, 1) for number in range(1, len(parts))),
            *(
                replace(own, name=f"{own.name}{number}", unit=own.unit and f"{own.unit}{number}")
                for number, part in numbered
                for own in part.parameters
            ),
        )
        if len(set(self.names)) < len(self.names):
            raise DataError("A component has a parameter 'weight', a name that the mixture needs. Rename it.")
        self._assemble(parts)

    def proportions(self, *params: Values) -> list[Values]:
        weights = params[self.weight_places]
        return [*weights, 1 - sum(weights)]

    def with_proportions(self, params: Floats, shares: Floats) -> Floats:
        return np.append(shares[:-1] / shares.sum(), params[self.weight_places.stop :])

    def mean(self, *params: Values) -> Values:
        means = (part.mean(*own) for part, own in self.each(params))
        return sum(share * mean for share, mean in zip(self.proportions(*params), means, strict=True))

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        """Newton's method on the log-odds, kept between the components' own quantiles."""
        ends = [part.quantile(log_p, log_q, *own) for part, own in self.each(params)]
        low, high = functools.reduce(np.minimum, ends), functools.reduce(np.maximum, ends)
        x, unsettled = self._middle(low, high), np.array(True)
        for _ in range(60):
            below, above = self.tails(x, *params)
            miss = (below - above) - (log_p - log_q)
            low, high = np.where(miss < 0, x, low), np.where(miss > 0, x, high)
            step = miss * np.exp(below + above - self.logpdf(x, *params))
            moved = x * np.exp(-step / x) if self.positive else x - step
            x = np.where((moved >= low) & (moved <= high), moved, self._middle(low, high))
            # The step just taken squares this error.
            unsettled = (np.abs(miss) > 1e-9) & (high - low > 1e-15 * np.abs(x))
            if not unsettled.any():
                break
        lost = unsettled | (~np.isfinite(x) & ~np.isnan(sum(params)))
        return np.where(lost, super().quantile(log_p, log_q, *params), x) if lost.any() else x

    def _middle(self, low: Floats, high: Floats) -> Floats:
        return np.sqrt(low) * np.sqrt(high) if self.positive else low / 2 + high / 2

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        """Each component from its own stretch of the sample, for several cuts and each arrangement of families."""
        order, count = np.argsort(values), len(self.components)
        values, weights = values[order], weights[order]
        kinds = self._kinds(fixed)

        @functools.cache
        def start(kind: int, first: float, last: float) -> Point | None:
            return _stretch_start(self.components[kind], values, weights, (first, last), self.held_in(kind, fixed))

        starts = []
        arrangements = list(dict.fromkeys(itertools.permutations(kinds)))
        for cuts in itertools.combinations(_CUTS.get(count, (0.2, 0.4, 0.6, 0.8, 0.05, 0.95)), count - 1):
            stretches = list(itertools.pairwise([0.0, *sorted(cuts), 1.0]))
            for arrangement in arrangements[:: -(-len(arrangements) // _MOST_ARRANGEMENTS)]:
                taken = np.empty(count, dtype=int)
                taken[np.argsort(kinds, kind="stable")] = np.argsort(arrangement, kind="stable")
                own = [start(kind, *stretches[place]) for kind, place in zip(kinds, taken, strict=True)]
                if None not in own:
                    shares = [stretches[place][1] - stretches[place][0] for place in taken]
                    starts.append((*shares[:-1], *(value for point in own for value in point or ())))
        return starts

    def simpler(self, fixed: Held) -> dict[int | None, tuple[Distribution, Held]]:
        """Weights that were fixed are set free."""
        parts = [(part, self.held_in(index, fixed)) for index, part in enumerate(self.components)]
        return {at: _mixed(parts[:at] + parts[at + 1 :]) for at in dict.fromkeys(self._kinds(fixed))}

    def class_starts(
        self, failures: Sample, everyone: Sample, seen: float, fixed: Held, fits: Mapping[Any, Floats]
    ) -> list[Point]:
        starts = (self.starts(*failures, fixed) if seen < 0.8 else []) + self.starts(*everyone, fixed)
        for dropped, params in fits.items():
            starts += self.regrown(dropped, params, (failures, everyone), seen, fixed, seen)
        return starts

    def regrown(
        self, dropped: int, params: Floats, samples: tuple[Sample, Sample], seen: float, fixed: Held, failed: float
    ) -> list[Point]:
        """A fit without one component, with that put back in many places.

        `samples` are the failures and all the units. The failures are `seen` of those, and `failed` of the mixture.
        """
        laid = [(samples[0], stretch, np.ptp(stretch) / 2 * failed) for stretch in _STRETCHES]
        laid += [(samples[1], (first, 1.0), (1 - first) / 2) for first in ((0.0, seen) if seen < 0.98 else (0.0,))]
        weights, own = np.split(params, [len(self.components) - 2])
        before, after = np.split(own, [self.places[dropped].start - self.places[0].start])
        starts = []
        for sample, stretch, share in laid:
            start = _stretch_start(self.components[dropped], *sample, stretch, self.held_in(dropped, fixed))
            if start is not None:
                shares = np.insert((1 - share) * np.append(weights, 1 - weights.sum()), dropped, share)
                starts.append((*shares[:-1], *before, *start, *after))
        return starts

    def _kinds(self, fixed: Mapping[str, float]) -> list[int]:
        """For each component, the first one with which it could swap places."""
        weights = self.proportions(*(fixed.get(name, np.nan) for name in self.names))
        marks = [
            (part.spec(), self.held_in(index, fixed), str(round(weight, 12)))
            for index, (part, weight) in enumerate(zip(self.components, weights, strict=True))
        ]
        return [marks.index(mark) for mark in marks]

    def renumbered(self, path: Floats, fixed: Held, like: Floats | None) -> Floats:
        """Matching keeps a broad and a narrow component with one centre from swapping between resamples."""
        kinds, marks = self._kinds(fixed), self.quartiles(path[-1])
        orders = [list(each) for each in itertools.permutations(range(len(kinds))) if [kinds[i] for i in each] == kinds]
        if like is None:
            best = min(orders, key=lambda order: marks[order][:, [1, 2]].tolist())
        else:
            wanted = self.quartiles(like)
            best = min(orders, key=lambda order: float(np.square(marks[order] - wanted).sum()))
        shares = np.column_stack(self.proportions(*path.T))
        return np.hstack([shares[:, best[:-1]], *(path[:, self.places[index]] for index in best)])


def _mixed(parts: Sequence[tuple[Distribution, Held]]) -> tuple[Distribution, Held]:
    """The mixture of these families, each with its held values; or the only one."""
    if len(parts) == 1:
        return parts[0]
    fixed = {f"{name}{at}": value for at, (_, held) in enumerate(parts, 1) for name, value in held.items()}
    return Mixture(*(family for family, _ in parts)), fixed


def _stretch_start(
    family: Distribution, values: Floats, weights: Floats, stretch: tuple[float, float], fixed: Mapping[str, float]
) -> Point | None:
    """A family's start for the part of a sorted sample between two fractions of it, widened to show some spread."""
    possible = (values > 0) | (not family.may_be_life(fixed))
    running = np.cumsum(weights) / weights.sum()
    first, last = np.searchsorted(running, np.array(stretch) - 1e-9)
    for margin in (0, 2, 10, len(values)):
        inside = np.arange(max(first - margin, 0), min(last + margin + 1, len(values)))
        inside = inside[possible[inside]]
        if len(inside) > 2 and values[inside[0]] < values[inside[-1]]:
            return next(iter(family.starts(values[inside], weights[inside], fixed)), None)
    return None


def _components(dist: Any) -> tuple[Distribution, ...]:
    if within_cure(dist) is None and "+" in spelled(dist):
        return tuple(part for name in dist.split("+") for part in _components(name))
    if within_cure(dist) is not None or (family := single(dist)).has_cure:
        raise refusal("A cure model cannot be a component. Put the mixture inside it: {dist:cure:weibull+weibull}.")
    return family.components
