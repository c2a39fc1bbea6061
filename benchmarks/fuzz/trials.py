"""Each way in for a user's text. A trial returns how it ended, or raises."""

import ast
import csv
import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout
from copy import deepcopy
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import qemfit
from benchmarks.fuzz import texts
from benchmarks.fuzz.texts import G, V, X
from qemfit.analysis.spelling import command_words, python_code
from qemfit.app.form import Form
from qemfit.cli import main
from qemfit.models.formulas.tree import in_formula

DATA, SAVED, PAGE = "data.csv", "saved.csv", "page.html"
FITTED, REFUSED = "fitted", "refused"
_EXAMPLES = Path(__file__).parents[2] / "examples"
_rng = np.random.default_rng(0)
_TABLE = {X: _rng.normal(size=40), V: _rng.uniform(1, 9, 40), G: np.array(["a", "b"] * 20)}
_HOURS = 100 * _rng.weibull(2, 40)
_ROWS = qemfit.Intervals(_HOURS, _HOURS)
# These are about the whole formula, or about the data, so they have no one place.
_PLACELESS = re.compile("has no terms|In the formula .* the column|Two parameters|Give the formula as text", re.DOTALL)
_SNIPPET_CALLS = {"print", "qemfit.Analysis", "qemfit.run"}


def _command(*words: str) -> tuple[str, str]:
    out, errors = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(errors):
        status = main(list(words))
    assert status == 0 or errors.getvalue().count("Error: "), errors.getvalue()
    return (FITTED, out.getvalue()) if status == 0 else (REFUSED, errors.getvalue())


def _write(table: dict[str, Any]) -> None:
    with open(DATA, "w", encoding="utf-8", newline="") as file:
        rows = zip(_HOURS.tolist(), *(column.tolist() for column in table.values()), strict=True)
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([["hours", *table], *rows])


def _placed(message: str) -> str:
    assert re.search(r"character \d", message) or _PLACELESS.search(message), f"No position in: {message}"
    return REFUSED


def formula_in_python(rng: Random) -> str:
    option = rng.choice(["formula", "formula", "scale_formula"])
    try:
        qemfit.regress(_ROWS, covariates=_TABLE, **{"formula": "1", option: texts.formula(rng)})
    except qemfit.DataError as error:
        return _placed(error.message)
    except qemfit.NoMaximumError:
        return REFUSED
    return FITTED


def formula_on_the_page(rng: Random) -> str:
    """The page's box gives the command its flags, so this tries --formula too."""
    _write(_TABLE)
    form = Form(
        "regression", {"value": ["hours"]}, {"regress.formula": [texts.formula(rng)], "regress.bounds": ["wald"]}
    )
    try:
        words = command_words(form.analysis(), DATA)[2:]
    except qemfit.DataError:
        return REFUSED
    ending, said = _command("regress", DATA, *words)
    return ending if ending == FITTED or "has no maximum" in said else _placed(said)


def ask(rng: Random) -> str:
    _write({})
    return _command("fit", DATA, f"--ask={texts.ask(rng)}", "--bounds=wald")[0]


@cache
def _saved_analysis() -> dict[str, Any]:
    _write(_TABLE)
    flags = "--formula", X, "--where", f"{X}=1", "--ask", "cdf(3)", "--fix", "sigma=1", "--bounds", "wald"
    _command("regress", DATA, *flags, "--value", "hours", "--save-analysis", SAVED)
    return json.loads(Path(SAVED).read_text(encoding="utf-8"))


def saved_analysis(rng: Random) -> str:
    record = texts.tampered(deepcopy(_saved_analysis()), rng)
    _write(_TABLE)
    Path(SAVED).write_text(json.dumps(record), encoding="utf-8")
    return _command("run", SAVED, DATA)[0]


def family(rng: Random) -> str:
    _write({})
    return _command("fit", DATA, f"--dist={texts.family(rng)}", "--bounds=wald")[0]


def header(rng: Random) -> str:
    """Any header, and any level, is a covariate like another: chosen on the page, fitted, saved and opened again."""
    number, label, level = texts.header(rng), texts.header(rng) + " 2", f"b {texts.header(rng)}"
    _write({number: _TABLE[V], label: np.array(["a", level] * 20)})
    terms = {f"term:{number}": ["log({})"], f"term:{label}": ["{}"], "regress.bounds": ["wald"]}
    form = Form("regression", {}, terms | {f"condition:{number}": ["2"], f"condition:{label}": [level]})
    SNIPPETS.append(python_code(form.analysis(), DATA))
    ending, said = _command(*command_words(form.analysis(), DATA), "--save", SAVED)
    assert ending == FITTED, said
    coef = qemfit.load(SAVED).coef
    assert list(coef) == ["Intercept", f"log({in_formula(number)})", f"{label}[T.{level}]"]
    assert np.allclose(list(coef.values()), _plain_coefficients(), rtol=1e-8)
    return FITTED


@cache
def _plain_coefficients() -> list[float]:
    return list(qemfit.regress(_ROWS, formula=f"log({V}) + {G}", covariates=_TABLE).coef.values())


SNIPPETS: list[str] = []
"""The Python that was printed for users to paste. Reading it compiles it, so that waits until the watch is over."""


def check_snippets() -> None:
    """A user's text may stand in them only as a literal."""
    while SNIPPETS:
        calls = [node for node in ast.walk(ast.parse(SNIPPETS.pop())) if isinstance(node, ast.Call)]
        assert calls and {ast.unparse(call.func) for call in calls} <= _SNIPPET_CALLS


@cache
def _saved_fits() -> list[dict[str, Any]]:
    _write(_TABLE)
    rows, modes = qemfit.read(DATA, keep=list(_TABLE)), qemfit.read(_EXAMPLES / "modes.csv", keep="mode")
    results = [
        qemfit.fit(qemfit.read(_EXAMPLES / "pumps.csv"), method="qem"),
        qemfit.fit(qemfit.read(_EXAMPLES / "cure.csv"), "cure:weibull"),
        qemfit.fit(qemfit.read_delays(_EXAMPLES / "incubation.csv"), "lognormal"),
        qemfit.fit_modes(modes, modes="mode"),
        qemfit.turnbull(rows),
        qemfit.turnbull(rows, by=_TABLE[G]),
        qemfit.regress(rows, formula=f"bs({V}, df=3) + poly(`{X}`, 2) + C({G})"),
        qemfit.regress(rows, formula=f"cr({V}, 3, constraints='center') + scale({X})", scale_formula=G),
        qemfit.regress(rows, formula=f"arrhenius({V}) + {G}", fixed={"sigma": 0.5}),
    ]
    records = []
    for result in results:
        result.save(SAVED)
        records.append(json.loads(Path(SAVED).read_bytes()))
    return records


def _write_tampered(rng: Random) -> None:
    record = rng.choice(_saved_fits())
    is_formula = "formula" in record and rng.random() < 0.2
    changed = record | {"formula": texts.formula(rng)} if is_formula else texts.tampered(record, rng)
    Path(SAVED).write_text(json.dumps(changed), encoding="utf-8")


def saved_fit(rng: Random) -> str:
    _write_tampered(rng)
    try:
        result = qemfit.load(SAVED)
        result.to_dict()
        result.save(SAVED)
        result.summary(**({"bounds": "wald"} if hasattr(result, "params") else {}))
    except qemfit.QemfitError:
        return REFUSED
    return FITTED


def report_of_a_saved_fit(rng: Random) -> str:
    """Under the name of a CSV file."""
    _write_tampered(rng)
    return _command("report", SAVED, "-o", PAGE, "--bounds=wald")[0]


TRIALS = {formula_in_python: 54, formula_on_the_page: 8, family: 2, header: 4, saved_fit: 25, report_of_a_saved_fit: 1}
TRIALS |= {ask: 3, saved_analysis: 3}
"""Each with its share of a hundred cases. Those that draw a report are slow."""
