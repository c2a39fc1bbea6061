"""Units whose stress changed in steps, under Nelson's cumulative exposure model.

A unit's remaining life depends only on the fraction that has failed so far and on its present stress. If stress only
stretches time, a time d in a step of scale s counts as d × s_last / s in the unit's last step. The sum of those times
is an equivalent age, and the row is then an ordinary one at the last step's stress. In that step the equivalent age
runs as fast as the clock, so the density of an exact failure needs no further factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.distributions.base import Distribution, Params
from qemfit.distributions.terms import Ends, RowTerms, Steps, of_rows
from qemfit.likelihood.blocks import Block, Events, Segments, by_kind
from qemfit.likelihood.observations.base import Censored, Observation, runs


@dataclass(slots=True)
class _Histories:
    """The steps of some units, end to end."""

    lengths: Floats
    """0 for each unit's last step."""
    counts: Ints
    last_start: Floats

    def equivalent(self, family: Distribution, params: Params, ages: tuple[Floats, ...]) -> tuple[Floats, ...]:
        """Ages within each unit's last step, as if it had always been there. `params` are those of every step."""
        index, lasts = family.names.index(family.regressed({})[0]), self.counts.cumsum() - 1
        log_scale = family.parameters[index].to_free(params[index])
        worth = np.exp(log_scale[..., lasts].repeat(self.counts, axis=-1) - log_scale)
        before = np.add.reduceat(self.lengths * worth, lasts + 1 - self.counts, axis=-1)
        return tuple(before + (age - self.last_start) for age in ages)


@dataclass(slots=True)
class _AfterSteps(Events):
    """The parameters are those of every step, and the terms are those of every unit. They have no derivatives."""

    ends: Ends
    histories: _Histories

    def terms(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        ends = replace(self.ends, values=self.histories.equivalent(family, params, self.ends.values))
        return family.terms(ends, of_rows(list(params), self.histories.counts.cumsum() - 1), {})


@dataclass(slots=True)
class _StepBlock(Block):
    """Its parameters are spread over steps, and its sums are over units."""

    by_step: Segments | None = None

    def spread(self, by_sample: Values) -> Values:
        return Block(self.events, self.weight, None, self.by_step).spread(by_sample)


@dataclass(frozen=True, eq=False)
class Stepped(Observation):
    """A row is a whole unit, so that a resample never parts it from its history. Its position is its last step's."""

    per_row: ClassVar[tuple[str, ...]] = ("lower", "upper", "first_step", "step_count")
    has_row_derivatives: ClassVar[bool] = False

    lower: Floats
    upper: Floats
    first_step: Ints
    step_count: Ints
    starts: Floats = field(kw_only=True)
    """Of all the units' steps, unit by unit and in order of time."""
    step_positions: Ints = field(kw_only=True)
    """Their places in the design."""

    def _histories(self, rows: Ints) -> _Histories:
        counts = self.step_count[rows]
        starts, lasts = self.starts[runs(self.first_step[rows], counts)], counts.cumsum() - 1
        lengths = np.diff(starts, append=0.0)
        lengths[lasts] = 0.0
        return _Histories(lengths, counts, starts[lasts])

    def design_rows(self, rows: Ints) -> Ints:
        return self.step_positions[runs(self.first_step[rows], self.step_count[rows])]

    def events(self, positive: bool) -> Iterator[tuple[Ints, Events]]:
        for rows, ends in by_kind(self.lower, self.upper, positive):
            yield rows, _AfterSteps(ends, self._histories(rows))

    def _weighted(self, positive: bool, sign: int) -> Iterator[Block]:
        owner = np.repeat(np.arange(len(self)), self.sizes)
        for rows, events in self.events(positive):
            owners = owner[rows], owner[rows].repeat(self.step_count[rows])
            by_unit, by_step = (None, None) if len(self) == 1 else map(Segments.of, owners)
            yield _StepBlock(events, self.weights[rows], self.design_rows(rows), by_unit, by_step)

    def equivalent_ends(self, family: Distribution, params: Params) -> tuple[Floats, ...]:
        """Each unit's two ends at the stress of its last step, given the parameters of all its `design_rows`."""
        return self._histories(np.arange(self.row_count)).equivalent(family, params, (self.lower, self.upper))

    def widest(self) -> Censored:
        return Censored(self.lower, self.upper, weight=self.weight, sizes=self.sizes, positions=self.positions)

    def seen(self) -> Censored:
        return self.widest().seen()

    def hidden(self, positive: bool) -> list[tuple[Observation, Ints]]:
        return []

    def telling_ends(self, positive: bool) -> tuple[Floats, Floats]:
        return self.widest().telling_ends(positive)

    def untruncated(self) -> Self:
        return self
