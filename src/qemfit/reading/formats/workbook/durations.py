"""Cells such as 30:15, which a sheet stores as days and shows as hours and minutes."""

import polars as pl

from qemfit.problem import Problem
from qemfit.reading.cells.dates import DAY, seconds_in, unit_name
from qemfit.reading.formats.workbook.grid import Grid
from qemfit.reading.formats.workbook.sheet import DURATION
from qemfit.reading.options import Options
from qemfit.reading.table import PADDING, listed, quoted
from qemfit.reading.vocabulary import is_datum, words

_DECIMALS = 6
"""Of a second. Beyond them lies only the rounding of a fraction of a day."""
_SPELLINGS = {"seconds": "s sec secs second", "minutes": "min mins minute", "hours": "h hr hrs hour", "days": "d day"}


def unmark_durations(grid: Grid) -> dict[int, pl.Series]:
    """Leave each as a number of days, and give which cells they are, by column."""
    found = {}
    for index, text in enumerate(grid.text):
        if (is_duration := text.str.starts_with(DURATION).fill_null(False)).any():
            found[index], grid.text[index] = is_duration, text.str.strip_prefix(DURATION)
            days = grid.text[index].cast(pl.Float64, strict=False)
            grid.numbers[index] = days.zip_with(is_duration, grid.numbers[index])
    return found


def scale_durations(
    grid: Grid, found: dict[int, pl.Series], names: list[str], body: int, options: Options
) -> list[str]:
    """Put them in one unit, and give notes. Beside other numbers, whose unit is unknown, they become unusable text."""
    found = {index: is_duration for index, is_duration in found.items() if is_duration[body:].any()}
    if not found:
        return []
    unit, notes, scaled = _unit([names[index] for index in found], options), [], []
    for index, is_duration in found.items():
        seconds = (grid.numbers[index] * DAY).round(_DECIMALS)
        others = grid.text[index][body:].filter(~is_duration[body:]).drop_nulls().str.strip_chars(PADDING)
        if any(is_datum(cell) and cell != "0" and cell[0] != "#" for cell in others.unique()):
            shown = pl.Series([_clock(each) if flag else None for each, flag in zip(seconds, is_duration, strict=True)])
            grid.text[index] = shown.zip_with(is_duration, grid.text[index])
            notes.append(f"{quoted(names[index])} mixes durations such as 30:15 with other values. Use one kind.")
        else:
            grid.numbers[index] = (seconds / seconds_in(unit)).zip_with(is_duration, grid.numbers[index])
            written = grid.numbers[index].cast(pl.String).str.strip_suffix(".0")
            grid.text[index] = written.zip_with(is_duration, grid.text[index])
            scaled.append(names[index])
    return notes + [Problem("The durations in {} are in {}. See {unit}.", listed(scaled), unit)] * bool(scaled)


def _unit(names: list[str], options: Options) -> str:
    """That of `unit` or of the headers, or else the hours that the sheet shows. Ages from an origin are in days."""
    if options.unit is not None or options.origin is not None:
        return unit_name(options.unit)
    used = {word for name in names for word in words(name).split()}
    named = [unit for unit, spellings in _SPELLINGS.items() if used & {unit, *spellings.split()}]
    return named[0] if len(named) == 1 else "hours"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}:{rest:02}"
