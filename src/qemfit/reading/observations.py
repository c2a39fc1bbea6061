"""What a layout makes of a table."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.errors import DataError
from qemfit.reading.cells.values import Values
from qemfit.reading.formats.header import column_names
from qemfit.reading.table import Table


class UnfitError(DataError):
    """The numbers contradict the layout, which strikes it out unless the headers insist on it."""


@dataclass
class Observations:
    """An open end is NaN or infinite."""

    layout: str
    """In words, for the description."""
    lower: Floats
    upper: Floats
    counts: Floats | None = None
    rows: Ints | None = None
    """The table's row for each observation, where they are not one to one."""
    values: Values | None = None
    """The cells as they were written, where there is one column of them."""
    running: Any = None
    """Which rows a status marks as survivors, even those with no value."""
    entries: Floats | None = None
    """The age from which each was watched, where the layout itself says."""
    table: Table | None = None
    """The table that `rows` are of, if the layout has turned it or found its header."""
    as_written: Table | None = None
    """The file's own table, if the layout has turned it."""
    lines: Ints | None = None
    """The file's line for each observation, where the table's rows do not say."""
    roles: dict[str, str] = field(default_factory=dict)
    """By header, the parts of columns that are spread across the page."""
    unit: str | None = None
    unaged: float = 0.0


def paired(layout: str, before: Floats, time: Floats, failures: Floats, survivors: Floats) -> Observations:
    """Two observations from each row: failures in (before, time], and survivors at that time."""
    counts = np.stack([failures, survivors], axis=1).ravel()
    lower = np.stack([before, time], axis=1).ravel()
    upper = np.stack([time, np.full(len(time), np.inf)], axis=1).ravel()
    used = np.flatnonzero(counts > 0) if counts.any() else np.arange(len(counts))
    return Observations(layout, lower[used], upper[used], counts[used], used // 2)


def with_header(table: Table, header: int | None) -> Table:
    """A header made of numbers or dates passes for a row of data. `header` is the user's word on that."""
    if table.headed or len(table) < 2 or header is not None:
        return table
    rest = np.arange(1, len(table))
    names = column_names([column.sample[0] for column in table.columns], len(table.columns))
    columns = [column.take(rest) for column in table.columns]
    for column, name in zip(columns, names, strict=True):
        column.name = name
    return replace(table, columns=columns, lines=table.lines[rest], headed=True)
