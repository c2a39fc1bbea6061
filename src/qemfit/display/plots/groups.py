"""One quantity, or the ranking of families, across groups."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.display.plots import canvas
from qemfit.display.words import percent

_MOST_NAMED = 25
_MOST_DRAWN = 400


def plot_groups(
    columns: Floats,
    ax: Any,
    labels: Sequence[str],
    name: str,
    x_label: str,
    level: float,
    by: str = "group",
    mark: float | None = None,
) -> Any:
    """Estimates in rising order, and a line at `mark`. `columns` is (estimate, lower, upper) for each label."""
    ax, known = canvas.axes(ax), np.flatnonzero(np.isfinite(columns[0]))
    order = known[np.argsort(columns[0, known], kind="stable")]
    ranks = np.linspace(0, len(order) - 1, min(len(order), _MOST_DRAWN)).round().astype(int)
    estimates, lower, upper = shown = columns[:, order[ranks]]
    is_named, finite = len(order) <= _MOST_NAMED, shown[np.isfinite(shown)]
    ax.plot(estimates, ranks + 1, "o", color=canvas.DATA, markersize=4 if is_named else 1.5, zorder=3, label="estimate")
    if len(finite) and finite.min() > 0 and finite.max() > 30 * finite.min():
        ax.set_xscale("log")
    if len(finite):
        # A few groups with next to no information must not squeeze the rest.
        ax.plot(np.quantile(finite, [0, 1] if is_named else [0.01, 0.99], method="nearest"), [1, 1], linestyle="")
    if mark is not None:
        ax.axvline(mark, color=canvas.DATA, linewidth=0.8, linestyle=":")
    least, greatest = ax.get_xlim()
    lower, upper = np.where(lower > least, lower, least), np.where(upper < greatest, upper, greatest)
    width = 1.5 if is_named else 0.5
    ax.hlines(ranks + 1, lower, upper, color=canvas.FIT, linewidth=width, label=f"{percent(level)} bounds")
    ax.set_xlim(least, greatest)
    if is_named:
        canvas.name_ticks(ax.yaxis, ranks + 1, [labels[index] for index in order], fontsize="small")
    title = f"{name} by {by}" + f" ({len(ranks)} of {len(order):,}, evenly spaced)" * (len(ranks) < len(order))
    return canvas.finish(ax, title, x_label, "" if is_named else "Rank")


def plot_ranks(
    behind: Floats, ax: Any, labels: Sequence[str], dists: Sequence[str], criterion: str, close: float
) -> Any:
    """How far each family (families, groups) is behind the best of each group."""
    ax, places = canvas.axes(ax), np.arange(len(labels))
    is_named = len(labels) <= _MOST_NAMED
    ax.axvspan(0, close, color=canvas.FIT, alpha=0.1, linewidth=0)
    for dist, row, colour, marker in zip(dists, behind, cycle(canvas.COLOURS), cycle("osD^v<>PX"), strict=False):
        ax.plot(row, places + 1, marker, color=colour, markersize=5 if is_named else 2, fillstyle="none", label=dist)
    # Families that are far behind must not squeeze those that are close.
    ax.set_xscale("symlog", linthresh=close)
    ax.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    ax.set_xlim(-close / 10, 3 * np.nanmax(behind, initial=close))
    ax.invert_yaxis()
    if is_named:
        canvas.name_ticks(ax.yaxis, places + 1, labels, fontsize="small")
    return canvas.finish(ax, "Families by group", f"{criterion} behind the group's best", "" if is_named else "Group")
