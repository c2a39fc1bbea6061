"""A regression's probability plot by level and its residual plots."""

from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals
from qemfit.display.plots import canvas, empirical
from qemfit.display.plots.fitted_curve import FittedCurve, moved, row_residuals, shown_rows, titled, value_label
from qemfit.display.plots.probability import paper_of, probability_axis, visible_points
from qemfit.display.plots.stress import draw_rows
from qemfit.display.wording import wording_for
from qemfit.errors import DataError
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.residuals import residual_family
from qemfit.models.formulas.columns import condition_name, groups_of
from qemfit.models.formulas.conditions import Condition, typical_condition

_MOST_LEVELS = 12
_MARKERS = "osD^vP"
# Each level's line covers at least this part of the units that can fail.
_DRAWN = np.array([0.04, 0.92])


def _levels(fit: FittedModel, by: str | None) -> list[tuple[str, Condition, Ints]]:
    """Each tested condition if they are few; else the levels of one covariate; else thirds of the fitted values."""
    covariates, positions = fit.covariates, fit.model.observation.positions
    assert covariates is not None and positions is not None
    table, every = {name: column[positions] for name, column in covariates.table.items()}, np.arange(len(positions))
    if by is not None and by not in table:
        raise DataError(f"by is {by!r}, which is not in the formula. Choose from {', '.join(table)}.")
    for names in [(by,)] if by else [tuple(table), *((name,) for name in table)]:
        if groups := groups_of(table, names, _MOST_LEVELS):
            typical = [(typical_condition(covariates, positions[rows]), rows) for rows in groups]
            return [(condition_name({name: where[name] for name in names}), where, rows) for where, rows in typical]
    if not table:
        return [("all rows", {}, every)]
    order = table[by] if by and hasattr(table[by], "dtype") else _medians(fit, every)
    thirds = zip(("low", "middle", "high"), np.array_split(np.argsort(order), 3), strict=True)  # type: ignore[arg-type]
    return [
        (f"{part} third by {by or 'fit'}", typical_condition(covariates, positions[rows]), rows)
        for part, rows in thirds
    ]


def _medians(fit: FittedModel, rows: Ints) -> Floats:
    """Of the units that can fail."""
    own = empirical.row_parameters(fit, rows)
    half = fit.family.ever_fails(*own) / 2
    return fit.family.quantile(np.log(half), np.log1p(-half), *own) * np.ones(len(rows))


def plot_levels(fit: FittedModel, ax: Any = None, by: str | None = None, where: Any = None) -> Any:
    """A line and the data's own points for each level. Rows are moved to their level's typical covariates."""
    levels, ax, lines, values, heights = _levels(fit, by), canvas.axes(ax), [], [], []
    points = empirical.residual_points(fit, [rows for *_, rows in levels])
    for place, ((name, condition, _), (residuals, height, _)) in enumerate(zip(levels, points, strict=True)):
        curve = FittedCurve(fit, condition)
        style = {"color": canvas.COLOURS[place % 6], "marker": _MARKERS[(place + place // 6) % 6], "markersize": 4}
        values.append(moved(fit, residuals, curve.params))
        heights.append(height)
        ax.plot(values[-1], height, linestyle="", **style)
        lines.append((curve, {**style, "label": name, "markevery": [], "linewidth": 1.2}))
    if where is not None:
        use = FittedCurve(fit, where)
        lines.append((use, {"color": canvas.DATA, "linestyle": "--", "label": condition_name(use.where)}))
    drawn = [_DRAWN * curve.ever_fails for curve, _ in lines]
    ends = np.concatenate([*values, *(curve.quantile(p) for (curve, _), p in zip(lines, drawn, strict=True))])
    ends, paper = ends[np.isfinite(ends)], paper_of(curve)
    log = paper.positive and ends.min() > 0
    grid = canvas.value_grid(Intervals(ends, ends), log)
    for curve, style in lines:
        ax.plot(grid, visible_points(curve.cdf(grid)), **style)
    canvas.value_axis(ax, grid, log)
    probability_axis(ax, paper, np.concatenate(heights), np.concatenate(drawn), fit.data.units)
    title = titled(fit, f"{curve.name} regression, level by level")
    return canvas.finish(ax, title, value_label(fit), wording_for(fit).cdf_axis)


def plot_residuals(fit: FittedModel, ax: Any = None) -> Any:
    """The censored residuals' own CDF, against the law that they should follow."""
    ax, law, points = canvas.axes(ax), residual_family(fit.family), empirical.data_points(fit)
    ends = np.append(points[0], law.quantile(np.log(_DRAWN[0]), np.log1p(-_DRAWN[0]), 0.0, 1.0))
    grid = canvas.value_grid(Intervals(ends, ends), log=False)
    expected = np.exp(law.tails(grid, 0.0, 1.0)[0])
    empirical.draw_points(ax, *points)
    ax.plot(grid, visible_points(expected), color=canvas.FIT, label="expected of the model")
    canvas.value_axis(ax, grid, log=False)
    probability_axis(ax, law, points[1], expected[[0, -1]], fit.data.units)
    title = titled(fit, "residuals on probability paper")
    return canvas.finish(ax, title, _residual_label(fit), "Fraction at or below")


def plot_fitted(fit: FittedModel, ax: Any = None) -> Any:
    """Each row's residual, as the interval that it is, against its fitted median."""
    ax, rows, levels = canvas.axes(ax), shown_rows(fit), np.array([0.05, 0.5, 0.95])
    low, middle, high = residual_family(fit.family).quantile(np.log(levels), np.log1p(-levels), 0.0, 1.0)
    medians = _medians(fit, rows)
    draw_rows(ax, medians, *row_residuals(fit, rows), fit.data.counts[rows], canvas.FIT)
    ax.axhline(middle, color=canvas.DATA, linewidth=1, label="expected median")
    for edge, label in ((low, "expected 5% and 95%"), (high, None)):
        ax.axhline(edge, color=canvas.DATA, linewidth=0.8, linestyle=":", label=label)
    if fit.family.positive:
        canvas.value_axis(ax, np.array([medians.min() / 1.3, medians.max() * 1.3]), True)
    some = f" ({len(rows):,} of the rows)" * (len(rows) < len(fit.data))
    x_label = f"{value_label(fit)}, fitted median" + " of the units that can fail" * bool(fit.family.cure_fractions)
    return canvas.finish(ax, titled(fit, f"residuals against fitted values{some}"), x_label, _residual_label(fit))


def _residual_label(fit: FittedModel) -> str:
    return "Log cumulative hazard" if fit.family.law is None else "Standardised residual"
