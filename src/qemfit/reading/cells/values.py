"""Cells that hold a whole observation: 6, 6+, <0.5, 10-20, (5, 10], ND."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.problem import Choice, Problem
from qemfit.reading.cells.numbers import plain_signs, to_floats, try_numbers
from qemfit.reading.cells.units import bare_cell
from qemfit.reading.table import Column, Table
from qemfit.reading.vocabulary import INFINITE, MISSING, NON_DETECT, WORDS, is_date, is_datum, is_one_of, pattern

if TYPE_CHECKING:
    import polars as pl

Remedy = Callable[[Flags], list[Choice]]

_NUMBER = r"[-+]?(?:[0-9.,][0-9.,' ]*?(?:e[-+]?[0-9]+)?|inf(?:inity)?)"
_FAILED, _SURVIVED, _LIMIT = pattern("state", "failed"), pattern("state", "running"), pattern("part", "limit")
_SAID = {name: f"(?:{pattern('phrase', name)})" for name in WORDS["phrase"]}
# Each form is rewritten to a shorter one, in this order.
_PHRASES = (
    (rf"^(?:{NON_DETECT}) ?(?:[(\[] ?<? ?([0-9.,][^)\]]*)[)\]]|< ?([0-9.,].*))$", "<$1$2"),
    (rf"^<? ?([0-9.,].*?) ?(?:uj?|\(?(?:{NON_DETECT})\)?)$|^(<.*?) ?\((?:{_LIMIT})\)$|^u ?([0-9.,].*)$", "<$1$2$3"),
    (r"^<<", "<"),
    (r"^=? ?(.*[0-9]) ?\(?j\)?$|^= ?([-0-9.,].*)$", "$1$2"),
    # A lone C is left out: after a number it is more often Celsius than "censored".
    (r"^(.*[0-9]) ?c$", "$1?"),
    (rf"^>?(.*[0-9])\+? ?[(\[]?(?:{_SURVIVED}|run-out|ro|dnf|durchläufer)[)\]]?$", ">$1"),
    (rf"^(?:{_SURVIVED}|run-out) (?:at |after )?\(?([0-9][^)]*)\)?$", ">$1"),
    (rf"^(.*[0-9]) ?[(\[]?(?:{_FAILED})[)\]]?$|^(?:{_FAILED}) (?:at )?([0-9].*)$", "$1$2"),
    ("^{below} ".format_map(_SAID), "<"),
    ("^(?:{up_to}|=<) ?(.*)$|^(.*) {or} {less}$".format_map(_SAID), "<=$1$2"),
    ("^<={below} ".format_map(_SAID), "<"),
    ("^{above} ".format_map(_SAID), ">"),
    ("^(?:{at_least}|=>) ?(.*)$|^(.*) {or} {more}$".format_map(_SAID), ">=$1$2"),
    ("^{from} ".format_map(_SAID), ""),
    (" {to} ".format_map(_SAID), " to "),
)
_IN_A_PHRASE = "|".join([*_SAID.values(), "to|than|run-?out|ro|dnf", _FAILED, _SURVIVED])


@lru_cache(maxsize=4096)
def as_value(cell: str) -> str | None:
    """A cell as a plain observation, with words and units set aside ("Under $5" is "<5"); None if it is not one.

    This is for guessing, and parses nothing.
    """
    if is_datum(cell) or is_one_of(INFINITE, cell):
        return cell.lower()
    if not re.search(r"\d", cell):
        return None
    bare = re.sub(r"(?<=\d)k\b", "", bare_cell(cell))
    if is_datum(bare) and not re.fullmatch(r"\d+[a-z]", cell.lower()):
        return bare
    numbers = re.findall(r"\d[\d.,]*", bare)
    phrase = re.sub(rf"\b(?:{_IN_A_PHRASE})\b|[-–<>+()\d.,\s]", "", bare)
    # A1, F-2 and S 3 are labels.
    return "<1" if not phrase and len(numbers) <= 2 and not re.match(r"[a-z](?:\b|\d)|\d+[a-eg-rt-z]$", bare) else None


@dataclass
class Values:
    """An open end is infinite; both ends are NaN where the cell gave no number."""

    lower: Floats
    upper: Floats
    non_detect: Flags
    """Below a limit that the cell does not give."""
    at_least: Flags
    """Written ≥ rather than >, which matters on a dilution series."""


def parse_values(table: Table, column: Column, mark: str, choices: Remedy | None = None) -> Values:
    """`choices` gives the ways round cells that cannot be read."""
    numbers, worded = try_numbers(column, mark)
    table.refuse(np.isinf(numbers), column, "which is not a value. For a unit still running at 500, write 500+.")
    values = Values(numbers.copy(), numbers.copy(), np.zeros_like(worded), np.zeros_like(worded))
    if not worded.any():
        return values
    rows = np.flatnonzero(worded)
    text = plain_signs(column.text.gather(rows)).str.to_lowercase()
    if np.isfinite(numbers).any():
        equals = np.zeros_like(worded)
        equals[rows] = text.str.contains(r"^= ?[\d.,]").to_numpy()
        # Windows saves ≤ and ≥ as = in a code page that lacks them.
        table.refuse(
            equals, column, "where other values have no sign. If it was ≤ or ≥, write <= or >=; if not, drop the =."
        )
    non_detect = text.str.contains(f"^(?:{NON_DETECT})$").to_numpy()
    values.non_detect[rows] = non_detect
    rows, text = rows[~non_detect], text.filter(~non_detect)
    # Each step sees only what the quicker ones before it left.
    for step in (_one_sided, _two_sided, _phrased):
        if len(rows):
            lower, upper, at_least = step(text, mark)
            done = ~(np.isnan(lower) | np.isnan(upper))
            found = rows[done]
            values.lower[found], values.upper[found], values.at_least[found] = lower[done], upper[done], at_least[done]
            rows, text = rows[~done], text.filter(~done)
    unread = np.zeros_like(worded)
    unread[rows] = True
    if len(rows) and is_date(column.text[int(rows[0])]):
        table.refuse(
            unread,
            column,
            Problem(
                "which is a date. For ages, give the starting date with {origin}. If a spreadsheet made it from a "
                "range such as 10-20, type the range again as text; if it is a duration, make it a plain number."
            ),
        )
    problem = "which is not a value such as 6, 6+, <0.5, 10-20, (5, 10] or ND. Correct the cell."
    table.refuse(unread, column, problem, choices(unread) if choices and unread.any() else ())
    table.refuse(values.lower > values.upper, column, "which runs from high to low. Put the lower end first.")
    return values


def _one_sided(text: pl.Series, mark: str) -> tuple[Floats, Floats, Flags]:
    below, above, plus = (
        test.to_numpy() for test in (text.str.starts_with("<"), text.str.starts_with(">"), text.str.ends_with("+"))
    )
    bare = text.str.strip_prefix("<").str.strip_prefix(">").str.strip_prefix("=").str.strip_suffix("+")
    number = to_floats(bare.str.strip_chars(), mark)
    number[(below.astype(int) + above + plus != 1) | np.isinf(number) | text.str.starts_with("<>").to_numpy()] = np.nan
    return np.where(below, -np.inf, number), np.where(below, number, np.inf), text.str.starts_with(">=").to_numpy()


def _two_sided(text: pl.Series, mark: str) -> tuple[Floats, Floats, Flags]:
    # In brackets an end may be left out, as in (30, ).
    text = text.str.replace(rf"^\( *(?:{MISSING}) * to ", "(-inf to ").str.replace(
        rf" to  *(?:{MISSING}) *\]$", " to inf]"
    )
    form = rf"^(?:\(|> ?)? *({_NUMBER}) *(?:-|to|~|\.\.) *(?:<=? ?)?({_NUMBER}) *\]?$"
    ends = text.str.extract_groups(form).struct.unnest()
    lower, upper = (to_floats(end.str.strip_chars(), mark) for end in ends)
    return lower, upper, np.zeros(len(text), dtype=bool)


def _phrased(text: pl.Series, mark: str) -> tuple[Floats, Floats, Flags]:
    for form, shorter in _PHRASES:
        text = text.str.replace(form, shorter)
    lower, upper, at_least = _one_sided(text, mark)
    exact = to_floats(text.str.strip_chars(), mark)
    for other_lower, other_upper in ((exact, exact), _two_sided(text, mark)[:2]):
        found = np.isfinite(other_lower) & np.isfinite(other_upper)
        lower, upper = np.where(found, other_lower, lower), np.where(found, other_upper, upper)
    return lower, upper, at_least
