"""How other families, and regressions on unused columns, do on the same rows as a fit."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._types import Ints
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution
from qemfit.errors import QemfitError
from qemfit.inference.goodness import TEST_LEVEL
from qemfit.likelihood.observations.base import spread_over
from qemfit.models.comparisons.comparing import at_maximum, usual_families
from qemfit.models.comparisons.comparison import Comparison, ranked
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.fits.fit import as_result
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.negative import negative_values
from qemfit.models.formulas.columns import FormulaColumns
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.formulas.tree import in_formula
from qemfit.models.specification.model import Dataset, Model, Specification
from qemfit.models.specification.modes import system_of

CLEAR_LEAD = 4.0
"""The usual reading of a difference in AIC."""
# The search for a better model is unasked, so it is made on no more rows than this; fewer if each needs a quadrature.
_MOST_ROWS, _MOST_INTEGRATED, _MOST_COEFFICIENTS, _MOST_COLUMNS = 3000, 500, 20, 10
_NEED_SCIPY = ("lognormal", "gamma", "normal")
_WITH_THRESHOLD = ("weibull", "lognormal", "gamma")


def with_rivals(fit: FittedModel) -> Comparison:
    """A fit ranked by AIC among the usual families."""
    known = {f"{_family_name(fit)} (this fit)": as_result(fit)}
    return ranked(_usual_rivals(fit), lambda dist: _refitted(fit, resolve(dist)), "aic", known)


@dataclass(frozen=True)
class BetterModel:
    """One that describes the same data clearly better."""

    dist: str
    lead: float
    """By how much its AIC is lower."""
    rows: int
    """On how many rows the two were compared."""
    p_value: float
    """Of its own test of fit; NaN if there is none."""


def better_model(fit: FittedModel) -> BetterModel | None:
    """The best of the usual families or, if that too fits poorly, of those with a threshold, a cure or two classes."""
    own, rows = _on_few_rows(fit)
    if own is None:
        return None
    usual = _usual_rivals(fit)
    late = [] if _family_name(fit) in _NEED_SCIPY else [dist for dist in usual if dist in _NEED_SCIPY]
    fits = _better_fits(own, fit, [dist for dist in usual if dist not in late], rows)
    # Importing SciPy takes longer than all these fits. The families that need it resemble those just tried, so they
    # wait until last unless one of those did better.
    best = None
    for dists in (late, _richer_rivals(fit)) if fits or not late else (_richer_rivals(fit), late):
        fits |= _better_fits(own, fit, dists, rows)
        if fits:
            dist, rival = min(fits.items(), key=lambda item: item[1].criterion("bic"))
            best = BetterModel(dist, own.criterion("aic") - rival.criterion("aic"), len(own.data), _p_value(rival))
            if best.p_value >= TEST_LEVEL:
                break
    return best


@dataclass(frozen=True)
class BetterFormula:
    """A regression on a column that the fit left unused."""

    column: str
    formula: str
    lead: float
    """By how much its AIC is lower."""


def better_formula(fit: FittedModel) -> BetterFormula | None:
    """Lives at several stresses look like a mixture, so each unused column that could matter is tried."""
    model, found = fit.whole_model(), []
    names = [name for name in model.data.source.notable if name in model.data.columns] if model.data.source else []
    own, rows = _on_few_rows(fit) if names and not (model.covariates or model.labels) else (None, None)
    if own is None:
        return None
    for name in names[:_MOST_COLUMNS]:
        column, term = np.asarray(model.data.columns[name]), in_formula(name)
        levels = len(set(map(str, column[:_MOST_ROWS])))
        # A column with a value for each row is as likely an outcome as a setting.
        if levels > min(_MOST_COEFFICIENTS, len(column) / 2):
            continue
        for formula in (term, f"log({term})")[: 1 + (column.dtype.kind == "f" and levels > 2)]:
            with suppress(QemfitError):
                formulas = parsed_formulas(formula, None, None)
                dataset = Dataset.of(model.data, formulas)
                spec = Specification(model.family, None, formulas)
                rival = fitted_model(at_maximum(Model.of(dataset if rows is None else dataset.take(rows), spec)))
                if _is_clearly_better(rival, own):
                    found.append(BetterFormula(name, formula, own.criterion("aic") - rival.criterion("aic")))
    return max(found, key=lambda each: each.lead, default=None)


def _on_few_rows(fit: FittedModel) -> tuple[FittedModel | None, Ints | None]:
    """The fit again on few enough rows, and which those are; None for a fit that cannot be searched quickly."""
    most, data = _MOST_INTEGRATED if fit.model.observation.is_integrated else _MOST_ROWS, fit.data
    rows = spread_over(len(data), most) if len(data) > most else None
    if fit.estimated > _MOST_COEFFICIENTS or (rows is not None and np.ptp(data.counts) > data.units / most):
        return None, None  # a subset would miss the rows that hold most of the units
    try:
        return fit if rows is None else fitted_model(_refitted(fit, fit.model.family, rows, fit.design.fixed)), rows
    except QemfitError:
        return None, None


def _is_clearly_better(rival: FittedModel, own: FittedModel) -> bool:
    leads = rival.criterion("aic") < own.criterion("aic") - CLEAR_LEAD and rival.criterion("bic") < own.criterion("bic")
    return leads and rival.run.regular


def _better_fits(own: FittedModel, fit: FittedModel, dists: Sequence[str], rows: Ints | None) -> dict[str, FittedModel]:
    """Those that are clearly better than `own`, which is `fit` on these rows."""
    fits = {}
    for dist in dists:
        try:
            fits[dist] = fitted_model(_refitted(fit, resolve(dist), rows))
        except QemfitError:
            continue
    return {dist: each for dist, each in fits.items() if _is_clearly_better(each, own) and not negative_values(each)}


def _p_value(fit: FittedModel) -> float:
    try:
        return fit.goodness_of_fit().p_value
    except QemfitError:
        return np.nan


def _family_name(fit: FittedModel) -> str:
    parts = fit.model.family.components if fit.model.labels else [fit.family]
    return "/".join(sorted({each.name for each in parts}))


def _usual_rivals(fit: FittedModel) -> list[str]:
    model = fit.whole_model()
    usual = usual_families(fit.data, bool(model.labels))
    usual = tuple(each for each in usual if not model.steps or resolve(each).positive)
    if fit.design.matrices.keys() & set(fit.family.cure_fractions):
        usual = tuple(f"cure({each})" for each in usual)
    is_held = fit.estimated < len(fit.params) - len(model.family.standardized_values({})) * bool(fit.covariates)
    return [each for each in usual if each != _family_name(fit) or is_held]


def _richer_rivals(fit: FittedModel) -> list[str]:
    """Only for plain intervals and a simple family: elsewhere they take too long to try unasked."""
    name = fit.family.name
    if fit.covariates or not fit.model.observation.is_plain or name not in usual_families(fit.data):
        return []
    richer = [f"{name}3"] * (name in _WITH_THRESHOLD) + [f"cure({name})"] * bool(fit.data.kinds["right"])
    # Mixtures of other families are searched by differences, which is slow.
    return richer + [f"{name}+{name}"] * (fit.family.law is not None)


def _refitted(fit: FittedModel, family: Distribution, rows: Ints | None = None, fixed: Any = None) -> Any:
    model, covariates = fit.whole_model(), fit.covariates
    own = covariates.formulas.items() if covariates else ()
    formulas = {key: FormulaColumns(each.formula, deepcopy(each.learned)) for key, each in own}
    whole = system_of(model.labels, family) if model.labels and not family.causes else family
    return at_maximum(Model.assembled(model.dataset, whole, fixed, formulas, model.labels, model.causes, rows))
