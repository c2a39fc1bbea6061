"""The engine's advice names options in parts, so that each front end can spell them."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import qemfit
from qemfit.analysis.spelling import as_flag
from qemfit.problem import worded

SHARED_POINT = qemfit.Intervals([1, 2, 1.5], [3, 4, 5])


@pytest.mark.parametrize("folder", ["optimize", "distributions", "likelihood", "em", "kernel"])
def test_no_text_spells_a_flag(folder):
    trees = [ast.parse(path.read_text("utf-8")) for path in (Path(qemfit.__file__).parent / folder).rglob("*.py")]
    texts = [str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    assert texts
    assert [text for text in texts if re.search(r"--[a-z]|in Python", text)] == []


@pytest.mark.parametrize(
    ("options", "in_python", "as_flags"),
    [
        ({}, "fixed={'shape': ...}", "--fix shape=VALUE"),
        ({"dist": "gengamma"}, "fixed={'q': ...}", "--fix q=VALUE"),
        ({"dist": "weibull+cure:weibull"}, "dist='cure:weibull+weibull'", "--dist cure:weibull+weibull"),
        ({"max_iter": 0}, "max_iter= cannot take 0", "--max-iter cannot take 0"),
        ({"fixed": {"{shape}": 1}}, "In fixed=, weibull has no parameter '{shape}'", "In --fix, weibull has no"),
    ],
)
def test_advice_reads_in_python_and_in_the_command(options, in_python, as_flags):
    with pytest.raises(qemfit.QemfitError) as caught:
        qemfit.fit(SHARED_POINT, **options)
    assert in_python in str(caught.value)
    assert as_flags in worded(caught.value.problem, as_flag)


def test_a_modes_label_joins_the_parameter_and_stays_text():
    ages = [1.0, 2.0, 3.0, 9.0]
    with pytest.raises(qemfit.NoMaximumError) as caught:
        qemfit.fit_modes(qemfit.Intervals(np.array(ages), np.array(ages)), modes=["a", "a", "a", "--fix {x}"])
    assert str(caught.value).startswith("Mode '--fix {x}': ")
    assert "fixed={'--fix {x}.shape': ...}" in str(caught.value)
