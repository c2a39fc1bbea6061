"""The tree of one factor of a formula, and how it is written.

What is written names coefficients and keys saved fits, so its spacing and brackets are fixed.
"""

import keyword
import re
from dataclasses import dataclass

COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)
"""How tightly each kind of node binds."""
CLOSING = {"(": ")", "[": "]", "{": "}"}
_NUMBERED = re.compile(r"_quoted\d+_")


@dataclass(frozen=True, eq=False)
class Node:
    """A part of a factor. `at` is where it starts in the formula, from 0."""

    at: int

    @property
    def parts(self) -> tuple["Node", ...]:
        """The nodes directly beneath it."""
        return ()

    @property
    def binding(self) -> int:
        """How tightly it binds."""
        return ATOM

    def written(self, as_key: bool = False) -> str:
        """In its standard spelling. A key of a saved fit has a number for each name in backticks."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Column(Node):
    """A column of the table."""

    name: str
    spelling: str
    number: int | None = None
    """Its place among the formula's names in backticks."""

    def written(self, as_key: bool = False) -> str:
        if as_key and self.number is not None:
            return f"_quoted{self.number}_"
        return backticked(self.name) if as_key and _NUMBERED.fullmatch(self.spelling) else self.spelling


@dataclass(frozen=True, eq=False)
class Constant(Node):
    """A number, text, True, False or None."""

    value: float | str | None
    prefix: str = ""

    def written(self, as_key: bool = False) -> str:
        return "1e309" if self.value == float("inf") else self.prefix + repr(self.value)


@dataclass(frozen=True, eq=False)
class Listing(Node):
    """Values in brackets, such as knots."""

    bracket: str
    items: tuple[Node, ...]

    @property
    def parts(self) -> tuple[Node, ...]:
        return self.items

    def written(self, as_key: bool = False) -> str:
        comma = "," * (self.bracket == "(" and len(self.items) == 1)
        return self.bracket + ", ".join(item.written(as_key) for item in self.items) + comma + CLOSING[self.bracket]


@dataclass(frozen=True, eq=False)
class Signed(Node):
    """-x or +x."""

    sign: str
    operand: Node

    @property
    def parts(self) -> tuple[Node, ...]:
        return (self.operand,)

    @property
    def binding(self) -> int:
        return SIGN

    def written(self, as_key: bool = False) -> str:
        return self.sign + _bracketed(self.operand, SIGN, as_key)


@dataclass(frozen=True, eq=False)
class Chain(Node):
    """Operands joined by operators that bind alike. It is flat, so a long sum is not a deep tree."""

    level: int
    operands: tuple[Node, ...]
    operators: tuple[str, ...]

    @property
    def parts(self) -> tuple[Node, ...]:
        return self.operands

    @property
    def binding(self) -> int:
        return self.level

    def written(self, as_key: bool = False) -> str:
        first, *rest = self.operands
        words = [_bracketed(first, self.level + (self.level in (COMPARISON, POWER)), as_key)]
        for operator, operand in zip(self.operators, rest, strict=True):
            words += operator, _bracketed(operand, self.level + (self.level != POWER), as_key)
        return " ".join(words)


@dataclass(frozen=True, eq=False)
class Call(Node):
    """A function with its arguments, each with its keyword or None."""

    spelling: str
    arguments: tuple[tuple[str | None, Node], ...]

    @property
    def function(self) -> str:
        """Its name, for which np.log is log."""
        return self.spelling.removeprefix("np.")

    @property
    def parts(self) -> tuple[Node, ...]:
        return tuple(node for _, node in self.arguments)

    def written(self, as_key: bool = False) -> str:
        arguments = (f"{key}=" * (key is not None) + node.written(as_key) for key, node in self.arguments)
        return f"{self.spelling}({', '.join(arguments)})"


def _bracketed(node: Node, least: int, as_key: bool) -> str:
    return node.written(as_key) if node.binding >= least else f"({node.written(as_key)})"


def backticked(name: str) -> str:
    """Any name as a formula takes it."""
    return f"`{name.replace('`', '``')}`"


def in_formula(name: str) -> str:
    """A column's name, in backticks unless it is plain."""
    return name if name.isascii() and name.isidentifier() and not keyword.iskeyword(name) else backticked(name)
