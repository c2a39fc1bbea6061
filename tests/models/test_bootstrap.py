"""What a resample must keep: each unit's truncation, and each component's number."""

import numpy as np
import pytest
from scipy import stats

import qemfit
from qemfit import Intervals

SIZE = 300
LEVELS = (np.arange(SIZE) + 0.5) / SIZE
LIFE = stats.expon(0, 10)
# Evenly spread quantiles of a life with mean 10: of the units that reached 20, and of those that failed by 25.
ENTERED_LATE = LIFE.isf(LEVELS * LIFE.sf(20))
FAILED_EARLY = LIFE.ppf(LEVELS * LIFE.cdf(25))
LATE = Intervals(ENTERED_LATE, ENTERED_LATE, truncated_below=20)
EARLY = Intervals(FAILED_EARLY, FAILED_EARLY, truncated_above=25)
WITH_SURVIVORS = Intervals([*ENTERED_LATE, 200], [*ENTERED_LATE, None], [1] * SIZE + [SIZE], truncated_below=20)
MARK = np.arange(SIZE) % 2
ONSETS = np.floor(FAILED_EARLY + 0.5)

TRUNCATED = {
    "below": lambda: qemfit.fit(LATE, "exponential"),
    "above": lambda: qemfit.fit(EARLY, "exponential"),
    "gamma": lambda: qemfit.fit(LATE, "gamma", fixed={"shape": 2}),
    "group": lambda: qemfit.fit_groups(LATE, "exponential", by=MARK)[1],
    "regression": lambda: qemfit.regress(LATE, "exponential", formula="x", covariates={"x": MARK}),
    "cure": lambda: qemfit.fit(WITH_SURVIVORS, qemfit.Cure("exponential")),
    "modes": lambda: qemfit.fit_modes(LATE, "exponential", modes=np.where(MARK, "a", "b")),
    "delays": lambda: qemfit.fit(
        qemfit.Delays(np.zeros(SIZE), np.ones(SIZE), ONSETS, ONSETS + 1, observed_until=26), "exponential"
    ),
}


@pytest.mark.parametrize("model", TRUNCATED)
def test_resamples_keep_their_truncation(model):
    fit = TRUNCATED[model]()
    resampled = fit.bootstrap(40, seed=1).params
    for name in fit.params.keys() - fit.fixed.keys():
        # The median of 40 resamples varies by 0.2 standard errors. Ignoring the truncation moves it by 2.5 or more.
        assert np.median(resampled[name]) == pytest.approx(fit.params[name], abs=0.8 * fit.se[name])


def test_resamples_of_late_entries_have_the_closed_form():
    # With 5 units that failed 1 after entry and 5 that failed 3 after, the mean life is 1 + k / 5 for a whole k.
    fit = qemfit.fit(Intervals([101, 53], [101, 53], [5, 5], truncated_below=[100, 50]), "exponential")
    drawn = 5 * (fit.bootstrap(50).params["scale"] - 1)
    assert drawn == pytest.approx(np.clip(np.round(drawn), 0, 10), abs=1e-6)
    assert np.ptp(drawn) > 2


def components(resampled):
    return [np.column_stack([resampled[f"loc{k}"], resampled[f"scale{k}"]]) for k in (1, 2)]


def test_components_keep_their_numbers_in_resamples():
    # These overlap so much that some searches from the estimate end with the components exchanged.
    rng = np.random.default_rng(63)
    values = np.concatenate([rng.normal(0, 1, 40), rng.normal(1.5, 1, 40)])
    fit = qemfit.fit(Intervals(values, values), qemfit.Mixture("normal", "normal"))
    first, second = components(fit.bootstrap(100).params)
    own_first, own_second = components(fit.params)

    def distance(one, other):  # between their quartiles
        return np.square((one - other) @ [[1, 1, 1], stats.norm.ppf([0.25, 0.5, 0.75])]).sum(axis=1)

    kept = distance(first, own_first) + distance(second, own_second)
    exchanged = distance(first, own_second) + distance(second, own_first)
    assert len(kept) > 50
    assert (kept <= exchanged).all()


def test_a_narrow_and_a_broad_component_with_one_centre_are_not_numbered_by_their_medians():
    values = np.concatenate([stats.norm.ppf(LEVELS[::2], 0, 1), stats.norm.ppf(LEVELS[1::2], 0, 6)])
    fit = qemfit.fit(Intervals(values, values), qemfit.Mixture("normal", "normal"))
    resampled = fit.bootstrap(40).params
    assert 5 < np.count_nonzero(resampled["loc1"] < resampled["loc2"]) < 35
    assert ((resampled["scale1"] < resampled["scale2"]) == (fit.params["scale1"] < fit.params["scale2"])).all()


@pytest.mark.parametrize(
    ("side", "tails"), [("both", (0.025, 0.975)), ("lower", (0.05, None)), ("upper", (None, 0.95))]
)
def test_its_bounds_are_the_quantiles_of_a_known_resampling_law(side, tails):
    # With two values, a resample's mean is fixed by how many of the larger it draws, which is binomial.
    fit, law = qemfit.fit(qemfit.Intervals([1, 11], [1, 11], [52, 48]), "exponential"), stats.binom(100, 0.48)
    found = fit.mean(method="bootstrap", side=side, resamples=40_000)
    for bound, tail in zip((found.lower, found.upper), tails, strict=True):
        if tail is not None:
            # No draw is near enough to a step of the law for chance to carry it over.
            assert law.ppf(tail - 0.003) == law.ppf(tail + 0.003)
            assert bound == pytest.approx(1 + law.ppf(tail) / 10)
