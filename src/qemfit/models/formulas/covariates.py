"""A model's formulas with the table that they draw on, and the design that they make of a family."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.distributions.base import Distribution
from qemfit.errors import DataError
from qemfit.likelihood.designs.linear import Linear
from qemfit.likelihood.designs.predictor import DesignMatrix
from qemfit.models.formulas.columns import FormulaColumns
from qemfit.models.formulas.formula import Formula, variables_in
from qemfit.models.formulas.scanner import in_the_formula
from qemfit.models.formulas.table import Place, Table
from qemfit.problem import Problem, concerning

MAIN = ""
"""The key of the main formula. Any other is keyed by the parameter that it is for."""


def parsed_formulas(
    formula: str | None, scale_formula: str | None = None, formula_for: Any = None
) -> dict[str, Formula]:
    """A user's formulas by key, the main one first; none if there are no covariates."""
    if not isinstance(formula_for, Mapping | None):
        raise DataError("formula_for must map parameters to formulas, such as {'shape': 'supplier'}.")
    others = dict(formula_for or {})
    if scale_formula is not None and others.setdefault("sigma", scale_formula) != scale_formula:
        raise DataError("The scale formula is the formula for sigma. Give only one of them.")
    if formula is None and not others:
        return {}
    parsed = {
        str(name): _parsed(text, "scale_formula" if text == scale_formula else "formula_for")
        for name, text in others.items()
    }
    main = Formula.parse("1" if formula is None else formula)
    return {MAIN: main} | {name: each for name, each in parsed.items() if each.terms != ((),)}


def _parsed(text: Any, option: str) -> Formula:
    try:
        return Formula.parse(text)
    except DataError as error:
        raise DataError(concerning(error.message, option=option)) from None


@dataclass(frozen=True, eq=False)
class Target:
    """A parameter that has a formula."""

    key: str | None
    """That of its formula; None for an intercept alone."""
    prefix: str
    sign: int = 1
    """-1 where the formula is for a shape, whose log is minus that of sigma."""


class Covariates:
    """`family` is the user's; the design's is its standardized form. `counts` are those of the table's rows."""

    def __init__(
        self,
        family: Distribution,
        formulas: Mapping[str, FormulaColumns],
        table: Table,
        counts: Floats,
        fixed: Mapping[str, Any],
    ) -> None:
        self.formulas, self.table, self.counts = dict(formulas), table, counts
        self.family = family.standardized()
        self.targets = _targets(family, self.family, self.formulas, fixed)
        """By the parameter's position."""

    @property
    def main(self) -> FormulaColumns:
        """The main formula."""
        return self.formulas[MAIN]

    def variables(self) -> dict[str, int]:
        """The columns that the formulas need, each with the character at which it stands."""
        return variables_in(each.formula for each in self.formulas.values())

    def columns(self, table: Table, rows: int, place: Place) -> dict[int, list[Floats]]:
        """Each target's columns for the rows of a table. The first call must be for the data, from which it learns."""
        by_key: dict[str | None, list[Floats]] = {
            key: each.columns(table, rows, place) for key, each in self.formulas.items()
        }
        if not all(by_key.values()):
            raise in_the_formula("The formula has no terms. For an intercept alone, write 1.")
        by_key[None] = [np.broadcast_to(1.0, rows)]
        return {
            index: by_key[target.key] if target.sign > 0 else [-column for column in by_key[target.key]]
            for index, target in self.targets.items()
        }

    def design(self, place: Place, telling: Ints, origin: float) -> Linear:
        """With nothing held. `telling` are the rows that say anything."""
        matrices = {}
        for index, columns in self.columns(self.table, len(self.counts), place).items():
            key, prefix = self.targets[index].key, self.targets[index].prefix
            if key is None:
                matrices[index] = DesignMatrix(columns, ["Intercept"], prefix, True, False, "1", (), list)
                continue
            own = self.formulas[key]
            about = own.formula.text, list(own.formula.variables()), partial(own.cells, self.table)
            matrices[index] = DesignMatrix(columns, own.names, prefix, own.has_intercept, key == MAIN, *about)
        design = Linear(self.family, {}, matrices, telling, origin)
        if twice := [name for name in design.names if design.names.count(name) > 1]:
            raise DataError(f"Two parameters would be called {twice[0]!r}. Rename the column, or wrap it in I(...).")
        return design


def _targets(
    given: Distribution, family: Distribution, formulas: Mapping[str, FormulaColumns], fixed: Mapping[str, Any]
) -> dict[int, Target]:
    def label_of(name: str) -> str:
        return next(
            (f"{cause}." for cause in sorted(family.causes, key=len, reverse=True) if name.startswith(f"{cause}.")), ""
        )

    def prefix(name: str, link: str) -> str:
        return f"{label_of(name)}{link}{'_' * bool(link)}{name.removeprefix(label_of(name))}:"

    main, targets = family.regressed(fixed), {}
    if not main and formulas[MAIN].formula.terms != ((),):
        raise DataError(
            f"It is not known which parameter of {family.name} is its location. Give the formula for one of "
            f"{', '.join(family.names)} "
            + Problem("with {formula_for}, and 1 as the main one.", formula_for={"NAME": "FORMULA"})
        )
    for name in main:
        index, is_alone = family.names.index(name), sum(label_of(name) == label_of(other) for other in main) == 1
        targets[index] = Target(MAIN, label_of(name) if is_alone else prefix(name, family.parameters[index].link))
    usual, constant = _usual_names(given, family), given.standardized_values({})
    for key in formulas.keys() - {MAIN}:
        names = [
            name for name in dict.fromkeys([*family.names, *usual]) if key in (name, name.removeprefix(label_of(name)))
        ]
        if not names or any(name in constant for name in names):
            free = [name for name in given.names if name not in given.regressed(fixed)]
            problem = (
                f"The {family.name} has a constant sigma, so it takes no scale formula"
                if names
                else f"{family.name} has no parameter {key!r} to give a formula for"
            )
            raise DataError(f"{problem}. Use {', '.join(free) or 'weibull'}.")
        for name in names:
            index, sign = usual.get(name) or (family.names.index(name), 1)
            if index in targets and targets[index].key != MAIN:
                raise DataError(f"Two formulas are given for {family.names[index]}. Give one.")
            link = (given.parameters[given.names.index(name)] if name in usual else family.parameters[index]).link
            targets[index] = Target(key, prefix(name, link), sign)
    for index in [tied for at in targets for tied in family.linked_with(at) if tied not in targets]:
        targets[index] = Target(None, prefix(family.names[index], family.parameters[index].link))
    return dict(sorted(targets.items()))


def _usual_names(given: Distribution, family: Distribution) -> dict[str, tuple[int, int]]:
    """For each spread that the standardized form calls sigma: its usual name, its position, and the sign of its log."""
    sigmas = [
        spread for _, spread, _ in family.concave_pairs if family.names[spread] not in given.standardized_values({})
    ]
    pairs = zip(given.concave_pairs, sigmas, strict=True)
    return {
        given.names[own]: (spread, sign) for (_, own, sign), spread in pairs if given.names[own] != family.names[spread]
    }
