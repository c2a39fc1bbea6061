"""Each front end words a remedy in its own terms, and the library spells none of theirs."""

import ast
import re
from pathlib import Path

import pytest

import qemfit
from qemfit.app import answer
from qemfit.app.form import Form
from qemfit.app.problems import with_links
from qemfit.app.store import Upload
from qemfit.cli import main

SOURCE = Path(qemfit.__file__).parent
# Only these may spell a flag: the command, and the descriptions from which its flags and its examples are made.
SPELLERS = ("cli/", "analysis/tasks/", "analysis/analysis.py", "analysis/read_options.py", "analysis/spelling.py")
SPELLERS += ("analysis/option.py", "app/server.py", "_shell.py")
TREES = {path.relative_to(SOURCE).as_posix(): ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}


def texts(tree):
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in docstrings)
    return [node.value for node in constants if isinstance(node.value, str)]


def test_the_library_spells_no_flag():
    spelled = re.compile(r"(?<![\w-])--[a-z]{2}|in Python")
    found = [(name, text) for name, tree in TREES.items() for text in texts(tree) if spelled.search(text)]
    assert [each for each in found if not each[0].startswith(SPELLERS)] == [] != found


def test_no_template_is_an_f_string():
    """Users' text in a template would be read for braces."""
    calls = [(name, node) for name, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    templates = [(name, call) for name, call in calls if getattr(call.func, "id", "") in ("Problem", "refusal")]
    assert [
        (name, call.lineno) for name, call in templates if call.args and isinstance(call.args[0], ast.JoinedStr)
    ] == []
    assert len(templates) > 100


def test_one_error_in_three_wordings(tmp_path, capsys):
    (path := tmp_path / "lab.csv").write_text("Lead\n1.2\nND\n3.1\n")
    with pytest.raises(qemfit.DataError, match="limit=") as refused:
        qemfit.run(qemfit.Analysis(), path)
    assert (refused.value.problem.row, refused.value.problem.option) == (3, "limit")
    assert main(["fit", str(path)]) == 2
    assert "--limit" in capsys.readouterr().err
    fault = answer.answered(Upload.of_path(path), form := Form("fit", {}, {}), tmp_path)
    assert fault.key == "read.limit" and ("Detection limit", "read.limit") in with_links(fault.message, form)


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"fit.dist": ["weibul"]}, "fit.dist"),
        ({"fit.fix": ["slope=2"]}, "fit.fix"),
        ({"fit.start": ["slope=2"]}, "fit.start"),
        ({"fit.ask": ["nothing"]}, "fit.ask"),
        ({"fit.bounds": ["best"]}, "fit.bounds"),
        ({"fit.period": ["3"]}, "fit.period"),
        ({"fit.plan": ["stop=never"]}, "fit.plan"),
    ],
)
def test_an_error_finds_its_control(values, key, tmp_path):
    assert answer.answered(Upload("a.csv", b"Hours\n12\n30\n41\n"), Form("fit", {}, values), tmp_path).key == key


def test_advice_in_a_summary_and_in_the_pages_report(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("Hours\n12\n30\n41\n50+\n")
    assert "say so with plan=" in " ".join(str(qemfit.run(qemfit.Analysis(), path)).split())
    assert main(["fit", str(path)]) == 0
    assert "say so with --plan" in " ".join(capsys.readouterr().out.split())
    (folder := tmp_path / "out").mkdir()
    report = answer.answered(Upload.of_path(path), Form("fit", {}, {}), folder).files["report.html"].decode()
    assert "say so with “Test plan”" in report


def test_a_flag_in_the_users_own_text_is_left_alone(tmp_path):
    fault = answer.answered(
        Upload("a.csv", b"lower,upper\n1,2\n3,--limit {plan}\n"), form := Form("fit", {}, {}), tmp_path
    )
    assert "--limit {plan}" in "".join(words for words, key in with_links(fault.message, form) if not key)
