"""Cells as dates, with the order of day and month that the whole file settles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention, Problem, concerning
from qemfit.reading.cells.numbers import constant, plain_signs
from qemfit.reading.table import Column, Table, quoted
from qemfit.reading.vocabulary import INFINITE, MISSING, MONTHS, is_date

if TYPE_CHECKING:
    import polars as pl

DAY = 86400.0
DAY_NUMBERS = (15_000, 80_000)
"""A spreadsheet's numbers for the days from 1941 to 2119."""
_SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": DAY, "weeks": 7 * DAY}
_SECONDS |= {"months": 365.25 * DAY / 12, "years": 365.25 * DAY}
_SHORT_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "hr": "hours", "d": "days", "y": "years", "yr": "years"}
_PARTS = (
    r"^(?P<a>[0-9]{1,4}|\p{L}{3,10})(?P<gap>[-/. ,]{1,2})(?P<b>[0-9]{1,2}|\p{L}{3,10})[-/. ,]{1,2}(?P<c>[0-9]{1,4})"
    r"(?:(?:t|,? +)(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:(?P<utc>z|utc|gmt)|(?P<sign>[-+])(?P<zone_hour>[0-9]{2}):?(?P<zone_minute>[0-9]{2})?)?)?$"
)
_DIGIT = re.compile(r"\d")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Dates:
    seconds: Floats
    """Since 1970, NaN where missing. Times that name a zone are put on the clock of the first of `offsets`."""
    timed: Flags
    """Whether the cell gave a time of day. A workbook or frame stores a bare date as midnight, so a column that has
    nothing but midnights has no times."""
    offsets: tuple[float, ...] = ()
    """The seconds ahead of UTC that the columns parsed together name, the commonest first."""


def unit_name(unit: str | None) -> str:
    key = str(unit or "days").strip().lower()
    for name in (key, key + "s", _SHORT_UNITS.get(key)):
        if name in _SECONDS:
            return name
    raise refusal("{unit} must be one of {}, not {!r}.", ", ".join(_SECONDS), unit)


def seconds_in(unit: str | None) -> float:
    return _SECONDS[unit_name(unit)]


def holds_dates(columns: Sequence[Column]) -> bool:
    """Whether these columns are dates rather than numbers. 20240131 is a date if all the cells are like it."""
    cells = [cell for column in columns for cell in column.sample if _DIGIT.search(cell)]
    return (any(column.numbers is None for column in columns) and any(map(is_date, cells))) or (
        bool(cells) and all(len(cell) == 8 and cell.isdigit() and cell[:2] in ("19", "20") for cell in cells)
    )


def are_day_numbers(columns: Sequence[Column]) -> bool:
    """Whether these could all be dates as a spreadsheet stores them."""
    numbers = [[n for cell in column.sample if (n := constant(cell)) is not None] for column in columns]
    return bool(numbers[0]) and all(DAY_NUMBERS[0] < n < DAY_NUMBERS[1] for column in numbers for n in column)


def sample_days(columns: Sequence[Column], order: str | None) -> list[Floats]:
    """The first cells as days, in whichever order of day and month reads the most. This is only for guessing."""
    fields = [_Fields(Column.of_cells("", column.sample)) for column in columns]
    readings = ([part.seconds(each)[part.rows] / DAY for part in fields] for each in ([order] if order else _ORDERS))
    return min(readings, key=lambda days: np.isnan(days).sum())


def parse_dates(table: Table, columns: Sequence[Column], order: str | None) -> list[Dates]:
    """Parse columns together, as one cell with a day above 12 settles the order for all."""
    fields = [_Fields(column) for column in columns]
    orders = [order] if order else ["dmy", "mdy", *(["ymd"] if any(part.may_lead_with_year for part in fields) else [])]
    for part in fields:
        hopeless = np.logical_and.reduce([part.invalid(each) for each in orders])
        hint = Problem(" with {date_order}", date_order=order) if order else ""
        table.refuse(hopeless[part.rows], part.column, "which is not a date" + hint + ". Write it like 2024-01-31.")
    if len({zoned for part in fields for zoned in part.zoned}) > 1:
        raise DataError("Some times name their time zone and others do not. Give it for all of them or for none.")
    possible = [each for each in orders if not any(part.invalid(each).any() for part in fields)]
    if not possible:
        first, second = (_example(table, fields, [part.invalid(each) for part in fields]) for each in ("mdy", "dmy"))
        raise refusal(
            "The dates mix two orders: the day is first in {}, and the month is first in {}. Write them all like "
            "2024-01-31.",
            first,
            second,
        )
    if len(possible) > 1 and any(differ.any() for differ in _differences(fields, possible)):
        others = [_Fields(c) for c in table.columns if c not in columns and any(map(is_date, c.sample[:20]))]
        fitting = [each for each in possible if not any(part.invalid(each).any() for part in others)]
        if len(fitting) != 1:
            example = _example(table, fields, _differences(fields, possible))
            raise DataError(
                Problem(
                    "Nothing in the file says which is the day and which the month in {}. Give {date_order}.", example
                ),
                [Choice(f"Dates are written {_ORDERS[each]}", {"date_order": each}) for each in possible],
            )
        possible = fitting
    if any(part.unordered.any() for part in fields) and len(possible) == 1:
        table.notes.append(f"Dates were read {_ORDERS[possible[0]]}.")
        table.settled["date_order"] = possible[0]
    if any(part.short_years for part in fields):
        table.notes.append("Two-digit years were read as 1969 to 2068.")
    offsets = _offsets(fields)
    if offsets and any((np.isnan(part.offset) & ~part.missing).any() for part in fields):
        table.notes.append(f"Dates with no time zone were read at UTC{_zone(offsets[0])}, like the file's times.")
    return [
        Dates((part.seconds(possible[0]) + part.shift(offsets))[part.rows], part.timed[part.rows], offsets)
        for part in fields
    ]


def one_date(value: object, order: str | None, option: str, beside: Sequence[Dates], notes: list[str]) -> float:
    """An option's date, in seconds since 1970 on the clock of the file's dates, which it stands `beside`."""
    fields, given = _Fields(Column.of_cells(option, [str(value).strip()])), Mention(option, str(value))
    readings = {
        float(fields.seconds(each)[0]) for each in ([order] if order else ["dmy", "mdy"]) if not fields.invalid(each)[0]
    }
    if len(readings) > 1:
        raise refusal("In {}, the day and the month could swap. Write it like 2024-01-31.", given)
    if not readings or np.isnan(min(readings)):
        raise refusal("{} is neither a column nor a date such as 2024-01-31.", given)
    offsets, is_plain = beside[0].offsets if beside else (), np.isnan(fields.offset[0])
    if is_plain and len(offsets) > 1 and fields.timed[0]:
        raise refusal(
            "{} names no time zone, and the file's times have several offsets from UTC ({}). Add its own, as in "
            "2024-01-31T08:00{}.",
            given,
            ", ".join(map(_zone, offsets[:5])),
            _zone(offsets[0]),
        )
    note = "{} names no time zone, and was read at UTC{}, like {}."
    if is_plain and offsets:
        notes.append(Problem(note, Mention(option), _zone(offsets[0]), "the file's times"))
    elif not is_plain and not offsets:
        notes.append(Problem(note, "The file", _zone(fields.offset[0]), Mention(option)))
    return readings.pop() + float(fields.shift(offsets)[0])


def _offsets(fields: Sequence[_Fields]) -> tuple[float, ...]:
    named = [part.offset[part.rows] for part in fields if not np.isnan(part.offset).all()]
    offsets, counts = np.unique(np.concatenate([[], *named]), return_counts=True)
    return tuple(float(offset) for offset in offsets[np.argsort(-counts, kind="stable")] if not np.isnan(offset))


def _zone(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _differences(fields: Sequence[_Fields], orders: Sequence[str]) -> list[Flags]:
    return [np.ptp([part.seconds(each) for each in orders], axis=0) > 0 for part in fields]


def _example(table: Table, fields: Sequence[_Fields], flagged: Sequence[Flags]) -> str:
    part, flags = next((part, flags) for part, flags in zip(fields, flagged, strict=True) if flags.any())
    row = int(flags[part.rows].argmax())
    place = concerning(table.place(row, lower=True), column=part.column.name)
    return Problem("{} ({})", quoted(part.column.text[row]), place)


class _Fields:
    """The numbers in a column's distinct cells, before it is known which is the day."""

    def __init__(self, column: Column) -> None:
        import polars as pl

        self.column = column
        cells = column.text.unique(maintain_order=True)
        self.rows = column.text.cast(pl.Enum(cells)).to_physical().to_numpy()
        self.missing = Column.of_text("", cells).matches(f"{MISSING}|{INFINITE}|(?:still )?running|ongoing|in service")
        text = plain_signs(cells).str.to_lowercase().str.replace(r"([0-9])(?:st|nd|rd|th)\b", "$1")
        text = text.str.replace(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", "$1-$2-$3")
        text = text.str.replace(r"^([0-9]{1,2})([a-z]{3})([0-9]{2,4})$", "$1-$2-$3")
        parts = text.str.extract_groups(_PARTS).struct.unnest()

        def number(key: str) -> Floats:
            return parts[key].cast(pl.Float64, strict=False).to_numpy()

        def where(test: pl.Series) -> Flags:
            return test.fill_null(False).to_numpy()

        months = [parts[key].replace_strict(MONTHS, default=None, return_dtype=pl.Float64).to_numpy() for key in "ab"]
        self.month_first, self.month_second = (~np.isnan(month) for month in months)
        self.a, self.b, self.c = np.fmax(number("a"), months[0]), np.fmax(number("b"), months[1]), number("c")
        self.year_first = where(parts["a"].str.contains("^[0-9]{4}$"))
        self.year_length = parts["c"].str.len_bytes().fill_null(0).to_numpy()
        self.unordered = ~(self.year_first | self.month_first | self.month_second | np.isnan(self.c))
        self.short_years = bool((~self.year_first & (self.year_length == 2)).any())
        self.may_lead_with_year = bool((self.unordered & (self.year_length == 2) & where(parts["gap"] == "-")).any())

        hour, am, pm = number("hour"), where(parts["half"] == "am"), where(parts["half"] == "pm")
        self.timed = ~np.isnan(hour)
        self.bad_time = hour > np.where(am | pm, 12, 24)
        hour = np.where(am | pm, hour % 12 + 12 * pm, hour)
        self.clock = np.nan_to_num(3600 * hour + 60 * number("minute")) + np.nan_to_num(number("second"))
        if not self.clock.any():
            self.timed = np.zeros(len(cells), dtype=bool)
        zone = 3600 * np.nan_to_num(number("zone_hour")) + 60 * np.nan_to_num(number("zone_minute"))
        is_zoned = where(parts["utc"].is_not_null() | parts["sign"].is_not_null())
        self.offset = np.where(is_zoned, np.where(where(parts["sign"] == "-"), -zone, zone), np.nan)
        self.zoned = set(is_zoned[self.timed].tolist())

    def shift(self, offsets: Sequence[float]) -> Floats:
        """The seconds that put each cell on the clock of the first offset. One with no zone is on it already."""
        return np.nan_to_num(offsets[0] - self.offset) if offsets else np.zeros(len(self.offset))

    def seconds(self, order: str) -> Floats:
        """On each cell's own clock. NaN where it is no date in this order."""
        leads = self.year_first | (self.unordered & (order == "ymd") & (self.year_length <= 2))
        month_leads = ~leads & (self.month_first | (self.unordered & (order == "mdy")))
        year = np.where(leads, self.a, self.c)
        month = np.where(month_leads, self.a, self.b)
        day = np.where(leads, self.c, np.where(month_leads, self.b, self.a))
        year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1000) & ~self.bad_time
        valid &= leads | ((self.year_length >= 2) & ~(self.unordered & (order == "ymd")))
        start = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
        first, following = ((start + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
        return np.where(valid & (day <= following - first), (first + day - 1) * DAY + self.clock, np.nan)

    def invalid(self, order: str) -> Flags:
        return np.isnan(self.seconds(order)) & ~self.missing
