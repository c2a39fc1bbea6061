"""Likelihood-ratio tests between nested models."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qemfit._json import plain
from qemfit._numeric import quiet
from qemfit._results import Tabular
from qemfit._types import Floats
from qemfit._work import report
from qemfit.errors import DataError
from qemfit.inference.calibration.calibrator import Calibrator
from qemfit.inference.calibration.ratio import calibrated_p_value
from qemfit.inference.goodness import chi_square_tail
from qemfit.likelihood.designs.base import Design
from qemfit.models.fitted.model import FittedModel
from qemfit.models.specification.model import Model, observed
from qemfit.optimize.maximize import maximize

_Space = tuple[Floats, Floats]
"""A parameter's free columns (rows, columns), and its fitted link in each row."""
# The share of a column that may lie outside a space and still count as rounding error.
_ROUNDING = 1e-7
_METHODS = ("auto", "calibrated", "chi-square")


@dataclass(frozen=True)
class RatioTest(Tabular):
    """Twice the gain in log-likelihood. A small p-value speaks for the larger model.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> fit.lr_test(qemfit.fit(fit.data, "exponential")).p_value < 0.05
    True
    """

    statistic: float
    df: int
    p_value: float
    method: str = "chi-square"
    """What the statistic was held against: "chi-square", or "calibrated" for its own simulated distribution."""

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON.

        Returns
        -------
        dict
            The attributes, by name.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.lr_test(qemfit.fit(fit.data, "exponential")).to_dict()["df"]
        1
        """
        return plain(asdict(self))


def _test(gain: float, df: int, on_boundary: bool = False) -> RatioTest:
    statistic = float(np.maximum(2 * gain, 0.0))
    if np.isnan(statistic):
        return RatioTest(statistic, df, np.nan)
    # With one parameter at the end of its range, half of all samples would carry it past that (Self and Liang, 1987).
    tails = [chi_square_tail(statistic, each) if each else 0.0 for each in range(df - on_boundary, df + 1)]
    return RatioTest(statistic, df, float(np.mean(tails)))


def _calibrator(large: FittedModel, method: str, plan: Any) -> Calibrator | None:
    """None where chi-square is to be used."""
    if method not in _METHODS:
        raise DataError(f"For a test, there is no method {method!r}. Choose from {', '.join(_METHODS)}.")
    calibrator = large.uncertainty.calibrator(plan, method == "calibrated")
    is_due = method == "auto" and large.run.regular and calibrator.weight and not calibrator.obstacle
    return calibrator if is_due or method == "calibrated" else None


def _calibrated(test: RatioTest, calibrator: Calibrator | None, small: Design, params: Floats) -> RatioTest:
    """The test with its p-value from repeats of the study under the smaller model, which has these coefficients."""
    if calibrator is None or np.isnan(test.statistic):
        return test
    form, spaces = calibrator.simulator.form, _spaces(small, params, calibrator.observation.row_count)
    if small.family.law is None:
        (spread, log_shape), (columns, log_scale) = spaces
        locations, log_sigma = log_scale + log_shape, -log_shape / 2
    else:
        (columns, locations), (spread, log_sigma) = spaces
    if form.family.law is None and not (columns == 1).all(axis=0).any():
        return test  # a gamma's scale held while its shape moves is no linear hold on the mean
    p_value = calibrated_p_value(calibrator, test.statistic, columns, locations, np.exp(log_sigma[0]), not spread.size)
    return test if np.isnan(p_value) else replace(test, p_value=p_value, method="calibrated")


@quiet
def ratio_test(first: FittedModel, second: FittedModel, method: str = "auto", plan: Any = None) -> RatioTest:
    """Refuses fits that are not nested, or not of the same rows."""
    small, large = sorted((first, second), key=lambda fit: fit.estimated)
    if not _same_rows(small.whole_model(), large.whole_model()):
        raise DataError("The two fits are of different rows, so their likelihoods cannot be compared. Use the same.")
    if any(not fit.run.converged and fit.run.maximum is None for fit in (small, large)):
        raise DataError("One of the fits did not reach its maximum, so there is no test. Fit it again.")
    pair = [(fit.design, fit.maximum) for fit in (small, large)]
    gains_cure = large.family.has_cure and not small.family.has_cure
    if not (small.estimated < large.estimated and _is_nested(*pair[0], *pair[1], len(small.model.dataset.data))):
        raise DataError(
            "Neither model is a special case of the other with fewer parameters, or it is one at which chi-square does "
            "not hold, as with fewer components or no threshold. Compare their AIC or BIC instead."
        )
    gain = large.uncertainty.loglik_at(large.maximum) - small.uncertainty.loglik_at(small.maximum)
    test = _test(gain, large.estimated - small.estimated, gains_cure)
    return _calibrated(test, _calibrator(large, method, plan), small.design, small.maximum)


def _same_rows(first: Model, second: Model) -> bool:
    units = [model.steps.steps if model.steps else None for model in (first, second)]
    if not np.array_equal(np.asarray(units[0]), np.asarray(units[1])):
        return False
    one, other = (observed(model.dataset.data, False, model.causes) for model in (first, second))
    columns = [(*rows.columns(), rows.weights, getattr(rows, "growth", 0)) for rows in (one, other)]
    return len(columns[0]) == len(columns[1]) and all(map(np.array_equal, *columns))


def _is_nested(small: Design, inner: Floats, large: Design, outer: Floats, rows: int) -> bool:
    if small.family.causes:
        parts = [(*small.component(cause), *large.component(cause)) for cause in range(len(small.family.causes))]
        return all(_is_nested(a, inner[in_a], b, outer[in_b], rows) for a, in_a, b, in_b in parts)
    narrow, wide = _spaces(small, inner, rows), _spaces(large, outer, rows)
    names = [[_law(each) for each in design.family.components] for design in (small, large)]
    if large.family.has_cure and not small.family.has_cure:
        # Without cured units the fraction's covariates would have no meaning, and the test no known distribution.
        if "susceptible" not in large.names or not large.free[0]:
            return False
        wide = wide[1:]
    if names[0] == names[1] and len(narrow) == len(wide):
        return all(map(_is_within, narrow, wide))
    if small.name not in large.family.special_cases or large.fixed:
        return False
    # Another family's special case keeps its covariates only if they are on the location alone.
    main = [design.working.names.index(design.working.regressed(design.fixed)[0]) for design in (small, large)]
    columns, fitted = narrow[main[0]]
    is_plain = all(np.ptp(link) == 0 for at, (_, link) in enumerate(narrow) if at != main[0])
    return is_plain and _is_within((np.column_stack([columns, np.ones(rows)]), fitted), wide[main[1]])


def _law(family: Any) -> Any:
    """What two families share if they are the same but for held parameters."""
    return family.name if family.law is None else (type(family.law), family.positive)


def _spaces(design: Design, params: Floats, rows: int) -> list[_Space]:
    """For each parameter, with each location-scale component as a location and a log-scale."""
    family, every, ones = design.family, np.arange(rows), np.ones((rows, 1))
    free = [np.empty((rows, 0))] * len(family.names)
    for index, name in enumerate(family.names):
        moves = [each not in design.fixed for each in design.coefficients_of(name)]
        free[index] = (design.matrices[index].of_rows(every) if index in design.matrices else ones)[:, moves]
    values = [value * ones[:, 0] for value in design.row_parameters(params, every)]
    spaces = list(zip(free, family.links(values), strict=True))[: family.places[0].start]
    for component, place in zip(family.components, family.places, strict=True):
        standard = component.standardized()
        links = standard.links(component.to_standardized(values[place]))
        # The standardized form has the location first.
        order = sorted(
            range(len(component.names)),
            key=lambda at: component.law is not None and component.names[at] not in component.location_parameters,
        )
        columns = [free[place][at] for at in order] + [np.empty((rows, 0))]
        spaces += [(each, link * ones[:, 0]) for each, link in zip(columns, links, strict=False)]
    return spaces


def _is_within(small: _Space, large: _Space) -> bool:
    wanted, basis = np.column_stack([small[0], small[1] - large[1]]), large[0]
    basis = np.linalg.qr(basis / np.abs(basis).max(axis=0))[0] if basis.size else basis
    left = wanted - basis @ (basis.T @ wanted)
    allowed = _ROUNDING * np.abs(wanted).max(axis=0)
    allowed[-1] += 1e-12 * np.abs(large[1]).max()
    return bool((np.abs(left).max(axis=0) <= allowed).all())


@quiet
def term_tests(fit: FittedModel, method: str = "auto", plan: Any = None) -> dict[str, RatioTest]:
    """Refit without each term that no interaction contains. NaN where the smaller model has no maximum."""
    model, design, dropped, tests = fit.whole_model(), fit.design, {}, {}
    for target in fit.covariates.targets.values() if fit.covariates else ():
        if fit.covariates is None or target.key is None:
            continue
        own = fit.covariates.formulas[target.key]
        for term in own.formula.terms:
            names = [target.prefix + name for name, owner in zip(own.names, own.owners, strict=True) if owner == term]
            # Without an intercept, a category's columns also carry the overall level, which is not in question.
            is_level = not own.has_intercept and all(map(own.is_category, term)) and "[T." not in "".join(names)
            is_contained = any({*term} < {*other} for other in own.formula.terms)
            if term and names and not (is_level or is_contained or design.fixed.keys() & names):
                dropped[target.prefix + ":".join(factor.name for factor in term)] = names
    calibrator = _calibrator(fit, method, plan)
    for done, (title, names) in enumerate(dropped.items()):
        report("Tests", done, len(dropped))
        small = design.holding(design.fixed | dict.fromkeys(names, 0.0))
        solution = maximize(model.observation, small)
        gain = np.nan if solution.errors else fit.uncertainty.loglik_at(fit.maximum) - solution.loglik[0]
        tests[title] = _calibrated(_test(gain, len(names)), calibrator, small, solution.params[0])
    report("Tests", len(dropped), len(dropped))
    return tests
