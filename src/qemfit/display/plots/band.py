"""Pointwise confidence bands."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._numeric import expit
from qemfit._types import Floats
from qemfit.display.bounds import METHOD_NAMES
from qemfit.display.plots.canvas import FIT
from qemfit.display.plots.fitted_curve import FittedCurve
from qemfit.display.words import percent
from qemfit.inference.bounds import ESTIMATE_ONLY, Bounds, Request
from qemfit.models.fitted.model import FittedModel

_FEW_ROWS = 2000


def band_request(fit: FittedModel, level: float, bounds: str | Request | None) -> Request | None:
    """Unless the caller chose: the tables' bounds where those are quick, else Wald. None where there is no band."""
    if isinstance(bounds, Request):
        return replace(bounds, side="both")
    law, rows = fit.joint.family.law, fit.model.observation
    is_quick = law is not None and not (law.has_kink or rows.is_integrated or fit.covariates)
    bounds = None if bounds == "auto" else bounds
    is_small = fit.uncertainty.method(Request()) == "calibrated"
    if is_small and law is None:
        bounds = bounds or "profile"  # to calibrate a gamma's band would take several seconds
    request = Request(level, bounds or ("auto" if is_small or (is_quick and len(fit.data) <= _FEW_ROWS) else "wald"))
    # On an edge there is no Wald band, and each profile bound needs a slow search without derivatives.
    return None if not fit.estimated or bounds == ESTIMATE_ONLY or not (bounds or fit.has_errors) else request


def band_points(fit: FittedModel, request: Request) -> int:
    """At how many points to work out a smooth band. Each calibrated one takes simulations of its own."""
    return {"wald": 41, "calibrated": 9}.get(fit.uncertainty.method(request), 21)


def band_style(found: Bounds) -> dict[str, Any]:
    """The keywords for filling a band."""
    label = f"{percent(found.level)} {METHOD_NAMES[found.method]} band"
    return {"color": FIT, "alpha": 0.18, "linewidth": 0, "label": label}


def draw_quantile_band(
    ax: Any, curve: FittedCurve, request: Request | None, span: tuple[float, float], height: Callable[[Floats], Floats]
) -> None:
    """Bounds on the quantiles for a span of probabilities, each drawn at its `height`. Set the x-axis first."""
    if request is None:
        return
    scale = ax.xaxis.get_transform()
    left, right = scale.transform(np.array(ax.get_xlim()))
    if any(each.is_mixed for each in (curve.family, *curve.family.components)):
        # Bounds on the CDF instead, since on a level stretch a quantile jumps or is infinite.
        values = scale.inverted().transform(
            np.linspace(left, right, 151 if request.method in ("wald", "bootstrap") else 41)
        )
        found = curve.bounds("cdf", request, x=values)
        ax.fill_between(values, height(found.lower), height(found.upper), **band_style(found))
        return
    low, high = np.log(span) - np.log1p(-np.array(span))
    odds, fine = np.linspace(low, high, band_points(curve.fit, request)), np.linspace(low, high, 201)
    found = curve.bounds("quantile", request, p=expit(odds))
    # An open bound runs far off the plot.
    far = left - 20 * (right - left), right + 20 * (right - left)
    edges = [_smooth(fine, odds, np.clip(scale.transform(edge), *far)) for edge in (found.lower, found.upper)]
    lower, upper = (scale.inverted().transform(np.clip(edge, left, right)) for edge in edges)
    ax.fill_betweenx(height(expit(fine)), lower, upper, **band_style(found))


def _smooth(fine: Floats, coarse: Floats, values: Floats) -> Floats:
    from scipy.interpolate import PchipInterpolator

    known = np.isfinite(values)
    if known.sum() < 2:
        return np.full(len(fine), np.nan)
    return PchipInterpolator(coarse[known], values[known], extrapolate=False)(fine)
