"""Find the header among the first rows of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from qemfit.errors import refusal
from qemfit.reading.cells.values import as_value
from qemfit.reading.formats import limits
from qemfit.reading.options import Options
from qemfit.reading.table import folded, quoted, skipped
from qemfit.reading.vocabulary import UNIT_WORDS, header_ranks, is_datum, is_one_of, is_word, words

Rows = Sequence[Sequence[str]]

HEAD_ROWS = 300
ROWS_BELOW = 20
"""Enough to tell a column of numbers from one of words."""
RULE = r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|```\w*"
_UNIT = rf"[(\[].*[)\]]|[-#%]*|\S+/\S+|°.|units?|pcs|n|no\.?|count|number|text|date|{UNIT_WORDS}"
# These could be codes or labels, so they count only above numbers.
_MEASURES = (
    r"[kmgµμu]?(?:pa|v|a|w|n|nm|hz|m|g|l|j|ohms?)|[cfk]|deg(?:rees)? ?[cf]?|kelvin|celsius|fahrenheit|%.{0,6}"
    r"|[kp]si|m?bar|rpm|revs?|lbf?s?|in|inch(?:es)?|ft|ms|ntu|cfu|ppt|ea|each"
    r"|std\.?|stunden|tage|zyklen|stück|heures|jours|horas"
)


@dataclass(frozen=True)
class Header:
    row: int | None
    """Its position among the rows, or None if the table has no header."""
    body: int
    """The position of the first row after it, its units and its underline."""
    known: int
    """How many of its names are usual ones, or were given by the user."""

    @classmethod
    def at(cls, rows: Rows, row: int, known: int) -> "Header":
        return cls(row, _body_start(rows, row), known)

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
            raise refusal("{header} is not a line with column names. Count lines from 1.", header=options.header)
        given = lines.index(options.header)
        return Header.at(rows, given, _known(rows[given], options))
    rows = [row[:200] for row in rows[: _rows_to_search(rows, options)]]
    data = [
        0 if _all_names(row, options) else _observed(row, beside)
        for row, beside in zip(rows, [*rows[1:], *rows[-2:-1], ()], strict=False)
    ]
    for index in range(min(len(rows), ROWS_BELOW)):
        if data[index] and _names_a_flag(rows, index):
            data[index] = 0
    widths = [sum(map(bool, row)) for row in rows]
    # One name may be blank, as in the corner above the units' names.
    top = next((index for index, width in enumerate(widths) if width >= max(3, max(widths) - 1)), len(rows))
    if not any(data[top + 1 :]) and any(widths[top + 1 :]):
        # Nothing but words follow, as in a table of passes and fails.
        return Header.at(rows, top, _known(rows[top], options))
    best = _best_candidate(rows, data, options)
    if best is None:
        return Header(None, next((index for index, count in enumerate(data) if count), 0), 0)
    body = _body_start(rows, best.row)
    below = next((index for index in range(body, len(rows)) if data[index]), None)
    alone = sum(map(bool, rows[best.row])) == 1 and not (best.known and len(rows[best.row]) > 1)
    # Over just two columns, one name is as likely half a header.
    alone &= not (len(rows[best.row]) == 2 and below == best.row + 1 and len(rows[below]) == 2)
    if alone and below is not None and sum(map(bool, rows[below])) > 1:
        # One cell over rows of several is a title, and the table has no header.
        return Header(None, below, 0)
    return Header(best.row, body, best.known)


def _observed(row: Sequence[str], beside: Sequence[str]) -> int:
    """How many cells look like observations. "5 km" does if the row beside has such a cell too, and else is a name."""
    pairs = zip_longest(row, beside[: len(row)], fillvalue="")
    return sum(
        is_datum(cell) or (not is_datum(other) and bool(as_value(cell) and as_value(other))) for cell, other in pairs
    )


def _rows_to_search(rows: Rows, options: Options) -> int:
    """Few, if the file opens with a usual header and plain data."""
    usual = len(rows) > 10 and _known(rows[0], options) >= 2 and not any(map(is_datum, rows[0]))
    return 10 if usual and all(any(map(is_datum, row[:200])) for row in rows[1:10]) else HEAD_ROWS


class _Candidate(NamedTuple):
    row: int
    known: int
    names: int


def _best_candidate(rows: Rows, data: list[int], options: Options) -> _Candidate | None:
    """The row of the most usual names. `data` is the number of cells in each row that look like observations."""
    single = max(map(len, rows), default=0) == 1
    best, begun = None, False
    for index, row in enumerate(rows):
        filled = [cell for cell in row if cell]
        if not filled or is_one_of(RULE, " ".join(filled)[:200]):
            continue
        names = len(filled) if _all_names(row, options) else min(sum(map(is_word, filled)), len(filled) - data[index])
        # A name may be a number, such as a year, but then the rows below hold still more numbers.
        below = max(data[index + 1 : index + 4], default=0) if names > data[index] > 0 else 0
        if not names or (data[index] and below <= data[index]):
            begun |= data[index] >= 2 or (is_datum(filled[0]) and (single or len(filled) > 1))
            continue
        new = _Candidate(index, _known(row, options), names)
        if data[index] and new.known < 2:
            continue
        if best is None:
            if new.known >= 2 or not (begun or (index and data[index - 1] and not new.known)):
                best = new
        elif names + data[index] == len(filled) and _displaces(new, best, rows, data, begun):
            best = new
    return best


def _all_names(row: Sequence[str], options: Options) -> bool:
    """In "L, U" or "Result, ND", the word for a non-detect is a name."""
    if any(cell[:1].isdigit() and is_datum(cell) for cell in row):
        return False
    given = {folded(name) for name in options.names}
    named = [cell for cell in row if not re.search(r"\d", cell) and (header_ranks(cell) or folded(cell) in given)]
    return any(map(is_word, named)) and all(cell in named or is_word(cell) for cell in row if cell)


def _names_a_flag(rows: Rows, index: int) -> bool:
    """Whether words such as BLQ or "Below LOD" head columns of yes and no, rather than stand among values."""
    row, below = rows[index], rows[index + 1 : index + 1 + ROWS_BELOW]
    places = [place for place, cell in enumerate(row) if is_datum(cell)]
    if len(places) == len(row) or any(re.search(r"\d", row[place]) for place in places):
        return False
    cells = {each[place] for each in below for place in places if place < len(each)}
    return (
        any(cells)
        and all(cell in ("0", "1") or not is_datum(cell) for cell in cells)
        and not any(map(any, rows[:index]))
    )


def _displaces(new: _Candidate, old: _Candidate, rows: Rows, data: list[int], begun: bool) -> bool:
    """A later row is the header if the earlier was a title. In doubt it is not, so a bad cell is never skipped."""
    if begun:
        return new.known >= 2 and not old.known
    if new.known < 2 and new.row < _body_start(rows, old.row):
        return False
    if not any(data[new.row + 1 :]) and any(data[old.row + 1 : new.row]):
        return False
    if new.known > old.known:
        return True
    if any(data[old.row + 1 : new.row]):
        return new.known == old.known and new.names > old.names and (old.names == 1 or new.known > 0)
    apart = not all(map(any, rows[old.row + 1 : new.row]))
    return (apart and old.known < 2) or (new.known == old.known and new.names > old.names)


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
        is_rule = is_one_of(RULE, " ".join(filled)[:200])
        if not filled or not (is_rule or (start == header + 1 and _holds_units(rows, start))):
            break
        start += 1
    return start


def is_unit(cell: str) -> bool:
    return _is_plain_unit(cell) or is_one_of(_MEASURES, cell[:200])


def _is_plain_unit(cell: str) -> bool:
    return not is_datum(cell) and (is_one_of(_UNIT, cell[:200]) or is_one_of(UNIT_WORDS, words(cell)))


def _holds_units(rows: Rows, index: int) -> bool:
    """Whether it is all units. Those that could be something else must stand above numbers, and not recur."""
    filled = {place: cell for place, cell in enumerate(rows[index]) if cell}
    if all(map(_is_plain_unit, filled.values())):
        return True
    if any(map(is_datum, filled.values())):
        return False
    units, remarks = [], False
    for place, cell in filled.items():
        column = [row[place] for row in rows[index + 1 : index + 1 + ROWS_BELOW] if place < len(row) and row[place]]
        if holds_numbers(column):
            units.append(cell)
        elif cell in column:
            return False
        else:
            remarks |= not is_unit(cell)
    # Beside other words, "-" or "n/a" may be a missing value in a row of data.
    return bool(units) and all(is_one_of(UNIT_WORDS, words(unit)) if remarks else is_unit(unit) for unit in units)


def holds_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_datum, cells)) > len(cells)
