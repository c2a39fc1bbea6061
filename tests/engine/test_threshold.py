import numpy as np
import pytest
from scipy import optimize, stats

import qemfit

LAWS = {"weibull3": (stats.weibull_min, 2.5), "lognormal3": (stats.lognorm, 0.5), "gamma3": (stats.gamma, 4)}


def even_sample(frozen, size=60):
    return frozen.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("name", LAWS)
def test_the_interior_maximum_is_found_and_named(name):
    law, shape = LAWS[name]
    values = even_sample(law(shape, 50, 10))
    fit = qemfit.fit(qemfit.Intervals(values, values), name)
    options = {"xatol": 1e-8, "fatol": 1e-12}
    local = optimize.minimize(law.nnlf, [shape, 50, 10], args=(values,), method="Nelder-Mead", options=options)
    assert fit.loglik == pytest.approx(-local.fun, abs=1e-8)
    assert fit.params["threshold"] == pytest.approx(local.x[1], abs=1e-4)
    assert "unbounded" in fit.notes[0]
    assert "interior" in fit.notes[0]


@pytest.mark.parametrize("name", LAWS)
def test_binned_data_have_a_bounded_likelihood(name):
    law, shape = LAWS[name]
    levels = np.array([0, 0.1, 0.3, 0.6, 0.9, 1])
    edges = np.array([-np.inf, *law.ppf(levels[1:], shape, -50, 10)])
    fit = qemfit.fit(qemfit.Intervals(edges[:-1], edges[1:], 100 * np.diff(levels)), name)
    assert fit.params["threshold"] == pytest.approx(-50, abs=1e-3)
    assert not fit.notes


@pytest.mark.parametrize("name", ["weibull3", "gamma3"])
def test_no_interior_maximum_below_shape_one(name):
    values = even_sample(stats.weibull_min(0.6, 5))
    with pytest.raises(qemfit.NoMaximumError, match=r"without limit as the threshold nears.*two-parameter"):
        qemfit.fit(qemfit.Intervals(values, values), name)


def test_skew_to_the_left_sends_the_threshold_off():
    values = -even_sample(stats.expon())
    with pytest.raises(qemfit.NoMaximumError, match="threshold falls without limit"):
        qemfit.fit(qemfit.Intervals(values, values), "lognormal3")


def test_shape_one_is_the_shifted_exponential():
    values = np.array([3.0, 4.5, 5.0, 9.5])
    fit = qemfit.fit(qemfit.Intervals(values, values), "weibull3", fixed={"shape": 1})
    assert fit.params == pytest.approx({"shape": 1, "scale": 2.5, "threshold": 3})


def test_a_fixed_threshold_is_a_shift():
    cracks = qemfit.datasets.cracks()
    data = qemfit.Intervals(cracks.lower - 20, cracks.upper - 20, cracks.counts)
    assert qemfit.fit(data, "weibull3", fixed={"threshold": -20}).params["shape"] == pytest.approx(1.48536737)
    with pytest.raises(qemfit.DataError, match=r"Row 1.*Lower the threshold"):
        qemfit.fit(data, "weibull3", fixed={"threshold": 0})


def test_narrow_intervals_keep_their_width_through_the_shift():
    values = even_sample(stats.gamma(30, -300, 10))
    upper = values + 1e-12 * np.abs(values)
    exact, narrow = (qemfit.fit(qemfit.Intervals(values, end), "lognormal3") for end in (values, upper))
    assert narrow.loglik == pytest.approx(exact.loglik + np.log(upper - values).sum(), abs=1e-7)


def test_the_highest_of_many_corners_is_found():
    rng = np.random.default_rng(4)
    entries = rng.uniform(1, 2, 300)
    values = 1.5 + (np.maximum(entries - 1.5, 0) ** 0.5 + rng.exponential(size=300)) ** 2
    edges = np.array([-np.inf, 2.2, 2.5, 3, 4, 6, np.inf])
    bins = np.searchsorted(edges, values)
    data = qemfit.Intervals(edges[bins - 1], edges[bins], truncated_below=entries)
    fit = qemfit.fit(data, "weibull3")
    nearby = entries[np.argsort(np.abs(entries - fit.params["threshold"]))[:12]]
    assert fit.loglik >= max(qemfit.fit(data, "weibull3", fixed={"threshold": t}).loglik for t in nearby) - 1e-9


@pytest.mark.parametrize("corner", [2.4389861379686586, 2.439, 2.4391, 2.4392])
def test_a_smooth_peak_just_past_a_corner(corner):
    exact = [2.878781803330682, 2.5494649030379506, 2.554661834336235, 2.769577285006924, 2.5053688531443963]
    exact.append(2.6335527349334718)
    lower, upper = np.transpose(
        [
            (2.4924060029873414, np.inf),
            (-np.inf, 2.9352386415245437),
            (-np.inf, 2.5008736213210496),
            (2.4839787389100514, 2.7467051291240105),
            (2.507789102712967, 2.6439415938167365),
            (2.393369246588324, np.inf),
            (2.3874741214150315, 2.509875297092025),
            (corner, np.inf),
            (2.606109810637045, 2.790086937889658),
            (2.5137961884160003, 2.65866404697854),
        ]
    )

    def loss(point):
        frozen = stats.lognorm(point[1], point[2], np.exp(point[0]))
        return -frozen.logpdf(exact).sum() - np.log(frozen.cdf(upper) - frozen.cdf(lower)).sum()

    simplex = np.array([-2, 0.7, 2.44]) + 0.01 * np.eye(4, 3)
    options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-12}
    best = optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options)
    fit = qemfit.fit(qemfit.Intervals([*exact, *lower], [*exact, *upper]), "lognormal3")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-9)


def test_a_ripple_at_a_late_entry_is_not_an_interior_maximum():
    values = 10 + even_sample(stats.weibull_min(0.6, scale=100), 12)
    entries = np.full(12, -np.inf)
    entries[-1] = values[0] - 0.05
    with pytest.raises(qemfit.NoMaximumError, match="grows without limit"):
        qemfit.fit(qemfit.Intervals(values, values, truncated_below=entries), "weibull3")


@pytest.mark.parametrize("width", [1e-7, 1e-11, 1e-13])
def test_a_narrow_first_interval_bounds_the_likelihood_at_its_lower_end(width):
    values = 10 + even_sample(stats.weibull_min(0.6, scale=100), 12)
    fit = qemfit.fit(qemfit.Intervals(values, values + width), "weibull3")
    # Below shape 1 the density falls throughout, so the first interval holds most when it starts at the threshold.
    assert fit.params["shape"] < 1
    assert fit.params["threshold"] == values[0]


SHARING = {
    "one value among non-detects": ([None, None, 3.35], [3.6, 3.8, 3.35], r"\(3\.35\)"),
    "one failure after the survivors": ([2, 3, 3.35], [None, None, 3.35], r"\(3\.35\)"),
    "ties": ([3, 3, 3], [3, 3, 3], r"\(3\)"),
    "overlapping": ([1, 2, 2.5], [4, 3, 5], r"from 2\.5 to 3\)"),
    "touching": ([1, 2, 2], [2, 3, 4], r"\(2\)"),
}
ONE_FIXED = [
    ("weibull3", {"scale": 1}),
    ("weibull3", {"shape": 2}),
    ("lognormal3", {"meanlog": 0}),
    ("lognormal3", {"sdlog": 0.5}),
    ("gamma3", {"scale": 1}),
    ("gamma3", {"shape": 2}),
]


@pytest.mark.parametrize(("name", "fixed"), ONE_FIXED)
@pytest.mark.parametrize("case", SHARING)
def test_a_free_threshold_gathers_the_mass_at_a_shared_point(case, name, fixed):
    lower, upper, place = SHARING[case]
    with pytest.raises(qemfit.NoMaximumError, match=f"share a point .*{place}"):
        qemfit.fit(qemfit.Intervals(lower, upper), name, fixed=fixed)


@pytest.mark.parametrize(("name", "fixed"), [("weibull3", {"scale": 1}), ("lognormal3", {"meanlog": 0})])
def test_a_late_entry_that_fails_at_once_does_not_stop_the_gathering(name, fixed):
    data = qemfit.Intervals([3, 5], [3, 6], truncated_below=[None, 5])
    with pytest.raises(qemfit.NoMaximumError, match="share a point"):
        qemfit.fit(data, name, fixed=fixed)


def test_a_shared_point_is_named_in_the_units_of_the_data():
    data = qemfit.Intervals([1, 2, 2.5], [4, 3, 5])
    with pytest.raises(qemfit.NoMaximumError, match=r"from 2\.5 to 3\)"):
        qemfit.fit(data, "lognormal3", fixed={"meanlog": 0, "threshold": 1.5})


def test_ties_away_from_a_fixed_centre_have_a_maximum():
    fit = qemfit.fit(qemfit.Intervals([3, 3], [3, 3]), "lognormal3", fixed={"meanlog": 0, "threshold": 1.5})
    assert fit.params["sdlog"] == pytest.approx(np.log(1.5))


@pytest.mark.parametrize("shape", [2, 5, 12, 40])
def test_the_threshold_alone_is_found_at_any_known_shape(shape):
    values = even_sample(stats.weibull_min(shape, 50, 10), 5)

    def score(threshold):
        z = (values - threshold) / 10
        return np.sum(shape * z ** (shape - 1) - (shape - 1) / z)

    fit = qemfit.fit(qemfit.Intervals(values, values), "weibull3", fixed={"shape": shape, "scale": 10})
    assert fit.params["threshold"] == pytest.approx(optimize.brentq(score, 40, values[0] - 1e-6), abs=1e-6)


@pytest.mark.parametrize(("name", "shape"), [("weibull3", 4), ("gamma3", 30)])
@pytest.mark.parametrize("width", [1e-3, 1e-7])
def test_a_known_scale_far_wider_than_the_data(name, shape, width):
    # Nearly tied values put the mode on themselves.
    values = 100 + width * np.array([-1.0, 0, 1])
    mode = (1 - 1 / shape) ** (1 / shape) if name == "weibull3" else shape - 1
    fit = qemfit.fit(qemfit.Intervals(values, values), name, fixed={"shape": shape, "scale": 50})
    assert fit.params["threshold"] == pytest.approx(100 - 50 * mode, abs=1e-3)


@pytest.mark.parametrize("width", [1e-1, 1e-3])
def test_a_known_median_far_above_the_spread(width):
    # So narrow a lognormal is a normal, centred on the median.
    values = 100 + width * np.array([-1.0, 0, 1])
    fit = qemfit.fit(qemfit.Intervals(values, values), "lognormal3", fixed={"meanlog": np.log(50)})
    assert fit.params["threshold"] == pytest.approx(50, abs=width / 100)
    assert 50 * fit.params["sdlog"] == pytest.approx(values.std(), rel=1e-3)


def test_a_falling_hazard_puts_the_threshold_at_the_entry_of_an_early_failure():
    data = qemfit.Intervals([1, 3], [1.2, 5], truncated_below=[1, 3], truncated_above=[None, 5])
    fit = qemfit.fit(data, "weibull3", fixed={"shape": 0.5, "scale": 1})
    assert fit.params["threshold"] == pytest.approx(1)
    assert fit.loglik == pytest.approx(np.log(-np.expm1(-np.sqrt(0.2))))
