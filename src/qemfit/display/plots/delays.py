"""Plots of delays. The curves are a plain fit's; the points and the rows are their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._numeric import expit, quiet
from qemfit._types import Floats
from qemfit.data.intervals import annotated
from qemfit.display.plots import canvas, empirical, plot_fit
from qemfit.display.words import data_range, unit_of
from qemfit.engine.delay_em import filled
from qemfit.engine.delay_rows import DelayRows
from qemfit.engine.expectation import TanhSinh
from qemfit.errors import DataError

_CURVES = ("probability", "cdf", "survival", "hazard")
_MOST_ROWS, _MOST_DRAWN, _FEW_ROWS = 3000, 80, 500
_EM_STEPS = 3000


class _Spanned:
    """A fit whose data are only the span to draw: a wide exposure window would stretch the axis far past any delay."""

    def __init__(self, fit: Any) -> None:
        self._fit, rarest = fit, max(min(0.3 / fit.data.units, 0.02), 1e-4)
        ends = _quantiles(fit, np.array([rarest, 1 - rarest]))
        ends[1] = max(min(ends[1], data_range(fit.data, fit._family.positive)[1]), _quantiles(fit, np.array(0.05)))
        ends[0] = min(ends[0], ends[1] - abs(ends[1]) / 10)
        source = fit.data.source and replace(fit.data.source, lines=None)
        self.data = annotated(ends, ends, fit.data.units / 2, source=source)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fit, name)


@quiet
def plot_delays(fit: Any, kind: str = "probability", ax: Any = None, **options: Any) -> Any:
    """Draw any of a plain fit's kinds of plot, and return the axes."""
    if kind == "intervals":
        if options:
            raise DataError(f"The intervals plot has no option {next(iter(options))!r}. It takes none.")
        return _plot_rows(fit, canvas.axes(ax))
    if kind not in _CURVES:
        return plot_fit(fit, kind, ax, **options)
    if options.get("bounds") is None and fit._run.regular:
        is_quick = len(fit.data) <= _FEW_ROWS and fit.dist == "lognormal" and not fit.data.growth_rate
        options["bounds"] = "profile" if is_quick else "wald"
    shown = _Spanned(fit)
    if kind != "hazard":
        if fit not in empirical._points:
            empirical._points[fit] = free_points(fit)
        empirical._points[shown] = empirical._points[fit]
    ax = plot_fit(shown, kind, ax, **options)
    ax.set_xlabel(_delay_label(fit), parse_math=False)
    return ax


@quiet
def free_points(fit: Any) -> tuple[Floats, Floats, str]:
    """The CDF at the edges of bins whose chances are estimated freely, by EM. The fit only shapes each bin inside."""
    rows, params = DelayRows.of(fit.data).merged().sketch(_MOST_ROWS), tuple(fit.params.values())
    reach = np.log(np.clip(fit.data.units / 3, 3, 1000))
    levels = expit(np.linspace(-reach, reach, int(np.clip(2 * fit.data.units ** (1 / 3), 4, 16))))
    edges = _quantiles(fit, levels)
    # Past the last delay that a row could have shown, the data say nothing.
    horizon = min((rows.limit + rows.width / 2).max(), np.where(rows.late < np.inf, rows.late, rows.early).max())
    levels, edges = levels[edges < horizon], edges[edges < horizon]
    if not len(edges):
        return edges, levels, "too few data for points"
    chances = np.diff(levels, prepend=0, append=1)

    def within_bins(events: DelayRows) -> Floats:
        """Each event's likelihood given each bin, up to a factor for the event."""
        found = np.zeros((len(events), len(chances)))
        for values, shares, owners in filled(events, fit._family, params, TanhSinh(301, reach=2.2)):
            found += np.bincount(
                (owners[:, None] * len(chances) + np.searchsorted(edges, values)).ravel(), shares.ravel(), found.size
            ).reshape(found.shape)
        exact = np.flatnonzero((events.width == 0) & (events.early == events.late))
        found[exact, np.searchsorted(edges, events.early[exact])] = 1
        return found / chances

    cut = rows.limit < np.inf
    observed, seen = within_bins(rows), within_bins(rows[cut].seen())
    masses, whole = chances.copy(), rows.weight[~cut].sum()
    for _ in range(_EM_STEPS):
        gained = np.nan_to_num(rows.weight / (observed @ masses), posinf=0) @ observed
        exposed = np.nan_to_num(rows.weight[cut] / (seen @ masses), posinf=0) @ seen + whole
        previous, masses = masses, masses * np.where(exposed > 0, gained / exposed, 1)
        if not whole:
            # Truncation hides how much lies in the last bin, so that comes from the fit.
            masses[:-1] *= levels[-1] / masses[:-1].sum()
        masses /= masses.sum()
        if np.abs(masses - previous).max() < 1e-6:
            break
    heights = np.cumsum(masses)[:-1] * (1 if whole else levels[-1] / masses[:-1].sum())
    least = 0.1 / max(fit.data.units, 1)
    shown = (heights > least) & (heights < 1 - least)
    return edges[shown], heights[shown], "data (free bins)" if whole else "data (free bins, rescaled)"


def _plot_rows(fit: Any, ax: Any) -> Any:
    """Each row's two windows, from the start of its exposure."""
    data, present = fit.data, np.flatnonzero(fit.data.counts > 0)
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
    x_label = _delay_label(fit).replace("Delay", "Time from the earliest exposure")
    return canvas.finish(ax, title, x_label, "Rows, in order of delay", legend="lower right")


def _quantiles(fit: Any, levels: Floats) -> Floats:
    return fit._family.quantile(np.log(levels), np.log1p(-levels), *fit.params.values())


def _delay_label(fit: Any) -> str:
    return f"Delay ({unit_of(fit.data)})" if unit_of(fit.data) else "Delay"
