"""A kind of quantity with its arguments: from text, which is parsed and never evaluated, or from a user's function."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.distributions.base import Distribution
from qemfit.distributions.parameter import Parameter
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import REAL, checked_points
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.quantity import Population, Quantity, Traits
from qemfit.problem import Problem, concerning
from qemfit.quantities.kind import LABEL, SHARE, VALUE, Argument, Capped, QuantityKind, Range
from qemfit.quantities.kinds import kind_named

AskLike = str | Callable[[Any], Any]
_LONGEST = 500
_CALL = re.compile(r"\s*([A-Za-z][\w -]*?)\s*(?:\((.*)\))?\s*", re.DOTALL)
_ARGUMENT = re.compile(r"""\s*(?:(\w+)\s*=)?\s*(?:"([^"]*)"|'([^']*)'|([^,="']*?))\s*(?:,|\Z)""")
_NUMBER = re.compile(r"([-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?|inf))\s*(%?)", re.IGNORECASE)


@dataclass(frozen=True)
class Ask:
    """Two are equal if they ask the same, however they were spelled."""

    kind: QuantityKind
    values: tuple[Any, ...]
    """In the order of the kind's arguments."""
    source: tuple[Any, ...] = field(default=(), compare=False)
    """A user's function and its range, from which it is made again in another process."""

    @staticmethod
    def named(name: str, /, **arguments: Any) -> "Ask":
        """From values that are already checked."""
        kind = kind_named(name, arguments)
        return Ask(kind, tuple(arguments[key] for key in kind.arguments))

    @staticmethod
    def of(given: "AskLike | Ask", within: tuple[float, float] | None = None) -> "Ask":
        """From a user's text or function."""
        if callable(given):
            return _of_function(given, within)
        if within is not None:
            raise refusal("A built-in quantity has its own range. Leave out {within}.")
        if isinstance(given, Ask):
            return given
        try:
            return _parsed(given)
        except DataError as error:
            raise DataError(concerning(Problem("In {ask}: {}", error, ask=str(given)[:80]), code="ask")) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return (Ask.of, self.source) if self.source else (partial(Ask.named, self.kind.name, **self.arguments), ())

    def __str__(self) -> str:
        listed = ", ".join(f"{name}={_written(value)}" for name, value in self.arguments.items())
        return f"{self.kind.name}({listed})" if listed else self.kind.name

    @property
    def arguments(self) -> dict[str, Any]:
        """By name."""
        return dict(zip(self.kind.arguments, self.values, strict=True))

    @cached_property
    def traits(self) -> Traits:
        """Those that its kind declares."""
        return self.kind.traits(**self.arguments)

    @property
    def span(self) -> list[float]:
        """The values at which it looks at the distribution."""
        traits, pairs = self.traits, zip(self.kind.arguments.values(), self.values, strict=True)
        ahead = [traits.age + traits.point] if traits.form == "share" and traits.age is not None else []
        return [*(value for each, value in pairs if each.range is VALUE), *ahead, *[np.inf] * self.kind.is_of_the_end]

    @property
    def column(self) -> str:
        """Its name in a table of groups, such as B10 or cdf_500."""
        if self.kind.column:
            return self.kind.column(**self.arguments)
        return re.sub(r"\s", "_", "_".join([self.kind.name.replace("-", "_"), *map(_written, self.values)]))

    def label(self, unit: str = "") -> str:
        """Such as "mean remaining life at 500 hours"."""
        shown = {name: _shown(value, self.kind.arguments[name].range, unit) for name, value in self.arguments.items()}
        return self.kind.label.format(**shown)

    def check(self, dist: DistributionAt) -> None:
        """Refuse a question that has no answer under this fit."""
        if fault := self.kind.fault(dist, **self.arguments):
            raise DataError(concerning(f"There is no {self.label()}. {fault}", option="ask"))

    def scale(self, family: Distribution) -> Parameter:
        """Its range under that family."""
        own = self.kind.range.scale_in(family)
        return Capped(own.name, own.low, own.high, cap=self.kind.cap(**self.arguments)) if self.kind.cap else own

    def on_link(self, dist: DistributionAt) -> Floats:
        """Its value, on the link scale of its range."""
        value = self.kind.function(dist, **self.arguments)
        return value if self.kind.is_on_link else self.kind.range.scale_in(dist.family).to_free(value)

    def value(self, dist: DistributionAt) -> Floats:
        """Its value."""
        return self.scale(dist.family).from_free(self.on_link(dist))

    def of_units(self, population: Population) -> Quantity:
        """As a function of a model's coefficients."""
        family, traits = population.family, self.traits
        is_certain = family.positive and traits.form not in ("quantile", "mean") and max(self.span, default=1) <= 0
        return population.quantity(self.on_link, self.scale(family), replace(traits, is_certain=is_certain))


def checked_argument(given: Any, argument: Argument) -> Any:
    """A user's label, number or column of numbers, as an array."""
    if argument.range is LABEL:
        return np.array(str(given), dtype=object)
    return checked_points(given, argument.noun, argument.range.scale or REAL, argument.may_be_infinite)


def _parsed(text: Any) -> Ask:
    call = _CALL.fullmatch(text) if isinstance(text, str) and len(text) <= _LONGEST else None
    if call is None:
        raise DataError("Write a quantity's name and its arguments, such as quantile(p=0.1).")
    unnamed, named = _arguments((call[2] or "").strip())
    kind = kind_named(re.sub("[_ ]+", "-", call[1].lower()), named, len(unnamed))
    texts = dict(zip(kind.arguments, unnamed, strict=False)) | named
    return Ask(kind, tuple(_value(texts[name], each) for name, each in kind.arguments.items()))


def _arguments(text: str) -> tuple[list[str], dict[str, str]]:
    unnamed, named, place = list[str](), dict[str, str](), 0
    while place < len(text):
        found = _ARGUMENT.match(text, place)
        if found is None or (found[1].lower() in named if found[1] else named):
            raise DataError(
                "Give each argument once, as NAME=VALUE, with commas between them and none within a number."
            )
        value, place = found[2] or found[3] or found[4] or "", found.end()
        if found[1]:
            named[found[1].lower()] = value
        else:
            unnamed.append(value)
    return unnamed, named


def _value(text: str, argument: Argument) -> Any:
    if argument.range is LABEL:
        return text
    number = _NUMBER.fullmatch(text)
    if number is None or (number[2] and argument.range is not SHARE):
        raise DataError(f"{argument.noun} is {text!r}. Give a number, with no unit.")
    return float(checked_argument(float(f"{float(number[1]) / 100:.15g}" if number[2] else number[1]), argument))


def _written(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.15g}"
    return value if re.fullmatch(r"[\w.-]+", value) else f"'{value}'" if '"' in value else f'"{value}"'


def _shown(value: Any, own: Range, unit: str) -> str:
    if own is LABEL or value == np.inf:
        return value if own is LABEL else "the end"
    return f"{100 * value:.10g}%" if own is SHARE else f"{value:.12g} {unit * (own.unit == 'data')}".strip()


def _of_function(function: Callable[[Any], Any], within: Any) -> Ask:
    """The function gets one frozen SciPy distribution at a time, so it may branch, integrate or find a root."""
    try:
        low, high = (-np.inf, np.inf) if within is None else map(float, within)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise refusal("{within} is {!r}. Give the least and the greatest value possible, such as (0, 1).", within)

    def at_each(dist: DistributionAt) -> Floats:
        points = np.moveaxis(np.array(np.broadcast_arrays(*dist.params)), 0, -1)
        found = np.full(points.shape[:-1], np.nan)
        for place in np.ndindex(found.shape):
            # A search may stray beyond the parameters' range, where there is no distribution to ask.
            if np.isfinite(points[place]).all():
                value = function(dist.family.frozen(*points[place].tolist()))
                if np.size(value) != 1 or np.asarray(value).dtype.kind not in "fiu":
                    raise DataError(f"The function gave {value!r:.60}. Have it return one number.")
                found[place] = np.ravel(value)[0]
        return found

    def fault(dist: DistributionAt) -> str | None:
        value = at_each(dist)
        is_within = np.all((value >= low) & (value <= high))
        return None if is_within else f"It gives {value} at the estimate. Give a number from {low:g} to {high:g}."

    name = re.sub(r"\W", "", getattr(function, "__name__", "function")).replace("lambda", "function")
    kind = QuantityKind(name, {}, Range("", Parameter(name, low, high)), at_each, name.replace("_", " "), fault=fault)
    return Ask(kind, (), (function, within))
