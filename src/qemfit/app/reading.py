"""A file as it was understood: its first rows, each column's role and each row's interval."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from types import SimpleNamespace
from typing import Any

import numpy as np

from qemfit.analysis.rows import read_keywords, read_rows
from qemfit.app.form import Form, Texts
from qemfit.app.problems import Fault, fault_of, spelled
from qemfit.app.roles import as_texts, named_role
from qemfit.app.store import Upload
from qemfit.data.delays import Delays
from qemfit.errors import DataError
from qemfit.problem import worded
from qemfit.reading import read as read_intervals
from qemfit.reading.delays import read_delays
from qemfit.reading.preview import Preview, preview
from qemfit.reading.table import quoted

ROWS_SHOWN, COLUMNS_SHOWN = 100, 60
_ROWS_SEARCHED = 5000
"""For the labels that rows may be chosen by, and for a row that an error names."""
_MOST_LEVELS, _MOST_INTERVALS, _CELL_LETTERS = 50, 4, 80
_KINDS = {
    "exact": "exact",
    "left": "below a limit",
    "right": "above a value or still running",
    "interval": "in a range",
}
_PICTURE_SIZE = (4.4, 3.4)


@dataclass
class Column:
    header: str
    name: str
    """What an option must call it: its header or, if that would not do, its position."""
    named: str
    """The role that the options give it, or ""."""
    levels: list[str]
    """Its labels, if they are few."""
    found: str = ""
    """The role that it played, or "" if the file could not be read."""


@dataclass
class Row:
    line: int
    cells: list[str]
    intervals: list[str] = field(default_factory=list)
    is_at_fault: bool = False


@dataclass
class Reading:
    """Every string may hold the user's own text."""

    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    total_rows: int = 0
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    labels: list[str] = field(default_factory=list)
    """The columns that could be groups, covariates or modes."""
    problem: Fault | None = None
    choices: list[tuple[str, Texts]] = field(default_factory=list)
    description: str = ""
    units: str = ""
    notes: Sequence[str] = ()
    picture: str = ""
    """As a data URI."""


def suited_job(upload: Upload) -> str:
    """The job to begin with: a file of windows has only one, and a Nevada chart is kept for its forecast."""
    try:
        read_delays(upload.opened())
    except DataError:
        try:
            layout = getattr(read_intervals(upload.opened()).source, "layout", None)
        except DataError:
            return "fit"
        return "forecast" if layout == "warranty" else "fit"
    return "delays"


def read(upload: Upload, form: Form) -> Reading:
    """With the very arguments that the job will use. The table is shown even if reading ends in an error."""
    reading, data = Reading(), None
    arguments: dict[str, Any] = {name: texts[0] for name, texts in form.reading.items() if name == "sheet" and texts}
    try:
        arguments = read_keywords(analysis := form.analysis(for_reading=True))
        data = read_rows(analysis, upload.opened())
    except DataError as error:
        reading.problem = fault_of(error, form)
        reading.choices = [
            (worded(choice.meaning, partial(spelled, form)), as_texts(choice.options)) for choice in error.choices
        ]
    try:
        table = preview(upload.opened(), _ROWS_SEARCHED, **arguments)
    except DataError:
        return reading
    if data is not None:
        table = _under_its_headers(table, data.source.roles)
    _add_table(reading, table, form)
    if data is not None:
        _add_data(reading, table, data)
    return reading


def _under_its_headers(table: Preview, roles: Mapping[str, str]) -> Preview:
    """Headers that are dates or numbers, as in a Nevada chart, pass for a row until the layout is known."""
    headers = [cell or header for cell, header in zip(table.rows[0], table.headers, strict=True)]
    if set(roles) <= set(table.headers) or not set(roles) <= set(headers):
        return table
    return replace(table, headers=headers, rows=table.rows[1:], lines=table.lines[1:], total_rows=table.total_rows - 1)


def _add_table(reading: Reading, table: Preview, form: Form) -> None:
    reading.total_rows, reading.sheets, reading.labels = table.total_rows, table.sheets, table.headers[:COLUMNS_SHOWN]
    reading.sheet = next((sheet for sheet in table.sheets if table.format.endswith(quoted(sheet))), "")
    copies = Counter(table.headers)
    for place, header in enumerate(table.headers):
        is_plain = copies[header] == 1 and header.isprintable() and header.strip().lower() != "none"
        name = header if is_plain and "," not in header else str(place + 1)
        levels = list(dict.fromkeys(row[place] for row in table.rows)) if place < COLUMNS_SHOWN else []
        is_label = 1 < len(levels) <= _MOST_LEVELS and header.isprintable()
        named = named_role(form.reading, header) or named_role(form.reading, name)
        reading.columns.append(Column(header, name, named, levels if is_label else []))
    blamed = getattr(reading.problem and reading.problem.message, "row", None)
    for place, (line, cells) in enumerate(zip(table.lines, table.rows, strict=True)):
        is_at_fault = line == blamed
        if place < ROWS_SHOWN or is_at_fault:
            shown = [cell[:_CELL_LETTERS] + "…" * (len(cell) > _CELL_LETTERS) for cell in cells[:COLUMNS_SHOWN]]
            reading.rows.append(Row(line, shown, is_at_fault=is_at_fault))


def _add_data(reading: Reading, table: Preview, data: Any) -> None:
    source = data.source
    reading.description, reading.notes = source.description, source.notes
    # A header that repeats has another name in `roles`.
    names = list(source.roles) if len(source.roles) == len(table.headers) else table.headers
    for column, name in zip(reading.columns, names, strict=True):
        column.found = source.roles.get(name, "unused")
    spare = [column.header for column in reading.columns if column.found in ("unused", "kept", "filter", "status")]
    reading.labels = list(dict.fromkeys([*spare, *data.columns]))[:COLUMNS_SHOWN]
    kinds = {} if isinstance(data, Delays) else data.kinds
    parts = ", ".join(f"{units:,.10g} {_KINDS[kind]}" for kind, units in kinds.items() if units)
    reading.units = f"{data.units:,.10g} in all" + f": {parts}" * bool(parts)
    lines = np.arange(1, len(data) + 1) if source.lines is None else source.lines
    unit = next((at for at, column in enumerate(reading.columns[:COLUMNS_SHOWN]) if column.found == "id"), None)
    is_read = np.isin(table.lines, lines)
    units = {cells[unit] for cells in compress(table.rows, is_read)} if unit is not None else set()
    for row in reading.rows:
        own = np.flatnonzero(lines == row.line).tolist()
        if not own and unit is not None and row.cells[unit] in units and source.layout in ("visits", "readings"):
            row.intervals = ["with its unit"]
        elif len(own) > _MOST_INTERVALS:
            # The last is kept, since it holds the survivors of a shipment or a readout.
            earliest = [_interval(data, at) for at in own[: _MOST_INTERVALS - 2]]
            row.intervals = [*earliest, f"… {len(own) - len(earliest) - 1:,} more", _interval(data, own[-1])]
        else:
            row.intervals = [_interval(data, at) for at in own]
    try:
        reading.picture = _picture(data)
    except Exception as error:  # the table matters more than its picture, whatever went wrong with that
        reading.notes = [*reading.notes, f"The data could not be drawn. {error}"]


def _interval(data: Any, row: int) -> str:
    lower, upper, count = (float(column[row]) for column in (data.lower, data.upper, data.counts))
    if lower == upper:
        text = f"= {lower:.10g}"
    elif upper == np.inf:
        text = "any value" if lower == -np.inf else f"> {lower:.10g}"
    else:
        text = f"≤ {upper:.10g}" if lower == -np.inf else f"{lower:.10g} to {upper:.10g}"
    return text if count == 1 else f"{text}  (×{count:,.10g})"


def _picture(data: Any) -> str:
    from qemfit.display.blocks import Picture
    from qemfit.display.plots.delays import plot_windows
    from qemfit.display.plots.files import picture_bytes
    from qemfit.display.plots.intervals import plot_intervals

    ends = np.concatenate([data.lower[np.isfinite(data.lower)], data.upper])
    # Nothing has been fitted yet, and this is all that these plots ask of a fit.
    unfitted: Any = SimpleNamespace(
        data=data,
        family=SimpleNamespace(positive=bool((ends >= 0).all() and (data.upper > 0).all())),
        joint=SimpleNamespace(family=SimpleNamespace(causes=())),
    )
    plot = plot_windows if isinstance(data, Delays) else plot_intervals
    svg = picture_bytes(Picture("The data", "", lambda ax: plot(unfitted, ax)), "svg", _PICTURE_SIZE)
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
