"""Holds a factor's tree against the known functions, and binds each call's options to their names."""

from collections.abc import Iterator
from typing import Any

from qemfit.models.formulas.functions import FUNCTIONS, Function
from qemfit.models.formulas.scanner import fault
from qemfit.models.formulas.tree import Call, Column, Constant, Listing, Node, Signed

_KNOWN = (
    f"Use columns, numbers, + - * / ** and comparisons inside I(...), and {', '.join(FUNCTIONS)}. Work out anything "
    "else beforehand, as a column. A header with brackets goes in backticks: `Temp(C)`."
)
_SHOWN = 80


def operands(root: Node, text: str) -> Iterator[Node]:
    """Each node that is worked out, which an option is not. Refuses anything that is not a known term."""
    pending = [root]
    while pending:
        node = pending.pop()
        is_unknown_call = isinstance(node, Call) and node.function not in FUNCTIONS
        if is_unknown_call or isinstance(node, Listing) or (isinstance(node, Constant) and node.value is None):
            raise fault(text, node.at, f"{_shown(node)} is not a known term. {_KNOWN}")
        if isinstance(node, Call):
            if not node.arguments or node.arguments[0][0] is not None:
                raise fault(text, node.at, f"{_shown(node)} needs a column first, as in {node.function}(x).")
            if FUNCTIONS[node.function].takes_labels and node is not root:
                raise fault(text, node.at, f"{node.function}(...) cannot be part of a term. Make it a term of its own.")
        yield node
        pending += node.parts[:1] if isinstance(node, Call) else node.parts[::-1]


def options_of(call: Call, text: str) -> dict[str, Any]:
    """The arguments after the first, by name. They must be plain values of the kinds that the function takes."""
    function, given = FUNCTIONS[call.function], list(call.arguments[1:])
    if given and isinstance(wrapper := given[0][1], Call) and wrapper.function in function.wrappers:
        given[:1] = [(None, node) for node in wrapper.parts]
    names = list(function.options)
    options: dict[str, Any] = {}
    for position, (key, node) in enumerate(given):
        name = key if key and not function.takes_words else names[position] if position < len(names) else None
        if name is None or name not in names or name in options:
            takes = f"a column and then {', '.join(names)}, each at most once" if names else "just one argument"
            raise fault(text, node.at, f"{_shown(call)} has an unknown option. {call.function} takes {takes}.")
        options[name] = _plain_value(node, function, text)
        if not (kind := function.options[name]).holds(options[name]):
            raise fault(text, node.at, f"In {_shown(call)}, {name} must be {kind.wording}.")
    return options


def _plain_value(node: Node, function: Function, text: str) -> Any:
    match node:
        case Constant():
            return node.value
        case Signed(operand=Constant(value=int() | float() as number)):
            return -number if node.sign == "-" else number
        case Listing():
            return [_plain_value(item, function, text) for item in node.items]
        case Column() if function.takes_words:
            return node.name
    raise fault(text, node.at, "Options must be plain numbers, text or lists, as in bs(x, df=4) or C(x, base='A').")


def _shown(node: Node) -> str:
    text = node.written()
    return text[:_SHOWN] + "..." * (len(text) > _SHOWN)
