"""Why a regression has no maximum, in terms of the user's own columns and levels."""

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.engine.regression import Problem
from qemfit.engine.search_regression import RunOffError, Way
from qemfit.errors import NoMaximumError
from qemfit.models.regression.setup import Setup

_FIX = "with --fix (fixed= in Python)"
_MOST_NAMED = 5


def explained(setup: Setup, problem: Problem, error: RunOffError) -> NoMaximumError:
    """The error for the user."""
    if error.way is Way.SEPARATED:
        reason = _separated(setup, problem, error)
    elif error.way is Way.COLLAPSED and error.stretch is None:
        reason = (
            f"the formula {setup.design.formula.text!r} can pass through every row's value or interval, so the data "
            "show no spread and sigma shrinks to 0. So it is when each level was inspected at a single age. Use "
            f"fewer terms, or hold sigma or the shape {_FIX}."
        )
    elif error.way is Way.COLLAPSED:
        assert error.stretch is not None
        reason = (
            f"the fit can pass through every row{_among(setup, error.stretch)}, so the sigma of those rows shrinks "
            "to 0. Merge that level with another, or simplify the scale formula."
        )
    else:
        reason = _drifting(setup, problem, error)
    return NoMaximumError(f"The {setup.family.name} regression has no maximum: {reason}")


def level_top(setup: Setup, problem: Problem, axes: Floats) -> str:
    """The note for a maximum that is not a single point."""
    names = dict.fromkeys(name for axis in axes for name in _moving(setup, problem, axis, 0.01))
    return (
        f"The likelihood is level at its top, so a range of values for {', '.join(names)} fits as well as the "
        "estimate. Rely on profile bounds there, not on standard errors."
    )


def _separated(setup: Setup, problem: Problem, error: RunOffError) -> str:
    assert error.shift is not None
    lower, upper = problem.telling_ends()
    moves = np.abs(error.shift @ problem.loc.whitened(np.arange(len(lower))))
    moved, found = moves > 1e-7 * moves.max(), []
    for is_open, fact in (
        (upper == np.inf, "there are no failures{}: every value is only known to be above a limit"),
        (lower == -np.inf, "nothing was detected{}, or every unit had failed when first inspected"),
    ):
        if is_open.all():
            return f"{fact.format('')}, so a more extreme fit is always better. More informative data are needed."
        named = np.zeros(len(lower), dtype=bool)
        for name, rows in setup.design.cells(setup.table):
            if (is_open & moved)[rows].all() and not named[rows].all():
                found.append(fact.format(f" where {name}"))
                named[rows] = True
    coefficients = _coefficients(setup, problem, error.shift)
    if 0 < len(found) <= _MOST_NAMED:
        return (
            f"{'; '.join(found)}. So {coefficients} off without limit. Merge that level with another, leave its "
            "rows out, use a smooth term such as arrhenius(celsius) in place of a category, or hold the coefficient "
            f"{_FIX}."
        )
    return (
        f"the columns separate the censored rows from the rest, so {coefficients} off without limit: moving it only "
        f"makes censored rows likelier. Remove the term, merge levels, or hold the coefficient {_FIX}."
    )


def _drifting(setup: Setup, problem: Problem, error: RunOffError) -> str:
    trends, stretch = [], error.stretch
    if stretch is not None:
        grows = stretch[np.abs(stretch).argmax()] > 0
        trend = "changes" if error.way is Way.FLAT else "grows without limit" if grows else "shrinks to 0"
        trends.append(f"sigma {trend}{_among(setup, stretch)}")
    if error.shift is not None:
        trends.append(f"{_coefficients(setup, problem, error.shift, 0.2)} off")
    reason = (
        f"it {'is flat, to within rounding,' if error.way is Way.FLAT else 'keeps rising'} as {' and '.join(trends)}."
    )
    lower, upper = problem.telling_ends()
    if problem.window is not None:
        reason += " The truncation may hide the part of the distribution that would settle this."
    elif stretch is not None and not (np.isfinite(lower) & np.isfinite(upper)).any():
        reason += " Each unit was inspected once: check that the failed fraction rises with age."
    return f"{reason} Use fewer terms, merge levels, or hold a parameter {_FIX}."


def _moving(setup: Setup, problem: Problem, shift: Floats, least: float) -> list[str]:
    """The coefficients that move. The intercept is named only if it moves alone."""
    loc = problem.loc
    sizes = np.zeros(len(loc.held))
    sizes[np.isnan(loc.held)] = shift @ loc.whiten
    sizes = np.abs(sizes) * loc.spreads()
    names = [name for name, size in zip(setup.design.names, sizes, strict=True) if size >= least * sizes.max()]
    return names[1:] if len(names) > 1 and setup.design.has_intercept and names[0] == setup.names[0] else names


def _coefficients(setup: Setup, problem: Problem, shift: Floats, least: float = 1e-6) -> str:
    """Such as "the coefficient of volts runs"."""
    names = _moving(setup, problem, shift, least)
    listed = ", ".join(names[: 2 * _MOST_NAMED]) + ", ..." * (len(names) > 2 * _MOST_NAMED)
    return f"the coefficient of {listed} runs" if len(names) == 1 else f"the coefficients of {listed} run"


def _among(setup: Setup, stretch: Floats) -> str:
    """Which rows' scales move most, unless all do."""
    design = setup.scale_design
    moved: Flags = np.abs(stretch) > 0.6 * np.abs(stretch).max()
    if design is None or moved.all():
        return ""
    names = [name for name, rows in design.cells(setup.table) if moved[rows].all()]
    if 0 < len(names) <= _MOST_NAMED:
        return f" where {' or '.join(names)}"
    return f" at one end of {', '.join(design.formula.variables())}"
