"""What a single code says of its row: failed or still running, detected or not."""

import unicodedata
from enum import IntEnum
from functools import lru_cache

from qemfit.reading.vocabulary import MISSING, NON_DETECT, is_one_of, mentions, pattern, words


class State(IntEnum):
    """Where the true value lies, against the number in its row."""

    AT = 0
    ABOVE = 1
    BELOW = 2
    BETWEEN = 3
    AT_LEAST = 4
    NON_DETECT = 5


KINDS = {"exact": State.AT, "right": State.ABOVE, "left": State.BELOW, "interval": State.BETWEEN}
"""As `codes` spells them."""
_STATUS_WORDS = {"failed": State.AT, "running": State.ABOVE, "left": State.BELOW, "interval": State.BETWEEN}
_LOG_WORDS = {"repaired": State.AT, "ended": State.ABOVE}
_QUALIFIERS = {
    pattern("qualifier", "below"): State.BELOW,
    pattern("qualifier", "above"): State.ABOVE,
    pattern("qualifier", "at_least"): State.AT_LEAST,
    f"{NON_DETECT}|{pattern('qualifier', 'non_detect')}": State.NON_DETECT,
    f"{MISSING}|{pattern('qualifier', 'measured')}": State.AT,
}


def _state_of(cell: str, states: dict[str, State]) -> State | None:
    return next((state for name, state in states.items() if is_one_of(pattern("state", name), words(cell))), None)


@lru_cache(maxsize=4096)
def status_word(cell: str) -> State | None:
    return _state_of(cell, _STATUS_WORDS)


def log_word(cell: str) -> State | None:
    """In a log of one unit's events, "End" and "Repair" have one meaning each, though elsewhere they may not."""
    return _state_of(cell, _LOG_WORDS)


@lru_cache(maxsize=4096)
def qualifier_word(cell: str) -> State | None:
    cell = unicodedata.normalize("NFKC", cell[:100])
    return next((state for words, state in _QUALIFIERS.items() if is_one_of(words, cell)), None)


def is_yes(cell: str) -> bool:
    return is_one_of(pattern("cell", "yes"), cell)


def is_yes_or_no(cell: str) -> bool:
    return is_yes(cell) or is_one_of(pattern("cell", "no"), cell)


def says_non_detect(header: str) -> bool:
    return mentions("hint", "non_detect", header) or header.lstrip().startswith("<")
