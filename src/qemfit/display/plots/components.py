"""The parts of a cure model or a mixture."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.display.plots import canvas
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.display.words import percent
from qemfit.distributions.base import Distribution
from qemfit.models.fitted.model import FittedModel


def plot_components(fit: FittedModel, ax: Any = None, where: Any = None) -> Any:
    """The density, and what each component adds to it."""
    curve, ax = FittedCurve(fit, where), canvas.axes(ax)
    family, params, grid, log = curve.family, curve.params, curve.span(ax), ax.get_xscale() == "log"
    # On a log axis, the density of the log is the one whose areas are probabilities.
    grid, stretch = grid[1:], grid[1:] * np.log(10) if log else 1.0
    whole = stretch * np.exp(family.logpdf(grid, *params))
    ax.plot(grid, whole, color=canvas.FIT, label="all units")
    for index, (part, own) in enumerate(family.each(params)):
        density = family.proportions(*params)[index] * stretch * np.exp(part.logpdf(grid, *own))
        ax.fill_between(
            grid, density, color=canvas.COLOURS[1 + index], alpha=0.3, linewidth=0, label=_label(curve, index)
        )
    # A density may be infinite at 0, which must not set the scale.
    ax.set_ylim(0, 1.3 * np.nanmax(whole[6:]) or 1.0)
    return curve.finish(ax, f"{curve.name} density", "Density per decade" if log else "Density")


def draw_components(ax: Any, curve: FittedCurve, grid: Floats, heights: Callable[[Distribution, Any], Floats]) -> None:
    """A mixture's components, each as heights(family, parameters) would show it alone."""
    if curve.family.is_mixed and len(curve.family.components) > 1:
        for index, (part, own) in enumerate(curve.family.each(curve.params)):
            style = {"color": canvas.COLOURS[1 + index], "linestyle": canvas.LINES[1 + index % 3], "linewidth": 1.1}
            ax.plot(grid, heights(part, own), label=f"{_label(curve, index)} alone", **style)


def draw_plateau(ax: Any, curve: FittedCurve, height: Callable[[Any], Any]) -> None:
    """The level that a cure model's CDF never passes, if it is within the plot."""
    fraction, (bottom, top) = curve.ever_fails, ax.get_ylim()
    if fraction < 1 and bottom < (level := height(fraction)) < top:
        ax.axhline(level, color=canvas.DATA, linestyle=":", linewidth=1, label=f"{percent(fraction, 3)} can fail")


def _label(curve: FittedCurve, index: int) -> str:
    name = f"component {index + 1}" if len(curve.family.components) > 1 else "susceptible units"
    return f"{name} ({percent(float(curve.family.proportions(*curve.params)[index]), 3)})"
