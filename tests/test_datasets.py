from pathlib import Path

import numpy as np
import pytest

from qemfit import datasets

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("name", datasets.__all__)
def test_the_file_holds_what_the_function_returns(name):
    table = np.genfromtxt(EXAMPLES / f"{name}.csv", delimiter=",", names=True, filling_values=np.inf)
    data = getattr(datasets, name)()
    assert table.tolist() == list(zip(data.lower, data.upper, data.counts, strict=True))


@pytest.mark.parametrize(
    ("name", "units", "censored"),
    [("cracks", 167, 73), ("leukemia", 21, 12), ("gupta", 10, 3), ("balakrishnan", 20, 2), ("rayleigh", 20, 5)],
)
def test_totals_are_the_papers(name, units, censored):
    data = getattr(datasets, name)()
    assert (data.units, data.kinds["right"]) == (units, censored)


def test_closed_form_estimates_are_the_papers():
    assert datasets.leukemia().lower.sum() / 9 == pytest.approx(39.89, abs=5e-3)
    assert np.sqrt((datasets.rayleigh().lower ** 2).sum() / (2 * 15)) == pytest.approx(6.1341, abs=5e-5)
    values = datasets.balakrishnan().lower
    assert np.median(values) == pytest.approx(49.76609, abs=1e-5)
    assert np.abs(values - np.median(values)).sum() / 18 == pytest.approx(4.68761, abs=1e-5)
