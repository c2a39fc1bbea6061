"""One model fitted to each group of rows: all at once where they share a design, and else one at a time."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qemfit._types import Ints
from qemfit._work import run_chunks
from qemfit.data.labels import check_apart, grouped_by
from qemfit.em.options import FitOptions
from qemfit.errors import DataError, QemfitError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Observation
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.fits.fitting import fitted
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.running import confirmed
from qemfit.models.specification.model import Dataset, DeferredModel, Model, Specification, observed
from qemfit.models.specification.support import check_support
from qemfit.optimize.maximize import maximize
from qemfit.optimize.solution import Solution
from qemfit.problem import Part, Place, with_parts

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Enough rows to outweigh the cost of a call or a message, and few enough to stay in cache and to share out.
_ROWS_PER_CHUNK = 60_000
GROUPS_PER_SLOW_CHUNK = 20


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups of a data set's rows, in order of first appearance."""

    dataset: Dataset
    names: list[str]
    """Of the columns that the labels come from."""
    labels: list[Hashable]
    order: Ints | None
    """The rows, group by group; None if that is how they stand."""
    sizes: Ints

    @classmethod
    def of(cls, dataset: Dataset, by: Any) -> "Grouping":
        """From a user's label for each row, a dict or a frame of such columns, or their names."""
        names, labels, codes = grouped_by(by, dataset.data)
        check_apart(dataset.data, [codes, *dataset.labels()])
        order = None if (codes[1:] >= codes[:-1]).all() else np.argsort(codes, kind="stable")
        return cls(dataset, names, labels, order, np.bincount(codes))

    @cached_property
    def firsts(self) -> Ints:
        """Where each group begins in `order`."""
        return self.sizes.cumsum() - self.sizes

    def rows(self, first: int, last: int | None = None) -> Ints:
        """Those of one group, or of all from `first` to `last` inclusive."""
        last = first if last is None else last
        stretch = np.arange(self.firsts[first], self.firsts[last] + self.sizes[last])
        return stretch if self.order is None else self.order[stretch]

    def group(self, index: int, bare: bool = False) -> Dataset:
        """One group. If `bare`, without the file's other columns, which would carry every group's rows to a worker."""
        chosen = self.dataset.take(self.rows(index))
        if bare:
            chosen.data.columns = {}
        return chosen

    def in_whole_data(self, error: QemfitError, index: int) -> QemfitError:
        """A group's error, with any row counted as the user counts it, and not within the group."""
        rows = self.rows(index)

        def renumbered(part: Part) -> Part:
            return (
                replace(part, number=int(rows[part.number - 1]) + 1)
                if isinstance(part, Place) and part.noun.lower() == "row"
                else part
            )

        problem = with_parts(error.problem, renumbered)
        return error if problem == error.problem else type(error)(problem)


@dataclass(eq=False)
class GroupResults:
    """The estimates of every group. A parameter that a group's model lacks, such as a level's, is NaN there."""

    grouping: Grouping
    dist: str
    parameters: tuple[str, ...]
    fixed: dict[str, float]
    solution: Solution
    shared: tuple[Observation, Design] | None = None
    """All the groups as one batch, if they have one design."""
    fits: dict[int, FittedModel] = field(default_factory=dict)
    spec: Specification | None = None
    """What each group was given, if they have no one design."""

    def fit(self, index: int, bare: bool = False) -> FittedModel:
        """One group's."""
        if self.shared is None or index in self.fits:
            return self.fits[index]
        observation, design = self.shared

        def model() -> Model:
            return Model(self.grouping.group(index, bare).data, observation.one(index), design, design.family)

        return FittedModel(DeferredModel(design, model), confirmed(self.solution, index, lambda run: None))


def fit_together(grouping: Grouping, design: Design, max_steps: int, executor: "Executor | None") -> GroupResults:
    """With a constant design, the groups are one batch."""
    whole = observed(grouping.dataset.data, design.family.positive)
    batch = whole.take(slice(None) if grouping.order is None else grouping.order, sizes=grouping.sizes)
    refused = _outside_support(grouping, design, 0, len(batch) - 1)
    sound = np.delete(np.arange(len(batch)), list(refused))
    kept = batch.samples(sound) if refused else batch
    firsts = chunk_starts(kept, design)
    stretches = [
        (kept.firsts[first], kept.sizes[first:last])
        for first, last in zip(firsts, [*firsts[1:], len(kept)], strict=False)
    ]
    chunks = [(kept.take(slice(at, at + sizes.sum()), sizes=sizes), design, None, max_steps) for at, sizes in stretches]
    solution = Solution.blank(len(batch), len(design.names))
    for first, part in zip(firsts, run_chunks("Fitting groups", maximize, chunks, executor), strict=True):
        solution.put(sound[first : first + len(part.loglik)], part)
    solution.errors.update(refused)
    return GroupResults(grouping, design.name, design.names, design.fixed, solution, (batch, design))


def chunk_starts(batch: Observation, design: Design) -> list[int]:
    """Where a batch is cut into pieces of work."""
    is_quick = design.family.law is not None and batch.is_plain and not batch.is_truncated
    rows = _ROWS_PER_CHUNK if is_quick else _ROWS_PER_CHUNK // 10
    starts = np.diff(batch.firsts // rows, prepend=-1) > 0
    # A large group goes alone, to have the subsample that a single fit has.
    starts |= batch.sizes > rows // 6
    starts[1:] |= batch.sizes[:-1] > rows // 6
    if not (design.family.unimodal and batch.is_plain):
        starts[::GROUPS_PER_SLOW_CHUNK] = True
    return np.flatnonzero(starts).tolist()


def _outside_support(grouping: Grouping, design: Design, first: int, last: int) -> dict[int, QemfitError]:
    """The errors of those of a stretch of groups that have one. Clean stretches are passed over whole."""
    is_all = last - first + 1 == len(grouping.labels) > 1
    try:
        check_support(
            grouping.dataset.data if is_all else grouping.dataset.take(grouping.rows(first, last)).data, design
        )
    except DataError as error:
        if first == last:
            return {first: grouping.in_whole_data(error, first)}
        parts = np.array_split(np.arange(first, last + 1), min(last - first + 1, 16))
        return dict(
            item for part in parts for item in _outside_support(grouping, design, int(part[0]), int(part[-1])).items()
        )
    return {}


def fit_singly(
    grouping: Grouping, spec: Specification, search: Mapping[str, Any], executor: "Executor | None"
) -> GroupResults:
    """Each group learns its own levels and modes. `search` holds `start` and the arguments of `FitOptions.of`."""
    count = len(grouping.labels)
    parts = [
        range(first, min(first + GROUPS_PER_SLOW_CHUNK, count)) for first in range(0, count, GROUPS_PER_SLOW_CHUNK)
    ]
    chunks = [([grouping.group(index, bare=True) for index in part], spec, search) for part in parts]
    found = [each for part in run_chunks("Fitting groups", _fit_each, chunks, executor) for each in part]
    fits = {index: each for index, each in enumerate(found) if isinstance(each, FittedModel)}
    names = tuple(dict.fromkeys(name for fit in fits.values() for name in fit.params))
    solution = Solution.blank(count, len(names))
    solution.errors = {
        index: grouping.in_whole_data(each, index) for index, each in enumerate(found) if isinstance(each, QemfitError)
    }
    for index, fit in fits.items():
        solution.params[index] = [fit.params.get(name, np.nan) for name in names]
        solution.loglik[index], solution.notes[index] = fit.run.loglik, fit.notes
    dist = next((fit.family.name for fit in fits.values()), str(spec.dist))
    fixed = {name: value for fit in fits.values() for name, value in fit.design.fixed.items()}
    return GroupResults(grouping, dist, names, fixed, solution, fits=fits, spec=spec)


def _fit_each(
    datasets: Sequence[Dataset], spec: Specification, search: Mapping[str, Any]
) -> list[FittedModel | QemfitError]:
    found: list[FittedModel | QemfitError] = []
    for dataset in datasets:
        options = FitOptions.of(**{name: value for name, value in search.items() if name != "start"})
        try:
            found.append(fitted_model(fitted(Model.of(dataset, spec), options, search["start"])))
        except QemfitError as error:
            found.append(error)
    return found
