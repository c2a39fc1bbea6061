"""What is said about a result, apart from how it is shown. The summary, the JSON and the report all come from this.

Every string is plain text, and may be the user's own: each renderer escapes it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qemfit.errors import DataError
from qemfit.inference.bounds import POSITIVE, PROBABILITY, Request, checked_points


@dataclass(frozen=True)
class Table:
    """Cells of text. Columns are aligned right, apart from those whose positions are in `worded`.

    A number is a `Cell`, as `words.number` and `words.percent` return, so that a data frame can have it unrounded.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    worded: Sequence[int] = (0,)


@dataclass(frozen=True)
class Sentence:
    """A paragraph. An alarm is something that the reader must not miss."""

    text: str
    alarm: bool = False
    holds_text = True


Block = Table | Sentence


@dataclass(frozen=True)
class Picture:
    """A plot that is drawn only if asked for: `draw(ax)`."""

    title: str
    caption: str
    draw: Callable[[Any], object]
    in_report: bool = True


@dataclass
class Summary:
    """One result, described."""

    title: str
    record: dict[str, Any]
    """For --json."""
    facts: Mapping[str, str] = field(default_factory=dict)
    """What was read."""
    blocks: list[Block] = field(default_factory=list)
    """The results in full."""
    answer: list[Sentence] = field(default_factory=list)
    """The results in plain words, with which a report opens."""
    pictures: dict[str, Picture] = field(default_factory=dict)
    """By kind, the default first."""
    ranking: list[Block] = field(default_factory=list)
    """How other models compare, in a report."""
    notes: list[str] = field(default_factory=list)
    """Cautions about the result."""
    reading_notes: Sequence[str] = ()
    """Skipped lines and the like."""
    holds_text = True


@dataclass(frozen=True)
class SummaryOptions:
    """What the user wants to know. A view answers those that apply to its result."""

    level: float = 0.95
    quantiles: Sequence[float] = ()
    at: Sequence[float] = ()
    period: float | None = None
    bounds: str | None = None
    """The method; None leaves the choice to `qemfit.display.bounds.bound_request`."""
    side: str = "both"
    resamples: int = 1000
    seed: int = 0
    trace: bool = False
    where: Sequence[Mapping[str, Any]] = ()
    """The covariates to answer at. The first is the use condition."""
    for_report: bool = False
    """Whether to do the further work that only a report shows."""
    in_full: bool = False
    """Whether tables keep every row, as a data frame must."""
    plan: Mapping[str, Any] | None = None
    """What the user says of how the data were gathered."""

    def __post_init__(self) -> None:
        Request(self.level, self.bounds or "auto", self.side, plan=self.plan)
        if len(self.quantiles):
            checked_points(self.quantiles, "--quantile", PROBABILITY)
        if len(self.at):
            checked_points(self.at, "--at")
        if self.period is not None:
            checked_points(self.period, "--period", POSITIVE)
            if not len(self.at):
                raise DataError("--period needs the age that the units have reached. Add --at AGE.")
