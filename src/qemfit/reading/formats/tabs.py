"""Tabs that were doubled to line columns up on the screen, and so stand for no empty cell."""

from collections.abc import Iterable, Iterator, Sequence

from qemfit.data.source import placed
from qemfit.errors import DataError, refusal
from qemfit.reading.formats.header import Rows
from qemfit.reading.vocabulary import TOTAL, is_datum, is_one_of

NOTE = "Tabs that follow one another were read as one, since only then do the rows line up with the columns."


def squeezed(row: Iterable[str]) -> list[str]:
    """A blank first cell stays: it is an open end, or the corner above the rows' names."""
    return [cell for place, cell in enumerate(row) if cell or not place]


def are_doubled(titles: list[str], body: Rows) -> bool:
    """Whether the lines differ in their tabs, but not in their cells. A program that writes blanks writes every tab."""
    records = [row for row in body if _is_record(row)]
    rows = [titles, *records] if titles else records
    gaps = {tuple(map(bool, _trimmed(row))) for row in rows}
    if not records or len(gaps) == 1 or len(set(map(len, rows))) == 1 or all(all(gap[1:]) for gap in gaps):
        return False
    width = len(squeezed(rows[0]))
    if all(len(squeezed(row)) == width for row in rows):
        return True
    # Where only the header has them, rows may end early. Its last name then stands over nothing.
    return width < len(_trimmed(titles)) and all(len(row) <= width for row in records) and _fills_a_gap(titles, records)


def refuse_uneven(titles: list[str], records: Iterable[tuple[int, list[str]]]) -> None:
    """For tabs that are not all doubled alike: a short row's last cell may belong to a later name."""
    for line, row in records:
        if _is_record(row) and len(row) < len(_trimmed(titles)) and _fills_a_gap(titles, [row]):
            raise _unclear(line)


def single_tabs(records: Iterable[tuple[int, list[str]]], width: int) -> Iterator[tuple[int, list[str]]]:
    for line, row in records:
        cells = squeezed(row)
        if len(cells) >= width or cells == _trimmed(row) or not any(row):
            yield line, cells
        elif not _is_record(row):
            yield line, [cells[0], *[""] * (width - len(cells)), *cells[1:]]
        elif len(row) == width:
            yield line, row
        else:
            raise _unclear(line)


def _unclear(line: int) -> DataError:
    return refusal(
        "{}: the file doubles some tabs, so it is not clear which cell of this line is empty. Put one tab between "
        "cells, or write * in each empty one.",
        placed("Line", line),
    )


def _is_record(row: Sequence[str]) -> bool:
    return any(map(is_datum, row)) and not is_one_of(TOTAL, row[0])


def _trimmed(row: Iterable[str]) -> list[str]:
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fills_a_gap(titles: list[str], rows: Rows) -> bool:
    return any(cell and not title for row in rows for title, cell in zip(titles[1:], row[1:], strict=False))
