"""The rows of delays."""

from typing import Any

import numpy as np

from qemfit.data.delays import Delays
from qemfit.display.plots import canvas, empirical
from qemfit.display.plots.fitted_curve import value_label
from qemfit.models.fitted.model import FittedModel

_MOST_DRAWN = 80


def plot_windows(fit: FittedModel, ax: Any = None) -> Any:
    """Each row's two windows, from the start of its exposure."""
    ax, data, present = canvas.axes(ax), fit.data, np.flatnonzero(fit.data.counts > 0)
    assert isinstance(data, Delays)
    rows = empirical.evenly_drawn(data, present, _MOST_DRAWN)[0]
    origin, places = data.exposure_lower[rows], np.arange(1, len(rows) + 1)
    exposure, early, late = data.exposure_upper[rows] - origin, data.onset_lower[rows] - origin, data.upper[rows]
    finite = np.concatenate([[0], exposure, early[early > -np.inf], late[late < np.inf]])
    margin, size = np.ptp(finite) / 25 or 1.0, 5 if len(rows) <= 25 else 2.5
    left, right = finite.min() - margin, finite.max() + margin
    windows = {"exposure": (0 * exposure, exposure, -0.15), "onset": (early, late, 0.15)}
    for colour, (label, (start, end, offset)) in zip(canvas.COLOURS, windows.items(), strict=False):
        ax.hlines(places + offset, start.clip(left), end.clip(max=right), color=colour, linewidth=size / 2, label=label)
        for chosen, at, mark in (
            (start == end, start, "o"),
            (end == np.inf, right, ">"),
            (start == -np.inf, left, "<"),
        ):
            if chosen.any():
                x = np.broadcast_to(at, chosen.shape)[chosen]
                ax.plot(x, places[chosen] + offset, mark, color=colour, markersize=size, clip_on=False)
    ax.set(xlim=(left, right), ylim=(0, len(rows) + 1), yticks=[])
    title = "The data" if len(rows) == len(present) else f"{len(rows)} of {len(present):,} rows, evenly spaced by count"
    x_label = value_label(fit).replace("Delay", "Time from the earliest exposure")
    return canvas.finish(ax, title, x_label, "Rows, in order of delay")
