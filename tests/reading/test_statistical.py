"""Stata, SPSS and SAS files, written here from made-up data."""

import sys
from math import inf

import pandas as pd
import pytest

import qemfit

pyreadstat = pytest.importorskip("pyreadstat")
FRAME = pd.DataFrame({"days": [598.0, 215, 799, 40], "status": [2.0, 2, 1, 2], "arm": [1.0, 2, 2, 1]})
LABELS = {"status": {1: "Alive", 2: "Dead"}, "arm": {1: "Placebo", 2: "Drug"}}


@pytest.mark.parametrize("writer", ["write_dta", "write_sav"])
def test_value_labels_stand_for_their_codes(writer, tmp_path):
    getattr(pyreadstat, writer)(FRAME, str(tmp_path / "trial.csv"), variable_value_labels=LABELS)
    data = qemfit.read(tmp_path / "trial.csv")
    assert data.upper.tolist() == [598, 215, inf, 40]
    assert list(data.columns["arm"]) == ["Placebo", "Drug", "Drug", "Placebo"]


def test_a_labelled_number_is_no_age(tmp_path):
    pyreadstat.write_sav(FRAME, str(tmp_path / "a.sav"), variable_value_labels=LABELS | {"days": {799: "Refused"}})
    with pytest.raises(qemfit.DataError, match="Row 3: 'days' is 'Refused'"):
        qemfit.read(tmp_path / "a.sav")


def test_codes_with_no_labels_are_asked_about(tmp_path):
    pyreadstat.write_xport(FRAME, str(tmp_path / "a.xpt"))
    with pytest.raises(qemfit.DataError, match="may mark a failure"):
        qemfit.read(tmp_path / "a.xpt")
    assert qemfit.read(tmp_path / "a.xpt", failed=2).upper.tolist() == [598, 215, inf, 40]


def test_a_damaged_file_and_a_missing_extra(tmp_path, monkeypatch):
    pyreadstat.write_dta(FRAME, str(path := tmp_path / "a.dta"))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(qemfit.DataError, match="Stata file cannot be read"):
        qemfit.read(path)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(qemfit.DataError, match=r"qemfit\[stats\]"):
        qemfit.read(path)
