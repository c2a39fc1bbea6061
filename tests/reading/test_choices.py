"""A question's choices, as Python and the command show them."""

import io
import pickle
import shlex

from qemfit import Choice, DataError
from qemfit.analysis.spelling import as_flags
from qemfit.cli.terminal import error_text
from qemfit.reading.preview import preview

QUESTION = DataError("Which?", [Choice("Blank is a failure", {"status": "Run out", "failed": ""})])


def test_python_shows_arguments_and_the_command_shows_flags():
    assert str(QUESTION) == "Which?\n  Blank is a failure: status='Run out', failed=''"
    assert error_text(QUESTION).endswith("--status 'Run out' --failed=")


def test_a_question_survives_pickling():
    copy = pickle.loads(pickle.dumps(QUESTION))
    assert (copy.message, copy.choices) == ("Which?", QUESTION.choices)


def test_options_as_command_words():
    options = {"codes": {"-1": "left", "0": "exact"}, "exclude": {"Q": ["R", "X"]}, "skip_missing": True, "unit": None}
    expected = ["--codes=-1=left,0=exact", "--except", "Q=R", "--except", "Q=X", "--skip-missing"]
    assert shlex.split(as_flags(options)) == expected


def test_the_cells_can_be_seen_where_reading_asks():
    top = preview(io.StringIO("Rig 4\n\na,b\n1,2\n3,4\n5,6\n"), rows=2)
    assert (top.headers, top.rows, top.lines, top.total_rows) == (["a", "b"], [["1", "2"], ["3", "4"]], [4, 5], 3)
