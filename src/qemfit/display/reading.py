"""How a file was understood, as text and as a dictionary for JSON."""

import math
import re
from typing import Any

from qemfit.data.intervals import Intervals
from qemfit.data.source import Source
from qemfit.display.recipe import recipe_lines
from qemfit.problem import Problem, joined

_KINDS = {"exact": "exact", "left": "left-censored", "right": "right-censored", "interval": "in an interval"}
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
# The same as `repr` writes them, where a message quotes a header or a cell.
_QUOTED_SPACES = re.compile(r"(?<=[^\\])\\(?:xa0|u200[0-9a]|u202f|u205f|u3000)")


def unit_record(source: Source | None) -> dict[str, str | None]:
    """Programs take `unit` to mean that ages were worked out in it, so a unit read from the file has its own key."""
    unit = source.unit if source else None
    return {"unit": None if source and source.is_unit_read else unit, "value_unit": unit}


def reading_record(data: Intervals, rows: int) -> dict[str, Any]:
    """The account of the reading, with the first `rows` rows. An open end is None."""
    source = data.source
    return {
        "format_version": 1,
        "file": source and source.name,
        "description": source and source.description,
        "notes": list(source.notes) if source else [],
        **unit_record(source),
        "quantity": source and source.quantity,
        "roles": dict(source.roles) if source else {},
        "unused": list(source.unused) if source else [],
        "recipe": source and source.recipe and source.recipe.to_dict(),
        "rows": len(data),
        "units": data.units,
        "kinds": data.kinds,
        "other_columns": list(data.columns),
        "first_rows": [_row(data, index) for index in range(min(rows, len(data)))],
    }


def reading_text(data: Intervals, rows: int) -> str:
    """The same for a terminal, without the notes."""
    record = reading_record(data, rows)
    kinds = ", ".join(f"{units:,.10g} {_KINDS[kind]}" for kind, units in data.kinds.items() if units)
    facts = {
        "File": record["file"],
        "Read as": record["description"],
        "Rows": f"{len(data):,}",
        "Units": f"{data.units:,.10g} ({kinds})",
        "Other columns": ", ".join(record["other_columns"]),
    }
    lines = [f"{name + ':':<15}{printable(fact)}" for name, fact in facts.items() if fact]
    if data.source and data.source.recipe:
        lines += [
            "",
            Problem("Recipe (see {save_recipe})"),
            *(f"  {printable(line)}" for line in recipe_lines(data.source.recipe)),
        ]
    if record["first_rows"]:
        lines += ["", *_table(record["first_rows"], data.truncated)]
        if len(data) > rows:
            lines.append(Problem("... and {:,} more. See {rows}.", len(data) - rows))
    return joined("\n", lines)


def printable(text: str) -> str:
    """Escape control characters, so that a file's text cannot drive the terminal. Any kind of space is a plain one."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in _SPACES.sub(" ", text))
    return _QUOTED_SPACES.sub(" ", text) if "\\" in text else str(text)


def _row(data: Intervals, index: int) -> dict[str, Any]:
    lines = data.source.lines if data.source else None
    row: dict[str, Any] = {"line": None if lines is None else int(lines[index])}
    ends = {"lower": data.lower, "upper": data.upper, "count": data.counts}
    limits = {"truncated_below": data.truncated_below, "truncated_above": data.truncated_above}
    for name, column in (ends | limits).items():
        row[name] = float(column[index]) if column is not None and math.isfinite(column[index]) else None
    return row


def _interval(lower: float | None, upper: float | None) -> str:
    if lower is None:
        return "any" if upper is None else f"<= {upper:.10g}"
    if upper is None:
        return f"> {lower:.10g}"
    return f"= {lower:.10g}" if lower == upper else f"({lower:.10g}, {upper:.10g}]"


def _table(rows: list[dict[str, Any]], truncated: bool) -> list[str]:
    columns = [
        ["Line", *(str(row["line"] or "") for row in rows)],
        ["Value", *(_interval(row["lower"], row["upper"]) for row in rows)],
        ["Count", *(f"{row['count']:.10g}" for row in rows)],
    ]
    if truncated:
        columns.append(["Seen only if", *(_interval(row["truncated_below"], row["truncated_above"]) for row in rows)])
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, cells, widths)) for cells in zip(*columns, strict=True)]
