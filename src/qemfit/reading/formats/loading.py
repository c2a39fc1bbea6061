"""Load any source as a table, and clear it of rows that are not observations."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qemfit._types import Flags
from qemfit.errors import DataError, refusal
from qemfit.reading.formats.decoding import as_utf8, fetch
from qemfit.reading.formats.delimited import SMALL_BYTES, text_table
from qemfit.reading.formats.header import RULE
from qemfit.reading.options import Options
from qemfit.reading.table import PLAIN_NUMBER, Column, Table, quoted
from qemfit.reading.vocabulary import TOTAL, is_datum, is_one_of, is_word

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATISTICAL = re.compile(rb"<stata_dta>|[h-s][\x01\x02]\x01\0|\$FL[23]|\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB")
_FOOTNOTE = (
    r"(?s)(?:notes?|source|key|legend|exported|generated|printed|end of)\b.*|[#*†]+ ?\w\w+ .*|# .*|\(\d+ rows?.*\)"
)


def loader(source: Any) -> Callable[[Options], Table]:
    """For a path, "-", an open file or a frame. A pipe can be read but once, so its bytes are kept."""
    is_file = isinstance(source, str | os.PathLike) or (hasattr(source, "read") and not hasattr(source, "columns"))
    return partial(_checked, partial(_file_table, *fetch(source)) if is_file else partial(_frame_table, source))


def load_table(source: Any, options: Options) -> Table:
    """Without its titles and empty rows. The content decides the format."""
    return loader(source)(options)


def _checked(load: Callable[[Options], Table], options: Options) -> Table:
    table = load(options)
    if options.sheet is not None and not table.format.startswith("Excel"):
        raise refusal("{sheet} applies only to a workbook, and this is not one. Leave it out.")
    _require_rows(table)
    if options.as_of is not None and len(table.columns) == 1 and table.had_empty_rows:
        raise DataError("An empty line may be a unit still running, or nothing. Write NA for each unit, or remove it.")
    return table


def _frame_table(source: Any, options: Options) -> Table:
    from qemfit.reading.formats.frames import frame_table

    table = frame_table(source, options)
    # With one column of dates, an empty row is a unit still running.
    return table if options.as_of is not None and len(table.columns) == 1 else _without_empty_rows(table)


def _file_table(name: str, data: bytes, was_text: bool, options: Options) -> Table:
    if _STATISTICAL.match(data):
        from qemfit.reading.formats.statistical import statistical_table

        return _without_empty_rows(statistical_table(name, data, options))
    if data.startswith(_WORKBOOK_MARKS):
        from qemfit.reading.formats.workbook import workbook_table

        return _without_empty_rows(workbook_table(name, data, options))
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        from qemfit.reading.formats.parquet import parquet_table

        return _without_empty_rows(parquet_table(name, data, options))
    notes: list[str] = []
    data, encoding = as_utf8(data, None if was_text else options.encoding, options.names, notes)
    table = text_table(name, data, options, notes)
    if encoding != "utf-8":
        table.format += f" in {encoding}"
        table.settled |= {"encoding": encoding} if not encoding.startswith("utf") else {}
    # Small delimited files lose their empty rows as they are split.
    return _without_empty_rows(table) if len(data) > SMALL_BYTES or table.separator == " " else table


def _require_rows(table: Table) -> None:
    if not len(table) or not table.columns:
        raise DataError("There are no rows of data. Check that the file was saved whole, with one observation a row.")


def _without_empty_rows(table: Table) -> Table:
    empty = np.ones(len(table), dtype=bool)
    for column in sorted(table.columns, key=lambda column: column.numbers is None):
        empty &= (column.text == "").to_numpy() if column.numbers is None else np.isnan(column.numbers)
        if not empty.any():
            return table
    filled = np.flatnonzero(~empty)
    if len(filled) and table.row_word == "Line" and empty[: filled[-1]].sum() == 0:
        return replace(table.without(empty, "empty"), notes=table.notes)
    return replace(table.without(empty, "empty"), had_empty_rows=bool(empty.any()))


def without_summaries(table: Table, used: Sequence[Column], count: Column | None = None) -> Table:
    """Skip totals, footnotes, rules and repeated headers. `used` must hold data; a total of `count` is checked."""
    places = [table.columns.index(column) for column in used]
    footer = _footer(table, used)
    if count is not None and footer.any():
        _check_total(table, count, int(footer.argmax()))
    table = table.without(footer, "a total or a note below the table")
    worded = [table.columns[place] for place in places if table.columns[place].numbers is None]
    if worded:
        # A header is repeated only if all of it is: "Failed" may be both a name and a status.
        odd = np.full(len(table), len(worded) == len(used))
        for column in worded:
            odd &= (column.text == column.name).to_numpy()
        table = table.without(odd | _inner_summaries(table, worded), "a total, a rule or a repeated header")
    _require_rows(table)
    return table


def _inner_summaries(table: Table, worded: Sequence[Column]) -> Flags:
    found = np.zeros(len(table), dtype=bool)
    for column in worded:
        for row in np.flatnonzero(column.matches(f"{TOTAL}|{RULE}"))[:10_000].tolist():
            if is_one_of(TOTAL, column.text[row]):
                # Among words, such as those of a status, it is one more word.
                found[row] |= any(map(is_datum, column.sample))
            else:
                found[row] |= not any(is_datum(other.text[row]) for other in table.columns)
    return found


def _check_total(table: Table, count: Column, row: int) -> None:
    if count.numbers is not None:
        total, above = count.numbers[row], np.nansum(count.numbers[:row])
        if np.isfinite(total) and not np.isclose(total, above):
            table.notes.append(
                table.place(row) + f" gives a total of {total:.10g}, but the counts above add up to {above:.10g}. "
                "If the rest had not failed, add a row for them."
            )


def _footer(table: Table, used: Sequence[Column]) -> Flags:
    footer = np.zeros(len(table), dtype=bool)
    worded = [column for column in table.columns if column.numbers is None]
    for row in range(len(table) - 1, max(len(table) - 30, 0), -1):
        filled = [column for column in worded if column.cell(row)]
        if not filled:
            break
        label = filled[0].cell(row)
        has_data = any(
            is_datum(column.cell(row)) if column.numbers is None else not np.isnan(column.numbers[row])
            for column in table.columns
        )
        if is_one_of(TOTAL, label):
            if has_data and filled[0] not in used and not _is_total(table, filled[0], row, used):
                break
            footer[row:] = True
        elif has_data or not (is_word(label) or is_one_of(RULE, label[:200])):
            break
        elif is_one_of(f"{_FOOTNOTE}|{RULE}", label[:200]):
            footer[row:] = True
        elif len(filled) == 1 < len(table.columns) and table.lines[row] > table.lines[row - 1] + 1:
            # Other lone text is a note only below an empty line.
            footer[row:] = True
    return footer


def _is_total(table: Table, labels: Column, row: int, used: Sequence[Column]) -> bool:
    """Whether a last row labelled Total sums up the table: the word also names groups, such as a metal's fraction."""
    if (labels.text[:row] == labels.text[row]).any():
        return False
    if any(not column.text[row] for column in table.columns if all(column.sample[:row])):
        return True
    if not re.search("(?i)mean|average|median", labels.text[row]):
        for column in table.columns:
            if PLAIN_NUMBER.fullmatch(cell := column.text[row]):
                above = column.text[:row].cast(float, strict=False).sum()
                if np.isclose(float(cell), float(above), rtol=1e-3):
                    return True
    elif labels is table.columns[0]:
        return True
    if labels is table.columns[0]:
        raise DataError(
            table.place(row) + f": {quoted(labels.text[row])} may be a total or an observation, as its numbers are not "
            "the sums of those above. Remove the row, or give it another label."
        )
    return not any(column.text[row] for column in used)
