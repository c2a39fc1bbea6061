"""Split large, regular delimited text with Polars. The result must be what the plain splitter would give."""

from __future__ import annotations

import io
import re
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from qemfit.reading.formats import limits
from qemfit.reading.formats.header import Rows
from qemfit.reading.formats.quoting import is_well_quoted
from qemfit.reading.table import PADDING, PLAIN_NUMBER, SAMPLE_ROWS, Column, Table

if TYPE_CHECKING:
    import polars as pl

INTERVAL_END = r" ?[-+−]?(?:[\d.][\d.eE+-]*|[iI]nf|∞) ?"
OPENS_INTERVAL = re.compile(rf"[(\[]{INTERVAL_END},")
SHORT_ROWS = "Some lines have fewer cells than the header; their last cells were read as blank."


def fill_fast(table: Table, data: bytes, names: list[str], first_line: int, sample: Rows) -> bool:
    """Split with Polars, straight to numbers where the first rows are plain. False if the file is too irregular."""
    import polars as pl

    keys, separator = [str(index) for index in range(len(names))], table.separator or ","
    samples = [[row[index] if index < len(row) else "" for row in sample[:SAMPLE_ROWS]] for index in range(len(names))]
    odd = [{cell for cell in cells if cell and not PLAIN_NUMBER.fullmatch(cell)} for cells in samples]
    numeric = {key: marks for key, marks in zip(keys, odd, strict=True) if marks in (set(), {"NA"}, {"*"}, {"."})}
    start = sum(map(len, islice(io.BytesIO(data), first_line - 1)))
    quotes = data.find(b'"', start) >= 0
    if table.separator == "," and any(OPENS_INTERVAL.match(cell) for row in sample for cell in row) and not quotes:
        return False
    if b"#" in data and re.compile(rb"\n#+\s").search(data, max(start - 1, 0)):
        return False
    if quotes and not is_well_quoted(data, separator, start):
        return False

    def split(numeric: dict[str, set[str]]) -> pl.DataFrame:
        return pl.read_csv(
            data,
            has_header=False,
            skip_lines=first_line - 1,
            separator=separator,
            quote_char='"' if quotes else None,
            schema={key: pl.Float64 if key in numeric else pl.String for key in keys},
            null_values={key: min(marks) for key, marks in numeric.items() if marks} or None,
        )

    all_text = cache(lambda: split({}))
    try:
        try:
            frame = split(numeric)
            if _has_rows_of_marks(frame, any(numeric.values())):
                frame = all_text()
        except pl.exceptions.PolarsError:
            frame = all_text()
    except pl.exceptions.PolarsError:
        return False

    table.lines, columns = np.arange(first_line, first_line + frame.height, dtype=np.intp), []
    for key, name, cells, series in zip(keys, names, samples, frame.get_columns(), strict=True):
        if series.dtype == pl.Float64:
            # Joined here, the chunks are copied once; Polars would copy them twice, into memory that we cannot keep.
            numbers = np.concatenate([chunk.to_numpy() for chunk in series.fill_null(np.nan).get_chunks()])
            top = cells if len(cells) >= min(SAMPLE_ROWS, len(series)) else None
            column = Column(name, lambda key=key: all_text()[key], numbers=numbers, sample=top)  # type: ignore[misc]
        else:
            column = Column.of_text(name, series)
            if (too_long := series.str.len_chars() > limits.CELL_CHARACTERS).any():
                raise limits.cell_too_long(table.lines[too_long.arg_true()[0]])
            if quotes and (breaks := series.str.count_matches("\n", literal=True).fill_null(0).to_numpy()).any():
                if (series.filter(breaks > 0).str.count_matches(separator, literal=True) >= len(keys) - 1).any():
                    # It may have swallowed rows, which the slower way can tell.
                    return False
                table.lines[1:] += np.cumsum(breaks[:-1], dtype=np.intp)
        columns.append(column)
    table.columns = columns
    if not quotes and frame[keys[-1]].null_count() and _has_short_rows(memoryview(data)[start:], table, len(keys)):
        table.notes.append(SHORT_ROWS)
    return True


def _has_rows_of_marks(frame: pl.DataFrame, has_marks: bool) -> bool:
    """Whether a row of NA or NaN, once it is numbers, might pass for an empty line."""
    import polars as pl

    numeric = [cells for cells in frame if cells.dtype == pl.Float64]
    if any(not cells.null_count() and not cells.is_nan().any() for cells in numeric):
        return False
    if not (has_marks or any(cells.is_nan().any() for cells in numeric)):
        return False
    empty = np.ones(frame.height, dtype=bool)
    for cells in frame:
        blank = cells.is_nan() if cells.dtype == pl.Float64 else cells.str.strip_chars(PADDING) == ""
        if not (empty := empty & blank.fill_null(True).to_numpy()).any():
            return False
    return True


def _has_short_rows(data: memoryview, table: Table, width: int) -> bool:
    """Polars fills a short row in silence, but the count of separators gives it away."""
    codes, separator = np.frombuffer(data, np.uint8), ord(table.separator or ",")
    found = sum(np.count_nonzero(codes[at : at + 2**18] == separator) for at in range(0, len(codes), 2**18))
    if found >= (width - 1) * len(table):
        return False
    empty = len(re.findall(rb"\n(?=[ \r]*\n)", data))
    return bool(found < (width - 1) * (len(table) - empty))
