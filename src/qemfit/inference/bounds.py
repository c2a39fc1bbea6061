"""An estimate with its confidence bounds, and the options that choose them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from qemfit._json import plain
from qemfit._results import Tabular
from qemfit._types import Floats, Values
from qemfit.data.columns import float_column
from qemfit.distributions.parameter import Parameter
from qemfit.errors import DataError, refusal
from qemfit.inference.stated_plan import StatedPlan
from qemfit.problem import concerning

if TYPE_CHECKING:
    from concurrent.futures import Executor

METHODS = ("auto", "calibrated", "profile", "wald", "bootstrap")
ESTIMATE_ONLY = "no"
"""In place of a method, for a summary that gives no bounds."""
_MOST_PRINTED = 10
OF_A_PLAN = "assumed-plan"
"""The code of a note that says how the data are taken to have been gathered, which a stated plan could change."""
SIDES = ("both", "lower", "upper")

REAL = Parameter("value")
POSITIVE = Parameter("value", 0)
PROBABILITY = Parameter("probability", 0, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Tabular):
    """An estimate with its confidence bounds: numbers, or arrays if the question had several.

    An open bound is the end of the quantity's range.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> life = fit.quantile(0.1, method="profile", side="lower")
    >>> round(life.lower, 1), life.upper
    (12.2, inf)
    """

    estimate: Values
    lower: Values
    upper: Values
    lower_open: Values
    """True where the data give no lower bound, or none was asked for."""
    upper_open: Values
    level: float
    method: str
    """The one that was used: "exact", "calibrated", "profile", "wald" or "bootstrap"."""
    side: str
    note: str = field(default="", kw_only=True)
    """What exact or calibrated bounds assume of how the data were gathered, or a caution that these may not hold."""

    def __str__(self) -> str:
        from qemfit.display.rounding import each_point, in_brief

        more = np.size(self.estimate) - _MOST_PRINTED
        return "\n".join([*map(in_brief, each_point(self, _MOST_PRINTED)), *[f"and {more:,} more"] * (more > 0)])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}, {self.method}: {'; '.join(str(self).splitlines())}>"

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON, in which an open bound is null.

        Returns
        -------
        dict
            The attributes, by name.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.mean(method="wald", side="lower").to_dict()["upper"] is None
        True
        """
        ends = {end: np.where(getattr(self, f"{end}_open"), np.nan, getattr(self, end)) for end in ("lower", "upper")}
        return plain({name: value for name, value in (asdict(self) | ends).items() if name != "note" or value})


def one_sided(value: float, sign: int, level: float, scale: Parameter) -> Bounds:
    """An upper (sign 1) or lower (-1) bound on a quantity of that range, from data that give no estimate."""
    lower, upper = (scale.low, value) if sign > 0 else (value, scale.high)
    return Bounds(np.nan, lower, upper, sign > 0, sign < 0, level, "exact", "upper" if sign > 0 else "lower")


class BoundOptions(TypedDict, total=False):
    """The keyword options of every method that gives bounds."""

    side: str
    resamples: int
    seed: int
    executor: "Executor | None"
    plan: Mapping[str, Any] | None


@dataclass(frozen=True)
class Request:
    """Which bounds are wanted."""

    level: float = 0.95
    method: str = "auto"
    side: str = "both"
    resamples: int = 1000
    seed: int = 0
    executor: "Executor | None" = None
    plan: Any = None
    """A user's dict, which becomes a `StatedPlan`."""

    def __post_init__(self) -> None:
        for option, given, choices in (("method", self.method, METHODS), ("side", self.side, SIDES)):
            if given not in choices and (option, given) != ("method", ESTIMATE_ONLY):
                text = f"For bounds, there is no {option} {given!r}. Choose from {', '.join(choices)}."
                raise DataError(concerning(text, option="bounds" if option == "method" else option))
        check_level(self.level, 0.0 if self.side == "both" else 0.5)
        object.__setattr__(self, "plan", _stated(self.plan))
        if self.plan != StatedPlan() and self.method not in ("auto", "calibrated"):
            raise DataError(f"A plan has no effect on {self.method} bounds. Leave it out, or use auto or calibrated.")

    @property
    def tail(self) -> float:
        """The probability left beyond each bound."""
        return (1 - self.level) / (2 if self.side == "both" else 1)

    @property
    def cutoff(self) -> float:
        """The normal quantile for that tail."""
        return -NormalDist().inv_cdf(self.tail)

    def wants(self, sign: int) -> bool:
        """Whether the upper (1) or lower (-1) bound is wanted."""
        return self.side != ("lower" if sign > 0 else "upper")


def _stated(plan: Any) -> StatedPlan:
    try:
        return StatedPlan.of(plan)
    except DataError as error:
        raise DataError(concerning(error.problem, option="plan")) from None


def check_level(level: Any, least: float = 0.0) -> None:
    """Refuse a confidence level that is not a fraction."""
    if not (isinstance(level, Real) and least < float(level) < 1):
        text = f"The confidence level is {level!r}. Give a fraction between {least:g} and 1, such as 0.95."
        raise DataError(concerning(text, option="level"))


def checked_points(given: Any, name: str, within: Parameter = REAL, allow_infinity: bool = False) -> Floats:
    """A user's number or column of numbers, each inside an open range; a number comes back with no dimensions."""
    is_single = np.ndim(given) == 0
    points = float_column([given] if is_single else given, name)
    outside = ~((points > within.low) & (points < within.high)) & ~(allow_infinity & (points == np.inf))
    if outside.any():
        wanted = "a fraction between 0 and 1, such as 0.1 for 10%" if within is PROBABILITY else "a finite number"
        raise refusal("{} is {:g}. Give {}{}.", name, points[outside][0], wanted, " above 0" * (within is POSITIVE))
    return points.reshape(()) if is_single else points
