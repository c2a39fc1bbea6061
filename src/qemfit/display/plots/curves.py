"""The CDF, survival and hazard on plain axes."""

from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.data.intervals import Intervals
from qemfit.display.plots import canvas
from qemfit.display.plots.band import band_points, band_request, band_style, draw_quantile_band
from qemfit.display.plots.components import draw_components, draw_plateau
from qemfit.display.plots.empirical import draw_points
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.display.wording import wording_for
from qemfit.display.words import capitalised, data_range, percent
from qemfit.inference.bounds import Request
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.columns import condition_name
from qemfit.models.subject import subject_of
from qemfit.quantities.figure import Figure

# A bound that lies this many times further out than its estimate runs off the plot.
_FARTHEST = 3


def plot_cdf(
    fit: FittedModel, ax: Any = None, level: float = 0.95, bounds: str | None = None, where: Any = None
) -> Any:
    """The fraction at or below each value, with a band and the data."""
    return _plot_fraction(FittedCurve(fit, where), band_request(fit, level, bounds), canvas.axes(ax), above=False)


def plot_survival(
    fit: FittedModel, ax: Any = None, level: float = 0.95, bounds: str | None = None, where: Any = None
) -> Any:
    """The fraction above each value, with a band and the data."""
    return _plot_fraction(FittedCurve(fit, where), band_request(fit, level, bounds), canvas.axes(ax), above=True)


def plot_hazard(
    fit: FittedModel, ax: Any = None, level: float = 0.95, bounds: str | None = None, where: Any = None
) -> Any:
    """The failure rate of survivors, with a band."""
    curve, request, ax = FittedCurve(fit, where), band_request(fit, level, bounds), canvas.axes(ax)
    grid = curve.span(ax)[1:]
    rates = np.exp(curve.family.logpdf(grid, *curve.params) - curve.family.tails(grid, *curve.params)[1])
    ax.plot(grid, rates, color=canvas.FIT, label=f"{curve.name} fit")
    draw_components(ax, curve, grid, lambda part, own: np.exp(part.logpdf(grid, *own) - part.tails(grid, *own)[1]))
    usable = np.flatnonzero(np.isfinite(rates) & (rates > 0))
    # A hazard may be infinite at an end of its range, which must not set the scale.
    top = 1.6 * np.quantile(rates[usable], 0.97) if len(usable) else 1.0
    if request is not None and len(usable):
        # Closer together at the start, where the curve bends most.
        steps = np.linspace(0, 1, 3 * band_points(fit, request) // 2) ** 2
        points = grid[usable[np.unique((steps * (len(usable) - 1)).astype(int))]]
        found = curve.bounds("hazard", request, x=points)
        ax.fill_between(points, np.minimum(found.lower, 2 * top), np.minimum(found.upper, 2 * top), **band_style(found))
    ax.set_ylim(0, top)
    unit = subject_of(fit.data).unit
    return curve.finish(ax, f"{curve.name} hazard", f"Hazard (1/{unit})" if unit else "Hazard")


@quiet
def plot_figure(fit: FittedModel, ax: Any, figure: Figure, bounds: Any, label: str) -> Any:
    """The curve with one answer marked on it, and the values at which that answer looks."""
    curve, ask, found = FittedCurve(fit, figure.where or None), figure.ask, figure.bounds
    traits, span = ask.traits, [x for x in ask.span if np.isfinite(x)]
    is_value, is_above = ask.kind.range.unit == "data", traits.whole_form != "quantile" and traits.trend > 0
    ends = np.array([found.estimate, found.lower, found.upper]) + (traits.age or 0.0) * is_value
    marks = np.array([*span, *(ends[np.abs(ends) <= _FARTHEST * abs(ends[0])] if is_value else ())])
    marks = np.append(
        data_range(curve.extent, fit.family.positive),
        marks[np.isfinite(marks) & ((marks > 0) | (not fit.family.positive))],
    )
    curve.extent = Intervals(marks, marks)
    style = {"color": canvas.COLOURS[1], "zorder": 4}
    ends = np.clip(ends, *curve.span(ax)[[0, -1]]) if is_value else ends
    if is_value:
        height = 1 - curve.cdf(ends[0]) if is_above else curve.cdf(ends[0])
        ax.plot(ends[1:], [height] * 2, linewidth=2.5, **style)
        ax.plot(ends[0], height, "o", label=label, **style)
    elif traits.whole_form == "share":
        ax.plot([traits.point] * 2, ends[1:], linewidth=2.5, **style)
        ax.plot(traits.point, ends[0], "o", label=label, **style)
    elif span:
        ax.axvspan(min(span), max(span), alpha=0.15, label=label, color=style["color"])
    for x in span:
        ax.axvline(x, linestyle=":", linewidth=1, **style)
    return _plot_fraction(curve, band_request(fit, found.level, bounds), ax, is_above)


@quiet
def plot_life_bound(bound: Any, ax: Any = None, where: Any = None) -> Any:
    """The least reliability at each age that a test with no failures allows."""
    ax, (least, greatest) = canvas.axes(ax), data_range(bound.data)
    start = 0.0 if bound.family.positive else min(least, bound.quantile(0.001, where))
    grid = np.linspace(start, max(-np.inf if where else greatest, bound.quantile(0.5, where)), 301)
    ax.plot(grid, bound.sf(grid, where), color=canvas.FIT, label=f"{percent(bound.level)} lower bound")
    if not where:
        ax.axvline(greatest, color=canvas.DATA, linestyle=":", label="the oldest unit")
    canvas.value_axis(ax, grid, log=False)
    canvas.percent_axis(ax)
    title = capitalised(f"{bound.family.title} bound with no failures")
    title += f", where {condition_name(where)}" if where else ""
    return canvas.finish(ax, title, subject_of(bound.data, is_life=True).label, "Fraction surviving")


def _plot_fraction(curve: FittedCurve, request: Request | None, ax: Any, above: bool) -> Any:
    def height(p: Floats) -> Floats:
        return 1 - p if above else p

    grid, (values, heights, label) = curve.span(ax), curve.points
    fitted = curve.cdf(grid)
    draw_points(ax, values, height(heights), label)
    ax.plot(grid, height(fitted), color=canvas.FIT, label=f"{curve.name} fit")
    draw_components(ax, curve, grid, lambda part, own: height(np.exp(part.tails(grid, *own)[0])))
    # Where few have failed, the whole range would flatten the curve.
    top = min(1.4 * max(fitted[-1], heights.max(initial=0), 1e-12), 1.0)
    draw_quantile_band(ax, curve, request, (top / 1000, min(top, 0.999)), height)
    ax.set_ylim(sorted(height(np.array([-0.02 * top, 1.02 * top]))))
    draw_plateau(ax, curve, height)
    canvas.percent_axis(ax)
    wording = wording_for(curve.fit)
    subject, y_label = ("survival", wording.sf_axis) if above else ("CDF", wording.cdf_axis)
    return curve.finish(ax, f"{curve.name} {subject}", y_label)
