import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import qemfit
from qemfit.cli.app import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def as_json(capsys, command):
    assert run([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_delays(capsys):
    found = as_json(
        capsys, "delays incubation.csv --growth-rate 0.08 --observed-until 2024-03-31 --at 14 --save f.json"
    )
    for name, truth in (("meanlog", 1.6), ("sdlog", 0.45)):
        assert found["bounds"][name]["lower"] < truth < found["bounds"][name]["upper"]
    assert (found["data"]["truncated"], found["at"][0]["x"]) == (True, 14)
    assert run(["report", "f.json", "-o", "page.html"]) == 0
    page = Path("page.html").read_text()
    assert page.count("data:image/svg") == 4
    assert "Half of all delays" in page
    capsys.readouterr()
    ranked = as_json(capsys, "delays incubation.csv --compare --dist exponential,lognormal")
    assert [row["dist"] for row in ranked["ranking"]] == ["lognormal", "exponential"]


def test_modes(capsys):
    found = as_json(capsys, "modes modes.csv --dist seal=exponential --fix bearing.shape=3 --bounds wald --save f.json")
    assert [(mode["mode"], mode["dist"]) for mode in found["modes"]] == [
        ("bearing", "weibull"),
        ("seal", "exponential"),
    ]
    assert sum(mode["share"]["estimate"] for mode in found["modes"]) == pytest.approx(1)
    assert (found["fixed"], found["unknown_failures"]) == ({"bearing.shape": 3}, 13)
    assert run(["report", "f.json", "--bounds", "wald", "-o", "page.html"]) == 0
    assert Path("page.html").read_text().count("data:image/svg") == 8


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("delays cracks.csv", "--exposure-lower"),
        ("delays incubation.csv --dist gamma,weibull", "--compare"),
        ("delays incubation.csv --compare --fix sdlog=1", "only ranks"),
        ("modes cracks.csv", "--mode"),
        ("modes modes.csv --dist belt=gamma", "'belt'"),
    ],
)
def test_mistakes(capsys, command, message):
    assert run(command.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("survivor", ["", "running", "none"])
def test_survivors_marked_only_in_the_column_of_modes(capsys, survivor):
    Path("pumps.csv").write_text(f"hours,cause\n100,a\n200,a\n350,b\n420,b\n500,{survivor}\n")
    assert run(["modes", "pumps.csv", "--mode", "cause"]) == 2
    assert "Line 6" in capsys.readouterr().err
    found = as_json(capsys, "modes pumps.csv --status cause --failed a,b --dist exponential --bounds wald")
    assert found["params"] == pytest.approx({"a.scale": 785, "b.scale": 785})


@pytest.mark.parametrize("kind", ["probability", "cdf", "survival", "hazard", "intervals", "contours", "trace"])
def test_every_plot_of_delays(kind):
    ax = qemfit.fit(qemfit.read_delays("incubation.csv"), "lognormal").plot(kind, Figure().subplots())
    assert ax.lines or ax.collections


@pytest.mark.parametrize("kind", ["probability", "survival", "trace"])
def test_plain_plots_of_the_system(kind):
    data = qemfit.read("modes.csv")
    assert qemfit.fit_modes(data, modes=data.columns["mode"]).plot(kind, Figure().subplots()).lines


def test_the_points_show_a_wrong_family():
    rng = np.random.default_rng(0)
    law = stats.weibull_min(4, scale=8)
    onset = np.floor(rng.uniform(0, 2, 5000) + law.rvs(5000, random_state=rng))
    fit = qemfit.fit(qemfit.Delays(0 * onset, 0 * onset + 2, onset, onset + 1), "lognormal")
    values, heights = fit.plot("cdf", Figure().subplots()).lines[0].get_data()
    assert np.abs(heights - law.cdf(values)).max() < 0.5 * np.abs(fit.distribution.cdf(values) - law.cdf(values)).max()
