"""Columns as a data frame, or as a CSV or Parquet file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qemfit._files import replacing
from qemfit.errors import DataError
from qemfit.problem import Problem

_FILE_TYPES = (".csv", ".parquet")
_MONTHS = "jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
# Text that starts with a letter is safe, unless it is a truth value or a date such as MARCH1.
_CONVERTED = rf"(?i)^(?:\P{{L}}|(?:true|false)\s*$|(?:{_MONTHS})\p{{L}}*[\s./,-]*\d)"
_EXACT_IN_A_SPREADSHEET = 10**15


def as_frame(columns: Mapping[str, Any], library: str = "polars") -> Any:
    """From arrays, in which NaN is missing, and lists, in which None is."""
    import polars as pl

    if library not in ("polars", "pandas"):
        raise DataError(f"There is no library {library!r}. Choose polars or pandas.")
    frame = pl.DataFrame([_series(name, cells) for name, cells in columns.items()])
    if library == "polars":
        return frame
    try:
        import pandas as pd
    except ImportError:
        raise DataError("pandas is not installed. Install it, or take the Polars frame.") from None
    # Polars' own conversion needs PyArrow.
    return pd.DataFrame({series.name: series.to_numpy() for series in frame})


def _series(name: str, cells: Any) -> Any:
    import polars as pl

    if isinstance(cells, np.ndarray):
        return pl.Series(name, cells, nan_to_null=True)
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {str, Problem}:
        return pl.Series(name, cells, dtype=pl.String)
    if len(kinds) == 1 and not isinstance(cells[0], tuple | bytes):
        series = pl.Series(name, cells, strict=False)
        is_rounded = series.dtype.is_float() and kinds == {int}
        if series.dtype != pl.Object and not series.null_count() and not is_rounded:
            return series
    # A column has one type, and 1 and "1" are different labels.
    is_plain = len(set(map(str, cells))) == len(set(cells))
    return pl.Series(name, list(map(str if is_plain else repr, cells)))


def check_file_type(path: str | os.PathLike[str]) -> str:
    """The name's ending, which must be one that `write_frame` knows."""
    if (suffix := Path(path).suffix.lower()) not in _FILE_TYPES:
        raise DataError(f"Cannot tell the type of {os.fspath(path)!r}. End the name in .csv or .parquet.")
    return suffix


def write_frame(frame: Any, path: str | os.PathLike[str]) -> None:
    """Whole or not at all."""
    import polars as pl

    is_csv = check_file_type(path) == ".csv"
    with replacing(path) as scratch, scratch.open("wb") as file:
        try:
            if is_csv:
                names = _kept_as_text(pl.Series(frame.columns))
                marked = pl.DataFrame(
                    [_kept_as_text(each).alias(name) for each, name in zip(frame, names, strict=True)]
                )
                # The mark tells Excel that the text is UTF-8.
                marked.write_csv(file, include_bom=True, quote_style="non_numeric")
            else:
                frame.write_parquet(file)
        except pl.exceptions.PolarsError as error:
            # The Parquet writer wraps a full disk in an error of its own.
            raise OSError(str(error)) from error


def _kept_as_text(series: Any) -> Any:
    """With an apostrophe before anything that a spreadsheet would run, convert or round."""
    import polars as pl

    if series.dtype.is_integer() and (series.abs() >= _EXACT_IN_A_SPREADSHEET).any():
        series = series.cast(pl.String)
    if series.dtype != pl.String:
        return series
    return ("'" + series).zip_with(series.str.contains(_CONVERTED).fill_null(False), series)
