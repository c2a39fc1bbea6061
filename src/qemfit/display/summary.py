"""Results as plain text."""

import textwrap
from unicodedata import east_asian_width

from qemfit.display.blocks import Block, Summary, Table
from qemfit.display.reading import printable

_WIDTH = 100


def with_notes(summary: Summary) -> str:
    """The summary, and then its notes."""
    notes = "\n".join(_wrapped(f"Note: {note!s}") for note in all_notes(summary))
    return f"{as_text(summary)}\n\n{notes}".rstrip()


def as_text(summary: Summary) -> str:
    """The summary without its notes."""
    width = max(map(len, summary.facts), default=0) + 2
    facts = [f"{printable(name) + ':':<{width}}{printable(fact)}" for name, fact in summary.facts.items()]
    return "\n\n".join(["\n".join([printable(summary.title), *facts]), *map(_block, summary.blocks)])


def all_notes(summary: Summary) -> list[str]:
    """Each note once, the reader's first."""
    return list(dict.fromkeys([*summary.reading_notes, *summary.notes]))


def _block(block: Block) -> str:
    return _table(block) if isinstance(block, Table) else _wrapped(block.text)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False)


def _width(text: str) -> int:
    """In a terminal, where a Chinese or Japanese letter takes two columns."""
    return len(text) + (0 if text.isascii() else sum(east_asian_width(letter) in "WF" for letter in text))


def _table(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if place in table.worded else str.rjust for place in range(len(widths))]
    lines = [
        "  ".join(pad(cell, size + len(cell) - _width(cell)) for pad, cell, size in zip(pads, row, widths, strict=True))
        for row in rows
    ]
    return "\n".join(line.rstrip() for line in (printable(table.title), *lines) if line)
