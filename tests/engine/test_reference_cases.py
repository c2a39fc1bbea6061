"""Simulated and made-up cases whose answers come from 60-digit arithmetic. In the files, null is an open end."""

import json
from pathlib import Path

import pytest

import qemfit

FIXTURES = Path(__file__).parents[1] / "fixtures"
CASES = [case for name in ("hard", "edge") for case in json.loads((FIXTURES / f"{name}_cases.json").read_text())]


def cases(no_maximum):
    chosen = [case for case in CASES if case.get("no_maximum", False) == no_maximum]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


def data_of(case):
    return qemfit.Intervals(case["lower"], case["upper"], case["counts"], truncated_below=case.get("truncated_below"))


@cases(no_maximum=False)
def test_the_maximum_is_found(case):
    fit = qemfit.fit(data_of(case), case["dist"])
    assert fit.converged
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6, rel=1e-11)
    for name, error in (case["se"] or {}).items():
        assert fit.params[name] == pytest.approx(case["params"][name], abs=1e-4 * error)


REASONS = {
    "no failures": "no failures",
    "nothing detected": "nothing was detected",
    "fraction failed falls with age": "does not rise with age",
    "one inspection age": "single age",
}


@cases(no_maximum=True)
@pytest.mark.parametrize("method", ["auto", "qem", "mcem"])
def test_a_missing_maximum_is_explained(case, method):
    with pytest.raises(qemfit.NoMaximumError, match=REASONS.get(case["name"].split("/")[0], "share a point")):
        qemfit.fit(data_of(case), case["dist"], method=method)
