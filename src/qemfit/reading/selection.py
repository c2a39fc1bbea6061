"""Choose rows with `only` and `exclude`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._types import Flags
from qemfit.errors import refusal
from qemfit.problem import Choice, Mention, Problem
from qemfit.reading.cells.codes import code_key, coded, named_codes
from qemfit.reading.facts import Facts
from qemfit.reading.options import Codes, Options, Rows
from qemfit.reading.proposal import Sheet
from qemfit.reading.table import Column, Table, cited, quoted, shown


def chosen_rows(table: Table, options: Options) -> tuple[Table, set[int]]:
    """The rows that are wanted, with a note of how many are not; and the positions of the columns that chose them.

    A row must match one of the values of each column in `only`, and none of those in `exclude`.
    """
    wanted, places, notes = np.ones(len(table), dtype=bool), set(), []
    for option in ("only", "exclude"):
        for column, values in _conditions(table, getattr(options, option), option).items():
            matched, names = _matching(table, column, values, option)
            unwanted = wanted & (matched if option == "exclude" else ~matched)
            wanted &= ~unwanted
            places.add(table.columns.index(column))
            verb = "is" if option == "exclude" else "is not"
            notes.append(
                f"Left out {unwanted.sum():,} of {len(table):,} rows, where {quoted(column.name)} {verb} {names}."
            )
    if not places:
        return table, places
    if not wanted.any():
        raise refusal("{only} and {exclude} leave no rows. Give fewer conditions.")
    return replace(table.without(~wanted, ""), notes=[*table.notes, *notes]), places


def _conditions(table: Table, given: Rows | None, option: str) -> dict[Column, list[Codes]]:
    conditions: dict[Column, list[Codes]] = {}
    if isinstance(given, Mapping):
        for name, values in given.items():
            conditions.setdefault(table.find(name, option), []).append(values)
        return conditions
    for text in [given] if isinstance(given, str) else given or ():
        if not isinstance(text, str) or "=" not in text:
            raise refusal("{} must be like COLUMN=VALUE, not {!r}.", Mention(option), text)
        # Either the header or the value may hold a sign of its own.
        cuts = [at for at, letter in enumerate(text) if letter == "="]
        cut = next((at for at in cuts if table.get(text[:at])), cuts[0])
        conditions.setdefault(table.find(text[:cut], option), []).append(text[cut + 1 :])
    return conditions


def _matching(table: Table, column: Column, values: list[Codes], option: str) -> tuple[Flags, str]:
    codes = coded(column, len(table), len(table))
    assert codes is not None
    named = [part for value in values for part in named_codes(value, codes.cells)]
    cells = set(codes.cells)
    by_key: dict[str | float, list[str]] = {}
    for cell in codes.cells:
        by_key.setdefault(code_key(cell), []).append(cell)
    if absent := [part for part in named if code_key(part) not in by_key]:
        problem = Problem("No row of {} has {}", cited(column.name), shown(absent))
        if option == "only":
            raise refusal("{} for {only}. It holds {}.", problem, shown(codes.cells, 20))
        table.notes.append(problem + ".")
    # Labels match in any letter case. Numbers match by value unless a cell is written just so, as IDs are.
    matched = [
        cell
        for part in named
        for cell in ([part] if part in cells and part[:1].isdigit() else by_key.get(code_key(part), []))
    ]
    return codes.where(matched), shown(named)


def only(sheet: Sheet, facts: Facts, cells: list[str]) -> Choice:
    """In place of whatever was chosen from that column before."""
    chosen = _conditions(sheet.table, sheet.options.only, "only") | {facts.column: [*cells]}
    return Choice(f"Only the rows with {shown(cells)}", {"only": _as_option(sheet, chosen)})


def leaving_out(sheet: Sheet, facts: Facts, cells: list[str]) -> list[Choice]:
    unwanted = _conditions(sheet.table, sheet.options.exclude, "exclude")
    unwanted.setdefault(facts.column, []).extend(cells)
    meaning = f"Leave out the rows where {quoted(facts.name)} is {shown(cells)}"
    return [Choice(meaning, {"exclude": _as_option(sheet, unwanted)})]


def _as_option(sheet: Sheet, conditions: dict[Column, list[Any]]) -> dict[str, Any]:
    flat = {
        column: [part for each in values for part in (each if isinstance(each, list) else [each])]
        for column, values in conditions.items()
    }
    return {
        sheet.name(sheet.facts[column]): values[0] if len(values) == 1 else values for column, values in flat.items()
    }
