"""Turnbull's curve with its bounds, alone or for each group."""

import warnings
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.transforms import ScaledTranslation

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.display.plots import canvas
from qemfit.display.wording import WORDINGS
from qemfit.display.words import data_range, group_name, percent
from qemfit.errors import ConvergenceError, DataError, NoMaximumError, QemfitWarning
from qemfit.models.subject import subject_of

_KINDS = ("cdf", "survival")
_MOST_STEPS = 2000
_MOST_MARKED = 60
_MOST_CURVES = 12
_MOST_WITH_BOUNDS = 3
"""More bands than this hide one another."""
_BAR_SPACING = 3.0
_MOST_BARS = 12
"""Likelihood-ratio bounds are each a search, so they are drawn as bars at a few points."""


@quiet
def plot_turnbull(result: Any, ax: Any = None, kind: str = "cdf", level: float | None = 0.95) -> Any:
    """The curve, with a box wherever the data do not say how it rises."""
    ax, grid, log = _prepared(ax, kind, result.data, [result])
    style = {"color": canvas.FIT, "label": "Turnbull estimate"}
    reach = _draw_curve(ax, result, grid, kind, style, "undefined")
    if level is not None and result.has_quick_bounds:
        reach = max(reach, _draw_bounds(ax, result, grid, kind, level, canvas.FIT, f"{percent(level)} bounds"))
    return _finished(ax, "No family assumed", result.data, grid, log, kind, reach)


@quiet
def plot_groups(groups: Any, ax: Any = None, kind: str = "cdf", level: float | None = 0.95) -> Any:
    """A curve for each of the first dozen groups."""
    shown = list(groups.items())[:_MOST_CURVES]
    ax, grid, log = _prepared(ax, kind, groups.data, [curve for _, curve in shown])
    reach = 0.0
    for place, (label, curve) in enumerate(shown):
        turn, colour = divmod(place, len(canvas.COLOURS))
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        name = group_name(label)
        style = {
            "color": canvas.COLOURS[colour],
            "linestyle": canvas.LINES[turn],
            "label": " " * (name[:1] == "_") + name,
        }
        reach = max(reach, _draw_curve(ax, curve, grid, kind, style, None, joined=len(shown) > 1))
        if level is not None and len(shown) <= _MOST_WITH_BOUNDS and curve.has_quick_bounds:
            shift = _BAR_SPACING * (place - (len(shown) - 1) / 2)
            reach = max(reach, _draw_bounds(ax, curve, grid, kind, level, canvas.COLOURS[colour], None, shift))
    title = f"No family assumed, by {', '.join(groups.by)}"
    if len(shown) < len(groups):
        title += f" (the first {len(shown)} of {len(groups):,})"
    return _finished(ax, title, groups.data, grid, log, kind, reach)


def _prepared(ax: Any, kind: str, data: Any, curves: list[Any]) -> tuple[Any, Floats, bool]:
    if kind not in _KINDS:
        raise DataError(f"There is no plot {kind!r}. Choose from {', '.join(_KINDS)}.")
    log = canvas.spans_decades(data, data_range(data)[0] >= 0 and all(curve.upper[0] > 0 for curve in curves))
    return canvas.axes(ax), canvas.value_grid(data, log), log


def _finished(ax: Any, title: str, data: Any, grid: Floats, log: bool, kind: str, reach: float) -> Any:
    """`reach` is the greatest fraction that the data show. With few failures, the axis stops not far past it."""
    canvas.value_axis(ax, grid, log)
    top = 1.02 if reach > 0.6 or reach == 0 else 1.3 * reach
    ax.set_ylim(sorted(_turned(np.array([-0.02 * top, top]), kind)))
    canvas.percent_axis(ax)
    subject = subject_of(data)
    wording = WORDINGS[subject.kind]
    return canvas.finish(ax, title, subject.label, wording.cdf_axis if kind == "cdf" else wording.sf_axis)


def _turned(fractions: Any, kind: str) -> Any:
    return fractions if kind == "cdf" else 1 - fractions


def _draw_curve(
    ax: Any, curve: Any, grid: Floats, kind: str, style: dict[str, Any], box_label: str | None, joined: bool = False
) -> float:
    """Returns the greatest fraction seen. Where curves are `joined`, a line crosses each box and open ends get none."""
    heights = np.append(0.0, np.cumsum(curve.masses))
    # Neighbouring steps too small to see are merged.
    last = np.unique(np.searchsorted(heights[1:], np.linspace(0, heights[-1], _MOST_STEPS + 1)))
    last = np.arange(len(curve.masses)) if len(curve.masses) <= _MOST_STEPS else last
    first = np.append(0, last[:-1] + 1)
    lower, upper = (np.clip(ends, grid[0], grid[-1]) for ends in (curve.lower[first], curve.upper[last]))
    before, after = heights[first], heights[last + 1]
    is_wide, is_closed = (curve.lower < curve.upper)[last], np.isfinite(curve.upper[last] - curve.lower[last])
    is_broken = is_wide & ~(is_closed & joined)
    x = np.column_stack([lower, np.where(is_broken, np.nan, upper), upper]).ravel()
    y = np.column_stack([before, after, after]).ravel()
    ax.plot([grid[0], *x, grid[-1]], _turned(np.array([0, *y, 1]), kind), **style)
    colour, boxed = style["color"], is_wide & (is_closed | (not joined))
    before, after = _turned(before, kind), _turned(after, kind)
    if boxed.any():
        corners = np.array([[lower, before], [upper, before], [upper, after], [lower, after]]).transpose(2, 0, 1)
        shade: dict[str, Any] = {"facecolor": (colour, 0.08 if joined else 0.18), "linewidth": 0 if joined else 0.6}
        ax.add_collection(PolyCollection(list(corners[boxed]), label=box_label, edgecolor=(colour, 0.5), **shade))
    known = is_wide & np.isfinite(curve.upper[last]) & (len(last) <= _MOST_MARKED)
    ax.plot(upper[known], after[known], "o", color=colour, markersize=4)
    return float(heights[np.isfinite(curve.upper).sum()])


def _draw_bounds(
    ax: Any, curve: Any, grid: Floats, kind: str, level: float, colour: str, label: str | None, shift: float = 0.0
) -> float:
    """Returns the greatest upper bound. Bars are moved by `shift` points, to keep those of several groups apart."""
    if curve.bounds_method == "greenwood":
        first, last = data_range(curve.data)
        steps = curve.upper[curve.lower == curve.upper]
        x = np.concatenate([grid, [first, last], steps[:: len(steps) // _MOST_STEPS + 1]])
        x = np.unique(x[(x >= max(curve.upper[0] if curve.lower[0] == -np.inf else -np.inf, grid[0])) & (x <= last)])
        found = curve.cdf_bounds(x, level)
        ends = _turned(found.lower, kind), _turned(found.upper, kind)
        for end, name in zip(ends, (label, None), strict=True):
            ax.step(x, end, where="post", color=colour, linewidth=0.8, linestyle=":", label=name)
    else:
        x = curve.upper[np.isfinite(curve.upper)]
        x = x[np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_BARS)).round().astype(int))]
        try:
            found = curve.cdf_bounds(x, level)
        except (ConvergenceError, NoMaximumError) as error:
            warnings.warn(f"The plot has no bounds. {error}", QemfitWarning, stacklevel=2)
            return 0.0
        moved = ax.transData + ScaledTranslation(shift / 72, 0, ax.figure.dpi_scale_trans)
        bars = ax.vlines(x, _turned(found.lower, kind), _turned(found.upper, kind), colour, linewidth=1, label=label)
        bars.set_transform(moved)
    return float(found.upper.max(initial=0))
