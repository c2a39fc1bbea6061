"""Fitting one model to each of many groups."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, overload

from qemfit.em.options import FitOptions
from qemfit.likelihood.designs.base import Design
from qemfit.models.fits.fit import Fit
from qemfit.models.fits.regression import Regression
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.groups.fits import GroupFits
from qemfit.models.groups.grouping import Grouping, fit_singly, fit_together
from qemfit.models.specification.model import Dataset, Specification
from qemfit.optimize.newton import MAX_STEPS
from qemfit.typing import DataLike, FamilyByMode, FitKeywords, Seed

if TYPE_CHECKING:
    from concurrent.futures import Executor


@overload
def fit_groups(
    data: DataLike,
    dist: FamilyByMode = ...,
    *,
    formula: None = None,
    by: Any,
    modes: Any = None,
    executor: "Executor | None" = None,
    **options: Unpack[FitKeywords],
) -> GroupFits[Fit]: ...
@overload
def fit_groups(
    data: DataLike,
    dist: FamilyByMode = ...,
    *,
    formula: str,
    by: Any,
    modes: Any = None,
    executor: "Executor | None" = None,
    **options: Unpack[FitKeywords],
) -> GroupFits[Regression]: ...
def fit_groups(
    data: DataLike,
    dist: FamilyByMode = "weibull",
    *,
    by: Any,
    fixed: Mapping[str, float] | None = None,
    executor: "Executor | None" = None,
    formula: str | None = None,
    covariates: Any = None,
    formula_for: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    modes: Any = None,
    unknown: Any = None,
    method: str = "auto",
    start: Mapping[str, float] | None = None,
    nodes: int | None = None,
    rule: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    iterations: int | None = None,
    seed: Seed = None,
    accelerate: bool = False,
) -> GroupFits:
    """Fit one model to each group, with the answers that `fit`, `regress` or `fit_modes` gives one at a time.

    Parameters
    ----------
    data : Intervals, Delays or scipy.stats.CensoredData
        The rows.
    dist : str or family
        As for `fit`.
    by : str, list of str, column, or dict or frame of columns
        The names of some of `data.columns`, or a label for each row. Several columns give labels that are tuples.
    fixed : dict, optional
        Parameters to hold at known values in every group.
    executor : concurrent.futures.Executor, optional
        Shares out the work. The answers are the same on any.
    formula, covariates, formula_for, drop_missing : optional
        As for `regress`.
    modes, unknown : optional
        As for `fit_modes`.
    method, start, nodes, rule, tol, max_iter, iterations, seed, accelerate : optional
        As for `fit`.

    Returns
    -------
    GroupFits
        Each group's fit by its label. One with no maximum, or with a value that the family cannot produce, is recorded
        in `failures` and stops nothing.

    Raises
    ------
    DataError
        If a label is missing, or an option cannot be used.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
    >>> fits.params["scale"].round(1).tolist()
    [97.3, 42.0]
    """
    search = {"nodes": nodes, "rule": rule, "tol": tol, "max_iter": max_iter, "iterations": iterations, "seed": seed}
    search["accelerate"] = accelerate
    options, formulas = FitOptions.of(method, **search), parsed_formulas(formula, None, formula_for)  # type: ignore[arg-type]
    grouping = Grouping.of(Dataset.of(data, formulas, covariates, modes), by)
    if not formulas and modes is None:
        design = Design.of(dist, fixed)
        if options.rule is None and not start:
            return GroupFits(fit_together(grouping, design, options.max_iter or MAX_STEPS, executor))
    spec = Specification(dist, fixed, formulas, drop_missing, unknown)
    # A misspelt family or label is refused here, before it becomes every group's error.
    spec.family_for(grouping.dataset)
    return GroupFits(
        fit_singly(grouping, replace(spec, is_for_a_group=True), search | {"method": method, "start": start}, executor)
    )
