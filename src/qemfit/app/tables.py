"""A summary's tables as a workbook, in which numbers keep all their digits and all else stays text."""

import io
import math
from numbers import Real
from typing import Any

from qemfit.display.blocks import Summary, Table

_NARROWEST, _WIDEST = 12, 45


def workbook_of(summary: Summary) -> bytes:
    """One sheet, with the tables one below another and shown as in the report."""
    import xlsxwriter

    content, row, widths = io.BytesIO(), 0, dict[int, int]()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Results")
        for table in (each for each in (*summary.blocks, *summary.ranking) if isinstance(each, Table)):
            headings = [*[[table.title]] * bool(table.title), table.header]
            for place, cells in enumerate([*headings, *table.rows, []]):
                for column, text in enumerate(cells):
                    value, is_heading = getattr(text, "value", None), place < len(headings)
                    if column not in table.worded and isinstance(value, Real) and math.isfinite(value):
                        sheet.write_number(row, column, value, book.add_format(_shown_as(text)))
                    else:
                        sheet.write_string(
                            row, column, str(text), book.add_format({"bold": is_heading, "num_format": "@"})
                        )
                    widths[column] = max(widths.get(column, _NARROWEST), min(len(text) + 2, _WIDEST))
                row += 1
        for column, width in widths.items():
            sheet.set_column(column, column, width)
    return content.getvalue()


def _shown_as(text: str) -> dict[str, Any]:
    """The number format that shows as many decimals as the text does."""
    decimals = sum(map(str.isdigit, text.partition(".")[2]))
    plain = f"{'#,##' * (',' in text)}0{'.' * bool(decimals)}{'0' * decimals}{'%' * text.endswith('%')}"
    return {"num_format": "0.00E+00" if "e" in text or "<" in text else plain}
