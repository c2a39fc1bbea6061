"""The grammar, against Python's own spelling of an expression and formulaic's algebra of terms."""

import ast
import json
import pickle
import re

import formulaic
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from regression_support import simulated

import qemfit
from qemfit.models.formulas.formula import Formula
from qemfit.models.formulas.tree import in_formula

DATA, TABLE = simulated(rows=60)
TABLE |= {"v": np.linspace(1, 9, 60), "a b": np.linspace(1, 3, 60) ** 3}


def fitted(formula, covariates=TABLE):
    return qemfit.regress(DATA, formula=formula, covariates=covariates)


def joined(parts, operators):
    return st.tuples(parts, st.sampled_from(operators), parts).map("".join)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "v", "2", "1e3", ".5", "1_0", "0x1f", "1e999", "True"]),
    lambda parts: st.one_of(
        joined(parts, ["+", " - ", "*", "/", "**"]),
        joined(parts, ["<", ">=", "==", "!="]).map("({})".format),
        st.builds(str.format, st.sampled_from(["-{}", "+{}", "( {})", "np.log({})", "abs({},)"]), parts),
    ),
)
TERMS = st.recursive(
    st.sampled_from("abcde"),
    lambda parts: st.one_of(
        joined(parts, [" + ", "+", " - ", ":", " * ", " / ", " %in% "]).filter(lambda text: "-" not in text[:1]),
        joined(parts, [" + "]).map("({})".format),
        joined(st.sampled_from(["a", "b + c", "d:e"]), [" + "]).map("({}) ** 2".format),
    ),
    max_leaves=6,
).filter(lambda text: not ("-" in text and "(" in text))


@settings(max_examples=300)
@given(EXPRESSIONS)
def test_a_factor_is_named_as_python_writes_it(text):
    assert Formula.parse(f"I({text})").factors[0].name == ast.unparse(ast.parse(f"I({text})"))


@settings(max_examples=300)
@given(TERMS, st.sampled_from(["{}", "0 + {}", "{} - 1", "-1 + {} + 1", "{} -- 0"]))
def test_terms_are_formulaics(text, frame):
    found = [":".join(factor.name for factor in term) or "1" for term in Formula.parse(frame.format(text)).terms]
    assert found == [":".join(each.expr for each in term.factors) for term in formulaic.Formula(frame.format(text))]


@pytest.mark.parametrize(
    "text", [r'"it\'s"', r"'a\\b'", r"r'a\b'", r"'\x41\u00e9\101\t'", "'a' \"b\"", "'''a'b'''", "u'a'"]
)
def test_text_is_read_as_python_reads_it(text):
    table = {"g": np.array([ast.literal_eval(text), "other"] * 30)}
    fit = fitted(f"C(g, base={text})", table)
    assert list(fit.coef) == ["Intercept", ast.unparse(ast.parse(f"C(g, base={text})")) + "[T.other]"]


@pytest.mark.parametrize(
    ("formula", "character", "message"),
    [
        ("""{open('marker','w').close()} + "\\"" + `~` + "x\"""", 20, "has no meaning here"),
        ("x + (v", 5, "never closed"),
        ("x + `v", 5, "never closed"),
        ("x + C(g, base='A)", 15, "never closed"),
        ("x + v)", 6, "has no meaning"),
        ("x + 2", 5, "bare number"),
        ("x + eval(v)", 5, "not a known term"),
        ("x + log(C(g))", 9, "term of its own"),
        ("bs(v, knot=[3])", 12, "unknown option"),
        ("bs(v, 4, extrapolation='x')", 24, "must be 'raise' or"),
        ("scale(v, _state=1)", 17, "unknown option"),
        ("x + log(g)", 5, "needs a column of numbers"),
        ("x + log(volts)", 9, "needs a column 'volts'"),
        ("v + log(x)", 5, "not a finite number"),
        ("`scale(x)` + scale(x)", 1, "both a column and a call"),
        ("(" * 5000, 51, "limit of 50"),
        ("I(" + "-" * 5000 + "x)", 53, "limit of 50"),
        ("I(x" + "**x" * 3000 + ")", 153, "limit of 50"),
        ("*".join(f"x{n}" for n in range(10, 40)), None, "too many terms"),
        ("(a + b) ** 1000000000000", 9, "too many terms"),
        (":".join(f"C(x > {n / 100})" for n in range(60)), 1, "the limit is 500"),
        ("+".join(f"bs(v + {n}, df=100)" for n in range(300)), None, "the limit is 500"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_gives_its_place(formula, character, message):
    with pytest.raises(qemfit.DataError, match=re.escape(message)) as refusal:
        fitted(formula)
    assert re.search(rf"character {character or '[0-9,]+'}\b", str(refusal.value))


def test_the_deepest_and_the_longest_formulas_fit_and_pickle():
    for formula in ("I(" * 50 + "x" + ")" * 50, "I(x" + " + 0" * 2000 + ")"):
        fit = pickle.loads(pickle.dumps(fitted(formula)))
        assert list(fit.coef.values()) == pytest.approx(list(fitted("x").coef.values()))


@pytest.mark.parametrize("name", ["`", "a`b", "``a``", "a\\", '\\"', "{x}", "~", "open('a')", "_quoted0_", "None"])
def test_any_header_is_a_covariate(name, tmp_path):
    table, expected = {name: TABLE["v"], "a b": TABLE["a b"]}, fitted("scale(v) + scale(`a b`)")
    fitted(f"scale({in_formula(name)}) + scale(`a b`)", table).save(tmp_path / "fit.json")
    found = qemfit.load(tmp_path / "fit.json").quantile(0.5, {name: 2, "a b": 5}, method="wald")
    assert found.estimate == pytest.approx(expected.quantile(0.5, {"v": 2, "a b": 5}, method="wald").estimate)


def test_what_is_learned_is_saved_under_the_keys_that_earlier_releases_read(tmp_path):
    fitted("`x` + center( `a b`/2) + C(`g`)").save(tmp_path / "fit.json")
    assert list(json.loads((tmp_path / "fit.json").read_text())["learned"][0]) == ["center(_quoted1_ / 2)", "C(`g`)"]


@pytest.mark.parametrize(
    ("formula", "state"),
    [
        ("bs(v, df=4)", {"knots": list(range(100_000))}),
        ("cr(v, df=4)", {"constraints": "open('a')"}),
        ("arrhenius(v)", {"unit": "Rankine"}),
        ("poly(v, 2)", {"alpha": {"0": "a"}}),
        ("g", {"levels": "AB"}),
    ],
)
def test_a_saved_state_is_checked(formula, state, tmp_path):
    fitted(formula).save(path := tmp_path / "fit.json")
    record = json.loads(path.read_text())
    record["learned"][0][formula] |= state
    path.write_text(json.dumps(record))
    with pytest.raises(qemfit.DataError, match=f"damaged.*{next(iter(state))} must be"):
        qemfit.load(path)
