"""The paper's tables and worked examples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qemfit
from qemfit import datasets

UNIT = {"loc": 0, "scale": 1}
CRACKS_MAXIMUM = {"shape": 1.4853673652647696, "scale": 71.69040556149864}
TABLES = [
    (
        datasets.gupta,
        "normal",
        "em",
        UNIT,
        "loc",
        "1.8467 1.8058 1.7761 1.7593 1.7504 1.7459 1.7439 1.7429 1.7425 1.7424",
    ),
    (datasets.gupta, "normal", "em", UNIT, "scale", ".2968 .1931 .1370 .1070 .0919 .0848 .0816 .0802 .0796 .0793"),
    (
        datasets.gupta,
        "normal",
        "qem",
        UNIT,
        "loc",
        "1.8467 1.8057 1.7760 1.7593 1.7503 1.7459 1.7439 1.7429 1.7425 1.7424",
    ),
    (datasets.gupta, "normal", "qem", UNIT, "scale", ".2966 .1930 .1369 .1069 .0919 .0848 .0816 .0802 .0796 .0793"),
    (datasets.balakrishnan, "laplace", "qem", UNIT, "loc", "49.76609 " * 10),
    (
        datasets.balakrishnan,
        "laplace",
        "qem",
        UNIT,
        "scale",
        "4.318817 4.650584 4.683749 4.687064 4.687395 4.687429" + " 4.687432" * 4,
    ),
    (
        datasets.rayleigh,
        "rayleigh",
        "qem",
        {"scale": 1},
        "scale",
        "5.3358 5.9444 6.0870 6.1221 6.1309 6.1330 6.1336 6.1337 6.1338 6.1338",
    ),
    (
        datasets.rayleigh,
        "rayleigh",
        "qem",
        {"scale": 10},
        "scale",
        "7.2946 6.4435 6.2126 6.1536 6.1387 6.1350 6.1341 6.1338 6.1338 6.1338",
    ),
]


@pytest.mark.parametrize(("data", "dist", "method", "start", "name", "printed"), TABLES)
def test_the_iteration_tables(data, dist, method, start, name, printed):
    fit = qemfit.fit(data(), dist, method=method, start=start, iterations=10)
    assert fit.trace[0] == start
    last_place = 10.0 ** -len(printed.split()[0].split(".")[1])
    assert_allclose(
        [step[name] for step in fit.trace[1:]], np.array(printed.split(), float), rtol=0, atol=0.6 * last_place
    )


def test_the_printed_weibull_estimate_is_what_a_hundred_nodes_give():
    fit = qemfit.fit(datasets.cracks(), method="qem", nodes=100, tol=1e-8, start={"shape": 1, "scale": 1})
    shape, scale = fit.params.values()
    assert shape == pytest.approx(1.497657, rel=1e-4)
    assert scale**-shape == pytest.approx(0.001674018, rel=3e-4)


@pytest.mark.filterwarnings("ignore::qemfit.QemfitWarning")
@pytest.mark.parametrize(("nodes", "error"), [(10, 7.2e-2), (100, 8.3e-3), (1000, 9.0e-4)])
def test_the_midpoint_error_falls_only_as_one_over_k(nodes, error):
    shape = qemfit.fit(datasets.cracks(), method="qem", nodes=nodes, tol=1e-9).params["shape"]
    assert shape / CRACKS_MAXIMUM["shape"] - 1 == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize(("nodes", "error"), [(9, 1e-4), (15, 1e-7), (21, 1e-8), (31, 1e-10)])
def test_tanh_sinh_needs_few_nodes(nodes, error):
    fit = qemfit.fit(datasets.cracks(), method="qem", rule="tanh-sinh", nodes=nodes, tol=1e-12)
    assert fit.params == pytest.approx(CRACKS_MAXIMUM, rel=error)


@pytest.mark.parametrize(
    ("data", "dist", "maximum", "closeness"),
    [
        (datasets.cracks, "weibull", CRACKS_MAXIMUM, 1e-9),
        (datasets.cracks, "exponential", {"scale": 82.66552618651519}, 1e-9),  # by mpmath; printed: 1 / 0.0120970
        (datasets.leukemia, "exponential", {"scale": 359 / 9}, 1e-9),
        (datasets.rayleigh, "rayleigh", {"scale": 6.1341}, 1e-5),
        (datasets.balakrishnan, "laplace", {"loc": 49.76609, "scale": 4.68761}, 2e-6),
    ],
)
def test_the_default_method_gives_the_maximum(data, dist, maximum, closeness):
    fit = qemfit.fit(data(), dist)
    assert fit.converged
    assert fit.params == pytest.approx(maximum, rel=closeness)
    assert fit.trace[-1] == fit.params


def test_exact_exponential_em_follows_the_papers_recurrence():
    trace = [
        step["scale"] for step in qemfit.fit(datasets.leukemia(), "exponential", method="em", start={"scale": 1}).trace
    ]
    assert_allclose(trace[1:], (359 + 12 * np.array(trace[:-1])) / 21)


def test_the_seed_alone_decides_monte_carlo_em():
    first, again, other = (
        qemfit.fit(datasets.rayleigh(), "rayleigh", method="mcem", iterations=10, seed=seed).params
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first["scale"] == pytest.approx(6.1341, abs=0.06)
