"""Plots of competing failure modes."""

from typing import Any

import numpy as np

from qemfit.display.plots import canvas
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.display.plots.probability import draw_paper, visible_points
from qemfit.display.words import data_range
from qemfit.likelihood.observations.with_cause import log_incidences
from qemfit.models.fitted.model import FittedModel


def mode_name(label: Any) -> str:
    """Never with a leading underscore, which would keep it out of a legend."""
    return str(label) if str(label).lower().startswith("mode") else f"mode {label}"


def mode_style(mode: int) -> dict[str, str]:
    """A colour and a line that stay the same from plot to plot."""
    colours = len(canvas.COLOURS)
    return {"color": canvas.COLOURS[mode % colours], "linestyle": canvas.LINES[1 + (mode + mode // colours) % 3]}


def plot_modes(fit: FittedModel, ax: Any = None, where: Any = None) -> Any:
    """The system and each mode alone, on probability paper."""
    system, ax = FittedCurve(fit, where), canvas.axes(ax)
    grid, paper = draw_paper(ax, system)
    ax.plot(grid, visible_points(system.cdf(grid)), color=canvas.DATA, label="system")
    for mode, (label, alone) in enumerate(fit.modes.items()):
        curve, style = FittedCurve(alone, where), mode_style(mode)
        ax.plot(grid, visible_points(curve.cdf(grid)), label=f"{mode_name(label)} ({curve.name})", **style)
        ax.plot(*curve.points[:2], "o", color=style["color"], markersize=3.5, fillstyle="none")
    return system.finish(ax, f"The system and each mode, on {paper} paper", "Fraction failed")


def plot_incidence(fit: FittedModel, ax: Any = None, where: Any = None) -> Any:
    """The fraction of all units that has failed by each mode."""
    system, ax = FittedCurve(fit, where), canvas.axes(ax)
    grid = system.span(ax)
    ax.plot(grid, system.cdf(grid), color=canvas.DATA, label="any mode")
    steps = log_incidences(fit.family, np.append(-np.inf, grid[:-1]), grid, system.params)
    for mode, label in enumerate(fit.modes):
        ax.plot(grid, np.cumsum(np.exp(steps[mode])), label=mode_name(label), **mode_style(mode))
    if not system.where:
        ax.axvline(
            data_range(fit.data, fit.family.positive)[1], color="#888888", linewidth=0.8, label="end of the data"
        )
    ax.set_ylim(bottom=0)
    canvas.percent_axis(ax)
    return system.finish(ax, "Failures by cause", "Fraction failed")
