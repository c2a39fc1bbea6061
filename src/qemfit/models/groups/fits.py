"""Fit every group of a data set at once."""

import os
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._results import Result
from qemfit._types import Floats, Ints
from qemfit._work import run_chunks
from qemfit.data.labels import spelling_cautions
from qemfit.errors import DataError, QemfitError
from qemfit.inference.bounds import BoundOptions, Request
from qemfit.inference.stated_plan import StatedPlan
from qemfit.models.fits.estimate import EstimateT
from qemfit.models.fits.fit import as_result
from qemfit.models.formulas.table import complete_rows
from qemfit.models.groups.grouping import GROUPS_PER_SLOW_CHUNK, Grouping, GroupResults, chunk_starts
from qemfit.models.groups.remarks import bound_undetected, extrapolated
from qemfit.models.groups.table import FIGURES, Figures, Wanted, single_figures, wald_figures
from qemfit.models.groups.unfailed import bound_unfailed, bounded

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qemfit.models.forecast.plan import ForecastOptions
    from qemfit.models.forecast.result import Forecast

QUANTILES = (0.1, 0.5)
MOST_CALIBRATED, MOST_CALIBRATED_SLOWLY = 50, 12
"""With more groups than this, auto takes one pass over them all. The second is for all but location-scale families."""
_NO_ERRORS = "The likelihood's curvature gives no standard errors here. Use profile or bootstrap bounds."


@dataclass(frozen=True, eq=False)
class GroupTable:
    """Columns with a cell for each group, fitted or not."""

    wanted: Wanted
    labels: dict[str, list[Any]]
    figures: dict[str, Any]
    results: GroupResults

    @property
    def methods(self) -> list[str]:
        """Those that gave any group's bounds."""
        given = set(self.figures.get("bounds", [self.wanted.request.method])) - {None}
        return sorted({method for each in given for method in each.split(" and ")})

    @property
    def columns(self) -> dict[str, Any]:
        """Both kinds together."""
        return labelled(self.labels, self.figures)

    def record(self) -> dict[str, Any]:
        """For JSON."""
        request, columns, failed = self.wanted.request, self.columns, len(self.results.solution.errors)
        return {
            "format_version": FORMAT_VERSION,
            "model": "groups",
            "dist": self.results.dist,
            "fixed": self.results.fixed,
            "by": list(columns)[: len(self.labels)],
            "fitted": len(self.results.grouping.labels) - failed,
            "failed": failed,
            "bounds": {"level": request.level, "method": " and ".join(self.methods), "side": request.side},
            "groups": as_records(columns),
        }


class GroupFits(Result, Mapping[Hashable, EstimateT]):
    """Each group's `Fit` or `Regression` by its label, in order of first appearance. Made by `qemfit.fit_groups`.

    A group with no estimate is not among the keys: `failures` holds its error, and asking for it raises KeyError.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
    >>> round(fits["b"].params["scale"], 1)
    42.0
    """

    def __init__(self, results: GroupResults) -> None:
        self._results, self._solution, self._labels = results, results.solution, results.grouping.labels
        self.data, self.dist = results.grouping.dataset.data, results.dist
        self.failures: dict[Hashable, QemfitError] = {
            self._labels[i]: error for i, error in sorted(self._solution.errors.items())
        }
        self._fits: dict[Hashable, Any] = {}
        self._last_table: GroupTable | None = None

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self._labels) if index not in self._solution.errors}

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions on the grouping itself. Each group's own are with its fit."""
        return tuple(
            note for each in label_columns(self._results.grouping).items() for note in spelling_cautions(*each)
        )

    @property
    def params(self) -> dict[str, Floats]:
        """Each parameter's estimates as one array, in the order of the keys."""
        estimates = np.delete(self._solution.params, list(self._solution.errors), axis=0)
        return dict(zip(self._results.parameters, estimates.T, strict=True))

    def to_frame(  # type: ignore[override]
        self,
        library: str = "polars",
        *,
        quantiles: Any = QUANTILES,
        at: Any = (),
        level: float = 0.95,
        method: str = "auto",
        where: Any = None,
        **options: Unpack[BoundOptions],
    ) -> Any:
        """A "polars" or "pandas" frame with a row for every group, in which one with no estimate has its `reason`.

        It holds the parameters with their errors, the B-lives for `quantiles`, the mean, and the fractions on each side
        of `at`, all with bounds. Wald bounds take one pass over the data; the other methods work group by group. So
        does "auto" for up to 50 groups, and its columns `bounds` and `assumed` say what each group was given.
        Regressions have B-lives and fractions only if `where` gives the covariates.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frame to make.
        quantiles, at : float or list of float
            Fractions for the B-lives, and ages or values for the fractions.
        level, method, **options
            For the bounds, as in `Fit.quantile`.
        where : dict, optional
            For regressions, the covariates.

        Returns
        -------
        DataFrame
            The groups in order of first appearance.

        Raises
        ------
        DataError
            If an option is unknown or out of range, or regressions are asked for a quantile without `where`.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
        >>> fits.to_frame(method="wald")["shape"].round(2).to_list()
        [3.29, 2.77]
        """
        from qemfit.display.frames import as_frame

        return as_frame(group_table(self, quantiles, at, level, method, where, **options).columns, library)

    def write(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write `to_frame(**options)` as .csv or .parquet, whole or not at all.

        In a CSV, an apostrophe goes before any label that a spreadsheet would take for a formula, number or date.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.
        **options
            As for `to_frame`.

        Raises
        ------
        DataError
            If the name has another ending, or the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
        >>> fits.write("lots.csv", method="wald")
        """
        from qemfit.display.frames import check_file_type, write_frame

        check_file_type(path)
        write_frame(self.to_frame("polars", **options), path)

    def forecast(self, period: Any, level: float = 0.95, **options: "Unpack[ForecastOptions]") -> "Forecast":
        """The failures to come in all the groups together, and in each.

        Parameters
        ----------
        period, level, **options
            As for `Estimate.forecast`.

        Returns
        -------
        Forecast
            The total, with each group's own in `groups`.

        Raises
        ------
        DataError
            As `Estimate.forecast` does.

        Examples
        --------
        >>> import qemfit
        >>> data = qemfit.Intervals.from_failures([5, 8, 9, 3, 6, 9], [1, 1, 0] * 2, [5, 9, 30, 6, 8, 40])
        >>> list(qemfit.fit_groups(data, by=list("aaabbb")).forecast(3).groups)
        ['a', 'b']
        """
        from qemfit.models.forecast.computing import forecast_groups
        from qemfit.models.forecast.plan import Plan

        fits = {label: self._results.fit(index) for label, index in self._positions.items()}
        return forecast_groups(self.data, fits, self.failures, Plan.of(period, level, **options))

    def to_dict(self) -> dict[str, Any]:
        """The rows of `to_frame()`, for strict JSON.

        Returns
        -------
        dict
            With the rows as `groups`, and the numbers `fitted` and `failed`.

        Examples
        --------
        >>> import qemfit
        >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
        >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
        >>> fits.to_dict()["groups"][0]["group"]
        'a'
        """
        return plain(group_table(self).record())

    def __getitem__(self, label: Hashable) -> EstimateT:
        if label in self.failures:
            raise KeyError(f"Group {label!r} has no estimate. {self.failures[label]}")
        if label not in self._fits:
            self._fits[label] = as_result(self._results.fit(self._positions[label]))
        return self._fits[label]

    def __contains__(self, label: object) -> bool:
        return label in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._labels) - len(self.failures)

    def __repr__(self) -> str:
        return f"<GroupFits {self.dist}: {len(self):,} fitted, {len(self.failures):,} with no estimate>"


def group_table(
    fits: GroupFits,
    quantiles: Any = QUANTILES,
    at: Any = (),
    level: float = 0.95,
    method: str = "auto",
    where: Any = None,
    **options: Any,
) -> GroupTable:
    """What `to_frame` shows. The last one made is kept."""
    request, results = Request(level, method, **options), fits._results
    if lacks_covariates := where is None and any(fit.covariates for fit in results.fits.values()):
        if np.size(at) or quantiles is not QUANTILES:
            raise DataError(
                "The groups are regressions, so a quantile or a fraction needs covariates. Give --where (where=)."
            )
        quantiles = ()
    wanted = Wanted.of(results.parameters, quantiles, at, replace(request, executor=None), where)
    wanted = replace(wanted, has_mean=not lacks_covariates)
    if fits._last_table is None or fits._last_table.wanted != wanted:
        figures = _figures(results, wanted, request.executor)
        fits._last_table = GroupTable(wanted, label_columns(results.grouping), figures, results)
    return fits._last_table


def has_life_bounds(fits: GroupFits) -> bool:
    """Whether some group in which nothing failed has a lower bound on life."""
    return any(np.isfinite(params).all(axis=1).any() for _, _, params, _ in bounded(fits._results, 0.95, None))


def fitted_rows(fits: GroupFits) -> Iterator[tuple[Any, Ints]]:
    """Each group's fit, with the positions of its rows in the whole data."""
    grouping = fits._results.grouping
    for label, index in fits._positions.items():
        rows, group = grouping.rows(index), grouping.group(index)
        kept = complete_rows(group.data, group.table, True)[0] if len(fits[label].data) < len(rows) else None
        yield fits[label], rows if kept is None else rows[kept]


def label_columns(grouping: Grouping) -> dict[str, list[Any]]:
    """The groups' labels, under the names of the columns that they come from."""
    labels: list[Any] = grouping.labels
    return dict(
        zip(grouping.names, [labels] if len(grouping.names) == 1 else map(list, zip(*labels, strict=True)), strict=True)
    )


def _figures(results: GroupResults, wanted: Wanted, executor: "Executor | None") -> dict[str, Any]:
    solution, grouping, parameters = results.solution, results.grouping, len(wanted.parameters)
    count = len(grouping.labels)
    fitted = np.delete(np.arange(count), list(solution.errors))
    found, loglik = np.full((count, len(wanted.names), len(FIGURES)), np.nan), np.full(count, np.nan)
    loglik[fitted] = solution.loglik[fitted]
    notes = {index: list(texts) for index, texts in solution.notes.items() if index not in solution.errors}
    methods, assumed = np.full(count, None), np.full(count, None)
    for which, part in _in_chunks(results, fitted, wanted, executor):
        found[which], methods[which] = part.values, part.methods
        assumed[which[list(part.assumed)]] = list(part.assumed.values())
        for place, text in part.notes.items():
            notes.setdefault(which[place], []).append(text)
    estimates, errors = np.isnan(found[fitted, :parameters, :2]).transpose(2, 0, 1)
    for index in fitted[(errors > estimates).any(axis=1)].tolist():
        notes[index] = notes.get(index) or [_NO_ERRORS]
    columns: dict[str, Any] = {
        "units": np.add.reduceat(grouping.dataset.data.counts[grouping.rows(0, count - 1)], grouping.firsts)
    }
    for index, name in enumerate(wanted.names):
        kept = True, index < parameters, wanted.request.wants(-1), wanted.request.wants(1)
        columns |= {name + end: found[:, index, place] for place, end in enumerate(FIGURES) if kept[place]}
    texts: dict[str, list[str | None]] = {"reason": [None] * count, "note": [None] * count}
    for index, error in solution.errors.items():
        texts["reason"][index] = str(error)
    for index, sentences in notes.items():
        texts["note"][index] = " ".join(sentences) or None
    if wanted.request.method in ("auto", "calibrated"):
        texts |= {"bounds": methods.tolist(), "assumed": assumed.tolist()}
    columns |= {"loglik": loglik} | texts
    # Means and exceedances come last, so that a program that reads a table by position finds the rest in their places.
    for name in (name for name, (kind, _) in wanted.asked.items() if kind in ("mean", "sf")):
        moved = {name + end: columns.pop(name + end) for end in FIGURES if name + end in columns}
        columns |= moved
    bound_unfailed(results, wanted, columns)
    bound_undetected(results, wanted, columns)
    return columns | {"extrapolated": extrapolated(results, fitted, wanted, columns)}


def has_too_many_to_calibrate(results: GroupResults, request: Request) -> bool:
    """Whether auto would keep the user waiting if it took the groups one by one. A stated plan asks for that."""
    if request.method != "auto" or request.plan != StatedPlan():
        return False
    designs = [results.shared[1]] if results.shared else [fit.design for fit in results.fits.values()]
    most = MOST_CALIBRATED if all(design.family.law for design in designs) else MOST_CALIBRATED_SLOWLY
    return len(results.grouping.labels) - len(results.solution.errors) > most


def _in_chunks(
    results: GroupResults, fitted: Ints, wanted: Wanted, executor: "Executor | None"
) -> Iterator[tuple[Ints, Figures]]:
    """Some of the fitted groups at a time, with their figures."""
    solution, method = results.solution, wanted.request.method
    is_quick = method == "wald" or has_too_many_to_calibrate(results, wanted.request)
    # Other families need coordinates of their own, and were searched singly anyway.
    if results.shared and is_quick and results.shared[1].family.unimodal:
        (batch, design), regular = results.shared, ~np.isin(np.arange(len(solution.loglik)), list(solution.irregular))
        parts = [part for part in np.split(fitted, np.searchsorted(fitted, chunk_starts(batch, design))) if len(part)]
        batches = [(batch.samples(part), design, solution.params[part], regular[part], wanted) for part in parts]
        return zip(parts, run_chunks("Bounds for groups", wald_figures, batches, executor), strict=True)
    if is_quick:
        wanted = replace(wanted, request=replace(wanted.request, method="wald"))
    each = 1 if method == "bootstrap" else GROUPS_PER_SLOW_CHUNK
    parts = [fitted[first : first + each] for first in range(0, len(fitted), each)]
    chunks = [([results.fit(index, bare=True) for index in part.tolist()], wanted) for part in parts]
    return zip(parts, run_chunks("Bounds for groups", single_figures, chunks, executor), strict=True)


def labelled(labels: Mapping[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
    """A table's columns. One of labels gives way to a figure of the same name."""
    columns: dict[str, Any] = {}
    for name, cells in labels.items():
        while name in figures or name in columns:
            name += "_"
        columns[name] = cells
    return columns | figures


def as_records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A table's rows, for JSON."""
    cells = [each.tolist() if isinstance(each, np.ndarray) else _for_json(each) for each in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _for_json(cells: list[Any]) -> list[Any]:
    return [cell if isinstance(cell, str | int | float | np.number | None) else str(cell) for cell in cells]
