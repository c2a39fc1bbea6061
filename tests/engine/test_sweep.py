"""Problems from the random sweep, held against its independent referee and against refereed verdicts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.sweep.__main__ import main
from benchmarks.sweep.verdicts import (
    KINDS,
    MAXIMUM,
    NO_MAXIMUM,
    Verdict,
    compare,
    judge,
    problem_of,
    read_record,
    solve,
    thin_ends,
)

RECORD = read_record(Path(__file__).parents[1] / "fixtures" / "sweep.jsonl")
HARD = {
    "a Laplace peak among the outermost of many entries": (40931, MAXIMUM),
    "a real interior peak below a ripple": (16509, MAXIMUM),
    "a ripple in a valley": (46749, NO_MAXIMUM),
    "a local peak below a far rise": (23160, NO_MAXIMUM),
    "a shared point beside a far window": (44490, NO_MAXIMUM),
    "a far rival that is only underflow": (71375, MAXIMUM),
}


def smallest_maximum(kind):
    found = [verdict for verdict in RECORD if verdict.kind == kind and verdict.ending == MAXIMUM]
    return min(found, key=lambda verdict: (len(verdict.params), verdict.number))


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(name):
    number, ending = HARD[name]
    verdict = solve("plain", number)
    assert (verdict.ending, judge(verdict)) == (ending, "")


@pytest.mark.parametrize("kind", KINDS)
def test_refereed_verdicts_stand(kind):
    outcomes = [compare(earlier)[1:] for earlier in RECORD if earlier.kind == kind]
    assert set(outcomes) == {("same", "")}


def test_the_record_holds_the_ends_of_every_hair_thin_problem():
    thin = [verdict for verdict in RECORD if thin_ends(problem_of(verdict.kind, verdict.number))]
    assert len(thin) > 20
    assert all(verdict.ends for verdict in thin)


@pytest.mark.parametrize("kind", KINDS)
def test_the_referee_has_the_recorded_likelihoods(kind):
    for verdict in [each for each in RECORD if each.kind == kind and each.ending == MAXIMUM][:8]:
        with np.errstate(all="ignore"):
            value, _ = KINDS[kind][1](problem_of(kind, verdict.number, verdict.ends)).loglik(verdict.params)
        assert value == pytest.approx(verdict.loglik, abs=verdict.slack)
    assert "where the referee has" in judge(replace(verdict, loglik=verdict.loglik + 1e-4))


@pytest.mark.parametrize("kind", ["plain", "regression", "cure"])
def test_the_referee_finds_fault_with_a_fit(kind):
    best = smallest_maximum(kind)
    case = problem_of(kind, best.number, best.ends)
    name = next(name for name in case.truth if name not in case.fixed)
    off = replace(case, fixed=case.fixed | {name: 0.98 * best.params[name]}).solve()
    assert "below" in judge(replace(best, loglik=off.loglik, params=off.params))


def test_the_referee_finds_fault_with_a_refusal_or_an_error():
    assert "there is a peak" in judge(Verdict("plain", 40931, NO_MAXIMUM))
    assert "ConvergenceError" in judge(Verdict("plain", 40931, "ConvergenceError"))


def test_a_record_resumes_and_is_compared(tmp_path, capsys):
    path, common = tmp_path / "record.jsonl", ["--workers", "1"]
    main([*common, "--record", str(path), "--problems", "2"])
    path.write_text(path.read_text() + '{"kind": "pl')
    main([*common, "--record", str(path), "--problems", "4"])
    record = read_record(path)
    assert [verdict.number for verdict in record] == [0, 1, 2, 3]
    record[0] = Verdict("plain", 0, "ConvergenceError")
    path.write_text("".join(verdict.line() + "\n" for verdict in record))
    assert main([*common, "--compare", str(path)]) == 0
    assert "3 the same, 1 changed with no fault found, 0 misses" in capsys.readouterr().out
