"""Numbers and data in words."""

import math
from typing import Any

import numpy as np

from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals, windows
from qemfit.data.source import are_repairs
from qemfit.display.cells import Cell
from qemfit.display.reading import unit_record
from qemfit.models.subject import unit_of, units_by_kind

_LABEL_WIDTH = 30
_KINDS = {"exact": "exact", "left": "left-censored", "right": "right-censored", "interval": "in an interval"}


def number(value: float | None, digits: int = 4, spread: float = math.nan) -> str:
    """To so many significant digits, or more if they would hide a difference the size of `spread`."""
    return Cell(_rounded(value, digits, spread), value)


def _rounded(value: float | None, digits: int, spread: float) -> str:
    if value is None or math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if 0 < spread < abs(value):
        digits = min(max(digits, math.ceil(math.log10(abs(value)) - math.log10(spread)) + 2), 16)
    if 1 <= abs(value) < 1e12:
        digits = max(digits, min(len(f"{abs(value):.0f}"), 6))
        return np.format_float_positional(value, digits, fractional=False, trim="-")
    return f"{value + 0.0:.{digits}g}"


def percent(fraction: float, digits: int = 4) -> str:
    """As a percentage that is never rounded up to 100."""
    text = "n/a" if math.isnan(fraction) else f"{number(100 * fraction, digits, 100 * (1 - fraction))}%"
    return Cell(text, fraction)


def counted(count: float, noun: str) -> str:
    """Such as "1 row" and "1,200 rows"."""
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"


def group_name(label: object) -> str:
    """A group's label, or its several, short enough for a table or a legend."""
    cells = map(str, label if isinstance(label, tuple) else (label,))
    short = (text if len(text) <= _LABEL_WIDTH else f"{text[: _LABEL_WIDTH - 13]}...{text[-10:]}" for text in cells)
    return Cell(", ".join(short), label)


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as it was. A unit's symbol stays as it is: mg/L is not Mg/L."""
    is_symbol = "/" in text.partition(" ")[0] or len(text) <= 3
    return text if is_symbol else text[:1].upper() + text[1:]


def size_of(data: Intervals | Delays) -> str:
    """Such as "200 units in 7 rows"."""
    return f"{counted(data.units, 'unit')} in {counted(len(data), 'row')}"


def data_facts(data: Intervals | Delays, positive: bool = False) -> dict[str, str]:
    """How the file was understood, and what it holds, by kind."""
    kinds = units_by_kind(data, positive)
    listed = ", ".join(f"{units:,.12g} {_KINDS[kind]}" for kind, units in kinds.items() if units)
    facts = {} if data.source is None else {"File": data.source.name, "Read as": data.source.description}
    facts["Data"] = f"{size_of(data)}: {listed}"
    if isinstance(data, Intervals) and are_repairs(data.source):
        entries = np.fmax(windows(data)[0], 0)
        failures, watched = kinds["exact"], data.lower.sum() - entries.sum()
        systems = counted(int(np.count_nonzero(entries == 0)), "system")
        total = f"{number(watched)} {unit_of(data)}".strip()
        return facts | {"Data": f"{counted(failures, 'failure')} of {systems}, watched for {total} in all"}
    for side in ("below", "above"):
        if (limits := getattr(data, f"truncated_{side}", None)) is not None:
            facts["Data"] += f"; {counted(int(np.isfinite(limits).sum()), 'row')} truncated {side}"
    return facts


def data_record(data: Intervals | Delays, positive: bool = False) -> dict[str, Any]:
    """The same for JSON."""
    source = data.source
    return {
        "file": source and source.name,
        "description": source and source.description,
        "notes": reading_notes(data),
        **unit_record(source),
        "rows": len(data),
        "kinds": units_by_kind(data, positive),
        "truncated": data.truncated,
    }


def reading_notes(data: Any) -> list[str]:
    """Skipped lines, and anything else that the reader noted."""
    return list(data.source.notes) if data.source else []


def data_range(data: Intervals | Delays, positive: bool = False) -> tuple[float, float]:
    """The least and the greatest of the finite ends; for a positive family, of those above 0."""
    ends = np.concatenate([data.lower[data.counts > 0], data.upper[data.counts > 0]])
    ends = ends[np.isfinite(ends) & (ends > (0 if positive else -np.inf))]
    return (float(ends.min()), float(ends.max())) if len(ends) else (1.0, 1.0)
