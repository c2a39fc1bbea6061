"""All that a user wants to know of one result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit.data.labels import named_columns
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import POSITIVE, PROBABILITY, Request, checked_points
from qemfit.problem import Problem
from qemfit.quantities.ask import Ask

MOST_ASKS = 200


@dataclass(frozen=True)
class Questions:
    """From a user's values, where one may stand for a list. A result answers those that apply to it."""

    level: float = 0.95
    quantiles: Any = ()
    at: Any = ()
    period: float | None = None
    ask: Any = ()
    """Quantiles that are asked for here join `quantiles`, which is another way to spell them."""
    where: Any = ()
    """The covariates to answer at. The first is the use condition."""
    bounds: str | None = None
    """The method; None leaves the choice to the result."""
    side: str = "both"
    resamples: int = 1000
    seed: int = 0
    plan: Mapping[str, Any] | None = None
    """What the user says of how the data were gathered."""
    trace: bool = False
    for_report: bool = False
    """Whether to do the further work that only a report shows."""
    for_record: bool = False
    """Whether only the JSON and the notes are wanted."""
    in_full: bool = False
    """Whether tables keep every row, as a data frame must."""

    def __post_init__(self) -> None:
        self.request()
        asks = asks_of(self.ask)
        levels = checked_points(self.quantiles, Problem("A value of {quantiles}"), PROBABILITY).ravel().tolist()
        levels += [ask.traits.point for ask in asks if _is_quantile(ask) and ask.traits.point not in levels]
        values = checked_points(self.at, Problem("A value of {at}")).ravel().tolist()
        if self.period is not None:
            checked_points([self.period], Problem("{period}"), POSITIVE)
            if not values:
                raise refusal("{period} needs the age that the units have reached. Give that with {at}.")
        where = self.where if isinstance(self.where, list | tuple) else _conditions(self.where)
        for name, value in {"ask": (*asks,), "quantiles": (*levels,), "at": (*values,), "where": (*where,)}.items():
            object.__setattr__(self, name, value)

    def request(self, method: str | None = None) -> Request:
        """With the user's method, unless another is given."""
        plan = self.plan if method in (None, "auto", "calibrated") else None
        return Request(self.level, method or self.bounds or "auto", self.side, self.resamples, self.seed, plan=plan)

    @property
    def asks(self) -> list[Ask]:
        """All that was asked for, in any spelling."""
        spelled = [Ask.named("quantile", p=p) for p in self.quantiles]
        for x in self.at:
            spelled += [Ask.named("cdf", x=x), Ask.named("sf", x=x)]
            spelled += [Ask.named("failure-probability", age=x, period=self.period)] if self.period else []
        return list(dict.fromkeys([*self.further, *spelled]))

    @property
    def further(self) -> list[Ask]:
        """Those of `ask` for which a summary has no table of its own."""
        return [ask for ask in self.ask if not _is_quantile(ask)]


def asks_of(given: Any) -> list[Ask]:
    """From one or several, each once."""
    listed = list(given) if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str) else [given]
    if len(listed) > MOST_ASKS:
        raise refusal("{ask} has {:,} quantities, and the limit is {}. Give fewer at a time.", len(listed), MOST_ASKS)
    return list(dict.fromkeys(map(Ask.of, listed)))


def _is_quantile(ask: Ask) -> bool:
    return ask.traits.whole_form == "quantile"


def _conditions(where: Any) -> list[dict[str, Any]]:
    """A dict for each row of a frame, or of a dict of single values or columns."""
    columns = named_columns(where) if isinstance(where, Mapping) or hasattr(where, "columns") else {}
    try:
        rows = np.broadcast(*(np.asarray(column, dtype=object) for column in columns.values()))
    except ValueError:
        raise DataError("The columns of where differ in length. Give one value, or as many as the others.") from None
    if not columns:
        raise DataError(f"where is {where!r:.60}. Give the covariates, such as {{'celsius': 40}}.")
    return [dict(zip(columns, row, strict=True)) for row in rows]
