"""The log-likelihood of any observation under any design.

For plain intervals it is the log of the paper's observed likelihood (13): the product of F(b) - F(a) over the rows,
with the density for an exact value. Each truncated row is divided by the chance of its window.
"""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.distributions.base import Distribution
from qemfit.distributions.terms import RowTerms
from qemfit.likelihood import objective
from qemfit.likelihood.blocks import Block
from qemfit.likelihood.designs.base import Columns, Design
from qemfit.likelihood.differences import Differences
from qemfit.likelihood.objective import Derivatives, Objective, Tolerance
from qemfit.likelihood.observations.base import Observation, Rows

_RADII = 10.0 ** -np.arange(1, 9)


class LogLikelihood(Objective):
    """A problem for each sample. `near` holds a plausible state for each, to size the steps of unknown magnitude.

    Derivatives come from the rows' terms. For a constant design whose family would only take differences row by row,
    they are taken of the sum instead, along its own axes, which is as quick and more accurate.
    """

    def __init__(self, rows: Rows, design: Design, near: Floats | None = None) -> None:
        self.design, self.dimension = design, design.dimension
        self.family = family = design.working
        is_kinked, is_integrated = bool(family.kinked_parameters), rows.is_integrated
        self.by_rows = not design.is_constant or (family.prefers_row_terms and not (is_kinked and is_integrated))
        self.by_rows &= rows.has_row_derivatives
        self.has_kink = is_kinked and not is_integrated and self.by_rows
        self.is_exact = self.by_rows and family.has_exact_terms and not (is_kinked and is_integrated)
        """Whether no derivative comes from differences."""
        self.radii = _RADII
        """By how much `stages` round a kink. Rounding speeds a long search, but can wear a small maximum away."""
        if is_integrated or not self.is_exact:
            self.tolerance = objective.APPROXIMATE
        elif rows.is_truncated or family.law is None:
            self.tolerance = objective.CANCELLING
        elif not design.is_constant:
            self.tolerance = objective.MIXED_COLUMNS
        self._bind(rows)
        self.differences = Differences.first(len(rows), self.dimension)
        self._calibrated: dict[int, Floats] = {}
        for index in design.moving:
            if family.parameters[index].calibrated and near is not None:
                self._calibrated[index] = self._calibrate(near, index)

    def _bind(self, rows: Rows) -> None:
        self.rows, blocks = rows, rows.blocks(self.family.positive)
        self._blocks: Iterable[Block] = blocks
        self._columns = [self.design.columns(each.positions) for each in blocks] if isinstance(blocks, list) else None

    def blocks(self) -> Iterator[tuple[Block, Columns]]:
        """Each block, with the design's columns for it."""
        if self._columns is None:
            return ((block, self.design.columns(block.positions)) for block in self._blocks)
        return zip(self._blocks, self._columns, strict=True)

    def but(self, **changes: object) -> Self:
        """A copy with another tolerance, design, family, radii or `move`."""
        other = copy.copy(self)
        vars(other).update(changes)
        other.dimension = other.design.dimension
        return other

    def take(self, which: Ints) -> Self:
        calibrated = {index: lengths[which] for index, lengths in self._calibrated.items()}
        other = self.but(differences=self.differences.take(which), _calibrated=calibrated)
        other._bind(self.rows.samples(which))
        return other

    def params(self, state: Floats) -> Floats:
        """The coefficients as users know them, along the last axis."""
        return self.design.params(state)

    def state(self, params: Floats) -> Floats:
        """The inverse of `params`."""
        return self.design.state(params)

    def step_lengths(self, state: Floats) -> list[Values]:
        """For each of the working distribution's parameters, the length of a step on its link scale."""
        lengths = self.family.step_lengths(self.design.typical(state))
        return [self._calibrated.get(index, length) for index, length in enumerate(lengths)]

    def move(self, state: Floats, step: Floats) -> Floats:
        return self.design.move(state, step, self.step_lengths(state))

    def value(self, state: Floats) -> Floats:
        """States may have one further leading axis."""
        totals = np.zeros(state.shape[:-1])
        for block, columns in self.blocks():
            params = self.design.of_rows(state, block, columns)
            totals[..., block.samples] += block.sums(block.events.terms(self.family, params, {}).value)
        is_lost = np.isnan(state).any(axis=-1) | ((totals == np.inf) & self.rows.is_integrated)
        return np.where(is_lost, np.nan, totals)

    def derivatives(self, state: Floats) -> Derivatives:
        if self.by_rows:
            return self._from_rows(state, ())
        return self.differences.derivatives(lambda steps: self.value(self.move(state, steps)))

    def information(self, state: Floats) -> Floats:
        """The observed information.

        At a kink a location has no second derivative, so the variance of its score stands in. Under truncation a row's
        squared score less its window's estimates that variance, as the negative weights have it.
        """
        return -(self._from_rows(state, self.family.kinked_parameters) if self.has_kink else self.derivatives(state))[2]

    def _from_rows(self, state: Floats, kinked: Sequence[int]) -> Derivatives:
        design, size, lengths = self.design, self.dimension, self.step_lengths(state)
        value, gradient, hessian = (
            np.zeros(len(state)),
            np.zeros((len(state), size)),
            np.zeros((len(state), size, size)),
        )
        for block, columns in self.blocks():
            steps = {index: block.spread(lengths[index]) for index in design.moving}
            terms = block.events.terms(self.family, design.of_rows(state, block, columns), steps)
            terms.hessian |= {(index, index): -(terms.score[index] ** 2) for index in kinked if index in terms.score}
            value[block.samples] += block.sums(terms.value)
            design.add(gradient, hessian, terms, block, columns)
        hessian = np.where(np.tri(size, dtype=bool), hessian.mT, hessian)
        design.straightening.chain(design.typical(state), gradient, hessian)
        return value, gradient, hessian

    def stages(self) -> Sequence["LogLikelihood"]:
        if not self.has_kink:
            return (self,)
        return [
            self.but(
                family=self.family.rounded(radius),
                tolerance=Tolerance(decrement=max(1e-6 * radius, 1e-14), step=np.inf),
                has_kink=False,
            )
            for radius in self.radii
        ]

    def rounded_at_most(self, radius: float) -> Self:
        """With only the stages that round a kink by no more than this."""
        return self.but(radii=_RADII[radius >= _RADII])

    def is_smooth(self, state: Floats) -> bool:
        """Whether a single maximum is a parabola: at a corner, differences give a curvature that means nothing."""
        if self.is_exact:
            return True
        value, _, hessian = self.derivatives(state)
        differences = Differences.suited_to(value, hessian) if self.by_rows else self.differences
        return differences.is_parabola(lambda steps: self.value(self.move(state, steps)), value)

    def edges_reached(self, state: Floats) -> int:
        """How many ends of a single problem's support lie on a row."""
        return 0

    def _calibrate(self, near: Floats, index: int) -> Floats:
        """The most, to a power of ten, that the parameter can move either way with a modest bend in the likelihood."""
        here = self.design.typical(near)[index]
        sizes = 10.0 ** np.arange(-18, 19)[:, None] * np.where(here == 0, 1, np.abs(here))
        steps = np.zeros((2 * len(sizes), len(near), self.dimension))
        steps[..., self.design.moving[index]] = np.concatenate([sizes, -sizes])[..., None] * self.design.level_step(
            index
        )
        value = self.value(near)
        bend = np.add(*np.split(self.value(self.design.move(near, steps, [1.0] * len(self.family.names))) - value, 2))
        modest = np.logical_and.accumulate(np.abs(bend) <= 10 * np.sqrt(1 + np.abs(value)))
        return sizes[np.maximum(modest.sum(axis=0) - 1, 0), np.arange(len(near))]


def row_log_probabilities(observation: Observation, design: Design, params: Floats) -> Floats:
    """Each row's log-probability at a single set of coefficients, before truncation; 0 for one that says nothing."""
    family: Distribution = design.family
    logs = np.zeros(observation.row_count)
    for rows, events in observation.events(family.positive):
        terms: RowTerms = events.terms(family, design.row_parameters(params, observation.design_rows(rows)), {})
        logs[rows] = terms.value
    return logs
