import inspect
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import qemfit
from qemfit.analysis.rows import read_rows
from qemfit.cli import main
from qemfit.cli.commands import OTHERS
from qemfit.display.reading import reading_record
from qemfit.reading import read

CRACKS = str(Path(__file__).parents[2] / "examples" / "cracks.csv")


def run(*arguments, text=None):
    printed, noted = io.StringIO(), io.StringIO()
    stdin = io.TextIOWrapper(io.BytesIO((text or "").encode()))
    with redirect_stdout(printed), redirect_stderr(noted), mock.patch("sys.stdin", stdin):
        status = main(["show", *arguments])
    return SimpleNamespace(stdout=printed.getvalue(), stderr=noted.getvalue(), exit_code=status)


def test_show_lists_the_rows():
    shown = " ".join(run(CRACKS).stdout.split())
    assert "167 (73 right-censored, 94 in an interval)" in shown
    assert "3 (6.12, 19.92] 16" in shown
    assert "10 > 63.48 73" in shown


def test_json_from_standard_input_keeps_notes_apart():
    result = run("-", "--json", "--failed", "0", "--rows", "1", text="Rig 4\ntime,censor\n5,1\n7,0\n")
    record = json.loads(result.stdout)
    assert record["kinds"] == {"exact": 1, "left": 0, "right": 1, "interval": 0}
    assert record["first_rows"] == [
        {"line": 3, "lower": 5, "upper": None, "count": 1, "truncated_below": None, "truncated_above": None}
    ]
    assert "Skipped line 1" in result.stderr


def test_a_files_text_stays_text():
    result = run("-", text="lower,upper,\x1b[31m[bold]lot\n1,2,a\n")
    assert "\\x1b[31m[bold]lot" in result.stdout


def test_errors_reach_the_app():
    done = run("-", text="time,censor\n5,1\n")
    assert (done.exit_code, done.stderr[:6]) == (2, "Error:")


def test_every_option_of_read_is_a_flag():
    options = list(inspect.signature(read).parameters)[1:]
    assert set(options) <= {each.name for each in OTHERS["show"].options}


def test_a_command_can_keep_columns():
    data = read_rows(qemfit.Analysis(by="n", reading={"inspected": False}), io.StringIO("x,n,lot\n1,5,a\n"))
    assert (data.units, list(data.columns)) == (1, ["n"])


def test_a_unit_from_the_header_is_not_reported_as_a_unit_of_ages(tmp_path):
    (tmp_path / "lab.csv").write_text("Lead (mg/L)\n1.5\n<0.5\n2.5\n")
    record = reading_record(qemfit.read(tmp_path / "lab.csv"), 0)
    assert (record["unit"], record["value_unit"]) == (None, "mg/L")
