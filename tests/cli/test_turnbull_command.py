import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import qemfit
from qemfit.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return json.loads(printed.out, parse_constant=pytest.fail) if "--json" in line else printed.out + printed.err

    return command


def test_the_json_has_bounds_quantiles_and_the_mean(run):
    found = run("turnbull leukemia.csv --at 10 --quantile 0.5 --level 0.9 --side lower --json")
    curve = qemfit.turnbull(qemfit.datasets.leukemia())
    assert found["at"][0]["sf"] == curve.sf_bounds(10, 0.9, side="lower").to_dict()
    assert found["quantiles"][0]["estimate"] == 23
    assert found["quantiles"][0]["upper"] is None
    assert (found["mean"]["up_to"], found["mean"]["ucl"]) == (35, curve.mean(0.9, side="upper").upper)


def test_non_detects_get_a_ucl_for_each_group(run):
    text, found = run("turnbull arsenic.csv --by Well"), run("turnbull arsenic.csv --by Well --json")
    data = qemfit.read("arsenic.csv", keep="Well")
    ucl = qemfit.turnbull(data[data.columns["Well"] == "W2"]).mean(side="upper").upper
    assert "95% UCL" in text and f"{math.ceil(100 * ucl) / 100:.2f}" in text
    assert (found["groups"][1]["label"], found["groups"][1]["mean"]["ucl"]) == ({"Well": "W2"}, pytest.approx(ucl))


def test_groups_are_compared_saved_and_reported(run):
    Path("lots.csv").write_text("lot,lower,upper\n<b>,1,1\n<b>,2,2\n<b>,3,3\n<b>,4,\n_x,8,8\n_x,9,\n_x,9,\n_x,9,\n")
    text = " ".join(run("turnbull lots.csv --by lot --save lots.json --plot lots.svg --plot-kind survival").split())
    assert "Mean up to 4" in text
    assert "highest in _x and lowest in <b>" in text
    run("report lots.json -o lots.html")
    page = Path("lots.html").read_text()
    assert "log-rank" in page and "&lt;b&gt;" in page and "data:image/svg" in page
    legend = qemfit.load("lots.json").plot(Figure().subplots()).get_legend()
    assert [text.get_text().strip() for text in legend.get_texts()] == ["<b>", "_x"]


def test_the_plot_draws_the_bounds():
    curve = qemfit.turnbull(qemfit.datasets.cracks())
    bars = curve.plot(Figure().subplots(), kind="survival", level=0.9).collections[1].get_segments()
    found = curve.sf_bounds(6.12, 0.9)
    assert bars[0] == pytest.approx(np.array([[6.12, found.upper], [6.12, found.lower]]))
    assert len(curve.plot(Figure().subplots(), level=None).collections) == 1


def test_slow_bounds_are_left_out_with_a_note():
    starts = np.random.default_rng(0).random(2500)
    text = qemfit.turnbull(qemfit.Intervals(starts, starts + 0.2)).summary()
    assert "bounds='profile'" in " ".join(text.split())


def test_other_bounds_are_refused(run):
    assert "auto or profile" in run("turnbull cracks.csv --bounds wald", 2)
