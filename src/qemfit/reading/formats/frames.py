"""Make a table of a data frame, whose columns already have types."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from qemfit.data.columns import declared_levels, is_missing
from qemfit.errors import DataError
from qemfit.reading.cells.dates import seconds_in
from qemfit.reading.formats.header import column_names
from qemfit.reading.formats.tallies import refuse_fractions, with_index
from qemfit.reading.options import Options
from qemfit.reading.table import PADDING, SAMPLE_ROWS, Column, Table, quoted

Levels = Sequence[Any] | None


def frame_table(source: Any, options: Options) -> Table:
    import narwhals as nw

    notes: list[str] = []
    if type(source).__name__ == "RecordBatch":
        import pyarrow as pa

        source = pa.Table.from_batches([source])
    source = with_index(source, options, notes)
    source = source.to_frame() if type(source).__name__ == "Series" else source
    try:
        frame = nw.from_native(source.collect() if isinstance(source, pl.LazyFrame) else source, eager_only=True)
    except TypeError:
        raise DataError(
            f"Cannot read a {type(source).__name__}. Give a path, an open file, or a pandas, Polars or Arrow frame. "
            "For arrays, use qemfit.Intervals(lower, upper)."
        ) from None
    except nw.exceptions.DuplicateError:
        raise DataError("Two columns of the frame have the same name. Rename one.") from None
    convert = _from_pandas if frame.implementation.is_pandas_like() else _from_arrow
    columns = [convert(column.to_native()) for column in frame.iter_columns()]
    # Pivoting and aggregating give pandas names in several levels.
    titles = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    table = typed_table("a data frame", f"{frame.implementation} frame", titles, columns, options)
    table.notes.extend(notes)
    refuse_fractions(table, options)
    return table


def _from_arrow(column: Any) -> tuple[pl.Series, Levels]:
    if isinstance(column, pl.Series):
        return column, declared_levels(column)
    kind = getattr(column.type, "extension_name", "")
    if kind.startswith("pandas."):
        return _from_pandas(column.to_pandas())
    if (levels := declared_levels(column)) is not None:
        return _from_cells(column.to_pylist(), levels)
    if getattr(column.type, "tz", None):
        import pyarrow as pa

        return at_zone(pl.Series(column.cast(pa.timestamp(column.type.unit))), column.type.tz), None
    try:
        return pl.Series(column), None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return _from_cells(column.to_pylist(), None)


def _from_pandas(column: Any) -> tuple[pl.Series, Levels]:
    """By way of NumPy or text: Polars's own conversion needs PyArrow, and fails on mixed columns such as [1, '<2']."""
    if (levels := declared_levels(column)) is not None:
        if column.dtype.categories.dtype.kind in "mM":
            return _from_pandas(column.astype(column.dtype.categories.dtype))
        return _from_cells(column.tolist(), levels)
    if column.dtype.kind in "iu":
        # As floats, IDs of more than 15 digits would change.
        whole = pl.Series(column.to_numpy(dtype=f"{column.dtype.kind}8", na_value=0))
        return whole.scatter(np.flatnonzero(column.isna()), None) if column.hasnans else whole, None
    if column.dtype.kind == "f":
        return pl.Series(column.to_numpy(dtype="f4" if column.dtype.itemsize == 4 else "f8", na_value=np.nan)), None
    values = column.to_numpy()
    if values.dtype.kind in "mM":
        return pl.Series(values.astype(f"{values.dtype.kind}8[us]")), None
    return _from_cells(values.tolist(), None)


def _from_cells(cells: list[Any], levels: Levels) -> tuple[pl.Series, Levels]:
    cells = [None if is_missing(cell) else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if levels is not None and kinds and kinds <= {int, float}:
        return pl.Series(cells, dtype=pl.Float64 if float in kinds else None, strict=False), levels
    if levels is not None:
        levels = [str(bool(level) if kinds == {bool} else level) for level in levels]
    elif kinds and all(kind.__name__ in ("timedelta", "Timedelta") for kind in kinds):
        return pl.Series(cells, dtype=pl.Duration("us")), None
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String), levels


def at_zone(utc: pl.Series, zone: str) -> pl.Series:
    """UTC times, as they are written in a zone. Polars knows zones by name, but few offsets such as +05:30."""
    if zone[0] not in "+-":
        return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    digits = zone[1:].replace(":", "")
    minutes = 60 * int(digits[:2]) + int(digits[2:4] or 0)
    return utc.dt.offset_by(f"{zone[0].strip('+')}{minutes}m").cast(pl.String) + zone


def typed_table(
    name: str, kind: str, titles: list[str], columns: list[tuple[pl.Series, Levels]], options: Options
) -> Table:
    """Each column comes with its levels, if it is categorical."""
    rows = len(columns[0][0]) if columns else 0
    table = Table(name, kind, [], np.arange(1, rows + 1, dtype=np.intp), row_word="Row")
    table.headed = titles != [str(index) for index in range(len(titles))]
    for title, (cells, levels) in zip(column_names(titles if table.headed else [], len(titles)), columns, strict=True):
        if cells.dtype == pl.Duration:
            cells = cells.dt.total_microseconds() / 1e6 / seconds_in(options.unit)
            table.note("The durations in {} are in {}. See {unit}.", quoted(title), options.unit or "days")
        column = _column(title, cells)
        if levels is not None:
            tidied = (level.strip(PADDING) if isinstance(level, str) else level for level in levels)
            column.levels = list(dict.fromkeys(tidied))
        table.columns.append(column)
    return table


def _column(name: str, cells: pl.Series) -> Column:
    if cells.dtype.is_numeric():
        numbers = cells.cast(pl.Float64).to_numpy()
        sample = _written(cells.head(SAMPLE_ROWS)).fill_null("").to_list()
        return Column(name, partial(_written, cells), numbers=numbers, typed=numbers, sample=sample)
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
        return Column(
            name, lambda: pl.Series([None if x is None else str(x) for x in cells.to_list()], dtype=pl.String)
        )
    return Column(name, lambda: cells.cast(pl.String))


def _written(numbers: pl.Series) -> pl.Series:
    return (numbers.fill_nan(None) if numbers.dtype.is_float() else numbers).cast(pl.String).str.strip_suffix(".0")
