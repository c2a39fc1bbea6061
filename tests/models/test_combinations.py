"""Every kind of distribution, under every observation and design, against every operation. The data are simulated."""

import functools
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import qemfit
from qemfit.display.views import describe
from qemfit.quantities.questions import Questions

ROWS, EFFECT = 90, 0.5


def _gompertz_logsf(x, base, growth):
    return -base / growth * np.expm1(growth * x)


GOMPERTZ = qemfit.CustomFamily(
    "gompertz",
    {"base": (0, None), "growth": (0, None)},
    logpdf=lambda x, base, growth: np.log(base) + growth * x + _gompertz_logsf(x, base, growth),
    logsf=_gompertz_logsf,
    start=lambda values, weights: {"base": 0.3 / values.mean(), "growth": 1 / values.mean()},
    positive=True,
)


@dataclass(frozen=True)
class Kind:
    dist: object
    truth: tuple
    cdf: object
    """Of x and the parameters, from SciPy alone."""
    acts_on: tuple = ()
    """The parameters that take the formula, if the family names no location."""
    fixed: dict | None = None


def _weibull(x, shape, scale):
    return stats.weibull_min.cdf(x, shape, 0, scale)


def _lognormal(x, meanlog, sdlog):
    return stats.lognorm.cdf(x, sdlog, 0, np.exp(meanlog))


KINDS = {
    "location-scale": Kind("weibull", (2.5, 10), _weibull),
    "gamma": Kind("gamma", (4, 2.5), lambda x, shape, scale: stats.gamma.cdf(x, shape, 0, scale)),
    "scipy": Kind(stats.nakagami, (1.5, 0, 10), stats.nakagami.cdf, fixed={"loc": 0}),
    "custom": Kind(
        GOMPERTZ, (0.02, 0.25), lambda x, b, g: -np.expm1(_gompertz_logsf(np.maximum(x, 0), b, g)), ("base", "growth")
    ),
    "threshold": Kind(
        "weibull3", (2.5, 6, 5), lambda x, shape, scale, threshold: _weibull(x - threshold, shape, scale)
    ),
    "cure": Kind(qemfit.Cure("weibull"), (0.6, 3, 7), lambda x, susceptible, *own: susceptible * _weibull(x, *own)),
    "mixture": Kind(
        qemfit.Mixture("lognormal", "lognormal"),
        (0.4, 1.2, 0.25, 2.7, 0.15),
        lambda x, weight, *own: weight * _lognormal(x, *own[:2]) + (1 - weight) * _lognormal(x, *own[2:]),
    ),
}
KINDS["generalised gamma"] = Kind(
    "gengamma",
    (2.2, 0.4, 0.6),
    lambda x, mu, sigma, q: stats.gengamma.cdf(x, q**-2, q / sigma, 0, np.exp(mu) * q ** (2 * sigma / q)),
)
OBSERVATIONS = ("censored", "modes", "delays")
END = 22


@functools.cache
def simulated(kind, observation):
    """Whole-day readings of lives that are exp(EFFECT) times as long where x is 1, as the keywords of a fit."""
    rng, grid = np.random.default_rng(3), np.linspace(0, 60, 6001)
    x = np.arange(ROWS) % 2
    levels = np.empty(ROWS)
    for arm in (0, 1):  # evenly spread, so that each arm is typical of its model
        levels[x == arm] = rng.permutation((np.arange(ROWS // 2) + 0.5) / (ROWS // 2))
    life = np.interp(levels, KINDS[kind].cdf(grid, *KINDS[kind].truth), grid) * np.exp(EFFECT * (x - 1))
    modes = None
    if observation == "modes":
        other = 25 * rng.weibull(1.5, ROWS)
        modes = [None if min(a, b) > END else "a" if a < b else "b" for a, b in zip(life, other, strict=True)]
        life = np.minimum(life, other)
    if observation == "delays":
        life = life + rng.uniform(size=ROWS)
    lower, upper = np.minimum(np.floor(life), END), np.where(life > END, np.inf, np.ceil(life))
    if observation == "delays":
        return qemfit.Delays(np.zeros(ROWS), np.ones(ROWS), lower, upper), x, modes
    # A threshold under truncation takes a second a fit, and has tests of its own.
    entry = np.where((np.arange(ROWS) % 3 == 0) & (lower >= 1) & (kind != "threshold"), 1.0, 0.0)
    return qemfit.Intervals(lower, upper, truncated_below=entry), x, modes


def arguments(kind, observation, design):
    (data, x, modes), own = simulated(kind, observation), KINDS[kind]
    dist, prefix, keywords, fixed = own.dist, "", {}, own.fixed or {}
    if modes and kind == "threshold":
        fixed = {"threshold": 3.0}  # a search for it would take seconds in each operation
    if modes:
        dist, prefix, keywords = {"a": dist, "b": "weibull"}, "a.", {"modes": modes}
    if design == "formula":
        keywords |= {"formula": "x", "covariates": {"x": x}}
        if own.acts_on:
            keywords |= {"formula": "1", "formula_for": {prefix + name: "x" for name in own.acts_on}}
    return data, dist, keywords | {"fixed": {prefix + name: value for name, value in fixed.items()}}


def solve(data, dist, keywords, **options):
    function = qemfit.fit_modes if "modes" in keywords else qemfit.regress if "formula" in keywords else qemfit.fit
    return function(data, dist, **keywords, **options)


@functools.cache
def fitted(kind, observation, design):
    return solve(*arguments(kind, observation, design))


@np.errstate(divide="ignore")
def row_logliks(data, modes, cdfs):
    """By sums over a fine grid, from nothing but each mode's distribution function."""
    steps = np.linspace(0, 1, 401)[:, None]
    if isinstance(data, qemfit.Delays):
        exposure = (steps[1:] + steps[:-1]) / 2
        after = np.where(data.onset_upper < np.inf, cdfs[0](np.minimum(data.onset_upper, 99) - exposure), 1)
        return np.log((after - cdfs[0](data.onset_lower - exposure)).mean(axis=0))

    def survival(age):
        return np.prod([1 - cdf(age) for cdf in cdfs], axis=0)

    chance = survival(data.lower) - np.where(data.upper < np.inf, survival(np.minimum(data.upper, 99)), 0)
    for own, label in enumerate("ab" if modes else ""):
        ages = data.lower + steps
        by_this_mode = (np.diff(cdfs[own](ages), axis=0) * (1 - cdfs[1 - own]((ages[1:] + ages[:-1]) / 2))).sum(axis=0)
        chance = np.where([mode == label for mode in modes], by_this_mode, chance)
    return np.log(chance / survival(np.maximum(data.truncated_below, 0)))


def asked_at(design):
    return {"where": {"x": 1}} if design == "formula" else {}


def is_the_maximum_of_an_independent_likelihood(fit, kind, observation, design, **_):
    (data, x, modes), own = simulated(kind, observation), KINDS[kind]
    if design == "formula":
        parts = [fit.modes[label] for label in "ab"] if modes else [fit]
        arms = [row_logliks(data, modes, [part.distribution({"x": arm}).cdf for part in parts]) for arm in (0, 1)]
        assert fit.loglik == pytest.approx(np.choose(x, arms).sum(), abs=1e-3)
        ratio = np.divide(*(parts[0].distribution({"x": arm}).ppf(0.3) for arm in (1, 0)))
        assert np.log(ratio) == pytest.approx(EFFECT, abs=0.2)
        return

    def loglik(params):
        cdfs = [lambda x: own.cdf(x, *params[: len(own.truth)]), lambda x: _weibull(x, *params[-2:])]
        return row_logliks(data, modes, cdfs[: 2 if modes else 1]).sum()

    best = np.array(list(fit.params.values()))
    assert fit.loglik == pytest.approx(loglik(best), abs=1e-3)
    for step in np.diag(0.05 * np.array(list(fit.se.values()))):
        assert max(loglik(best + step), loglik(best - step)) <= loglik(best)


def has_a_ratio_test(fit, kind, observation, design, **_):
    if design == "formula":
        constant = fitted(kind, observation, "constant")
        expected = stats.chi2.sf(2 * (fit.loglik - constant.loglik), len(fit.params) - len(constant.params))
        assert fit.lr_test(constant).p_value == pytest.approx(expected, rel=1e-5)


def has_quantities_with_bounds(fit, design, **_):
    where = asked_at(design)
    frozen = fit.distribution(**where) if where else fit.distribution
    assert fit.hazard(7.5, method="wald", **where).estimate == pytest.approx(frozen.pdf(7.5) / frozen.sf(7.5))
    wald, profile = (fit.quantile(0.3, method=method, side="lower", **where) for method in ("wald", "profile"))
    assert frozen.cdf(profile.estimate) == pytest.approx(0.3)
    assert 0.5 < (profile.estimate - profile.lower) / (wald.estimate - wald.lower) < 2


def has_conditional_means_within_their_rows(fit, observation, **_):
    data, means = fit.data, fit.conditional_mean()
    lower, upper = (data.onset_lower - 1, data.onset_upper) if observation == "delays" else (data.lower, data.upper)
    assert np.all((lower < means) & (means <= upper))


def has_a_bootstrap_about_the_estimate(fit, **_):
    name = next(name for name in reversed(fit.params) if name not in fit.fixed)
    drawn = fit.bootstrap(20).params[name]
    assert np.isfinite(drawn).sum() >= 10
    assert 0 < abs(np.nanmedian(drawn) - fit.params[name]) < 2 * fit.se[name]


def is_a_fixed_point_of_qem(fit, kind, observation, design, **_):
    start = {name: value for name, value in fit.params.items() if name not in fit.fixed}
    options = {"method": "qem", "rule": "tanh-sinh", "nodes": 41, "start": start, "iterations": 1}
    step = solve(*arguments(kind, observation, design), **options)
    assert len(step.trace) == 2
    assert step.loglik == pytest.approx(fit.loglik, abs=1e-3)


def is_saved_shown_and_drawn(fit, kind, observation, design, folder, **_):
    fit.save(folder / "fit.json")
    custom = {"a": GOMPERTZ} if observation == "modes" else GOMPERTZ
    loaded = qemfit.load(folder / "fit.json", custom if kind == "custom" else None)
    assert (loaded.params, loaded.loglik) == (fit.params, fit.loglik)
    assert loaded.se == pytest.approx(fit.se)
    assert describe(loaded, Questions(bounds="wald")).pictures
    assert loaded.plot("cdf", Figure().subplots(), bounds="wald", **asked_at(design)).has_data()


def is_the_same_in_groups_and_comparisons(fit, kind, observation, design, **_):
    data, dist, keywords = arguments(kind, observation, design)
    candidate = dist, keywords.pop("fixed")
    (ranked,) = qemfit.compare(data, [candidate], by=["one"] * ROWS, **keywords).values()
    assert ranked.best.aic == pytest.approx(fit.aic, abs=1e-6)


OPERATIONS = (
    is_the_maximum_of_an_independent_likelihood,
    has_a_ratio_test,
    has_quantities_with_bounds,
    has_conditional_means_within_their_rows,
    has_a_bootstrap_about_the_estimate,
    is_a_fixed_point_of_qem,
    is_saved_shown_and_drawn,
    is_the_same_in_groups_and_comparisons,
)


@pytest.mark.parametrize("design", ["constant", "formula"])
@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_model_has_every_operation(kind, observation, design, tmp_path):
    fit = fitted(kind, observation, design)
    for operation in OPERATIONS:
        operation(fit, kind=kind, observation=observation, design=design, folder=tmp_path)
