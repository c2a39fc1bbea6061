"""Read delays: four columns of numbers or dates."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.data.delays import ENDS, Delays, sourced
from qemfit.data.recipe import Recipe
from qemfit.data.source import UNUSED, Source
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention, Problem, joined
from qemfit.reading.cells.dates import (
    DAY,
    Dates,
    are_day_numbers,
    holds_dates,
    one_date,
    parse_dates,
    seconds_in,
    unit_name,
)
from qemfit.reading.cells.numbers import constant, decimal_mark, parse_numbers
from qemfit.reading.formats.loading import load_table, without_summaries
from qemfit.reading.options import Options, Rows
from qemfit.reading.others import OtherColumns, distinct_names
from qemfit.reading.recipe import check_columns, with_recipe
from qemfit.reading.selection import chosen_rows
from qemfit.reading.table import Column, Table, listed, quoted
from qemfit.reading.vocabulary import MISSING, pattern, words

_EVENTS, _SIDES = ("exposure", "onset"), ("lower", "upper")
_SHARED = ("only", "exclude", "date_order", "sheet", "header", "separator", "decimal", "encoding")
_MONTH = r"[0-9]{4}-(?:0[1-9]|1[0-2])"


def read_delays(
    source: Any,
    *,
    recipe: Recipe | str | os.PathLike[str] | None = None,
    exposure_lower: str | None = None,
    exposure_upper: str | None = None,
    onset_lower: str | None = None,
    onset_upper: str | None = None,
    count: str | None = None,
    growth_rate: float = 0.0,
    observed_until: str | float | date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    only: Rows | None = None,
    exclude: Rows | None = None,
    keep: str | Sequence[str] | None = None,
    skip_missing: bool = False,
    sheet: str | int | None = None,
    header: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Delays:
    """Read `Delays` from anything that `qemfit.read` takes.

    The four columns hold numbers on one clock, or dates. A date without a time means that whole day, and 2024-03 that
    whole month, so one column may give both ends of a window. Usual headers are recognised; name any others.

    Parameters
    ----------
    source : path, file or frame
        As for `qemfit.read`.
    recipe : Recipe or path, optional
        Read as an earlier file of delays was, with no guessing. Other options that are given override it.
    exposure_lower, exposure_upper : str, optional
        The columns of the start's window.
    onset_lower, onset_upper : str, optional
        The columns of the end's window. An empty cell is an open end.
    count : str, optional
        The column of the number of units in each row; "none" stops a guess.
    growth_rate : float, default 0
        The exponential growth rate of exposures, per `unit`.
    observed_until : str, float or date, optional
        The end of observation, for right truncation: a column, a number or a date.
    unit : str, optional
        For delays from dates: seconds, minutes, hours, days (the default), weeks, months or years.
    skip_missing : bool, default False
        Leave out rows that lack an end of the exposure or both ends of the onset, with a note, rather than refuse them.
    date_order, only, exclude, keep, sheet, header, separator, decimal, encoding : optional
        As for `qemfit.read`.

    Returns
    -------
    Delays
        The windows, with the other columns in `columns` and the account of the reading in `source`.

    Raises
    ------
    DataError
        If a column is not recognised, or a cell cannot be used.

    Examples
    --------
    >>> import io, qemfit
    >>> data = qemfit.read_delays(io.StringIO("exposure,onset\\n2024-03-01,2024-03-05\\n"))
    >>> data.lower.tolist(), data.upper.tolist()
    ([3.0], [5.0])
    """
    given = {name: option for name, option in locals().items() if name not in ("source", "recipe")}
    return _read(source, *with_recipe(given | {"growth_rate": growth_rate or None}, recipe))


def _read(source: Any, given: dict[str, Any], recipe: Recipe | None) -> Delays:
    keep, observed_until, unit, decimal = (given[name] for name in ("keep", "observed_until", "unit", "decimal"))
    named = {role: given[role] for role in (*ENDS, "count")}
    options = Options(
        keep=[str(name) for name in named.values() if name] or None, **{name: given[name] for name in _SHARED}
    )
    loaded = load_table(source, options)
    if recipe is not None:
        check_columns(recipe, loaded, given)
    whole, filters = chosen_rows(loaded, options)
    kept = list(dict.fromkeys(whole.find(name, "keep") for name in keep or ()))
    roles = _roles(whole, named, kept)
    if isinstance(observed_until, str) and (column := whole.get(observed_until)):
        roles["observed_until"], observed_until = column, None
    table = without_summaries(whole, list(dict.fromkeys(roles.values())), roles.get("count"))
    places = {role: whole.columns.index(column) for role, column in roles.items()}
    table = _without_missing(table, [table.columns[places[end]] for end in ENDS], given["skip_missing"])
    roles = {role: table.columns[place] for role, place in places.items()}
    played = dict.fromkeys(filters, "filter") | dict.fromkeys(map(whole.columns.index, kept), "kept")
    # One column for both ends of a window is its "exposure" or its "onset".
    played |= {at: role.split("_")[0] if [*places.values()].count(at) > 1 else role for role, at in places.items()}
    headers = {name: played.get(at, UNUSED) for at, name in enumerate(distinct_names(table.columns))}
    others = [at for at in range(len(table.columns)) if at not in places.values()]
    others = others if keep is None else [whole.columns.index(column) for column in kept]
    parts = [f"{role.replace('_', ' ')} = {quoted(column.name)}" for role, column in roles.items()]
    parts += [] if observed_until is None else [f"observed until = {observed_until}"]
    columns = {"count": "none"} | {role: column.name for role, column in roles.items()}
    counted = roles.pop("count", None)
    dated = any(holds_dates([column]) or _holds_months(column) for column in roles.values())
    numeric = [*([] if dated else roles.values()), *([counted] if counted else [])]
    mark = decimal_mark(table, numeric, decimal)
    if dated:
        unit = unit_name(unit)
        times = _from_dates(table, roles, observed_until, options.date_order, seconds_in(unit))
        parts.append(f"delays in {unit}")
    else:
        times = _from_numbers(table, roles, observed_until, mark)
    counts = None if counted is None else parse_numbers(table, counted, mark, "Give the number of units.")
    lines = table.lines if table.row_word == "Line" or table.lines[-1] > len(table) else None
    description = f"{table.format}; two windows: {', '.join(parts)}"
    origin = Source(table.name, description, tuple(table.notes), lines, unit, headers, column_units=table.column_units)
    settled = table.settled | {name: value for name, value in given.items() if value is not None and value is not False}
    origin = replace(origin, recipe=Recipe("delays", headers, settled | columns)).mentioning(origin.unused)
    data = sourced(
        [times[end] for end in ENDS], counts, given["growth_rate"] or 0.0, times.get("observed_until"), origin
    )
    data.columns = OtherColumns([table.columns[at] for at in others], mark, decimal is not None or mark == ",", None)
    return data


def _without_missing(table: Table, ends: list[Column], skip: bool) -> Table:
    start, stop, first, last = (
        column.matches(MISSING) if column.numbers is None else np.isnan(column.numbers) for column in ends
    )
    missing = start | stop | (first & last)
    if skip and not missing.all():
        return table.without(missing, "no exposure window or no onset")
    remedy = Problem("Fill it in, or give {skip_missing:True} to leave such rows out.")
    choices = (
        [] if skip else [Choice(f"Leave out such rows ({missing.sum():,} of {len(missing):,})", {"skip_missing": True})]
    )
    for bad, column in ((start, ends[0]), (stop, ends[1])):
        problem = (
            "so an end of the exposure window is missing. It may be as wide as from the outbreak's start to the onset."
        )
        table.refuse(bad, column, problem + " " + remedy, choices)
    table.refuse(missing, ends[3], "so both ends of the onset are missing. " + remedy, choices)
    return table


def _roles(table: Table, given: Mapping[str, str | None], kept: list[Column]) -> dict[str, Column]:
    named = {role: name for role, name in given.items() if name is not None and str(name).lower() != "none"}
    roles = {role: table.find(name, role) for role, name in named.items()}
    spare = [column for column in table.columns if column not in roles.values() and column not in kept]

    def guess(role: str, header: str) -> Column | None:
        found = [column for column in spare if re.fullmatch(header, _key(column.name))]
        if len(found) > 1:
            raise DataError(
                Problem(
                    "Any of {} could be meant. Name one with {}.", listed(each.name for each in found), Mention(role)
                ),
                [Choice(f"Use {quoted(each.name)}", {role: each.name}) for each in found],
            )
        return found[0] if found else None

    for event, noun in ((event, pattern("delay", event)) for event in _EVENTS):
        for side, adjective in ((side, pattern("delay", side)) for side in _SIDES):
            role = f"{event}_{side}"
            if role not in roles and (column := guess(role, f"(?:{noun}) ?(?:{adjective})|(?:{adjective}) (?:{noun})")):
                roles[role] = column
        ends = f"{event}_lower", f"{event}_upper"
        if not any(end in roles for end in ends) and (column := guess(ends[0], noun)):
            roles.update(dict.fromkeys(ends, column))
    if missing := [Mention(role) for role in ENDS if role not in roles]:
        raise refusal(
            "Some columns were not recognised. Name them with {}; one column may serve as both ends of a window. The "
            "columns are {}.",
            joined(", ", missing),
            listed(column.name for column in table.columns),
        )
    if given["count"] is None and (column := guess("count", pattern("delay", "count"))):
        roles["count"] = column
    return {role: roles[role] for role in given if role in roles}


def _key(name: str) -> str:
    return " ".join(re.sub(rf"\b(?:{pattern('delay', 'filler')})\b", " ", words(re.sub(r"\(.*\)", "", name))).split())


def _holds_months(column: Column) -> bool:
    return any(re.fullmatch(_MONTH, cell) for cell in column.sample)


def _from_numbers(table: Table, roles: Mapping[str, Column], until: Any, mark: str) -> dict[str, Floats]:
    times = {role: parse_numbers(table, column, mark) for role, column in roles.items()}
    if until is not None:
        if (number := constant(until)) is None:
            raise refusal(
                "{observed_until} is neither a column nor a number, as the times are.", observed_until=str(until)
            )
        times["observed_until"] = np.full(len(table), number)
    whole = all(np.array_equal(times[end], np.round(times[end]), equal_nan=True) for end in ENDS)
    if whole and any((times[f"{event}_lower"] == times[f"{event}_upper"]).any() for event in _EVENTS):
        table.notes.append(
            "Numbers were read as instants, so equal ends are an exact time. If they stand for whole days or months, "
            "add 1 to each upper end."
        )
    if are_day_numbers([roles[end] for end in ENDS]):
        table.notes.append("The times look like a spreadsheet's day numbers. Format them as dates to get whole days.")
    return times


def _from_dates(
    table: Table, roles: Mapping[str, Column], until: Any, order: str | None, scale: float
) -> dict[str, Floats]:
    """Each lower end is the first instant of its day or month, and each upper end the last."""
    columns = list(dict.fromkeys(roles.values()))
    monthly = [column for column in columns if _holds_months(column)]
    shown = [
        Column.of_text(column.name, column.text.str.replace(f"^({_MONTH})$", "${1}-01"))
        if column in monthly
        else column
        for column in columns
    ]
    spans, parsed = {}, parse_dates(table, shown, order)
    for column, dates in zip(columns, parsed, strict=True):
        lengths = np.where(dates.timed, 0, DAY)
        if column in monthly:
            lengths = np.where(column.matches(_MONTH), _month_lengths(dates.seconds), lengths)
        spans[column] = dates.seconds, dates.seconds + lengths
    moments = {role: spans[column][not role.endswith("lower")] for role, column in roles.items()}
    if until is not None:
        moments["observed_until"] = np.full(len(table), _end_of(until, order, parsed, table.notes))
    for event in _EVENTS:
        # The day added to an upper end would otherwise make two swapped days look like one instant.
        (first, _), (start, last) = spans[roles[f"{event}_lower"]], spans[roles[f"{event}_upper"]]
        problem = f"which is before the {event} window begins. Swap or correct its ends."
        table.refuse((first > last) | ((first == last) & (start < last)), roles[f"{event}_upper"], problem)
    origin = np.nan_to_num(np.fmin.reduce(moments["exposure_lower"]))
    return {role: (seconds - origin) / scale for role, seconds in moments.items()}


def _month_lengths(seconds: Floats) -> Floats:
    months = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    return ((months + 1).astype("datetime64[s]") - months.astype("datetime64[s]")).astype(float)


def _end_of(until: Any, order: str | None, beside: list[Dates], notes: list[str]) -> float:
    text = str(until).strip()
    is_month = bool(re.fullmatch(_MONTH, text))
    start = one_date(text + "-01" * is_month, order, "observed_until", beside, notes)
    # A frame's bare date is midnight, and prints with its seconds.
    is_timed = ":" in text and (isinstance(until, str) or "00:00:00" not in text)
    return start + (float(_month_lengths(np.array([start]))[0]) if is_month else 0 if is_timed else DAY)
