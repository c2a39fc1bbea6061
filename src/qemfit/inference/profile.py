"""Profile-likelihood bounds for any function of the parameters.

Three methods are tried in turn: the compiled kernel (`compiled.py`), Newton's method on the Lagrange conditions
(`lagrange.py`), and the tracer here, which is the slowest, but follows any profile and tells when a bound is open.

The maximum of loglik - penalty (quantity - aim)² / 2 lies exactly on the quantity's profile, whatever the
penalty, and the Lagrange multiplier there is the profile's slope. So the ordinary search traces any profile, with no
reparameterisation, and Newton's method on the signed root finds where it crosses the cut-off.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qemfit._types import Floats
from qemfit.inference.compiled import compiled_bounds
from qemfit.inference.curvature import Curvature, Function
from qemfit.inference.lagrange import lagrange_bound
from qemfit.inference.quantity import Quantity
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.objective import Derivatives, Objective
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize.newton import Outcome, newton_in_stages
from qemfit.optimize.simplex import simplex

_HEAVIER = 20.0
_MOST_SIMPLEX_DIMENSIONS = 6
# A profile is level once going as far again would close less than this share of its gap to the cut-off.
_LEVEL = 1e-3


class _Penalized(Objective):
    """A likelihood less a penalty on a quantity's distance from an aim."""

    def __init__(
        self, likelihood: LogLikelihood, curvature: Curvature, quantity: Function, aim: float, penalty: float
    ) -> None:
        self.likelihood, self.dimension = likelihood, likelihood.dimension
        self.curvature, self.quantity, self.aim, self.penalty = curvature, quantity, aim, penalty
        self.tolerance = replace(likelihood.tolerance, step=max(likelihood.tolerance.step, 1e-4))

    def derivatives(self, state: Floats) -> Derivatives:
        value, gradient, hessian = self.likelihood.derivatives(state)
        at, slope, second = self.curvature.derivatives(self.quantity, state)
        multiplier = self.penalty * (self.aim - at[0])
        return (
            value - multiplier**2 / (2 * self.penalty),
            gradient + multiplier * slope,
            hessian + multiplier * second - self.penalty * slope[:, :, None] * slope[:, None],
        )

    def value(self, state: Floats) -> Floats:
        at = self.quantity(self.likelihood.params(state))
        return self.likelihood.value(state) - self.penalty * (self.aim - at) ** 2 / 2

    def move(self, state: Floats, step: Floats) -> Floats:
        return self.likelihood.move(state, step)

    def stages(self) -> Sequence[Objective]:
        stages = self.likelihood.stages()
        if stages[-1] is self.likelihood:
            return (self,)
        return [_Penalized(stage, self.curvature, self.quantity, self.aim, self.penalty) for stage in stages]


@dataclass(frozen=True)
class _Point:
    """On the profile."""

    distance: float
    root: float
    """The square root of twice the fall in the log-likelihood."""
    rate: float
    """The slope of `root` in `distance`."""
    state: Floats
    is_falling: bool = False
    """Whether the likelihood is rising again, towards another maximum."""
    is_confirmed: bool = True
    """False if the search ended short of a maximum, in which case the true root may be lower."""


def profile_bound(curvature: Curvature, quantity: Function, cutoff: float, sign: int, horizon: float = np.inf) -> float:
    """Where the signed root reaches `cutoff`, above (sign 1) or below (-1) the estimate; infinite if it never does.

    A quantity beyond ±horizon counts as infinite.
    """
    if not isinstance(quantity, Quantity):
        return _in_numpy(curvature, quantity, cutoff, sign, horizon)
    rows, design, is_tail = curvature.likelihood.rows, curvature.likelihood.design, quantity.traits.form == "share"
    if isinstance(rows, Observation):
        found = compiled_bounds(rows, design, curvature.params, [quantity], [sign * cutoff]).item()
        if abs(found) < (np.inf if is_tail else horizon):
            return found
    if not is_tail:
        return _in_numpy(curvature, quantity, cutoff, sign, horizon)
    # Far into a tail the log-odds can grow exponentially in the parameters, and their profile then looks level though
    # it is not. Their inverse sinh is a log out there.
    return float(np.sinh(_in_numpy(curvature, lambda params: np.arcsinh(quantity(params)), cutoff, sign, horizon)))


def _in_numpy(curvature: Curvature, quantity: Function, cutoff: float, sign: int, horizon: float) -> float:
    centre, loadings = float(quantity(curvature.params[0])), curvature.loadings(quantity)[:, 0]
    error = float(np.hypot.reduce(np.abs(loadings), initial=0))
    if error == 0:
        return centre
    if horizon == np.inf and error < np.inf and not 1e-100 < error < 1e100:
        # The search squares its distances, which in such units would overflow.
        return error * _in_numpy(curvature, lambda params: quantity(params) / error, cutoff, sign, horizon)
    family = curvature.likelihood.family
    if curvature.has_errors[0] and np.isfinite(error) and not (family.kinked_parameters or family.edge_parameters):
        found = lagrange_bound(curvature, lambda params: sign * quantity(params), sign * loadings, cutoff)
        if found is not None and sign * centre < found < horizon:
            return sign * found
    return _trace(curvature, quantity, cutoff, sign, horizon, curvature.state, error if np.isfinite(error) else 1.0)[0]


def bound_from_infinity(
    curvature: Curvature,
    quantity: Function,
    cutoff: float,
    sign: int,
    horizon: float,
    guides: Sequence[tuple[Function, float]],
) -> float:
    """The far bound of a quantity that is infinite at the estimate, such as a mean, or a CDF below a threshold.

    The profile is picked up from the rim of the confidence region, at the bounds of `guides`: the parameters, each
    with its horizon. If the quantity is infinite at all of those too, then so is its bound.
    """
    rim = []
    for guide, reach in guides:
        error = float(curvature.standard_error(guide)[0])
        for side in (-1, 1) if error else ():
            rim.append(
                _trace(curvature, guide, 0.995 * cutoff, side, reach, curvature.state, error if error < np.inf else 1)[
                    1
                ]
            )
    values = [
        np.nan_to_num(sign * quantity(curvature.likelihood.params(state))[0], nan=-np.inf, neginf=-np.inf)
        for state in rim
    ]
    if max(values, default=-np.inf) == -np.inf:
        return -sign * np.inf
    return _trace(curvature, quantity, cutoff, sign, horizon, rim[int(np.argmax(values))], 1.0)[0]


def _trace(
    curvature: Curvature, quantity: Function, cutoff: float, sign: int, horizon: float, start: Floats, error: float
) -> tuple[float, Floats]:
    """From a state inside the confidence region, the bound and the last state reached on the way to it."""
    centre = float(quantity(curvature.params[0] if start is curvature.state else curvature.likelihood.params(start)[0]))

    def distance(params: Floats) -> Floats:
        return sign * (quantity(params) - centre)

    inside = latest = _Point(0.0, 0.0, 1 / error, start)
    outside: _Point | None = None
    # On a log scale a vast standard error is no guide, and the first step could overflow.
    target, setbacks = cutoff * (error if horizon == np.inf else min(error, 2.0)), 0
    near, doubts = 5 * target / cutoff, 0
    for _ in range(100):
        multiplier = cutoff * latest.rate
        room = target if outside is None else outside.distance - inside.distance
        penalty = _HEAVIER * max(latest.rate**2, (cutoff / target) ** 2, multiplier / room / 4) * 10.0**setbacks
        # A point beyond the bound may lie on an asymptote, from which no search comes back.
        origin = latest if latest.is_confirmed and latest.root < cutoff + 0.1 else inside
        point = _on_profile(curvature, distance, target + multiplier / penalty, penalty, origin.state, target < near)
        if point is not None and point.root > cutoff and (outside is None or point.distance < outside.distance):
            outside, latest, setbacks = point, point, 0
        elif point is not None and point.root <= cutoff and point.distance > inside.distance:
            crept = outside is None and point.distance - inside.distance < 0.02 * (target - inside.distance)
            inside, latest, setbacks = point, point, setbacks + 1 if crept else 0
            # Followed further, an asymptote ends in rounding error, which would pass for a bound.
            is_level = point.rate * point.distance < _LEVEL * (cutoff - point.root) and not point.is_falling
            if is_level and point.distance > near:
                return sign * np.inf, point.state
        else:
            latest, setbacks = inside, setbacks + 1
        estimate = latest.distance + (cutoff - latest.root) / max(latest.rate, 1e-300)
        if outside is not None and not outside.is_confirmed:
            if inside.distance > near and inside.rate * inside.distance < 0.1 * (cutoff - inside.root):
                return sign * np.inf, inside.state  # the profile was flattening out when the search lost its way
            if (
                latest is inside
                and estimate > outside.distance
                and inside.distance > 0.9 * outside.distance
                and doubts < 2
            ):
                outside, doubts = None, doubts + 1  # try it again, from nearer
        if abs(latest.root - cutoff) < 1e-4 and abs(estimate - latest.distance) < 1e-4 * latest.distance:
            return centre + sign * estimate, latest.state
        if outside is None:
            if setbacks > 3 or sign * centre + inside.distance > horizon or inside.distance > 1e9 * error:
                break
            reach = 3 * inside.distance + cutoff * min(error, 2.0 if horizon < np.inf else np.inf)
            target = min(estimate, reach) if point is not None else (inside.distance + target) / 2
        elif setbacks > 3 or outside.distance - inside.distance < 1e-8 * outside.distance:
            break
        else:
            is_within = not setbacks and inside.distance < estimate < outside.distance
            target = estimate if is_within else (inside.distance + outside.distance) / 2
    if _is_at_wall(curvature, distance, inside.state):
        return centre + sign * inside.distance, inside.state
    is_lost = inside.distance > near and cutoff - inside.root > 0.05
    return sign * np.inf if outside is None or is_lost else centre + sign * outside.distance, inside.state


def _is_at_wall(curvature: Curvature, distance: Function, state: Floats) -> bool:
    """Whether a hair's breadth further makes the data impossible, as when an end of the support passes a value."""
    objective, here = curvature.likelihood, distance(curvature.likelihood.params(state))[0]
    for step in 1e-4 * np.concatenate([np.eye(objective.dimension), -np.eye(objective.dimension)]):
        moved = objective.move(state, step[None])
        if here < distance(objective.params(moved))[0] < np.inf and objective.value(moved)[0] == -np.inf:
            return True
    return False


def _on_profile(
    curvature: Curvature, distance: Function, aim: float, penalty: float, start: Floats, is_near: bool
) -> _Point | None:
    penalized = _Penalized(curvature.likelihood, curvature, distance, aim, penalty)
    result = newton_in_stages(penalized, start, 100)
    is_stuck = (is_near and result.outcome[0] in (Outcome.STALLED, Outcome.NO_START)) or not curvature.has_errors[0]
    if is_stuck and penalized.dimension <= _MOST_SIMPLEX_DIMENSIONS:
        result = simplex(penalized, result.state, evaluations=60)
    reached = float(distance(curvature.likelihood.params(result.state))[0])
    loglik = float(result.value[0]) + penalty * (aim - reached) ** 2 / 2
    if not np.isfinite(loglik):
        return None
    root = np.sqrt(2 * max(curvature.loglik - loglik, 0.0))
    rate = penalty * (aim - reached) / root if root > 1e-3 else 0.0
    is_falling = root <= 1e-3 or rate * reached < -_LEVEL
    return _Point(reached, root, max(rate, 0.0), result.state, is_falling, result.outcome[0] == Outcome.MAXIMUM)
