"""Hard problems from the random sweep, held against its independent referee."""

import numpy as np
import pytest

import qemfit
from benchmarks.sweep.__main__ import judge_fit, judge_refusal, verdict
from benchmarks.sweep.problems import problem
from benchmarks.sweep.referee import Referee

HARD = {
    "a Laplace peak among the outermost of many entries": (40931, "maximum"),
    "a real interior peak below a ripple": (16509, "maximum"),
    "a ripple in a valley": (46749, "no maximum"),
    "a local peak below a far rise": (23160, "no maximum"),
    "a shared point beside a far window": (44490, "no maximum"),
    "a far rival that is only underflow": (71375, "maximum"),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(name):
    number, ending = HARD[name]
    assert verdict(number) == (ending, "")


def test_the_referee_finds_fault():
    case = problem(40931)
    best = qemfit.fit(case.data, case.dist)
    off = qemfit.fit(case.data, case.dist, fixed={"scale": 1.01 * best.params["scale"]})
    with np.errstate(all="ignore"):
        assert "below" in judge_fit(Referee(case), off)
        assert "there is a peak" in judge_refusal(Referee(case), qemfit.NoMaximumError("none"))
