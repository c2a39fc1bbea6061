"""Where data came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qemfit._types import Flags, Ints
from qemfit.data.recipe import Recipe
from qemfit.errors import refusal
from qemfit.problem import Place, Problem

UNUSED = "unused"
_MOST_NAMED = 40


@dataclass(frozen=True, eq=False)
class Source:
    """How a file was understood. Every string may hold the user's own text."""

    name: str
    description: str
    """One line: the format, the layout, and which column played which part."""
    notes: tuple[str, ...] = ()
    """Skipped lines, and anything else about the reading that the user should know."""
    lines: Ints | None = field(default=None, repr=False)
    """The file's own line number for each row."""
    unit: str | None = None
    """The unit of the values, where a header, a cell, a column of units or an option gives one."""
    roles: dict[str, str] = field(default_factory=dict)
    """Each column's header and its role, in the file's order. A column with none is "unused"."""
    quantity: str | None = None
    """The header of the column of values, for the label of an axis."""
    unaged: float = 0.0
    """Units in a Nevada chart that have only just entered service. They are in no row, but a forecast counts them."""
    column_units: dict[str, str] = field(default_factory=dict)
    """By header, what a row of units beneath the header says."""
    is_unit_read: bool = False
    """Whether `unit` is the file's own word, and not one that the user chose or that ages from dates were put in."""
    recipe: Recipe | None = field(default=None, repr=False)
    """All that was decided, for `qemfit.read(another_file, recipe=...)`."""
    apart: tuple[str, ...] = ()
    """The columns that tell analytes or units apart. Rows that differ in them are never pooled."""
    notable: tuple[str, ...] = ()
    """The unused columns that could matter, which a note names."""

    @property
    def layout(self) -> str | None:
        """As `layout=` names it."""
        return self.recipe.layout if self.recipe else None

    @property
    def unused(self) -> tuple[str, ...]:
        """The headers of the columns that played no part."""
        return tuple(name for name, role in self.roles.items() if role == UNUSED)

    def using(self, names: Iterable[str]) -> "Source":
        """The same account, for a fit that went on to use some of the unused columns."""
        used = set(names).intersection(self.unused)
        roles = {name: "kept" if name in used else role for name, role in self.roles.items()}
        return replace(self, roles=roles).mentioning([name for name in self.notable if name not in used])

    def mentioning(self, names: Sequence[str]) -> "Source":
        """The same account, with these as the unused columns that could matter."""
        notes = [note for note in self.notes if note not in _unused_note(self.notable)]
        return replace(self, notes=(*notes, *_unused_note(names)), notable=tuple(names))


def _unused_note(names: Sequence[str]) -> list[str]:
    """The line that names the unused columns, if there are any."""
    return [f"Columns not used: {first_few([repr(name[:60]) for name in names], _MOST_NAMED)}."] if names else []


def first_few(items: Sequence[Any] | Ints, most: int, spelled: Callable[[Any], str] = str) -> str:
    """Such as "3, 5, 8 and 12 more"."""
    return ", ".join(map(spelled, items[:most])) + f" and {len(items) - most:,} more" * (len(items) > most)


def source_of_rows(source: Source | None, rows: Ints) -> Source | None:
    """The same account, with the lines of these rows only."""
    return source if source is None or source.lines is None else replace(source, lines=source.lines[rows])


def are_repairs(source: Source | None) -> bool:
    """Whether the rows are the gaps between the failures of repaired systems, and so are not separate lives."""
    return source is not None and source.layout == "repairs"


def placed(noun: str, number: int, *, lower: bool = False) -> Problem:
    """A "Line" or a "Row" for a message, which then has it as its `row`. `lower` suits the middle of a sentence."""
    return Problem("{}", Place(noun.lower() if lower else noun, int(number)))


def locate(source: Source | None, index: int, *, lower: bool = False) -> Problem:
    """Name a row as its owner knows it: the file's line, or its position counted from 1."""
    if source is not None and source.lines is not None:
        return placed("Line", source.lines[index], lower=lower)
    return placed("Row", index + 1, lower=lower)


def same_fault(bad: Flags) -> str:
    """What follows a message about the first of these rows."""
    others = int(bad.sum()) - 1
    return f" {others:,} more {'row has' if others == 1 else 'rows have'} the same fault." if others else ""


def refuse_rows(source: Source | None, bad: Flags, problem: str) -> None:
    """Raise for the first bad row, if there is one."""
    if bad.any():
        raise refusal("{}: {}{}", locate(source, int(bad.argmax())), problem, same_fault(bad))
