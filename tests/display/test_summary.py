import numpy as np
import pytest

import qemfit
from qemfit.display.views import describe
from qemfit.display.words import number, percent
from qemfit.quantities.questions import Questions


def folded(result, **questions):
    return " ".join(result.summary(**questions).split())


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (number(71.690412), "71.69"),
        (number(71.690412, 6), "71.6904"),
        (number(130764480.0), "130764000"),
        (number(1048.36, 3), "1048"),
        (number(1e9 + 0.25, spread=0.1), "1000000000.25"),
        (number(-0.0), "0"),
        (number(np.nan), "n/a"),
        (percent(0.99999, 3), "99.999%"),
        (percent(1.0), "100%"),
    ],
)
def test_numbers(shown, expected):
    assert shown == expected


def test_a_lower_end_of_zero_is_open_only_for_a_positive_family():
    assert "5 left-censored" in qemfit.fit(qemfit.datasets.cracks(), "gamma").summary()
    normal = folded(qemfit.fit(qemfit.datasets.cracks(), "normal"))
    assert "94 in an interval" in normal
    assert "Note: Some rows begin at 0" in normal


def test_open_bounds_are_called_open():
    # Two inspections that barely differ cannot rule out a flat curve.
    data = qemfit.Intervals([0, 1, 0, 2], [1, None, 2, None], [4, 6, 5, 5])
    text = folded(qemfit.fit(data))
    assert " open " in text.split("Quantile")[0]
    assert "the data set no limit" in text
    assert "not tested" in text


def test_fixed_parameters_and_the_level():
    text = " ".join(qemfit.fit(qemfit.datasets.cracks(), fixed={"shape": 2}).summary(level=0.9).split())
    assert "shape 2 fixed" in text
    assert "Lower 90%" in text


def test_lab_results_are_not_called_lives():
    data = qemfit.Intervals([None, None, 2, 3, 5], [1, 1, 2, 3, 5])
    text = folded(qemfit.fit(data, "lognormal"), at=[4])
    assert not any(word in text for word in ("B10", "failed", "surviving", "hazard"))


def test_many_rows_get_wald_bounds_and_a_short_turnbull_table():
    values = np.random.default_rng(1).weibull(2, 60_000)
    data = qemfit.Intervals(values, values)
    assert "Wald" in qemfit.fit(data).summary()
    assert "40 of 60,000 rows" in folded(qemfit.turnbull(data))


def test_a_files_text_cannot_drive_the_terminal(tmp_path):
    (path := tmp_path / "data.csv").write_text("\x1b[2Jage\n1\n2\n4\n")
    assert "\\x1b[2Jage" in qemfit.fit(qemfit.read(path, value="1", header=1)).summary()


def test_other_objects_are_refused():
    with pytest.raises(qemfit.DataError, match="not a qemfit result"):
        describe("weibull", Questions())
