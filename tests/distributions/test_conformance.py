"""One suite for every family, against formulas evaluated by mpmath.

A registered family that has no formula here is held against the quadrature of its own density instead.
"""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qemfit
from qemfit.distributions import NAMES, resolve
from qemfit.em.e_step import e_step
from qemfit.em.m_step import m_step
from qemfit.em.rules import Midpoint
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored


def extreme(z):
    return z - mp.exp(z), -mp.expm1(-mp.exp(z)), mp.exp(-mp.exp(z))


def normal(z):
    return mp.log(mp.npdf(z)), mp.ncdf(z), mp.ncdf(-z)


def logistic(z):
    return z - 2 * mp.log1p(mp.exp(z)), 1 / (1 + mp.exp(-z)), 1 / (1 + mp.exp(z))


def laplace(z):
    tail = mp.exp(-abs(z)) / 2
    return mp.log(tail), tail if z < 0 else 1 - tail, 1 - tail if z < 0 else tail


def mirrored(law):
    return lambda z: [law(-z)[i] for i in (0, 2, 1)]


def log_of_gamma(k):
    def law(z):
        g = mp.exp(z)
        density = k * z - g - mp.loggamma(k)
        if g < k:
            below = mp.exp(density) / k * mp.hyp1f1(1, k + 1, g, maxterms=10**6)
            return density, below, 1 - below
        above = mp.gammainc(k, g, mp.inf, regularized=True)
        return density, 1 - above, above

    return law


def shifted(law, x, loc, scale):
    density, cdf, sf = law((x - loc) / scale)
    return density - mp.log(scale), cdf, sf


def logged(law, x, loc, scale):
    density, cdf, sf = shifted(law, mp.log(x), loc, scale)
    return density - mp.log(x), cdf, sf


def gengamma(x, mu, sigma, q):
    if q == 0:
        return logged(normal, x, mu, sigma)
    law = log_of_gamma(q**-2)
    return logged(law if q > 0 else mirrored(law), x, mu + sigma * mp.log(q * q) / q, sigma / abs(q))


# Each gives the log-density, the CDF and the survival.
FORMULAS = {
    "exponential": lambda x, s: logged(extreme, x, mp.log(s), 1),
    "rayleigh": lambda x, s: logged(extreme, x, mp.log(s * mp.sqrt(2)), 0.5),
    "weibull": lambda x, k, s: logged(extreme, x, mp.log(s), 1 / k),
    "lognormal": lambda x, m, s: logged(normal, x, m, s),
    "loglogistic": lambda x, k, s: logged(logistic, x, mp.log(s), 1 / k),
    "gamma": lambda x, k, s: logged(log_of_gamma(k), x, mp.log(s), 1),
    "gengamma": gengamma,
    "normal": lambda x, m, s: shifted(normal, x, m, s),
    "logistic": lambda x, m, s: shifted(logistic, x, m, s),
    "laplace": lambda x, m, s: shifted(laplace, x, m, s),
    "gumbel_min": lambda x, m, s: shifted(extreme, x, m, s),
    "gumbel_max": lambda x, m, s: shifted(mirrored(extreme), x, m, s),
}
TYPICAL = {"shape": 2.6, "scale": 3.0, "loc": -1.5, "meanlog": 0.7, "sdlog": 0.6, "mu": 0.7, "sigma": 0.5, "q": 0.8}
TYPICAL["threshold"] = -2.0
USUAL = [
    (name, tuple(TYPICAL.get(each.name, float(each.from_free(0.9))) for each in resolve(name).parameters))
    for name in NAMES
]
AWKWARD = [
    ("gamma", (0.02, 3.0)),
    ("gamma", (5e4, 3.0)),
    ("gengamma", (0.7, 0.5, -1.4)),
    ("gengamma", (0.7, 0.5, 0.0)),
    ("gengamma", (0.7, 0.5, 0.005)),
]


def has_formula(name):
    return name.removesuffix("3") in FORMULAS


def integral(name, low, high, params, power=0):
    """Of x ** power times the family's density. Its quantiles only lay out the cells, each with 20 Gauss nodes."""
    family, logits = resolve(name), np.arange(-1000, 1000, 0.5)
    cuts = np.append(
        family.quantile(-np.logaddexp(0, -logits), -np.logaddexp(0, logits), *params), family.kinks(*params)
    )
    cuts = np.unique(np.clip(cuts[np.abs(cuts) < 1e307], low, high))
    (nodes, weights), widths = np.polynomial.legendre.leggauss(20), np.diff(cuts)[:, None]
    x = cuts[:-1, None] + widths * (nodes + 1) / 2
    logs = family.logpdf(x, *params) + np.log(widths) + np.log(weights / 2)
    return mp.exp(logs.max()) * (np.exp(logs - logs.max()) * x**power).sum()


def by_quadrature(name, x, params):
    density = mp.mpf(float(resolve(name).logpdf(np.array(x), *params)))
    return density, integral(name, -np.inf, x, params), integral(name, x, np.inf, params)


def chance(name, low, high, params):
    if not has_formula(name):
        return integral(name, low, high, params)
    above = [1 if x == -np.inf else 0 if x == np.inf else formula(name, x, params)[2] for x in (low, high)]
    return above[0] - above[1]


def formula(name, x, params):
    if not has_formula(name):
        return by_quadrature(name, x, params)
    x, params = mp.mpf(x), [mp.mpf(value) for value in params]
    return FORMULAS[name[:-1]](x - params[-1], *params[:-1]) if name.endswith("3") else FORMULAS[name](x, *params)


def at_levels(name, params, levels):
    return resolve(name).quantile(np.log(levels), np.log1p(-np.array(levels)), *params)


@pytest.fixture(autouse=True)
def precise_and_quiet():
    with mp.workdps(50), np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(("name", "params"), USUAL + AWKWARD)
def test_quantiles_and_tails_agree_with_mpmath_far_out(name, params):
    family = resolve(name)
    for upper in (False, True):
        # Next to a threshold, or to 0 at a tiny shape, floats themselves run out.
        depths = [0.7, 3, 10] if not upper and (name.endswith("3") or params[0] == 0.02) else [0.7, 3, 30, 300, 900]
        for depth in [d for d in depths if upper or name != "exponential" or d < 700]:
            logs = (np.log1p(-np.exp(-depth)), -depth) if upper else (-depth, np.log1p(-np.exp(-depth)))
            x = float(family.quantile(*logs, *params))
            if not has_formula(name) and depth > 30 and not 1e-280 < abs(x) < 1e280:
                continue
            density, cdf, sf = formula(name, x, params)
            assert float(mp.log(sf if upper else cdf)) == pytest.approx(-depth, rel=1e-9)
            assert_allclose(family.tails(np.array(x), *params), logs, rtol=1e-9 * depth, atol=1e-300)
            assert family.logpdf(np.array(x), *params) == pytest.approx(float(density), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(("name", "params"), [each for each in USUAL if each[0] in FORMULAS])
def test_the_quadrature_that_stands_in_for_a_formula_agrees_with_mpmath(name, params):
    for x in at_levels(name, params, [1e-200, 0.3, 1 - 1e-13]):
        found, expected = by_quadrature(name, x, params), formula(name, x, params)
        assert_allclose(np.array(found, dtype=float), np.array(expected, dtype=float), rtol=1e-11)


@pytest.mark.parametrize("shape", [1e-6, 0.02, 1, 7.5, 49])
def test_the_gamma_series_for_many_rows_agrees_with_mpmath(shape):
    x = np.array([0, *np.geomspace(1e-30, 1, 100), *np.linspace(1, 3 * shape + 30, 150), np.inf])
    expected = [[float(mp.log(tail)) for tail in formula("gamma", value, (shape, 1))[1:]] for value in x[1:-1]]
    assert_allclose(
        np.transpose(resolve("gamma").tails(x, shape, 1.0)), [[-np.inf, 0], *expected, [0, -np.inf]], 1e-10, 1e-40
    )


@pytest.mark.parametrize(("name", "params"), USUAL)
def test_the_ends_of_the_line(name, params):
    assert_allclose(resolve(name).tails(np.array([-np.inf, np.inf]), *params), [[-np.inf, 0], [0, -np.inf]])


@pytest.mark.parametrize(("name", "params"), USUAL + AWKWARD[1:])
def test_the_frozen_distribution_and_the_mean_match(name, params):
    family, levels = resolve(name), [0.01, 0.5, 0.9]
    frozen = family.frozen(*params)
    assert_allclose(frozen.cdf(at_levels(name, params, levels)), levels, rtol=1e-9)
    mean = mean_of_formula(name, params) if has_formula(name) else integral(name, -np.inf, np.inf, params, power=1)
    assert family.mean(*params) == pytest.approx(float(mean), rel=1e-7)


def mean_of_formula(name, params):
    least = resolve(name).frozen(*params).support()[0]
    edges = [least, *at_levels(name, params, [1e-12, 0.1, 0.5, 0.9, 1 - 1e-12]), np.inf]
    with mp.workdps(18):
        if name.startswith("gumbel") or params[0] == 5e4 or params[-1] == 0.005:
            edges = edges[1:-1]  # nothing lies beyond, and mpmath is slow there
        return mp.quad(lambda x: x * mp.exp(density_only(name, x, params)), edges)


def density_only(name, x, params):
    if name in ("gamma", "gengamma") and (params[0] == 5e4 or params[-1] == 0.005):
        k = mp.mpf(params[0] if name == "gamma" else params[2] ** -2)
        power = 1 if name == "gamma" else params[2] / params[1]
        g = x / params[1] if name == "gamma" else k * (x / mp.exp(params[0])) ** power
        return k * mp.log(g) - g - mp.loggamma(k) + mp.log(power / x)
    return formula(name, x, params)[0] if not name.endswith("3") or x > params[-1] else -mp.inf


@pytest.mark.parametrize(("name", "params"), USUAL)
def test_the_likelihood_and_its_derivatives_match_mpmath(name, params):
    a, b, c, d, e, far = at_levels(name, params, [0.02, 0.3, 0.55, 0.8, 0.97, 1 - 1e-13])
    rows = [(b, b), (e, e), (-np.inf, a), (-np.inf, d), (b, np.inf), (far, np.inf), (a, d), (e, far), (c, c + 1e-9)]
    rows += [(d, d + 1e-2), (a, b)]
    counts, entry = np.arange(1.0, len(rows) + 1), [a, b] + [None] * (len(rows) - 2)
    data = qemfit.Intervals(*zip(*rows, strict=True), counts, truncated_below=entry)
    state = Design.of(name).state(np.array([params]))
    objective = LogLikelihood(Censored.of(data), Design.of(name), state)

    def exact(step):
        moved = objective.params(objective.move(state, np.array([step])))[0]
        total = 0
        for (low, high), count, start in zip(rows, counts, entry, strict=True):
            total += count * (formula(name, low, moved)[0] if low == high else mp.log(chance(name, low, high, moved)))
            total -= 0 if start is None else count * mp.log(formula(name, start, moved)[2])
        return total

    def differences(direction, size):
        ahead, behind = exact(size * direction), exact(-size * direction)
        return float(ahead - behind) / (2 * size), float(ahead + behind - 2 * centre) / size**2

    value, gradient, hessian = (part[0] for part in objective.derivatives(state))
    centre = exact(np.zeros(objective.dimension))
    assert value == pytest.approx(float(centre), rel=1e-11)
    for direction in np.random.default_rng(1).normal(size=(3, objective.dimension)):
        slope, curvature = differences(direction, 2e-5 if has_formula(name) else 5e-4)
        if not has_formula(name):
            # Quadrature in floats needs a longer step, whose error Richardson's extrapolation removes.
            slope, curvature = (4 * np.array([slope, curvature]) - differences(direction, 1e-3)) / 3
        assert gradient @ direction == pytest.approx(slope, rel=1e-5)
        assert direction @ hessian @ direction == pytest.approx(curvature, rel=1e-4)


@pytest.mark.parametrize(("name", "params"), USUAL)
def test_the_m_step_maximises_the_weighted_likelihood(name, params):
    family, rng = resolve(name), np.random.default_rng(2)
    values, weights = at_levels(name, params, rng.random(60)), rng.uniform(0.2, 3, 60)
    edge = {"threshold": params[-1]} if name.endswith("3") else {}
    for held in [{}, *({key: value} for key, value in zip(family.names, params, strict=True) if key not in edge)]:
        model = Design(family, held | edge)
        if not any(model.free):
            continue
        found = m_step(
            e_step(Censored.single(values, values, weights), model, np.array(params), Midpoint(1)),
            model,
            np.array(params),
        )
        assert {key: found[family.names.index(key)] for key in model.fixed} == model.fixed
        top = weights @ family.frozen(*found).logpdf(values)
        for nudge in np.concatenate([np.eye(len(params))[list(model.free)] * size for size in (1e-5, -1e-5)]):
            assert weights @ family.frozen(*(found + nudge)).logpdf(values) < top
