"""SQUAREM reaches the plain steps' fixed point in fewer of them, for every model."""

import numpy as np
import pytest

import qemfit
from benchmarks import workloads
from qemfit.em import driver

GENERATOR = np.random.default_rng(3)
LIVES = 100 * GENERATOR.weibull(1.5, 80)
HEAVY = qemfit.Intervals.from_failures(np.minimum(LIVES, 35), LIVES < 35)


def steps(fit):
    return len(fit.trace) - 1


@pytest.mark.parametrize(
    ("dist", "options"),
    [
        ("weibull", {"method": "qem", "rule": "tanh-sinh"}),
        ("normal", {"method": "em"}),
        ("exponential", {"method": "em"}),
        ("weibull", {"method": "qem", "fixed": {"shape": 1.2}}),
    ],
)
def test_same_fixed_point_in_fewer_steps(dist, options):
    plain, quick = (qemfit.fit(HEAVY, dist, tol=1e-9, accelerate=each, **options) for each in (False, True))
    assert quick.converged
    assert quick.params == pytest.approx(plain.params, rel=1e-6)
    assert steps(quick) < steps(plain) / 2


def test_other_models_reach_their_maximum():
    options = {"method": "qem", "rule": "tanh-sinh", "nodes": 15, "accelerate": True, "tol": 1e-4}
    data, x = qemfit.Intervals.from_failures(np.minimum(LIVES, 90), LIVES < 90), np.arange(80) % 4
    for fit in (
        lambda **more: qemfit.fit(data, "gamma", **more),
        lambda **more: qemfit.fit(HEAVY, "cure:weibull", fixed={"scale": 20}, **more),
        lambda **more: qemfit.regress(data, formula="x", covariates={"x": x}, **more),
        lambda **more: qemfit.fit_modes(data, modes=np.where(LIVES < 90, x % 2, None), **more),
        lambda **more: qemfit.fit_groups(data, by=x % 2, **more)[0],
    ):
        assert fit(**options).params == pytest.approx(fit().params, rel=2e-3, abs=1e-4)


def test_one_percent_failed():
    data = qemfit.Intervals(*workloads.FEW_FAILURES)
    fit = qemfit.fit(data, method="qem", rule="tanh-sinh", accelerate=True)
    assert fit.params == pytest.approx(qemfit.fit(data).params, rel=1e-3)
    assert steps(fit) <= 1000


@pytest.mark.parametrize("iterations", [None, 7])
def test_every_e_step_is_in_the_trace(monkeypatch, iterations):
    taken, make = [], driver.em_step

    def counting(*arguments):
        step = make(*arguments)
        return lambda theta: taken.append(theta) or step(theta)

    monkeypatch.setattr(driver, "em_step", counting)
    fit = qemfit.fit(HEAVY, method="qem", rule="tanh-sinh", accelerate=True, iterations=iterations)
    assert steps(fit) == len(taken) == (iterations or len(taken))


def test_steps_do_not_depend_on_the_unit():
    scaled = qemfit.Intervals(HEAVY.lower * 1e6, HEAVY.upper * 1e6)
    one, other = (qemfit.fit(data, "normal", method="em", accelerate=True, iterations=9) for data in (HEAVY, scaled))
    assert other.params["scale"] == pytest.approx(1e6 * one.params["scale"], rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "mcem"])
def test_refused_where_it_would_do_nothing(method):
    with pytest.raises(qemfit.DataError, match="accelerate= has no effect"):
        qemfit.fit(HEAVY, method=method, accelerate=True)
