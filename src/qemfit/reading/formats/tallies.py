"""A pandas index may hold the data, as in a tally: value_counts, or a group's count or size."""

from typing import Any

import numpy as np

from qemfit.errors import DataError
from qemfit.problem import Choice, Problem
from qemfit.reading.options import Options
from qemfit.reading.table import Table, cited
from qemfit.reading.vocabulary import header_ranks

_FRACTIONS = "proportion"
"""What pandas and Polars call the column of value_counts(normalize=True)."""


def with_index(source: Any, options: Options, notes: list[str]) -> Any:
    """A pandas Series or frame as a frame with its index among the columns, unless that only numbers the rows."""
    if not hasattr(source, "reset_index"):
        return source
    is_series = not hasattr(source, "columns")
    frame = source.to_frame() if is_series else source
    if (place := _tally_column(frame, is_series, options)) is not None:
        frame = frame.set_axis(["count" if at == place else name for at, name in enumerate(frame.columns)], axis=1)
        notes.append("The index was read as the values, and the numbers beside it as their counts.")
    is_tally = frame.columns.tolist() in (["count"], [_FRACTIONS])
    levels = [
        level
        for level, name in enumerate(frame.index.names)
        if name not in frame.columns
        and (is_tally or name is not None or frame.index.get_level_values(level).dtype.kind not in "iu")
    ]
    return frame.reset_index(levels, allow_duplicates=True) if levels else frame


def _tally_column(frame: Any, is_series: bool, options: Options) -> int | None:
    """The place of counts that go by another name: pandas leaves them that of the column counted, or none."""
    names, index = frame.columns.tolist(), frame.index
    if "count" in names or _FRACTIONS in names or options.count is not None:
        return None
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    has_bins = any(type(getattr(level, "categories", level)).__name__ == "IntervalIndex" for level in levels)
    namesakes = [
        names.index(level.name)
        for level in levels
        if level.name in names and level.tolist() != frame.iloc[:, names.index(level.name)].tolist()
    ]
    holds_values = any(header_ranks(str(level.name)).keys() & {"time", "value"} for level in levels)
    if namesakes and (has_bins or len(names) == 1):
        place = namesakes[0]
    elif (has_bins and is_series) or (names == [0] and (has_bins or holds_values)):
        place = 0
    else:
        return None
    column = frame.iloc[:, place]
    if column.dtype.kind not in "iuf" or names[place] in options.names or not index.is_unique:
        return None
    if ((column >= 0) & (column % 1 == 0)).all():
        return place
    if has_bins:
        raise DataError(
            "The index holds bins, but the numbers beside it are not whole, so they may be fractions or averages. "
            "Give the number of units in each bin; if these are it, call the column 'count'."
        )
    return None


def refuse_fractions(table: Table, options: Options) -> None:
    """Fractions alone give an estimate, but its bounds would be those of a single unit."""
    counts = [column for column in table.columns if header_ranks(column.name).get("count") == 0]
    for column in counts or [column for column in table.columns if column.name == _FRACTIONS]:
        if options.count is not None or column.name in options.names or column.numbers is None:
            continue
        if np.isclose(np.nansum(column.numbers), 1) and np.nanmax(column.numbers) < 1:
            raise DataError(
                Problem(
                    "{} holds each row's fraction of the units, and bounds depend on their number. Give counts, as "
                    "value_counts does without normalize=True.",
                    cited(column.name),
                ),
                [Choice("Take the fractions as counts all the same", {"count": column.name})],
            )
