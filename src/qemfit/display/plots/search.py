"""The likelihood near its maximum, and the steps that led there."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from qemfit._types import Floats
from qemfit._work import report
from qemfit.display.plots import canvas
from qemfit.display.words import number, percent
from qemfit.errors import DataError
from qemfit.models.fitted.model import FittedModel

_LEVELS = np.array([0.5, 0.8, 0.95, 0.99])
# Half of chi-square on two degrees of freedom, and on one at 95%.
_FALLS, _FALL_OF_ONE = -np.log1p(-_LEVELS), 1.920729
_MANY_ROWS = 20_000
# In standard errors, a little past the outermost contour.
_REACH = 3.8

Fall = Callable[[Floats], float]
"""How far the log-likelihood is below its maximum, given an offset of the chosen parameters on their free scale."""


def plot_trace(fit: FittedModel, ax: Any = None) -> Any:
    """Each parameter's distance from the maximum, step by step."""
    ax, path, top = canvas.axes(ax), fit.run.path, fit.maximum
    in_errors = fit.has_errors
    for index, name in enumerate(fit.params):
        if name not in fit.design.fixed:
            unit = fit.se[name] if in_errors else abs(top[index]) or 1.0
            ax.plot(
                (path[:, index] - top[index]) / unit,
                marker="o" if len(path) <= 50 else "",
                markersize=3.5,
                color=canvas.COLOURS[index % len(canvas.COLOURS)],
                linestyle=canvas.LINES[index % len(canvas.LINES)],
                label=f"{name}: {number(path[0, index], 4)} to {number(path[-1, index])}",
            )
    ax.axhline(0, color=canvas.DATA, linewidth=0.8)
    ax.set_yscale("symlog", linthresh=0.01)
    ax.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    title = f"Steps of method {fit.run.method}{'' if fit.run.converged else ' (NOT CONVERGED)'}"
    return canvas.finish(ax, title, "Step", f"{'Standard errors' if in_errors else 'Fraction'} from the maximum")


def plot_contours(fit: FittedModel, ax: Any = None, parameters: Sequence[str] | None = None) -> Any:
    """Likelihood contours for two parameters, or the likelihood's curve for one. Any others stay at their estimates."""
    free = [name for name in fit.params if name not in fit.design.fixed]
    names = free[:2] if parameters is None else [parameters] if isinstance(parameters, str) else list(parameters)
    if not free:
        raise DataError("Every parameter is fixed, so there is no likelihood to draw. Choose another plot.")
    if not (1 <= len(set(names)) == len(names) <= 2 and set(names) <= set(free)):
        raise DataError(f"Give one or two of the estimated parameters: {', '.join(free)}.")
    chosen = [fit.place.start + fit.design.names.index(name) for name in names]
    ax, fit = canvas.axes(ax), fit.joint
    is_large = len(fit.data) > _MANY_ROWS
    precision = _precision(fit, chosen)
    is_quadratic = is_large and precision is not None
    fall: Fall = (lambda offset: float(offset @ precision @ offset) / 2) if is_quadratic else _exact_fall(fit, chosen)
    shear = np.eye(len(chosen))
    if precision is not None and len(chosen) == 2:
        # The grid leans with the contours, which for an intercept and a slope are too thin for an upright one.
        shear[1, 0] = -precision[0, 1] / precision[1, 1]
    leaning = None if precision is None else shear.T @ precision @ shear
    widths = _widths(fall, len(chosen)) if leaning is None else _REACH / np.sqrt(np.diag(leaning))
    is_slow = (is_large and not is_quadratic) or fit.model.observation.is_integrated
    points, falls = _surface(lambda u: fall(shear @ u), widths, 101 if len(chosen) == 1 else 17 if is_slow else 41)
    grids = [_moved(fit, index, points @ row) for index, row in zip(chosen, shear, strict=True)]
    for set_scale, index, grid in zip((ax.set_xscale, ax.set_yscale), chosen, grids, strict=False):
        if fit.design.parameters[index].low == 0 and grid.max() > 30 * grid.min():
            set_scale("log")
    is_slice = len(names) < fit.estimated
    title = "Likelihood" + " (quadratic approximation)" * is_quadratic
    title += ", with the other parameters held at their estimates" * is_slice
    if len(names) == 1:
        ax.plot(grids[0], -falls, color=canvas.FIT)
        if not is_slice:
            ax.axhline(-_FALL_OF_ONE, color=canvas.COLOURS[1], linestyle="--", label="95% bounds")
        ax.set_ylim(-1.2 * _FALLS[-1], 0.3)
        return canvas.finish(ax, title, names[0], "Log-likelihood, from its maximum")
    lines = ax.contour(*grids, np.minimum(falls, 1e3), levels=_FALLS, colors=canvas.FIT, linewidths=1.1)
    # A slice is not a confidence region, so it is labelled with the fall in the log-likelihood.
    labels = [f"−{fall:.1f}" for fall in _FALLS] if is_slice else [percent(level) for level in _LEVELS]
    ax.clabel(lines, fmt=dict(zip(_FALLS, labels, strict=True)), fontsize="small")
    ax.plot(*fit.maximum[chosen], "+", color=canvas.DATA, markersize=10, label="maximum")
    return canvas.finish(ax, title, *names)


def _moved(fit: FittedModel, index: int, offset: Any) -> Any:
    parameter = fit.design.parameters[index]
    return parameter.from_free(parameter.to_free(fit.maximum[index]) + offset)


def _exact_fall(fit: FittedModel, chosen: list[int]) -> Fall:
    highest = fit.uncertainty.loglik_at(fit.maximum)

    def fall(offset: Floats) -> float:
        point = fit.maximum.copy()
        point[chosen] = [_moved(fit, index, step) for index, step in zip(chosen, offset, strict=True)]
        found = highest - fit.uncertainty.loglik_at(point)
        return np.inf if np.isnan(found) else found

    return fall


def _precision(fit: FittedModel, chosen: list[int]) -> Any:
    """The information for the chosen parameters on their free scale, or None if there is none."""
    if not fit.has_errors:
        return None
    free = [index for index, name in enumerate(fit.params) if name not in fit.design.fixed]
    loadings = np.array(
        [fit.uncertainty.loadings[index] / fit.design.parameters[index].slope(fit.maximum[index]) for index in free]
    )
    places = [free.index(index) for index in chosen]
    return np.linalg.inv(loadings @ loadings.T)[np.ix_(places, places)]


def _widths(fall: Fall, dimension: int) -> Floats:
    """Along each axis, roughly how far the outermost contour lies."""
    widths = []
    for axis in np.eye(dimension):
        low, high = -40.0, 40.0
        for _ in range(10):
            middle = (low + high) / 2
            is_past = min(fall(sign * np.exp(middle) * axis) for sign in (-1, 1)) > _FALLS[-1]
            low, high = (low, middle) if is_past else (middle, high)
        widths.append(1.3 * np.exp(high) if high < 40 else 1.0)
    return np.array(widths)


def _surface(fall: Fall, widths: Floats, size: int) -> tuple[Floats, Floats]:
    """The fall on a grid, widened once on each side that cuts the outermost contour."""
    reach = np.outer(widths, [-1.0, 1.0])
    for _ in range(2):
        offsets = [np.linspace(low, high, size) for low, high in reach]
        points = np.stack(np.meshgrid(*offsets, indexing="ij"), axis=-1)
        falls = np.empty(points.shape[:-1])
        for row in range(size):
            report("Likelihood", row, size)
            falls[row] = np.apply_along_axis(fall, -1, points[row])
        report("Likelihood", size, size)
        cut = np.array([[falls.take(end, axis).min() < _FALLS[-1] for end in (0, -1)] for axis in range(len(widths))])
        if not cut.any():
            break
        reach = np.where(cut, 1.8 * reach, reach)
    return points, falls
