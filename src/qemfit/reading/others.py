"""A file's other columns (groups, covariates, failure modes), converted only when they are used."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qemfit._types import Ints
from qemfit.data.columns import Categorical, is_missing
from qemfit.data.intervals import Intervals
from qemfit.problem import Mention
from qemfit.reading.cells.numbers import sample_marks, to_floats, try_numbers
from qemfit.reading.table import Column, MissingColumnError, match_name

_NO_LABEL = r"|\.|\*|#?(?-i:N/A|n/a|NA|NaN|nan|NULL|null)|<na>"


def distinct_names(columns: Sequence[Column]) -> dict[str, Column]:
    """By header, with "(2)" and so on after one that repeats."""
    named: dict[str, Column] = {}
    copies: dict[str, int] = {}
    for column in columns:
        name = column.name
        while name in named:
            copies[column.name] = copies.get(column.name, 1) + 1
            name = f"{column.name} ({copies[column.name]})"
        named[name] = column
    return named


class OtherColumns(Mapping[str, NDArray[Any]]):
    """Floats with NaN where a column is numeric, else objects: str, or None for a missing cell."""

    def __init__(self, columns: Sequence[Column], mark: str, mark_is_sure: bool, rows: Ints | None) -> None:
        self._mark, self._mark_is_sure, self._rows = mark, mark_is_sure, rows
        self._columns = distinct_names(columns)
        self._converted: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        column = self._columns[name]
        if column.levels is not None:
            values = self.labels(name) if column.numbers is None else self._aligned(column.numbers)
            return Categorical.of(values, column.levels)
        if name not in self._converted:
            # The data may be whole numbers, and a covariate the only column to show its decimal mark.
            marks = set() if self._mark_is_sure else sample_marks([column])
            numbers, bad = try_numbers(column, marks.pop() if len(marks) == 1 else self._mark)
            self._converted[name] = self.labels(name) if bad.any() else self._aligned(numbers)
        return self._converted[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Columns: {', '.join(map(repr, self))}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def labels(self, name: str) -> NDArray[Any]:
        column = self._columns[name]
        labels = column.text.to_numpy().astype(object)
        labels[column.matches(_NO_LABEL if column.levels is None else "")] = None
        return self._aligned(labels)

    def written(self, name: str) -> NDArray[Any]:
        """The cells to write out again. A number keeps its digits, as 001 and 1.10 may be IDs, and takes a point."""
        values, text = np.asarray(self[name]), self._columns[name].text
        if values.dtype == object:
            return self._aligned(text.to_numpy().astype(object))
        text = text.str.replace(",", ".", literal=True)
        is_same = self._aligned(to_floats(text, ".")) == values
        return np.where(is_same, self._aligned(text.to_numpy().astype(object)), values.astype(object))

    def _aligned(self, values: NDArray[Any]) -> NDArray[Any]:
        aligned = values.copy() if self._rows is None else values[self._rows]
        aligned.flags.writeable = False
        return aligned


def column_name(data: Intervals, name: str, option: str) -> str:
    """The key in `data.columns` that a user means, ignoring case and stray spaces. `option` is named in the error."""
    names = list(data.columns)
    index = match_name(names, name)
    if index is None and name.isdecimal():
        index = match_name(names, f"column {name}")
    if index is None:
        raise MissingColumnError(names, name, Mention(option))
    return names[index]


def column_labels(data: Intervals, name: str, option: str) -> NDArray[Any]:
    """A column as the file wrote it, so that 007 and 1.10 stay labels: str, or None for a missing cell."""
    key = column_name(data, name, option)
    if isinstance(data.columns, OtherColumns):
        return data.columns.labels(key)
    cells = data.columns[key].tolist()
    return np.array(
        [None if is_missing(x) else f"{x:.15g}" if isinstance(x, float) else str(x) for x in cells], dtype=object
    )
