"""A forecast of failures, period by period."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._results import Result
from qemfit._types import Floats
from qemfit.models.fitted.model import FittedModel
from qemfit.models.forecast.plan import Plan
from qemfit.models.specification.model import Data
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions


@dataclass(frozen=True, eq=False)
class Counts:
    """For each period, the expected count and its prediction limits. One that was not asked for is 0 or infinite."""

    expected: Floats
    lower: Floats
    upper: Floats

    def times(self, factor: float) -> "Counts":
        """With every figure multiplied."""
        return Counts(self.expected * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Exposure:
    """The units that a forecast is for, and how far it reaches beyond its data."""

    running: float
    covered: float
    """Those of the running units that are still within the warranty."""
    shipped: float
    """Those that will enter service during the forecast."""
    failures: float
    """Seen so far."""
    oldest_seen: float
    oldest_forecast: float

    @staticmethod
    def total(parts: Sequence["Exposure"]) -> "Exposure":
        """Of several groups."""
        figures = np.array([list(asdict(each).values()) for each in parts])
        return Exposure(*figures[:, :4].sum(axis=0).tolist(), *figures[:, 4:].max(axis=0).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Failures to come. Made by the `forecast` method of a fit, a regression or a set of groups.

    Attributes
    ----------
    in_period, cumulative : Counts
        The failures in each period, and from now to its end: arrays `expected`, `lower` and `upper`.
    exposure : Exposure
        The numbers of units: `running`, `covered` by the warranty, and still to be `shipped`.
    method : str
        How the parameters were drawn: "likelihood" or "bootstrap".
    notes : tuple of str
        Cautions.
    modes, groups : dict
        By label, the forecast for each failure mode, or for each group.
    left_out : tuple
        The groups that have no estimate, and so no part in the total.

    Examples
    --------
    >>> import qemfit
    >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
    >>> forecast.in_period.expected.round().tolist()
    [16.0, 13.0]
    """

    data: Data
    plan: Plan
    in_period: Counts
    cumulative: Counts
    exposure: Exposure
    method: str
    notes: tuple[str, ...] = ()
    modes: Mapping[Hashable, "Forecast"] = field(default_factory=dict)
    groups: Mapping[Hashable, "Forecast"] = field(default_factory=dict)
    left_out: tuple[Hashable, ...] = ()
    fits: tuple[FittedModel, ...] = ()

    @property
    def periods(self) -> Floats:
        """The end of each period, counted from the end of the data."""
        return self.plan.ends

    @property
    def cost(self) -> Counts | None:
        """The cumulative cost, if that of a failure was given."""
        return None if self.plan.cost is None else self.cumulative.times(self.plan.cost)

    def _counts(self) -> dict[str, Counts]:
        figures = {"in_period": self.in_period, "cumulative": self.cumulative}
        if (price := self.plan.cost) is not None:
            figures |= {f"{name}_cost": counts.times(price) for name, counts in figures.items()}
        return figures

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        fits = zip(self.groups or [None], self.fits, strict=True)
        return [replace(each, group=label) for label, fit in fits for each in fit.figures(asks, asked)]

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {"start": self.plan.edges[:-1], "end": self.periods}
        for name, counts in self._counts().items():
            limits = {f"{name}_lower": (counts.lower, -1), f"{name}_upper": (counts.upper, 1)}
            columns[name] = counts.expected
            columns |= {key: values for key, (values, sign) in limits.items() if self.plan.request.wants(sign)}
        return columns

    def to_frame(self, library: str = "polars") -> Any:
        """A "polars" or "pandas" frame with a row for each period.

        The rows of each group and mode follow those of the total, in which the columns `group` and `mode` are empty.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frame to make.

        Returns
        -------
        DataFrame
            The counts in each period and up to its end, with their limits.

        Raises
        ------
        DataError
            If the library is unknown or not installed.

        Examples
        --------
        >>> import qemfit
        >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
        >>> forecast.to_frame()["end"].to_list()
        [12.0, 24.0]
        """
        from qemfit.display.frames import as_frame

        return as_frame(self._table(Questions()), library)

    def _table(self, asked: Questions) -> dict[str, Any]:
        owners = [(None, self), *((str(label), each) for label, each in self.groups.items())]
        parts = [
            (group, mode, part._columns())
            for group, owner in owners
            for mode, part in [(None, owner), *((str(label), each) for label, each in owner.modes.items())]
        ]
        labels = {name: [part[at] for part in parts for _ in self.periods] for at, name in enumerate(("group", "mode"))}
        figures = {name: np.concatenate([columns[name] for _, _, columns in parts]) for name in parts[0][2]}
        return {name: cells for name, cells in labels.items() if any(cells)} | figures

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` as .csv or .parquet, whole or not at all.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.

        Raises
        ------
        DataError
            If the name has another ending, or the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
        >>> forecast.write("forecast.csv")
        """
        from qemfit.display.frames import write_frame

        write_frame(self.to_frame(), path)

    def _record(self) -> dict[str, Any]:
        periods = [
            {"start": self.plan.edges[at], "end": end}
            | {name: {key: each[at] for key, each in vars(counts).items()} for name, counts in self._counts().items()}
            for at, end in enumerate(self.periods)
        ]
        record: dict[str, Any] = {"periods": periods}
        if self.modes:
            record["modes"] = [{"mode": str(label), **each._record()} for label, each in self.modes.items()]
        if self.groups:
            record["groups"] = [
                {"group": str(label), **each._account(), **each._record()} for label, each in self.groups.items()
            ]
            record["left_out"] = list(map(str, self.left_out))
        return record

    def _account(self) -> dict[str, Any]:
        fit = {"fit": self.fits[0].to_dict()} if self.fits and not self.groups else {}
        return {"exposure": asdict(self.exposure), **fit, "notes": self.notes}

    def to_dict(self) -> dict[str, Any]:
        """The forecast, for strict JSON.

        Returns
        -------
        dict
            With a record for each of the `periods`, and any `modes` or `groups`.

        Examples
        --------
        >>> import qemfit
        >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
        >>> forecast.to_dict()["exposure"]["running"]
        73.0
        """
        plan, request = self.plan, self.plan.request
        record = {"format_version": FORMAT_VERSION, "model": "forecast", "warranty": plan.warranty, "cost": plan.cost}
        record["shipments"] = [
            {"at": at, "units": units} for at, units in zip(plan.shipped_at, plan.shipped, strict=True)
        ]
        record["bounds"] = {"level": request.level, "method": self.method, "side": request.side}
        return plain(record | self._account() | self._record())

    def plot(self, kind: str = "cumulative", ax: Any = None) -> Any:
        """Draw the forecast.

        Parameters
        ----------
        kind : {"cumulative", "periods"}
            The failures up to each time, or in each period.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If the kind is unknown.

        Examples
        --------
        >>> import qemfit
        >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
        >>> ax = forecast.plot("periods")
        """
        from qemfit.display.plots.forecast import plot_forecast

        return plot_forecast(self, ax, kind)

    def __repr__(self) -> str:
        total, level = self.cumulative, f"{100 * self.plan.request.level:g}%"
        return (
            f"<Forecast: {total.expected[-1]:.4g} failures in the next {self.periods[-1]:g}; "
            f"{level} prediction interval {total.lower[-1]:.0f} to {total.upper[-1]:.0f}>"
        )
