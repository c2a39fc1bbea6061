"""Turn a caller's column (list, NumPy, pandas, Polars or Arrow) into an array of our own."""

from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qemfit._types import Floats
from qemfit.data.source import locate
from qemfit.errors import DataError

_FLOAT = np.dtype(np.float64)


def float_column(values: Any, name: str, *, flags: bool = False, adopt: bool = False, reader: str = "read") -> Floats:
    """A one-dimensional float array of our own, with NaN for each missing value. Booleans pass only as `flags`.

    It is a copy, unless `adopt` says that nothing else will use the array and it is no view of other memory.
    `reader` is the function to recommend for text and dates.
    """
    if isinstance(values, str | bytes | Mapping | set):
        raise DataError(f"{name} must be a column of numbers, not a {type(values).__name__}. Pass a list or an array.")
    try:
        raw = np.asarray(values)
    except ValueError:
        raw = np.asarray(values, dtype=object)
    if raw.ndim != 1:
        raise DataError(f"{name} must be one column of numbers, but has shape {raw.shape}. Pass a list or a 1-D array.")
    if raw.dtype.kind in "mM":
        remedy = f"Convert them to numbers in one unit, or use qemfit.{reader}" + " with origin=" * (reader == "read")
        raise DataError(f"{name} holds dates or durations. {remedy}.")
    if raw.dtype.kind == "b" and not flags:
        raise DataError(f"{name} holds True and False. Give numbers; for (time, failed) pairs use from_failures.")
    if raw.dtype.kind in "fiub":
        column = raw.astype(np.float64, copy=not (adopt and raw.flags.owndata and raw.flags.writeable))
    else:
        column = np.array([_number(cell, name, at, reader) for at, cell in enumerate(raw.tolist())], dtype=np.float64)
    if isinstance(values, np.ma.MaskedArray):
        column[np.ma.getmaskarray(values)] = np.nan
    return column


def float_view(values: Any, name: str) -> Floats:
    """As `float_column`, for a caller that only reads: a plain array of floats is not copied."""
    is_ready = type(values) is np.ndarray and values.ndim == 1 and values.dtype == _FLOAT
    return values if is_ready else float_column(values, name)


def per_row(values: Any, name: str, rows: int, *, flags: bool = False, adopt: bool = False) -> Floats:
    """Like `float_column`, of a known length; a single number stands for every row."""
    if isinstance(values, Number) or getattr(values, "shape", None) == ():
        return np.full(rows, float_column(np.reshape(values, 1), name, flags=flags)[0])
    column = float_column(values, name, flags=flags, adopt=adopt)
    if len(column) != rows:
        raise DataError(f"{name} has {len(column)} values, but the data have {rows} rows. Give one value per row.")
    return column


class Categorical(np.ndarray):
    """A frame's categorical column as an ordinary array that remembers its levels. Arithmetic forgets them."""

    levels: tuple[Any, ...] | None

    @classmethod
    def of(cls, values: NDArray[Any], levels: Sequence[Any] | None) -> "Categorical":
        column = values.view(cls)
        column.levels = None if levels is None else tuple(levels)
        return column

    def __array_finalize__(self, source: Any) -> None:
        self.levels = getattr(source, "levels", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> tuple[Any, ...]:
        return Categorical.of, (np.asarray(self), self.levels)


def declared_levels(column: Any) -> list[Any] | None:
    """The levels, in their owner's order, of a column that is typed as categorical. None for any other column."""
    dtype: Any = getattr(column, "dtype", None)
    if isinstance(column, Categorical):
        levels: Any = column.levels
    elif type(dtype).__name__ in ("CategoricalDtype", "Enum"):
        levels = dtype.categories
    elif type(dtype).__name__ == "Categorical":
        # Polars gives such a column no order of its own.
        levels = sorted(column.drop_nulls().unique())
    elif type(getattr(column, "type", None)).__name__ == "DictionaryType":
        chunks = getattr(column, "chunks", [column])
        levels = dict.fromkeys(level for chunk in chunks for level in chunk.dictionary.drop_null().to_pylist())
    else:
        return None
    # The cells True and False become the numbers 1 and 0, and so must their levels.
    return None if levels is None else [int(each) if isinstance(each, bool | np.bool_) else each for each in levels]


def written_cells(columns: Any, name: str) -> NDArray[Any]:
    """One of the data's other columns for writing out: as its file had it, if it came from one."""
    return columns.written(name) if hasattr(columns, "written") else columns[name]


def unmasked(column: Any) -> Any:
    """NumPy's conversions show what lies under a mask. A list has None there."""
    return column.tolist() if isinstance(column, np.ma.MaskedArray) else column


def is_missing(cell: Any) -> bool:
    """None, NaN, or pandas's NA and NaT (known by name, so that pandas need not be imported)."""
    return cell is None or type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell)


def _number(cell: Any, name: str, index: int, reader: str) -> float:
    if is_missing(cell):
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            locate(None, index) + f": {name} is {repr(cell)[:60]}, which is not a number. "
            f"Use None for an open end, or qemfit.{reader} for text such as '<0.5' and for dates."
        ) from None
