"""Look over the columns that were given no part, as one of them may show that the guess was wrong."""

import re

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.reading.contents import codes_in, holds_marks, holds_numbers, is_binary, is_identifier, whole_numbers
from qemfit.reading.options import Options
from qemfit.reading.states import State, status_word
from qemfit.reading.table import SAMPLE_ROWS, Column, Table, quoted
from qemfit.reading.vocabulary import header_ranks, words

_MAY_COUNT = "Each row is one unit; if it counts units, give --count."
_ABOUT_CENSORING = r"fail|censor|suspen|surviv|withdr|removed|at risk"


def check_leftovers(table: Table, roles: dict[str, Column], free: list[Column], options: Options) -> None:
    """Refuse a guess that a leftover column puts in doubt. Where the user named the columns, only note it."""
    named = any(getattr(options, role) is not None for role in ("lower", "upper", "time", "value"))
    free = [column for column in free if not is_identifier(column)]
    if "lower" not in roles and not named:
        _check_rivals(roles, free)
    if options.status is None and options.count is None and (column := _hidden_status(roles, free)):
        problem = (
            f"{quoted(column.name)} may say which units failed, but its part is not clear. If it does, give "
            "--status and --failed, or for a readout table --time, --at-risk and --failures."
        )
        if not named:
            raise DataError(f"{problem} If it counts failures, give --count. To leave it out, give --status none.")
        table.notes.append(problem)
    for column in free:
        if remedy := _possible_use(column, roles, options):
            table.notes.append(f"{quoted(column.name)} was not used. {remedy}")


def note_possible_count(table: Table, others: list[Column]) -> None:
    """A lone further column of whole numbers may be a count, whatever it is called."""
    others = [column for column in others if not is_identifier(column)]
    if len(others) == 1 and len(table) <= SAMPLE_ROWS and whole_numbers(others[0]) and not is_binary(others[0]):
        note = f"{quoted(others[0].name)} was not used."
        if not any(told.startswith(note) for told in table.notes):
            table.notes.append(f"{note} {_MAY_COUNT}")


def check_bins_have_counts(lower: Floats, upper: Floats, free: list[Column]) -> None:
    """Bins that follow on from each other, one to a row, are a frequency table whatever its last column is called."""
    if not 2 < len(lower) <= SAMPLE_ROWS:
        return
    in_order = (lower[1:] >= upper[:-1]).all() or (lower[:-1] >= upper[1:]).all()
    if in_order and not (lower == upper).any():
        for column in free:
            if whole_numbers(column) and not is_identifier(column):
                name = quoted(column.name)
                raise DataError(
                    f"The rows are bins, and {name} may count their units. Give --count {name} or --count none."
                )


def _check_rivals(roles: dict[str, Column], free: list[Column]) -> None:
    role = "time" if "time" in roles else "value"
    main = roles[role]
    if holds_marks(main) or roles.keys() & {"qualifier", "detect", "origin"}:
        return
    rank = header_ranks(main.name).get(role, 0)
    weak = rank > ("status" in roles)
    for column in free:
        if "limit" in header_ranks(column.name) or not holds_numbers(column):
            continue
        if (weak and not is_binary(column)) or ("status" not in roles and holds_marks(column)):
            names = f"{quoted(main.name)} or {quoted(column.name)}"
            raise DataError(f"Either {names} could hold the data. Choose with --time or --value.")


def _hidden_status(roles: dict[str, Column], free: list[Column]) -> Column | None:
    """A column that may tell failures from survivors, where nothing else does."""
    if roles.keys() & {"status", "qualifier", "detect", "origin"}:
        return None
    count = header_ranks(roles["count"].name) if "count" in roles else {}
    for column in free:
        name = words(column.name)
        telling = re.search(_ABOUT_CENSORING, name) is not None
        if "lower" in roles:
            # A life table: failures in each interval, beside the units on test or taken off.
            pair = {*count, *header_ranks(column.name)} >= {"failures", "at_risk"} or ("failures" in count and telling)
            if pair and holds_numbers(column):
                return column
        elif not holds_marks(roles.get("time") or roles["value"]):
            codes = codes_in(column)
            survivors = any(status_word(code) == State.ABOVE and len(code) > 6 for code in codes)
            if re.search(r"\b(?:mode|cause)\b", name):
                telling = not all(column.sample) or any(
                    status_word(code) == State.ABOVE for code in codes if len(code) > 1
                )
            # Time and Units beside more whole numbers may be a readout table.
            readout = "time" in roles and "at_risk" in count and count.get("count") and whole_numbers(column)
            if telling or survivors or readout or is_binary(column):
                return column
    return None


def _possible_use(column: Column, roles: dict[str, Column], options: Options) -> str | None:
    name = words(column.name)
    if re.search("trunc|^entry", name) and options.truncated_below is None and options.truncated_above is None:
        return "If it is a truncation limit, give --truncated-below or --truncated-above."
    if (
        "count" not in roles
        and options.count is None
        and re.search(r"counts?\b|^(?:number|no|num|n) \w|weight|freq", name)
    ):
        return _MAY_COUNT if holds_numbers(column) else None
    if (
        options.upper is not None
        and options.status is None
        and "status" not in roles
        and header_ranks(column.name).get("status") == 0
    ):
        return "If it marks units still running, give --status and --failed."
    return None
