"""Labels of calendar periods, such as Feb, 2024-02, Q1 2024 and "Week 7"."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from qemfit.reading.vocabulary import MONTHS, WORDS, pattern, words

_UNITS = {
    name: "|".join(pattern(table, name) for table in ("period", "unit") if name in WORDS[table])
    for name in ("months", "weeks", "quarters", "years", "days")
}
_MONTHS = {words(name): number - 1 for name, number in MONTHS.items()}


class Period(NamedTuple):
    number: int
    """One more for each later period."""
    unit: str | None
    cycle: int = 0
    """After how many the numbers start again, if the label has no year."""
    numbered: bool = False
    """Whether it is a bare count, as "Month 3" is, which may be an age."""


def period(label: str) -> Period | None:
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", words(label)).removesuffix(" 00 00 00").removesuffix(" t")
    text = re.sub(r"\b(?:returns?|returned|claims|failures|in|000)\b", "", text).strip()
    if text.startswith("column "):
        return None
    if named := re.fullmatch(r"(?:(?:0?1 )|(\d{4}) )?([a-z]{3,10})(?: (\d\d|\d{4}))?", text):
        # Sept and Januari are months, but Market is none.
        alike = (number for name, number in _MONTHS.items() if name.startswith(named[2][:4]))
        month = _MONTHS.get(named[2], next(alike, None))
        if month is not None:
            year = named[1] or named[3]
            return Period(month + 12 * (int(year) % 100), "months") if year else Period(month, "months", 12)
    for form in (
        r"(?P<y>\d{4}) ?(?P<m>\d\d?)(?: 0?1)?",
        r"(?:0?1 )?(?P<m>\d\d?) (?P<y>\d{4})",
        r"(?P<m>\d\d?) 0?1 (?P<y>\d{4})",
    ):
        if (found := re.fullmatch(form, text)) and 1 <= int(found["m"]) <= 12 and 1950 < int(found["y"]) < 2100:
            return Period(int(found["m"]) - 1 + 12 * (int(found["y"]) % 100), "months")
    if quarter := re.fullmatch(r"(?:(\d{4}|\d\d) )?q ([1-4])(?: (\d{4}|\d\d))?", text):
        year = quarter[1] or quarter[3]
        return (
            Period(int(quarter[2]) + 4 * (int(year) % 100), "quarters")
            if year
            else Period(int(quarter[2]), "quarters", 4)
        )
    if re.fullmatch(r"(?:19|20)\d\d", text):
        return Period(int(text), "years")
    if counted := re.fullmatch(r"(?:([a-z]+) )?(\d{1,3})(?: ([a-z]+))?", text):
        word = counted[1] or counted[3] or ""
        unit = next((name for name, ways in _UNITS.items() if re.fullmatch(ways, word)), None)
        if unit or word in ("", "period", "p", "age"):
            return Period(int(counted[2]), unit, numbered=True)
    return None


def period_unit(headers: Sequence[str], labels: Sequence[str]) -> str | None:
    """The length of a chart's periods, from its labels or else from a header such as "Ship month"."""
    found = [each for text in (*headers[1:], *labels) if (each := period(text)) and each.unit]
    if found:
        # Columns headed January, April, July are a quarter apart.
        steps = {b.number - a.number for a, b in pairwise(found[:2])}
        return found[0].unit if steps <= {1, 1 - found[0].cycle} else None
    key = words(headers[0]).split()
    return next((name for name, ways in _UNITS.items() if any(len(w) > 1 and re.fullmatch(ways, w) for w in key)), None)
