"""The gap between a curved quantity's signed root and its tangent's, against both roots found by brute force."""

import numpy as np
import pytest
from scipy import optimize

import qemfit
from qemfit.inference.calibration import calibrator
from qemfit.inference.calibration.bend import mean_gap
from qemfit.models.fits.estimate import fitted_model
from qemfit.quantities.ask import Ask

UNITS, FAILURES = 60, 30
LOCATION, SIGMA = np.log(100), 0.5
WEIGHTS = np.append(np.ones(FAILURES - 1), 1 + UNITS - FAILURES)
LOG_LIVES = np.log(np.sort(100 * np.random.default_rng(5).weibull(2, (3000, UNITS)))[:, :FAILURES])
SIGMAS = np.linspace(0.2, 0.95, 301)


def _hazard(location, sigma):
    return np.exp((np.log(50) - location) / sigma) / (50 * sigma)


def _share_left(location, sigma):
    return np.exp(np.exp((np.log(40) - location) / sigma) - np.exp((np.log(90) - location) / sigma))


def _fit():
    failed = np.arange(UNITS) < FAILURES
    return qemfit.fit(qemfit.Intervals.from_failures(np.exp(np.pad(LOG_LIVES[0], (0, 30), "edge")), failed))


def _best(locations):
    """Each sample's highest log-likelihood on a curve, and its sigma there. Both arguments run along SIGMAS."""
    values = []
    for location, sigma in zip(locations, SIGMAS, strict=True):
        z = (LOG_LIVES - np.reshape(location, (-1, 1))) / sigma
        values.append((z - np.log(sigma)).sum(axis=1) - np.exp(z) @ WEIGHTS)
    return np.max(values, axis=0), np.argmax(values, axis=0)


def _gap_by_brute_force(function):
    """The mean of the curve's root less the tangent's, both signed to rise with the location."""
    truth = function(LOCATION, SIGMA)
    curve = np.array([optimize.brentq(lambda at, s=s: function(at, s) - truth, 4.0, 7.0) for s in SIGMAS])
    tangent = LOCATION + np.interp(SIGMA, SIGMAS, np.gradient(curve, SIGMAS)) * (SIGMAS - SIGMA)
    free = np.array([s * np.log(np.exp(LOG_LIVES / s) @ WEIGHTS / FAILURES) for s in SIGMAS])
    top, at = _best(free)
    estimate = free[at, np.arange(len(at))]
    roots = [np.sign(estimate - each[at]) * np.sqrt(2 * (top - _best(each)[0])) for each in (curve, tangent)]
    return np.mean(roots[0] - roots[1])


def _gap(ask):
    fitted = fitted_model(_fit())
    conditions, simulator = fitted.conditions(None), fitted.uncertainty.calibrator().simulator
    quantity, point = ask.of_units(fitted.population(conditions, conditions.rows)), np.array([LOCATION, SIGMA])
    tangent = simulator.form.target(quantity, point)
    gap = mean_gap(simulator.form, quantity, tangent, point, simulator.repeat(point, [tangent], 4000, 0))
    return gap * np.sign(tangent.x[0])


@pytest.mark.parametrize(
    ("ask", "function"),
    [(Ask.named("hazard", x=50), _hazard), (Ask.named("failure-probability", age=40, period=50), _share_left)],
)
def test_the_gap_is_that_between_the_two_roots(ask, function):
    expected = _gap_by_brute_force(function)
    assert abs(expected) > 0.02
    assert _gap(ask) == pytest.approx(expected, abs=0.01)


def test_the_bounds_are_moved_by_the_gap(monkeypatch):
    """This hazard's roots lie below its tangent's, so its bounds lie above those that the tangent alone would give."""
    moved = _fit().hazard(50)
    monkeypatch.setattr(calibrator, "mean_gap", lambda *_: 0.0)
    unmoved = _fit().hazard(50)
    assert moved.lower > unmoved.lower
    assert moved.upper > unmoved.upper
