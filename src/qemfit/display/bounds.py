"""Confidence bounds in tables and in sentences."""

from collections.abc import Iterable, Sequence

import numpy as np

from qemfit.display.cells import Cell
from qemfit.display.rounding import Form, reaches, supported
from qemfit.display.words import percent
from qemfit.inference.bounds import ESTIMATE_ONLY, OF_A_PLAN, Bounds, Request
from qemfit.inference.stated_plan import StatedPlan
from qemfit.problem import Problem, joined

METHOD_NAMES = {
    "exact": "exact",
    "calibrated": "calibrated",
    "profile": "profile-likelihood",
    "wald": "Wald",
    "bootstrap": "bootstrap",
}


def bound_header(request: Request) -> list[str]:
    """The headings of the columns that `bound_cells` gives after the estimate."""
    return [f"{end.title()} {percent(request.level)}" for end in _ends(request.side, request.method)]


def bound_cells(found: Bounds, form: Form = "value") -> list[str]:
    """The estimate and each bound that was asked for, rounded outwards."""
    reach = reaches(found)
    ends = [
        Cell("open", getattr(found, end))
        if getattr(found, f"{end}_open")
        else supported(getattr(found, end), reach.get(end, np.nan), end, form)
        for end in _ends(found.side, found.method)
    ]
    return [supported(found.estimate, reach["nearest"], form=form), *ends]


def bounds_legend(request: Request, shown: Sequence[Bounds]) -> str:
    """Which bounds these are, what they assume, and what "open" means if any is."""
    if request.method == ESTIMATE_ONLY:
        return Problem("No bounds are given, as the maximum is on an edge. {bounds:bootstrap} gives them, slowly.")
    text = methods_in_words(request, (found.method for found in shown))
    if request.method == "bootstrap":
        text += f", from {request.resamples:,} resamples with seed {request.seed}"
    is_open = any(np.any(getattr(found, f"{end}_open")) for found in shown for end in _ends(found.side, found.method))
    assumed = assumptions(shown)
    if any(getattr(each, "code", "") == OF_A_PLAN for each in assumed) and request.plan == StatedPlan():
        assumed.append(Problem("If not, say so with {plan}."))
    return joined(" ", [f"{text}.", *assumed, *["Where one is open, the data set no limit."] * is_open])


def methods_in_words(request: Request, used: Iterable[str]) -> str:
    """Such as "Bounds are two-sided 95% exact bounds where those exist, and else calibrated bounds"."""
    sides, methods = "two-sided" if request.side == "both" else "one-sided", set(used)
    names = [name for method, name in METHOD_NAMES.items() if method in methods]
    opening = "exact bounds where those exist, and else " if "exact" in names[:-1] else ""
    return f"Bounds are {sides} {percent(request.level)} {opening}{' or '.join(names[bool(opening) :])} bounds"


def assumptions(shown: Iterable[Bounds]) -> list[str]:
    """What the exact and the calibrated ones rest on, each once."""
    return list(dict.fromkeys(found.note for found in shown if found.method in ("exact", "calibrated") and found.note))


def cautions(shown: Iterable[Bounds]) -> list[str]:
    """Why the others may not hold, each once."""
    return list(dict.fromkeys(f.note for f in shown if f.method not in ("exact", "calibrated") and f.note))


def _ends(side: str, method: str) -> tuple[str, ...]:
    return () if method == ESTIMATE_ONLY else ("lower", "upper") if side == "both" else (side,)
