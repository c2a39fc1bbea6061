"""Simulated files in the shapes that users' systems save, and what happens to them under other headers."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qemfit
from benchmarks.files import headers

FILES = Path(__file__).parents[1] / "fixtures" / "files"
# Each fit is SciPy's, of the lives that were simulated.
LOGS = json.loads((FILES / "logs.json").read_text())


def readings(path, options, questions):
    try:
        yield qemfit.read(path, **options)
    except qemfit.DataError as question:
        for choice in question.choices[:1] if questions else ():
            yield from readings(path, options | choice.options, questions - 1)


@pytest.mark.parametrize("case", LOGS, ids=[case["name"] for case in LOGS])
def test_the_first_choices_lead_to_the_true_fit(case):
    if case["name"].endswith(".dta"):
        pytest.importorskip("pyreadstat")
    (data,) = readings(FILES / case["name"], case.get("options", {}), case["questions"])
    assert qemfit.fit(data).params == pytest.approx(case["gives"], rel=2e-4)


def test_another_header_never_changes_the_rows_in_silence():
    files = headers.readable_files(simulated=0)
    outcomes = [headers.attempt(seed, files) for seed in range(len(files))]
    assert [text for outcome, text in outcomes if outcome == headers.CHANGED] == []
    assert sum(outcome == headers.SAME for outcome, _ in outcomes) > len(outcomes) / 2


HALVES = """
from qemfit.reading.evidence import with_values
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Layout

def observe(measures):
    return Observations("halves", measures.column("time") / 2, measures.column("time"))

def propose(sheet):
    return with_values(sheet, LAYOUTS[0], "time") if sheet.options.layout else []

LAYOUTS = [Layout("halves", "{main} holds the upper ends", propose, observe)]
"""
FINNISH = """
[header]
time = 'käyttötunnit'
[state]
failed = 'rikki'
running = 'käytössä'
"""
USE_BOTH = """
import io, sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "qemfit" not in type(finder).__module__]
import qemfit
print(qemfit.read(io.StringIO("Hours\\n8\\n"), layout="halves").lower[0])
print(qemfit.read(io.StringIO("K\\xe4ytt\\xf6tunnit,Tila\\n8,Rikki\\n9,K\\xe4yt\\xf6ss\\xe4\\n")).upper[1])
"""


def test_a_layout_or_a_language_is_one_new_file(tmp_path):
    copy = shutil.copytree(Path(qemfit.__file__).parent, tmp_path / "qemfit")
    (copy / "reading" / "layouts" / "halves.py").write_text(HALVES)
    (copy / "reading" / "words" / "fi.toml").write_text(FINNISH, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", USE_BOTH], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["4.0", "inf"], done.stderr
