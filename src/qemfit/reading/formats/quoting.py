"""Quotation marks in delimited text. One that is out of place can swallow every row up to the next."""

import re
from collections.abc import Sequence

import numpy as np

from qemfit.data.source import placed
from qemfit.errors import DataError
from qemfit.reading.vocabulary import is_datum

_QUOTE = ord('"')
_BLOCK = 2**20


def is_well_quoted(data: bytes, separator: str, start: int = 0) -> bool:
    """Whether, as in RFC 4180, every mark from `start` on opens a cell, closes it, or is doubled inside it."""
    codes, may_adjoin = np.frombuffer(data, np.uint8)[start:], np.zeros(256, dtype=bool)
    may_adjoin[list(b'"\r\n' + separator.encode())] = True
    is_open = 0
    for first in range(0, len(codes), _BLOCK):
        marks = first + np.flatnonzero(codes[first : first + _BLOCK] == _QUOTE)
        # At either end of the text, clipping makes a mark its own neighbour, which passes.
        before, after = marks[is_open::2] - 1, marks[1 - is_open :: 2] + 1
        if not all(may_adjoin[codes.take(places, mode="clip")].all() for places in (before, after)):
            return False
        is_open = (is_open + len(marks)) % 2
    return not is_open


def with_doubled_quotes(data: bytes, separator: str) -> bytes:
    r"""With each \" as "", if the text makes sense only that way. R's write.table and MySQL escape quotes so."""
    if b"\\" not in data or b'\\"' not in data or is_well_quoted(data, separator):
        return data
    # MySQL also escapes the backslash itself, and R does not.
    both = re.sub(rb'\\([\\"])', lambda escape: b'""' if escape[1] == b'"' else b"\\", data)
    return next((text for text in (data.replace(b'\\"', b'""'), both) if is_well_quoted(text, separator)), data)


def refuse_swallowed_rows(line: int, row: Sequence[str], separator: str) -> None:
    """Ditto marks or inch marks on two lines quote all that is between them, which then has the shape of rows."""
    for place, cell in enumerate(row):
        if "\n" not in cell or len(row) < 2:
            continue
        first, *later = (piece.split(separator) for piece in cell.split("\n"))
        fits = len(first) == len(row) - place and len(later[-1]) == place + 1
        fits = fits and all(len(cells) == len(row) for cells in later[:-1] if "".join(cells).strip())
        if fits and any(is_datum(each.strip()) for cells in (first, *later) for each in cells):
            raise DataError(
                placed("Line", line)
                + f": a quotation mark opens here and closes on line {line + len(later)}, so the rows "
                "between would be read as one cell. Remove the marks, or write a ditto mark's value out."
            )
