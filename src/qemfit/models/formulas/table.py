"""The columns that a formula names, copied from a dict or a data frame as numbers or as categories."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.data.columns import declared_levels, is_missing
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.labels import spelling_cautions
from qemfit.data.pairing import check_pairing
from qemfit.data.source import locate
from qemfit.errors import DataError, refusal
from qemfit.models.formulas.tree import in_formula
from qemfit.problem import Mention, Problem, concerning, joined

_CACHED_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Categories:
    """Each row's place among `levels`, or -1 where it is missing."""

    levels: tuple[str, ...]
    codes: Ints

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Categories":
        return Categories(self.levels, self.codes[rows])


Column = Floats | Categories
Table = dict[str, Column]
Place = Callable[[int], str]
"""From a row's position to its name in an error."""


def label(cell: Any) -> str:
    """A level's name. A number has the same one whatever its type."""
    is_number = isinstance(cell, float | np.floating)
    return repr(float(cell) + 0.0).removesuffix(".0") if is_number else str(cell)


def as_categories(column: Column) -> Categories:
    """Numbers as levels, in ascending order."""
    if isinstance(column, Categories):
        return column
    values, codes = np.unique(column, return_inverse=True)
    return Categories(tuple(map(label, values.tolist())), codes)


def cells_of(column: Column) -> list[Any]:
    """As plain values."""
    return (
        [column.levels[code] for code in column.codes.tolist()] if isinstance(column, Categories) else column.tolist()
    )


def missing_in(column: Column) -> Flags:
    """Which rows have no value."""
    return column.codes < 0 if isinstance(column, Categories) else np.isnan(column)


def raw_columns(given: Any, names: Mapping[str, int], option: str | Mention) -> dict[str, Any]:
    """The columns named at these places in a formula, as the caller holds them. Case and stray spaces may differ."""
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    if isinstance(given, Mapping):
        keys, fetch = list(given), given.__getitem__
    else:
        import narwhals

        try:
            frame = narwhals.from_native(given)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"{option} must be a dict of columns or a data frame with distinct column names, not this "
                f"{type(given).__name__}."
            ) from error
        whole = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
        keys, fetch = whole.columns, lambda key: whole.get_column(key).to_native()
    return {name: fetch(_key(keys, name, at, option)) for name, at in names.items()}


def _key(keys: list[Any], name: str, at: int, option: str | Mention) -> Any:
    if name in keys:
        return name
    alike = [key for key in keys if str(key).casefold().split() == name.casefold().split()]
    if len(alike) == 1:
        return alike[0]
    close = difflib.get_close_matches(name, [str(key)[:100] for key in keys], n=1)
    listed = ", ".join(repr(key) for key in keys[:20]) + ", ..." * (len(keys) > 20)
    problem = Problem("The formula needs a column {!r} at character {:,}, which {} lacks.", name, at, option)
    problem += f" Did you mean {close[0]!r}?" if close else ""
    problem += f" It has {listed}." if keys else " Give a dict of columns or a data frame."
    raise DataError(concerning(problem, code="missing-column", column=name, option=problem.option or "formula"))


def _fault(name: str, reason: str) -> DataError:
    return DataError(concerning(f"Column {name!r} {reason}", column=name))


def table_of(raw: Mapping[str, Any], rows: int | None) -> Table:
    """Copies of the columns, each of `rows` values. If that is None, a single value stands for every row."""
    arrays = {name: _array(name, column) for name, column in raw.items()}
    wanted = rows or max((len(array) for array in arrays.values()), default=1)
    for name, array in arrays.items():
        if rows is None and len(array) == 1:
            arrays[name] = array.repeat(wanted)
        elif len(array) != wanted or not wanted:
            raise _fault(name, f"has {len(array)} values for {wanted} rows. Give one value per row.")
    numeric = [name for name, array in arrays.items() if array.dtype.kind in "fiub"]
    copies = np.empty((len(numeric), wanted))
    # Columns are often slices of one matrix, which is then read once rather than once for each.
    for first in range(0, wanted, _CACHED_ROWS):
        for copy, name in zip(copies, numeric, strict=True):
            copy[first : first + _CACHED_ROWS] = arrays[name][first : first + _CACHED_ROWS]
    copied = dict(zip(numeric, copies, strict=True))
    table = {name: copied[name] if name in copied else _from_cells(name, array) for name, array in arrays.items()}
    return {name: _in_own_order(column, raw[name]) for name, column in table.items()}


def _array(name: str, column: Any) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        column = column.tolist()
    # NumPy would turn a NaN in a list of text into the level "nan".
    array = np.array(column, dtype=object, ndmin=1) if isinstance(column, list | tuple) else np.atleast_1d(column)
    if array.ndim != 1:
        raise _fault(name, f"has shape {array.shape}. Give one value per row.")
    if array.dtype.kind in "mMc":
        raise _fault(name, "holds dates, durations or complex numbers. Convert it to numbers or text.")
    return array


def _from_cells(name: str, array: Any) -> Column:
    places: dict[Any, int] = {}
    try:
        codes = np.array([places.setdefault(cell, len(places)) for cell in array.tolist()], dtype=np.intp)
    except TypeError:
        raise _fault(name, "holds lists or the like. Give a number or a label for each row.") from None
    cells = [None if is_missing(cell) or (isinstance(cell, str) and not cell.strip()) else cell for cell in places]
    if all(cell is None or (hasattr(cell, "__float__") and not isinstance(cell, str)) for cell in cells):
        return np.array([np.nan if cell is None else float(cell) for cell in cells])[codes]
    levels = sorted({label(cell) for cell in cells if cell is not None})
    ranks = {level: rank for rank, level in enumerate(levels)}
    return Categories(tuple(levels), np.array([-1 if cell is None else ranks[label(cell)] for cell in cells])[codes])


def _in_own_order(column: Column, source: Any) -> Column:
    """A pandas Categorical or a Polars Enum is a category whatever it holds, and chooses the order of its levels."""
    if (levels := declared_levels(source)) is None:
        return column
    absent, found = missing_in(column), as_categories(column)
    ranks = {label(level): rank for rank, level in enumerate(levels)}
    codes = np.array([ranks.get(level, -1) for level in found.levels])[found.codes]
    return Declared(tuple(ranks), np.where(absent, -1, codes))


class Declared(Categories):
    """Categories that the caller declared as such, so that levels which look like numbers are no slip."""


def refuse_stray_text(name: str, column: Column, place: Place) -> None:
    """One mistyped cell would otherwise turn a column of numbers into a category without a word."""
    if not isinstance(column, Categories) or isinstance(column, Declared):
        return
    is_number = np.array([_is_number(level.replace(",", ".")) for level in column.levels] + [True])[column.codes]
    present = column.codes >= 0
    if 2 * np.count_nonzero(is_number & present) <= np.count_nonzero(present):
        return
    remedy = f"If its values are labels, write C({in_formula(name)}) in the formula."
    if is_number.all():
        raise _fault(name, f"holds numbers as text. Convert them to numbers. {remedy}")
    row = int(is_number.argmin())
    cell = column.levels[column.codes[row]][:60]
    problem = place(row) + f": {name!r} is {cell!r}, though most of that column is numbers. Correct it. {remedy}"
    raise DataError(concerning(problem, column=name))


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def table_for(data: Intervals | Delays, covariates: Any, names: Mapping[str, int], plain: set[str]) -> Table:
    """The named columns, by default from the data's own. Those in `plain` are used other than as categories."""
    source, option = (data.columns, "data.columns") if covariates is None else (covariates, "covariates")
    raw = raw_columns(source, names, option)
    check_pairing(data, raw)
    table = table_of(raw, len(data))
    for name, column in table.items():
        if name in plain:
            refuse_stray_text(name, column, partial(locate, data.source))
        elif hasattr(source, "labels") and name in source and not isinstance(column, Categories):
            # In a file, lots 1.1 and 1.10 are one number but two labels.
            written = table_of({name: source.labels(name)}, len(data))[name]
            if isinstance(written, Categories) and len(written.levels) > len(np.unique(column[~np.isnan(column)])):
                table[name] = written
    return table


def complete_rows(data: Intervals | Delays, table: Table, drop_missing: bool) -> tuple[Ints | None, list[str]]:
    """The rows that have units and covariates, or None for all, and notes on doubtful labels and units left out."""
    kept, notes = data.counts > 0, []
    for name, column in table.items():
        notes += spelling_cautions(name, column.levels if isinstance(column, Categories) else ())
        if not isinstance(column, Categories) and not np.isnan(column.max()):
            continue
        if not (absent := np.flatnonzero(missing_in(column) & kept)).size:
            continue
        places = joined(", ", (locate(data.source, row, lower=True) for row in absent[:5]))
        places += ", ..." * (len(absent) > 5)
        rows = f"{len(absent):,} row{'s' * (len(absent) > 1)}"
        if not drop_missing:
            raise refusal(
                "The covariate {} is missing in {} ({}). Fill it in, or leave such rows out with {drop_missing:True}.",
                concerning(repr(name), column=name),
                rows,
                places,
            )
        notes.append(Problem("Left out {} in which {!r} is missing ({}).", rows, name, places))
        kept[absent] = False
    if not kept.any():
        raise DataError(f"Every row lacks one of the covariates {', '.join(map(repr, table))}. Fill them in.")
    return None if kept.all() else np.flatnonzero(kept), notes


def table_to_record(table: Table) -> dict[str, Any]:
    """For a saved fit."""
    return {name: vars(column) if isinstance(column, Categories) else column for name, column in table.items()}


def table_from_record(record: Mapping[str, Any], rows: int) -> Table:
    """The inverse of `table_to_record`."""
    table: Table = {}
    for name, saved in record.items():
        if isinstance(saved, Mapping):
            levels = tuple(map(str, saved["levels"]))
            table[name] = Categories(levels, np.arange(len(levels))[np.array(saved["codes"])].reshape(rows))
        else:
            table[name] = np.array(saved, dtype=float).reshape(rows)
    return table
