"""The repairs of one system, added up by age."""

from typing import Any

import numpy as np

from qemfit.data.intervals import Intervals
from qemfit.display.plots import canvas
from qemfit.display.plots.band import band_points, band_request, band_style
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.inference.nonparametric.mean_repairs import mean_repairs
from qemfit.models.fitted.model import FittedModel


def plot_repairs(
    fit: FittedModel, ax: Any = None, level: float = 0.95, bounds: str | None = None, where: Any = None
) -> Any:
    """The fitted mean count, with a band. The data's own mean is of all the systems, so it needs them to be alike."""
    curve, request, ax = FittedCurve(fit, where), band_request(fit, level, bounds), canvas.axes(ax)
    ages = np.linspace(0, fit.data.lower.max(), 301)
    if isinstance(fit.data, Intervals) and not fit.covariates:
        failed, counts = mean_repairs(fit.data)
        ax.step([0, *failed, ages[-1]], [0, *counts, counts[-1]], where="post", color=canvas.DATA, label="data")
    expected = -curve.family.tails(ages[1:], *curve.params)[1]
    ax.plot(ages[1:], expected, color=canvas.FIT, label=f"{curve.name} fit")
    if request is not None:
        points = ages[-1] * np.linspace(0, 1, band_points(fit, request))[1:] ** 2
        found = curve.bounds("cumulative-hazard", request, x=points)
        ax.fill_between(points, found.lower, np.minimum(found.upper, 3 * expected[-1]), **band_style(found))
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    return curve.finish(ax, "Repairs by age", "Mean repairs of one system")
