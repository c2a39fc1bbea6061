"""A chart for threshold families in which their long ridge is straight.

As the threshold falls, the other parameters must follow it along a tight curve, on which a climb crawls and stops
short. The distribution's centre and spread hardly change there, so steps are taken in those and in the log of the
gap between the centre and the threshold.
"""

from collections.abc import Callable

import numpy as np

from qemfit._types import Floats
from qemfit.engine.batch import Batch
from qemfit.engine.model import Model
from qemfit.engine.numerical import FamilyObjective
from qemfit.engine.objective import Objective
from qemfit.engine.rows import Rows

_Map = Callable[[Floats, Floats], tuple[Floats, Floats]]
# From the first two parameters to (gap, spread), and back.
_CHARTS: dict[str, tuple[_Map, _Map]] = {
    "weibull3": (lambda shape, scale: (scale, scale / shape), lambda gap, spread: (gap / spread, gap)),
    "lognormal3": (
        lambda meanlog, sdlog: (np.exp(meanlog), np.exp(meanlog) * sdlog),
        lambda gap, spread: (np.log(gap), spread / gap),
    ),
    "gamma3": (
        lambda shape, scale: (shape * scale, np.sqrt(shape) * scale),
        lambda gap, spread: ((gap / spread) ** 2, spread * (spread / gap)),
    ),
}
# With the threshold nearer than this many spreads, it is the family's own parameters that are the straighter.
_LEAST_GAP = 2.0


class _AlongRidge(FamilyObjective):
    def move(self, state: Floats, step: Floats) -> Floats:
        forth, back = _CHARTS[self.family.name]
        gap, spread = forth(state[..., 0], state[..., 1])
        threshold = state[..., 2] + spread * step[..., 0] - gap * np.expm1(step[..., 2])
        moved = np.stack([*back(gap * np.exp(step[..., 2]), spread * np.exp(step[..., 1])), threshold], axis=-1)
        return np.where(np.isfinite(moved), moved, np.nan)


def likelihood_for_bounds(model: Model, batch: Batch, params: Floats) -> Objective:
    """A single sample's likelihood, in the chart that best suits a walk away from its maximum, `params`."""
    family = model.family
    if family.name in _CHARTS and family.edge_parameters == ("threshold",) and not model.fixed:
        gap, spread = _CHARTS[family.name][0](params[0], params[1])
        if gap > _LEAST_GAP * spread:
            return _AlongRidge(family, Rows.of(batch, positive=False, log=False), model.free, params[None])
    if np.isfinite(family.standard_support).any():
        # The search's chart takes the log of the gap to the data, and so could never leave a maximum on the edge.
        return FamilyObjective(family, Rows.of(batch, positive=False, log=False), model.free, params[None])
    return model.likelihood(batch, params[None])
