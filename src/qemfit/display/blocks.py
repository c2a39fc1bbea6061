"""What is said about a result, apart from how it is shown. The summary, the JSON and the report all come from this.

Every string is plain text, and may be the user's own: each renderer escapes it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

USUAL, ASKED = 1, 2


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
    rank: int = 0
    """A report opens with the first sentence of the highest rank: `ASKED`, or else `USUAL`."""
    picture: "Picture | None" = None
    """What shows it best, if not the summary's first."""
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
    """For JSON."""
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

    @property
    def whole_record(self) -> dict[str, Any]:
        """With the notes."""
        return {**self.record, "notes": self.notes}
