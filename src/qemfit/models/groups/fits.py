"""Fit every group of a data set at once."""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._types import Floats, Ints
from qemfit._work import run_chunks
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import ESTIMATE_ONLY, BoundOptions, Bounds, Request
from qemfit.inference.stated_plan import StatedPlan
from qemfit.models.fits.estimate import EstimateT
from qemfit.models.fits.fit import as_result
from qemfit.models.formulas.table import complete_rows
from qemfit.models.grouped import Grouped, as_records, labelled
from qemfit.models.groups.grouping import GROUPS_PER_SLOW_CHUNK, GroupResults, chunk_starts
from qemfit.models.groups.remarks import bound_undetected, extrapolated
from qemfit.models.groups.table import FIGURES, Figures, Wanted, single_figures, wald_figures
from qemfit.models.groups.unfailed import bound_unfailed, bounded
from qemfit.models.subject import TOLERANCE_COVERAGE, are_concentrations
from qemfit.problem import joined
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions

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
    figures: dict[str, Any]
    results: GroupResults

    @property
    def methods(self) -> list[str]:
        """Those that gave any group's bounds."""
        given = set(self.figures.get("bounds", [self.wanted.request.method])) - {None}
        return sorted({method for each in given for method in each.split(" and ")})


class GroupFits(Grouped[EstimateT]):
    """Each group's `Fit` or `Regression` by its label, as in any `Grouped`. Made by `qemfit.fit_groups`.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
    >>> round(fits["b"].params["scale"], 1)
    42.0
    """

    def __init__(self, results: GroupResults) -> None:
        grouping = results.grouping
        super().__init__(grouping.dataset.data, grouping.names, grouping.labels, results.solution.errors)
        self._results, self.dist = results, results.dist
        self._last_table: GroupTable | None = None

    def _member(self, index: int) -> EstimateT:
        return as_result(self._results.fit(index))

    def _table(self, asked: Questions) -> dict[str, Any]:
        return labelled(self, asked_table(self, asked).figures)

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        """From the table, in which a bound that is open or was not found is NaN."""
        table, figures = asked_table(self, asked), []
        columns, request, names = (
            table.figures,
            table.wanted.request,
            {ask: name for name, ask in table.wanted.asked.items()},
        )
        methods = columns.get("bounds", [request.method] * len(self.labels))
        blank = np.full(len(self.labels), np.nan)
        for ask, (index, label) in itertools.product(asks, enumerate(self.labels)):
            name = names[ask]
            value, lower, upper = (float(columns.get(name + end, blank)[index]) for end in ("", "_lower", "_upper"))
            are_open = math.isnan(lower), math.isnan(upper)
            found = Bounds(value, lower, upper, *are_open, request.level, methods[index] or "exact", request.side)
            is_beyond = name in (columns["extrapolated"][index] or "").split()
            figures.append(Figure(ask, found, is_beyond, table.wanted.where or {}, label))
        return figures

    @property
    def params(self) -> dict[str, Floats]:
        """Each parameter's estimates as one array, in the order of the keys."""
        estimates = np.delete(self._results.solution.params, list(self._results.solution.errors), axis=0)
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
        ask: Any = (),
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
        ask : str, callable or list
            Further quantities, each as for `Estimate.estimate`.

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

        asked = Questions(quantiles=() if quantiles is QUANTILES else quantiles, at=at, ask=ask)
        usual = QUANTILES if quantiles is QUANTILES else ()
        table = group_table(self, asked, usual, Request(level, method, **options), where)
        return as_frame(labelled(self, table.figures), library)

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
        return plain(table_record(self, group_table(self, Questions(), QUANTILES, Request(), None)))


def asked_table(fits: GroupFits, asked: Questions) -> GroupTable:
    """The table of a summary. Concentrations get the quantile of their tolerance limit too."""
    usual = (*QUANTILES, TOLERANCE_COVERAGE) if are_concentrations(fits.data) else QUANTILES
    return group_table(fits, asked, usual, asked.request(), next(iter(asked.where), None))


def group_table(fits: GroupFits, asked: Questions, usual: Sequence[float], request: Request, where: Any) -> GroupTable:
    """With the `usual` quantiles unless some were asked for. The last one made is kept."""
    results, asks = fits._results, []
    if where is not None or not any(fit.covariates for fit in results.fits.values()):
        asks = [*(Ask.named("quantile", p=p) for p in asked.quantiles or usual), Ask.named("mean"), *asked.asks]
    elif asked.asks:
        raise refusal("The groups are regressions, so a quantile or a fraction needs covariates. Give {where}.")
    wanted = Wanted.of(results.parameters, asks, replace(request, executor=None), where)
    if fits._last_table is None or fits._last_table.wanted != wanted:
        _refuse_unanswerable(fits, asked.further, where)
        fits._last_table = GroupTable(wanted, _columns(results, wanted, request.executor), results)
    return fits._last_table


def _refuse_unanswerable(fits: GroupFits, asks: Sequence[Ask], where: Any) -> None:
    """A slip in an ask would otherwise become a note on every group."""
    for ask in asks:
        error = None
        for index in fits._positions.values():
            try:
                fits._results.fit(index).bounds(ask, where, Request(method=ESTIMATE_ONLY))
                break
            except DataError as refused:
                error = refused
        else:
            if error:
                raise error


def table_record(fits: GroupFits, table: GroupTable) -> dict[str, Any]:
    """For JSON."""
    request, columns = table.wanted.request, labelled(fits, table.figures)
    return {
        "format_version": FORMAT_VERSION,
        "model": "groups",
        "dist": fits.dist,
        "fixed": table.results.fixed,
        "by": list(columns)[: len(fits.by)],
        "fitted": len(fits),
        "failed": len(fits.failures),
        "bounds": {"level": request.level, "method": " and ".join(table.methods), "side": request.side},
        "groups": as_records(columns),
    }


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


def _columns(results: GroupResults, wanted: Wanted, executor: "Executor | None") -> dict[str, Any]:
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
        texts["reason"][index] = error.problem
    for index, sentences in notes.items():
        texts["note"][index] = joined(" ", sentences) or None
    if wanted.request.method in ("auto", "calibrated"):
        texts |= {"bounds": methods.tolist(), "assumed": assumed.tolist()}
    columns |= {"loglik": loglik} | texts
    # Means and exceedances come last, so that a program that reads a table by position finds the rest in their places.
    for name in (name for name, ask in wanted.asked.items() if ask.traits.form == "mean" or ask.traits.direction < 0):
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
