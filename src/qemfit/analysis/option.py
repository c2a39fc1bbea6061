"""The description of one option, and its values as they are typed."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qemfit.errors import DataError, refusal
from qemfit.problem import Mention, Problem, concerning


@dataclass(frozen=True)
class ValueType:
    """What is typed, and how the typed values become the option's value in Python."""

    item: type
    repeats: bool = False
    gather: Callable[[Any, Mention], Any] = lambda items, _: items


def _assignments(given: Sequence[str], option: Mention) -> dict[str, float]:
    values: dict[str, float] = {}
    # A coefficient's name, such as bs(x, df=4)[1], may hold commas and equals signs.
    for item in (part for text in given for part in re.split(r",(?![^(\[]*[)\]])", text)):
        key, _, value = (part.strip() for part in item.rpartition("="))
        if key in values:
            raise refusal("{} gives {} twice. Give each parameter one value.", option, key)
        try:
            values[key] = float(value if key else "")
        except ValueError:
            raise refusal("{} takes NAME=VALUE, such as shape=1.5, not {!r}.", option, item) from None
    return values


def _settings(usage: str, is_last_kept: bool, given: Sequence[str], option: Mention) -> dict[str, str]:
    values: dict[str, str] = {}
    for item in given:
        name, _, text = (part.strip() for part in item.partition("="))
        if not (name and text):
            raise refusal("{} takes {}, not {!r}.", option, usage, item)
        if values.get(name, text) != text and not is_last_kept:
            raise refusal("{} gives {} twice. Give one.", option, name)
        values[name] = text
    return values


def _shipments(given: Sequence[str], option: Mention) -> float | dict[float, float]:
    try:
        if len(given) == 1 and "=" not in given[0]:
            return float(given[0])
        pairs = [(float(at), float(units)) for text in given for at, units in (x.split("=") for x in text.split(","))]
    except ValueError:
        text = "{} takes one number, such as 1500, or times and numbers, such as 0=1500,6=2000, not {!r}."
        raise refusal(text, option, " ".join(given)) from None
    return {time: sum(units for at, units in pairs if at == time) for time, _ in pairs}


TEXT, NUMBER, WHOLE, SWITCH = map(ValueType, (str, float, int, bool))
TEXTS, NUMBERS = ValueType(str, True), ValueType(float, True)
ASSIGNMENTS, SHIPMENTS = ValueType(str, True, _assignments), ValueType(str, True, _shipments)
FORMULAS = ValueType(str, True, partial(_settings, "NAME=TERMS, such as shape=lot", False))
PLAN = ValueType(str, True, partial(_settings, "NAME=VALUE, such as stop=time", True))


@dataclass(frozen=True)
class Control:
    """How the page offers an option at once. Every option is also a box to type in, among the further ones."""

    kind: str
    """text, numbers, percents, menu, family, families, column, columns, terms, conditions or asks."""
    label: str = ""
    hint: str = ""
    example: str = ""
    """Shown while it is empty."""
    choices: tuple[tuple[str, str], ...] = ()
    key: str = ""
    """Jobs whose controls have one key share what was entered."""
    is_partial: bool = False
    """Whether it covers only the usual cases, so that the box is offered too."""


@dataclass(frozen=True)
class Option:
    """`name` is its name in Python. The flag and the label are made from that, unless they are given."""

    name: str
    type: ValueType
    placeholder: str
    panel: str
    help: str
    label: str = ""
    flag: str = ""
    control: Control | None = None
    has_negation: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "flag", self.flag or "--" + self.name.replace("_", "-"))
        object.__setattr__(self, "label", self.label or self.name.replace("_", " ").capitalize())

    def gathered(self, items: Any) -> Any:
        """Its value, from the one item or the list of items that was typed."""
        return self.type.gather(items, Mention(self.name))

    def parsed(self, texts: Sequence[str]) -> Any:
        """The inverse of `texts`."""
        try:
            items = [
                {"yes": True, "no": False}[text] if self.type is SWITCH else self.type.item(text) for text in texts
            ]
            return self.gathered(items if self.type.repeats else items[0])
        except DataError:
            raise
        except (ValueError, KeyError, IndexError):
            text = Problem("{} cannot be {!r}. ", Mention(self.name), " ".join(texts)[:60]) + self.help
            raise DataError(concerning(text, option=self.name)) from None

    def texts(self, value: Any) -> list[str]:
        """Its value as it would be typed: one text for each time that the flag is given. A switch's is yes or no."""
        if isinstance(value, bool):
            return ["yes" if value else "no"]
        if isinstance(value, Mapping):
            items = _pairs(value, self.type is PLAN)
        else:
            items = list(map(_typed, value if isinstance(value, list | tuple | set | frozenset) else [value]))
        return items if self.type.repeats else [",".join(items)]


def _typed(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return ",".join(_pairs(value, True) if isinstance(value, Mapping) else map(_typed, value))
    return "VALUE" if value is ... else str(value).removesuffix(".0" * isinstance(value, float))


def _pairs(values: Mapping[Any, Any], joins_lists: bool) -> list[str]:
    pairs = []
    for key, value in values.items():
        if isinstance(value, Mapping):
            pairs += [f"{key}.{pair}" for pair in _pairs(value, joins_lists)]
        else:
            several = value if isinstance(value, list | tuple | set) and not joins_lists else [value]
            pairs += [f"{_typed(key)}={_typed(each)}" for each in several]
    return pairs
