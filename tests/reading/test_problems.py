"""Errors, questions and notes know what they are about, and each front end words them in its own terms."""

import inspect
import io
import pickle
import re
from pathlib import Path

import pytest

import qemfit
from qemfit.analysis.spelling import as_flag
from qemfit.cli import main
from qemfit.problem import worded

FILES = sorted(path for path in (Path(__file__).parents[1] / "fixtures" / "files").iterdir() if path.suffix == ".csv")
FLAG = re.compile(r"--[a-z]|in Python|qemfit [a-z]+ ")
KEYWORD = re.compile(rf"(?<![\w-])(?:{'|'.join(inspect.signature(qemfit.read).parameters)}|by|steps)=|qemfit\.")
FURTHER = [{}, {"time": "nowhere"}, {"layout": "warranty"}, {"as_of": "2020-01-01"}, {"resolution": 7}]


def said_in_python(path, options):
    try:
        return qemfit.read(path, **options).source.notes
    except qemfit.DataError as error:
        return [str(error), *(choice.meaning for choice in error.choices)]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_python_shows_no_flag_and_the_command_no_keyword(path, capsys):
    for options in FURTHER:
        assert not FLAG.search(" ".join(said_in_python(path, options)))
        main(["show", str(path), *(f"--{name.replace('_', '-')}={value}" for name, value in options.items())])
        assert not KEYWORD.search("".join(capsys.readouterr()))


def problem_of(text, reader=qemfit.read, **options):
    with pytest.raises(qemfit.DataError) as caught:
        reader(io.StringIO(text.replace(" / ", "\n")), **options)
    problem, copy = caught.value.problem, pickle.loads(pickle.dumps(caught.value)).problem
    assert (copy.parts, copy.code, copy.column) == (problem.parts, problem.code, problem.column)
    return problem


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Lead / 1.2 / ND / 3.1", {}, ("data", 3, "Lead", "limit")),
        ("lower,upper / 1,2 / 3,x / 4,5", {}, ("data", 3, "upper", None)),
        ("lower,upper / 1,2 / 3,4,5", {}, ("data", 3, None, "separator")),
        ("lower,upper / 1,2 / NA,NA", {}, ("question", 3, "upper", "skip_missing")),
        ("lower;upper / 800;1.200", {"decimal": "x"}, ("data", None, None, "decimal")),
        ("time,failed / 5,1 / 7,0", {}, ("question", 2, "failed", "failed")),
        ("Time,Status,Pumps / 5,F,2 / 6,S,9", {}, ("question", None, "Pumps", "count")),
        ("Age,Cracked / 5,yes / 7,no", {}, ("question", None, "Cracked", "inspected")),
        ("Hours,Lot / 5,A / 7,B", {"exclude": "Site=A"}, ("missing-column", None, "Site", "exclude")),
        ("Installed,Failed / 01/02/2021,03/04/2021", {}, ("question", 2, "Failed", "date_order")),
        ("Hours / 5 / 7", {"truncated_below": 6}, ("data", 2, None, None)),
    ],
)
def test_a_problem_has_its_code_row_column_and_option(text, options, expected):
    problem = problem_of(text, **options)
    assert (problem.code, problem.row, problem.column, problem.option) == expected


def test_delays_are_refused_alike():
    problem = problem_of("exposure,onset / 1,5 / ,6", qemfit.read_delays)
    assert (problem.row, problem.column, problem.option) == (3, "exposure", "skip_missing")
    with pytest.raises(qemfit.DataError, match=r"Row 2.*qemfit\.read_delays for") as caught:
        qemfit.Delays([0, "x"], [1, 2], [5, 6], [6, 7])
    assert caught.value.problem.row == 2


def test_a_header_is_never_taken_for_a_template_or_a_flag():
    problem = problem_of("Lead {status} --by / 1.2 / ND / 3.1")
    assert (problem.column, problem.option) == ("Lead {status} --by", "limit")


def test_notes_keep_their_options_through_pickling():
    data = pickle.loads(pickle.dumps(qemfit.read(io.StringIO("MIC\n2\n4\n"))))
    (note,) = data.source.notes
    assert "Give dilution=True to" in note
    assert "Give --dilution to" in worded(note, as_flag)


def test_an_empty_line_among_dates_is_doubted():
    assert "An empty line" in problem_of("Failed / 2024-02-01 /  / 2024-03-01", origin="2024-01-01", as_of="2024-05-01")


def regression_problem(**options):
    data = qemfit.read(io.StringIO("Hours,Load,Lot\n5,1,A\n7,,B\n9,0,A\n4,3,B\n"), keep=["Load", "Lot"])
    with pytest.raises(qemfit.DataError) as caught:
        qemfit.regress(data, **options)
    return caught.value.problem


def test_a_covariate_is_the_column_at_fault():
    problem = regression_problem(formula="Load")
    assert (problem.row, problem.column, problem.option) == (3, "Load", "drop_missing")
    problem = regression_problem(formula="log(Load)", drop_missing=True)
    assert (problem.row, problem.column) == (4, "Load")
    problem = regression_problem(formula="Site")
    assert (problem.code, problem.column) == ("missing-column", "Site")


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ({"formula": "Lot +"}, "formula"),
        ({"formula": "log(Lot)"}, "formula"),
        ({"formula": "Lot", "scale_formula": "(Lot"}, "scale_formula"),
        ({"formula": "Lot", "formula_for": {"shape": "(Lot"}}, "formula_for"),
    ],
)
def test_a_fault_in_a_formula_is_about_its_option(options, option):
    assert regression_problem(**options).option == option
