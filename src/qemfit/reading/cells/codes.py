"""Columns of codes or labels: their different cells, and the codes that options name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qemfit._types import Flags, Ints
from qemfit.errors import refusal
from qemfit.reading.cells.numbers import constant
from qemfit.reading.options import Codes
from qemfit.reading.table import Column, folded, listed
from qemfit.reading.vocabulary import MISSING, is_one_of

MOST_CODES = 1000
OTHER = "other"
"""In `codes`, it stands for every code that is not listed."""
KINDS = ("exact", "right", "left", "interval")
_SYNONYMS = {"failed": "exact", "failure": "exact", "running": "right", "suspended": "right"}


class Coded(NamedTuple):
    cells: list[str]
    """The different cells."""
    rows: Ints
    """Which of them each row has."""

    def where(self, cells: Iterable[str]) -> Flags:
        wanted = set(cells)
        return np.array([cell in wanted for cell in self.cells])[self.rows]


def coded(column: Column, rows: int, most: int = MOST_CODES) -> Coded | None:
    """None if the column has more than `most` different cells."""
    if column.numbers is not None and not np.isnan(column.numbers).any():
        if len(column.numbers) and column.numbers.min() == column.numbers.max():
            # As in a count of 1 in every row, which is not worth sorting.
            return Coded([f"{column.numbers[0]:.15g}"], np.zeros(len(column.numbers), dtype=np.intp))
        distinct = np.unique(column.numbers)
        if len(distinct) > most:
            return None
        return Coded([f"{code:.15g}" for code in distinct], np.searchsorted(distinct, column.numbers))
    if len(column.sample) == rows:
        places: dict[str, int] = {}
        found = np.array([places.setdefault(cell, len(places)) for cell in column.sample], dtype=np.intp)
        return Coded(list(places), found) if len(places) <= most else None
    import polars as pl

    unique = column.text.unique(maintain_order=True)
    if len(unique) > most:
        return None
    return Coded(unique.to_list(), column.text.cast(pl.Enum(unique)).to_physical().to_numpy())


def is_blank(cell: str) -> bool:
    return is_one_of(MISSING, cell)


def code_key(code: object) -> str | float:
    """1, 1.0 and true are one code."""
    text = folded(str(code))
    number = constant({"true": "1", "false": "0"}.get(text, text))
    return text if number is None else number


def named_codes(codes: Codes, cells: Sequence[str]) -> list[str]:
    """The codes of an option one by one. "A,B" is two, unless a cell holds just that."""
    keys = set(map(code_key, cells))
    given: Iterable[object] = codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    texts = list(map(str, given))
    return [part for text in texts for part in ([text] if code_key(text) in keys else _split(text, keys))]


def _split(text: str, keys: set[str | float]) -> list[str]:
    pieces, parts = text.split(","), []
    while pieces:
        size = next((n for n in range(min(len(pieces), 8), 1, -1) if code_key(",".join(pieces[:n])) in keys), 1)
        parts.append(",".join(pieces[:size]))
        del pieces[:size]
    return parts


def code_meanings(codes: str | Mapping[Any, str]) -> dict[str | float, str]:
    """`codes` as each code's kind of observation."""
    kinds = "|".join((*KINDS, *_SYNONYMS))
    if isinstance(codes, str):
        pair = re.compile(rf"(?is)(.*?)=\s*({kinds})\s*(?:,|$)")
        pairs = pair.findall(codes) if not pair.sub("", codes).strip() else []
    else:
        pairs = list(codes.items()) if isinstance(codes, Mapping) else []
    if not pairs or not all(is_one_of(kinds, str(kind)) for _, kind in pairs):
        raise refusal(
            "{codes} must be like 0=right,1=exact, with each meaning one of {}: not {!r}.", listed(KINDS), codes
        )
    meanings: dict[str | float, str] = {}
    for code, kind in pairs:
        meaning = _SYNONYMS.get(kind.lower(), kind.lower())
        if meanings.setdefault(code_key(code), meaning) != meaning:
            raise refusal("{codes} gives {!r} two meanings. Give it one.", code)
    return meanings
