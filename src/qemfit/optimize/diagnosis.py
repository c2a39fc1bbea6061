"""Why a regression has no maximum, in terms of the user's own columns and levels."""

from collections.abc import Iterator

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.errors import NoMaximumError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.designs.linear import Linear
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize.existence import no_maximum, undetermined
from qemfit.optimize.separation import separating_direction
from qemfit.problem import Problem

_FIX = Problem("with {fixed}.")
_MOST_NAMED = 5


def cells(observation: Observation, design: Linear, index: int) -> Iterator[tuple[str, Ints]]:
    """The named sets of the observation's rows that share a term's values, in the formula for one parameter."""
    assert observation.positions is not None
    for name, positions in design.matrices[index].cells():
        if len(rows := np.flatnonzero(np.isin(observation.positions, positions))):
            yield name, rows


def collapsed(observation: Observation, design: Linear, stretch: Floats | None = None) -> NoMaximumError:
    """For a location that can pass through every row, or through those of a cell whose log-scale is stretched."""
    if stretch is None:
        reason: str = (
            f"the formula {design.matrices[0].formula!r} can pass through every row's value or interval, so the data "
            "show no spread and sigma shrinks to 0. So it is when each level was inspected at a single age. Use "
            "fewer terms, or hold sigma or the shape "
        ) + _FIX
    else:
        reason = (
            f"the fit can pass through every row{_among(observation, design, stretch)}, so the sigma of those rows "
            "shrinks to 0. Merge that level with another, or simplify the scale formula."
        )
    return no_maximum(design, reason)


def level_maximum(design: Linear, axes: Floats) -> str:
    """The note for a maximum that is not a single point."""
    names = dict.fromkeys(name for axis in axes for name in _moving(design, 0, axis, 0.01))
    return (
        f"The likelihood is level at its top, so a range of values for {', '.join(names)} fits as well as the "
        "estimate. Rely on profile bounds there, not on standard errors."
    )


def separation_error(observation: Observation, design: Design) -> NoMaximumError | None:
    """The error, if some coefficients of a location move rows only towards their open ends."""
    assert isinstance(design, Linear)
    for index, matrix in design.matrices.items():
        if matrix.is_main and (shift := separating_direction(observation, design, index)) is not None:
            return no_maximum(design, _separated(observation, design, index, shift))
    return None


def _separated(observation: Observation, design: Linear, index: int, shift: Floats) -> str:
    lower, upper = observation.telling_ends(design.family.positive)
    moves = np.abs(shift @ design.columns(observation.positions)[index][0])
    moved, found = moves > 1e-7 * moves.max(), []
    for is_open, fact in (
        (upper == np.inf, "there are no failures{}: every value is only known to be above a limit"),
        (lower == -np.inf, "nothing was detected{}, or every unit had failed when first inspected"),
    ):
        if is_open.all():
            return f"{fact.format('')}, so a more extreme fit is always better. More informative data are needed."
        named = np.zeros(len(lower), dtype=bool)
        for name, rows in cells(observation, design, index):
            if (is_open & moved)[rows].all() and not named[rows].all():
                found.append(fact.format(f" where {name}"))
                named[rows] = True
    coefficients = _coefficients(design, index, shift)
    if 0 < len(found) <= _MOST_NAMED:
        return (
            f"{'; '.join(found)}. So {coefficients}. Merge that level with another, leave its "
            "rows out, use a smooth term such as arrhenius(celsius) in place of a category, or hold the coefficient "
        ) + _FIX
    return (
        f"the columns separate the censored rows from the rest, so {coefficients}: moving it only "
        "makes censored rows likelier. Remove the term, merge levels, or hold the coefficient "
    ) + _FIX


def drifting(
    observation: Observation, design: Linear, shift: Floats | None, stretch: Floats | None, is_flat: bool = False
) -> NoMaximumError:
    """For a search that went far, or ended level, by a shift of the location or a stretch of each row's log-scale."""
    trends = []
    if stretch is not None:
        grows = stretch[np.abs(stretch).argmax()] > 0
        trend = "changes" if is_flat else "grows without limit" if grows else "shrinks to 0"
        trends.append(f"sigma {trend}{_among(observation, design, stretch)}")
    if shift is not None:
        trends.append(_coefficients(design, 0, shift, 0.2))
    reason = f"it {'is flat, to within rounding,' if is_flat else 'keeps rising'} as {' and '.join(trends)}."
    lower, upper = observation.telling_ends(design.family.positive)
    if observation.is_truncated:
        reason += " The truncation may hide the part of the distribution that would settle this."
    elif stretch is not None and not np.isfinite(upper - lower).any():
        reason += " Each unit was inspected once: check that the failed fraction rises with age."
    return undetermined(design, reason)


def _moving(design: Linear, index: int, shift: Floats, least: float) -> list[str]:
    """The coefficients that move. The intercept is named only if it moves alone."""
    location, matrix = design.predictors[index], design.matrices[index]
    sizes = np.zeros(len(location.held))
    sizes[np.isnan(location.held)] = shift @ location.whiten
    sizes = np.abs(sizes) * location.spreads()
    names = [name for name, size in zip(matrix.coefficients, sizes, strict=True) if size >= least * sizes.max()]
    return names[1:] if len(names) > 1 and matrix.has_intercept and names[0] == matrix.coefficients[0] else names


def _coefficients(design: Linear, index: int, shift: Floats, least: float = 1e-6) -> str:
    """Such as "the coefficient of volts diverges"."""
    names = _moving(design, index, shift, least)
    listed = ", ".join(names[: 2 * _MOST_NAMED]) + ", ..." * (len(names) > 2 * _MOST_NAMED)
    return f"the coefficient of {listed} diverges" if len(names) == 1 else f"the coefficients of {listed} diverge"


def _among(observation: Observation, design: Linear, stretch: Floats) -> str:
    """Which rows' scales move most, unless all do."""
    moved: Flags = np.abs(stretch) > 0.6 * np.abs(stretch).max()
    if 1 not in design.matrices or moved.all():
        return ""
    names = [name for name, rows in cells(observation, design, 1) if moved[rows].all()]
    if 0 < len(names) <= _MOST_NAMED:
        return f" where {' or '.join(names)}"
    return f" at one end of {', '.join(design.matrices[1].variables)}"
