"""Find the header among the first rows of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from qemfit.errors import DataError
from qemfit.reading import limits
from qemfit.reading.options import Options
from qemfit.reading.table import folded, quoted, skipped
from qemfit.reading.vocabulary import UNIT_WORDS, header_ranks, is_datum, is_one_of, is_word, words

Rows = Sequence[Sequence[str]]

HEAD_ROWS = 300
RULE = r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|```\w*"
_UNIT = rf"[(\[].*[)\]]|[-#%]*|\S+/\S+|°.|units?|pcs|n|no\.?|count|number|text|date|{UNIT_WORDS}"


@dataclass(frozen=True)
class Header:
    row: int | None
    """Its position among the rows, or None if the table has no header."""
    body: int
    """The position of the first row after it, its units and its underline."""
    known: int
    """How many of its names are usual ones, or were given by the user."""

    def notes(self, rows: Rows, lines: Sequence[int]) -> list[str]:
        top = self.body if self.row is None else self.row
        notes = []
        for span, where in ((range(top), "above the table"), (range(top + 1, self.body), "under the header")):
            if filled := [index for index in span if any(rows[index])]:
                first = quoted(" ".join(cell for cell in rows[filled[0]] if cell))
                notes.append(skipped([lines[index] for index in filled], f"text {where} ({first})"))
        return notes


def find_header(rows: Rows, lines: Sequence[int], options: Options) -> Header:
    """`rows` are the first rows' trimmed cells, and `lines` their line numbers."""
    if options.header == 0:
        return Header(None, 0, 0)
    if options.header is not None:
        if options.header not in lines or not any(rows[lines.index(options.header)]):
            raise DataError(f"--header {options.header} is not a line with column names. Count lines from 1.")
        given = lines.index(options.header)
        return Header(given, _body_start(rows, given), _known(rows[given], options))
    rows = [row[:200] for row in rows[:HEAD_ROWS]]
    data = [sum(map(is_datum, row)) for row in rows]
    single = max(map(len, rows), default=0) == 1
    best, best_key, first_data = None, None, None
    for index, row in enumerate(rows):
        filled = [cell for cell in row if cell]
        if not filled or is_one_of(RULE, " ".join(filled)[:200]):
            continue
        names = sum(map(is_word, filled))
        known = _known(row, options) if names > data[index] or data[index] == 1 == names else 0
        if known >= 2 or (names and not data[index]) or (known and names > max(data[index], 1) and first_data is None):
            after_data = first_data is not None or (index > 0 and data[index - 1] > 0 and not known)
            if after_data and (known < 2 or (best_key and best_key[0])):
                continue
            if best is not None and index < _body_start(rows, best) and known < 2:
                continue
            key = (known, len(filled))
            # A title comes before its header, but a word that follows a usual header is a bad cell.
            if best_key is None or key > best_key or (key == best_key and (not known or known >= 2)):
                best, best_key = index, key
        elif first_data is None and (data[index] >= 2 or (is_datum(filled[0]) and (single or len(filled) > 1))):
            first_data = index
    start = next((index for index, count in enumerate(data) if count), 0)
    if best is None or best_key is None:
        return Header(None, start, 0)
    body = _body_start(rows, best)
    below = next((index for index in range(body, len(rows)) if data[index]), None)
    if (
        below is not None
        and best_key[1] == 1
        and sum(map(bool, rows[below])) > 1 + (len(rows[best]) > 1 and best_key[0])
    ):
        # One cell over rows of several is a title, and the table has no header.
        return Header(None, below, 0)
    return Header(best, body, best_key[0])


def column_names(header: Sequence[str], width: int) -> list[str]:
    """A name for each column; one without is "column 3"."""
    limits.check_width(width)
    cells = [*header, *[""] * width][:width]
    return [" ".join(cell.split()) or f"column {index + 1}" for index, cell in enumerate(cells)]


def has_row_names(header: Sequence[str], body: Rows) -> bool:
    """Whether rows are numbered from 0 or 1 in a first column that the header omits, as R and pandas print them."""
    if len(body) < 2 or any(len(row) != len(header) + 1 for row in body) or not any(row[-1] for row in body):
        return False
    return any([row[0] for row in body] == [str(start + n) for n in range(len(body))] for start in (0, 1))


def _known(row: Sequence[str], options: Options) -> int:
    given = {folded(name) for name in options.names}
    cells = {cell for cell in row[:200] if cell}
    return sum(
        2 if folded(cell) in given and re.search(r"[^\W\d]", cell) else bool(header_ranks(cell)) for cell in cells
    )


def _body_start(rows: Rows, header: int) -> int:
    start = header + 1
    while start < len(rows):
        filled = [cell[:200] for cell in rows[start] if cell]
        units = any(map(is_word, filled)) and all(
            not is_datum(cell) and (is_one_of(_UNIT, cell) or is_one_of(UNIT_WORDS, words(cell))) for cell in filled
        )
        if not filled or not (is_one_of(RULE, " ".join(filled)[:200]) or (units and start == header + 1)):
            break
        start += 1
    return start
