"""An upper confidence bound on exceedance from samples in which nothing was detected."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._numeric import quiet
from qemfit._results import Result
from qemfit._types import Floats, Values
from qemfit.data.intervals import Intervals, as_intervals
from qemfit.data.labels import check_apart
from qemfit.errors import DataError
from qemfit.inference.bounds import PROBABILITY, check_level, checked_points, one_sided
from qemfit.problem import concerning
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions
from qemfit.typing import IntervalsLike


@dataclass(frozen=True, eq=False)
class ExceedanceBound(Result):
    """What non-detects alone show, with no family assumed. Made by `qemfit.non_detect_bound`.

    Examples
    --------
    >>> import qemfit
    >>> bound = qemfit.non_detect_bound(qemfit.Intervals([None, None], [0.5, 2], [20, 9]))
    >>> bound.limits.tolist()
    [0.5, 2.0]
    """

    data: Intervals
    level: float

    @property
    def limits(self) -> Floats:
        """The distinct detection limits, in order."""
        return np.unique(self.data.upper[self.data.counts > 0])

    def results_below(self, x: Any) -> Values:
        """How many results are known to be at most x. One with a higher limit says nothing of that.

        Parameters
        ----------
        x : float or array
            The values, such as a regulatory limit.

        Returns
        -------
        float or array
            The count, at each x.

        Raises
        ------
        DataError
            If a value is not finite.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.non_detect_bound(qemfit.Intervals([None, None], [0.5, 2], [20, 9]))
        >>> bound.results_below([1, 5]).tolist()
        [20.0, 29.0]
        """
        order = np.argsort(self.data.upper)
        places = np.searchsorted(self.data.upper[order], checked_points(x, "The value"), side="right")
        return np.append(0, self.data.counts[order].cumsum())[places][()]

    @quiet
    def sf(self, x: Any) -> Values:
        """The share of values above x is at most this; 1 if x is below every limit.

        Parameters
        ----------
        x : float or array
            The values, such as a regulatory limit.

        Returns
        -------
        float or array
            The upper bound, at each x.

        Raises
        ------
        DataError
            If a value is not finite.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.non_detect_bound(qemfit.Intervals([None, None], [0.5, 2], [20, 9]))
        >>> print(f"{bound.sf(5):.3f}")
        0.098
        """
        return -np.expm1(np.log1p(-self.level) / self.results_below(x))

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        def figure(ask: Ask) -> Figure:
            above, sign = float(self.sf(ask.traits.point)), -ask.traits.direction
            return Figure(ask, one_sided(above if sign > 0 else 1 - above, sign, self.level, PROBABILITY))

        if strange := [ask for ask in asked.further if ask.traits.whole_form != "share"]:
            text = f"Nothing was detected, so there is no {strange[0].label()}. Ask for the share above a value."
            raise DataError(concerning(text, option="ask"))
        return [figure(ask) for ask in asks if ask.traits.whole_form == "share"]

    def to_dict(self) -> dict[str, Any]:
        """The bound, for strict JSON.

        Returns
        -------
        dict
            With `level` and `units`.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.non_detect_bound(qemfit.Intervals([None, None], [0.5, 2], [20, 9]))
        >>> bound.to_dict()["units"]
        29.0
        """
        record = {"format_version": FORMAT_VERSION, "model": "non_detect_bound", "level": self.level}
        return plain(record | {"units": self.data.units})


def has_only_non_detects(data: Any) -> bool:
    """Whether every result is below a limit, and none was hidden by truncation."""
    if not isinstance(data, Intervals) or data.truncated:
        return False
    return bool((((data.lower == -np.inf) & (data.upper < np.inf)) | (data.counts == 0)).all() and data.units > 0)


def non_detect_bound(data: IntervalsLike, *, level: float = 0.95) -> ExceedanceBound:
    """The exact binomial bound on exceedance: 1 - (1 - level)^(1 / n), where n results are known not to exceed.

    Parameters
    ----------
    data : Intervals
        Results that are all below their detection limits.
    level : float
        The confidence of the one-sided bound.

    Returns
    -------
    ExceedanceBound
        Its `sf(x)` is the bound on the share of values above x.

    Raises
    ------
    DataError
        If anything was detected, or the data are truncated.

    Examples
    --------
    >>> import qemfit
    >>> round(float(qemfit.non_detect_bound(qemfit.Intervals([None], [0.5], [59])).sf(1)), 4)
    0.0495
    """
    data = as_intervals(data)
    check_level(level)
    check_apart(data)
    if not has_only_non_detects(data):
        raise DataError("This bound needs every result to be below a limit, with no truncation. Use an ordinary fit.")
    return ExceedanceBound(data, level)
