"""Profile-likelihood bounds for any function of the parameters.

The maximum of loglik - stiffness (quantity - aim)² / 2 lies exactly on the quantity's profile, whatever the
stiffness, and the spring's pull there is the profile's slope. So the ordinary climber traces any profile, with no
reparameterisation, and Newton's method on the signed root finds where it crosses the cut-off.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qemfit._types import Floats
from qemfit.engine.newton import Outcome, maximise
from qemfit.engine.objective import Derivatives, Objective
from qemfit.engine.simplex import simplex
from qemfit.inference.peak import Peak, Quantity

_STIFFER = 20.0
_MOST_SIMPLEX_DIMENSIONS = 6


class _Tethered(Objective):
    """A likelihood with a spring that pulls a quantity towards an aim."""

    def __init__(self, likelihood: Objective, peak: Peak, quantity: Quantity, aim: float, stiffness: float) -> None:
        self.likelihood, self.dimension = likelihood, likelihood.dimension
        self.peak, self.quantity, self.aim, self.stiffness = peak, quantity, aim, stiffness
        self.tolerance = replace(likelihood.tolerance, step=max(likelihood.tolerance.step, 1e-4))

    def derivatives(self, state: Floats) -> Derivatives:
        value, gradient, hessian = self.likelihood.derivatives(state)
        at, slope, bend = self.peak.derivatives(self.quantity, state)
        pull = self.stiffness * (self.aim - at[0])
        return (
            value - pull**2 / (2 * self.stiffness),
            gradient + pull * slope,
            hessian + pull * bend - self.stiffness * slope[:, :, None] * slope[:, None],
        )

    def value(self, state: Floats) -> Floats:
        at = self.quantity(self.likelihood.params(state))
        return self.likelihood.value(state) - self.stiffness * (self.aim - at) ** 2 / 2

    def move(self, state: Floats, step: Floats) -> Floats:
        return self.likelihood.move(state, step)

    def stages(self) -> Sequence[Objective]:
        stages = self.likelihood.stages()
        if stages[-1] is self.likelihood:
            return (self,)
        return [_Tethered(stage, self.peak, self.quantity, self.aim, self.stiffness) for stage in stages]


@dataclass(frozen=True)
class _Point:
    """On the profile."""

    distance: float
    root: float
    """The square root of twice the fall in the log-likelihood."""
    rate: float
    """The slope of `root` in `distance`."""
    state: Floats


def profile_bound(peak: Peak, quantity: Quantity, cutoff: float, sign: int, horizon: float = np.inf) -> float:
    """Where the signed root reaches `cutoff`, above (sign 1) or below (-1) the estimate; infinite if it never does.

    A quantity beyond ±horizon counts as infinite.
    """
    centre, error = float(quantity(peak.params)), peak.standard_error(quantity)
    if error == 0:
        return centre
    error = error if np.isfinite(error) else 1.0

    def distance(params: Floats) -> Floats:
        return sign * (quantity(params) - centre)

    inside = latest = _Point(0.0, 0.0, 1 / error, peak.state)
    outside: _Point | None = None
    # On a log scale a vast standard error is no guide, and the first step could overflow.
    target, setbacks = cutoff * (error if horizon == np.inf else min(error, 2.0)), 0
    for _ in range(100):
        pull = cutoff * latest.rate
        room = target if outside is None else outside.distance - inside.distance
        stiffness = _STIFFER * max(latest.rate**2, (cutoff / target) ** 2, pull / room / 4) * 10.0**setbacks
        point = _on_profile(peak, distance, target + pull / stiffness, stiffness, latest.state)
        if point is not None and point.root > cutoff and (outside is None or point.distance < outside.distance):
            outside, latest, setbacks = point, point, 0
        elif point is not None and point.root <= cutoff and point.distance > inside.distance:
            crept = outside is None and point.distance - inside.distance < 0.02 * (target - inside.distance)
            inside, latest, setbacks = point, point, setbacks + 1 if crept else 0
        else:
            latest, setbacks = inside, setbacks + 1
        estimate = latest.distance + (cutoff - latest.root) / max(latest.rate, 1e-300)
        if abs(latest.root - cutoff) < 1e-4 and abs(estimate - latest.distance) < 1e-4 * latest.distance:
            return centre + sign * estimate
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
    return sign * np.inf if outside is None else centre + sign * outside.distance


def _on_profile(peak: Peak, distance: Quantity, aim: float, stiffness: float, start: Floats) -> _Point | None:
    tethered = _Tethered(peak.objective, peak, distance, aim, stiffness)
    ascent = maximise(tethered, start, 100)
    is_stuck = ascent.outcome[0] in (Outcome.STALLED, Outcome.NO_START) or not peak.has_errors
    if is_stuck and tethered.dimension <= _MOST_SIMPLEX_DIMENSIONS:
        ascent = simplex(tethered, ascent.state, evaluations=60)
    reached = float(distance(peak.objective.params(ascent.state))[0])
    loglik = float(ascent.value[0]) + stiffness * (aim - reached) ** 2 / 2
    if not np.isfinite(loglik):
        return None
    root = np.sqrt(2 * max(peak.loglik - loglik, 0.0))
    return _Point(reached, root, max(stiffness * (aim - reached), 0.0) / root if root > 1e-3 else 0.0, ascent.state)
