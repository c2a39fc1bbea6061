"""What the values are: their name, their unit and their kind. The kind is a guess, on which no figure depends."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.source import Source

Kind = Literal["life", "concentration", "delay", "measurement", "observation"]
"""A measurement is censored on the left only. An observation is anything else, and may be a life."""

TOLERANCE_COVERAGE = 0.95
"""The share of values that an upper tolerance limit covers, unless a quantile is asked for."""
_OF_LIFE = r"\b(?:life|lives|lifetimes?|ages?|time|survival|ttf|mileage|odometer|lebensdauer|laufzeit)\b|寿命"
_OF_CONCENTRATION = r"\b(?:conc|[ck]on[cz]entra\w+|mic|tit(?:er|re)s?|viral load)\b|浓度|濃度"
_END = (
    r"\b(?:lower|upper|low|high|lo|hi|left|right|min|max|minimum|maximum|from|to|start|end|bound|limit|"
    r"first|last|l|r|u|lb|ub)\b"
)
_SAYS_NOTHING = r"(?i)|values?|val|results?|data|obs|observations?|interval|range|[txy]|column \d+"


@dataclass(frozen=True)
class Subject:
    """`name` and `unit` are the user's own text, and may be empty."""

    kind: Kind
    name: str
    unit: str

    @property
    def label(self) -> str:
        """For an axis, such as "Lead (µg/L)" or "Life (hours)"."""
        name = self.name or self.kind.capitalize()
        has_unit = re.search(rf"(?<![a-z]){re.escape(_letters(self.unit))}(?![a-z])", _letters(name))
        return name if not self.unit or has_unit else f"{name} ({self.unit})"

    @property
    def heading(self) -> str:
        """For a column of estimates."""
        return self.label if self.name or self.unit else "Estimate"


def subject_of(data: Intervals | Delays, positive: bool = True, is_life: bool = False) -> Subject:
    """By the unit, else by the header, else by how the values are censored."""
    name, unit = _name(data.source), unit_of(data)
    if isinstance(data, Delays):
        return Subject("delay", "", unit)
    known = None
    if name or unit:
        from qemfit.reading.cells import units

        unit = unit or units.header_unit(name) or ""
        known = units.unit_of(unit)
    words, roles = _letters(name), set(data.source.roles.values() if data.source else ())
    if is_life or (known and known.is_age):
        return Subject("life", name, unit)
    if (known and known.is_concentration) or re.search(_OF_CONCENTRATION, words) or roles & {"qualifier", "limit"}:
        return Subject("concentration", name, unit)
    kinds = units_by_kind(data, positive)
    if not unit and (re.search(_OF_LIFE, words) or (kinds["right"] > 0 and (not name or "status" in roles))):
        return Subject("life", name, unit)
    return Subject("measurement" if kinds["left"] and not kinds["right"] else "observation", name, unit)


def are_concentrations(data: Intervals | Delays) -> bool:
    """By their unit or their header, or because the only censored values are below a limit."""
    kind = subject_of(data).kind
    return kind == "concentration" or (kind == "measurement" and data.kinds["left"] > 0)


def units_by_kind(data: Intervals | Delays, positive: bool = False) -> dict[str, float]:
    """As `Intervals.kinds`, but for a positive family a lower end of 0 is open."""
    kinds = dict(data.kinds)
    if positive:
        from_zero = (data.lower <= 0) & np.isfinite(data.lower) & (data.upper > data.lower) & (data.upper < np.inf)
        if (moved := float(data.counts[from_zero].sum())) > 0:
            rest = (data.lower > 0) & (data.upper > data.lower) & (data.upper < np.inf)
            kinds.update(left=kinds["left"] + moved, interval=float(data.counts[rest].sum()))
    return kinds


def unit_of(data: Any) -> str:
    """The values' unit, where the reading fixed one."""
    return (data.source and data.source.unit) or ""


def _letters(text: str) -> str:
    """So that "lead_ug_L" is seen to hold "ug/L"."""
    return re.sub(r"[\s_/.]+", " ", text).lower().replace("µ", "u").replace("μ", "u")


def _name(source: Source | None) -> str:
    """The header of the values, or what the headers of their two ends share."""
    if source is None:
        return ""
    ends = [header for header, role in source.roles.items() if role in ("lower", "upper")]
    name = source.quantity or ""
    if not source.roles and (quoted := re.search(r"\b(?:value|time) = '([^']+)'", source.description)):
        # A fit saved by version 0.1 names its columns only there.
        name = quoted[1]
    elif not name and len(ends) == 2:
        bare = {" ".join(re.sub(_END, "", end.replace("_", " "), flags=re.IGNORECASE).split()) for end in ends}
        name = bare.pop().strip(" ,.-") if len(bare) == 1 else ""
    is_only_unit = name.startswith(("(", "["))
    return "" if is_only_unit or re.fullmatch(_SAYS_NOTHING, re.sub(r"\s*[(\[].*", "", name)) else name
