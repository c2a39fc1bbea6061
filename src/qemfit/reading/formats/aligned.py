"""Split text whose columns are set apart by spaces, as SAS, R and Minitab print them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from qemfit.errors import refusal
from qemfit.reading.formats import limits
from qemfit.reading.formats.header import HEAD_ROWS, RULE, Header, column_names, find_header, has_row_names
from qemfit.reading.formats.headings import give_units
from qemfit.reading.options import Options
from qemfit.reading.table import PADDING, Column, Table, quoted
from qemfit.reading.vocabulary import TOTAL

if TYPE_CHECKING:
    import polars as pl

_WIDE_GAPS = r"\S+(?: \S+)*"
_ANY_GAPS = r'"[^"]*"|(?:[<>≤≥]=? )?\S+'
_NOT_DATA = rf"(?i)^\s*(?:(?:{RULE})$|(?:{TOTAL})(?:\s|$)|# |notes?:|source:)"


def split_aligned(line: str) -> list[str]:
    """A first look at one line, to find the header."""
    line = line.replace("\xa0", " ").strip(PADDING)
    cells = re.findall(_WIDE_GAPS, line)
    if len(cells) < 2 or any(re.search(r"[\d.] [\d.]", cell) for cell in cells):
        cells = re.findall(_ANY_GAPS, line)
    return [cell.strip('"') for cell in cells]


def aligned_table(table: Table, text: str, options: Options) -> Table:
    """Fill the table. A blank cell is placed by its position under the header, never by counting."""
    import polars as pl

    lines = pl.Series([text.replace("\xa0", " ")]).str.split("\n")[0].str.strip_chars_end(PADDING)
    if (too_long := lines.str.len_chars() > limits.CELL_CHARACTERS).any():
        raise limits.cell_too_long(too_long.arg_true()[0] + 1)
    head = lines.head(HEAD_ROWS + (options.header or 0)).to_list()
    rows, numbers = [split_aligned(line) for line in head], range(1, len(head) + 1)
    header = find_header(rows, numbers, options)
    title, start = None if header.row is None else head[header.row], header.body
    if title is not None and options.header is None and not header.known and not _fits(title, head[start:]):
        title = None
        header = Header(None, start, 0)
    table.notes.extend(header.notes(rows, numbers))
    table.headed = title is not None
    body = lines[start:]
    table.lines = np.arange(start + 1, start + 1 + len(body), dtype=np.intp)
    aside = (body == "") | body.str.contains(_NOT_DATA)
    if aside.all():
        return table
    titles, cells = _by_count(title, body, aside) or _by_position(table, title, body, aside)
    names = column_names(titles, len(cells))
    # A Total or a note goes whole into the first column, where it is known later for what it is.
    label = body.str.strip_chars().str.replace(rf"(?i)^({TOTAL})\s.*", "$1")
    cells = [(label if index == 0 else body.str.head(0)).zip_with(aside, cell) for index, cell in enumerate(cells)]
    table.columns = [Column.of_text(name, cell) for name, cell in zip(names, cells, strict=True)]
    # Split by spaces, a row of units says which column each belongs to only if none is left out.
    if header.row is not None and header.body > header.row + 1 and len(rows[header.row + 1]) == len(names):
        give_units(table.columns, rows[header.row + 1])
    return table


def _fits(title: str, below: list[str]) -> bool:
    """Whether an unknown first line could name the columns, rather than be a title."""
    widths = {len(split_aligned(line)) for line in below}
    return any(len(re.findall(gaps, title)) + extra in widths for gaps in (_WIDE_GAPS, _ANY_GAPS) for extra in (0, 1))


def _by_count(title: str | None, body: pl.Series, aside: pl.Series) -> tuple[list[str], list[pl.Series]] | None:
    for gaps in (_WIDE_GAPS, _ANY_GAPS):
        cells = body.str.extract_all(gaps)
        filled = cells.filter(~aside)
        widths = filled.list.len().unique()
        if len(widths) != 1 or widths[0] == 1:
            continue
        for title_gaps in (_WIDE_GAPS, _ANY_GAPS):
            titles = [name.strip('"') for name in re.findall(title_gaps, title or "")]
            if titles and has_row_names(titles, [[cell.strip('"') for cell in row] for row in filled.head(50)]):
                titles = ["", *titles]
            if title is None or len(titles) == widths[0]:
                return titles, [cells.list.get(at, null_on_oob=True).str.strip_chars('"') for at in range(widths[0])]
    return None


def _by_position(
    table: Table, title: str | None, body: pl.Series, aside: pl.Series
) -> tuple[list[str], list[pl.Series]]:
    filled = body.filter(~aside)
    sample = [title or "", *filled.head(1000), *filled.tail(1000)]
    used = np.zeros(max(map(len, sample)), dtype=bool)
    for line in sample:
        used[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    starts = [int(at) for at in np.flatnonzero(used & ~np.r_[False, used[:-1]])]
    if title is not None:
        # The second word of a name, or of a cell, starts no column.
        ends = [*starts[1:], len(used)]
        starts = [
            start
            for start, end in zip(starts, ends, strict=True)
            if start == starts[0]
            or (
                title[start:end].strip()
                and (any(line[start:end].strip() for line in sample[1:]) or title[start - 2] == " ")
            )
        ]
    starts[0] = 0
    lengths: list[int | None] = [*np.diff(starts).tolist(), None]
    cells = [body.str.slice(start, length) for start, length in zip(starts, lengths, strict=True)]
    crooked = np.full(len(body), len(starts) < 2)
    for start, cell in zip(starts, cells, strict=True):
        crooked |= cell.str.contains(r"\t|\S\s\s+\S|^\s*[\d.,]+ [\d.,]+\s*$").to_numpy()
        if start:
            crooked |= body.str.slice(start - 1, 2).str.contains(r"\S\S").to_numpy()
    if (crooked := crooked & ~aside.to_numpy()).any():
        counts = body.str.count_matches(_ANY_GAPS).to_numpy()
        uneven = (counts != len(split_aligned(title or filled[0]))) & ~aside.to_numpy()
        row = int((uneven if uneven.any() else crooked).argmax())
        raise refusal(
            "{}: the cells of {} do not line up with the columns. Write * in each empty cell, or give the right "
            "{separator}.",
            table.place(row),
            quoted(body[row].strip()),
        )
    titles = [(title or "")[start:][:length].strip() for start, length in zip(starts, lengths, strict=True)]
    return titles, cells
