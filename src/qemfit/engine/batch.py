"""The rows of one or many samples, as the engine takes them. One fit is a batch of one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals, windows

_GOLDEN = (5**0.5 - 1) / 2
_ENOUGH_OF_A_KIND = 100


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples laid end to end. Each row lies within its window; one that says nothing is open at both ends."""

    lower: Floats
    upper: Floats
    weight: Floats | None
    """None where every row is one unit."""
    window: tuple[Floats, Floats] | None
    sizes: Ints
    """The number of rows in each sample, at least 1."""

    @classmethod
    def of(cls, data: Intervals) -> "Batch":
        """A batch of one."""
        weight = None if data.counts.strides == (0,) else data.counts
        return cls.tidied(data.lower, data.upper, weight, windows(data) if data.truncated else None)

    @classmethod
    def tidied(
        cls,
        lower: Floats,
        upper: Floats,
        weight: Floats | None = None,
        window: tuple[Floats, Floats] | None = None,
        sizes: Ints | None = None,
    ) -> "Batch":
        """From checked arrays. Rows keep their places, so that no sample is left empty."""
        silent = None if weight is None or weight.all() else weight == 0
        if window is not None:
            lower, upper = np.maximum(lower, window[0]), np.minimum(upper, window[1])
            whole = (lower == window[0]) & (upper == window[1])
            silent = whole if silent is None else silent | whole
        if silent is not None and silent.any():
            lower, upper = np.where(silent, -np.inf, lower), np.where(silent, np.inf, upper)
            if window is not None:
                window = np.where(silent, -np.inf, window[0]), np.where(silent, np.inf, window[1])
        return cls(lower, upper, weight, window, np.array([len(lower)]) if sizes is None else sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def firsts(self) -> Ints:
        """Where each sample begins."""
        return self.sizes.cumsum() - self.sizes

    @property
    def weights(self) -> Floats:
        """Every row's weight."""
        return np.ones(len(self.lower)) if self.weight is None else self.weight

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """Each sample's least upper end and greatest lower end: some value lies at or beyond each."""
        return np.minimum.reduceat(self.upper, self.firsts), np.maximum.reduceat(self.lower, self.firsts)

    def rows(self, picked: Ints | slice, sizes: Ints | None = None) -> "Batch":
        """The picked rows, as samples of the given sizes or else as one."""
        lower = self.lower[picked]
        return Batch(
            lower,
            self.upper[picked],
            None if self.weight is None else self.weight[picked],
            None if self.window is None else (self.window[0][picked], self.window[1][picked]),
            np.array([len(lower)]) if sizes is None else sizes,
        )

    def take(self, which: Ints) -> "Batch":
        """The chosen samples, which may repeat."""
        return self.rows(runs(self.firsts[which], self.sizes[which]), self.sizes[which])

    def one(self, index: int) -> "Batch":
        """One sample."""
        return self if len(self) == 1 else self.take(np.array([index]))

    def shifted(self, origins: Floats) -> "Batch":
        """Each sample measured from its own origin."""
        shift = np.repeat(origins, self.sizes)
        window = None if self.window is None else (self.window[0] - shift, self.window[1] - shift)
        return Batch(self.lower - shift, self.upper - shift, self.weight, window, self.sizes)

    def sketch(self, size: int) -> "Batch":
        """About `size` rows that stand for a single sample, for finding a start."""
        total = len(self.lower)
        if total <= size:
            return self
        picked = spread_over(total, size)
        small = self.rows(picked)
        open_above = small.upper == np.inf
        if _ENOUGH_OF_A_KIND < open_above.sum() < size - _ENOUGH_OF_A_KIND:
            return replace(small, weight=small.weights * (total / size))
        # A rare kind of row carries most of the information, so sample the kinds apart.
        kinds = (self.upper == np.inf) + 2 * (self.lower == -np.inf).astype(np.int8)
        strata = [rows for kind in range(3) if len(rows := np.flatnonzero(kinds == kind))] or [picked]
        picks = [rows[spread_over(len(rows), size // len(strata))] for rows in strata]
        factors = [np.full(len(pick), len(rows) / len(pick)) for rows, pick in zip(strata, picks, strict=True)]
        small = self.rows(np.concatenate(picks))
        return replace(small, weight=small.weights * np.concatenate(factors))

    def ends(self) -> Floats:
        """The distinct finite ends of all rows and windows, in order."""
        ends = np.unique(np.concatenate([self.lower, self.upper, *(self.window or ())]))
        return ends[np.isfinite(ends)]

    def rough_values(self, positive: bool) -> Floats:
        """Each row's middle, or its one finite end; infinite if it has neither."""
        lower = np.where(self.lower > (0 if positive else -np.inf), self.lower, self.upper)
        values = np.where(self.upper < np.inf, lower / 2 + self.upper / 2, lower)
        # An end such as 1e30 may stand for an open one, and says nothing of where the values are.
        least, greatest = np.repeat(self.reach, self.sizes, axis=1)
        margin = np.where((least < greatest) & np.isfinite(values), 100 * (greatest - least), np.inf)
        return np.fmin(np.fmax(values, least - margin), greatest + margin)

    def rough_sample(self, positive: bool) -> tuple[Floats, Floats]:
        """The rough values of a single sample, with their weights."""
        values = self.rough_values(positive)
        known = np.isfinite(values)
        return values[known], self.weights[known]


def runs(firsts: Ints, sizes: Ints) -> Ints:
    """The positions in each run (first, first + size), end to end."""
    return np.arange(sizes.sum()) + np.repeat(firsts - (sizes.cumsum() - sizes), sizes)


def spread_over(total: int, size: int) -> Ints:
    """One position from each of `size` equal stretches, unevenly placed so as not to follow a period in the rows."""
    if total <= size:
        return np.arange(total)
    steps = np.arange(size)
    return ((steps + steps * _GOLDEN % 1) * (total / size)).astype(np.intp)
