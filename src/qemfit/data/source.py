"""Where data came from."""

from dataclasses import dataclass, field

from qemfit._types import Ints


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
    """The unit of the values, where the reading fixed one (ages from dates)."""


def locate(source: Source | None, index: int) -> str:
    """Name a row as its owner knows it: the file's line, or its position counted from 1."""
    if source is not None and source.lines is not None:
        return f"Line {source.lines[index]}"
    return f"Row {index + 1}"
