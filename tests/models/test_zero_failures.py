import numpy as np
import pytest
from scipy import stats

from qemfit import DataError, Intervals, zero_failure_bound

AGES, COUNTS = np.array([500.0, 1000, 1500]), np.array([3, 4, 2])


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_weibayes(unit):
    bound = zero_failure_bound(Intervals.from_failures(AGES * unit, 0, COUNTS), fixed={"shape": 2}, level=0.9)
    scale = np.sqrt(COUNTS @ AGES**2 / np.log(10))
    assert bound.params["scale"] / unit == pytest.approx(scale)
    assert bound.quantile(0.1) / unit == pytest.approx(scale * np.sqrt(-np.log(0.9)))


def test_the_exponential_counts_only_time_watched():
    bound = zero_failure_bound(Intervals.from_failures(AGES, 0, COUNTS, truncated_below=100), "exponential")
    assert bound.mean() == pytest.approx(2 * COUNTS @ (AGES - 100) / stats.chi2.ppf(0.95, 2))


@pytest.mark.parametrize(
    ("dist", "fixed"), [("lognormal", {"sdlog": 0.5}), ("normal", {"scale": 20}), ("gamma", {"shape": 3})]
)
def test_every_family_gives_the_success_run_at_the_tested_age(dist, fixed):
    bound = zero_failure_bound(Intervals.from_failures([100], 0, 59), dist, fixed=fixed)
    assert bound.sf(100) == pytest.approx(0.05 ** (1 / 59))


def test_refusals():
    with pytest.raises(DataError, match="Fix shape"):
        zero_failure_bound(Intervals.from_failures(AGES, 0))
    with pytest.raises(DataError, match="Row 2 is a failure"):
        zero_failure_bound(Intervals.from_failures(AGES, [0, 1, 0]), "exponential")
