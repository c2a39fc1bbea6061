import json
import warnings

import numpy as np
import pytest
from scipy import stats

from qemfit import ConvergenceError, DataError, Intervals, NoMaximumError, QemfitWarning, datasets
from qemfit.data.intervals import windows
from qemfit.inference.nonparametric import maximize
from qemfit.models.curves.turnbull import turnbull

INF = np.inf


def holds(data, points):
    """Which points each row holds, and each window, straight from the definitions."""
    lower, upper, below, above = (column[:, None] for column in (data.lower, data.upper, *windows(data)))
    window = (below < points) & (points <= above)
    return window & (((lower < points) | (lower == upper)) & (lower <= points) & (points <= upper)), window


def every_place(data):
    """Each end, a point between each two, and one beyond each extreme."""
    ends = np.unique([data.lower, data.upper, *windows(data)])
    ends = ends[np.isfinite(ends)]
    return np.concatenate([ends, (ends[1:] + ends[:-1]) / 2, [ends[0] - 1, ends[-1] + 1]])


def loglik_and_slopes(data, points, masses, places):
    """The log-likelihood of masses at points, and its slope towards a mass at each place."""
    data = data[np.not_equal(*holds(data, places)).any(axis=1)]  # A row that fills its window has probability 1.
    (row, window), (row_place, window_place) = holds(data, points), holds(data, places)
    inside, seen = row @ masses, window @ masses
    return data.counts @ np.log(inside / seen), data.counts / inside @ row_place - data.counts / seen @ window_place


def simulate(seed, rows, *, exact=0.2, below=False, above=False, digits=1, linked=True):
    generator = np.random.default_rng(seed)
    life = np.round(10 * generator.weibull(1.5, rows), digits)
    before, after, entry, leave = np.round(generator.exponential([[2], [2], [8], [12]], (4, rows)), digits)
    lower = np.where(generator.random(rows) < 0.15, -INF, np.round(life - before - 10.0**-digits, digits))
    upper = np.where((generator.random(rows) < 0.2) & (lower > -INF), INF, np.round(life + after, digits))
    seen = generator.random(rows) < exact
    entry, leave = np.round(life - entry - 10.0**-digits, digits), np.round(life + leave, digits)
    if linked:  # Wide enough windows that an outlying value is never alone in its own.
        entry, leave = np.minimum(entry, 12), np.maximum(leave, 6)
    return Intervals(
        np.where(seen, life, lower),
        np.where(seen, life, upper),
        generator.choice([0.25, 1, 1, 7], rows),
        truncated_below=entry if below else None,
        truncated_above=leave if above else None,
    )


@pytest.mark.filterwarnings("ignore:The maximum is not unique")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("exact", [0, 0.2, 1])
@pytest.mark.parametrize(("below", "above"), [(False, False), (True, False), (False, True), (True, True)])
def test_no_added_mass_anywhere_raises_the_likelihood(seed, exact, below, above):
    data = simulate(seed, 300, exact=exact, below=below, above=above, digits=seed % 2 + 1)
    result = turnbull(data)
    points = np.where(result.upper < INF, result.upper, 1e9)
    loglik, slopes = loglik_and_slopes(data, points, result.masses, every_place(data))
    assert result.masses.sum() == pytest.approx(1, abs=1e-12)
    assert result.loglik == pytest.approx(loglik, abs=1e-9)
    assert slopes.max() < 1e-7
    assert 0 <= result.gap < 1e-8


def test_a_case_solved_on_paper():
    # The likelihood is p * p * q * q * (p + q) with p on (1, 2] and q on (3, 4], but for the counts.
    result = turnbull(Intervals([0, 1, 3, 3, 1], [2, 2.5, 4, 5, 4], [1, 2, 0.5, 0.5, 9]))
    assert (result.lower.tolist(), result.upper.tolist()) == ([1, 3], [2, 4])
    assert result.masses == pytest.approx([0.75, 0.25], abs=1e-13)
    assert result.loglik == pytest.approx(3 * np.log(0.75) + np.log(0.25), abs=1e-13)
    assert result.notes == ()


def test_grouped_data_give_the_observed_shares():
    data = datasets.cracks()
    assert turnbull(data).masses == pytest.approx(data.counts / 167, abs=1e-14)


def test_right_censored_data_give_kaplan_meier():
    data = datasets.leukemia()
    ended = data.upper < INF
    censored = stats.CensoredData(uncensored=data.lower[ended], right=data.lower[~ended])
    weeks = np.arange(0, 35.5, 0.5)
    assert turnbull(censored).sf(weeks) == pytest.approx(stats.ecdf(censored).sf.evaluate(weeks), abs=1e-14)
    assert np.isnan(turnbull(data).sf(36))


def test_late_entry_gives_the_product_limit_estimate():
    generator = np.random.default_rng(1)
    entry = generator.integers(0, 20, 400)
    time, failed = entry + generator.integers(1, 30, 400), generator.random(400) < 0.6
    ages = np.unique(time[failed])
    expected = np.cumprod([1 - (failed & (time == age)).sum() / ((entry < age) & (time >= age)).sum() for age in ages])
    result = turnbull(Intervals.from_failures(time, failed, truncated_below=entry))
    assert result.sf(ages) == pytest.approx(expected, abs=1e-13)
    assert result.notes == ("Only values above 0 could be seen, so the curve is conditional on that range.",)
    mirrored = turnbull(Intervals(np.where(failed, -time, -INF), -time - 0.5 * ~failed, truncated_above=-entry - 0.5))
    assert mirrored.cdf(-ages - 0.25) == pytest.approx(expected, abs=1e-13)


def test_one_inspection_each_gives_the_pooled_shares():
    # Failed at the four ages: 1/4, 3/4, 1/4 and 3/4. The middle two are out of order and pool to 1/2.
    ages = [1, 2, 3, 4]
    result = turnbull(Intervals([None] * 4 + ages, ages + [None] * 4, [1, 3, 1, 3, 3, 1, 3, 1]))
    assert result.cdf(ages) == pytest.approx([0.25, 0.5, 0.5, 0.75], abs=1e-13)


def test_mass_can_sit_just_before_an_entry_time():
    # Turnbull's own intervals offer the first row only (1, 4]; it does better before the others enter at 2.
    data = Intervals([1, 5, 3, 5], [4, None, 3, None], [3, 1, 1, 3], truncated_below=[0, 0, 2, 2])
    result = turnbull(data)
    assert (result.lower.tolist(), result.upper.tolist()) == ([1, 3, 5], [2, 3, INF])
    assert result.masses == pytest.approx([2 / 3, 1 / 12, 1 / 4], abs=1e-12)


def test_an_emptied_risk_set_is_reported():
    with pytest.warns(QemfitWarning, match="risk set empties at 2, before later units enter"):
        result = turnbull(Intervals([1, 2, 5, 6], [1, 2, 5, 6], truncated_below=[0, 0, 3, 3]))
    assert result.sf([1, 2, 5]) == pytest.approx([0.5, 0, 0])
    assert result.loglik == pytest.approx(4 * np.log(0.5))
    assert "risk set empties" in result.notes[0]
    with pytest.warns(QemfitWarning, match="No value below those at 5"):
        turnbull(Intervals([1, 2, 5, 6], [1, 2, 5, 6], truncated_above=[3, 3, 7, 7]))


def test_a_gap_with_nobody_at_risk_is_reported():
    with pytest.warns(QemfitWarning, match="at risk between 2 and 3"):
        result = turnbull(Intervals.from_failures([1, 2, 5, 6], [1, 0, 1, 1], truncated_below=[0, 0, 3, 3]))
    assert result.masses == pytest.approx([0.5, 0.25, 0.25])


def test_a_ridge_is_reported():
    # One unit survives (1, 2] and one survives (3, 4], so the first row's failure costs the same in either.
    data = Intervals([1, 3, 5], [4, None, None], truncated_below=[0, 0, 2])
    with pytest.warns(QemfitWarning, match="not unique: mass can move between 1 and 4"):
        assert turnbull(data).loglik == pytest.approx(np.log(0.25))


@pytest.mark.parametrize(
    ("lower", "upper", "below", "above"),
    [
        ([1, 2, 5, 6], [1, 2, 5, 6], [0, 0, 4, 4], [3, 3, 7, 7]),
        ([1, 2, 3], [1, 2, 3], [0, 1.5, 0], [4, 2.5, 4]),
        ([1, 2, 3, 4, 1], [1, 2, 3, 4, 2], [0, 1.5, 1.5, 0, 0], [5, 3.5, 3.5, 5, 5]),
        ([1, 2], [2, 3], [1, 2], [2, 3]),
    ],
)
def test_windows_that_do_not_link_the_data_have_no_maximum(lower, upper, below, above):
    with pytest.raises(NoMaximumError, match="window"):
        turnbull(Intervals(lower, upper, truncated_below=below, truncated_above=above))


def test_values_on_a_shared_lower_limit_are_inside_it():
    result = turnbull(Intervals([5, 5, 6, 7], [5, 5, 6, 7], truncated_below=5))
    assert result.masses == pytest.approx([0.5, 0.25, 0.25])
    assert "exactly on its lower truncation limit (5)" in result.notes[-1]


def test_a_row_is_cut_to_its_window():
    result = turnbull(Intervals([None, 3], [2, None], truncated_below=1, truncated_above=4))
    assert (result.lower.tolist(), result.upper.tolist()) == ([1, 3], [2, 4])


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_only_the_order_of_values_and_the_ratios_of_counts_matter(factor):
    data = simulate(0, 200)
    other = Intervals(
        np.append(data.lower[::-1], 1) * factor,
        np.append(data.upper[::-1], 1) * factor,
        np.append(data.counts[::-1], 0) * factor,
    )
    assert turnbull(other).masses == pytest.approx(turnbull(data).masses, abs=1e-12)
    assert turnbull(other).loglik / factor == pytest.approx(turnbull(data).loglik, rel=1e-13)


def test_a_rare_failure_keeps_its_digits():
    result = turnbull(Intervals([0, 1, 2], [1, 2, None], [1, 1e12, 1]))
    assert [result.cdf(1), result.sf(2)] == pytest.approx([1 / (1e12 + 2)] * 2, rel=1e-12, abs=0)


@pytest.mark.parametrize(("lower", "upper"), [([3], [3]), ([None], [3]), ([1, 2], [None, None]), ([1, 2], [4, 5])])
def test_rows_that_share_a_place_put_all_mass_there(lower, upper):
    result = turnbull(Intervals(lower, upper))
    assert (result.masses.tolist(), result.loglik, result.gap) == ([1], 0, 0)


@pytest.fixture
def quarters():
    return turnbull(Intervals([None, 2, 2, 4], [1, 2, 3, None]))


def test_the_curve_is_undefined_inside_a_support_interval(quarters):
    x = [-INF, 0, 1, 1.5, 2, 2.5, 3, 4, 5, INF, np.nan]
    expected = np.array([0, np.nan, 1, 1, 2, np.nan, 3, 3, np.nan, 4, np.nan]) / 4
    np.testing.assert_allclose(quarters.cdf(x), expected)
    np.testing.assert_allclose(quarters.sf(x), 1 - expected)
    assert quarters.cdf_range(2.5) == pytest.approx((0.5, 0.75))
    assert quarters.sf_range(2.5) == pytest.approx((0.25, 0.5))
    assert isinstance(quarters.cdf(1), float)
    with pytest.raises(DataError, match="x must be a number"):
        quarters.cdf("soon")


def test_plotting_positions(quarters):
    np.testing.assert_allclose(quarters.plotting_positions(), [[1, 2, 3], [0.25, 0.375, 0.75]])


def test_the_dictionary_is_strict_json(quarters):
    support = json.loads(json.dumps(quarters.to_dict(), allow_nan=False))["support"]
    assert [(row["lower"], row["upper"]) for row in support] == [(None, 1), (2, 2), (2, 3), (4, None)]
    assert [row["cdf"] for row in support] == pytest.approx([0.25, 0.5, 0.75, 1])


@pytest.mark.parametrize("truncated", [False, True])
def test_an_unfinished_search_is_an_error(monkeypatch, truncated):
    monkeypatch.setattr(maximize, "MAX_ROUNDS", 1)
    with pytest.raises(ConvergenceError, match="could not be confirmed"):
        turnbull(simulate(0, 300, below=truncated, above=truncated))


def test_the_gap_bounds_what_an_early_stop_loses(monkeypatch):
    data = simulate(0, 300)
    best = turnbull(data).loglik
    monkeypatch.setattr(maximize, "_ROUNDING", 10.0)
    early = turnbull(data)
    assert 0.1 < best - early.loglik <= early.gap


def test_thousands_of_support_points_are_self_consistent():
    data = simulate(0, 20_000, digits=8)
    with warnings.catch_warnings(action="error"):
        result = turnbull(data)
    assert len(result.masses) > 3000
    exact = data.lower == data.upper
    inside = result.cdf(data.upper) - result.cdf(np.where(exact, np.nextafter(data.lower, -INF), data.lower))
    assert result.loglik == pytest.approx(data.counts @ np.log(inside), abs=1e-6)
    slopes = data.counts / inside @ holds(data, result.upper[::20])[0]
    assert slopes == pytest.approx(data.units, rel=1e-9)
