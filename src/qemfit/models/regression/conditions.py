"""New covariate values, at which a regression is asked a question."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import DataError
from qemfit.models.regression.covariates import (
    Categories,
    Column,
    as_categories,
    cells_of,
    missing_in,
    raw_columns,
    table_of,
)
from qemfit.models.regression.design import groups_of
from qemfit.models.regression.setup import Setup

Condition = dict[str, Any]
"""A value for each covariate."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """The columns of the location and, under a scale formula, of the log-scale, each as (rows, columns)."""

    x: Floats
    v: Floats | None
    rows: Ints
    """The rows' positions, with no dimensions if single values were given."""

    @classmethod
    def of(cls, setup: Setup, where: Any, option: str) -> "Conditions":
        """From a user's dict or data frame."""
        raw = raw_columns(where, setup.table, option)
        is_single = all(np.ndim(column) == 0 for column in raw.values())
        table = {name: _like(setup.table[name], each, name, option) for name, each in table_of(raw, None).items()}
        count = max(map(len, table.values()), default=1)

        def place(row: int) -> str:
            return f"In {option}" if is_single else f"In row {row + 1} of {option}"

        x, *v = (np.column_stack(design.columns(table, count, place)) for design in setup.designs)
        return cls(x, v[0] if v else None, np.arange(count).reshape(() if is_single else -1))

    def at(self, row: Any, params: Floats) -> tuple[Floats, Floats]:
        """The location and scale: of one row for parameters (..., parameters), or of many for one set."""
        count = self.x.shape[1]
        scale = params[..., -1] if self.v is None else np.exp(params[..., count:] @ self.v[row].T)
        return params[..., :count] @ self.x[row].T, scale


def _like(fitted: Column, given: Column, name: str, option: str) -> Column:
    """As numbers or as categories, whichever the fit had."""
    if missing_in(given).any():
        raise DataError(f"In {option}, {name!r} is missing in row {missing_in(given).argmax() + 1}. Give a value.")
    if isinstance(fitted, Categories):
        found = as_categories(given)
        if unseen := [cell for cell in dict.fromkeys(cells_of(found)) if cell not in fitted.levels]:
            seen = [fitted.levels[code] for code in np.unique(fitted.codes)[:20]]
            raise DataError(
                f"In {option}, {name} is {unseen[0]!r}, a level that the fit never saw. Use one of "
                f"{', '.join(map(repr, seen))}."
            )
        return found
    try:
        return np.array(cells_of(given), dtype=float) if isinstance(given, Categories) else given
    except ValueError as error:
        raise DataError(f"In {option}, {name!r} must be a number, as it was in the fit ({error}).") from None


def condition_of(setup: Setup, row: int) -> Condition:
    """A row's covariates."""
    return {name: cells_of(column[row : row + 1])[0] for name, column in setup.table.items()}


def tested_conditions(setup: Setup, most: int) -> list[Condition] | None:
    """Each distinct set of covariate values in the data; None if there are more than `most`."""
    groups = groups_of(setup.table, tuple(setup.table), most) if setup.table else [np.zeros(1, dtype=np.intp)]
    return None if groups is None else [condition_of(setup, int(rows[0])) for rows in groups]


def typical_condition(setup: Setup, rows: Ints | slice = slice(None)) -> Condition:
    """Among these rows, each number's median, which is one of its values, and each category's commonest level."""
    weights = np.array(setup.data.counts[rows])
    typical: Condition = {}
    for name, whole in setup.table.items():
        if isinstance(column := whole[rows], Categories):
            typical[name] = column.levels[np.bincount(column.codes, weights).argmax()]
        else:
            typical[name] = np.quantile(column, 0.5, weights=weights, method="inverted_cdf").item()
    return typical


def outside_data(setup: Setup, condition: Mapping[str, Any]) -> list[str]:
    """The numeric covariates whose values here lie beyond those in the data."""
    numeric = {name: column for name, column in setup.table.items() if not isinstance(column, Categories)}
    return [name for name, column in numeric.items() if not column.min() <= condition[name] <= column.max()]


def single_condition(setup: Setup, where: Any, option: str) -> Condition:
    """A user's single values, checked, under the formula's own names."""
    if len(Conditions.of(setup, where, option).x) != 1:
        raise DataError(f"{option} must give a single value for each covariate.")
    table = table_of(raw_columns(where, setup.table, option), None)
    return {name: cells_of(_like(setup.table[name], column, name, option))[0] for name, column in table.items()}
