"""What the user said about a file. `qemfit.read` documents each option."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import inf, isfinite
from numbers import Real
from typing import Any, TypeAlias

from qemfit.errors import refusal
from qemfit.problem import Mention

Code: TypeAlias = str | int | float | bool
Codes: TypeAlias = Code | Sequence[Code]
Rows: TypeAlias = str | Sequence[str] | Mapping[str, Codes]

COLUMN_ROLES = (
    "lower", "upper", "count", "value", "time", "status", "qualifier", "at_risk", "failures", "suspensions",
    "detect", "id", "reading",
)  # fmt: skip
CONSTANT_ROLES = ("limit", "origin", "as_of", "truncated_below", "truncated_above")
"""Played by a column, or by one number or date for all rows."""


@dataclass(frozen=True)
class Options:
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    value: str | None = None
    limit: str | float | None = None
    qualifier: str | None = None
    detected: Codes | None = None
    time: str | None = None
    status: str | None = None
    failed: Codes | None = None
    inspected: bool | None = None
    at_risk: str | int | None = None
    failures: str | None = None
    suspensions: str | None = None
    detect: str | None = None
    """A detect flag beside a qualifier. Only a recipe names it."""
    id: str | None = None
    reading: str | None = None
    fails_at: float | None = None
    codes: str | Mapping[Any, str] | None = None
    runout: float | None = None
    layout: str | None = None
    stack: str | Sequence[str] | None = None
    only: Rows | None = None
    exclude: Rows | None = None
    origin: str | date | None = None
    as_of: str | date | None = None
    unit: str | None = None
    date_order: str | None = None
    dilution: bool = False
    resolution: float | None = None
    truncated_below: str | float | date | None = None
    truncated_above: str | float | date | None = None
    keep: Sequence[str] | None = None
    skip_missing: bool = False
    sheet: str | int | None = None
    header: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise refusal("{decimal} must be '.' or ',', not {!r}.", self.decimal)
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise refusal("{date_order} must be dmy (day first), mdy or ymd, not {!r}.", self.date_order)
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise refusal("{header} must be the header's line number, or 0 for none, not {!r}.", self.header)
        for option in ("runout", "fails_at"):
            if (given := getattr(self, option)) is not None and not (isinstance(given, Real) and isfinite(given)):
                raise refusal("{} must be a number, such as 1e7, not {!r}.", Mention(option), given)
        if self.resolution is not None:
            if not (isinstance(self.resolution, Real) and 0 < self.resolution < inf):
                raise refusal("{resolution} must be a number above 0, such as 1 or 0.1, not {!r}.", self.resolution)
            if self.dilution:
                raise refusal("{dilution:True} and {resolution} each say how values were rounded. Give only one.")

    @cached_property
    def names(self) -> list[str]:
        """Text that may name a column, and so helps to find the header."""
        given = [getattr(self, role) for role in COLUMN_ROLES + CONSTANT_ROLES]
        given += self.stack.split(",") if isinstance(self.stack, str) else self.stack or ()
        return [name for name in (*given, *(self.keep or ())) if isinstance(name, str)]

    def given(self, option: str) -> bool:
        """Whether an option has a value other than "none", which only stops a guess."""
        value = getattr(self, option)
        return value is not None and value is not False and str(value).strip().lower() not in ("", "none")

    def keeping(self, *names: str) -> list[str]:
        """`keep` with more names, for a choice."""
        return list(dict.fromkeys([*(self.keep or ()), *names]))
