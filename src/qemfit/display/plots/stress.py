"""Life against stress: a regression's quantiles along one covariate, with the data."""

from typing import Any

import numpy as np
from matplotlib import ticker

from qemfit._numeric import quiet
from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals
from qemfit.display.bounds import has_errors
from qemfit.display.plots import canvas
from qemfit.display.reading import printable
from qemfit.display.words import percent
from qemfit.errors import DataError
from qemfit.models.regression.conditions import Conditions, single_condition, typical_condition
from qemfit.models.regression.covariates import as_categories, cells_of
from qemfit.models.regression.design import condition_name
from qemfit.models.regression.expressions import ZERO_CELSIUS

_MOST_ROWS = 1500
_QUANTILES = ((0.9, ":"), (0.5, "--"), (0.1, "-"))


def located(fit: Any, where: Any) -> tuple[Floats, Floats]:
    """The location and scale at given covariate values."""
    conditions = Conditions.of(fit._setup, where, "where")
    return conditions.at(conditions.rows, fit._run.path[-1])


def shown_rows(data: Intervals) -> Ints:
    """All the rows, or a random few."""
    return np.sort(np.random.default_rng(0).choice(len(data), min(len(data), _MOST_ROWS), replace=False))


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


@quiet
def plot_stress(fit: Any, ax: Any = None, stress: str | None = None, where: Any = None, level: float = 0.95) -> Any:
    """The other covariates are held at `where`, or at typical values, and the data are moved to match."""
    setup, family = fit._setup, fit._family
    uses = [(factor, design) for design in setup.designs for factor in design.formula.factors]
    labels = {name for factor, design in uses if design.is_category(factor) for name in factor.variables()}
    labels |= {name for name, column in setup.table.items() if not isinstance(column, np.ndarray)}
    name = stress or next(iter(sorted(setup.table, key=labels.__contains__)), "")
    if name not in setup.table:
        raise DataError(f"The stress plot needs one of the formula's covariates: {', '.join(setup.table) or 'none'}.")
    held = typical_condition(setup) if where is None else single_condition(setup, where, "where")
    ax, rows, column = canvas.axes(ax), shown_rows(fit.data), setup.table[name]
    if name in labels:
        found = as_categories(column)
        present = np.unique(found.codes)
        values: Any = [found.levels[code] for code in present]
        grid, x = np.arange(len(present)) + 0.15, np.searchsorted(present, found.codes[rows]).astype(float) - 0.15
        ax.set_xticks(range(len(present)), list(map(printable, values)), parse_math=False)
        ax.set_xlim(-0.6, len(present) - 0.4)
    else:
        x = column[rows]
        grid = values = np.linspace(min(column.min(), held[name]), max(column.max(), held[name]), 61)
        _stress_axis(ax, {factor.function for factor, _ in uses if name in factor.variables()}, grid)
        if where is not None:
            ax.axvline(held[name], color=canvas.COLOURS[1], linewidth=1, label=condition_name({name: held[name]}))

    residuals, (loc, scale) = fit.residuals(), located(fit, {**held, name: cells_of(column[rows])})
    ends = [
        np.where(np.abs(z) < 1e300, loc + scale * z, np.nan) for z in (residuals.lower[rows], residuals.upper[rows])
    ]
    lower, upper = map(np.exp, ends) if family.positive else ends
    draw_rows(ax, x, lower, upper, fit.data.counts[rows], canvas.DATA)
    along = {**held, name: values}
    loc, scale = located(fit, along)
    for p, line in _QUANTILES:
        y = fit._quantile(p, loc, scale)
        style = {"linestyle": "", "marker": {":": "x", "--": "s", "-": "D"}[line]} if name in labels else {"ls": line}
        ax.plot(grid, np.exp(y) if family.positive else y, color=canvas.FIT, label=f"{percent(p)} quantile", **style)
    if fit._estimated and has_errors(fit):
        band = fit.quantile(0.1, along, level, "wald")
        draw, width = (ax.vlines, 6) if name in labels else (ax.fill_between, 0)
        label = f"its {percent(level)} Wald bounds"
        draw(grid, band.lower, band.upper, color=canvas.FIT, alpha=0.18, linewidth=width, label=label)
    if family.positive:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
        ax.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
        if high > 4 * low:
            ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    others = {key: value for key, value in held.items() if key != name}
    title = f"Quantiles against {name}"
    if others:
        title += f", with the data moved to {condition_name(others) if len(others) < 4 else 'the same other values'}"
    return canvas.finish(ax, title, name, canvas.value_label(fit.data))


def _stress_axis(ax: Any, functions: set[str | None], grid: Any) -> None:
    """The scale on which the model is a straight line."""
    if functions == {"arrhenius"} and grid[0] > -200:
        ax.set_xscale(
            "function", functions=(quiet(lambda c: -1 / (c + ZERO_CELSIUS)), quiet(lambda u: -1 / u - ZERO_CELSIUS))
        )
    elif functions <= {"log", "log2", "log10"} and grid[0] > 0:
        canvas.value_axis(ax, np.array([grid[0] / 1.1, grid[-1] * 1.1]), True)
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7))
