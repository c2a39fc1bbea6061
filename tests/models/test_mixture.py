"""Cure models and mixtures. All data here are simulated, and expected values come from SciPy's distributions."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import qemfit
from qemfit import Cure, DataError, Intervals, Mixture, NoMaximumError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.differences import differentiate
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored

TESTS = Path(__file__).parents[1]
HALF_CHI_SQUARE = stats.chi2.ppf(0.95, 1) / 2


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def lives(classes, size, seed):
    """From (share, distribution) pairs; what their shares leave never fails."""
    generator = np.random.default_rng(seed)
    which = np.searchsorted(np.cumsum([share for share, _ in classes]), generator.random(size))
    return np.choose(which, [*(law.rvs(size, generator) for _, law in classes), np.inf])


def inspected(values, seed=0, visits=10):
    visit = np.random.default_rng(seed).uniform(5, 25, (len(values), visits)).cumsum(axis=1)
    before = visit < values[:, None]
    return Intervals(np.where(before, visit, 0).max(axis=1), np.where(before, np.inf, visit).min(axis=1))


def exact(values):
    return Intervals(values, values)


def weibull_loglik(data, classes):
    """For interval rows, from (share, shape, scale) triples."""
    ends = np.array([data.lower, data.upper])
    with np.errstate(all="ignore"):
        above = sum(share * np.exp(-((ends / scale) ** shape)) for share, shape, scale in classes)
        never = (1 - sum(share for share, _, _ in classes)) * (data.upper == np.inf)
        return np.nan_to_num(data.counts @ np.log(above[0] - above[1] + never), nan=-1e9, neginf=-1e9)


TWO = [(0.35, weibull(1.5, 30)), (0.65, weibull(5, 110))]
MIXED = inspected(lives(TWO, 400, 1))
CURED = inspected(lives([(0.4, weibull(2, 50))], 400, 2))
SHORT = inspected(lives([(0.5, weibull(2, 90))], 200, 4), visits=5)
EVERY_KIND = Intervals(
    [3, 0, None, 2, 7, 4, 6, 5],
    [3, 2, 4, 5, None, 4.000001, 9, None],
    [2, 1, 3, 4, 5, 1, 2, 1.5],
    truncated_below=[None, None, None, 1, 2, None, 3, None],
    truncated_above=[None, None, 9, None, None, 12, 10, None],
)
CASES = [
    (Cure("weibull"), [0.6, 1.5, 4], [(0.6, weibull(1.5, 4))]),
    (Cure("gamma"), [0.3, 2, 3], [(0.3, stats.gamma(2, scale=3))]),
    ("lognormal+exponential", [0.3, 1, 0.5, 6], [(0.3, stats.lognorm(0.5, scale=np.e)), (0.7, stats.expon(0, 6))]),
    ("weibull+normal", [0.3, 2, 6, 1, 3], [(0.3, weibull(2, 6)), (0.7, stats.norm(1, 3))]),
    (
        Cure(Mixture("weibull", stats.fisk, "logistic")),
        [0.8, 0.25, 0.5, 2, 3, 3, -1, 5, 6, 2],
        [(0.2, weibull(2, 3)), (0.4, stats.fisk(3, -1, 5)), (0.2, stats.logistic(6, 2))],
    ),
]


@pytest.fixture(scope="module")
def mixture():
    return qemfit.fit(MIXED, Mixture("weibull", "weibull"))


@pytest.fixture(scope="module")
def cure():
    return qemfit.fit(CURED, Cure("weibull"))


@pytest.mark.parametrize(("dist", "values", "classes"), CASES)
def test_the_likelihood_is_the_integral_of_the_density(dist, values, classes):
    def chance(low, high):
        inside = sum(w * integrate.quad(law.pdf, max(low, law.support()[0]), high)[0] for w, law in classes)
        return inside + (1 - sum(w for w, _ in classes)) * (high == np.inf)

    data, expected = EVERY_KIND, 0.0
    rows = zip(data.lower, data.upper, data.counts, data.truncated_below, data.truncated_above, strict=True)
    for low, high, count, below, above in rows:
        seen = sum(w * law.pdf(low) for w, law in classes) if low == high else chance(low, high)
        expected += count * np.log(seen / chance(below, above))
    fit = qemfit.fit(data, dist, fixed=dict(zip(Design.of(dist).family.names, values, strict=True)))
    assert fit.loglik == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("held", [(), (0,), (1,), (2,)])
@pytest.mark.parametrize(("dist", "values", "classes"), CASES)
def test_derivatives_match_differences_of_the_likelihood(dist, values, classes, held):
    names, state = Design.of(dist).family.names, np.array([values], dtype=float)
    with np.errstate(all="ignore"):
        objective = LogLikelihood(Censored.of(EVERY_KIND), Design.of(dist, {names[i]: values[i] for i in held}), state)
        size = objective.dimension
        expected = differentiate(
            lambda steps: objective.value(objective.move(state, steps)), np.eye(size)[None], np.full((1, size), 3e-4)
        )
        twice = objective.take(np.array([0, 0])).derivatives(np.vstack([state, state]))
        for alone, batched, wanted in zip(objective.derivatives(state), twice, expected, strict=True):
            assert alone == pytest.approx(wanted, rel=2e-3, abs=2e-3)
            assert batched[1] == pytest.approx(alone[0], abs=1e-6)


@pytest.mark.parametrize(
    ("dist", "truth", "classes"),
    [
        ("cure:weibull", [0.4, 2, 50], [(0.4, weibull(2, 50))]),
        ("cure(gamma)", [0.2, 3, 12], [(0.2, stats.gamma(3, scale=12))]),
        ("weibull+weibull", [0.35, 1.5, 30, 5, 110], TWO),
        (
            "lognormal+exponential",
            [0.6, 4.5, 0.2, 25],
            [(0.6, stats.lognorm(0.2, scale=np.exp(4.5))), (0.4, stats.expon(0, 25))],
        ),
        ("cure:weibull+weibull", [0.6, 0.5, 2, 20, 6, 80], [(0.3, weibull(2, 20)), (0.3, weibull(6, 80))]),
        (
            "normal+normal+normal",
            [0.2, 0.5, 30, 7, 70, 9, 115, 10],
            [(0.2, stats.norm(30, 7)), (0.5, stats.norm(70, 9)), (0.3, stats.norm(115, 10))],
        ),
    ],
)
def test_known_parameters_are_recovered(dist, truth, classes):
    fit = qemfit.fit(inspected(lives(classes, 4000, 3)), dist)
    estimates, errors = np.array([list(fit.params.values()), list(fit.se.values())])
    assert (np.abs(estimates - truth) < 3.5 * errors).all()
    assert (errors < 0.15 * np.array(truth)).all()


def test_no_random_start_of_another_optimiser_does_better(mixture):
    def loss(free):
        weight, (first, second) = 1 / (1 + np.exp(-free[0])), np.exp(free[1:]).reshape(2, 2)
        return -weibull_loglik(MIXED, [(weight, *first), (1 - weight, *second)])

    starts = np.random.default_rng(0).uniform([-2, -1, 2, -1, 2], [2, 2, 5, 2, 5], (10, 5))
    with np.errstate(all="ignore"):
        best = -min(optimize.minimize(loss, start).fun for start in starts)
    assert mixture.loglik == pytest.approx(best, abs=1e-5)
    assert "highest that was found" in mixture.notes[0]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_order_of_rows_and_the_unit_do_not_matter(mixture, unit):
    order = np.random.default_rng(1).permutation(len(MIXED))
    fit = qemfit.fit(Intervals(unit * MIXED.lower[order], unit * MIXED.upper[order]), "weibull+weibull")
    found = np.array(list(fit.params.values())) / [1, 1, unit, 1, unit]
    assert found == pytest.approx(list(mixture.params.values()), rel=1e-6)


def test_components_keep_their_order(mixture):
    swapped = {"weight1": 0.6, "shape1": 5, "scale1": 110, "shape2": 1.5, "scale2": 30}
    assert qemfit.fit(MIXED, "weibull+weibull", start=swapped).params == pytest.approx(mixture.params, rel=1e-6)
    assert mixture.components[0].median() < mixture.components[1].median()
    held = qemfit.fit(MIXED, "weibull+weibull", fixed={"shape1": 5})
    assert held.params["scale1"] > held.params["scale2"]
    one, other = (qemfit.fit(MIXED, dist) for dist in ("weibull+lognormal", "lognormal+weibull"))
    assert one.weights == pytest.approx(other.weights[::-1], rel=1e-6)


def test_resamples_do_not_swap_components_that_share_a_centre():
    fit = qemfit.fit(exact(lives([(0.5, stats.norm(0, 1)), (0.5, stats.norm(0, 6))], 300, 5)), "normal+normal")
    found = fit.bootstrap(60).params
    assert 0 < (found["loc1"] < found["loc2"]).mean() < 1
    assert ((found["scale1"] < found["scale2"]) == (fit.params["scale1"] < fit.params["scale2"])).all()


def test_a_users_family_is_a_component(tmp_path):
    own = qemfit.CustomFamily(
        "bell",
        {"centre": (None, None), "width": (0, None)},
        logpdf=stats.norm.logpdf,
        logcdf=stats.norm.logcdf,
        logsf=stats.norm.logsf,
        quantile=stats.norm.ppf,
        start=lambda values, weights: {"centre": values.mean(), "width": values.std()},
    )
    data = exact(1e6 * lives([(0.5, stats.norm(-2, 1)), (0.5, weibull(3, 5))], 100, 6))
    fit, builtin = qemfit.fit(data, Mixture("weibull", own)), qemfit.fit(data, "weibull+normal")
    assert list(fit.params.values()) == pytest.approx(list(builtin.params.values()), rel=1e-5)
    assert (fit.membership()[data.upper < 0, 0] == 0).all()
    fit.save(tmp_path / "own.json")
    with pytest.raises(DataError, match="your own family"):
        qemfit.load(tmp_path / "own.json")
    assert qemfit.load(tmp_path / "own.json", dist=Mixture("weibull", own)).params == fit.params


def test_a_component_whose_support_has_ends():
    values = lives([(0.65, stats.norm(0, 1)), (0.35, stats.uniform(-10, 20))], 150, 7)
    fit = qemfit.fit(exact(values), Mixture("normal", stats.uniform))
    assert fit.loglik > np.log(0.65 * stats.norm.pdf(values) + 0.35 / 20).sum()
    assert fit.components[1].support() == pytest.approx((values.min(), values.max()), abs=1e-3)


def truncated(data, above=None):
    entry = np.random.default_rng(8).uniform(0, 20, len(data))
    kept = (data.lower > entry) & (data.upper <= (above or np.inf))
    return Intervals(data.lower[kept], data.upper[kept], truncated_below=entry[kept], truncated_above=above)


@pytest.mark.parametrize(
    ("data", "dist", "fixed", "options"),
    [
        (MIXED, "weibull+weibull", {}, {"method": "qem", "rule": "tanh-sinh", "nodes": 15}),
        (MIXED, "weibull+normal", {"weight1": 0.4}, {"method": "qem", "rule": "tanh-sinh", "nodes": 15}),
        (MIXED, "exponential+normal", {}, {"method": "em"}),
        (CURED, "cure:lognormal", {}, {"method": "qem", "rule": "tanh-sinh"}),
        (CURED, "cure:weibull", {}, {"method": "mcem", "iterations": 25, "nodes": 200, "seed": 1}),
        (truncated(CURED), "cure:weibull", {}, {"method": "qem", "rule": "tanh-sinh"}),
        (truncated(CURED, 100), "cure:rayleigh", {"susceptible": 0.4}, {"method": "em", "start": {"scale": 20}}),
    ],
)
def test_em_reaches_the_maximum(data, dist, fixed, options):
    fit = qemfit.fit(data, dist, fixed=fixed, **options)
    assert fit.converged
    assert fit.trace[0] != pytest.approx(fit.params, rel=0.02)
    assert fit.params == pytest.approx(qemfit.fit(data, dist, fixed=fixed).params, rel=5e-3)


@pytest.mark.parametrize(
    ("data", "dist", "reason"),
    [
        (exact(np.append(stats.norm.ppf(np.linspace(0.02, 0.98, 40)), 30)), "normal+normal", "single value 30"),
        (Intervals([0, 1, 2, 3], [1, 2, 3, None], [30, 10, 30, 20]), "weibull+weibull", "only 3 points"),
        (Intervals([1, 5], [1, 5], [20, 20]), "normal+normal", "cannot support 2"),
        (exact(np.linspace(9, 11, 50)), "exponential+exponential", "cannot support 2"),
        (Intervals(range(8), range(1, 9), [5, 20, 30, 20, 5, 1, 0, 60]), "normal+normal", "between [67] and 8"),
        (CURED, "weibull+weibull", "Fit cure:weibull"),
        (Intervals([1, 2], [None, None]), "weibull+weibull", "no failures"),
        (Intervals([1, 2], [None, None]), "cure:weibull", "no failures"),
        (MIXED, "cure:weibull", "no evidence that any unit will never fail"),
        (exact(np.array([1.0, 2, 3])), "cure:weibull", "no evidence that any unit will never fail"),
        (Intervals([1, 9], [1, None], [1, 50]), "cure:weibull", "single value 1"),
        (truncated(CURED, 100), "cure:weibull", "truncated above"),
    ],
)
def test_data_that_cannot_support_the_model_are_refused(data, dist, reason):
    with pytest.raises(NoMaximumError, match=reason):
        qemfit.fit(data, dist)


@pytest.mark.parametrize("width", [0, 1e-6])
def test_a_chance_cluster_is_not_a_component(width):
    values = np.append(lives([(0.5, stats.norm(0, 1)), (0.5, stats.norm(3, 1))], 100, 9), 1 + 1e-7 * np.arange(3))
    fit = qemfit.fit(
        Intervals(values, values + width), "normal+normal", start={"loc1": 1, "scale1": 1e-6, "weight1": 0.03}
    )
    assert min(fit.params["scale1"], fit.params["scale2"]) > 0.5


def test_a_component_that_only_spreads_is_not_one():
    data = Intervals([None, *range(1, 9)], [*range(1, 9), None], [40, 0, 5, 30, 50, 30, 5, 0, 40])
    with pytest.raises(NoMaximumError, match="spreads out without limit"):
        qemfit.fit(data, "normal+normal")


def test_a_cure_fit_is_improper(cure):
    fraction, shape, scale = cure.params.values()
    assert cure.distribution.cdf(1e9) == pytest.approx(fraction)
    assert cure.distribution.ppf([0.1, 0.9]) == pytest.approx([weibull(shape, scale).ppf(0.1 / fraction), np.inf])
    assert (cure.quantile(0.9).lower, cure.mean().lower) == (np.inf, np.inf)
    survivors = CURED.upper == np.inf
    assert ((cure.conditional_mean() == np.inf) == survivors).all()
    assert (cure.conditional_quantile(0.99)[survivors] == np.inf).all()
    waiting = fraction * weibull(shape, scale).sf(CURED.lower)
    assert cure.membership()[:, 0] == pytest.approx(np.where(survivors, waiting / (waiting + 1 - fraction), 1))


def test_bounds_under_short_follow_up_lie_on_the_profile():
    fit = qemfit.fit(SHORT, "cure:weibull")
    bounds = fit.confint()

    def fall(classes, least):
        found = [
            optimize.minimize(
                lambda free: -weibull_loglik(SHORT, [classes(*free)]),
                [least + (1 - least) * place, 2],
                bounds=[(least + 1e-12, 1), (0.1, 10)],
                method="Nelder-Mead",
            )
            for place in (0.1, 0.9)
        ]
        return fit.loglik + min(each.fun for each in found)

    assert bounds["susceptible"][1] == 1
    assert any("never fail is weak" in note for note in fit.notes)
    for scale in bounds["scale"]:
        assert fall(lambda *free, scale=scale: (*free, scale), 0.01) == pytest.approx(HALF_CHI_SQUARE, abs=1e-3)
    found = fit.quantile(0.7)
    assert found.upper_open
    at_bound = fall(lambda share, shape: (share, shape, found.lower / weibull(shape, 1).ppf(0.7 / share)), 0.7)
    assert at_bound == pytest.approx(HALF_CHI_SQUARE, abs=1e-3)
    assert fit.mean().lower_open
    assert (fit.bootstrap(40).params["susceptible"] == 1).any()


def test_short_follow_up_is_noted(cure):
    assert any("Follow-up is short" in note for note in qemfit.fit(qemfit.datasets.cracks(), "cure:weibull").notes)
    assert cure.notes == ()


def test_a_mixtures_answers_are_those_of_its_components(mixture):
    classes = list(zip(mixture.weights, mixture.components, strict=True))
    levels = np.array([1e-12, 0.1, 0.4, 0.999])
    found = mixture.quantile(levels, method="wald").estimate
    assert sum(weight * law.cdf(found) for weight, law in classes) == pytest.approx(levels, rel=1e-10)
    assert mixture.mean().estimate == pytest.approx(sum(weight * law.mean() for weight, law in classes))
    joint = np.array([weight * (law.sf(MIXED.lower) - law.sf(MIXED.upper)) for weight, law in classes]).T
    assert mixture.membership() == pytest.approx(joint / joint.sum(axis=1, keepdims=True), abs=1e-10)
    moment = sum(weight * law.expect(lb=MIXED.lower[0], ub=MIXED.upper[0]) for weight, law in classes)
    assert mixture.conditional_mean()[0] == pytest.approx(moment / joint[0].sum())


def test_a_weights_bounds_are_where_holding_it_costs_the_cutoff(mixture):
    def loss(free, weight):
        return -weibull_loglik(MIXED, [(weight, *np.exp(free[:2])), (1 - weight, *np.exp(free[2:]))])

    for weight in mixture.confint()["weight1"]:
        held = optimize.minimize(loss, np.log(list(mixture.params.values())[1:]), args=(weight,))
        assert mixture.loglik + held.fun == pytest.approx(HALF_CHI_SQUARE, abs=1e-3)


def test_compare_ranks_them_with_plain_families():
    dists = ["weibull", Cure("weibull"), Mixture("weibull", "weibull")]
    for data, best, refused in (
        (MIXED, "weibull+weibull", "cure(weibull)"),
        (CURED, "cure(weibull)", "weibull+weibull"),
    ):
        ranked = qemfit.compare(data, dists, criterion="bic")
        assert (ranked.best.dist, list(ranked.failures)) == (best, [refused])


@pytest.mark.parametrize(("name", "dist"), [("cure", "cure:weibull"), ("mixture", "weibull+weibull")])
def test_saved_fits_of_version_1_load(name, dist):
    fit = qemfit.fit(qemfit.read(TESTS.parent / "examples" / f"{name}.csv"), dist)
    loaded = pickle.loads(pickle.dumps(qemfit.load(TESTS / "fixtures" / f"{name}-fit-v1.json")))
    assert loaded.params == pytest.approx(fit.params, rel=1e-6)
    assert loaded.membership() == pytest.approx(fit.membership(), abs=1e-6)


@pytest.mark.parametrize(
    ("dist", "fixed", "reason"),
    [
        ("weibull+cure:weibull", None, "inside it"),
        ("+".join(["normal"] * 6), None, "2 to 5 components"),
        ("cure", None, "cure:NAME"),
        ("cure:weibul", None, "Did you mean 'weibull'"),
        ("weibull+weibull", {"shape": 1}, "weight1, shape1, scale1, shape2, scale2"),
        ("normal+normal+normal", {"weight1": 0.5, "weight2": 0.6}, "add up to 1.1"),
    ],
)
def test_mistakes_are_named(dist, fixed, reason):
    with pytest.raises(DataError, match=reason):
        qemfit.fit(MIXED, dist, fixed=fixed)
