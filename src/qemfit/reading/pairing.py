"""Which column of values a flag, limit or unit column belongs to: by its name, or else by its place."""

import re
from collections.abc import Sequence
from functools import lru_cache

from qemfit.reading.facts import Facts
from qemfit.reading.vocabulary import is_one_of, pattern, words

_JOINED_ENDING = re.compile(r"(?<=\w)(?:cens?|flag|qual|nd|dl|lod|units?)$")


@lru_cache(maxsize=2**15)
def stem(name: str) -> str:
    """What is left of a header without the words for roles: "lead" for D_Lead, LeadCen and "Lead result (mg/L)"."""
    parts = words(re.sub(r"[(\[].*", "", name) or name).split()

    def is_name(at: int) -> bool:
        """In "Cd flag" and "Design D status", the word that looks like a role's is the name."""
        is_inner = parts[at] in ("d", "l", "q") and 0 < at < len(parts) - 1
        return is_inner or parts[: at + 1] in (["cd"], ["d", "cd"]) or not is_one_of(pattern("hint", "role"), parts[at])

    return "".join(part for at, part in enumerate(parts) if is_name(at))


class Pairing:
    def __init__(self, columns: Sequence[Facts]) -> None:
        self._columns, self._places = columns, {each: at for at, each in enumerate(columns)}
        self._owners = {stem(each.name): each for each in reversed(columns) if _holds_values(each)}

    def owner(self, companion: Facts) -> Facts | None:
        """The column that this one is named after, if there is one."""
        own = stem(companion.name)
        found = [self._owners.get(key) for key in (own, _JOINED_ENDING.sub("", own)) if key]
        return next((each for each in found if each not in (None, companion)), None)

    def holder(self, companion: Facts) -> Facts | None:
        """Its owner. Or, as in Lead, Flag, Zinc, Flag, the values that it follows; a sign comes before them instead."""
        alike = [
            each for each in self._columns if each.key.rstrip(" 0123456789") == companion.key.rstrip(" 0123456789")
        ]
        for step in (-1, 1) if len(alike) > 1 and not self.owner(companion) else ():
            beside = [self.neighbour(each, step) for each in alike]
            if None not in beside and len(set(beside)) == len(beside):
                return self.neighbour(companion, step)
        return self.owner(companion)

    def neighbour(self, companion: Facts, step: int) -> Facts | None:
        """The column of values on that side, past a limit or a unit."""
        for other in self._columns[self._places[companion] :: step][1:4]:
            if _holds_values(other):
                return other
            if not other.hints("limit", "unit", "flag") or other.key == companion.key:
                break
        return None


def _holds_values(each: Facts) -> bool:
    return each.holds_numbers and not (each.is_limit or each.hints("identifier", "flag") or each.is_binary)
