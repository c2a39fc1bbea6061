"""The ways in which a column's codes may part the censored rows from the rest, the likeliest first."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from qemfit.problem import Choice
from qemfit.reading.cells.codes import OTHER, code_key, is_blank
from qemfit.reading.facts import FEW_CODES, Facts
from qemfit.reading.proposal import Proposal
from qemfit.reading.relations import blank_rows, tied_codes, turns_once
from qemfit.reading.states import KINDS, State, is_yes, is_yes_or_no, status_word
from qemfit.reading.table import quoted, shown
from qemfit.reading.vocabulary import mentions

_MOST_WAYS = 14
_CONVENTIONS = {
    "R's survival package": {"0": "right", "1": "exact", "2": "left", "3": "interval"},
    "SurPyval": {"0": "exact", "1": "right", "-1": "left", "2": "interval"},
    "their initials": {"E": "exact", "F": "exact", "R": "right", "S": "right", "L": "left", "I": "interval"},
}
_IN_WORDS = {"exact": "exact", "right": "still running", "left": "below its value", "interval": "an interval"}


def conventions(name: str, cells: Sequence[str], two_bounds: bool) -> list[Choice]:
    """The packages whose codes for left and interval censoring these could be."""
    keys, choices = set(map(code_key, cells)), []
    for package, codes in _CONVENTIONS.items():
        used = {code: kind for code, kind in codes.items() if code_key(code) in keys}
        sided = set(used.values()) - {"exact", "right"}
        if len(used) == len(keys) and sided and (two_bounds or "interval" not in sided):
            meanings = ", ".join(f"{code} is {_IN_WORDS[kind]}" for code, kind in used.items())
            choices.append(Choice(f"As in {package}: {meanings}", {"status": name, "codes": used}))
    return choices


def parted(proposal: Proposal, role: str, cells: Sequence[str], censored: Sequence[str]) -> Choice:
    """The choice in which these cells of the status are survivors, or these of a qualifier are non-detects."""
    name, rest = proposal.sheet.name(proposal.roles[role]), [cell for cell in cells if cell not in censored]
    sided = [cell for cell in rest if len(cell) > 2 and status_word(cell) in (State.BELOW, State.BETWEEN)]
    codes = dict.fromkeys(censored, "right" if role == "status" else "left") | dict.fromkeys(rest, "exact")
    if OTHER not in map(code_key, cells) and len(longer := max(rest, list(censored), key=len)) > FEW_CODES:
        codes = {cell: kind for cell, kind in codes.items() if cell not in set(longer)} | {OTHER: codes[longer[0]]}
    opening, these, others = f"In {quoted(proposal.roles[role].name)}", shown(censored) or "none", shown(rest) or "none"
    if role != "status":
        meaning = f"{opening}, non-detects: {these}; measured: {others}"
        return Choice(meaning, {"qualifier": name, "codes": codes})
    codes |= {cell: kind for cell in sided for kind, state in KINDS.items() if state == status_word(cell)}
    is_plain = len(rest) == len(censored) == 1 and not sided and proposal.is_life and proposal.options.codes is None
    meaning = f"{opening}, still running: {these}; failed: {others}"
    return Choice(meaning, {"status": name, **({"failed": rest[0]} if is_plain else {"codes": codes})})


def splits(proposal: Proposal, role: str, cells: Sequence[str], found: Sequence[State | None]) -> list[Choice]:
    """A code whose state was `found` keeps it, unless it is a lone letter."""
    states = {cell: state for cell, state in zip(cells, found, strict=True) if len(cell) > 1 or role != "status"}
    sure = [cell for cell in cells if states.get(cell) in (State.ABOVE if role == "status" else State.NON_DETECT,)]
    odds = _odds(proposal, role, [cell for cell in cells if states.get(cell) is None])
    likely = {cell for cell, odd in odds.items() if odd > 0}
    if len(odds) <= 4:
        ways = [set(way) for size in range(len(odds) + 1) for way in combinations(odds, size)]
    else:
        nearest = sorted(odds, key=lambda cell: -odds[cell])
        ways = [likely, *({cell} for cell in nearest[:FEW_CODES]), *({*odds} - {cell} for cell in nearest[-3:])]
    # That every row is alike is the last thing that a column of several codes would mean.
    is_mixed = {frozenset(way): 0 < len(way) + len(sure) < len(cells) or len(cells) == 1 for way in ways}
    ranked = sorted((way for way in is_mixed if is_mixed[way]), key=lambda way: -sum(odds[cell] for cell in way))
    return [parted(proposal, role, cells, [c for c in cells if c in way or c in sure]) for way in ranked[:_MOST_WAYS]]


def _odds(proposal: Proposal, role: str, cells: Sequence[str]) -> dict[str, float]:
    """How strongly each code looks like the censored rows'."""
    column, main = proposal.roles[role], proposal.main
    sample, tied = np.array(column.column.sample), tied_codes(column, proposal) if main else []
    others = [blank_rows(each) for each in proposal.free[:20] if each.has_blanks and each.cells]
    is_inverse = column.hints("running" if role == "status" else "non_detect")
    # At visits the sound rows come first, where a log of repairs ends with its survivors.
    are_later = role == "status" and not (proposal.has("id") and turns_once(proposal.roles["id"], proposal))
    odds = {}
    for cell in cells:
        rows = sample == cell
        worded = 4 * mentions("remark", "survival" if role == "status" else "non_detect", cell)
        odd: float = -4.0 if mentions("remark", "failure", cell) and not _is_negated(cell) else worded
        odd += 4 * (status_word(cell) == State.ABOVE) - 4 * (status_word(cell) == State.AT)
        odd += (
            -2 * mentions("remark", "cause", cell)
            + 3 * (cell in tied)
            + 2 * any((rows == blank).all() for blank in others)
        )
        if code_key(cell) in (0, 1) or is_yes_or_no(cell):
            odd += 1.5 if (code_key(cell) == 1 or is_yes(cell)) == is_inverse else -1.5
        if is_blank(cell):
            odd += 3 if len(cells) > 3 or column.hints("mode", "claim", "failed") else -0.5
        elif len(cells) > 2 and column.has_blanks:
            odd -= 1
        if main and len(cells) <= 4:
            odd += _height(main, rows) * (1 if are_later else -1)
        odds[cell] = odd - 0.2
    return odds


def _is_negated(cell: str) -> bool:
    return mentions("remark", "negation", cell) and mentions("remark", "survival", cell)


def _height(main: Facts, rows: np.ndarray) -> float:
    """From -1 to 1, as these rows have the lowest or the highest values."""
    ranks = np.argsort(np.argsort(main.numbers)) / max(len(rows) - 1, 1)
    return float(2 * ranks[rows].mean() - 1) if rows.any() else 0.0
