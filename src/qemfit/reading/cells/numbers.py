"""Cells as numbers, with the decimal mark that the whole file settles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Problem, concerning
from qemfit.reading.table import Column, Table, quoted
from qemfit.reading.vocabulary import INFINITE, MISSING, is_date, is_datum

if TYPE_CHECKING:
    import polars as pl

FRACTION = re.compile(r"(\d{1,12}) ?(?:/|of|out of|von|sur|de) ?(\d{1,12})", re.IGNORECASE)
_SIGNS = {"−": "-", "–": "-", "—": "-", "‐": "-", "‑": "-", "≤": "<=", "≦": "<=", "⩽": "<=", "≥": ">=", "≧": ">="}
_SIGNS |= {"⩾": ">=", "’": "'", "∞": "inf", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " ", "～": "~"}
_SIGNS |= {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,<>=()"}
_OTHER_MARK = {".": ",", ",": "."}


def _proof(mark: str) -> str:
    """Matches a number that makes sense only if `mark` is the decimal mark."""
    point, other = re.escape(mark), re.escape(_OTHER_MARK[mark])
    return (
        rf"{point}\d\d?(?:[^\d.,]|$)|{point}\d{{4}}|{point}\d+[eE]|(?:^|[^\d.,])0?{point}\d|\d{{4}}{point}\d"
        rf"|\d[{other} ']\d{{3}}{point}\d|\d{other}\d{{2,3}}{other}\d{{3}}"
    )


def plain_signs(text: pl.Series) -> pl.Series:
    """Typeset minus signs, spaces and full-width digits as their ASCII forms; a bracketed interval as "a to b"."""
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.replace_many(list(_SIGNS), list(_SIGNS.values()))
    if text.str.contains(r"^[(\[\]]").any():
        inside = r"([^;]*);([^;]*)|(.*), (.*)|([^,]*),([^,]*)"
        text = text.str.replace(rf"^[(\[\]](?:{inside})[)\[\]]$", "($1$3$5 to $2$4$6]")
    return text


def decimal_mark(table: Table, columns: Sequence[Column], given: str | None) -> str:
    """The decimal mark of these columns. Where 1,200 or 1.200 could be read two ways, the rest of the file decides."""
    if given is not None:
        return given
    columns = [column for column in columns if column.numbers is None or column.typed is None]
    if all(column.numbers is not None for column in columns) and (
        table.separator == "," or any(re.search(_proof("."), " ".join(column.sample)) for column in columns)
    ):
        return "."
    if all(len(c.sample) == len(table) and not re.search(r"[.,．，]", "".join(c.sample)) for c in columns):
        return "."
    texts = [(column, _written(column)) for column in columns]
    proofs = {mark: found for mark in ".," if (found := _first(texts, _proof(mark)))}
    if len(proofs) == 2:
        point, comma = (
            table.place(row, lower=mark == ",") + f" has {quoted(column.text[row])}"
            for mark, (column, row) in proofs.items()
        )
        raise refusal("The file mixes decimal marks: {}, but {}. Use one throughout, or give {decimal}.", point, comma)
    if proofs:
        return table.settled.setdefault("decimal", next(iter(proofs)))
    unsure = {mark: found for mark in ",." if (found := _first(texts, rf"\d{re.escape(mark)}\d"))}
    if not unsure:
        return "."
    elsewhere = sample_marks([column for column in table.columns if column not in columns])
    if len(elsewhere) == 1 and (table.separator != "," or "," in unsure):
        return table.settled.setdefault("decimal", elsewhere.pop())
    mark, (column, row) = next(iter(unsure.items()))
    cell = quoted(column.text[row])
    if len(unsure) == 1:
        if mark == "." and table.separator != ";":
            return "."
        # The separator shows the habit of the program that saved the file. Beside 800, though, 1,200 is no fraction.
        if mark == "," and table.separator == ",":
            table.note("The comma in numbers such as {} was read as marking thousands. See {decimal}.", cell)
            return table.settled.setdefault("decimal", ".")
        is_fraction = _first(texts, r",(?:[1-9]|0[1-9]|00[1-9])") and not _first(
            texts, r"(?:^|[^\d,])\d{3}(?:[^\d,]|$)"
        )
        if mark == "," and table.separator == ";" and is_fraction:
            table.note("The comma in numbers such as {} was read as a decimal comma. See {decimal}.", cell)
            return table.settled.setdefault("decimal", ",")
    place = concerning(table.place(row), column=column.name)
    raise DataError(
        Problem(
            "{}: in {}, the {!r} may be a decimal mark or may mark thousands, and nothing else in the file settles it. "
            "Give {decimal:.} for a decimal point, or {decimal:,} for a decimal comma.",
            place,
            cell,
            mark,
        ),
        [
            Choice(f"{cell} has a decimal mark", {"decimal": mark}),
            Choice(f"{cell} is in the thousands", {"decimal": _OTHER_MARK[mark]}),
        ],
    )


def sample_marks(columns: Sequence[Column]) -> set[str]:
    """The decimal marks that the first cells of numeric columns prove."""
    marks = set()
    for column in columns[:200]:
        cells = [cell for cell in column.sample if cell]
        if column.typed is None and all(is_datum(cell) and not is_date(cell) and cell[0] not in "([" for cell in cells):
            marks |= {mark for mark in ".," if re.search(_proof(mark), "\n".join(cells))}
    return marks


def _written(column: Column) -> pl.Series:
    text = (
        column.text
        if column.typed is None
        else column.text.clone().scatter(np.flatnonzero(~np.isnan(column.typed)), "")
    )
    return plain_signs(text)


def _first(texts: Sequence[tuple[Column, pl.Series]], pattern: str) -> tuple[Column, int] | None:
    for column, text in texts:
        for part in (text.head(1000), text):
            if (found := part.str.contains(pattern)).any():
                return column, int(found.arg_true()[0])
    return None


def to_floats(text: pl.Series, mark: str) -> Floats:
    """NaN wherever a cell is not one number. Digit groups must be whole: 1,23 is never 123."""
    import polars as pl

    text = text.fill_null("")
    if mark == ",":
        text = text.str.replace_many([",", "."], [".", ","])
    numbers = text.cast(pl.Float64, strict=False).to_numpy(writable=True)
    rows = np.flatnonzero(np.isnan(numbers) & text.str.contains(r"[, ']").to_numpy())
    if len(rows):
        rest = text.gather(rows)
        groups = r"[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+|(?:'\d{3})+)|[1-9]\d?(?:,\d\d)+,\d{3}|\d+"
        whole = rest.str.contains(rf"^[-+]? ?(?:{groups})(?:\.\d*)?$").to_numpy()
        joined = rest.str.replace_all(r"[, ']", "").cast(pl.Float64, strict=False).to_numpy()
        numbers[rows] = np.where(whole, joined, np.nan)
    return numbers


def try_numbers(column: Column, mark: str) -> tuple[Floats, Flags]:
    """The numbers, NaN where a cell is missing or unreadable, and which cells are unreadable."""
    if column.numbers is not None and (mark == "." or column.typed is not None):
        return column.numbers, np.zeros(len(column.numbers), dtype=bool)
    numbers = to_floats(plain_signs(column.text), mark)
    if column.typed is not None:
        numbers = np.where(np.isnan(column.typed), numbers, column.typed)
    bad = np.isnan(numbers)
    if bad.any():
        rows = np.flatnonzero(bad)
        rest = column.take(rows)
        infinite = rest.matches(INFINITE)
        numbers[rows[infinite]] = np.where(rest.matches("[-−–].*")[infinite], -np.inf, np.inf)
        bad[rows] = ~(infinite | rest.matches(MISSING))
    return numbers, bad


def parse_numbers(table: Table, column: Column, mark: str, remedy: str = "Correct the cell.") -> Floats:
    """NaN where a cell is missing. The array may be the column's own, so copy it before changing it."""
    numbers, bad = try_numbers(column, mark)
    if bad.any() and is_date(column.text[int(bad.argmax())]):
        table.refuse(
            bad, column, Problem("which is a date. To turn dates into ages, give the starting date with {origin}.")
        )
    table.refuse(bad, column, f"which is not a number. {remedy}")
    return numbers


def parse_fractions(table: Table, column: Column) -> Floats:
    """From cells such as 2/59, the smaller numbers and the larger."""
    parts = [FRACTION.fullmatch(cell) for cell in column.text]
    table.refuse(np.array([part is None for part in parts]), column, "which is not a count such as 2/59. Correct it.")
    return np.sort(np.array([part.groups() for part in parts if part], dtype=float), axis=1).T


def constant(text: object) -> float | None:
    """An option's value as a number, if it is one."""
    try:
        number = float(re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", text) if isinstance(text, str) else text)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    return None if np.isnan(number) else number
