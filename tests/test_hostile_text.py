"""No text of a user's is run, in Python or in a shell."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import qemfit
from qemfit import _shell
from qemfit.cli import main

ROOT = Path(__file__).parents[1]
ATTACK = """{open('marker','w').close()} + "\\"" + `~` + "x\""""


def python(*arguments, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def test_the_first_cases_of_the_fuzz_run():
    done = python("-m", "benchmarks.fuzz", "--cases", "400")
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(f"{trial} fitted" in done.stdout for trial in ("formula_in_python", "header", "saved_fit"))


def test_the_watch_sees_each_kind_of_breach(tmp_path):
    script = """
from benchmarks.fuzz.watch import Watch
with Watch().over(".csv") as seen:
    open("fine.csv", "w").close(); eval("1")
    eval("'zq7'"); __import__("colorsys"); open("other", "w").close()
print(*(each.split()[0] for each in seen))
"""
    assert python("-c", script, folder=tmp_path).stdout.split() == ["compile", "import", "open"]


def test_a_formula_that_hides_a_tilde_runs_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("rows.csv").write_text("value,x\n1,1\n3,2\n2,3\n7,4\n")
    qemfit.regress(qemfit.read("rows.csv", keep="x"), formula="x").save("sent.csv")
    Path("sent.csv").write_text(json.dumps(json.loads(Path("sent.csv").read_text()) | {"formula": ATTACK}))
    assert main(["regress", "rows.csv", "--formula", ATTACK]) == main(["report", "sent.csv", "-o", "a.html"]) == 2
    assert capsys.readouterr().err.count("at character 20") == 2
    assert not Path("marker").exists()


def test_a_long_name_of_a_family_is_refused_at_once():
    with pytest.raises(qemfit.DataError, match="at most 200 characters"):
        qemfit.fit(qemfit.datasets.cracks(), "weibull+" * 100_000)


@pytest.mark.parametrize(
    ("is_windows", "header", "shown"),
    [
        (False, "it's $(ls)", """--status 'it'"'"'s $(ls)'"""),
        (True, "a&calc", '--status "a&calc"'),
        (True, "$(calc)", "--status NAME"),
    ],
)
def test_suggested_flags_keep_a_header_as_text(is_windows, header, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_shell, "_IS_WINDOWS", is_windows)
    (tmp_path / "a.csv").write_text(f"Hours,{header}\n120,\n500,x\n340,\n500,x\n")
    assert main(["fit", str(tmp_path / "a.csv")]) == 2
    assert shown in capsys.readouterr().err


@pytest.mark.parametrize("key", ["path", "maximum"])
def test_a_saved_fit_with_other_parameters_than_its_models_is_damaged(key, tmp_path):
    qemfit.fit(qemfit.datasets.cracks()).save(path := tmp_path / "fit.json")
    record = json.loads(path.read_text())
    record["run"][key] = [1.5, 70, 3]
    path.write_text(json.dumps(record))
    with pytest.raises(qemfit.DataError, match="do not match its model"):
        qemfit.load(path)
