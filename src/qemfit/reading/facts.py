"""What is true of one column, and what its header suggests. `evidence.toml` says what each fact is worth.

Facts are judged on a sample, and only when asked for. They guide the choice of a reading; the parsers then check
every cell.
"""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise

import numpy as np

from qemfit._types import Floats
from qemfit.reading.cells.codes import MOST_CODES, Coded, code_key, coded, is_blank
from qemfit.reading.cells.dates import are_day_numbers, holds_dates, sample_days
from qemfit.reading.cells.numbers import FRACTION, constant
from qemfit.reading.cells.units import CLOCK, header_unit, holds_clock, unit_of
from qemfit.reading.cells.values import as_value
from qemfit.reading.states import State, is_yes_or_no, qualifier_word, status_word
from qemfit.reading.table import SAMPLE_ROWS, Column
from qemfit.reading.vocabulary import (
    MISSING,
    SPREADSHEET_ERROR,
    TOTAL,
    header_ranks,
    is_one_of,
    mentions,
    pattern,
    words,
)

FEW_CODES = 8
"""A status or a flag has no more than this many codes, though a column of notes or of failure modes may."""
_MOST_NUMERIC_CODES = 30
_MARK = re.compile(r"[<>≤≥(\[]|\+$|^[nb]|\d\s*(?:[-–]|to)\s*\d|\d ?uj?$|(?!inf)\b[a-z]{3}")
_NO_MARK = rf"{SPREADSHEET_ERROR}|(?:19|20)\d\d-[01]\d|[\d-]+-0\d+|\d+-\d+-\d+"


class Facts:
    """One column of a table of `rows` rows. `whole` is the same column before any rows were left out."""

    def __init__(self, column: Column, rows: int, whole: "Facts | None" = None) -> None:
        self.column, self.name, self.rows, self._whole = column, column.name, rows, whole
        self.key, self.ranks = words(column.name), header_ranks(column.name)

    @classmethod
    def of(cls, column: Column, rows: int) -> "Facts":
        """The same each time, since a question tries the table again for each of its choices."""
        column.facts = column.facts or cls(column, rows)
        return column.facts

    def hints(self, *kinds: str) -> bool:
        return any(mentions("hint", kind, self.name) for kind in kinds)

    def says(self, kind: str) -> list[str]:
        """The cells that hold such a word. RO, PM and ND are also people's initials and places."""
        shortest = 4 if self.is_labelled or len(self.levels) > FEW_CODES else 1
        cells = [] if self.column.numbers is not None else self.levels
        return [cell for cell in cells if len(cell) >= shortest and mentions("remark", kind, cell)]

    @cached_property
    def is_labelled(self) -> bool:
        """Whether its header names a group, a setting or a price, and nothing of censoring."""
        is_other = self.hints("label", "stress", "identifier", "money") or self.has_unit_of_no_age
        if is_other and self.is_binary:
            # "Machine stopped" and "Relapse in first year" only mention a label, so their 0 and 1 may be a status.
            head = re.sub(pattern("hint", "aside"), "", words(re.sub(r"[(\[].*", "", self.name))).split()[-1:]
            is_other = any(mentions("hint", kind, word) for kind in ("label", "stress") for word in head)
        return is_other and not self.hints("status", "censoring", "mode")

    @property
    def has_unit_of_no_age(self) -> bool:
        unit = unit_of(header_unit(self.column.heading) or "")
        return unit is not None and not unit.is_age

    @property
    def is_limit(self) -> bool:
        return "limit" in self.ranks or (self.hints("limit") and not self.hints("other_limit"))

    @cached_property
    def cells(self) -> list[str]:
        """The first filled cells. A sorted file may show its marks only later, so some of those come first."""
        cells = self._filled(self.column.sample)
        is_plain = all(cell[:1].isdigit() and cell[-1].isdigit() for cell in cells)
        if self.rows > len(self.column.sample) and self.column.numbers is None and is_plain:
            text = self.column.text
            cells = self._filled(text.filter(text.str.contains(r"[^-0-9.,]")).head(10).to_list()) + cells
        return cells

    def _filled(self, cells: list[str]) -> list[str]:
        return [c for c in cells if c[:1].isdigit() or not (is_one_of(f"{MISSING}|{TOTAL}", c) or c == self.name)]

    @cached_property
    def numbers(self) -> Floats:
        """The first rows' finite numbers, NaN for any other cell. Dates are days, and 2:30 is 2.5."""
        if self.holds_dates:
            return sample_days([self.column], None)[0]
        if self.column.numbers is not None:
            numbers = self.column.numbers[: len(self.column.sample)]
        else:
            cells = [re.sub(r"(?<=\d)[,\s'’](?=\d{3}\b)", "", cell).replace(",", ".") for cell in self.column.sample]
            clocks = [re.fullmatch(CLOCK, cell) for cell in cells]
            found = [float(at[1]) + int(at[2]) / 60 if at else constant(c) for c, at in zip(cells, clocks, strict=True)]
            numbers = np.array(found, dtype=float)
        return np.where(np.isinf(numbers), np.nan, numbers)

    @cached_property
    def coded(self) -> Coded | None:
        """The whole column as codes; None if it has too many. A sorted file starts with one code only."""
        most = _MOST_NUMERIC_CODES if self.column.numbers is not None else MOST_CODES
        different = len(set(self.column.sample))
        if different > most or (self.rows > MOST_CODES and different > 0.9 * SAMPLE_ROWS):
            return None
        found = coded(self.column, self.rows, most)
        if found and len(found.cells) == 1 and self._whole and (before := self._whole.coded):
            # The rows that were left out still show what kind of column it is.
            return Coded(list(dict.fromkeys(found.cells + before.cells)), found.rows)
        return found

    @cached_property
    def levels(self) -> list[str]:
        """The different filled cells, or those of the sample if there are many."""
        return self._filled(self.coded.cells) if self.coded else list(dict.fromkeys(self.cells))

    @cached_property
    def has_blanks(self) -> bool:
        return any(map(is_blank, self.coded.cells if self.coded else self.column.sample))

    @cached_property
    def holds_data(self) -> bool:
        """Mostly numbers, dates or censored values; or nothing yet."""
        cells = [] if self.column.numbers is not None else self.cells[:40]
        # A lone U is a qualifier, though it can stand for a non-detect.
        return 2 * sum(as_value(cell) is not None and cell.upper() != "U" for cell in cells) >= len(cells)

    @cached_property
    def holds_dates(self) -> bool:
        return holds_dates([self.column])

    @cached_property
    def holds_day_numbers(self) -> bool:
        return are_day_numbers([self.column])

    @cached_property
    def has_digits(self) -> bool:
        return any(letter.isdigit() for cell in self.cells for letter in cell)

    @cached_property
    def holds_numbers(self) -> bool:
        return self.holds_data and self.has_digits and not self.holds_dates

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return self.holds_numbers and all(re.fullmatch(r"\d+(?:[.,]0|[., ]\d{3})?", cell) for cell in self.cells)

    @cached_property
    def holds_times_of_day(self) -> bool:
        return holds_clock(self.column) and float(np.nanmax(self.numbers)) < 24

    @cached_property
    def holds_fractions(self) -> bool:
        """Failures out of a number tested, as in 2/59."""
        found = [] if self.column.numbers is not None else map(FRACTION.fullmatch, self.cells)
        parts = [(int(part[1]), int(part[2])) for part in found if part]
        if not parts or len(parts) < len(self.cells) - 1 or len({a < b for a, b in parts if a != b}) > 1:
            return False
        # 1/40, 1/80 are titres, 3/2024 is a month, and 1/6, 2/6 may number the specimens.
        titres = all(a == 1 and b % 2 == 0 for a, b in parts) and len(set(parts)) > 1
        falling = all(later[1] <= earlier[1] - earlier[0] for earlier, later in pairwise(parts))
        months = all(1 <= a <= 12 and 1990 <= b <= 2100 for a, b in parts) and not falling
        return not (titres or months or parts == [(row + 1, len(parts)) for row in range(len(parts))])

    @cached_property
    def marks(self) -> list[str]:
        """The cells that show their own censoring. 2024-03 is a month, and 4471-09 a part's number."""
        if self.column.numbers is not None or not self.holds_data or self.holds_dates:
            return []
        return [c for c in self.cells if (value := as_value(c)) and _MARK.search(value) and not is_one_of(_NO_MARK, c)]

    @cached_property
    def holds_censored_values(self) -> bool:
        """Plain values among ones such as <0.5, ND or 500+."""
        one_sided = [cell for cell in self.marks if not re.search(r"\d\s*[-–]\s*\d", cell)]
        return bool(one_sided) and len(self.marks) < len(self.cells) and self.has_digits

    @property
    def holds_non_detects(self) -> bool:
        return self.holds_censored_values and all(re.match(r"(?i)[<≤nb]", cell) for cell in self.marks)

    @property
    def holds_bins(self) -> bool:
        return self.has_digits and len(self.marks) == len(self.cells) and not self.is_constant

    @cached_property
    def holds_dilutions(self) -> bool:
        """Whole or half doublings apart, give or take the rounding of their labels."""
        numbers = self.numbers[self.numbers > 0]
        halves, doublings = 2 * np.log2(numbers), np.log2(numbers / numbers.max(initial=1e-300))
        return (np.abs(halves - np.rint(halves)) < 0.25).all() or (np.abs(doublings - np.rint(doublings)) < 0.2).all()

    @cached_property
    def holds_codes(self) -> bool:
        """Words, small whole numbers, or nothing but blanks."""
        if not self.holds_data or not self.has_digits:
            return True
        return all(constant(cell) in (-1, 0, 1, 2, 3) for cells in (self.cells, self.levels) for cell in cells)

    @cached_property
    def keys(self) -> set[str | float]:
        return set(map(code_key, self.levels))

    @cached_property
    def is_two_valued(self) -> bool:
        """Nothing but 0 and 1, or yes and no."""
        return self.holds_codes and bool(self.levels) and (self.keys <= {0, 1} or all(map(is_yes_or_no, self.levels)))

    @property
    def is_binary(self) -> bool:
        return self.is_two_valued and len(self.levels) > 1

    @property
    def has_few_codes(self) -> bool:
        return self.coded is not None and 1 < len(self.coded.cells) <= FEW_CODES

    @property
    def has_two_codes(self) -> bool:
        return self.coded is not None and len(self.coded.cells) == 2 and not self.marks

    @property
    def is_constant(self) -> bool:
        return self.rows > 1 and len(set(self.column.sample)) == 1 and len(self.levels) < 2

    @cached_property
    def holds_labels(self) -> bool:
        """Codes such as no status has: A, B, C; M and F; L-101, L-102; North, South."""
        letters = sorted(ord(cell.upper()[0]) for cell in self.levels if len(cell) == 1 and cell.isalpha())
        is_series = len(letters) == len(self.levels) and (letters[-1:] < [ord("E")] or self.keys == {"m", "f"})
        is_numbered = not self.holds_data and all(re.search(r"\d", cell) for cell in self.levels)
        is_named = 2 * len(self.says("label")) > len(self.levels)
        return not self.has_blanks and self.keys != {"a", "d"} and (is_series or is_numbered or is_named)

    @property
    def holds_causes(self) -> bool:
        """Nothing but known words for what failed, or how."""
        return {*self.says("failure"), *self.says("cause")} == set(self.levels) and not self.has_blanks

    @cached_property
    def states(self) -> set[State | None]:
        """What the cells mean as status words, with None for any that is not one."""
        return {None} if self.column.numbers is not None else set(map(status_word, self.levels[:50]))

    @property
    def holds_status_words(self) -> bool:
        if None in self.states or State.ABOVE not in self.states:
            return False
        return State.AT in self.states or min(map(len, self.levels)) > 1

    @property
    def has_status_word(self) -> bool:
        """Among other codes. A lone letter counts only if it is an F."""
        return any(status_word(cell) is not None and (len(cell) > 1 or cell in "Ff") for cell in self.levels[:50])

    @property
    def holds_everyday_words(self) -> bool:
        return all(is_one_of(pattern("state", "everyday"), words(cell)) for cell in self.levels)

    @property
    def has_failures(self) -> bool:
        return State.AT in self.states

    @cached_property
    def holds_qualifiers(self) -> bool:
        """Marks of non-detects, among other qualifiers or short codes."""
        states = {} if self.has_digits else {cell: qualifier_word(cell) for cell in self.levels}
        marks = [cell for cell, state in states.items() if state not in (None, State.AT)]
        if not marks or any(re.search(r"\d", cell) for cell in states):
            return False
        # U, ND, LT and GE may also be "unknown", a state, a country and a maker.
        if any(len(cell) > 2 or not cell.isalpha() for cell in marks) or self.hints("flag"):
            return True
        if self.hints("label") or not any(states[cell] == State.NON_DETECT for cell in marks):
            return None not in states.values() and not self.hints("label") and (self.has_blanks or len(states) > 1)
        return None not in states.values() or (self.has_blanks and all(len(cell) <= 3 for cell in states))

    @property
    def holds_harmless_qualifiers(self) -> bool:
        return all(qualifier_word(cell) == State.AT for cell in self.levels) and "*" not in self.column.sample

    @property
    def has_long_cells(self) -> bool:
        return any(len(cell) > 5 for cell in self.levels)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3, or on from any other whole number."""
        numbers = self.numbers[: len(self.cells)]
        return len(numbers) > 3 and self.holds_whole_numbers and bool((np.diff(numbers) == 1).all())

    @property
    def numbers_rows(self) -> bool:
        return len(self.numbers) > 2 and self.numbers[0] in (0, 1) and bool((np.diff(self.numbers) == 1).all())

    @property
    def is_serial(self) -> bool:
        """Whether it creeps up from a large number, as the numbers of orders do."""
        is_rising = len(self.numbers) > 5 and self.holds_whole_numbers and (np.diff(self.numbers) > 0).all()
        return bool(is_rising and np.ptp(self.numbers) < self.numbers[0] / 20)

    @property
    def has_small_number(self) -> bool:
        """A column of counts nearly always has one, and one of sizes or settings seldom does."""
        return bool((self.numbers <= 5).any())

    @property
    def has_zero(self) -> bool:
        return bool((self.numbers == 0).any())

    @property
    def is_mostly_ones(self) -> bool:
        return bool(np.mean(self.numbers == 1) >= 0.4 and (self.numbers > 2).any())

    @cached_property
    def _tally(self) -> list[int]:
        numbers = self.column.numbers
        spread = self.cells if numbers is None else numbers[:: max(1, self.rows // SAMPLE_ROWS)].tolist()
        return list(Counter(spread).values())

    @property
    def has_few_levels(self) -> bool:
        """Like the settings of a test, which repeat."""
        return 2 * len(self._tally) <= sum(self._tally) and len(self._tally) <= 12

    @property
    def is_balanced(self) -> bool:
        """Each of a few levels about as often as the others, as in a designed test and seldom by chance."""
        return (
            self.has_few_levels and min(self._tally, default=0) > 1 and np.ptp(self._tally) <= 1 + min(self._tally) / 5
        )

    @cached_property
    def is_patterned(self) -> bool:
        """Its levels come in turn, or in equal blocks."""
        cells, levels = self.column.sample, len(set(self.column.sample))
        is_regular = cells[levels:] == cells[:-levels] or sum(a != b for a, b in pairwise(cells)) == levels - 1
        return self.is_balanced and is_regular and len(cells) >= max(8, 2 * levels) - 2 * (cells[0] != cells[1])

    @property
    def is_designed(self) -> bool:
        """It is patterned for longer than a status would be by chance."""
        return self.is_patterned and (len(self._tally) > 2 or self.rows >= 20)
