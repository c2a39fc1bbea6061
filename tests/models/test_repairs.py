"""Repaired systems as a power-law process. The logs are made up, and the answers are Crow's closed forms."""

import io
import json
from math import log
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import qemfit
from qemfit import DataError
from qemfit.cli import main

WEARING = [310, 520, 640, 730, 790, 850, 890, 930, 960, 985]
GROWING = [1, 3, 8, 20, 41, 90, 170, 330, 600]
STEADY = [90, 210, 330, 380, 520, 690, 760, 910]
END = 1000


def log_of(*systems, end=END):
    rows = [f"S{at},{age},Fail" for at, ages in enumerate(systems) for age in ages]
    rows += [f"S{at},{end},End" for at in range(len(systems)) if end]
    return "\n".join(["System,Hours,Event", *rows]) + "\n"


def read(text, **options):
    return qemfit.read(io.StringIO(text), layout="repairs", **options)


def crow(ages, systems=1, end=END):
    shape = len(ages) / sum(log(end / age) for age in ages)
    return {"shape": shape, "scale": end * (systems / len(ages)) ** (1 / shape)}


def test_the_estimates_are_crows():
    assert qemfit.fit(read(log_of(WEARING, STEADY))).params == pytest.approx(crow(WEARING + STEADY, 2))
    assert qemfit.fit(read(log_of(GROWING, end=None))).params == pytest.approx(crow(GROWING, end=GROWING[-1]))


def test_each_system_may_be_a_group():
    fits = qemfit.fit_groups(read(log_of(WEARING, GROWING), keep="System"), by="System")
    assert fits.params["shape"].tolist() == pytest.approx([crow(WEARING)["shape"], crow(GROWING)["shape"]])


@pytest.mark.parametrize(
    ("ages", "trend", "words"),
    [
        (WEARING, "worse", "getting worse"),
        (GROWING, "better", "reliability growth"),
        (STEADY, "unclear", "do not show"),
    ],
)
def test_the_output_says_which_way_things_go(ages, trend, words, tmp_path, capsys):
    (path := tmp_path / "log.csv").write_text(log_of(ages))
    assert main(["fit", str(path), "--layout", "repairs", "--at", str(END), "--json"]) == 0
    record, want = json.loads(capsys.readouterr().out)["repairs"], crow(ages)
    assert (record["trend"], record["lambda"]) == (trend, pytest.approx(want["scale"] ** -want["shape"]))
    # The fitted process gives exactly the repairs that were seen, with the profile bounds of a Poisson count.
    expected, count = record["expected"][0], len(ages)
    assert expected["estimate"] == pytest.approx(count)
    for end in (expected["lower"], expected["upper"]):
        assert 2 * (count * log(count / end) - count + end) == pytest.approx(3.841459, rel=1e-4)
    text = " ".join(qemfit.fit(read(log_of(ages))).summary().split())
    assert words in text and "Crow-AMSAA" in text and f"{count} failures of 1 system" in text


def test_with_covariates_beta_is_the_reciprocal_of_sigma():
    fit = qemfit.regress(read(log_of(WEARING, WEARING[1:])), formula="System")
    assert "getting worse" in " ".join(fit.summary().split())
    assert 1 / fit.sigma == pytest.approx(crow(WEARING + WEARING[1:])["shape"])


def test_its_plot_counts_repairs_among_the_systems_watched():
    text = "System,Hours,Event\nA,10,Fail\nA,30,Fail\nA,30,Fail\nA,40,End\nB,10,Fail\nB,20,End\n"
    fit = qemfit.fit(read(text))
    steps = fit.plot(ax=Figure().subplots()).lines[0]
    assert steps.get_xydata().tolist() == [[0, 0], [10, 1], [30, 3], [40, 3]]
    legend = fit.plot("probability", Figure().subplots()).get_legend()
    assert not any("no Turnbull" in text.get_text() for text in legend.get_texts())


def test_what_is_for_separate_lives_is_refused():
    data = read(log_of(WEARING, STEADY))
    with pytest.raises(DataError, match="can fail again"):
        qemfit.fit(data).forecast(100)
    with pytest.raises(DataError, match="repairs of systems"):
        qemfit.turnbull(data)


def test_gaps_are_not_sorted_into_ages_in_silence():
    with pytest.raises(DataError, match="if these are gaps"):
        read("Hours\n50\n20\n70\n10\n")
    assert "gaps between failures" in " ".join(read(log_of([50, 20, 70], [5, 9])).source.notes)


def test_it_is_saved_in_a_version_that_older_releases_refuse(tmp_path):
    qemfit.fit(read(log_of(WEARING))).save(path := tmp_path / "fit.json")
    assert json.loads(path.read_text())["format_version"] == 3
    for saved in (path, Path(__file__).parents[1] / "fixtures" / "repairs-v3.json"):
        back = qemfit.load(saved)
        assert back.params == pytest.approx(crow(WEARING)) and "getting worse" in " ".join(back.summary().split())
