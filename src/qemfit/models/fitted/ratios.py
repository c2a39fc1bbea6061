"""Hazard and odds ratios, for the families in which a factor on life is also a constant factor on those."""

from functools import partial

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.inference.bounds import POSITIVE, Bounds, Request
from qemfit.inference.quantity import Quantity, Traits
from qemfit.models.fitted.model import FittedModel

FAMILIES = {"hazard": ("weibull", "exponential", "rayleigh"), "odds": ("loglogistic",)}


def proportional_effects(fit: FittedModel, kind: str) -> dict[str, Quantity]:
    """By coefficient, the log of its "hazard" or "odds" ratio: -coefficient / sigma. Empty if there is none."""
    whole, design, found = fit.joint.family, fit.joint.design, {}
    for part, place in zip(whole.components, whole.places, strict=True):
        location, sigma = place.start, place.start + 1
        matrix = design.matrices.get(location)
        if whole.is_mixed or part.name not in FAMILIES[kind] or matrix is None or sigma in design.matrices:
            continue
        spread = design.names.index(whole.names[sigma])
        for index in map(design.names.index, matrix.coefficients[matrix.has_intercept :]):
            if fit.place.start <= index < fit.place.stop:
                is_certain = not (design.free[index] or design.free[spread])
                ratio = Quantity(partial(_log_ratio, index, spread), POSITIVE, Traits(is_certain=is_certain))
                found[fit.design.names[index - fit.place.start]] = ratio
    return found


def _log_ratio(coefficient: int, sigma: int, params: Floats) -> Floats:
    return -params[..., coefficient] / params[..., sigma]


def ratios(fit: FittedModel, kind: str, request: Request) -> dict[str, Bounds]:
    """Those ratios with their bounds. Raises `DataError` if the model has none."""
    if not (effects := proportional_effects(fit, kind)):
        raise DataError(
            f"This regression has no constant {kind} ratio. That takes a covariate, one sigma for all rows, and the "
            f"family {' or '.join(FAMILIES[kind])}. Use time_ratios instead."
        )
    return {name: fit.uncertainty.bounds([effect], (), request) for name, effect in effects.items()}
