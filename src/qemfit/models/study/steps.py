"""The study's samples, and EM, MCEM and QEM steps on many of them at once."""

from dataclasses import dataclass

import numpy as np

from qemfit import kernel
from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.distributions import resolve
from qemfit.em.fused import fusable, fused_step
from qemfit.em.rules import Draws, Rule
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored

UNITS, CENSORED = 20, 5
TRUTH = {"normal": {"loc": 50.0, "scale": 5.0}, "rayleigh": {"scale": 10.0}}
_NODES_AT_ONCE = 16_000


@dataclass(frozen=True, eq=False)
class Samples:
    """Type-II censored samples: the largest values are known only to exceed the last one seen."""

    dist: str
    seen: Floats
    """(samples, UNITS - CENSORED), each row in rising order."""

    @classmethod
    def drawn(cls, dist: str, count: int, generator: np.random.Generator) -> "Samples":
        """From the paper's true parameters."""
        values = getattr(generator, dist)(**TRUTH[dist], size=(count, UNITS))
        return cls(dist, np.sort(values, axis=1)[:, :-CENSORED])

    def batch(self, copies: int = 1) -> Censored:
        """With each sample's censored units shared among so many rows."""
        count, seen = self.seen.shape
        lower = np.column_stack([self.seen, *[self.seen[:, -1]] * copies]).ravel()
        upper = np.column_stack([self.seen, np.full((count, copies), np.inf)]).ravel()
        weight = np.tile([1.0] * seen + [CENSORED / copies] * copies, count)
        return Censored(lower, upper, weight=weight, sizes=np.full(count, seen + copies))

    def start(self) -> Floats:
        """The estimates that take each censored unit to have failed when it was censored."""
        return self._m_step(self.seen[:, -1], np.zeros(len(self.seen)))

    @quiet
    def iterated(self, params: Floats, rule: Rule, iterations: int) -> Floats:
        """Each sample's parameters after so many steps."""
        # As in a single fit, equal intervals share their quantiles but not their draws.
        copies = CENSORED if isinstance(rule, Draws) else 1
        model = fusable(self.batch(copies), Design.of(self.dist), rule)
        # The study reports the time that this thread spends.
        with kernel.using(threads=1):
            for _ in range(iterations):
                if model is None:
                    params = self._m_step(*self._e_step(params, rule.renewed(), copies))
                else:
                    params = fused_step(model, rule, params)
        return params

    def _e_step(self, params: Floats, rule: Rule, copies: int) -> tuple[Floats, Floats]:
        """The mean and the variance of the values that fill each sample's censored units."""
        # In standard units all samples share their parameters, which is how the rules take them.
        family, is_normal = resolve(self.dist), self.dist == "normal"
        loc, scale, standard = (params[:, 0], params[:, 1], (0.0, 1.0)) if is_normal else (0.0, params[:, 0], (1.0,))
        lower = np.repeat((self.seen[:, -1] - loc) / scale, copies)
        upper, moments = np.full(len(lower), np.inf), np.empty((2, len(lower)))
        each = max(1, _NODES_AT_ONCE // rule.nodes)
        for block, first in enumerate(range(0, len(lower), each)):
            rows = slice(first, first + each)
            values, shares = rule.values(family, standard, lower[rows], upper[rows], block)
            weighted = values * shares
            moments[:, rows] = weighted.sum(axis=1), np.einsum("ij,ij->i", weighted, values)
        mean, square = moments.reshape(2, -1, copies).mean(axis=2)
        return loc + scale * mean, scale**2 * (square - mean**2)

    def _m_step(self, mean: Floats, variance: Floats) -> Floats:
        loc = (self.seen.sum(axis=1) + CENSORED * mean) / UNITS if self.dist == "normal" else np.zeros(len(mean))
        square = (((self.seen - loc[:, None]) ** 2).sum(axis=1) + CENSORED * (variance + (mean - loc) ** 2)) / UNITS
        return np.column_stack([loc, np.sqrt(square)] if self.dist == "normal" else [np.sqrt(square / 2)])
