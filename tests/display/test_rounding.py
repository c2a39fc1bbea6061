"""Figures in sentences."""

import math
import re

import numpy as np
import pytest

import qemfit
from qemfit.display.rounding import in_words, range_in_words
from qemfit.display.views import describe
from qemfit.inference.bounds import Bounds
from qemfit.quantities.questions import Questions


def bounds(estimate, lower, upper, side="both"):
    return Bounds(estimate, lower, upper, math.isinf(lower), math.isinf(upper), 0.95, "profile", side)


@pytest.mark.parametrize(
    ("found", "options", "opening", "span"),
    [
        ((32386.8, 19319.9, 55780.9), ("hours",), "about 32,000 hours", "between 19,000 and 56,000 hours"),
        ((32386.8, 32341.2, 32432.5), (), "about 32,390", "between 32,340 and 32,440"),
        (
            (1e9 + 0.512, 1e9 + 0.1, 1e9 + 0.93),
            (),
            "about 1,000,000,000.5",
            "between 1,000,000,000.1 and 1,000,000,001.0",
        ),
        ((-1.234, -2.01, -0.456), (), "about -1.2", "between -2.1 and -0.45"),
        ((5.397, -math.inf, 10.02, "upper"), ("µg/L",), "about 5.4 µg/L", "at most 10.1 µg/L"),
        ((23, 13, math.inf), (), "23", "at least 13; the data set no upper limit"),
        ((2.34e-9, 1.01e-9, 5.01e-9), (), "about 2.3e-9", "between 1.0e-9 and 5.1e-9"),
        ((0.99961, 0.9, 0.9999993), ("", "share"), "about 99.96%", "between 90% and 99.99993%"),
        ((0.00712, 0.000011, 0.0278), ("", "share"), "about 0.71%", "between 0.0011% and 2.8%"),
        ((3.21, 0, 7), ("", "count"), "about 3.2", "between 0 and 7"),
    ],
)
def test_digits_follow_the_bounds(found, options, opening, span):
    assert in_words(bounds(*found), *options) == f"{opening} (with 95% confidence, {span})"


def test_the_range_in_words_holds_the_true_one_and_is_little_wider():
    random = np.random.default_rng(0)
    for _ in range(2000):
        estimate = random.normal() * 10 ** random.uniform(-9, 12)
        below, above = abs(estimate) * 10 ** random.uniform(-6, 2, 2)
        text = in_words(bounds(estimate, estimate - below, estimate + above))
        middle, _, lower, upper = map(float, re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", text.replace(",", "")))
        assert estimate - 1.34 * below <= lower <= estimate - below, text
        assert estimate + above <= upper <= estimate + 1.34 * above, text
        assert abs(middle - estimate) <= min(below, above) / 5.9, text


def test_an_estimate_that_is_a_range():
    assert range_in_words(52.32, 63.48, "months") == "from 52.3 to 63.5 months"
    assert range_in_words(48, math.inf) == "above 48"
    assert range_in_words(-math.inf, 0.5) == "at most 0.5"


@pytest.mark.parametrize(
    ("header", "mark", "phrase"),
    [("Run time (hours)", "{}+", "units are estimated to fail by"), ("Lead (µg/L)", "<{}", "The mean concentration")],
)
def test_every_answer_is_rounded_and_has_its_unit(header, mark, phrase, tmp_path):
    values = np.random.default_rng(1).weibull(2, 24) * 32387
    rows = [f"{(mark if i % 5 == 0 else '{}').format(round(x, 1))},{'ab'[i % 2]}" for i, x in enumerate(values)]
    (tmp_path / "data.csv").write_text("\n".join([f"{header},part", *rows]), encoding="utf-8")
    data, unit = qemfit.read(tmp_path / "data.csv"), header.partition("(")[2][:-1]
    asked = [
        (qemfit.fit(data), Questions(bounds="wald")),
        (qemfit.regress(data, "weibull", formula="part"), Questions(bounds="wald", where=[{"part": "a"}])),
        (qemfit.fit_groups(data, by=data.columns["part"]), Questions()),
        (qemfit.turnbull(data), Questions()),
    ]
    texts = [" ".join(each.text for each in describe(*pair).answer) for pair in asked]
    assert phrase in texts[0]
    for text in texts:
        assert re.search(rf"about [\d,]+00 {unit}", text) and not re.search(r"(?<![.\d])\d{4}", text), text
