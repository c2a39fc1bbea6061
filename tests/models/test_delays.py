import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import qemfit
from qemfit import DataError, Delays, Intervals, NoMaximumError
from qemfit.models.fits.estimate import fitted_model
from qemfit.optimize.maximize import refit

ROOT = Path(__file__).parents[2]


def outbreak(law, size, growth=0.0, until=None, seed=1):
    """Exposures in the bins of a calendar, and onsets by the day."""
    rng = np.random.default_rng(seed)
    start = np.log1p(rng.random(size) * np.expm1(growth * 30)) / growth if growth else rng.uniform(0, 30, size)
    end, width = start + law.rvs(size, random_state=rng), rng.choice([1, 3, 6], size)
    first, day, seen = start // width * width, np.floor(end), end <= (until or np.inf)
    ends = (first[seen], (first + width)[seen], day[seen], day[seen] + 1)
    return ends, Delays(*ends, growth_rate=growth, observed_until=until)


SMALL = outbreak(stats.lognorm(0.5, scale=5), 150, 0.1, 30)[1]
UNIFORM = outbreak(stats.lognorm(0.5, scale=5), 80)[1]


@pytest.mark.parametrize(("growth", "until"), [(0, None), (0.25, None), (0.15, 30)])
@pytest.mark.parametrize(
    ("dist", "truth", "law"),
    [
        ("lognormal", {"meanlog": 1.5, "sdlog": 0.5}, stats.lognorm(0.5, scale=np.exp(1.5))),
        ("weibull", {"shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3)),
        ("gamma", {"shape": 4, "scale": 1.2}, stats.gamma(4, scale=1.2)),
        ("normal", {"loc": 4, "scale": 3}, stats.norm(4, 3)),
    ],
)
def test_known_parameters_are_recovered(dist, truth, law, growth, until):
    if dist == "normal" and until:
        law, truth = stats.norm(4, 1), {"loc": 4, "scale": 1}  # negative delays would bring in later exposures
    ends, data = outbreak(law, 20_000, growth, until)
    fit = qemfit.fit(data, dist)
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.se[name] < 0.2 * value
    if growth and dist == "lognormal":
        naive = qemfit.fit(Delays(*ends), dist)
        assert abs(naive.params["meanlog"] - 1.5) > 5 * naive.se["meanlog"]


def test_many_distinct_rows_reach_the_same_peak_as_a_full_climb():
    rng = np.random.default_rng(2)
    width, shift = rng.uniform(0.5, 4, 15_000), rng.random((2, 15_000))
    onset = rng.lognormal(1.5, 0.5, 15_000) + width * shift[0] - shift[1]
    fit = qemfit.fit(Delays(0 * width, width, onset, onset + 1), "lognormal")
    at_maximum = fitted_model(fit).uncertainty.curvature
    _, gradient, hessian = at_maximum.likelihood.derivatives(at_maximum.state)
    assert np.abs(np.linalg.solve(hessian[0], gradient[0])).max() < 1e-6
    assert fit.loglik == pytest.approx(at_maximum.loglik, abs=1e-5)


@pytest.mark.parametrize("dist", ["lognormal", "weibull", "gamma"])
def test_windows_of_no_width_give_the_plain_fit(dist):
    lower, upper, counts = np.array([[1, 2, 3, 4, 6], [2, 2, 5, np.inf, 9], [2, 1, 3, 1, 2]])
    plain, at = qemfit.fit(Intervals(lower, upper, counts), dist), np.arange(5.0)
    fit = qemfit.fit(Delays(at, at, at + lower, at + upper, counts), dist)
    assert (fit.params, fit.se, fit.loglik) == tuple(map(pytest.approx, (plain.params, plain.se, plain.loglik)))
    upper[3] = 7
    plain = qemfit.fit(Intervals(lower, upper, counts), dist)
    fit = qemfit.fit(Delays(-upper, -lower, 0 * at, 0 * at, counts), dist)
    assert fit.params == pytest.approx(plain.params, rel=1e-5)
    assert fit.loglik == pytest.approx(plain.loglik - counts @ np.log(np.where(upper > lower, upper - lower, 1)))


@pytest.mark.parametrize("factor", [1e-9, 86400e3])
def test_the_unit_does_not_matter(factor):
    ends = (factor * getattr(SMALL, f"{event}_{end}") for event in ("exposure", "onset") for end in ("lower", "upper"))
    scaled = qemfit.fit(Delays(*ends, growth_rate=0.1 / factor, observed_until=30 * factor), "weibull")
    shape, scale = qemfit.fit(SMALL, "weibull").params.values()
    assert scaled.params == pytest.approx({"shape": shape, "scale": scale * factor}, rel=1e-6)


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0, 2, 5, np.inf), (0, 1, 3, np.inf)], "no failures"),
        ([(0, 2, -np.inf, 5), (0, 1, -np.inf, 3)], "below some limit"),
        ([(0, 1, 5, 6)] * 3, "constant delay"),
        ([(0, 9, 10, 11), (0, 8, 9, 10), (2, 9, 12, 13), (0, 10, 8, 9)], "constant delay"),
        ([(0, 0, 5, 5), (0, 3, 6, 7)], "constant delay"),
    ],
)
def test_no_maximum(dist, rows, message):
    with pytest.raises(NoMaximumError, match=message):
        qemfit.fit(Delays(*np.array(rows).T), dist)


def test_rows_that_share_a_delay_can_still_have_a_maximum():
    # Both allow 5.9 to 6, but only barely, so some spread explains them better.
    fit = qemfit.fit(Delays([0, 0], [1, 1], [5, 6.9], [6, 7.9]), "lognormal")
    assert fit.loglik > 2 * np.log(0.05) + 1


def test_truncation_that_hides_the_peak_has_no_maximum():
    days = np.arange(1.0, 9)
    with pytest.raises(NoMaximumError):
        qemfit.fit(Delays(0 * days, 0 * days + 1, days, days + 1, 2**days, observed_until=9), "weibull")


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
def test_qem_reaches_the_maximum(dist):
    fit = qemfit.fit(SMALL, dist, method="qem", rule="tanh-sinh", tol=1e-7)
    assert fit.converged
    assert len(fit.trace) > 5
    assert fit.params == pytest.approx(qemfit.fit(SMALL, dist).params, rel=1e-4)


def test_mcem_reaches_the_maximum():
    fit = qemfit.fit(UNIFORM, "weibull", method="mcem", iterations=12, seed=1, start={"shape": 1, "scale": 1})
    assert fit.converged
    assert fit.params == pytest.approx(qemfit.fit(UNIFORM, "weibull").params, rel=0.01)


def test_bounds():
    fit = qemfit.fit(UNIFORM, "lognormal")
    for end in fit.confint()["sdlog"]:
        held = optimize.minimize_scalar(
            lambda mu, end=end: -qemfit.fit(UNIFORM, "lognormal", fixed={"meanlog": mu, "sdlog": end}).loglik, (1, 2)
        )
        assert 2 * (fit.loglik + held.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    profile = fit.quantile(0.5)
    for other in (fit.quantile(0.5, method="wald"), fit.quantile(0.5, method="bootstrap", resamples=200)):
        assert (other.lower, other.upper) == pytest.approx((profile.lower, profile.upper), rel=0.04)
    model = pickle.loads(pickle.dumps(fitted_model(fit)))
    again = refit(model.model.observation, model.design, model.maximum, UNIFORM.counts[None])
    assert again.loglik[0] == pytest.approx(fit.loglik)


def test_row_means_balance_at_the_maximum():
    fit = qemfit.fit(UNIFORM, "gamma")
    means = fit.conditional_mean()
    assert ((UNIFORM.lower < means) & (means < UNIFORM.upper)).all()
    assert means.mean() == pytest.approx(fit.mean().estimate, rel=1e-6)


def test_compare():
    ranked = qemfit.compare(outbreak(stats.weibull_min(3, scale=6), 3000)[1])
    assert (ranked.best.dist, len(ranked)) == ("weibull", 5)
    assert "weibull" in ranked.summary()


def test_saving(tmp_path):
    fit = qemfit.fit(SMALL, "weibull")
    fit.save(tmp_path / "fit.json")
    back = qemfit.load(tmp_path / "fit.json")
    assert back.to_dict() == fit.to_dict()
    record = json.loads((tmp_path / "fit.json").read_text())
    record["data"]["growth_rate"] = 0.5
    (tmp_path / "fit.json").write_text(json.dumps(record))
    with pytest.raises(DataError, match="damaged"):
        qemfit.load(tmp_path / "fit.json")


def test_version_1_loads_for_ever():
    data = qemfit.read_delays(ROOT / "examples/incubation.csv", growth_rate=0.08, observed_until="2024-03-31")
    back = qemfit.load(ROOT / "tests/fixtures/incubation-delays-v1.json")
    assert back.se == pytest.approx(qemfit.fit(data, "lognormal").se, rel=1e-4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Delays([0, 2], [1, 1], [3, 3], [4, 4]), "Row 2: the exposure window ends before"),
        (lambda: Delays([0], [1], [5], [4]), "onset window ends before"),
        (lambda: Delays([None], [1], [3], [4]), "exposure window is missing"),
        (lambda: Delays([0], [1], [None], [None]), "says nothing"),
        (lambda: Delays([0], [1], [3, 4], [4]), "onset_lower has 2"),
        (lambda: Delays([], [], [], []), "no rows"),
        (lambda: Delays([0], [1], [3], [4], [-1]), "count"),
        (lambda: Delays([0], [1], [3], [4], growth_rate="fast"), "growth rate"),
        (lambda: Delays([0], [86400], [3], [4], growth_rate=0.1), "per unit"),
        (lambda: Delays([0], [1], [3], [4], observed_until=3), "after the end of observation"),
        (lambda: Delays(np.array(["2024-01-01"], "M8[D]"), [1], [3], [4]), "qemfit.read_delays"),
        (lambda: qemfit.fit(Delays([0, 5], [1, 6], [3, 2], [4, 5]), "gamma"), "Row 2: the windows allow no delay"),
        (lambda: qemfit.fit(SMALL, "exponential", method="em"), "qem"),
        (lambda: qemfit.fit(UNIFORM, "lognormal").conditional_quantile(0.5), "by row"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(DataError, match=message):
        ask()
