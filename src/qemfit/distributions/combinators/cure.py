"""Cure models: only a fraction of the units can ever fail."""

from collections.abc import Mapping

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions import resolve
from qemfit.distributions.base import Point
from qemfit.distributions.combinators.finite_mixture import FiniteMixture
from qemfit.distributions.parameter import Parameter
from qemfit.errors import DataError
from qemfit.typing import FamilyLike

SUSCEPTIBLE = "susceptible"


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
        self.base = base = resolve(dist)
        if SUSCEPTIBLE in base.names:
            raise DataError(f"{base.name} already has a parameter {SUSCEPTIBLE!r}. Give Cure a family without one.")
        self.name, self.title = f"cure({base.name})", f"{base.title} cure"
        self.parameters = (Parameter(SUSCEPTIBLE, 0, 1), *base.parameters)
        self._assemble(base.components)
        self.location_parameters, self.has_exact_e_step = base.location_parameters, base.has_exact_e_step
        self.point_mass_parameters = (SUSCEPTIBLE, *base.point_mass_parameters) if base.point_mass_parameters else ()

    def ever_fails(self, *params: Values) -> Values:
        return params[0]

    def proportions(self, *params: Values) -> list[Values]:
        return [*(params[0] * share for share in self.base.proportions(*params[1:])), 1 - params[0]]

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

    def other_forms(self, *params: float) -> dict[str, float]:
        return self.base.other_forms(*params[1:])
