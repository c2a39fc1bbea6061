"""How far a curved quantity's signed root lies, on average, from that of its tangent.

Simulated samples are refitted with the tangent held, since that is quick. The data's root holds the quantity itself.
Where its level surface bends, estimates that scatter along the tangent all land to one side of that surface.
That is as large as the bias that calibration removes, so it cannot be left out.
"""

from collections.abc import Callable

import numpy as np

from qemfit._types import Floats
from qemfit.inference.calibration.form import Form, Target
from qemfit.inference.calibration.simulation import Repeats
from qemfit.inference.quantity import Quantity

# The step of the differences, in standard errors.
_STEP = 0.01
# Estimates with a sigma beyond this many times the truth would swamp the covariance.
_WILD = 5.0
# The gap is the first term of a series, which cannot be trusted further than this.
_LARGEST = 1.0


def mean_gap(form: Form, quantity: Quantity, tangent: Target, point: Floats, repeats: Repeats) -> float:
    """To add to the roots simulated at the point where the two touch; 0 if it cannot be found."""
    points = repeats.points[repeats.has_estimate & (repeats.points[:, -1] < _WILD * point[-1])]
    if len(points) <= len(point):
        return 0.0
    centred = (points - points.mean(axis=0)) / np.sqrt(len(points))
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    steps = _STEP * sizes[:, None] * directions

    def flat(at: Floats) -> Floats:
        return form.value(tangent, at)

    # In standard errors: first the way in which the tangent rises, then those in which it is level.
    rise = flat(point + steps) - flat(point - steps)
    axes = np.linalg.svd(rise[None])[2]
    steps = axes @ steps * np.sign(axes[0] @ rise)
    gap = _bend(lambda at: quantity(form.params(at)), point, steps) - _bend(flat, point, steps)
    return float(np.clip(gap, -_LARGEST, _LARGEST)) if np.isfinite(gap) else 0.0


def _bend(function: Callable[[Floats], Floats], point: Floats, steps: Floats) -> float:
    """Half the sum of its second derivatives along all steps but the first, over its slope along that one."""
    values = function(np.vstack([point, point + steps, point - steps]))
    ahead, behind = np.split(values[1:] - values[0], 2)
    return float((ahead + behind)[1:].sum() / ((ahead - behind)[0] * _STEP))
