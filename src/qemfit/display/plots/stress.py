"""Life against stress: a regression's quantiles along one covariate, with the data."""

from typing import Any

import numpy as np
from matplotlib import ticker

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.display.bounds import METHOD_NAMES
from qemfit.display.plots import canvas
from qemfit.display.plots.band import band_request
from qemfit.display.plots.fitted_curve import FittedCurve, moved, row_residuals, shown_rows, titled, value_label
from qemfit.display.plots.modes import mode_name, mode_style
from qemfit.display.words import percent
from qemfit.errors import DataError
from qemfit.models.fits.regression import acts_on_log_life
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.covariates import Covariates
from qemfit.models.formulas.table import as_categories, cells_of
from qemfit.models.formulas.temperature import from_kelvin, in_kelvin

_QUANTILES = ((0.9, ":"), (0.5, "--"), (0.1, "-"))
_MARKERS = {":": "x", "--": "s", "-.": "+", "-": "D"}
# In kelvin. Nearer to 0, the margin of a 1 / T axis would cross it.
_COLDEST = 73.0


def draw_rows(ax: Any, x: Floats, lower: Floats, upper: Floats, counts: Floats, colour: str) -> None:
    """Each row as what it is: a point, a line, or a triangle that points to its open end. More units, more ink."""
    has_low, has_high, sizes = (
        np.isfinite(lower),
        np.isfinite(upper),
        14 * np.sqrt(np.clip(counts / counts.min(), 1, 30)),
    )
    for picked, y, marker, label in (
        (lower == upper, lower, "o", "exact"),
        (has_low & ~has_high, lower, "^", "above"),
        (has_high & ~has_low, upper, "v", "at or below"),
    ):
        if picked.any():
            face = colour if marker == "o" else "none"
            style = {"marker": marker, "facecolors": face, "edgecolors": colour, "linewidths": 0.8, "alpha": 0.7}
            ax.scatter(x[picked], y[picked], sizes[picked], label=label, zorder=3, **style)
    if (wide := has_low & has_high & (lower < upper)).any():
        ax.vlines(x[wide], lower[wide], upper[wide], colour, alpha=0.35, linewidth=sizes[wide] / 10, label="interval")
        ax.scatter(np.tile(x[wide], 2), np.append(lower[wide], upper[wide]), 20, colour, marker="_", linewidths=0.8)


def plot_stress(
    fit: FittedModel,
    ax: Any = None,
    stress: str | None = None,
    where: Any = None,
    level: float = 0.95,
    bounds: str | None = None,
) -> Any:
    """The other covariates are held at `where`, or at typical values, and the data are moved to match."""
    covariates, family, positions = fit.covariates, fit.family, fit.model.observation.positions
    assert covariates is not None and positions is not None
    table, formulas = covariates.table, covariates.formulas.values()
    levelled = [factor for each in formulas for factor in each.formula.factors if each.is_category(factor)]
    labels = {name for factor in levelled for name in factor.variables()}
    labels |= {name for name, column in table.items() if not isinstance(column, np.ndarray)}
    name = stress or min(table, key=labels.__contains__)
    if name not in table:
        raise DataError(f"The stress plot needs one of the formula's covariates: {', '.join(table)}.")
    held, ax, rows = FittedCurve(fit, where).where, canvas.axes(ax), shown_rows(fit)
    column: Any = table[name][positions]
    if name in labels:
        found = as_categories(column)
        present = np.unique(found.codes)
        values: Any = [found.levels[code] for code in present]
        grid, x = np.arange(len(present)) + 0.15, np.searchsorted(present, found.codes[rows]).astype(float) - 0.15
        canvas.name_ticks(ax.xaxis, range(len(present)), values)
        ax.set_xlim(-0.6, len(present) - 0.4)
    else:
        x = column[rows]
        grid = values = np.linspace(min(column.min(), held[name]), max(column.max(), held[name]), 61)
        _stress_axis(ax, covariates, name, grid)
        if where is not None:
            ax.axvline(held[name], color=canvas.COLOURS[1], linewidth=1, label=condition_name({name: held[name]}))

    others, along = {key: value for key, value in held.items() if key != name}, {**held, name: values}
    # Where some units never fail, a failure may have no counterpart at other covariates.
    is_moved = bool(others) and not family.cure_fractions
    lower, upper = fit.data.lower[rows], fit.data.upper[rows]
    if is_moved:
        there = fit.parameters_at({**held, name: cells_of(column[rows])})
        lower, upper = (moved(fit, ends, there) for ends in row_residuals(fit, rows))
    is_log = family.positive or (acts_on_log_life(fit) and not (upper <= 0).any())
    draw_rows(ax, x, np.where(is_log & (lower <= 0), np.nan, lower), upper, fit.data.counts[rows], canvas.DATA)

    def draw_quantile(whose: FittedModel, p: float, label: str, color: str, linestyle: str) -> None:
        y = whose.family.quantile(np.log(p), np.log1p(-p), *whose.parameters_at(along))
        marks = {"linestyle": "", "marker": _MARKERS[linestyle]} if name in labels else {"linestyle": linestyle}
        ax.plot(grid, y * np.ones(len(grid)), color=color, label=label, **marks)

    reached = np.min(family.ever_fails(*fit.parameters_at(along)))
    for share, line in _QUANTILES:
        p = float(f"{share * reached:.2g}")
        draw_quantile(fit, p, f"{percent(p)} quantile", canvas.FIT, line)
    for mode, (label, alone) in enumerate(fit.modes.items()):
        draw_quantile(alone, p, f"{percent(p)}, {mode_name(label)} alone", **mode_style(mode + 1))
    if request := band_request(fit, level, bounds):
        # Only Wald bounds are quick enough for every point of the grid.
        some = slice(None, None, 1 if name in labels or request.method == "wald" else 6)
        band = fit.ask("quantile", {**held, name: values[some]}, request, p=p)
        draw, width = (ax.vlines, 6) if name in labels else (ax.fill_between, 0)
        label = f"{percent(level)} {METHOD_NAMES[band.method]} bounds on {percent(p)}"
        draw(grid[some], band.lower, band.upper, color=canvas.FIT, alpha=0.18, linewidth=width, label=label)
    if is_log:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
        ax.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
        if high > 4 * low:
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    title, rest = f"Quantiles against {name}", condition_name(others) if len(others) < 4 else "the same other values"
    title += f", {'with the data moved to' if is_moved else 'at'} {rest}" * bool(others)
    return canvas.finish(ax, titled(fit, title), name, value_label(fit))


def _stress_axis(ax: Any, covariates: Covariates, name: str, grid: Any) -> None:
    """The scale on which the model is a straight line."""
    uses = [(f, each) for each in covariates.formulas.values() for f in each.formula.factors if name in f.variables()]
    axes = {factor.function.axis for factor, _ in uses}
    unit = uses[0][1].learned.get(uses[0][0].tree.written(as_key=True), {}).get("unit")
    if axes == {"arrhenius"} and unit and in_kelvin(grid, unit)[0] > _COLDEST:
        forward, inverse = quiet(lambda t: -1 / in_kelvin(t, unit)), quiet(lambda u: from_kelvin(-1 / u, unit))
        ax.set_xscale("function", functions=(forward, inverse))
    elif axes == {"log"} and grid[0] > 0:
        canvas.value_axis(ax, np.array([grid[0] / 1.1, grid[-1] * 1.1]), True)
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7))
