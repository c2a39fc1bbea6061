"""Other coordinates for the likelihoods in which a parameter moves an end of the support."""

from typing import Self

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation

# An end of the support within this share of the data's span is on the row.
_TOUCHING = 1e-7


def likelihood_for_search(observation: Observation, design: Design, near: Floats | None) -> LogLikelihood:
    """In the coordinates that best suit a search for the maximum. `near` is a plausible state for each sample."""
    has_edge = observation.is_plain and design.is_constant and np.isfinite(design.family.standard_support).any()
    if has_edge and near is not None:
        return _ByGaps(observation, design, near)
    return LogLikelihood(observation, design, near)


def likelihood_for_bounds(observation: Observation, design: Design, params: Floats) -> LogLikelihood:
    """A single sample's, in the coordinates that best suit a walk away from its maximum, `params`."""
    likelihood = LogLikelihood(observation, design, design.state(params[None]))
    along = design.family.ridge(params) if design.is_constant and not design.fixed else None
    return likelihood if along is None else likelihood.but(move=along)


class _ByGaps(LogLikelihood):
    """For SciPy's `loc` and `scale`: steps change the log of the gap between each end of the support and the data.

    No step can then cross the data. A maximum on the edge becomes an asymptote, which Newton's method follows
    smoothly, but could never leave.
    """

    def __init__(self, observation: Observation, design: Design, near: Floats) -> None:
        self._reach = np.stack(observation.widest().reach, axis=-1)
        self._loc_moves, self._scale_moves = design.free[-2:]
        self._ends = design.family.standard_support
        sides = [side for side, end in enumerate(self._ends) if np.isfinite(end) and (self._loc_moves or end != 0)]
        # With one of the two parameters held, only one gap can be set.
        self._sides = sides[-(self._loc_moves + self._scale_moves) :] if self._loc_moves or self._scale_moves else []
        super().__init__(observation, design, near)

    def _gap(self, state: Floats, side: int) -> Floats:
        """From the nearest row to this end of the support, with its sign."""
        return state[..., -2] + state[..., -1] * self._ends[side] - self._reach[:, side]

    def move(self, state: Floats, step: Floats) -> Floats:
        moved = super().move(state, step)
        if not self._sides or not np.isfinite(self._reach).all():
            return moved
        loc_column = self.dimension - 1 - self._scale_moves
        columns = (loc_column, -1) if self._loc_moves else (-1,)
        edges = [
            self._reach[:, side] + self._gap(state, side) * np.exp(step[..., column])
            for side, column in zip(self._sides, columns, strict=False)
        ]
        end = self._ends[self._sides[0]]
        if len(edges) == 2:
            moved[..., -1] = (edges[1] - edges[0]) / (self._ends[1] - end)
        if self._loc_moves:
            moved[..., -2] = edges[0] - moved[..., -1] * end
        else:
            moved[..., -1] = (edges[0] - moved[..., -2]) / end
        return np.where(moved[..., -1:] > 0, moved, np.nan)

    def edges_reached(self, state: Floats) -> int:
        return sum(abs(self._gap(state, side)[0]) < _TOUCHING * np.ptp(self._reach) for side in self._sides)

    def take(self, which: Ints) -> Self:
        return super().take(which).but(_reach=self._reach[which])
