"""A regression's probability plot by level and its residual plots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals, subset
from qemfit.display.plots import canvas, draw_kind
from qemfit.display.plots.empirical import data_points
from qemfit.display.plots.probability import plot_probability
from qemfit.display.plots.search import plot_trace
from qemfit.display.plots.stress import draw_rows, located, plot_stress, shown_rows
from qemfit.display.words import family_title, percent
from qemfit.engine.model import Model
from qemfit.engine.regression_em import residual_family
from qemfit.errors import DataError
from qemfit.models.estimate import Run
from qemfit.models.regression.conditions import single_condition, typical_condition
from qemfit.models.regression.design import condition_name, groups_of
from qemfit.models.result import Fit

_MOST_LEVELS = 12
_MARKERS = "osD^vP"
_TICKS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999])


def _as_fit(fit: Any, residuals: Intervals) -> Fit:
    """Residuals with the standard law that they should follow, as a plain fit, so that its plots serve."""
    model = Model(residual_family(fit._family), {"loc": 0.0, "scale": 1.0})
    return Fit(residuals, model, Run(np.array([[0.0, 1.0]]), np.nan))


def _levels(fit: Any, by: str | None) -> list[tuple[str, Ints]]:
    """Each tested condition if they are few; else the levels of one covariate; else thirds of the fitted values."""
    table = fit._setup.table
    if by is not None and by not in table:
        raise DataError(f"by is {by!r}, which is not in the formula. Choose from {', '.join(table)}.")
    for names in [(by,)] if by else [tuple(table), *((name,) for name in table)]:
        if groups := groups_of(table, names, _MOST_LEVELS):
            typical = [typical_condition(fit._setup, rows) for rows in groups]
            return [(condition_name({n: t[n] for n in names}), rows) for t, rows in zip(typical, groups, strict=True)]
    if not table:
        return [("all rows", np.arange(len(fit.data)))]
    thirds = np.array_split(np.argsort(table[by] if by and hasattr(table[by], "dtype") else fit._fitted()[0]), 3)
    return [
        (f"{part} third by {by or 'fit'}", rows) for part, rows in zip(("low", "middle", "high"), thirds, strict=True)
    ]


@quiet
def plot_levels(fit: Any, ax: Any = None, by: str | None = None, where: Any = None) -> Any:
    """A line and Turnbull points for each level. Rows are moved to their level's typical covariates."""
    ax, family, residuals = canvas.axes(ax), fit._family, fit.residuals()
    back: Callable[[Floats], Floats] = np.exp if family.positive else np.asarray

    def paper(p: Floats) -> Floats:
        return family.law.quantile(np.log(p), np.log1p(-p))

    lines, reach = [], [paper(np.array([0.05, 0.9]))]
    for place, (name, rows) in enumerate(_levels(fit, by)):
        loc, scale = located(fit, typical_condition(fit._setup, rows))
        z, heights, _ = data_points(_as_fit(fit, subset(residuals, rows)))
        style = {"color": canvas.COLOURS[place % 6], "marker": _MARKERS[(place + place // 6) % 6], "markersize": 4}
        ax.plot(back(loc + scale * z), paper(heights), linestyle="", **style)
        lines.append((loc, scale, {**style, "label": name, "markevery": [], "linewidth": 1.2}))
        reach.append(paper(heights))
    if where is not None:
        use = single_condition(fit._setup, where, "where")
        lines.append((*located(fit, use), {"color": canvas.DATA, "linestyle": "--", "label": condition_name(use)}))
    span = np.array([np.concatenate(reach).min() - 0.3, np.concatenate(reach).max() + 0.3])
    for loc, scale, style in lines:
        ax.plot(back(loc + scale * span), span, **style)
    values = np.concatenate([family.transform(line.get_xdata()) for line in ax.lines])
    # Room on the right for the legend.
    canvas.value_axis(ax, back(np.array([values.min(), values.max() + 0.5 * np.ptp(values)])), family.positive)
    ax.set_yticks(paper(_TICKS), [percent(p) for p in _TICKS])
    ax.set_ylim(*span)
    title = f"{family_title(fit.dist)} regression, level by level"
    canvas.finish(ax, title[0].upper() + title[1:], canvas.value_label(fit.data), "Fraction at or below", "lower right")
    for text in ax.get_legend().get_texts():
        text.set_fontsize("x-small")
    return ax


@quiet
def plot_residuals(fit: Any, ax: Any = None) -> Any:
    """Turnbull's estimate from the censored residuals, against the law that they should follow."""
    ax = plot_probability(_as_fit(fit, fit.residuals()), ax)
    ax.lines[-1].set_label(f"expected of a {family_title(fit.dist)} regression")
    return canvas.finish(ax, "Residuals on probability paper", "Standardised residual", ax.get_ylabel(), "lower right")


@quiet
def plot_fitted(fit: Any, ax: Any = None) -> Any:
    """Each row's residual, as the interval that it is, against its fitted median."""
    ax, family, residuals, rows = canvas.axes(ax), fit._family, fit.residuals(), shown_rows(fit.data)
    levels = np.array([0.05, 0.5, 0.95])
    low, middle, high = family.law.quantile(np.log(levels), np.log1p(-levels))
    loc, scale = fit._fitted()
    medians = (loc + middle * scale)[rows]
    medians = np.exp(medians) if family.positive else medians
    lower = np.where(residuals.lower[rows] <= -1e300, -np.inf, residuals.lower[rows])
    draw_rows(ax, medians, lower, residuals.upper[rows], fit.data.counts[rows], canvas.FIT)
    ax.axhline(middle, color=canvas.DATA, linewidth=1, label="expected median")
    for edge, label in ((low, "expected 5% and 95%"), (high, None)):
        ax.axhline(edge, color=canvas.DATA, linewidth=0.8, linestyle=":", label=label)
    if family.positive:
        canvas.value_axis(ax, np.array([medians.min() / 1.3, medians.max() * 1.3]), True)
    some = f" ({len(rows):,} of the rows)" * (len(rows) < len(fit.data))
    return canvas.finish(ax, f"Residuals against fitted values{some}", "Fitted median", "Standardised residual")


_KINDS: dict[str, Callable[..., Any]] = {
    "stress": plot_stress,
    "probability": plot_levels,
    "residuals": plot_residuals,
    "fitted": plot_fitted,
    "trace": plot_trace,
}


def plot_regression(fit: Any, kind: str = "stress", ax: Any = None, **options: Any) -> Any:
    """Draw one kind of plot and return the axes. See docs/regression.md for each kind's options."""
    return draw_kind(_KINDS, kind, fit, ax, options)
