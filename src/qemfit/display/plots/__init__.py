"""Plots, on Matplotlib axes that the caller may pass. No global setting is changed."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from qemfit._numeric import quiet
from qemfit.display.plot_kinds import plot_kinds
from qemfit.errors import DataError
from qemfit.models.fitted.model import FittedModel


@quiet
def plot_model(fit: FittedModel, kind: str | None = None, ax: Any = None, **options: Any) -> Any:
    """Draw one of the model's kinds of plot, by default its first, and return the axes. See docs/plots.md."""
    kind = next(iter(plot_kinds(fit))) if kind is None else kind
    draw, allowed = _drawing(fit, kind)
    if unknown := [name for name in options if name not in allowed]:
        raise DataError(f"The {kind} plot has no option {unknown[0]!r}. It takes {', '.join(allowed) or 'none'}.")
    return draw(ax, **options)


def plot_with(fit: FittedModel, kind: str, options: Mapping[str, Any], ax: Any) -> Any:
    """As `plot_model`, with those of the options that this kind takes."""
    return plot_model(fit, kind, ax, **{name: options[name] for name in _drawing(fit, kind)[1] if name in options})


def _drawing(fit: FittedModel, kind: str) -> tuple[Callable[..., Any], list[str]]:
    """The function of the axes that draws a kind, and the names of its options."""
    kinds = plot_kinds(fit)
    if kind not in kinds:
        raise DataError(f"There is no plot {kind!r} of this model. Choose from {', '.join(kinds)}.")
    module, name = kinds[kind].function.split(":")
    draw = partial(getattr(import_module(f"{__name__}.{module}"), name), kinds[kind].fit)
    return draw, list(inspect.signature(draw).parameters)[1:]
