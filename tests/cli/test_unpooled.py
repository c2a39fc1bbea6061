"""Rows that belong apart are never pooled without a word. The data are made up."""

import io
import json
from math import exp, log
from statistics import NormalDist, fmean

import pytest

import qemfit
from qemfit import DataError
from qemfit.cli import main

RESULTS = {"Lead": [1.2, 2.7, 3.9, 1.6, 8.2, 5.1], "Zinc": [40.0, 95.0, 61.0, 150.0, 72.0, 33.0]}
LABORATORY = "Well,Depth,Analyte,Result\n" + "".join(
    f"W{at % 2},{3.5 + at + 0.1 * len(str(result))},{name},{result}\n"
    for name, results in RESULTS.items()
    for at, result in enumerate(results)
)


def read_them_all():
    with pytest.raises(DataError) as asked:
        qemfit.read(io.StringIO(LABORATORY))
    assert "one result each" in asked.value.choices[-1].meaning
    return asked.value.choices[-1].options


@pytest.mark.parametrize(
    "pool",
    [
        qemfit.fit,
        qemfit.compare,
        qemfit.turnbull,
        lambda data: qemfit.turnbull(data, by="Well"),
        lambda data: qemfit.fit_groups(data, by="Well"),
        lambda data: qemfit.regress(data, formula="Depth"),
    ],
)
def test_python_refuses_to_pool_analytes(pool):
    data = qemfit.read(io.StringIO(LABORATORY), keep=["Analyte", "Well", "Depth"])
    with pytest.raises(DataError, match="different things, which 'Analyte' tells apart"):
        pool(data)


def test_one_analyte_or_a_formula_with_them_is_no_pooling():
    data, means = (
        qemfit.read(io.StringIO(LABORATORY), **read_them_all()),
        [fmean(map(log, x)) for x in RESULTS.values()],
    )
    assert qemfit.fit(data[:6], "lognormal").params["meanlog"] == pytest.approx(means[0])
    coefficients = qemfit.regress(data, "lognormal", formula="Analyte").coef
    assert list(coefficients.values()) == pytest.approx([means[0], means[1] - means[0]])


def test_the_command_gives_one_result_each(tmp_path, capsys):
    (path := tmp_path / "lab.csv").write_text(LABORATORY)
    assert read_them_all() == {"keep": ["Analyte"]}
    assert main(["fit", str(path), "--keep", "Analyte", "--dist", "lognormal", "--json"]) == 0
    apart = capsys.readouterr().out
    assert main(["fit", str(path), "--by", "Analyte", "--dist", "lognormal", "--json"]) == 0
    assert apart == capsys.readouterr().out
    for words in (["turnbull"], ["compare"], ["fit", "--by", "Well"], ["report", "-o", str(tmp_path / "r.html")]):
        assert main([words[0], str(path), "--keep", "Analyte", *words[1:]]) == 0
        assert "Zinc" in (capsys.readouterr().out if words[0] != "report" else (tmp_path / "r.html").read_text())
    assert main(["fit", str(path), "--keep", "Analyte", "--save", str(tmp_path / "fit.json")]) == 2


def test_an_unused_stress_is_advised_before_a_mixture(tmp_path, capsys):
    spread = [exp(0.3 * NormalDist().inv_cdf((at + 0.5) / 30)) for at in range(30)]
    rows = [f"{volts},{life * factor:.1f}" for volts, life in ((10, 9000), (20, 400)) for factor in spread]
    (path := tmp_path / "test.csv").write_text("\n".join(["Volts,Hours", *rows]))
    assert main(["fit", str(path), "--dist", "lognormal"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "POOR FIT" in text and "regress with --formula Volts" in text and "mixture" not in text
    assert main(["fit", str(path), "--dist", "lognormal", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["better_formula"]["column"] == "Volts"
