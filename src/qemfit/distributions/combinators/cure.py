"""Cure models: only a fraction of the units can ever fail."""

from collections.abc import Mapping

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Held, Point, Sample
from qemfit.distributions.combinators.finite_mixture import FiniteMixture
from qemfit.distributions.combinators.mixture import Mixture
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.registry import single, spelled, within_cure
from qemfit.errors import DataError
from qemfit.typing import FamilyLike

SUSCEPTIBLE = "susceptible"
# A start at 1 could never leave it.
_NEARLY_ALL = 0.98


class Cure(FiniteMixture):
    """The fraction `susceptible` of the units have lives that follow `dist`; the rest never fail.

    The distribution is improper: its mean is infinite, and so is every quantile from `susceptible` up.

    Parameters
    ----------
    dist : str or family
        Anything that `qemfit.fit` takes, a `Mixture` too. It keeps its parameters' names.

    Raises
    ------
    DataError
        If the family is unknown, or already has a cured fraction.

    Examples
    --------
    >>> import qemfit
    >>> qemfit.Cure("weibull")
    <cure(weibull)(susceptible, shape, scale)>
    """

    has_cure = True
    cure_fractions = (0,)

    def __init__(self, dist: FamilyLike = "weibull") -> None:
        inner = within_cure(dist)
        base = Cure(inner) if inner is not None else Mixture(dist) if "+" in spelled(dist) else single(dist)
        self.base: Distribution = base
        if SUSCEPTIBLE in base.names:
            raise DataError(f"{base.name} already has a parameter {SUSCEPTIBLE!r}. Give Cure a family without one.")
        self.name, self.title = f"cure({base.name})", f"{base.title} cure"
        self.parameters = (Parameter(SUSCEPTIBLE, 0, 1), *base.parameters)
        self._assemble(base.components)
        self.location_parameters, self.has_exact_e_step = base.location_parameters, base.has_exact_e_step
        self.hold_first = base.hold_first
        self.point_mass_parameters = (SUSCEPTIBLE, *base.point_mass_parameters) if base.point_mass_parameters else ()

    def ever_fails(self, *params: Values) -> Values:
        return params[0]

    def proportions(self, *params: Values) -> list[Values]:
        return [*(params[0] * share for share in self.base.proportions(*params[1:])), 1 - params[0]]

    def with_proportions(self, params: Floats, shares: Floats) -> Floats:
        susceptible = shares[:-1].sum()
        return np.append(susceptible, self.base.with_proportions(params[1:], shares[:-1] / susceptible))

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        among = log_p - np.log(params[0])
        never = among >= 0
        among = np.where(never, -1.0, among)
        return np.where(never, np.inf, self.base.quantile(among, log1mexp(among), *params[1:]))

    def mean(self, *params: Values) -> Values:
        return np.where(params[0] < 1, np.inf, self.base.mean(*params[1:]))

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        fractions = [fixed[SUSCEPTIBLE]] if SUSCEPTIBLE in fixed else [0.5, 0.9, 0.1]
        starts = self.base.starts(values, weights, fixed)
        return [(fraction, *start) for fraction in fractions for start in starts]

    def simpler(self, fixed: Held) -> dict[int | None, tuple[Distribution, Held]]:
        own = {name: value for name, value in fixed.items() if name != SUSCEPTIBLE}
        cured = {name: value for name, value in fixed.items() if name == SUSCEPTIBLE}
        fewer = {dropped: (Cure(rest), {**held, **cured}) for dropped, (rest, held) in self.base.simpler(own).items()}
        return {None: (self.base, own), **fewer}

    def class_starts(
        self, failures: Sample, everyone: Sample, seen: float, fixed: Held, fits: Mapping[int | None, Floats]
    ) -> list[Point]:
        least, inner = min(seen, 0.95), self.base.starts(*failures, fixed)
        fractions = (least, least**0.5) if len(self.components) == 1 else (least,)
        starts = [(fraction, *start) for fraction in fractions for start in inner]
        for dropped, params in fits.items():
            if dropped is None:
                starts += [(fraction, *params) for fraction in (_NEARLY_ALL, 0.7)]
            else:
                assert isinstance(self.base, Mixture)
                regrown = self.base.regrown(dropped, params[1:], (failures, everyone), seen, fixed, 1.0)
                starts += [(min(params[0], _NEARLY_ALL), *start) for start in regrown]
        return starts

    def renumbered(self, path: Floats, fixed: Held, like: Floats | None) -> Floats:
        return np.hstack([path[:, :1], self.base.renumbered(path[:, 1:], fixed, None if like is None else like[1:])])

    def other_forms(self, *params: float) -> dict[str, float]:
        return self.base.other_forms(*params[1:])
