"""New covariate values, at which a regression is asked a question."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import DataError, refusal
from qemfit.models.formulas.columns import groups_of
from qemfit.models.formulas.covariates import Covariates
from qemfit.models.formulas.table import (
    Categories,
    Column,
    as_categories,
    cells_of,
    missing_in,
    raw_columns,
    table_of,
)
from qemfit.problem import Mention, Problem, concerning

Condition = dict[str, Any]
"""A value for each covariate."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """For each parameter that has covariates, by its position, its columns as (rows, columns)."""

    columns: dict[int, Floats]
    rows: Ints
    """The rows' positions, with no dimensions if single values were given."""

    @classmethod
    def of(cls, covariates: Covariates, where: Any, option: str) -> "Conditions":
        """From a user's dict or data frame, which was given as this `option`."""
        raw = raw_columns(where, covariates.variables(), Mention(option))
        is_single = all(np.ndim(column) == 0 for column in raw.values())
        table = {name: _like(covariates.table[name], each, name, option) for name, each in table_of(raw, None).items()}
        count = max(map(len, table.values()), default=1)

        def place(row: int) -> str:
            return Problem("In {}{}", "" if is_single else f"row {row + 1} of ", Mention(option))

        columns = {index: np.column_stack(each) for index, each in covariates.columns(table, count, place).items()}
        return cls(columns, np.arange(count).reshape(() if is_single else -1))

    def row(self, row: Any) -> dict[int, Floats]:
        """The columns of one row, or of an array of them."""
        return {index: each[row] for index, each in self.columns.items()}


def _like(fitted: Column, given: Column, name: str, option: str) -> Column:
    """As numbers or as categories, whichever the fit had."""

    def fault(reason: str) -> DataError:
        return DataError(concerning(Problem("In {}, {}", Mention(option), reason), column=name))

    if missing_in(given).any():
        raise fault(f"{name!r} is missing in row {missing_in(given).argmax() + 1}. Give a value.")
    if isinstance(fitted, Categories):
        found = as_categories(given)
        if unseen := [cell for cell in dict.fromkeys(cells_of(found)) if cell not in fitted.levels]:
            seen = [fitted.levels[code] for code in np.unique(fitted.codes)[:20]]
            raise fault(
                f"{name} is {unseen[0]!r}, a level that the fit never saw. Use one of {', '.join(map(repr, seen))}."
            )
        return found
    try:
        return np.array(cells_of(given), dtype=float) if isinstance(given, Categories) else given
    except ValueError as error:
        raise fault(f"{name!r} must be a number, as it was in the fit ({error}).") from None


def condition_of(covariates: Covariates, row: int) -> Condition:
    """A row's covariates."""
    return {name: cells_of(column[row : row + 1])[0] for name, column in covariates.table.items()}


def tested_conditions(covariates: Covariates, most: int) -> list[Condition] | None:
    """Each distinct set of covariate values in the data; None if there are more than `most`."""
    groups = (
        groups_of(covariates.table, tuple(covariates.table), most) if covariates.table else [np.zeros(1, dtype=np.intp)]
    )
    return None if groups is None else [condition_of(covariates, int(rows[0])) for rows in groups]


def typical_condition(covariates: Covariates, rows: Ints | slice = slice(None)) -> Condition:
    """Among these rows, each number's median, which is one of its values, and each category's commonest level."""
    weights = np.array(covariates.counts[rows])
    typical: Condition = {}
    for name, whole in covariates.table.items():
        if isinstance(column := whole[rows], Categories):
            typical[name] = column.levels[np.bincount(column.codes, weights).argmax()]
        else:
            typical[name] = np.quantile(column, 0.5, weights=weights, method="inverted_cdf").item()
    return typical


def outside_data(covariates: Covariates, condition: Mapping[str, Any]) -> list[str]:
    """The numeric covariates whose values here lie beyond those in the data."""
    numeric = {name: column for name, column in covariates.table.items() if not isinstance(column, Categories)}
    return [name for name, column in numeric.items() if not column.min() <= condition[name] <= column.max()]


def single_condition(covariates: Covariates | None, where: Any, option: str) -> Condition:
    """A user's single values, checked, under the formula's own names."""
    if covariates is None:
        raise refusal(
            "{} gives values of covariates, and this model has none. Give a formula, or leave it out.", Mention(option)
        )
    if Conditions.of(covariates, where, option).rows.size != 1:
        raise refusal("{} must give a single value for each covariate.", Mention(option))
    table = table_of(raw_columns(where, covariates.variables(), Mention(option)), None)
    return {name: cells_of(_like(covariates.table[name], column, name, option))[0] for name, column in table.items()}
