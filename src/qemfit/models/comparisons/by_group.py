"""Several families ranked in each group of a data set."""

import os
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit.models.comparisons.comparison import Comparison, ranked
from qemfit.models.fits.estimate import EstimateT
from qemfit.models.grouped import Grouped, as_records, labelled
from qemfit.models.groups.fits import MOST_CALIBRATED_SLOWLY, GroupFits
from qemfit.models.groups.grouping import Grouping
from qemfit.problem import Problem, joined, with_parts
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions


class GroupComparisons(Grouped[Comparison[EstimateT]]):
    """Each group's `Comparison` by its label, as in any `Grouped`. Made by `qemfit.compare`.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
    >>> ranked["a"].best.dist
    'weibull'
    """

    def __init__(self, grouping: Grouping, fits: Mapping[str, GroupFits], criterion: str) -> None:
        super().__init__(grouping.dataset.data, grouping.names, grouping.labels, {})
        self.criterion, self.dists = criterion, tuple(fits)

        def fit_of(label: Hashable, name: str) -> Any:
            if label in fits[name].failures:
                raise fits[name].failures[label]
            return fits[name][label]

        self._fill(lambda index: ranked(fits, partial(fit_of, self.labels[index]), criterion))
        self._rows = {label: {row["dist"]: row for row in each.rows()} for label, each in self.items()}

    def rows(self) -> list[dict[str, Any]]:
        """For each family, best first: dist, fitted and best (counts of groups), value and delta.

        The value is its criterion summed over the groups, which ranks the families for a user who wants one for them
        all. It is NaN for a family that has no estimate in one of the groups that are ranked. One that is set aside
        in any group comes after the others.

        Returns
        -------
        list of dict
            One for each family.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
        >>> ranked.rows()[0]["best"]
        2
        """
        groups = self._rows.values()
        sums = {name: sum(each[name]["value"] if name in each else np.nan for each in groups) for name in self.dists}
        aside = self.set_aside
        order = sorted(sums, key=lambda name: (np.isnan(sums[name]), name in aside, np.nan_to_num(sums[name])))
        least = sums[order[0]]
        return [
            {"dist": name, "fitted": sum(name in each for each in groups)}
            | {"best": sum(next(iter(each)) == name for each in groups), "value": total, "delta": float(total - least)}
            for name, total in zip(order, map(sums.__getitem__, order), strict=True)
        ]

    @property
    def set_aside(self) -> dict[str, int]:
        """In how many groups each family is not recommended, for putting much of positive data below 0."""
        return Counter(name for each in self.values() for name in each.set_aside)

    def _table(self, asked: Questions) -> dict[str, Any]:
        groups = [self._rows.get(label, {}) for label in self.labels]
        figures: dict[str, Any] = {"best": [next(iter(each), None) for each in groups]}
        for name in self.dists:
            for key, ending in (("loglik", "loglik"), ("value", self.criterion), ("delta", "delta")):
                figures[f"{name}_{ending}"] = np.array([each[name][key] if name in each else np.nan for each in groups])
        for each in self._figures(asked.asks, replace(asked, where=asked.where[:1])):
            for end, value in each.bounds.to_dict().items():
                if end in ("estimate", "lower", "upper"):
                    name = each.ask.column + f"_{end}" * (end != "estimate")
                    column = figures.setdefault(name, np.full(len(groups), np.nan))
                    column[self._positions[each.group]] = value
        figures["reason"] = [self._reason(label) for label in self.labels]
        return labelled(self, figures)

    def _reason(self, label: Hashable) -> str | None:
        if label in self.failures:
            return with_parts(self.failures[label].problem, lambda part: " " if part == "\n" else part)
        return joined(" ", (Problem("{}: {}", *each) for each in self[label].failures.items())) or None

    def to_frame(self, library: str = "polars", **questions: Any) -> Any:
        """A row for every group: the best family, and each one's log-likelihood, criterion and distance from it.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frame to make.
        **questions
            As for `summary`. Each quantity that is asked for is averaged over the group's families.

        Returns
        -------
        DataFrame
            A group that lacks a family has its `reason`.

        Raises
        ------
        DataError
            If the library is unknown or not installed.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
        >>> ranked.to_frame()["best"].to_list()
        ['weibull', 'weibull']
        """
        from qemfit.display.frames import as_frame

        return as_frame(self._table(Questions(**questions)), library)

    def write(self, path: str | os.PathLike[str], **questions: Any) -> None:
        """Write `to_frame()` as .csv or .parquet, whole or not at all.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.
        **questions
            As for `to_frame`.

        Raises
        ------
        DataError
            If the name has another ending, or the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
        >>> ranked.write("ranking.csv")
        """
        from qemfit.display.frames import write_frame

        write_frame(self.to_frame(**questions), path)

    def to_dict(self) -> dict[str, Any]:
        """The rankings, for strict JSON.

        Returns
        -------
        dict
            With the overall `ranking`, and the rows of `to_frame` as `groups`.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
        >>> ranked.to_dict()["fitted"]
        2
        """
        columns = self._table(Questions())
        record = {"format_version": FORMAT_VERSION, "model": "comparison_groups", "criterion": self.criterion}
        record |= {"by": list(columns)[: len(self.by)], "fitted": len(self), "failed": len(self.failures)}
        return plain(record | {"ranking": self.rows(), "groups": as_records(columns)})

    def _figures_of(self, member: Any, ask: Ask, asked: Questions) -> list[Figure]:
        # Each group has every family to calibrate, which for many would keep the user waiting.
        if len(self) > MOST_CALIBRATED_SLOWLY and asked.bounds in (None, "auto") and not asked.plan:
            asked = replace(asked, bounds="profile")
        return [each for each in member._figures([ask], asked) if each.family is None]
