import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import qemfit
from qemfit.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples" / "fleet.csv", tmp_path)
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


@pytest.mark.parametrize("by", ["part,site", "PART --by site", "1,2"])
def test_json_and_the_file_hold_the_librarys_table(run, by):
    printed = run(f"fit fleet.csv --by {by} --quantile 0.01 --at 12 --level 0.9 --bounds wald --json -o t.parquet").out
    record, data = json.loads(printed, parse_constant=pytest.fail), qemfit.read("fleet.csv")
    frame = qemfit.fit_groups(data, by=data.columns).to_frame(quantiles=0.01, at=12, level=0.9, method="wald")
    assert (record["by"], record["fitted"], record["failed"]) == (["part", "site"], 8, 1)
    assert record["groups"] == pl.read_parquet("t.parquet").to_dicts()
    # Each words the remedy in a reason its own way.
    assert [row | {"reason": None} for row in record["groups"]] == frame.with_columns(reason=None).to_dicts()
    assert "--fix shape=VALUE" in record["groups"][5]["reason"] and "fixed={'shape': ...}" in frame["reason"][5]


def test_labels_are_text_everywhere(run):
    labels = ["007", "7", "<script>$x_{$", "\x1b[31mred"]
    Path("t.csv").write_text("lot,lower,upper\n" + "".join(f"{lot},{x},{x}\n" for lot in labels for x in (1, 2, 4)))
    printed = run("fit t.csv --by lot -o out.csv --plot p.png --plot-kind shape --report r.html").out
    assert "\n007 " in printed
    assert "\x1b" not in printed
    assert "<script>" not in Path("r.html").read_text()
    assert pl.read_csv("out.csv")["lot"].to_list() == [f"'{label}" for label in labels]


def test_many_groups_do_not_flood(run):
    values = np.random.default_rng(0).weibull(2, 3000)
    values[::30] *= -1
    pl.DataFrame({"lot": np.arange(3000) // 6, "lower": values, "upper": values}).write_csv("t.csv")
    printed = run("fit t.csv --by lot --plot p.svg").out
    assert len(printed.splitlines()) < 60
    assert "400 fitted, 100 with no estimate" in printed
    assert "No estimate for 5: Line 32" in printed
    assert "Another 95 groups" in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit fleet.csv --by colour", "colour"),
        ("fit fleet.csv --by part,", "empty name"),
        ("fit fleet.csv --by part --save f.json", "--save is for a single fit"),
        ("fit fleet.csv --by part --trace", "--trace is for a single fit"),
        ("fit fleet.csv --by part -o t.xlsx", ".csv or .parquet"),
        ("fit fleet.csv --by part -o fleet.csv", "would overwrite"),
        ("fit fleet.csv --by part --plot p.png --plot-kind hazard", "B10, B50, mean, shape, scale"),
        ("fit fleet.csv -o t.csv", "Add --by"),
        ("study --samples 3", "from 20"),
        ("study --figures missing", "does not exist"),
        ("study --plot p.png --plot-kind cdf", "q-function"),
    ],
)
def test_refusals(run, line, message):
    assert message in run(line, 2).err


def test_no_group_with_an_estimate_is_an_error(run):
    Path("t.csv").write_text("lot,lower,upper\na,1,\nb,2,\n")
    assert "No group has an estimate" in run("fit t.csv --by lot", 3).err


def test_study_prints_the_papers_tables_and_draws_its_figures(run):
    printed = run("study --quick --samples 20 --figures .").out
    # A bias, an efficiency, a ratio and a time, as the paper prints them.
    for figure in ("2.511e-02", "6.957e-06", "615.6", "5.058", "tanh-sinh"):
        assert figure in printed
    assert [path.read_bytes()[:4] for path in Path().glob("study-*.png")] == [b"\x89PNG"] * 3
