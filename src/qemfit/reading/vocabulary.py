"""The words that files use, from `words/`, which has one file for each language.

The constants here are matched against whole cells in any letter case, by both Python and Polars.
"""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

_RANKS = ("header", "weaker", "weakest")
_OF_PLAIN_WORDS = (*_RANKS, "hint", "remark", "state", "delay")


def _load(folder: Path) -> dict[str, dict[str, list[str]]]:
    tables: dict[str, dict[str, list[str]]] = {}
    for path in sorted(folder.glob("*.toml")):
        for table, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for name, entry in entries.items():
                tables.setdefault(table, {}).setdefault(name, []).extend([entry] if isinstance(entry, str) else entry)
    return tables


WORDS = _load(Path(__file__).with_name("words"))


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


@cache
def pattern(table: str, name: str) -> str:
    """An entry in every language."""
    text = "|".join(WORDS[table][name])
    text = re.sub(f"<({'|'.join(WORDS['part'])})>", lambda part: f"(?:{pattern('part', part[1])})", text)
    return _unaccented(text) if table in _OF_PLAIN_WORDS else text


UNRECORDED, TOTAL, NON_DETECT = (pattern("cell", name) for name in ("missing", "total", "non_detect"))
# Among numbers "open" is no value, but among passes it is a failure.
MISSING = f"{UNRECORDED}|{pattern('cell', 'no_value')}"
UNIT_WORDS = pattern("part", "unit")
INFINITE = r"[-+−–]?\s*(?:inf|infinity|infinite|infty|∞)"
# It stands where a value should, so its row is never a title or a footnote. The words vary with the language.
SPREADSHEET_ERROR = r"#[^\W\d][\w/]*[!?]|#error|err:\d+"
MONTHS = {name: number for names in WORDS["calendar"]["months"] for number, name in enumerate(names.split(), 1)}

_DATUM = (
    r"(?:(?:[<>=≤≥]+|under|over|above|below|up to|at least|at most|(?:less|more|greater) than|nd) ?)?[(\[\]]?[<\s]*"
    r"(?:[-+−–]?\s?(?:[.,]?\d[\d.,'’]*(?:\s\d{3}[\d.,]*)*(?:e[-+−]?\d+)?|inf|∞)"
    r"(?:\s*(?:[-–—−;]|, |,(?:\s*)[-+]?inf|to)\s*)?){1,3}"
    r"\s*(?:[+)\[\]uj]|(?:or|and) \w+)?|\d+(?:[,. ]\d+)?:\d+(?::\d+)?"
)
_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
_DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*\d{{2,4}}|{_MONTH}[- ]\d\d?(?:st|nd|rd|th)?[-, ]+\d{{4}})"
    r"(?:,?[ t].{0,30})?"
)


def is_one_of(pattern: str, text: str) -> bool:
    return _compiled(pattern).fullmatch(text) is not None


@lru_cache(maxsize=512)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


@lru_cache(maxsize=2**15)
def mentions(table: str, name: str, text: str) -> bool:
    """Whether a header or a cell holds one of these words."""
    return _compiled(rf"\b(?:{pattern(table, name)})\b").search(words(text)) is not None


def is_date(cell: str) -> bool:
    return len(cell) <= 50 and is_one_of(_DATE, cell)


@lru_cache(maxsize=4096)
def is_datum(cell: str) -> bool:
    """Whether a cell looks like an observation rather than a name. This is for guessing, and parses nothing."""
    if cell.replace(".", "", 1).isdecimal():
        return True
    # One digit for each run of them keeps the pattern from trying every way to split a long number.
    shape = re.sub(r"(?<!\s)\d+|\d{4,}", "1", cell[:60])
    return len(cell) <= 60 and (
        is_one_of(_DATUM, shape) or is_date(cell) or is_one_of(f"{NON_DETECT}|{SPREADSHEET_ERROR}", cell)
    )


def is_word(cell: str) -> bool:
    return not is_datum(cell) and not is_one_of(f"{MISSING}|{INFINITE}", cell)


@lru_cache(maxsize=2**15)
def words(text: str) -> str:
    """Lower-case words with no accents or punctuation, so that 'Last_OK' and 'lastOK' are 'last ok'."""
    return " ".join(re.findall(r"[^\W_]+", _unaccented(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])).casefold()))


# Room for every name of the widest table.
@lru_cache(maxsize=2**15)
def header_ranks(name: str) -> dict[str, int]:
    """The roles that a header suggests, each with a rank: 0 for a usual header, more for a weaker one."""
    bare = words(re.sub(r"[(\[].*", "", re.sub(r"^#\s*(?=(?i:of|fail|units|at|in) ?)", "number ", name[:200])))
    keys = {words(name), bare, re.sub(rf" (?:in )?(?:{UNIT_WORDS}|y n|yes no)$", "", bare)}
    return {
        role: rank
        for rank, table in reversed(list(enumerate(_RANKS)))
        for role in WORDS[table]
        if any(is_one_of(pattern(table, role), key) for key in keys)
    }
