"""Confidence bounds in tables and in sentences."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qemfit.display.blocks import SummaryOptions
from qemfit.display.cells import Cell
from qemfit.display.words import number, percent
from qemfit.inference.bounds import ESTIMATE_ONLY, Bounds, Request
from qemfit.inference.stated_plan import StatedPlan
from qemfit.models.fitted.model import FittedModel

_MANY_ROWS, _MANY_SEEN = 50_000, 10_000
METHOD_NAMES = {
    "exact": "exact",
    "calibrated": "calibrated",
    "profile": "profile-likelihood",
    "wald": "Wald",
    "bootstrap": "bootstrap",
}
_MOST_PROFILED = 20
MOST_WORK = 200_000
"""A regression's rows times its coefficients, beyond which a refit for every bound would keep the user waiting."""


def has_errors(fit: FittedModel) -> bool:
    """Whether every parameter has a standard error."""
    return bool(np.isfinite(list(fit.se.values())).all())


def bound_request(fit: FittedModel, asked: SummaryOptions) -> Request:
    """Unless the user chose: auto, or Wald bounds where the sample is so large that all methods agree."""
    method, data = None if asked.bounds == "auto" else asked.bounds, fit.data
    if method is None and not fit.run.regular:
        # On an edge the chi-square cut-off is only a guide, and each profile bound takes many seconds.
        method = ESTIMATE_ONLY
    elif method is None:
        if fit.covariates:
            is_large = fit.estimated > _MOST_PROFILED or len(data) * fit.estimated > MOST_WORK
        else:
            is_large = len(data) > _MANY_ROWS and data.units - max(data.kinds["left"], data.kinds["right"]) > _MANY_SEEN
        method = "wald" if is_large and has_errors(fit) else "auto"
    plan = asked.plan if method in ("auto", "calibrated") else None
    return Request(asked.level, method, asked.side, asked.resamples, asked.seed, plan=plan)


def bound_header(request: Request) -> list[str]:
    """The headings of the columns that `bound_cells` gives after the estimate."""
    return [f"{end.title()} {percent(request.level)}" for end in _ends(request.side, request.method)]


def bound_cells(found: Bounds, show: Callable[[float], str] | None = None) -> list[str]:
    """The estimate and each bound that was asked for."""
    shown = show or (lambda value: number(value, spread=_spread(found)))
    ends = [
        Cell("open", getattr(found, end)) if getattr(found, f"{end}_open") else shown(getattr(found, end))
        for end in _ends(found.side, found.method)
    ]
    return [shown(found.estimate), *ends]


def bounds_legend(request: Request, shown: Sequence[Bounds]) -> str:
    """Which bounds these are, what they assume, and what "open" means if any is."""
    if request.method == ESTIMATE_ONLY:
        return "No bounds are given, as the maximum is on an edge. --bounds bootstrap or profile gives them, slowly."
    text = methods_in_words(request, (found.method for found in shown))
    if request.method == "bootstrap":
        text += f", from {request.resamples:,} resamples with seed {request.seed}"
    is_open = any(np.any(getattr(found, f"{end}_open")) for found in shown for end in _ends(found.side, found.method))
    assumed = assumptions(shown)
    if (
        any("assume" in each and "every value is measured" not in each for each in assumed)
        and request.plan == StatedPlan()
    ):
        assumed.append("If not, say so with --plan.")
    return " ".join([f"{text}.", *assumed, *["Where one is open, the data set no limit."] * is_open])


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


def _spread(found: Bounds) -> float:
    if found.method == ESTIMATE_ONLY:
        return np.inf
    return float(np.fmax(found.upper - found.estimate, found.estimate - found.lower))
