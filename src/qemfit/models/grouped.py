"""One result for each group of rows, whatever its kind."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from qemfit._json import for_json
from qemfit._results import Result
from qemfit._work import report
from qemfit.data.labels import spelling_cautions
from qemfit.errors import QemfitError
from qemfit.inference.bounds import Bounds
from qemfit.problem import Problem
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions

Member = TypeVar("Member", bound=Result, covariant=True)


class Grouped(Result, Mapping[Hashable, Member]):
    """Each group's result by its label, in order of first appearance.

    A group with no estimate is not among the keys, and asking for it raises KeyError with the reason.

    Attributes
    ----------
    by : tuple of str
        The columns that the labels come from. Several give labels that are tuples.
    labels : list
        Those of all the groups, with an estimate or without.
    failures : dict
        By label, the error of each group that has no estimate.
    data : Intervals or Delays
        The rows of all the groups.

    Examples
    --------
    >>> import qemfit
    >>> hours, lots = [52, 71, 95, 130, 20, 31, 38, 60], list("aaaabbbb")
    >>> fits = qemfit.fit_groups(qemfit.Intervals(hours, hours), by=lots)
    >>> isinstance(fits, qemfit.Grouped), fits.labels
    (True, ['a', 'b'])
    """

    def __init__(self, data: Any, by: Sequence[str], labels: list[Any], errors: Mapping[int, QemfitError]) -> None:
        self.data, self.by, self.labels = data, tuple(by), labels
        self.failures: dict[Hashable, QemfitError] = {labels[index]: error for index, error in sorted(errors.items())}
        self._members: dict[Hashable, Any] = {}

    def _member(self, index: int) -> Member:
        """Of the group at this place among `labels`, for a kind whose members are made when they are first used."""
        raise NotImplementedError

    def _fill(self, member_at: Any) -> None:
        """Make every member now, recording the failures."""
        for index, label in enumerate(self.labels):
            try:
                self._members[label] = member_at(index)
            except QemfitError as error:
                self.failures[label] = error

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.labels) if label not in self.failures}

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions on the grouping itself. Each group's own are with its result."""
        return tuple(note for each in label_columns(self).items() for note in spelling_cautions(*each))

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        """A group that has no answer to an ask gets a blank one with the reason, unless no group has any."""
        figures: list[Figure] = []
        for ask in asks:
            errors = []
            for done, (label, member) in enumerate(self.items()):
                report("Groups", done, len(self))
                try:
                    figures += [replace(each, group=label) for each in self._figures_of(member, ask, asked)]
                except QemfitError as error:
                    errors.append(error)
                    note = Problem("Group {!r}: {}", label, error)
                    blank = Bounds(np.nan, np.nan, np.nan, False, False, asked.level, "none", asked.side, note=note)
                    figures.append(Figure(ask, blank, group=label))
            report("Groups", len(self), len(self))
            if errors and len(errors) == len(self):
                raise errors[0]
        return figures

    def _figures_of(self, member: Any, ask: Ask, asked: Questions) -> list[Figure]:
        return member._figures([ask], asked)

    def __getitem__(self, label: Hashable) -> Member:
        if label in self.failures:
            raise KeyError(f"Group {label!r} has no estimate. {self.failures[label]}")
        if label not in self._members:
            self._members[label] = self._member(self._positions[label])
        return self._members[label]

    def __contains__(self, label: object) -> bool:
        return label in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self.labels) - len(self.failures)

    def __repr__(self) -> str:
        tally = f"{len(self):,} fitted, {len(self.failures):,} with no estimate"
        return f"<{type(self).__name__} by {', '.join(self.by)}: {tally}>"


def label_columns(groups: Grouped) -> dict[str, list[Any]]:
    """The labels, under the names of the columns that they come from."""
    cells = [groups.labels] if len(groups.by) == 1 else map(list, zip(*groups.labels, strict=True))
    return dict(zip(groups.by, cells, strict=True))


def require_some(groups: Grouped) -> None:
    """Only if no group has an estimate is that an error."""
    if not groups:
        label, error = next(iter(groups.failures.items()))
        raise type(error)(Problem("No group has an estimate. Group {!r}: {}", label, error))


def labelled(groups: Grouped, figures: dict[str, Any]) -> dict[str, Any]:
    """A table's columns, with a row for each group. One of labels gives way to a figure of the same name."""
    columns: dict[str, Any] = {}
    for name, cells in label_columns(groups).items():
        while name in figures or name in columns:
            name += "_"
        columns[name] = cells
    return columns | figures


def as_records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A table's rows, for JSON."""
    cells = [each.tolist() if isinstance(each, np.ndarray) else map(for_json, each) for each in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]
