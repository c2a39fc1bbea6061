"""Read one sheet of an Excel or OpenDocument workbook."""

from __future__ import annotations

import zipfile
import zlib
from importlib.util import find_spec
from typing import Any
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl

from qemfit.errors import DataError
from qemfit.reading.header import HEAD_ROWS, Header, column_names, find_header
from qemfit.reading.options import Options
from qemfit.reading.table import PADDING, Column, Table, folded, listed, quoted
from qemfit.reading.vocabulary import is_datum
from qemfit.reading.zipped_workbook import prepared

_DAMAGE = (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, RuntimeError)


def workbook_table(name: str, data: bytes, options: Options) -> Table:
    try:
        data, errors_are_text = prepared(data) if data.startswith(b"PK") else (data, False)
        book = fastexcel.read_excel(data)
        notes: list[str] = []
        sheet = _choose_sheet(book, options, notes)
        text, numbers = (_load(book, sheet, kind).to_polars() for kind in ("string", "float"))
        errors = [] if errors_are_text else _error_cells(book, sheet, notes)
    except (*_DAMAGE, KeyError, OSError) as error:
        reason = quoted(str(error).partition("\n")[0])
        raise DataError(
            f"The file cannot be opened as a workbook ({reason}). Remove any password, or save it as .xlsx or CSV."
        ) from None
    cells = text.get_columns()
    for row, index in errors:
        cells[index][row] = "#ERROR"
    rows, header = _head(pl.DataFrame(cells), options)
    notes.extend(header.notes(rows, range(1, len(rows) + 1)))
    names = column_names([] if header.row is None else rows[header.row], len(cells))
    columns = [
        _column(title, written[header.body :], stored[header.body :])
        for title, written, stored in zip(names, cells, numbers, strict=True)
    ]
    lines = np.arange(header.body + 1, text.height + 1, dtype=np.intp)
    return Table(name, f"Excel sheet {quoted(sheet)}", columns, lines, notes, header.row is not None)


def _load(book: Any, sheet: str, kind: str, rows: int | None = None) -> Any:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind, n_rows=rows)


def _head(text: pl.DataFrame, options: Options) -> tuple[list[list[str]], Header]:
    first = text.head(HEAD_ROWS + (options.header or 0)).rows()
    rows = [[(cell or "").strip(PADDING) for cell in row] for row in first]
    return rows, find_header(rows, range(1, len(rows) + 1), options)


def _column(name: str, written: pl.Series, stored: pl.Series) -> Column:
    """The reader's text rounds numbers to nine decimals, so those come from the stored values."""
    rounded = written.cast(pl.Float64, strict=False)
    # Text such as "1.200" or "007" was typed as text: a stored number is never written with spare zeros.
    as_text = written.str.contains(r"\.\d*0$|^-?0\d|[eE+]")
    is_number = (rounded.is_not_null() & stored.is_not_null() & ~as_text).fill_null(False)
    exact = stored.cast(pl.String).str.strip_suffix(".0")
    return Column.of_text(name, exact.zip_with(is_number, written), np.where(is_number, stored.to_numpy(), np.nan))


def _choose_sheet(book: Any, options: Options, notes: list[str]) -> str:
    names: list[str] = book.sheet_names
    if options.sheet is not None:
        wanted = folded(str(options.sheet))
        by_name = {str(at): name for at, name in enumerate(names, 1)} | {folded(name): name for name in names}
        if wanted not in by_name:
            raise DataError(f"There is no sheet {quoted(str(options.sheet))}. Give --sheet one of {listed(names)}.")
        return by_name[wanted]
    if len(names) == 1:
        return names[0]
    scores = {}
    for name in names:
        sheet = _load(book, name, "string")
        rows, header = _head(sheet.to_polars(), Options(keep=options.names))
        if sheet.visible == "visible" and any(is_datum(cell) for row in rows[header.body :] for cell in row):
            scores[name] = min(header.known, 2)
    best = [name for name, score in scores.items() if score == max(scores.values()) or score]
    if len(best) != 1:
        raise DataError(f"The workbook has several sheets: {listed(best or names)}. Choose one with --sheet.")
    notes.append(f"Did not read the other sheets: {listed(name for name in names if name != best[0])}. See --sheet.")
    return best[0]


def _error_cells(book: Any, sheet: str, notes: list[str]) -> list[tuple[int, int]]:
    """For .xls and .xlsb, whose error cells the reader gives as blanks, and can tell of only through PyArrow."""
    if find_spec("pyarrow") is None:
        notes.append("In this format, error cells such as #DIV/0! are read as blank. Save as .xlsx to have them found.")
        return []
    errors = _load(book, sheet, "string").to_arrow_with_errors()[1]
    return [error.offset_position for error in (errors.errors if errors else ())]
