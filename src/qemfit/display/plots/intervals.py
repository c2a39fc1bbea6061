"""The rows themselves."""

from typing import Any

import numpy as np

from qemfit.data.intervals import Intervals, windows
from qemfit.display.plots import canvas
from qemfit.display.plots.empirical import evenly_drawn
from qemfit.display.plots.fitted_curve import value_label
from qemfit.models.fitted.model import FittedModel

_MOST_ROWS, _MOST_COUNTED = 80, 25


def plot_intervals(fit: FittedModel, ax: Any = None) -> Any:
    """A line for each row, in order of value. Of many rows, an even selection."""
    ax, data, positive = canvas.axes(ax), fit.data, fit.family.positive
    assert isinstance(data, Intervals)
    log = canvas.spans_decades(data, positive)
    grid, present = canvas.value_grid(data, log, positive), np.flatnonzero(data.counts > 0)
    rows = evenly_drawn(data, present, _MOST_ROWS)[0]
    lower, upper, places = data.lower[rows], data.upper[rows], np.arange(1, len(rows) + 1)
    exact, right = lower == upper, upper == np.inf
    left = ~right & ~exact & (lower <= (0 if positive else -np.inf))
    start, end = np.clip(lower, grid[0], grid[-1]), np.clip(upper, grid[0], grid[-1])
    size = 5 if len(rows) <= _MOST_COUNTED else 2.5
    if data.truncated:
        below, above = (np.clip(limits[rows], grid[0], grid[-1]) for limits in windows(data))
        ax.hlines(places, below, above, color="#d4d4d4", linewidth=size, label="could be seen")
    kinds = (
        ("in an interval", ~(exact | left | right), "|", "|"),
        ("right-censored", right, "|", ">"),
        ("left-censored", left, "<", "|"),
    )
    for colour, (label, chosen, first_mark, last_mark) in zip(canvas.COLOURS, kinds, strict=False):
        if chosen.any():
            ax.hlines(places[chosen], start[chosen], end[chosen], color=colour, linewidth=size / 3, label=label)
            for ends, mark in ((start, first_mark), (end, last_mark)):
                ax.plot(ends[chosen], places[chosen], mark, color=colour, markersize=size * 1.3, clip_on=False)
    if exact.any():
        ax.plot(lower[exact], places[exact], "o", color=canvas.DATA, markersize=size, label="exact")
    canvas.value_axis(ax, grid, log)
    ax.set_ylim(0, len(rows) + 1)
    is_whole, y_label = len(rows) == len(present), "Rows, in rising order"
    if is_whole and len(rows) <= _MOST_COUNTED and (data.counts[rows] != 1).any():
        ax.set_yticks(places, [f"{count:,.10g}" for count in data.counts[rows]])
        y_label = "Units in each row"
    else:
        ax.set_yticks([])
    title = "The data" if is_whole else f"{len(rows)} of {len(present):,} rows, evenly spaced by count"
    return canvas.finish(ax, title, value_label(fit), y_label)
