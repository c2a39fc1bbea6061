"""A table with its facts and the user's options; and one way to read it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qemfit.errors import refusal
from qemfit.problem import Choice, Mention
from qemfit.reading.cells.dates import sample_days
from qemfit.reading.cells.numbers import constant
from qemfit.reading.cells.units import header_unit, unit_of
from qemfit.reading.facts import Facts
from qemfit.reading.options import COLUMN_ROLES, CONSTANT_ROLES, Options
from qemfit.reading.pairing import Pairing
from qemfit.reading.table import Column, Table, folded

MEASURED = ("lower", "upper", "time", "value")
FLAGS = ("status", "qualifier", "detect")
"""A detect flag is read together with the qualifier. Either is named with `qualifier`."""
EACH_ROW = {"count": "count", "origin": "origin", "truncated_below": "entry", "truncated_above": "window_end"}
"""The companions of any layout that has an observation in each row: late entry, meters and dates are among them."""
_MOST_DATED = 200


class Sheet:
    """`before` holds each column as it was with all its rows, if some were left out."""

    def __init__(self, table: Table, options: Options, before: Iterable[Facts | None] = ()) -> None:
        self.table, self.options = table, options
        wholes = list(before) or [None] * len(table.columns)
        self.facts = {
            each: Facts(each, len(table), whole) if whole else Facts.of(each, len(table))
            for each, whole in zip(table.columns, wholes, strict=True)
        }
        # One column may settle the order of day and month for another, and so which of them comes first.
        dated = [each for each in list(self.facts.values())[:_MOST_DATED] if each.holds_dates]
        if len(dated) > 1 and "numbers" not in vars(dated[0]):
            for each, days in zip(dated, sample_days([each.column for each in dated], options.date_order), strict=True):
                each.numbers = days
        found = {role: self._named(role) for role in COLUMN_ROLES + CONSTANT_ROLES}
        self.named = {role: self.facts[column] for role, column in found.items() if column is not None}
        for first, second in (("value", "time"), ("value", "lower"), ("value", "upper"), ("time", "upper")):
            if first in self.named and second in self.named:
                raise refusal(
                    "{} and {} belong to different layouts. Give only one of them.", Mention(first), Mention(second)
                )
        self.kept = list(dict.fromkeys(self.facts[table.find(name, "keep")] for name in options.keep or ()))
        self.free = [each for each in self.facts.values() if each not in {*self.named.values(), *self.kept}]
        self.known: dict[Any, Any] = {}
        """Whatever has been worked out about its columns."""

    def _named(self, role: str) -> Column | None:
        given = getattr(self.options, role)
        column = self.table.get(given) if isinstance(given, str) else None
        # A number of units is told from a column's position by its size.
        is_size = role == "at_risk" and (constant(given) or 0) > len(self.table.columns)
        if column is not None or role in CONSTANT_ROLES or is_size or not self.options.given(role):
            return column
        return self.table.find(given, role)

    @cached_property
    def pairing(self) -> Pairing:
        return Pairing(list(self.facts.values()))

    def name(self, facts: Facts) -> str:
        """What an option must call a column: its header, or its position if that would not find it."""
        is_plain = sum(each.name == facts.name for each in self.facts) == 1 and folded(facts.name) != "none"
        return facts.name if is_plain else str(self.table.columns.index(facts.column) + 1)

    def choice(self, meaning: str, **options: Any) -> Choice:
        """A choice in which a column's facts stand for its name."""
        return Choice(meaning, {key: self.name(it) if isinstance(it, Facts) else it for key, it in options.items()})


@dataclass(frozen=True)
class Layout:
    """One way to arrange observations in a table."""

    name: str
    meaning: str
    """For a question: the template of a `Problem`, in which {role} stands for that role's column."""
    propose: Callable[[Sheet], Iterable["Proposal"]]
    """The readings that the columns allow, before their companions are added."""
    apply: Callable[[Any], Any]
    """From `Measures` to `Observations`."""
    needs: tuple[str, ...] = ()
    """The roles that it cannot do without, where "main" is any column of values."""
    takes: tuple[str, ...] = ()
    """The options, among those that some layout has no use for, that it obeys."""
    companions: Mapping[str, str] = field(default_factory=dict)
    """The roles that other columns may play in it, each with its table in `evidence.toml`."""


@dataclass(eq=False)
class Proposal:
    """A layout, a column for each of its roles, and the points that the evidence gives them."""

    sheet: Sheet
    layout: Layout
    roles: dict[str, Facts] = field(default_factory=dict)
    points: float = 0.0
    settings: dict[str, Any] = field(default_factory=dict)
    """Options other than columns, such as `inspected`."""
    meaning: str = ""
    """In place of the layout's."""
    sure: set[str] = field(default_factory=set)
    """The companions that win their roles by the margin."""
    is_alone: bool = False
    """Whether no other will be tried, so that it may use up the table's arrays."""

    @cached_property
    def options(self) -> Options:
        return replace(self.sheet.options, **self.settings) if self.settings else self.sheet.options

    def has(self, *roles: str) -> bool:
        return not self.roles.keys().isdisjoint(roles)

    @property
    def main(self) -> Facts | None:
        """The column of values, or of their upper ends."""
        return self.roles.get("value") or self.roles.get("time") or self.roles.get("upper")

    @cached_property
    def free(self) -> list[Facts]:
        return [each for each in self.sheet.free if each not in self.roles.values()]

    @property
    def is_life(self) -> bool:
        """Whether the values are plainly ages, so that a censored one is a survivor."""
        main = self.roles.get("value")
        return main is None or ((main.hints("age") or main.holds_dates) and not self.is_laboratory)

    @cached_property
    def is_laboratory(self) -> bool:
        """Whether the values are plainly concentrations, so that a censored one is a non-detect."""
        if (main := self.roles.get("value")) is None:
            return False
        others = self.sheet.facts.values()
        units = [header_unit(main.column.heading), *(cell for each in others for cell in each.cells[:1])]
        return (
            main.hints("chemical")
            or (main.hints("laboratory") and main.key not in ("result", "results"))
            or self.options.given("limit")
            or any(each.is_limit and each.holds_data for each in others)
            or any(text and "/" in text and (unit := unit_of(text)) and unit.is_concentration for text in units)
        )
