"""A formula's columns for given rows, with the levels and knots that were learned from the data."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats, Ints
from qemfit.errors import DataError
from qemfit.models.formulas.expressions import Expression
from qemfit.models.formulas.formula import Formula
from qemfit.models.formulas.functions import LEVELS, MOST_COLUMNS
from qemfit.models.formulas.scanner import in_the_formula
from qemfit.models.formulas.table import Categories, Place, Table, as_categories, cells_of, label
from qemfit.models.formulas.temperature import CELSIUS, stated_units
from qemfit.models.formulas.term_grammar import Term
from qemfit.problem import concerning

INTERCEPT = "Intercept"
_MOST_CELLS = 2 * MOST_COLUMNS
# Sums of larger values, and bounds on their coefficients, could overflow.
_LARGEST = 1e300

_Coding = list[tuple[Expression, bool]]
"""A product's factors, each with whether its reference level is left out."""
_Values = dict[Expression, Categories | dict[str, Floats]]


@dataclass(eq=False)
class FormulaColumns:
    """Call `columns` on the data first: that is when it learns."""

    formula: Formula
    learned: dict[str, Any]
    """By factor: a category's levels, the reference first, or a transform's knots and the like."""

    def __post_init__(self) -> None:
        self.names: list[str] = []
        self.owners: list[Term] = []
        """The term of each column."""
        self._codings: list[tuple[Term, _Coding]] | None = None

    @classmethod
    def unlearned(cls, formula: Formula, units: Mapping[str, str]) -> "FormulaColumns":
        """Knowing only the `units` that a file gave its columns."""
        calls = {key: call for factor in formula.factors for key, call in factor.temperatures().items()}
        return cls(formula, stated_units(calls, units))

    @classmethod
    def from_record(cls, formula: Formula, record: Mapping[str, Any]) -> "FormulaColumns":
        """With what a saved fit had learned. Only what the formula's own functions keep is taken, and it is checked."""
        learned: dict[str, Any] = {}
        for factor in formula.factors:
            # A fit that records no unit of temperature was made in Celsius, whatever its column is called.
            learned |= {key: {"unit": CELSIUS} for key in factor.temperatures()}
            kinds = {key: function.state for key, function in factor.learning_keys().items() if function.state}
            for key, state in ({factor.name: {"levels": LEVELS}} | kinds).items():
                saved = {name: value for name, value in record.get(key, {}).items() if name in state}
                for name, value in saved.items():
                    if not state[name].holds(value):
                        raise ValueError(f"for {factor.name}, {name} must be {state[name].wording}")
                if saved:
                    learned[key] = learned.get(key, {}) | {name: _restored(value) for name, value in saved.items()}
        return cls(formula, learned)

    @property
    def has_intercept(self) -> bool:
        """If so, it is the first column."""
        return () in self.formula.terms

    @property
    def notes(self) -> list[str]:
        """What was assumed of the covariates, once it has learned from them."""
        return [state["note"] for state in self.learned.values() if "note" in state]

    def is_category(self, factor: Expression) -> bool:
        """Whether a factor has levels."""
        return "levels" in self.learned.get(factor.name, ())

    @quiet
    def columns(self, table: Table, rows: int, place: Place) -> list[Floats]:
        """A plain numeric column is not copied."""
        values: _Values = {}
        fewest = 0
        for factor in self.formula.factors:
            values[factor] = self._checked(factor, table, place)
            fewest += _width(values[factor], True)
            _refuse_too_many(fewest, values)
        if self._codings is None:
            self._codings = _codings(self.formula, values)
        count = sum(math.prod(_width(values[f], cut) for f, cut in coding) for _, coding in self._codings)
        _refuse_too_many(count, values)
        names, owners, columns = [], [], []
        for term, coding in self._codings:
            for product in itertools.product(*(_coded(factor, values[factor], cut) for factor, cut in coding)):
                names.append(":".join(name for name, _ in product) or INTERCEPT)
                owners.append(term)
                parts = [column for _, column in product] or [np.broadcast_to(1.0, rows)]
                columns.append(functools.reduce(np.multiply, parts))
                if len(parts) > 1:
                    _refuse_infinite(names[-1], columns[-1], term, table, place)
        self.names, self.owners = names, owners
        return columns

    def _checked(self, factor: Expression, table: Table, place: Place) -> Categories | dict[str, Floats]:
        value = factor.evaluate(table, self.learned)
        if not isinstance(value, Categories):
            for column in value.values():
                _refuse_infinite(factor.name, column, (factor,), table, place)
            return value
        if not self.is_category(factor):
            seen = factor.ordered([value.levels[code] for code in np.flatnonzero(np.bincount(value.codes))])
            if len(seen) == 1:
                raise factor.fault(
                    f"{factor.name} has the single level {seen[0]!r}, so it explains nothing. Remove it."
                )
            self.learned[factor.name] = {"levels": seen}
        levels = tuple(map(str, self.learned[factor.name]["levels"]))
        ranks = {level: rank for rank, level in enumerate(levels)}
        codes = np.array([ranks.get(level, -1) for level in value.levels])[value.codes]
        if (codes < 0).any():
            row = int(codes.argmin())
            cell = value.levels[value.codes[row]]
            message = place(row) + f": {factor.name} is {cell!r}, a level that the fit never saw."
            message += f" Use one of {', '.join(map(repr, levels[:20]))}{', ...' * (len(levels) > 20)}."
            raise DataError(concerning(message, column=factor.variables()[0]))
        return Categories(levels, codes)

    def cells(self, table: Table) -> Iterator[tuple[str, Ints]]:
        """The rows that share the values of a term's columns, with their name, for each term that has few such."""
        singles = [(name,) for name in self.formula.variables()]
        for names in dict.fromkeys([*singles, *(variables_of(term) for term in self.formula.terms if term)]):
            for rows in groups_of(table, names, _MOST_CELLS) or ():
                yield condition_name({name: cells_of(table[name][rows[:1]])[0] for name in names}), rows


def variables_of(term: Term) -> tuple[str, ...]:
    """The columns that a term uses."""
    return tuple(dict.fromkeys(name for factor in term for name in factor.variables()))


def groups_of(table: Table, names: tuple[str, ...], most: int) -> list[Ints] | None:
    """The rows of each distinct combination of these columns, in order; None if there are more than `most`."""
    key: Any = 0
    for name in names:
        column = table[name]
        if not isinstance(column, Categories) and len(np.unique(column[: 10 * most])) > most:
            return None
        found = as_categories(column)
        distinct, key = np.unique(key * len(found.levels) + found.codes, return_inverse=True)
        if len(distinct) > most:
            return None
    return np.split(np.argsort(key, kind="stable"), np.cumsum(np.bincount(key))[:-1]) if names else None


def condition_name(condition: Mapping[str, Any]) -> str:
    """Such as "celsius = 40, supplier = B"."""
    shown = {name: f"{cell:.8g}" if isinstance(cell, float) else label(cell) for name, cell in condition.items()}
    return ", ".join(f"{name} = {cell}" for name, cell in shown.items())


def _restored(value: Any) -> Any:
    """JSON has only text for keys, and no arrays."""
    if isinstance(value, Mapping):
        return {int(key): each for key, each in value.items()}
    return np.array(value) if isinstance(value, list) and not any(isinstance(x, str) for x in value) else value


def _refuse_too_many(count: int, values: _Values) -> None:
    if count > MOST_COLUMNS:
        widest = max(values, key=lambda factor: _width(values[factor], False))
        raise in_the_formula(
            f"The formula gives at least {min(count, 10**9):,} columns, and the limit is {MOST_COLUMNS}. "
            f"{widest.name}, at character {widest.at + 1:,}, alone gives {_width(values[widest], False):,}. Merge "
            "levels, or leave out identifiers and interactions."
        )


def _refuse_infinite(name: str, column: Floats, term: Term, table: Table, place: Place) -> None:
    if column.min() >= -_LARGEST and column.max() <= _LARGEST:
        return
    row = int((np.abs(column) <= _LARGEST).argmin())
    problem = f"is beyond the limit of {_LARGEST:g}" if np.isfinite(column[row]) else "is not a finite number"
    given = condition_name({each: cells_of(table[each][row : row + 1])[0] for each in variables_of(term)})
    remedy = f"Correct the value, or the term at character {term[0].at + 1:,} of the formula."
    message = place(row) + f": {name} {problem} where {given}. {remedy}"
    raise DataError(concerning(message, column=variables_of(term)[0]))


def _width(value: Categories | dict[str, Floats], cut: bool) -> int:
    return len(value.levels) - cut if isinstance(value, Categories) else len(value)


def _coded(factor: Expression, value: Categories | dict[str, Floats], cut: bool) -> list[tuple[str, Floats]]:
    if not isinstance(value, Categories):
        return list(value.items())[cut:]
    levels = list(enumerate(value.levels))[cut:]
    return [(f"{factor.name}[{'T.' * cut}{level}]", (value.codes == code).astype(float)) for code, level in levels]


def _codings(formula: Formula, values: _Values) -> list[tuple[Term, _Coding]]:
    """Which reference levels to leave out, as formulaic decides it for stand-in columns of the same kinds."""
    spanning = {f for f, value in values.items() if isinstance(value, Categories) or _sums_to_one(f, value)}
    if not spanning:
        return [(term, [(factor, False) for factor in term]) for term in formula.terms]
    _refuse_too_many(_spanned(formula, values, spanning), values)
    import formulaic

    # formulaic evaluates what it is given, so it is given only names of our own making.
    keys = {factor: f"f{index}" for index, factor in enumerate(values)}
    factors = {key: factor for factor, key in keys.items()}
    stand_in = {key: ["a", "b"] if factor in spanning else [0.0, 1.0] for factor, key in keys.items()}
    terms = [":".join(keys[factor] for factor in term) or "1" for term in formula.terms]
    matrix = formulaic.Formula(terms, _ordering="none").get_model_matrix(stand_in, materializer="pandas")
    return [
        (term, [(factors[each.factor.expr], each.reduced) for each in scoped.factors])
        for term, encoded in zip(formula.terms, matrix.model_spec.structure, strict=True)
        for scoped in encoded.scoped_terms
    ]


def _spanned(formula: Formula, values: _Values, spanning: set[Expression]) -> int:
    """How many columns the terms span, or enough to pass the limit. formulaic would first list every combination."""
    widths: dict[frozenset[Expression], int] = {}
    for term in formula.terms:
        own = [factor for factor in term if factor in spanning]
        if 2 ** len(own) > MOST_COLUMNS:
            return 2 ** len(own)
        for size in range(len(own) + 1):
            for left_out in itertools.combinations(own, size):
                kept = frozenset(term).difference(left_out)
                widths[kept] = max(math.prod(_width(values[f], f in spanning) for f in kept), 1)
        if (count := sum(widths.values())) > MOST_COLUMNS:
            return count
    return sum(widths.values())


def _sums_to_one(factor: Expression, columns: dict[str, Floats]) -> bool:
    return factor.function.is_basis and bool(np.allclose(np.sum(list(columns.values()), axis=0), 1))
