"""Turnbull's estimate for each group."""

import os
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._saved import write_saved
from qemfit._types import Ints
from qemfit.data.intervals import Intervals, subset
from qemfit.data.records import to_record
from qemfit.errors import DataError, NoMaximumError, QemfitError
from qemfit.inference.nonparametric.log_rank import LogRank, log_rank
from qemfit.models.curves.curve import Turnbull, estimate_curve
from qemfit.models.grouped import Grouped, as_records, label_columns, require_some
from qemfit.problem import Problem

MOST_CURVES = 10_000


class TurnbullGroups(Grouped[Turnbull]):
    """Each group's curve by its label, in order of first appearance. Made by `qemfit.turnbull` with `by`.

    Attributes
    ----------
    by : tuple of str
        The names of the columns that the labels come from.
    failures : dict
        By label, the error of each group that has no estimate.
    notes : tuple of str
        Cautions on the labels, and on curves that truncation leaves undecided.
    data : Intervals
        All the rows.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> curves = qemfit.turnbull(qemfit.Intervals(hours, hours), by=lots)
    >>> print(curves["a"].sf(80))
    0.5
    """

    def __init__(self, data: Intervals, by: Sequence[str], labels: Sequence[Hashable], codes: Ints) -> None:
        if len(labels) > MOST_CURVES:
            raise DataError(
                f"There are {len(labels):,} groups, and the limit for Turnbull's estimate is {MOST_CURVES:,}. "
                "Group by a column with fewer values, or fit a distribution to each group."
            )
        super().__init__(data, by, list(labels), {})
        self._codes, self._cautions = codes, list[str]()
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])

        def curve_at(index: int) -> Turnbull:
            if not data.counts[members[index]].any():
                raise NoMaximumError("Its counts are all 0.")
            curve, cautions = estimate_curve(subset(data, members[index]))
            self._cautions += [Problem("Group {!r}: {}", labels[index], caution) for caution in cautions]
            return curve

        self._fill(curve_at)
        require_some(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions on the curves, and on the grouping."""
        return (*self._cautions, *super().notes)

    def log_rank(self) -> LogRank:
        """Test whether the groups have one distribution. On right-censored data this is the usual log-rank test.

        Returns
        -------
        LogRank
            The chi-square `statistic`, its `df` and `p_value`, and each group's `observed` and `expected` failures.

        Raises
        ------
        DataError
            If there is one group or over 100, rows are truncated on both sides, or too few failures can be compared.

        Examples
        --------
        >>> import qemfit
        >>> data = qemfit.Intervals.from_failures([3, 5, 7, 9, 8, 12, 15, 15], [1, 1, 1, 1, 1, 1, 1, 0])
        >>> round(qemfit.turnbull(data, by=list("aaaabbbb")).log_rank().p_value, 3)
        0.027
        """
        return self._log_rank

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON: each group's `label` with its curve or its `reason`, and `log_rank` or None.

        Returns
        -------
        dict
            With `by`, `groups` and `log_rank`.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> curves = qemfit.turnbull(qemfit.Intervals(hours, hours), by=lots)
        >>> curves.to_dict()["groups"][0]["label"]
        {'group': 'a'}
        """
        try:
            test = self.log_rank().to_dict()
        except QemfitError:
            test = None
        groups = [
            {"label": plain(cells)}
            | ({"reason": self.failures[label].problem} if label in self.failures else self[label].to_dict())
            for label, cells in zip(self.labels, as_records(label_columns(self)), strict=True)
        ]
        return {"format_version": FORMAT_VERSION, "by": [*self.by], "groups": groups, "log_rank": test}

    def plot(self, ax: Any = None, *, kind: str = "cdf", level: float | None = 0.95) -> Any:
        """Draw the curves on one pair of axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        kind : {"cdf", "survival"}
            The fraction at or below each value, or above it.
        level : float or None
            The confidence level. None leaves out the bounds.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If the kind is unknown, or the level out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> curves = qemfit.turnbull(qemfit.Intervals(hours, hours), by=lots)
        >>> ax = curves.plot(kind="survival")
        """
        from qemfit.display.plots.turnbull import plot_groups

        return plot_groups(self, ax, kind=kind, level=level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the estimates, their data and their labels as JSON, for `qemfit.load` and `qemfit report`.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.

        Raises
        ------
        DataError
            If the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> curves = qemfit.turnbull(qemfit.Intervals(hours, hours), by=lots)
        >>> curves.save("curves.json")
        """
        write_saved(self._saved(), path)

    def _saved(self) -> dict[str, Any]:
        return {**self.to_dict(), "model": "turnbull_groups", "codes": self._codes, "data": to_record(self.data)}

    @cached_property
    def _log_rank(self) -> LogRank:
        return log_rank(self.data, self.labels, self._codes)
