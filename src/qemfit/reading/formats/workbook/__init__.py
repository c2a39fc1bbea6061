"""Read one sheet of an Excel or OpenDocument workbook."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl

from qemfit._types import Ints
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Problem
from qemfit.reading.formats.header import HEAD_ROWS, Header, column_names, find_header
from qemfit.reading.formats.headings import give_units, read_headings
from qemfit.reading.formats.workbook.archive import as_shown
from qemfit.reading.formats.workbook.durations import scale_durations, unmark_durations
from qemfit.reading.formats.workbook.grid import Grid
from qemfit.reading.formats.workbook.merges import spread_merges
from qemfit.reading.formats.workbook.sheet import DURATION, Appearance
from qemfit.reading.formats.workbook.totals import clear_totals
from qemfit.reading.options import Options
from qemfit.reading.table import NEVER_CALCULATED, PADDING, Column, Table, folded, listed, quoted
from qemfit.reading.vocabulary import is_datum

_DAMAGE = (
    fastexcel.FastExcelError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    RuntimeError,
    LookupError,
    OSError,
    ValueError,
)
_DAYS_FROM_1900_TO_1904 = 1462


def workbook_table(name: str, data: bytes, options: Options) -> Table:
    notes: list[str] = []
    try:
        data, appearances = as_shown(data)
        book = fastexcel.read_excel(data)
        sheet = _choose_sheet(book, options, notes)
        as_text = _load(book, sheet, "string")
        grid = Grid.of(as_text, _load(book, sheet, "float"))
        appearance = appearances.get(sheet) or _unseen(as_text, grid.first)
    except DataError:
        raise
    except _DAMAGE as error:
        reason = quoted(str(error).partition("\n")[0])
        raise DataError(
            f"The file cannot be opened as a workbook ({reason}). Remove any password, or save it as .xlsx or CSV."
        ) from None
    grid.put({place: (text, None) for place, text in appearance.replaced.items()})
    durations = unmark_durations(grid)
    emptied, on_totals = clear_totals(grid, appearance)
    rows, header = _head(pl.DataFrame(grid.text), options)
    headings = read_headings(rows, range(1, len(rows) + 1), header, options.header is not None)
    names, body = column_names(headings.titles, len(grid.text)), headings.header.body
    notes += headings.notes + on_totals + scale_durations(grid, durations, names, body, options)
    notes += spread_merges(grid, appearance.merges, names, body, options)
    columns = [
        _column(title, written[body:], stored[body:])
        for title, written, stored in zip(names, grid.text, grid.numbers, strict=True)
    ]
    give_units(columns, headings.units)
    lines = np.arange(body + 1, grid.height + 1, dtype=np.intp)
    if len(lines):
        notes.extend(_appearance_notes(appearance, grid, names, lines))
    headed = header.row is not None
    table = Table(name, f"Excel sheet {quoted(sheet)}", columns, lines, notes, headed, sheets=book.sheet_names)
    table.settled |= {"sheet": sheet} if len(book.sheet_names) > 1 else {}
    table.day_of_1970 -= _DAYS_FROM_1900_TO_1904 * appearance.counts_from_1904
    return replace(table.without(np.isin(lines, emptied), "a total"), notes=notes)


def _appearance_notes(appearance: Appearance, grid: Grid, names: list[str], lines: Ints) -> Iterator[str]:
    yield from appearance.notes
    if count := appearance.censored_by_format:
        yield f"A number format marks {count:,} cell{'s' * (count > 1)} as censored, like <0.5. Each was read as shown."
    for column, name in enumerate(names, grid.first):
        if len(added := appearance.wording.get(column, set())) > 1:
            yield (
                f"Number formats add {listed(sorted(added - {''}), 4)} to some cells of {quoted(name)}, which were "
                "read as plain numbers. If that changes their meaning, put it in a column of its own."
            )
    if waiting := [name for name, text in zip(names, grid.text, strict=True) if (text == NEVER_CALCULATED).any()]:
        yield f"Formulas in {listed(waiting, 4)} were never calculated. Open the file in a spreadsheet and save it."
    hidden = (range(max(rows.start + 1, lines[0]), min(rows.stop, lines[-1]) + 1) for rows in appearance.hidden_rows)
    if first := next(filter(None, hidden), None):
        yield f"Hidden or filtered rows, the first on line {first[0]}, were read too. Delete any that are not wanted."


def _load(book: Any, sheet: str, kind: str) -> Any:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)


def _head(text: pl.DataFrame, options: Options) -> tuple[list[list[str]], Header]:
    first = text.head(HEAD_ROWS + (options.header or 0)).rows()
    rows = [[(cell or "").strip(PADDING + DURATION) for cell in row] for row in first]
    return rows, find_header(rows, range(1, len(rows) + 1), options)


def _column(name: str, written: pl.Series, stored: pl.Series) -> Column:
    """The reader's text rounds numbers to nine decimals, so those come from the stored values."""
    rounded = written.cast(pl.Float64, strict=False)
    # Text such as "1.200" or "007" was typed as text: a stored number is never written with spare zeros.
    # One of 16 digits or more is most likely an ID, and keeps them all.
    as_text = written.str.contains(r"\.\d*0$|^-?0\d|[eE+]|^\d{16,}$")
    is_number = (rounded.is_not_null() & stored.is_not_null() & ~as_text).fill_null(False)
    exact = stored.cast(pl.String).str.strip_suffix(".0")
    return Column.of_text(name, exact.zip_with(is_number, written), np.where(is_number, stored.to_numpy(), np.nan))


def _choose_sheet(book: Any, options: Options, notes: list[str]) -> str:
    names: list[str] = book.sheet_names
    if options.sheet is not None:
        wanted = folded(str(options.sheet))
        by_name = {str(at): name for at, name in enumerate(names, 1)} | {folded(name): name for name in names}
        if wanted not in by_name:
            raise refusal("There is no sheet {}. Give {sheet} one of {}.", quoted(str(options.sheet)), listed(names))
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
        choices = [Choice(f"Read the sheet {quoted(name)}", {"sheet": name}) for name in best or names]
        raise DataError(
            Problem("The workbook has several sheets: {}. Choose one with {sheet}.", listed(best or names)), choices
        )
    notes.append(
        Problem("Did not read the other sheets: {}. See {sheet}.", listed(name for name in names if name != best[0]))
    )
    return best[0]


def _unseen(sheet: Any, first_column: int) -> Appearance:
    """For .xlsb and irregular .xls. The reader gives errors as blanks, and can tell of them only through PyArrow."""
    can_tell = find_spec("pyarrow") is not None
    note = (
        f"In this file, {'' if can_tell else 'errors such as #DIV/0! and '}cells covered by a merge are read as "
        "blank, and a < kept in a number format is lost. If the sheet has any, save it as .xlsx."
    )
    errors = sheet.to_arrow_with_errors()[1] if can_tell else None
    places = [error.offset_position for error in (errors.errors if errors else ())]
    return Appearance(replaced={(row, first_column + index): "#ERROR" for row, index in places}, notes=[note])
