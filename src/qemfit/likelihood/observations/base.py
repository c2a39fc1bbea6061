"""What every kind of observation offers: its rows' terms, subsets of its rows, and what an E-step needs.

`Censored` is here too, since it is both the plainest kind and what every kind reduces to for starts and for theory.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from qemfit._types import Flags, Floats, Ints, Values
from qemfit.data.intervals import Intervals, windows
from qemfit.likelihood.blocks import BLOCK, Block, Events, InIntervals, Segments, by_kind

Window = tuple[Floats, Floats]

_GOLDEN = (5**0.5 - 1) / 2
_ONES = np.ones(BLOCK)
# With fewer rows than this, a look for ties costs more than merging them saves.
_WORTH_MERGING = 4000
# An even subsample with this many survivors and as many others needs no strata.
_ENOUGH_OF_A_KIND = 100


class Rows(ABC):
    """As much as a log-likelihood needs."""

    is_integrated = False
    """Whether some rows' terms need quadrature."""
    is_truncated = False
    has_row_derivatives: ClassVar[bool] = True
    """False where a row draws on several rows of the design, so that only the sum can be differentiated."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of samples."""

    @abstractmethod
    def blocks(self, positive: bool) -> Iterable[Block]:
        """For a family that is, or is not, positive. They can be read more than once."""

    def samples(self, which: Ints) -> Self:
        """The chosen samples, which may repeat."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Observation(Rows):
    """The rows of one or many samples, laid end to end. One fit is a batch of one."""

    per_row: ClassVar[tuple[str, ...]]
    """A subclass's fields that hold an array over the rows, a pair of them, or None."""
    is_plain: ClassVar[bool] = False
    """Whether each row says only that its value lies in an interval, for which most is known in theory."""

    sizes: Ints = field(kw_only=True)
    """The number of rows in each sample, at least 1."""
    weight: Floats | None = field(default=None, kw_only=True)
    """None where every row is one unit."""
    positions: Ints | None = field(default=None, kw_only=True)
    """Each row's place in the design, if that has covariates."""

    @abstractmethod
    def events(self, positive: bool) -> Iterator[tuple[Ints, Events]]:
        """Blocks of the rows that say anything, before truncation."""

    @abstractmethod
    def seen(self) -> "Observation":
        """For each row, the event that it was seen at all."""

    @abstractmethod
    def hidden(self, positive: bool) -> list[tuple["Observation", Ints]]:
        """For each row, the events that would have kept it from being seen, and the rows for which each is possible."""

    @abstractmethod
    def widest(self) -> "Censored":
        """Every value that each row allows, as plain intervals."""

    @abstractmethod
    def telling_ends(self, positive: bool) -> tuple[Floats, Floats]:
        """Each row's ends, infinite where ever smaller or ever greater values make the row certain."""

    @abstractmethod
    def untruncated(self) -> Self:
        """As if every value could have been seen."""

    def design_rows(self, rows: Ints) -> Ints | None:
        """The places in the design whose parameters the events of these rows need."""
        return _picked(self.positions, rows)

    def rough(self, positive: bool) -> "Censored":
        """Plain intervals that are good enough for a start."""
        return self.widest()

    def pieces(self) -> tuple[Floats, Floats, Ints]:
        """The stretches of values on which `log_kernel` is smooth: their ends, and their rows."""
        rows = self.widest()
        return rows.lower, rows.upper, np.arange(len(rows.lower))

    def log_kernel(self, values: Floats, rows: Ints) -> Values:
        """The log-chance of what was seen of these rows, given values (nodes, rows) within their pieces."""
        return 0.0

    def informative(self) -> Self:
        """A single sample's rows that say anything."""
        rows, causes = self.widest(), self.known_causes()
        tells = (rows.lower > -np.inf) | (rows.upper < np.inf) | (causes is not None and causes >= 0)
        return self if tells.all() else self.take(np.flatnonzero(tells))

    def known_causes(self) -> Ints | None:
        """Each row's failure mode, negative where it has none or that is not known."""
        return None

    def best_point_mass(self, positive: bool) -> tuple[float, float]:
        """The one value that best explains a sample, and its log-likelihood, where no theorem settles that."""
        return np.nan, -np.inf

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def row_count(self) -> int:
        """In all the samples."""
        return int(self.sizes.sum())

    @cached_property
    def firsts(self) -> Ints:
        """Where each sample begins."""
        return self.sizes.cumsum() - self.sizes

    @property
    def weights(self) -> Floats:
        """Every row's weight."""
        return np.ones(self.row_count) if self.weight is None else self.weight

    def blocks(self, positive: bool) -> list[Block]:
        if self.row_count > BLOCK:
            # Until it has freed something large, glibc hands each block's temporaries back to the kernel, and
            # the page faults cost more than the arithmetic. This memory is never touched.
            np.empty(1 << 20)
        blocks = list(self.compact()._weighted(positive, 1))
        return [*blocks, *self.seen().compact()._weighted(positive, -1)] if self.is_truncated else blocks

    def _weighted(self, positive: bool, sign: int) -> Iterator[Block]:
        owner = None if len(self) == 1 else np.repeat(np.arange(len(self)), self.sizes)
        for rows, events in self.events(positive):
            weight = _ONES[: len(rows)] if self.weight is None else self.weight.take(rows)
            segments = None if owner is None else Segments.of(owner.take(rows))
            yield Block(events, weight if sign > 0 else -weight, self.design_rows(rows), segments)

    def take(self, rows: Ints | slice, weights: Floats | None = None, sizes: Ints | None = None) -> Self:
        """The picked rows, perhaps with new weights, as samples of the given sizes or else as one."""
        names = *self.per_row, "weight", "positions"
        picked: dict[str, Any] = {name: _picked(getattr(self, name), rows) for name in names}
        sizes = np.array([len(picked[self.per_row[0]])]) if sizes is None else sizes
        if weights is not None:
            picked["weight"] = weights
        return replace(self, **picked, sizes=sizes)

    def samples(self, which: Ints) -> Self:
        return self.take(runs(self.firsts[which], self.sizes[which]), sizes=self.sizes[which])

    def one(self, index: int) -> Self:
        """One sample."""
        return self if len(self) == 1 else self.take(slice(self.firsts[index], self.firsts[index] + self.sizes[index]))

    def resampled(self, counts: Floats) -> Self:
        """From a single sample, one for each row of counts (resamples, rows)."""
        return self.take(counts.nonzero()[1], counts[counts > 0], np.count_nonzero(counts, axis=1))

    def strata(self) -> Ints:
        """A number for each row's kind. A rare kind can carry most of the information."""
        rows = self.widest()
        return (rows.upper == np.inf) + 2 * (rows.lower == -np.inf).astype(np.intp)

    def subsample(self, size: int) -> Self:
        """About `size` rows that stand for a single sample, each kind drawn apart."""
        if self.row_count <= size:
            return self
        kinds = self.strata()
        strata = [np.flatnonzero(kinds == kind) for kind in np.flatnonzero(np.bincount(kinds))]
        picks = [rows[spread_over(len(rows), size // len(strata))] for rows in strata]
        factors = [np.full(len(pick), len(rows) / len(pick)) for rows, pick in zip(strata, picks, strict=True)]
        small = self.take(np.concatenate(picks))
        return replace(small, weight=small.weights * np.concatenate(factors))

    def columns(self) -> list[Any]:
        """The arrays in which two rows may differ, their weights aside."""
        fields = [getattr(self, name) for name in (*self.per_row, "positions")]
        return [
            array for each in fields if each is not None for array in (each if isinstance(each, tuple) else (each,))
        ]

    def merged(self, order: Ints | None = None) -> Self:
        """A single sample without empty rows, and with equal rows as one, if `order` or a hash brings them together."""
        order = np.argsort(self._keys()) if order is None else order
        rows = self.take(order if self.weight is None or not self.weight.any() else order[self.weight[order] > 0])
        differs = np.logical_or.reduce([column[1:] != column[:-1] for column in rows.columns()])
        firsts = np.flatnonzero(np.append(True, differs))
        return rows.take(firsts, np.add.reduceat(rows.weights, firsts))

    def compact(self) -> Self:
        """Merged, if it is one large sample of mostly equal rows. Sorting distinct rows costs more than their fit."""
        if len(self) > 1 or self.row_count <= _WORTH_MERGING or self.positions is not None:
            return self
        keys = self.take(slice(None, None, self.row_count // 1000))._keys()
        return self.merged() if len(np.unique(keys)) < len(keys) // 2 else self

    def _keys(self) -> Ints:
        """Equal rows share a key. So may a few unequal ones, which then merely stay apart."""
        keys: Any = 0
        for column in self.columns():
            keys = (keys ^ (keys >> 29)) * 0x5851F42D4C957F2D + np.ascontiguousarray(column).view(np.int64)
        return keys


@dataclass(frozen=True, eq=False)
class Censored(Observation):
    """Values that are known to lie in intervals, and could perhaps be seen only within windows.

    Each row lies within its window. One that says nothing is open at both ends.
    """

    per_row: ClassVar[tuple[str, ...]] = ("lower", "upper", "window")
    is_plain: ClassVar[bool] = True

    lower: Floats
    upper: Floats
    window: Window | None = None

    @staticmethod
    def of(data: Intervals, positive: bool = False) -> "Censored":
        """A batch of one."""
        return Censored.untidied(data, positive).tidied()

    @staticmethod
    def untidied(data: Intervals, positive: bool) -> "Censored":
        """The rows as they were given. For a positive family, windows that hide only values below 0 are none."""
        weight, window = None if data.counts.strides == (0,) else data.counts, None
        if data.truncated:
            below, above = windows(data)
            window = None if positive and (below <= 0).all() and (above == np.inf).all() else (below, above)
        return Censored(data.lower, data.upper, window, weight=weight, sizes=np.array([len(data)]))

    @staticmethod
    def single(lower: Floats, upper: Floats, weight: Floats | None = None, window: Window | None = None) -> "Censored":
        """One sample, from checked arrays."""
        return Censored(lower, upper, window, weight=weight, sizes=np.array([len(lower)])).tidied()

    def tidied(self) -> Self:
        """With each row cut to its window, and opened if it is empty or fills that. Rows keep their places."""
        rows, silent = self, None if self.weight is None or self.weight.all() else self.weight == 0
        if self.window is not None:
            rows = replace(
                self, lower=np.maximum(self.lower, self.window[0]), upper=np.minimum(self.upper, self.window[1])
            )
            silent = rows.fills_window() if silent is None else silent | rows.fills_window()
        return rows if silent is None or not silent.any() else rows.silenced(silent)

    def fills_window(self) -> Flags:
        """The rows that say no more than that they were seen."""
        below, above = self.windows
        return (self.lower == below) & (self.upper == above)

    def silenced(self, rows: Flags) -> Self:
        """With these rows saying nothing."""

        def opened(lower: Floats, upper: Floats) -> Window:
            return np.where(rows, -np.inf, lower), np.where(rows, np.inf, upper)

        lower, upper = opened(self.lower, self.upper)
        return replace(self, lower=lower, upper=upper, window=self.window and opened(*self.window))

    @property
    def is_truncated(self) -> bool:  # type: ignore[override]
        return self.window is not None

    @property
    def windows(self) -> Window:
        """Every row's window, open where it has none."""
        return self.window or (np.broadcast_to(-np.inf, self.row_count), np.broadcast_to(np.inf, self.row_count))

    def events(self, positive: bool) -> Iterator[tuple[Ints, Events]]:
        return ((rows, InIntervals(ends)) for rows, ends in by_kind(self.lower, self.upper, positive))

    def with_ends(self, lower: Floats, upper: Floats, window: Window | None = None) -> "Censored":
        """Plain intervals in place of these rows."""
        return Censored(lower, upper, window, weight=self.weight, sizes=self.sizes, positions=self.positions)

    def seen(self) -> "Censored":
        return self.with_ends(*self.windows)

    def hidden(self, positive: bool) -> list[tuple[Observation, Ints]]:
        (below, above), endless = self.windows, np.full(self.row_count, np.inf)
        can_be_below, can_be_above = (
            np.flatnonzero(below > (0 if positive else -np.inf)),
            np.flatnonzero(above < np.inf),
        )
        return [(self.with_ends(-endless, below), can_be_below), (self.with_ends(above, endless), can_be_above)]

    def widest(self) -> "Censored":
        return self

    def untruncated(self) -> Self:
        return replace(self, window=None)

    def telling_ends(self, positive: bool) -> tuple[Floats, Floats]:
        # Mass gathered outside a window crowds against its edge, so an end at that edge is as good as open.
        (below, above), wide = self.windows, self.lower < self.upper
        floor = np.maximum(below, 0.0) if positive else below
        return (
            np.where(wide & (self.lower <= floor), -np.inf, self.lower),
            np.where(wide & (self.upper >= above), np.inf, self.upper),
        )

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """Each sample's least upper end and greatest lower end: some value lies at or beyond each."""
        return np.minimum.reduceat(self.upper, self.firsts), np.maximum.reduceat(self.lower, self.firsts)

    def shifted(self, origins: Floats) -> Self:
        """Each sample measured from its own origin."""
        shift = np.repeat(origins, self.sizes)
        window = None if self.window is None else (self.window[0] - shift, self.window[1] - shift)
        return replace(self, lower=self.lower - shift, upper=self.upper - shift, window=window)

    def subsample(self, size: int) -> Self:
        if self.row_count > size and self.is_plain:
            # The strata need a pass over all the rows, which an even sample spares.
            small = self.take(spread_over(self.row_count, size))
            if _ENOUGH_OF_A_KIND < (small.upper == np.inf).sum() < size - _ENOUGH_OF_A_KIND:
                return replace(small, weight=small.weights * (self.row_count / size))
        return super().subsample(size)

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


def _picked(values: Any, rows: Ints | slice) -> Any:
    if isinstance(values, tuple):
        return values[0][rows], values[1][rows]
    return None if values is None else values[rows]


def runs(firsts: Ints, sizes: Ints) -> Ints:
    """The positions in each run (first, first + size), end to end."""
    return np.arange(sizes.sum()) + np.repeat(firsts - (sizes.cumsum() - sizes), sizes)


def spread_over(total: int, size: int) -> Ints:
    """One position from each of `size` equal stretches, unevenly placed so as not to follow a period in the rows."""
    if total <= size:
        return np.arange(total)
    steps = np.arange(size)
    return ((steps + steps * _GOLDEN % 1) * (total / size)).astype(np.intp)
