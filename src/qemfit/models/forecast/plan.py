"""What a forecast is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from qemfit._types import Floats
from qemfit.em.options import whole_number
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import POSITIVE, Request, checked_points
from qemfit.problem import Problem

if TYPE_CHECKING:
    from concurrent.futures import Executor

MOST_PERIODS = 1000
METHODS = ("auto", "bootstrap")


class ForecastOptions(TypedDict, total=False):
    """The keyword options of `forecast`."""

    every: float | None
    warranty: float | None
    shipments: Any
    cost: float | None
    where: Any
    side: str
    method: str
    resamples: int
    seed: int
    executor: "Executor | None"


@dataclass(frozen=True, eq=False)
class Plan:
    """Times are counted from the end of the data."""

    ends: Floats
    """Of the periods, in order. The first starts at 0."""
    warranty: float
    """The age beyond which a failure does not count; infinite if there is none."""
    shipped_at: Floats
    shipped: Floats
    cost: float | None
    where: Any
    """The covariates of the units still to be shipped."""
    method: str
    request: Request

    @staticmethod
    def of(
        period: Any,
        level: float = 0.95,
        *,
        every: float | None = None,
        warranty: float | None = None,
        shipments: Any = None,
        cost: float | None = None,
        where: Any = None,
        method: str = "auto",
        **options: Any,
    ) -> "Plan":
        """From a user's arguments."""
        if method not in METHODS:
            raise DataError(f"For a forecast, there is no method {method!r}. Choose from {', '.join(METHODS)}.")
        request = Request(level, "bootstrap", **options)
        whole_number(request.seed, "seed", 0, 2**64)
        step = None if every is None else _positive(every, Problem("{every}"))
        ends = _ends(period, step)
        limit = np.inf if warranty is None else _positive(warranty, "The warranty")
        price = None if cost is None else _positive(cost, "The cost of a failure")
        return Plan(ends, limit, *_shipments(shipments, step, ends[-1]), price, where, method, request)

    @property
    def edges(self) -> Floats:
        """0, and each period's end."""
        return np.append(0.0, self.ends)


def _positive(given: Any, name: str) -> float:
    return float(checked_points([given], name, POSITIVE)[0])


def _starts(step: float, horizon: float) -> Floats:
    """The multiples of a step that lie before the horizon, by more than rounding error."""
    count = np.ceil(horizon / step * (1 - 1e-12))
    if count > MOST_PERIODS:
        raise refusal("That makes {:,.0f} periods, and the limit is {:,}. Give a longer {every}.", count, MOST_PERIODS)
    # Twelve digits make 3 × 0.1 the same period as 0.3.
    return np.array([float(f"{step * place:.12g}") for place in range(int(count))])


def _ends(period: Any, step: float | None) -> Floats:
    ends = np.unique(checked_points(period, "The period", POSITIVE))
    if not 0 < len(ends) <= MOST_PERIODS:
        raise DataError(f"There are {len(ends):,} periods. Give from 1 to {MOST_PERIODS:,}.")
    return ends if step is None else np.union1d(ends, _starts(step, ends[-1])[1:])


def _shipments(given: Any, step: float | None, horizon: float) -> tuple[Floats, Floats]:
    """When units enter service, and how many."""
    if given is None:
        return np.empty(0), np.empty(0)
    units = checked_points(list(given.values()) if isinstance(given, Mapping) else given, "A shipment")
    if isinstance(given, Mapping):
        times = checked_points(list(given), "The time of a shipment")
    elif step is None:
        raise refusal(
            "It is not said when the shipments enter service. Add {every:...} for one at the start of each such "
            "period, or give each its time, as in {shipments}.",
            shipments={0: 1500, 6: 2000},
        )
    else:
        times = np.multiply(step, np.arange(len(units))) if units.ndim else _starts(step, horizon)
    if (units < 0).any() or (times < 0).any():
        raise DataError("A shipment, or its time, is below 0. Give the units, and the time from the end of the data.")
    kept = (times < horizon) & (units > 0)
    return times[kept], np.broadcast_to(units, times.shape)[kept]
