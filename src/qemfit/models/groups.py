"""Fit every group of a data set at once."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qemfit._types import Floats, Ints
from qemfit._work import run_chunks
from qemfit.data.intervals import Intervals, as_intervals, subset
from qemfit.data.labels import coded_labels
from qemfit.engine.batch import Batch
from qemfit.engine.model import Model
from qemfit.engine.search import search
from qemfit.engine.solution import Solution
from qemfit.errors import QemfitError
from qemfit.families.location_scale import LocationScale
from qemfit.models.result import Fit
from qemfit.models.running import confirmed

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Enough rows to outweigh the cost of a call or a message, and few enough to stay in cache and to share out.
_ROWS_PER_CHUNK = 60_000
_GROUPS_PER_SLOW_CHUNK = 20


class GroupFits(Mapping[Hashable, Fit]):
    """Each group's `Fit` by its label, in order of first appearance. Made by `qemfit.fit_groups`.

    A group with no estimate is not among the keys: `failures` holds its error, and asking for it raises KeyError.
    """

    def __init__(
        self, data: Intervals, model: Model, labels: list[Hashable], order: Ints, batch: Batch, solution: Solution
    ) -> None:
        self.data, self.dist = data, model.family.name
        self.failures: dict[Hashable, QemfitError] = {labels[i]: error for i, error in sorted(solution.errors.items())}
        self._model, self._labels, self._order, self._batch, self._solution = model, labels, order, batch, solution
        self._fits: dict[Hashable, Fit] = {}

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self._labels) if index not in self._solution.errors}

    @property
    def params(self) -> dict[str, Floats]:
        """Each parameter's estimates as one array, in the order of the keys."""
        estimates = np.delete(self._solution.params, list(self._solution.errors), axis=0)
        return dict(zip(self._model.family.names, estimates.T, strict=True))

    def __getitem__(self, label: Hashable) -> Fit:
        if label in self.failures:
            raise KeyError(f"Group {label!r} has no estimate. {self.failures[label]}")
        if label not in self._fits:
            index = self._positions[label]
            first = self._batch.firsts[index]
            data = subset(self.data, self._order[first : first + self._batch.sizes[index]])
            self._fits[label] = confirmed(self._solution, index, partial(Fit, data, self._model))
        return self._fits[label]

    def __contains__(self, label: object) -> bool:
        return label in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._labels) - len(self.failures)

    def __repr__(self) -> str:
        return f"<GroupFits {self.dist}: {len(self):,} fitted, {len(self.failures):,} with no estimate>"


def fit_groups(
    data: Any,
    dist: Any = "weibull",
    *,
    by: Any,
    fixed: Mapping[str, float] | None = None,
    executor: "Executor | None" = None,
) -> GroupFits:
    """Fit the family to each group, with the answers that `fit` gives one at a time.

    `by` holds a label for each row, or is a dict of such columns, whose labels are then tuples. A group with no
    maximum is recorded in `.failures` and stops nothing. `executor` is any `concurrent.futures.Executor`.
    """
    data, model = as_intervals(data), Model.of(dist, fixed)
    model.check_support(data)
    labels, codes = coded_labels(by, data)
    is_sorted = bool((codes[1:] >= codes[:-1]).all())
    order = np.arange(len(codes)) if is_sorted else np.argsort(codes, kind="stable")
    batch = Batch.of(data).rows(slice(None) if is_sorted else order, np.bincount(codes))
    firsts = _chunk_starts(batch, model)
    chunks = [
        (_groups(batch, first, last), model) for first, last in zip(firsts, [*firsts[1:], len(batch)], strict=True)
    ]
    solution = Solution.blank(len(batch), len(model.family.parameters))
    for first, part in zip(firsts, run_chunks("Fitting groups", search, chunks, executor), strict=True):
        solution.put(first, part)
    return GroupFits(data, model, labels, order, batch, solution)


def _chunk_starts(batch: Batch, model: Model) -> list[int]:
    family = model.family
    rows = _ROWS_PER_CHUNK if isinstance(family, LocationScale) and batch.window is None else _ROWS_PER_CHUNK // 10
    starts: NDArray[np.bool_] = np.diff(batch.firsts // rows, prepend=-1) > 0
    # A large group goes alone, to have the sketch that a single fit has.
    starts |= batch.sizes > rows // 6
    starts[1:] |= batch.sizes[:-1] > rows // 6
    if not family.unimodal:
        starts[::_GROUPS_PER_SLOW_CHUNK] = True
    return np.flatnonzero(starts).tolist()


def _groups(batch: Batch, first: int, last: int) -> Batch:
    sizes = batch.sizes[first:last]
    return batch.rows(slice(batch.firsts[first], batch.firsts[first] + sizes.sum()), sizes)
