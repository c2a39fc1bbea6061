"""Failures to come, with their prediction intervals."""

from typing import Any

import numpy as np

from qemfit.display.plots import canvas
from qemfit.display.words import percent
from qemfit.errors import DataError
from qemfit.models.forecast.result import Counts, Forecast
from qemfit.models.subject import unit_of

_KINDS = {"cumulative": "Failures to come", "periods": "Failures in each period"}
# With fewer periods than this, a band between their ends would show limits that were never computed.
_FEWEST_FOR_A_BAND = 6


def plot_forecast(forecast: Forecast, ax: Any, kind: str) -> Any:
    """The total with its limits, and the expected numbers of the largest modes or groups."""
    if kind not in _KINDS:
        raise DataError(f"There is no plot {kind!r} of a forecast. Choose from {', '.join(_KINDS)}.")
    ax, edges, request = canvas.axes(ax), forecast.plan.edges, forecast.plan.request

    def counts_of(part: Forecast) -> Counts:
        return part.cumulative if kind == "cumulative" else part.in_period

    def line(part: Forecast, **style: Any) -> None:
        if kind == "periods":
            ax.stairs(part.in_period.expected, edges, baseline=None, linewidth=1.5, **style)
        elif len(edges) > _FEWEST_FOR_A_BAND:
            ax.plot(edges, np.append(0, part.cumulative.expected), **style)
        else:
            ax.plot(edges[1:], part.cumulative.expected, **style | {"marker": "o", "linestyle": ""})

    total = counts_of(forecast)
    lower, upper = (
        total.lower if request.wants(-1) else total.expected,
        total.upper if request.wants(1) else total.expected,
    )
    name = "interval" if request.side == "both" else f"{request.side} limit"
    band = {"color": canvas.FIT, "alpha": 0.25, "label": f"{percent(request.level)} prediction {name}"}
    if kind == "periods":
        ax.stairs(upper, edges, baseline=lower, fill=True, **band)
    elif len(edges) > _FEWEST_FOR_A_BAND:
        ax.fill_between(edges, np.append(0, lower), np.append(0, upper), linewidth=0, **band)
    else:
        ax.vlines(edges[1:], lower, upper, linewidth=8, **band)
    line(forecast, color=canvas.FIT, label="expected")
    parts = sorted((forecast.modes or forecast.groups).items(), key=lambda item: -item[1].cumulative.expected[-1])
    for (label, part), colour in zip(parts, canvas.COLOURS[1:], strict=False):
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        line(part, color=colour, linestyle="--", label=f" {label}")
    ax.set_xlim(0, edges[-1] * 1.03)
    ax.set_ylim(bottom=0)
    unit = unit_of(forecast.data)
    return canvas.finish(ax, _KINDS[kind], f"Time from now{f' ({unit})' * bool(unit)}", "Failures")
