"""Units of measurement in headers and cells. Values are never converted, so different units must not be pooled."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from qemfit.errors import DataError
from qemfit.reading.table import Column, Table, cited, listed
from qemfit.reading.vocabulary import WORDS, is_one_of, pattern, words

_AGES = {name: pattern("unit", name) for name in WORDS["unit"]}
_PREFIXES = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "mc": -6, "n": -9, "p": -12}
_AMOUNT = r"(?:mc|[kmuµμnp])?(?:g|mol|eq|bq|ci|iu|s)|cfu|mpn|ufc|kbe|pfu|copies|gc|cells|fib(?:er|re)s|f"
_PER = r"(?:[0-9]+ ?)?(?:[mduµμ]?l|[km]?g|[cd]?m\^?[23²³]|cm|cc|ft2|filter|sample|wipe|swab)"
_RATIO = rf"(?:{_AMOUNT})(?:[ -](?:n|p|c|no3))? ?(?:/| per ) ?(?:{_PER})|(?:{_AMOUNT}) (?:[md]?l|k?g|m)-[13]"
_BASIS = r"as [a-z][a-z0-9]*|(?:dry|wet|fresh)(?: (?:weight|wt))?|[dwf]w|-? ?(?:n|p|no3|caco3)"
_PLAIN = r"pp[mbt]v?|%|[kmg]?pa|[pk]si|kn|[km]?v|[kmuµμn]?g|[cmuµμn]?m|ft|lbs?|ntu|°[cf]|ms"
UNIT = rf"(?:{_RATIO}|pp[mb])(?: \(?(?:{_BASIS})\)?)?|{'|'.join(_AGES.values())}|{_PLAIN}"
"""For both Python and Polars, on lower-case text."""
_CURRENCY = r"(?:us|[acr])?\$|[€£¥₹₩₽]|\b(?:usd|eur|euros?|gbp|chf|dollars|kr|zł)\b"
_AFTER_NUMBER = rf"([0-9+]) ?({UNIT})($|[ )\]+–-])"
CLOCK = r"([0-9]+(?:[,. ][0-9]{3})?):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?"
_PARTS_PER = {"ppm": -6, "ppb": -9, "ppt": -12}
_WATER = 3
"""A litre of water weighs 10^3 g, so ppm is also written for mg/L."""


class Unit(NamedTuple):
    kind: str
    power: int = 0
    """Of ten, against the kind's base unit."""
    basis: str = ""
    """What the amount is expressed as: N or NO3, dry or wet."""

    @property
    def is_age(self) -> bool:
        return self.kind in _AGES

    @property
    def is_concentration(self) -> bool:
        return "/" in self.kind


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """One value for all the ways to write a unit, or None if the text is not one."""
    spelled = " ".join(unicodedata.normalize("NFKC", text[:60]).lower().replace("μ", "u").strip(" .").split())
    if re.fullmatch(r"as [a-z][a-z0-9]*", spelled):
        return Unit("", 0, spelled[3:])
    if not is_one_of(UNIT, spelled):
        return None
    if age := next((name for name, ways in _AGES.items() if is_one_of(ways, spelled)), None):
        return Unit(age)
    basis = ""
    if parts := re.fullmatch(rf"({_RATIO}|pp[mb]) \(?({_BASIS})\)?", spelled):
        spelled, basis = parts[1], parts[2].removeprefix("as ").strip("- ")
        basis = next((word for word in ("dry", "wet", "fresh") if basis.startswith((word, word[0] + "w"))), basis)
    if spelled in _PARTS_PER:
        return Unit("parts/", _PARTS_PER[spelled], basis)
    spelled = re.sub(r" (\w+)-1$", r"/\1", spelled.replace(" m-3", "/m3").replace(" per ", "/"))
    spelled = spelled.replace(" ", "").replace("^", "")
    if ratio := re.fullmatch(r"(mc|[kmunp]?)(g|mol|bq)/(?:([kmdu]?)([lg])|m3)", spelled):
        below = 3 if ratio[4] is None else _PREFIXES[ratio[3]]
        return Unit(f"{ratio[2]}/{ratio[4] or 'l'}", _PREFIXES[ratio[1]] - below, basis)
    return Unit(spelled, 0, basis)


def agree(first: Unit, second: Unit) -> bool:
    if first.basis and second.basis and first.basis != second.basis:
        return False
    for parts, other in ((first, second), (second, first)):
        if parts.kind == "parts/" and other.kind in ("g/l", "g/g"):
            return parts.power == other.power - _WATER * (other.kind == "g/l")
    return first[:2] == second[:2]


def factor(old: Unit, new: Unit) -> float | None:
    """What turns a number in one unit into another, if only a prefix parts them."""
    return 10.0 ** (old.power - new.power) if (old.kind, old.basis) == (new.kind, new.basis) else None


def different_units(spellings: Iterable[str]) -> list[list[str]]:
    """The spellings that are units, gathered by the unit that they mean."""
    groups: list[dict[str, Unit]] = []
    for text in spellings:
        # An unknown ratio, such as oocysts/10L, is still a unit.
        if unit := unit_of(text) or ("/" in text and len(text) > 3 and text[0] != "#" and Unit(words(text))):
            home = next((group for group in groups if all(agree(unit, other) for other in group.values())), None)
            if home is None:
                groups.append(home := {})
            home[text] = unit
    return [list(group) for group in groups]


def header_unit(name: str) -> str | None:
    """The unit in a header such as "Lead (µg/L)", "age_months" or "Hours to failure", as it is written."""
    name = name[:200]
    if bracketed := re.search(r"[(\[]([^)\]]*)[)\]]\s*$", name):
        return bracketed[1].strip() if unit_of(bracketed[1]) else None
    if ratio := re.search(rf"(?i)(?:^|[ _,])((?:{_RATIO})(?: as \w+)?)$", name):
        return ratio[1]
    parts = words(name).split() or [""]
    if unit_of(joined := "/".join(parts[-2:])) and len(parts) > 1:
        return joined
    short = ("km", "ppm", "ppb", "hrs", "mpa")
    ends = [parts[-1], *(parts[:1] if parts[0].endswith("s") else [])]
    return next((end for end in ends if (len(end) > 3 or end in short) and unit_of(end)), None)


def check_headers_agree(columns: Iterable[Column]) -> None:
    """For columns that are read on one scale."""
    # "Age (min)" may be a minimum.
    names = {
        unit: column.heading for column in columns if (unit := header_unit(column.heading)) and unit.lower() != "min"
    }
    if len(different_units(names)) > 1:
        raise DataError(
            f"{listed(names.values())} are in different units, and values are not converted. "
            "Put them in one unit, and make the headers say so."
        )


def bare_cell(cell: str) -> str:
    """One cell without its unit or currency, for guessing."""
    bare = re.sub(_AFTER_NUMBER, r"\1\3", re.sub(rf"{_CURRENCY}| (?:old|of age)\b", "", cell[:80].lower()))
    return re.sub(rf"(?<=[a-z]{{3}}) (?:{UNIT})$", "", bare).strip()


def holds_clock(column: Column) -> bool:
    """Whether it has ages such as 2327:50 and no plain ones. 1:10, 1:20 and 1:40 are titres."""
    cells = [re.fullmatch(CLOCK, cell) for cell in column.sample if cell[:1].isdigit() and cell != "0"]
    return all(cells) and any(cell and (cell[1] != "1" or int(cell[2]) % 2) for cell in cells)


def _from_clock(column: Column) -> tuple[Column, str]:
    """In the unit of the first part: hours, unless the header says mm:ss or minutes."""
    parts = column.text.str.extract_groups(f"^{CLOCK}$").struct.unnest()
    first, second, third = (
        part.str.replace_all(r"[, ]" if at else r"\D", "").cast(float) for at, part in enumerate(parts)
    )
    is_minutes = third.is_null().all() and re.search(r"(?i)(?<![:\w])(?:m+:s|min)", column.heading)
    typed = (first + second / 60 + third.fill_null(0) / 3600).to_numpy()
    return Column.of_text(column.name, column.text, typed), "minutes" if is_minutes else "hours"


def without_units(table: Table, column: Column) -> tuple[Column, str | None]:
    """The column with the unit or currency taken out of cells such as "<0.01 mg/m3" and "$20k", and that unit."""
    if column.numbers is not None or not column.text.str.contains(r"[^-+0-9.,<>= ]").any():
        return column, None
    import polars as pl

    if holds_clock(column):
        return _from_clock(column)
    cells = column.text.unique(maintain_order=True)
    text = cells.str.replace_all(r"\s", " ")
    text = text.str.replace(rf"(?i)([0-9]) ((?:or|and|und|oder|ou|et|o) \w+) ({UNIT})$", "$1 $3 $2")
    text = text.str.replace(r"(?i) (?:old|of age)\b", "")
    money = text.str.extract_all(f"(?i){_CURRENCY}").explode().drop_nulls().unique(maintain_order=True).to_list()
    text = text.str.replace_all(f"(?i) ?(?:{_CURRENCY})", " ").str.replace_all(" +", " ").str.strip_chars()
    if in_thousands := bool(money) or text.str.contains(r"(?i)[0-9]k ?(?:-|–|to) ?[0-9]").any():
        # In 20-40k the letter serves both ends.
        text = text.str.replace(r"(?i)^([1-9][0-9]{0,2})( ?(?:-|–|to) ?[0-9]+ ?k)\b", "${1}k${2}")
        text = text.str.replace_all(r"(?i)([0-9]) ?k\b", "${1}e3")
    after = text.str.extract_all(f"(?i){_AFTER_NUMBER}").explode().drop_nulls().str.extract(f"(?i){_AFTER_NUMBER}", 2)
    units = after.unique(maintain_order=True).to_list()
    if all(len(unit) == 1 and unit != "%" for unit in units):
        # 500 S is a suspension and 5 H a laboratory's flag, unless every number has the letter.
        on_all = (text.str.contains(f"(?i){_AFTER_NUMBER}") | ~text.str.contains("[0-9]")).all()
        units = units if on_all and "S" not in units else []
    if not (units or in_thousands):
        return column, None
    if len(groups := different_units(units)) > 1 or len({sign.lower() for sign in money}) > 1:
        spellings = listed([group[0] for group in groups] if len(groups) > 1 else money)
        raise DataError(
            cited(column.name) + f" holds more than one unit ({spellings}), and values are not converted. "
            "Put them in one unit."
        )
    if units:
        text = text.str.replace_all(f"(?i){_AFTER_NUMBER}", "${1}${3}")
    bare = column.text.replace_strict(cells, text, return_dtype=pl.String)
    return Column.of_text(column.name, bare, column.typed), next(iter(money + units), None)
