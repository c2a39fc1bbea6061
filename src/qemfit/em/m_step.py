"""The M-step: the θ that maximizes Q, which is the ordinary estimate from the weighted complete sample."""

import numpy as np

from qemfit._types import Floats
from qemfit.distributions.base import Structure
from qemfit.em.e_step import Complete
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.optimize.newton import newton_in_stages

# A class with less than this share of the units has no estimate.
_NEGLIGIBLE = 1e-100


def m_step(complete: Complete, design: Design, theta: Floats) -> Floats:
    """θ(s + 1), given θ(s): in closed form where the family has one, else by Newton's method."""
    step = _M_STEPS.get(design.family.structure, _whole) if design.is_constant else _by_newton
    return step(complete, design, theta)


def _whole(complete: Complete, design: Design, theta: Floats) -> Floats:
    found = design.family.m_step(complete.as_sample(), tuple(theta), design.free)
    return _by_newton(complete, design, theta) if found is None else design.hold(np.array(found, dtype=float))


def _by_newton(complete: Complete, design: Design, theta: Floats) -> Floats:
    state = design.state(theta[None])
    result = newton_in_stages(LogLikelihood(complete, design, state), state)
    return design.hold(design.params(result.state)[0]) if np.isfinite(result.value[0]) else np.full(len(theta), np.nan)


def _by_class(complete: Complete, design: Design, theta: Floats) -> Floats:
    """A mixture's Q is a sum over its classes: each component is fitted as if alone, and its weight is its share."""
    family, count, found = design.family, len(design.family.components), theta.copy()
    classes = [complete.of_component(index) for index in range(family.class_count)]
    shares = np.array([each.units() for each in classes])
    shares /= shares.sum()
    if not (shares[:count] > _NEGLIGIBLE).all():
        return np.full(len(theta), np.nan)
    for index in range(count):
        own, place = design.component(index)
        if own.dimension:
            found[place] = m_step(classes[index], own, theta[place])
    return design.hold_weights(family.with_proportions(found, shares))


# Failure modes leave their survivors censored, so there is no sample of values to hand to the family.
_M_STEPS = {Structure.SUM_OF_CLASSES: _by_class, Structure.PRODUCT_OF_MODES: _by_newton}
