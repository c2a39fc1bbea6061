"""The factors of a formula, such as log(volts). Each is worked out from its tree, and never run as code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.models.formulas.calls import operands, options_of
from qemfit.models.formulas.functions import FUNCTIONS, Function, Use
from qemfit.models.formulas.scanner import in_the_formula
from qemfit.models.formulas.table import Categories, Table, label
from qemfit.models.formulas.tree import Call, Chain, Column, Constant, Node, Signed

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


@dataclass(frozen=True, eq=False)
class Expression:
    """One factor."""

    name: str
    tree: Node
    columns: tuple[Column, ...]
    calls: Mapping[Call, dict[str, Any]]
    """Each with its options."""

    @classmethod
    def checked(cls, name: str, tree: Node, text: str) -> "Expression":
        """Refuses anything that is not a known term, naming its place in the formula's `text`."""
        nodes = list(operands(tree, text))
        calls = {node: options_of(node, text) for node in nodes if isinstance(node, Call)}
        return cls(name, tree, tuple(node for node in nodes if isinstance(node, Column)), calls)

    @property
    def at(self) -> int:
        """Where it starts in the formula, from 0."""
        return self.tree.at

    @property
    def function(self) -> Function:
        """The outermost function; I where there is none."""
        return FUNCTIONS[self.tree.function if isinstance(self.tree, Call) else "I"]

    def variables(self) -> list[str]:
        """The columns used."""
        return list(dict.fromkeys(column.name for column in self.columns))

    def learning_keys(self) -> dict[str, Function]:
        """The key under which each of its calls keeps what it learns."""
        functions = {call: FUNCTIONS[call.function] for call in self.calls}
        return {
            call.written(as_key=not function.takes_labels): function
            for call, function in functions.items()
            if function.state or function.takes_labels
        }

    def temperatures(self) -> dict[str, Call]:
        """Each `arrhenius` call, by the key under which it keeps its unit."""
        return {call.written(as_key=True): call for call in self.calls if call.function == "arrhenius"}

    def fault(self, reason: str) -> DataError:
        """The error for what is wrong with it."""
        return in_the_formula(f"At character {self.at + 1:,} of the formula, " + reason)

    def evaluate(self, table: Table, learned: dict[str, Any]) -> Categories | dict[str, Floats]:
        """Categories, or numeric columns by name. `learned` is filled on first use, and then obeyed."""
        if not self.columns:
            raise self.fault(f"{self.name} uses no column. Remove it.")
        value = self._value(self.tree, table, learned)
        if isinstance(value, Categories):
            return value
        if isinstance(value, dict):
            return {f"{self.name}[{key}]": np.array(each, dtype=float) for key, each in value.items()}
        return {self.name: np.ascontiguousarray(value, dtype=float)}

    def _value(self, node: Node, table: Table, learned: dict[str, Any]) -> Any:
        match node:
            case Column():
                return table[node.name]
            case Constant():
                return node.value if isinstance(node.value, str) else np.float64(node.value)
            case Signed():
                value = self._numbers(self._value(node.operand, table, learned))
                return -value if node.sign == "-" else value
            case Chain():
                value = self._value(node.operands[0], table, learned)
                for operator, operand in zip(node.operators, node.operands[1:], strict=True):
                    value = self._joined(operator, value, self._value(operand, table, learned))
                return value
        assert isinstance(node, Call)
        return self._called(node, self._value(node.parts[0], table, learned), learned)

    def _called(self, call: Call, value: Any, learned: dict[str, Any]) -> Any:
        function, argument = FUNCTIONS[call.function], call.parts[0]
        if not (function.takes_labels and isinstance(value, Categories)):
            value = self._numbers(value)
        state = learned.setdefault(call.written(as_key=True), {}) if function.state else {}
        column = argument.name if isinstance(argument, Column) else None
        try:
            return function.apply(Use(value, column, self.calls[call], state))
        except DataError as error:
            raise self.fault(error.message) from error
        except (TypeError, ValueError, LookupError, ArithmeticError, RuntimeError) as error:
            raise self.fault(f"{self.name} cannot be worked out for these values: {error}") from error

    def _joined(self, operator: str, left: Any, right: Any) -> Floats:
        if operator in ("==", "!=") and isinstance(left, Categories) and isinstance(right, str):
            return np.array([(level == right) == (operator == "==") for level in left.levels], dtype=float)[left.codes]
        result = np.asarray(_OPERATORS[operator](self._numbers(left), self._numbers(right)), dtype=float)
        # A comparison would otherwise turn a value that is not a number into a plain "no".
        return np.where(np.isnan(left) | np.isnan(right), np.nan, result)

    def _numbers(self, value: Any) -> Floats:
        if isinstance(value, Categories | str | dict):
            raise self.fault(f"{self.name} needs a column of numbers, but is given text or a spline.")
        return np.asarray(value, dtype=float)

    def ordered(self, levels: list[str]) -> list[str]:
        """The levels that occur, with the reference first, as C(x, base=...) or C(x, levels=[...]) asks."""
        options = self.calls[self.tree] if isinstance(self.tree, Call) else {}
        order, base = [label(level) for level in options.get("levels", levels)], options.get("base")
        listed, present = set(order), set(levels)
        if absent := [level for level in levels if level not in listed]:
            raise self.fault(f"the data have a level {absent[0]!r} that {self.name} does not list. Add it.")
        if base is not None and label(base) not in present:
            raise self.fault(f"{self.name} names a level. No row has the level {base!r}. Use {', '.join(levels[:20])}.")
        return [level for level in dict.fromkeys(order if base is None else [label(base), *order]) if level in present]
