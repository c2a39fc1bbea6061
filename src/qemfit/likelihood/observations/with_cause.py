"""Failures whose cause, one of several competing modes, may be known."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.data.intervals import Intervals
from qemfit.distributions.base import Distribution, Params
from qemfit.distributions.terms import Ends, Kind, RowTerms, Steps
from qemfit.likelihood.blocks import Events, in_blocks
from qemfit.likelihood.observations.base import Censored
from qemfit.likelihood.quadrature import Integral, Layouts

NO_CAUSE = -1
"""The code of a survivor, and of a failure of unknown cause."""
# A row's quadrature nodes take about a kilobyte to keep.
_MOST_ROWS_LAID_OUT = 100_000


@dataclass(slots=True)
class FailedAt(Events):
    """Failures by one mode at known ages."""

    cause: int
    ends: Ends

    def terms(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        return family.class_terms(self.cause, self.ends, params, steps)


@dataclass(slots=True)
class FailedWithin(Events):
    """Failures by one mode in intervals: the integral of its density times the other modes' survival."""

    cause: int
    lower: Floats
    upper: Floats
    layouts: Layouts | None = None

    def terms(self, family: Distribution, params: Params, steps: Steps) -> RowTerms:
        def others_survive(x: Floats, _: Ints, params: Params, steps: Steps) -> RowTerms:
            return family.others_survive(self.cause, x, params, steps)  # type: ignore[attr-defined]

        return Integral(family, others_survive, self.cause, self.layouts).over(self.lower, self.upper, params, steps)


def log_incidences(system: Distribution, lower: Floats, upper: Floats, params: Params) -> Floats:
    """For each mode, the log-probability of a failure by it in each interval."""
    return np.array(
        [FailedWithin(cause, lower, upper).terms(system, params, {}).value for cause in range(len(system.causes))]
    )


@dataclass(frozen=True, eq=False)
class WithCause(Censored):
    """Rows with no cause, and truncation windows, are events of the whole system."""

    per_row: ClassVar[tuple[str, ...]] = (*Censored.per_row, "causes")
    is_plain: ClassVar[bool] = False

    causes: Ints = field(kw_only=True)

    @staticmethod
    def of_causes(data: Intervals, positive: bool, causes: Ints) -> "WithCause":
        """A batch of one."""
        rows = Censored.untidied(data, positive)
        return WithCause(
            rows.lower, rows.upper, rows.window, weight=rows.weight, sizes=rows.sizes, causes=causes
        ).tidied()

    def fills_window(self) -> Flags:
        return super().fills_window() & (self.causes == NO_CAUSE)

    def silenced(self, rows: Flags) -> Self:
        return replace(super().silenced(rows), causes=np.where(rows, NO_CAUSE, self.causes))

    @cached_property
    def is_integrated(self) -> bool:  # type: ignore[override]
        return bool(((self.causes != NO_CAUSE) & (self.lower < self.upper)).any())

    @property
    def is_separable(self) -> bool:
        """Whether the likelihood is a product of one for each mode, with the others' failures as survivors."""
        simple = np.where(self.causes == NO_CAUSE, self.upper == np.inf, self.lower == self.upper)
        return bool(simple.all() and (self.windows[1] == np.inf).all())

    def events(self, positive: bool) -> Iterator[tuple[Ints, Events]]:
        yield from self.widest().silenced(self.causes != NO_CAUSE).events(positive)
        exact = self.lower == self.upper
        for cause in range(self.causes.max() + 1):
            for rows in in_blocks(np.flatnonzero((self.causes == cause) & exact)):
                yield rows, FailedAt(cause, Ends(Kind.EXACT, (self.lower[rows],), positive))
            for rows in in_blocks(np.flatnonzero((self.causes == cause) & ~exact)):
                layouts: Layouts | None = {} if self.row_count <= _MOST_ROWS_LAID_OUT else None
                yield rows, FailedWithin(cause, self.lower[rows], self.upper[rows], layouts)

    def widest(self) -> Censored:
        return self.with_ends(self.lower, self.upper, self.window)

    def known_causes(self) -> Ints:
        return self.causes

    def strata(self) -> Ints:
        return np.where(self.upper == np.inf, 0, self.causes - NO_CAUSE + 1)

    def alone(self, cause: int, unknown_share: Floats | float, positive: bool) -> Censored:
        """One mode's failures, with the others' as survivors to the middle of their intervals. Exact if separable."""
        failed = self.upper < np.inf
        share = np.where(self.causes == NO_CAUSE, unknown_share * failed, self.causes == cause)
        start = np.maximum(self.lower, 0) if positive else np.where(self.lower > -np.inf, self.lower, self.upper)
        reached = np.where(failed & (self.lower < self.upper), start / 2 + self.upper / 2, self.lower)
        weight, endless = np.append(self.weights * share, self.weights * (1 - share)), np.full(len(share), np.inf)
        twice = self.widest().take(np.tile(np.arange(len(share)), 2), weight)
        window = twice.window and (twice.window[0], np.tile(endless, 2))
        both = twice.with_ends(np.append(self.lower, reached), np.append(self.upper, endless), window)
        return both.take(np.flatnonzero(weight)).tidied()
