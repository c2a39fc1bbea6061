"""Several families ranked in each group of a data set."""

import os
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._results import Result
from qemfit.errors import QemfitError
from qemfit.models.comparisons.comparison import Comparison, ranked
from qemfit.models.fits.estimate import EstimateT
from qemfit.models.groups.fits import GroupFits, as_records, label_columns, labelled
from qemfit.models.groups.grouping import Grouping


class GroupComparisons(Result, Mapping[Hashable, Comparison[EstimateT]]):
    """Each group's `Comparison` by its label. Made by `qemfit.compare`.

    A group that no family fits is not among the keys: `failures` holds its error.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
    >>> ranked["a"].best.dist
    'weibull'
    """

    def __init__(self, grouping: Grouping, fits: Mapping[str, GroupFits], criterion: str) -> None:
        self.data, self.criterion, self.dists = grouping.dataset.data, criterion, tuple(fits)
        self.notes, self._grouping = next(iter(fits.values())).notes, grouping
        self.failures: dict[Hashable, QemfitError] = {}
        self._ranked: dict[Hashable, Comparison] = {}

        def fit_of(label: Hashable, name: str) -> Any:
            if label in fits[name].failures:
                raise fits[name].failures[label]
            return fits[name][label]

        for label in grouping.labels:
            try:
                self._ranked[label] = ranked(fits, partial(fit_of, label), criterion)
            except QemfitError as error:
                self.failures[label] = error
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

    def _columns(self) -> dict[str, Any]:
        labels = self._grouping.labels
        groups = [self._rows.get(label, {}) for label in labels]
        figures: dict[str, Any] = {"best": [next(iter(each), None) for each in groups]}
        for name in self.dists:
            for key, ending in (("loglik", "loglik"), ("value", self.criterion), ("delta", "delta")):
                figures[f"{name}_{ending}"] = np.array([each[name][key] if name in each else np.nan for each in groups])
        figures["reason"] = [self._reason(label) for label in labels]
        return labelled(label_columns(self._grouping), figures)

    def _reason(self, label: Hashable) -> str | None:
        if label in self.failures:
            return " ".join(str(self.failures[label]).split("\n"))
        return " ".join(f"{name}: {error}" for name, error in self[label].failures.items()) or None

    def to_frame(self, library: str = "polars") -> Any:
        """A row for every group: the best family, and each one's log-likelihood, criterion and distance from it.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frame to make.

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

        return as_frame(self._columns(), library)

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
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> ranked = qemfit.compare(qemfit.Intervals(hours, hours), ["weibull", "exponential"], by=lots)
        >>> ranked.write("ranking.csv")
        """
        from qemfit.display.frames import write_frame

        write_frame(self.to_frame(), path)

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
        columns = self._columns()
        record = {"format_version": FORMAT_VERSION, "model": "comparison_groups", "criterion": self.criterion}
        record |= {"by": list(columns)[: len(self._grouping.names)], "fitted": len(self), "failed": len(self.failures)}
        return plain(record | {"ranking": self.rows(), "groups": as_records(columns)})

    def __getitem__(self, label: Hashable) -> Comparison[EstimateT]:
        return self._ranked[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._ranked)

    def __len__(self) -> int:
        return len(self._ranked)

    def __repr__(self) -> str:
        return f"<GroupComparisons by {self.criterion}: {len(self):,} ranked, {len(self.failures):,} with no estimate>"
