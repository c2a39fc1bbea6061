"""Split text into a table: CSV, TSV, their kin, and a single column."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from qemfit.data.source import placed
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Problem
from qemfit.reading.cells.values import as_value
from qemfit.reading.formats import limits, tabs
from qemfit.reading.formats.aligned import aligned_table, split_aligned
from qemfit.reading.formats.header import HEAD_ROWS, Header, Rows, column_names, find_header, has_row_names, is_unit
from qemfit.reading.formats.headings import give_units, read_headings
from qemfit.reading.formats.large_text import INTERVAL_END, OPENS_INTERVAL, SHORT_ROWS, fill_fast
from qemfit.reading.formats.quoting import refuse_swallowed_rows, with_doubled_quotes
from qemfit.reading.options import Options
from qemfit.reading.table import PADDING, Column, Table, quoted, skipped
from qemfit.reading.vocabulary import is_datum, is_word

SMALL_BYTES = 2**16
"""Up to here, splitting the text in Python takes less time than importing Polars."""
_ONE_COLUMN = "\x1f"
_FORMATS = {
    "\t": "tab-separated",
    ";": "semicolon-separated",
    "|": "bar-separated",
    ",": "CSV",
    " ": "space-aligned",
    _ONE_COLUMN: "one column",
}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": _ONE_COLUMN}
_ONE_OR_TWO = (
    Choice("There are two columns", {"separator": ","}),
    Choice("The comma is inside one number", {"separator": "none"}),
)


def text_table(name: str, data: bytes, options: Options, notes: list[str]) -> Table:
    """`data` is UTF-8 with LF or CRLF line ends."""
    head = [line.decode() for line in islice(io.BytesIO(data), HEAD_ROWS + (options.header or 0))]
    separator = options.separator and _SPELLED.get(options.separator.lower(), options.separator)
    if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\r\n'):
        raise refusal("{separator} must be one character, tab, space or none, not {!r}.", options.separator)
    for number, line in enumerate(head, 1):
        if len(line) > limits.CELL_CHARACTERS:
            limits.check_width(max(map(line.count, ",;\t|")) + 1)
            if max(map(len, re.split("[,;\t|]", line))) > limits.CELL_CHARACTERS:
                raise limits.cell_too_long(number)
    if head and (declared := re.fullmatch(r'"?sep=([\t -~])"?[,;\t]*\s*', head[0], re.IGNORECASE)):
        separator = separator or declared[1].strip('"')
        data, head[0] = data[len(head[0].encode().rstrip(b"\n")) :], "\n"
    separator = separator or _sniff(head, options)
    table = Table(name, _FORMATS.get(separator, f"separated by {separator!r}"), [], np.empty(0, np.intp), notes)
    table.separator = separator
    table.settled["separator"] = next((w for w, s in _SPELLED.items() if s == separator), separator)
    if separator == " ":
        return aligned_table(table, data.decode(), options)

    data = with_doubled_quotes(data, separator)
    records = _records((line.decode() for line in io.BytesIO(data)), separator)
    first = list(islice(records, len(head)))
    lines, rows = [line for line, _ in first], [row for _, row in first]
    header = find_header(rows, lines, options)
    headings = read_headings(rows, lines, header, options.header is not None)
    notes.extend(headings.notes)
    titles, units, start = headings.titles, headings.units, headings.header.body
    body, rest = [row for row in rows[start:] if any(row)], chain(first[start:], records)
    table.headed = header.row is not None
    if titles and has_row_names(titles, body):
        titles, units = ["", *titles], ["", *units]
    if separator == "\t" and tabs.are_doubled(titles, body):
        notes.append(tabs.NOTE)
        names = column_names(tabs.squeezed(titles), len(tabs.squeezed(titles or body[0])))
        _fill(table, names, tabs.single_tabs(rest, len(names)))
        units = tabs.squeezed(units) if len(tabs.squeezed(units)) == len(names) else []
    else:
        if separator == "\t" and not all(titles[1:]):
            tabs.refuse_uneven(titles, first[start:])
        names = column_names(titles, len(titles) or _usual_width(body))
        if not (len(data) > SMALL_BYTES and body and fill_fast(table, data, names, lines[start], rows[start:])):
            _fill(table, names, rest)
    give_units(table.columns, units)
    return table


def _records(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line number and trimmed cells."""
    ended = False

    def then_end() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader, line = csv.reader(then_end(), delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            if strict and ended:
                raise refusal(
                    "{}: a quotation mark opens and is never closed. Close it or remove it.", placed("Line", line)
                )
            if strict and row and max(map(len, row)) > limits.CELL_CHARACTERS:
                raise limits.cell_too_long(line)
            if strict and reader.line_num > line:
                refuse_swallowed_rows(line, row, separator)
            cells = [cell.strip(PADDING) for cell in row]
            yield (
                line,
                _with_brackets_joined(cells) if separator == "," and OPENS_INTERVAL.search(",".join(row)) else cells,
            )
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise limits.cell_too_long(line) from None


def _with_brackets_joined(cells: list[str]) -> list[str]:
    """Put together an interval such as (5, 10] that was typed without quotation marks."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.fullmatch(rf"[(\[]{INTERVAL_END}", joined[-1]) and re.fullmatch(rf"{INTERVAL_END}[)\]]", cell):
            joined[-1] += f", {cell}"
        else:
            joined.append(cell)
    return joined


def _usual_width(rows: Rows) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _sniff(head: list[str], options: Options) -> str:
    """The separator that gives the most even rows of the most readable cells."""
    lines, guessing = range(1, len(head) + 1), Options(keep=options.names)
    best, best_score, best_header = _ONE_COLUMN, (0, 0.0), Header(None, 0, 0)
    best_rows: Rows = []
    for separator in "\t;|, ":
        if not any(separator in line or (separator == " " and "\xa0" in line) for line in head):
            continue
        if separator == " ":
            if best_header.row is not None and len({len(row) for row in best_rows[best_header.row :] if any(row)}) == 1:
                # Every row is as wide as the header already, so the spaces lie inside cells.
                continue
            rows = [split_aligned(line) for line in head]
        else:
            rows = [row for _, row in _records(head, separator, strict=False)]
        header = find_header(rows, lines, guessing)
        titles = [] if header.row is None else rows[header.row]
        body = [row for row in rows[header.body :] if any(row)][:40]
        split = [row for row in body if len(row) > 1]
        if 2 * len(split) < len(body) and (len(titles) < 2 or header.known < 2 or (separator == " " and not split)):
            continue
        width = _usual_width(split)
        even = sum(len(row) == width for row in split) + (len(titles) == width)
        readable = sum(1 - sum(map(is_word, row[:50])) / len(row[:50]) for row in split if any(map(is_datum, row[:50])))
        named = len(titles) > 1 and header.known > 0 and separator != " "
        if (score := (int(named), even + 2 * readable)) > best_score:
            best, best_score, best_rows, best_header = separator, score, rows, header
    if best in ", " and _is_one_column(head, best_rows, best_header, guessing):
        return _ONE_COLUMN
    typed = [",".join(row) for row in best_rows[best_header.body :] if any(row)]
    if best == "," and best_header.row is None and all(re.fullmatch(r"-?\d+,\d+", line) for line in typed):
        if options.decimal == ",":
            return _ONE_COLUMN
        if typed and options.decimal is None and not options.names and options.failed is None:
            raise DataError(
                Problem(
                    "There is no header, and {} may be two columns or one number with a comma in it. Give "
                    "{separator:,} for two columns, or {separator:none} for one.",
                    quoted(typed[0]),
                ),
                _ONE_OR_TWO,
            )
    return best


def _is_one_column(head: list[str], rows: Rows, header: Header, options: Options) -> bool:
    """Whether the commas or spaces lie inside the cells, as in 1,5 or (5, 10] or 10 +."""
    if header.row is not None and header.known >= 2 and len(rows[header.row]) == _usual_width(rows[header.body :]) > 1:
        return False
    whole = [[line.strip(PADDING + '"')] for line in head]
    alone = find_header(whole, range(1, len(head) + 1), options)
    cells = [row[0] for row in whole[alone.body :] if row[0]]
    body = [row for row in rows[header.body :] if any(row)]
    is_even = len({len(row) for row in body}) == 1 and len(body[0]) > 3
    if header.row is None and header.body == alone.row and is_even:
        # A header of dates or numbers passes for data, and is as wide as the rows below it.
        return False
    named_once = alone.row is not None and (len(rows[alone.row]) == 1 or header.row is None)
    if named_once and all(map(as_value, cells[:40])) and any(re.search(r"\d[^,]* \(?[^\W\d]", cell) for cell in cells):
        # Under one name, "551 km" and "292 (suspended)" are whole cells.
        return True
    if not cells or sum(map(is_datum, cells)) < 0.8 * len(cells):
        return False
    if any(cell[0] in "([" for cell in cells) and (header.row is None or header.known < 2):
        return header.row is None or len(rows[header.row]) != _usual_width(body) or bool(alone.known)
    if header.row is not None:
        first, *rest = rows[header.row]
        # In "Time (h),Pumps" the name is over where its bracket closes; in "Result (dry, mg/kg)" it goes on.
        is_closed = first.endswith((")", "]"))
        goes_on = bool(re.search(r"[(\[]", first)) or all(
            cell and is_unit(cell) and not cell.istitle() for cell in rest
        )
        is_whole = not rest or (bool(alone.known) and header.known < 2 and not is_closed and goes_on)
        if is_whole and re.fullmatch(r"[^(\[]*,\w\w?", whole[header.row][0]) and all(len(row) == 2 for row in body):
            # In "time,d" the letter is a status as often as a unit. Decimals would not stop at 2.
            if {row[1] for row in body} <= {"0", "1", "2"}:
                return False
            raise DataError(
                Problem(
                    "{} may head two columns, or one with its unit. See {separator}.", quoted(whole[header.row][0])
                ),
                _ONE_OR_TWO,
            )
        return is_whole
    if alone.row is not None and alone.known:
        return True
    return len({len(row) for row in body}) > 1 or any(is_word(cell) or cell == "-" for row in body for cell in row)


def _fill(table: Table, names: list[str], records: Iterable[tuple[int, list[str]]]) -> None:
    """Split in Python, which copes with any row and can say what is wrong with it."""
    width, cells, lines, blank, comments, short = len(names), [], [], [], [], False
    for line, row in records:
        if not any(row):
            blank.append(line)
        elif row[0].startswith("#") and not any(map(is_datum, row[1:])) and re.match(r"#+(\s|$)", row[0]):
            comments.append(line)
        elif any(row[width:]):
            raise refusal(
                "{} has {} cells where the table has {} columns: {}. Put quotation marks round a cell that holds the "
                "separator, or give the right {separator} or {header}.",
                placed("Line", line),
                len(row),
                width,
                quoted((table.separator or "").join(row)),
            )
        else:
            short |= len(row) < width and any(map(is_datum, row)) and not is_word(row[0])
            cells.extend(row[:width] + [""] * (width - len(row)))
            lines.append(line)
    if blank := [line for line in blank if lines and lines[0] < line < lines[-1]]:
        table.notes.append(skipped(blank, "empty"))
        table.had_empty_rows = True
    if comments:
        table.notes.append(skipped(comments, "a comment"))
    if short:
        table.notes.append(SHORT_ROWS)
    table.lines = np.array(lines, dtype=np.intp)
    table.columns = [Column.of_cells(name, cells[index::width]) for index, name in enumerate(names)]
