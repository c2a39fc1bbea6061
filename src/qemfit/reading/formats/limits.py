"""How much qemfit will read. Each limit is far above real use, and is checked before the work that it guards."""

from qemfit.data.source import placed
from qemfit.errors import DataError

FILE_BYTES = 4 * 2**30
WORKBOOK_BYTES = 2**30
"""Unpacked."""
SHEET_CELLS = 100_000_000
"""In the rectangle from A1 to the last cell used, which is what a sheet takes in memory."""
CELL_CHARACTERS = 100_000
COLUMNS = 20_000


def check_file_size(size: int) -> None:
    if size > FILE_BYTES:
        raise DataError(
            f"The data are larger than the limit of {FILE_BYTES / 2**30:g} GiB. "
            "Merge equal rows into counts, or drop unused columns."
        )


def check_width(columns: int) -> None:
    if columns > COLUMNS:
        raise DataError(f"The table has {columns:,} columns, over the limit of {COLUMNS:,}. Put one observation a row.")


def cell_too_long(line: int) -> DataError:
    return DataError(
        placed("Line", line) + f": a cell is longer than the limit of {CELL_CHARACTERS:,} characters. "
        "Shorten it, or look for a quotation mark that is never closed."
    )
