"""Fitting several families to the same data."""

from collections.abc import Iterable, Mapping, Sized
from typing import TYPE_CHECKING, Any, Unpack, overload

from qemfit.data.intervals import Intervals
from qemfit.data.labels import check_apart
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution
from qemfit.em.options import FitOptions
from qemfit.errors import DataError
from qemfit.likelihood.designs.base import Design
from qemfit.models.comparisons.comparison import Comparison, ranked
from qemfit.models.fits.fit import Fit
from qemfit.models.fits.fitting import fitted
from qemfit.models.fits.regression import Regression
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.specification.model import Dataset, Model, Specification
from qemfit.models.specification.support import check_support
from qemfit.typing import DataLike, FamiliesLike, ModelKeywords

if TYPE_CHECKING:
    from qemfit.models.comparisons.by_group import GroupComparisons


CRITERIA = ("aic", "aicc", "bic")
LIFETIMES = ("weibull", "lognormal", "loglogistic", "gamma", "exponential")
REAL_LINE = ("normal", "logistic", "gumbel_min", "gumbel_max")

Candidate = tuple[Distribution, Mapping[str, float] | None]
"""A family, and its fixed parameters."""


@overload
def compare(
    data: DataLike,
    dists: FamiliesLike | None = None,
    *,
    by: None = None,
    formula: None = None,
    criterion: str = ...,
    modes: Any = None,
    **options: Unpack[ModelKeywords],
) -> Comparison[Fit]: ...
@overload
def compare(
    data: DataLike,
    dists: FamiliesLike | None = None,
    *,
    by: None = None,
    formula: str,
    criterion: str = ...,
    modes: Any = None,
    **options: Unpack[ModelKeywords],
) -> Comparison[Regression]: ...
@overload
def compare(
    data: DataLike,
    dists: FamiliesLike | None = None,
    *,
    by: str | Sized,
    formula: None = None,
    criterion: str = ...,
    modes: Any = None,
    **options: Unpack[ModelKeywords],
) -> "GroupComparisons[Fit]": ...
@overload
def compare(
    data: DataLike,
    dists: FamiliesLike | None = None,
    *,
    by: str | Sized,
    formula: str,
    criterion: str = ...,
    modes: Any = None,
    **options: Unpack[ModelKeywords],
) -> "GroupComparisons[Regression]": ...
def compare(
    data: DataLike,
    dists: FamiliesLike | None = None,
    *,
    criterion: str = "aic",
    formula: str | None = None,
    covariates: Any = None,
    formula_for: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    modes: Any = None,
    unknown: Any = None,
    by: Any = None,
) -> Any:
    """Fit each family and rank them by "aic", "aicc" or "bic".

    Parameters
    ----------
    data : Intervals or Delays
    dists : list, optional
        Each is anything that `fit` takes, or a pair of that and its fixed parameters. By default, the usual families.
    criterion : str, default "aic"
    formula, covariates, formula_for, drop_missing : optional
        As for `regress`. Every family gets the same covariates.
    modes, unknown : optional
        As for `fit_modes`. A family serves for all the modes; a dict in `dists` gives each mode its own.
    by : optional
        As for `fit_groups`.

    Returns
    -------
    Comparison
        The fits, best first. A family that cannot be fitted is listed in `failures`. With `by`, a mapping from each
        group's label to its comparison.

    Raises
    ------
    QemfitError
        If no family can be fitted: the first one's kind of error, with every reason.

    Examples
    --------
    >>> import qemfit
    >>> qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"]).best.dist
    'weibull'
    """
    if criterion not in CRITERIA:
        raise DataError(f"There is no criterion {criterion!r}. Choose from {', '.join(CRITERIA)}.")
    formulas = parsed_formulas(formula, None, formula_for)
    dataset = Dataset.of(data, formulas, covariates, modes)
    has_modes = modes is not None
    candidates = _candidates(usual_families(dataset.data, has_modes) if dists is None else dists, has_modes)
    if not formulas and modes is None:
        # A mistaken parameter is the caller's error, not a failed fit.
        for candidate in candidates.values():
            Design.of(*candidate)
    if by is not None:
        from qemfit.models.comparisons.by_group import GroupComparisons
        from qemfit.models.groups.fitting import fit_groups
        from qemfit.models.groups.grouping import Grouping

        shared = {"formula": formula, "covariates": covariates, "formula_for": formula_for, "by": by}
        shared |= {"drop_missing": drop_missing, "modes": modes, "unknown": unknown}
        fits = {
            name: fit_groups(dataset.data, dist, fixed=fixed, **shared) for name, (dist, fixed) in candidates.items()
        }
        return GroupComparisons(Grouping.of(dataset, by), fits, criterion)

    check_apart(dataset.data, dataset.labels())

    def model_of(name: str) -> Model:
        return Model.of(dataset, Specification(*candidates[name], formulas, drop_missing, unknown))

    return ranked(candidates, lambda name: at_maximum(model_of(name)), criterion)


def usual_families(data: Any, has_modes: bool = False) -> tuple[str, ...]:
    """Those that can produce the data. Delays and failure modes are times, and so are tried as positive alone."""
    try:
        check_support(data, Design.of("weibull"))
    except DataError:
        return REAL_LINE
    return LIFETIMES + REAL_LINE * (isinstance(data, Intervals) and not has_modes)


def at_maximum(model: Model) -> Any:
    """Fitted by the default method."""
    return fitted(model, FitOptions.of("auto", None, None, None, None, None, None))


def _candidates(dists: Any, has_modes: bool) -> dict[str, Candidate]:
    """By a label that tells them apart."""

    def is_pair(entry: Any) -> bool:
        return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping | None)

    if isinstance(dists, Mapping):
        dists = list(dists.items())
    elif isinstance(dists, str) or is_pair(dists) or not isinstance(dists, Iterable):
        dists = [dists]
    candidates: dict[str, Candidate] = {}
    for entry in dists:
        dist, fixed = entry if is_pair(entry) else (entry, None)
        if has_modes and isinstance(dist, Mapping):
            family: Any = dist
            label = ", ".join(f"{mode}: {resolve(each).name}" for mode, each in dist.items())
        else:
            family = resolve(dist)
            label = family.name
        values = (fixed or {}).items()
        if held := ", ".join(f"{name}={value:{'.15g' * isinstance(value, float)}}" for name, value in values):
            label = f"{label} ({held})"
        if label in candidates:
            raise DataError(f"{label} is listed twice. List each family once, and give your own ones distinct names.")
        candidates[label] = family, fixed
    if not candidates:
        raise DataError("There are no families to compare. Name at least one, or leave the list out.")
    return candidates
