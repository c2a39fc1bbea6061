import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import qemfit
from qemfit import DataError, Intervals, NoMaximumError
from qemfit.models.fits.estimate import fitted_model

ROOT = Path(__file__).parents[2]
LAWS = {"a": stats.weibull_min(3, scale=10), "b": stats.weibull_min(0.8, scale=25)}
TRUTH = {"a.shape": 3, "a.scale": 10, "b.shape": 0.8, "b.scale": 25}
NAMES = {
    "weibull": ("shape", "scale"),
    "weibull3": ("shape", "scale", "threshold"),
    "gamma": ("shape", "scale"),
    "lognormal": ("meanlog", "sdlog"),
    "laplace": ("loc", "scale"),
    "exponential": ("scale",),
    "rayleigh": ("scale",),
}


def inspected(size, step, masked=0.0, entry=0.0, ceiling=np.inf, laws=LAWS):
    rng = np.random.default_rng(3)
    lives = np.array([law.rvs(size, random_state=rng) for law in laws.values()])
    lives = lives[:, (lives.min(axis=0) > entry) & (lives.min(axis=0) <= ceiling)]
    life, labels = lives.min(axis=0), np.array(list(laws), dtype=object)[lives.argmin(axis=0)]
    lower = np.minimum(life // step * step if step else life, 12)
    labels[(life > 12) | (rng.random(len(life)) < masked)] = None
    upper = np.where(life > 12, np.inf, lower + step)
    return Intervals(lower, upper, truncated_below=entry or None, truncated_above=ceiling), labels


DATA, LABELS = inspected(150, 3, masked=0.15)


@pytest.fixture(scope="module")
def fit():
    return qemfit.fit_modes(DATA, modes=LABELS)


def caused(laws, mode, low, high):
    def density(x):
        return laws[mode].pdf(x) * np.prod([law.sf(x) for name, law in laws.items() if name != mode], axis=0)

    marks = [x for law in laws.values() for x in (*law.ppf([0, 1e-9, 0.01, 0.5]), *law.isf([0.01, 1e-9, 1e-30]))]
    cuts = np.unique(np.clip([low, high, *marks], low, high))
    with np.errstate(all="ignore"):
        parts = integrate.tanhsinh(density, cuts[:-1], cuts[1:], atol=0, rtol=1e-13, minlevel=5, maxlevel=7)
    return np.nansum(parts.integral)


@pytest.mark.parametrize(
    ("dists", "params", "laws"),
    [
        (("weibull", "weibull"), TRUTH.values(), LAWS.values()),
        (("weibull", "weibull"), (0.3, 50, 25, 22), (stats.weibull_min(0.3, 0, 50), stats.weibull_min(25, 0, 22))),
        (("gamma", "lognormal"), (0.4, 9, 2, 0.1), (stats.gamma(0.4, 0, 9), stats.lognorm(0.1, 0, np.exp(2)))),
        (("laplace", "exponential"), (4, 2, 7), (stats.laplace(4, 2), stats.expon(0, 7))),
        (("weibull3", "rayleigh"), (1.3, 4, 0.5, 7), (stats.weibull_min(1.3, 0.5, 4), stats.rayleigh(0, 7))),
    ],
)
def test_the_likelihood_is_the_integral(dists, params, laws):
    laws, dists = dict(zip("ab", laws, strict=True)), dict(zip("ab", dists, strict=True))
    names = [f"{mode}.{name}" for mode, dist in dists.items() for name in NAMES[dist]]
    rows = [(-np.inf, 1), (2, 6), (1, 4000), (5, 5.001), (20, 24)]
    rows = [(*row, mode) for row in rows for mode in ("a", "b", None)] + [(3, 3, "a"), (3, 3, None), (8, np.inf, None)]

    def chance(low, high, mode):
        if mode is None:
            return sum(chance(low, high, each) for each in laws)
        other = laws["b" if mode == "a" else "a"]
        return laws[mode].pdf(low) * other.sf(low) if low == high else caused(laws, mode, low, high)

    (lower, upper, labels), counts = zip(*rows, strict=True), np.arange(1.0, len(rows) + 1)
    for below, above in ((-np.inf, np.inf), (0.7, 23)):
        data = Intervals(lower, upper, counts, truncated_below=below, truncated_above=above)
        found = qemfit.fit_modes(data, dists, modes=labels, fixed=dict(zip(names, params, strict=True)))
        each = [chance(max(low, below), min(high, above), mode) for low, high, mode in rows]
        assert found.loglik == pytest.approx(counts @ np.log(np.divide(each, chance(below, above, None))), abs=1e-7)


@pytest.mark.parametrize(
    "design", [{"step": 3}, {"step": 0, "masked": 0.4}, {"step": 2, "masked": 0.2, "entry": 2, "ceiling": 12}]
)
def test_known_parameters_are_recovered(design):
    data, labels = inspected(8000 if design["step"] == 0 else 40_000, **design)
    found = qemfit.fit_modes(data, modes=labels)
    for name, value in TRUTH.items():
        assert abs(found.params[name] - value) < 3.5 * found.se[name]
    assert found.se["a.shape"] < 0.15


def test_exact_times_separate():
    data, labels = inspected(200, 0, entry=1)
    found, total = qemfit.fit_modes(data, {"a": "weibull", "b": "lognormal"}, modes=labels), 0
    for label, alone in found.modes.items():
        plain = qemfit.fit(Intervals.from_failures(data.lower, labels == label, truncated_below=1), alone.dist)
        total += plain.loglik
        assert alone.params == pytest.approx(plain.params)
        assert alone.se == pytest.approx(plain.se, rel=1e-4)
        assert alone.quantile(0.1).lower == pytest.approx(plain.quantile(0.1).lower, rel=1e-4)
    assert (found.loglik, fitted_model(found).uncertainty.curvature.loglik) == pytest.approx((total, total))


def test_the_system_and_the_shares(fit):
    laws = {label: alone.distribution for label, alone in fit.modes.items()}

    def survival(x):
        return laws["a"].sf(x) * laws["b"].sf(x)

    assert fit.sf(5, method="wald").estimate == pytest.approx(survival(5))
    levels = np.array([1e-9, 0.1, 0.5, 0.999999])
    assert survival(fit.quantile(levels, method="wald").estimate) == pytest.approx(1 - levels, rel=1e-10)
    assert fit.mean(method="wald").estimate == pytest.approx(integrate.quad(survival, 0, np.inf)[0], rel=1e-7)
    assert fit.distribution.sf(5) == pytest.approx(survival(5))
    shares = fit.shares([6, np.inf])
    expected = [caused(laws, "a", 0, 6) / (1 - survival(6)), caused(laws, "a", 0, np.inf)]
    assert shares["a"].estimate == pytest.approx(expected, rel=1e-9)
    assert shares["a"].lower == pytest.approx(1 - shares["b"].upper, abs=1e-4)


def test_exponential_shares_have_binomial_bounds():
    found = qemfit.fit_modes(Intervals([1, 2, 3], [2, 5, None], [6, 14, 9]), "exponential", modes=["a", "b", None])
    share = found.shares()["a"]

    def fall(p):
        return 2 * (stats.binom.logpmf(6, 20, 0.3) - stats.binom.logpmf(6, 20, p)) - stats.chi2.ppf(0.95, 1)

    expected = 0.3, optimize.brentq(fall, 0.01, 0.3), optimize.brentq(fall, 0.3, 0.99)
    assert (share.estimate, share.lower, share.upper) == pytest.approx(expected, rel=1e-4)


def test_a_modes_bounds_come_from_the_joint_likelihood(fit):
    upper = fit.modes["a"].confint()["shape"][1]
    held = qemfit.fit_modes(DATA, modes=LABELS, fixed={"a": {"shape": upper}})
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    drawn = fit.modes["a"].confint(method="bootstrap", resamples=40)["shape"]
    assert drawn == fit.confint(method="bootstrap", resamples=40)["a.shape"]
    assert np.std(fit.modes["a"].bootstrap(40).params["shape"]) == pytest.approx(fit.se["a.shape"], rel=0.4)


def test_fixed_values_and_unknown_labels(fit):
    held = qemfit.fit_modes(DATA, modes=LABELS, fixed={"shape": 2, "b.shape": 1})
    assert held.fixed == {"a.shape": 2, "b.shape": 1}
    for mark, options in (("Unknown", {}), ("NFF", {"unknown": "NFF"})):
        labels = np.where(DATA.upper == np.inf, "running", [label or mark for label in LABELS])
        assert qemfit.fit_modes(DATA, modes=labels, **options).params == pytest.approx(fit.params)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([1, 2, 3, 4, 9], [1, 2, 3, 4, 9]), ([0, 1, 2, 3, 8], [1, 2, 3, 4, 9])],
    ids=["exact", "binned"],
)
@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
def test_a_mode_with_no_maximum_is_named(lower, upper, dist):
    with pytest.raises(NoMaximumError, match=r"^Mode 'rare'.*fixed=\{'rare\."):
        qemfit.fit_modes(Intervals(lower, upper), dist, modes=[*["common"] * 4, "rare"])


def test_a_listed_mode_with_no_failures_is_named():
    with pytest.raises(NoMaximumError, match="Mode 'c'"):
        qemfit.fit_modes(DATA, dict.fromkeys("abc", "weibull"), modes=LABELS)


def test_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    assert qemfit.load(tmp_path / "fit.json").to_dict() == fit.to_dict()
    assert pickle.loads(pickle.dumps(fit)).modes["a"].se == fit.modes["a"].se
    data = qemfit.read(ROOT / "examples/modes.csv")
    back = qemfit.load(ROOT / "tests/fixtures/modes-v1.json")
    assert back.se == pytest.approx(qemfit.fit_modes(data, modes=data.columns["mode"]).se, rel=1e-3)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda _: qemfit.fit_modes(DATA, modes=["a"]), "1 labels"),
        (lambda _: qemfit.fit_modes(DATA, modes="mode"), "a label for each row"),
        (lambda _: qemfit.fit_modes(DATA, modes=[None] * len(DATA)), "No failure has a mode"),
        (lambda _: qemfit.fit_modes(DATA, modes=["a"] * len(DATA)), "had not failed"),
        (lambda _: qemfit.fit_modes(DATA, modes=range(len(DATA))), "limit is 20"),
        (lambda _: qemfit.fit_modes(DATA, {"a": "weibull"}, modes=LABELS), "'b' has no family"),
        (lambda _: qemfit.fit_modes(DATA, modes=LABELS, fixed={"c.shape": 1}), "no parameter"),
        (lambda _: qemfit.fit_modes(DATA, modes=LABELS, unknown="nff"), "No row has"),
        (lambda _: qemfit.fit_modes(Intervals([1, -2], [1, -2]), modes=[1, 2]), "Row 2.*support"),
        (lambda fit: fit.conditional_quantile(0.5), "by row"),
        (lambda fit: fit.shares(0), "later age"),
        (lambda fit: fit.modes["a"].conditional_mean(), "one mode alone"),
        (lambda fit: fit.modes["a"].save("never-written.json"), "one mode alone"),
    ],
)
def test_refusals(fit, ask, message):
    with pytest.raises(DataError, match=message):
        ask(fit)


@pytest.mark.parametrize("design", [{"step": 3}, {"step": 0, "entry": 1}, {"step": 2, "ceiling": 40.0}])
def test_qem_meets_the_direct_maximum(design):
    data, labels = inspected(50, masked=0.15, **design)
    direct = qemfit.fit_modes(data, modes=labels)
    by_qem = qemfit.fit_modes(data, modes=labels, method="qem", rule="tanh-sinh", tol=1e-8)
    assert by_qem.converged
    assert by_qem.params == pytest.approx(direct.params, rel=1e-5)


def test_mcem_is_seeded_and_says_when_it_falls_short(fit):
    def run(steps):
        return qemfit.fit_modes(DATA, modes=LABELS, method="mcem", nodes=400, iterations=steps, seed=1)

    assert run(25).params == pytest.approx(fit.params, rel=0.03)
    assert run(1).params == run(1).params
    assert not run(1).converged
