"""A table of cells that remembers its line numbers. Nothing here knows what the columns mean."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.data.source import first_few, placed, same_fault
from qemfit.errors import DataError
from qemfit.problem import Choice, Mention, Problem, concerning

if TYPE_CHECKING:
    import polars as pl

SAMPLE_ROWS = 200
PLAIN_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)
NEVER_CALCULATED = "#NEVER_CALCULATED!"
"""Stands for a workbook's formula that has no result."""
PADDING = " \t\r\n\0\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Column:
    """One column. Its text is made only when asked for, so plain numbers never pass through strings."""

    def __init__(
        self,
        name: str,
        load_text: Callable[[], pl.Series],
        *,
        numbers: Floats | None = None,
        typed: Floats | None = None,
        sample: list[str] | None = None,
        levels: Sequence[str | float] | None = None,
        unit: str = "",
    ) -> None:
        self.name, self._load_text, self._sample = name, cache(load_text), sample
        self.numbers = numbers
        """The cells read with a decimal point, NaN where missing, if all are known to be that plain."""
        self.typed = typed
        """Cells that a workbook or frame stored as numbers, NaN elsewhere. No decimal mark applies to them."""
        self.levels = levels
        """The categories in order, if a frame types the column as categorical."""
        self.unit = unit
        """From a row of units under the header. It is no part of the name."""
        self.facts: Any = None

    @property
    def heading(self) -> str:
        """The name with any such unit, as a header of one row would give it."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @classmethod
    def of_cells(cls, name: str, cells: Sequence[str]) -> Column:
        """From trimmed cells. Polars is slow to import, and a small table of plain numbers can do without it."""

        def load_text() -> pl.Series:
            import polars as pl

            return pl.Series(cells, dtype=pl.String)

        plain = all(PLAIN_NUMBER.fullmatch(cell) for cell in cells if cell)
        numbers = np.array([float(cell or "nan") for cell in cells]) if plain else None
        return cls(name, load_text, numbers=numbers, sample=list(cells[:SAMPLE_ROWS]))

    @classmethod
    def of_text(cls, name: str, text: pl.Series, typed: Floats | None = None) -> Column:
        return cls(name, lambda: text, typed=typed)

    @cached_property
    def text(self) -> pl.Series:
        """Trimmed cells; a blank one is the empty string."""
        return self._load_text().fill_null("").str.strip_chars(PADDING).alias("cell")

    def cell(self, row: int) -> str:
        """One trimmed cell, without the cost of trimming them all."""
        return (self._load_text()[row] or "").strip(PADDING)

    @property
    def sample(self) -> list[str]:
        """The first cells, for guessing."""
        if self._sample is None:
            self._sample = [(cell or "").strip(PADDING) for cell in self._load_text().head(SAMPLE_ROWS)]
        return self._sample

    def matches(self, pattern: str) -> Flags:
        """Which cells match as a whole, in any letter case."""
        return self.text.str.contains(f"(?i)^(?:{pattern})$").to_numpy()

    def take(self, rows: Ints) -> Column:
        """The given rows, which must be in order."""
        first = rows[:SAMPLE_ROWS]
        # Every column's sample must be of the same rows, so one that falls short is made again.
        sample = [self._sample[row] for row in first] if self._sample and (first < len(self._sample)).all() else None
        return Column(
            self.name,
            lambda: self._load_text().gather(rows),
            numbers=None if self.numbers is None else self.numbers[rows],
            typed=None if self.typed is None else self.typed[rows],
            sample=sample or None,
            levels=self.levels,
            unit=self.unit,
        )


@dataclass
class Table:
    name: str
    format: str
    """In words, for the description."""
    columns: list[Column]
    lines: Ints
    notes: list[str] = field(default_factory=list)
    headed: bool = True
    separator: str | None = None
    row_word: str = "Line"
    """A frame has rows, where a file has lines."""
    sheets: Sequence[str] = ()
    """All the sheets of a workbook."""
    day_of_1970: int = 25569
    """The spreadsheet's number for 1 January 1970. Some workbooks count from 1904, not 1900."""
    had_empty_rows: bool = False
    """Whether some were skipped, with a note."""
    settled: dict[str, Any] = field(default_factory=dict)
    """What was found out about how it is written, as options for its recipe."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def column_units(self) -> dict[str, str]:
        """By name, for the columns that have one beneath their header."""
        return {column.name: column.unit for column in self.columns if column.unit}

    def get(self, name: str) -> Column | None:
        """The column of that name, ignoring case and stray spaces."""
        index = match_name([column.name for column in self.columns], name)
        return None if index is None else self.columns[index]

    def find(self, name: str, option: str) -> Column:
        """Like `get`, but also by position from 1, and an error that names the `option` if there is none."""
        name = str(name)
        if column := self.get(name):
            return column
        if re.fullmatch(r"[0-9]{1,5}", name) and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        # A header of dates or numbers passes for a row of data until the layout is known.
        if column := next((each for each in self.columns if not self.headed and each.sample[:1] == [name]), None):
            return column
        raise MissingColumnError([column.name for column in self.columns], name, Mention(option))

    def place(self, row: int, *, lower: bool = False) -> Problem:
        return placed(self.row_word, self.lines[row], lower=lower)

    def note(self, template: str, /, *values: Any, **options: Any) -> None:
        """Add the note whose `Problem` these make."""
        self.notes.append(Problem(template, *values, **options))

    def refuse(
        self,
        bad: Flags,
        column: Column,
        problem: str,
        choices: Iterable[Choice] = (),
        kind: type[DataError] = DataError,
    ) -> None:
        """Raise for the first bad cell, as "Line 3: 'upper' is 'x', " and then the problem."""
        if bad.any():
            cell = column.text[row := int(bad.argmax())]
            if cell == NEVER_CALCULATED:
                problem = (
                    "a formula that was never calculated. Open the file in a spreadsheet, recalculate and save it."
                )
            opening = Problem("{}: {} is {}, ", self.place(row), cited(column.name), shown([cell]))
            raise kind(opening + problem + same_fault(bad), choices)

    def without(self, unwanted: Flags, what: str) -> Table:
        """The other rows, with a note of those skipped. The columns keep their order."""
        if not unwanted.any():
            return self
        rows = np.flatnonzero(~unwanted)
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            lines=self.lines[rows],
            notes=[*self.notes, skipped(self.lines[unwanted], what, self.row_word)],
        )


def skipped(lines: Sequence[int] | Ints, what: str, word: str = "Line") -> str:
    return f"Skipped {word.lower()}{'s' * (len(lines) > 1)} {first_few(lines, 8)}: " + what + "."


def quoted(text: str) -> str:
    """A user's text for a message: short, with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def cited(header: str) -> Problem:
    """Quoted, for a message that is about this column, and so has it as its `column`."""
    return concerning(quoted(header), column=header)


def listed(texts: Iterable[str], most: int = 20) -> str:
    return first_few(list(texts), most, quoted)


def shown(cells: Sequence[str], most: int = 6) -> str:
    """Codes for a message, in which an empty one is "blank"."""
    return re.sub(r"(?<![^ ])''(?![^ ,])", "blank", listed(cells, most))


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def match_name(names: Sequence[str], wanted: str) -> int | None:
    """The position of a name: as written, or else ignoring case and stray spaces."""
    for same in (str, folded):
        key = same(wanted)
        found = [index for index, name in enumerate(names) if same(name) == key]
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are called {quoted(wanted)}. Rename all but one.")
        if found:
            return found[0]
    return None


class MissingColumnError(DataError):
    """None of `names` is the one that was `wanted` for some `purpose`, such as an option."""

    def __init__(self, names: Sequence[str], wanted: str, purpose: str | Mention) -> None:
        by_key = {folded(name)[:100]: name for name in names}
        close = difflib.get_close_matches(folded(wanted)[:100], by_key, n=1)
        hint = f" Did you mean {quoted(by_key[close[0]])}?" if close else ""
        others = f"The columns to choose from are {listed(names)}." if names else "There are no other columns."
        others += Problem(" If their letters look wrong, give {encoding}.") * (not "".join(names).isascii())
        problem = Problem("There is no column {} for {}.{} {}", cited(wanted), purpose, hint, others)
        super().__init__(concerning(problem, code="missing-column"))
        self.names, self.wanted = names, wanted

    def __reduce__(self) -> tuple[Any, ...]:
        return DataError, (self.message,)
