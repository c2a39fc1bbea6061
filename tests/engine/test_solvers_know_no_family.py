"""A solver reads what a family declares, and never asks which family it is."""

import ast
from pathlib import Path

import pytest

import qemfit
from qemfit.distributions import NAMES, resolve

INTERFACES = {f"qemfit.distributions.{name}" for name in ("base", "laws.base", "parameter", "sample", "terms")}
FAMILIES = [resolve(name) for name in (*NAMES, "cure:weibull", "weibull+weibull")]
WORDS = {word for family in FAMILIES for word in (family.name, *family.names, *family.standardized().names)}


def mentions(node, attribute):
    return any(isinstance(each, ast.Attribute) and each.attr == attribute for each in ast.walk(node))


def is_a_name(node):
    if isinstance(node, ast.Tuple | ast.List | ast.Set):
        return any(map(is_a_name, node.elts))
    return isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.lstrip(".") in WORDS


def is_of_family(node, *attributes):
    return isinstance(node, ast.Attribute) and node.attr in attributes and ast.unparse(node.value).endswith("family")


def is_a_type_test(test):
    """A condition on whether the family has causes or a threshold. To use either as data is not one."""
    if isinstance(test, ast.BoolOp):
        return any(map(is_a_type_test, test.values))
    if isinstance(test, ast.UnaryOp | ast.Compare):
        return is_a_type_test(test.operand if isinstance(test, ast.UnaryOp) else test.left)
    return is_of_family(test, "causes", "unshifted")


def asks(node):
    match node:
        case ast.ImportFrom(module="qemfit.distributions", names=names):
            return any(each.name != "resolve" for each in names)
        case ast.ImportFrom(module=module, names=names):
            return module.startswith("qemfit.distributions") and module not in INTERFACES
        case ast.Import(names=names):
            return any(each.name.startswith("qemfit.distributions") for each in names)
        case ast.Attribute():
            return node.attr in ("is_mixed", "has_cure")
        case ast.Compare(left=left, ops=ops, comparators=others):
            is_identity = isinstance(ops[0], ast.Is | ast.IsNot) and mentions(left, "components")
            return is_identity or any(is_a_name(each) or is_of_family(each, "name") for each in (left, *others))
        case ast.Subscript(slice=key):
            return is_a_name(key)
        case ast.Call(func=ast.Name(id="isinstance"), args=[value, _]):
            return ast.unparse(value).endswith("family")
        case ast.Call(func=ast.Attribute(value=owner, attr=method), args=[first, *_]):
            return is_of_family(owner, "name") or (method in ("get", "index", "endswith") and is_a_name(first))
        case ast.If(test=test) | ast.IfExp(test=test) | (ast.BoolOp() as test):
            return is_a_type_test(test)
    return False


def lines_that_ask(source):
    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if asks(node)})


@pytest.mark.parametrize("folder", ["optimize", "em", "likelihood"])
def test_no_solver_asks_which_family_it_has(folder):
    paths = list((Path(qemfit.__file__).parent / folder).rglob("*.py"))
    assert paths
    assert [(path.name, line) for path in paths for line in lines_that_ask(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "line",
    [
        "from qemfit.distributions.combinators.cure import Cure",
        "from qemfit.distributions import weibull",
        "name == 'weibull'",
        "design.family.name in known",
        "design.family.name.endswith('3')",
        "'threshold' in design.fixed",
        "design.fixed.get('shape')",
        "isinstance(design.family, kind)",
        "a if family.causes else b",
        "family.unshifted is None or c",
        "family.components[0] is family",
        "family.is_mixed",
    ],
)
def test_each_way_of_asking_is_seen(line):
    assert lines_that_ask(line) == [1]
