"""Probability paper."""

from typing import Any

import numpy as np
from matplotlib import ticker

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.display.plots import canvas
from qemfit.display.plots.band import band_request, draw_quantile_band
from qemfit.display.plots.components import draw_components, draw_plateau
from qemfit.display.plots.empirical import draw_points
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.display.wording import wording_for
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.fitted.model import FittedModel

_MOST_CURVES = 5
_TINY = 1e-15
# In the order in which they are given room.
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, *(10.0**-k for k in range(3, 13)), 0.999, 0.9999, 0.99999)
_MORE_TICKS = (0.05, 0.2, 0.02, 0.7, 0.3, 0.95, *(m * 10.0**-k for k in range(3, 13) for m in (5, 2)))


def plot_probability(
    fit: FittedModel, ax: Any = None, level: float = 0.95, bounds: str | None = None, where: Any = None
) -> Any:
    """The fit, its band and the data on the family's own paper, or else on normal or lognormal paper."""
    curve, request, ax = FittedCurve(fit, where), band_request(fit, level, bounds), canvas.axes(ax)
    grid, paper = draw_paper(ax, curve)
    ax.plot(grid, visible_points(curve.cdf(grid)), color=canvas.FIT, label=f"{curve.name} fit")
    draw_quantile_band(ax, curve, request, ax.get_ylim(), lambda p: p)
    draw_components(ax, curve, grid, lambda part, own: visible_points(np.exp(part.tails(grid, *own)[0])))
    draw_plateau(ax, curve, lambda p: p)
    return curve.finish(ax, f"{curve.name} fit on {paper} paper", wording_for(fit).cdf_axis)


@quiet
def plot_comparison(result: Any, ax: Any = None, where: Any = None) -> Any:
    """The best few fits and the data, on the paper of the best."""
    curves, ax = [FittedCurve(fitted_model(fit), where) for fit in result[:_MOST_CURVES]], canvas.axes(ax)
    grid, paper = draw_paper(ax, curves[0])
    for place, (row, curve) in enumerate(zip(result.rows(), curves, strict=False)):
        label = f"{row['dist']} ({format(row['delta'], '+.1f') if place else 'best'})"
        style = {"color": canvas.COLOURS[place], "linestyle": canvas.LINES[place % len(canvas.LINES)]}
        ax.plot(grid, visible_points(curve.cdf(grid)), label=label, **style)
    shown = f"The best {_MOST_CURVES} of {len(result)} fits" if len(result) > _MOST_CURVES else "The fits"
    title = f"{shown} by {result.criterion.upper().replace('CC', 'Cc')}, on {paper} paper"
    return curves[0].finish(ax, title, wording_for(curves[0].fit).cdf_axis)


def visible_points(heights: Floats) -> Floats:
    """Without 0 and 1, which lie off the paper."""
    return np.where((heights > 0) & (heights < 1), heights, np.nan)


def paper_of(curve: FittedCurve) -> Distribution:
    """The location-scale family that is straight on the curve's paper."""
    family = curve.family
    while family.components[0] is not family and all(each.positive == family.positive for each in family.components):
        family = family.components[0]
    family = family.unshifted or family
    if family.law is not None:
        return family
    return resolve("lognormal" if family.positive or curve.cdf(np.zeros(1))[0] == 0 else "normal")


def draw_paper(ax: Any, curve: FittedCurve) -> tuple[Floats, str]:
    """Set both axes and draw the data. Gives the values that the plot spans, and the paper's name."""
    family, data = paper_of(curve), curve.extent
    log = family.positive and bool((data.upper[data.counts > 0] > 0).all())
    grid = canvas.value_grid(data, log)
    draw_points(ax, *curve.points)
    canvas.value_axis(ax, grid, log)
    probability_axis(ax, family, curve.points[1], curve.cdf(grid[[0, -1]]), curve.fit.data.units)
    name = "Weibull" if family.name in ("exponential", "rayleigh") else family.title
    return grid, name if log == family.positive else "linear-axis probability"


def probability_axis(ax: Any, family: Distribution, points: Floats, fitted: Floats, units: float) -> None:
    """Rule the y-axis so that a location-scale family is straight, over the heights of the points and the fit."""
    law = family.law
    assert law is not None

    @quiet
    def forward(p: Floats) -> Floats:
        p = np.clip(p, _TINY, 1 - _TINY)
        return law.quantile(np.log(p), np.log1p(-p))

    @quiet
    def inverse(z: Floats) -> Floats:
        return np.exp(law.tails(np.asarray(z, dtype=float))[0])

    ax.set_yscale("function", functions=(forward, inverse))
    # The paper covers the data's points, and the fit as far as a sample of this size could follow it.
    rarest = min(0.3 / max(units, 1), 0.05)
    reach = forward(np.concatenate([points, np.clip(fitted, rarest, 1 - rarest)]))
    margin = max(np.ptp(reach) / 20, 0.2)
    ends = np.array([reach.min() - margin, reach.max() + margin])
    ax.set_ylim(*np.clip(inverse(ends), 1e-13, 1 - 1e-13))
    ticks: dict[float, float] = {}
    for p in (*_TICKS, *_MORE_TICKS):
        z = float(forward(np.array([p]))[0])
        if ends[0] <= z <= ends[1] and all(abs(z - other) > np.ptp(ends) / 15 for other in ticks.values()):
            ticks[p] = z
    ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)) if len(ticks) > 1 else ticker.MaxNLocator(5))
    canvas.percent_axis(ax)
