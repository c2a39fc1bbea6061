"""What a column's first cells look like. These guide guesses; the parsers then check every cell."""

import re

import numpy as np

from qemfit.reading import vocabulary as known
from qemfit.reading.dates import holds_dates
from qemfit.reading.numbers import constant
from qemfit.reading.states import State, is_yes_or_no, status_word
from qemfit.reading.table import Column
from qemfit.reading.vocabulary import is_one_of, is_word, words


def filled_cells(column: Column) -> list[str]:
    return [
        cell for cell in column.sample if not is_one_of(f"{known.MISSING}|{known.TOTAL}", cell) and cell != column.name
    ]


def holds_data(column: Column) -> bool:
    cells = filled_cells(column)[:40]
    data = [cell for cell in cells if not is_word(cell)]
    return 2 * len(data) >= len(cells) and (
        not cells or any(re.search(r"\d|inf|∞", cell, re.IGNORECASE) for cell in data) or len(cells[0]) > 1
    )


def holds_numbers(column: Column) -> bool:
    return bool(filled_cells(column)) and holds_data(column) and not holds_dates([column])


def holds_codes(column: Column) -> bool:
    cells = set(filled_cells(column))
    return not holds_data(column) or (bool(cells) and all(constant(cell) in (-1, 0, 1, 2, 3) for cell in cells))


def holds_status_words(column: Column) -> bool:
    cells = set(filled_cells(column))
    states = {status_word(cell) for cell in cells} if len(cells) < 20 else {None}
    return None not in states and State.ABOVE in states and (State.AT in states or min(map(len, cells)) > 1)


def holds_qualifiers(column: Column) -> bool:
    cells = set(filled_cells(column))
    flagged = is_one_of(r"flags?|q|remarks?|.* flag|code", words(column.name))
    signs = r"[<>]=?|[≤≥]|nd|bdl|non-?detect|not detected" + ("|uj?" if flagged else "")
    return any(is_one_of(signs, cell) for cell in cells) and not any(re.search(r"\d", cell) for cell in cells)


def is_binary(column: Column) -> bool:
    cells = set(filled_cells(column))
    return len(cells) > 1 and (all(constant(cell) in (0, 1) for cell in cells) or all(map(is_yes_or_no, cells)))


def counts_rows(column: Column) -> bool:
    cells = filled_cells(column)
    return len(cells) > 3 and cells == [str(number + 1) for number in range(len(cells))]


def look_like_bounds(data: list[Column]) -> bool:
    """Not if they would do as well for time and status, or for a readout table."""
    cells = np.array([[np.nan if (n := constant(cell)) is None else n for cell in column.sample] for column in data])
    if np.isin(cells[1], (0, 1)).all() or 2 * (cells[0] > cells[1]).sum() > len(cells[0]):
        return False
    if len(data) == 3 and cells.shape[1] > 1 and np.isfinite(cells).all():
        times, units, _ = cells
        return not ((times[1:] > times[:-1]).all() and (units[1:] <= units[:-1]).all())
    return True
