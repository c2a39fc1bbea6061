"""Apply a laboratory's qualifiers to its values, and find each non-detect's limit."""

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.errors import DataError
from qemfit.problem import Choice, Mention, Problem
from qemfit.reading.cells.units import agree, factor, header_unit, unit_of, without_units
from qemfit.reading.cells.values import Values, parse_values
from qemfit.reading.measures import Measures
from qemfit.reading.states import State
from qemfit.reading.status import parse_qualifiers
from qemfit.reading.table import Column, cited, quoted


def qualify(measures: Measures, values: Values, role: str) -> None:
    table, roles, options, column = measures.table, measures.roles, measures.options, measures.main.column
    codes = options.failed if options.detected is None and "status" not in roles else options.detected
    exact, blank = values.lower == values.upper, np.isnan(values.lower)
    states = parse_qualifiers(
        measures.proposal, role, codes if role == "detect" or "detect" not in roles else None, ~blank
    )
    below, above = np.isin(states, (State.BELOW, State.NON_DETECT)), np.isin(states, (State.ABOVE, State.AT_LEAST))
    clash = ~exact & ~blank & ((below & (values.lower > -np.inf)) | (above & (values.upper != np.inf)))
    table.refuse(clash, column, f"which contradicts {quoted(roles[role].name)}. Correct one of them.")
    flagged = exact & (states == State.NON_DETECT)
    by_limit = (flagged & (values.upper == 0)) | _below_another_limit(measures, values, column, flagged)
    # A lone sign with no value is a row of some other test, unless there is a limit for it to be below.
    has_limit = "limit" in roles or options.given("limit")
    values.non_detect |= (blank & ((states == State.NON_DETECT) | (below & has_limit))) | by_limit
    values.lower[exact & below] = -np.inf
    values.upper[exact & above] = np.inf
    values.at_least |= exact & (states == State.AT_LEAST)
    if "limit" in roles and (over := blank & above & roles[role].matches(".*above.*")).any():
        values.lower[over], values.upper[over] = _limits(measures, roles["limit"], over)[over], np.inf


def _limits(measures: Measures, column: Column, rows: Flags) -> Floats:
    """Limits are often written as <0.5, and only some rows need one."""
    limit, needed = np.full(len(rows), np.nan), measures.table.without(~rows, "")
    bare = without_units(needed, needed.columns[measures.table.columns.index(column)])[0]
    cells = parse_values(needed, bare, measures.mark)
    limit[rows] = np.where((cells.lower == cells.upper) | (cells.lower == -np.inf), cells.upper, np.nan)
    return limit


def _below_another_limit(measures: Measures, values: Values, column: Column, flagged: Flags) -> Flags:
    """Some exports put 0 or half the limit in a non-detect's cell, so a limit that the user named comes first."""
    table, limit_column = measures.table, measures.proposal.roles.get("limit")
    flagged, none = flagged & (values.upper != 0), np.zeros(len(flagged), dtype=bool)
    if not flagged.any() or limit_column is None or not limit_column.holds_data:
        return none
    limit, name = _limits(measures, limit_column.column, flagged), quoted(limit_column.name)
    differs = flagged & np.isfinite(limit) & (limit != values.upper)
    if measures.options.limit is not None:
        table.notes += [f"Non-detects were read as below {name}, not below their own cell."] * bool(differs.any())
        return differs
    # The cells may repeat some other column of limits.
    own = values.upper[: len(limit_column.numbers)], flagged[: len(limit_column.numbers)]
    is_repeated = any(each.is_limit and (each.numbers == own[0])[own[1]].all() for each in measures.proposal.free)
    is_substituted = any(
        np.allclose(values.upper[differs], share * limit[differs], rtol=0.02) for share in (0.5, 0.5**0.5)
    )
    if not is_repeated and (
        is_substituted or ("limit" in limit_column.ranks and not _in_another_unit(measures, column))
    ):
        table.refuse(
            differs,
            column,
            Problem(
                "a non-detect whose limit in {} is another number. Give {} to use that, or {limit:none} to use "
                "the result.",
                name,
                Mention("limit", limit_column.name),
            ),
            [
                measures.sheet.choice(f"Non-detects are below {name}", limit=limit_column),
                Choice("Non-detects are below their own cell", {"limit": "none"}),
            ],
        )
    # Named in a recipe, it would come before the cells.
    table.settled |= {"limit": "none"} if differs.any() else {}
    return none


def fill_limits(measures: Measures, values: Values) -> None:
    table, roles, rows, column = measures.table, measures.roles, values.non_detect, measures.main.column
    if "limit" in roles:
        limit = _limits(measures, roles["limit"], rows)
        table.refuse(rows & np.isnan(limit), roles["limit"], "but the row is a non-detect. Give its limit.")
        _check_limit_unit(measures, column, limit[rows])
    elif (given := measures.get("limit")) is not None:
        limit = given
    else:
        numeric = [
            each for each in measures.proposal.free if each.holds_numbers and not (each.counts_rows or each.is_labelled)
        ]
        choices = [measures.sheet.choice(f"The limits are in {quoted(each.name)}", limit=each) for each in numeric[:6]]
        problem = Problem("a non-detect with no limit. Give {limit} a number, or the column of limits.")
        table.refuse(rows, column, problem, choices)
    values.lower[rows], values.upper[rows] = -np.inf, limit[rows]


def _in_another_unit(measures: Measures, column: Column) -> tuple[str, str, str] | None:
    """The values' unit, the limits' unit, and the column that gives the second, if the two differ."""
    limit = measures.roles["limit"]
    own = measures.unit or header_unit(column.heading)
    given = [(header_unit(limit.heading), limit.name), (without_units(measures.table, limit)[1], limit.name)]
    given += [(cell, each.name) for each in measures.limit_units for cell in each.levels]
    for spelling, name in given:
        if own and spelling and (a := unit_of(own)) and (b := unit_of(spelling)) and not agree(a, b._replace(basis="")):
            return own, spelling, name
    return None


def _check_limit_unit(measures: Measures, column: Column, limits: Floats) -> None:
    if (found := _in_another_unit(measures, column)) is None:
        return
    own, other, name = found
    choices, (old, new) = [], (unit_of(other), unit_of(own))
    one_unit = all(len(each.levels) == 1 for each in measures.limit_units)
    if old and new and (scale := factor(old, new)) and one_unit and (limits == limits[0]).all():
        limit = float(f"{limits[0] * scale:.12g}")
        choices.append(Choice(f"The limit, {limits[0]:g} {other}, is {limit:g} {own}", {"limit": limit}))
    raise DataError(
        Problem(
            "The values in {} and their limits are in different units ({}, but {} in {}), and values are not "
            "converted. Put them in one unit, or give {limit} a number.",
            cited(column.name),
            quoted(own),
            quoted(other),
            quoted(name),
        ),
        choices,
    )
