"""A sheet's cells, each as the reader's text and as the number stored, if it is one."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from qemfit.reading.formats.workbook.sheet import Place
from qemfit.reading.table import PADDING

Cell = tuple[str | None, float | None]


@dataclass
class Grid:
    text: list[pl.Series]
    numbers: list[pl.Series]
    first: int
    """The sheet's column at which these begin: the reader starts at the first in use."""

    @classmethod
    def of(cls, as_text: Any, as_numbers: Any) -> "Grid":
        text = as_text.to_polars().get_columns()
        return cls(
            text, as_numbers.to_polars().get_columns(), as_text.selected_columns[0].absolute_index if text else 0
        )

    @property
    def height(self) -> int:
        return len(self.text[0]) if self.text else 0

    def row(self, row: int) -> list[str]:
        return [(column[row] or "").strip(PADDING) for column in self.text]

    def put(self, cells: Mapping[Place, Cell]) -> None:
        """By their places in the sheet. Those outside the grid are passed over."""
        by_column: dict[int, list[tuple[int, str | None, float | None]]] = defaultdict(list)
        for (row, column), cell in cells.items():
            if row < self.height and 0 <= column - self.first < len(self.text):
                by_column[column - self.first].append((row, *cell))
        for index, changes in by_column.items():
            # Older Polars scatters text only in order, and by a list.
            rows, text, numbers = map(list, zip(*sorted(changes), strict=True))
            self.text[index] = self.text[index].scatter(rows, pl.Series(text, dtype=pl.String))
            self.numbers[index] = self.numbers[index].scatter(rows, pl.Series(numbers, dtype=pl.Float64))
