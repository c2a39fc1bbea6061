"""The bound on exceedance where nothing was detected."""

from typing import Any

import numpy as np

from qemfit.display import words
from qemfit.display.plots import canvas
from qemfit.models.one_sided.non_detects import ExceedanceBound
from qemfit.models.subject import subject_of


def plot_exceedance_bound(bound: ExceedanceBound, ax: Any = None) -> Any:
    """It steps down at each detection limit."""
    ax, limits = canvas.axes(ax), bound.limits
    margin = max(np.ptp(limits), np.abs(limits).max()) / 2 or 1.0
    values = np.array([max(limits[0] - margin, 0 if limits[0] > 0 else -np.inf), *limits, limits[-1] + margin])
    ax.step(
        values,
        100 * bound.sf(values),
        where="post",
        color=canvas.FIT,
        label=f"{words.percent(bound.level)} upper bound",
    )
    ax.set_ylim(0, 103)
    label = subject_of(bound.data).label
    return canvas.finish(ax, "Nothing detected: greatest exceedance", label, "Share above (%)")
