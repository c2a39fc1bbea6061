"""The grammar within a function's brackets, or within braces. It makes a tree, and runs nothing.

expression = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom ["**" signed]
atom       = number | text | `name` | name | call | "(" expression ")" | list
call       = name "(" [keyword "="] expression {"," [keyword "="] expression} ")"
"""

import unicodedata

from qemfit.models.formulas.scanner import Scanner
from qemfit.models.formulas.tree import (
    CLOSING,
    COMPARISON,
    POWER,
    PRODUCT,
    SUM,
    Call,
    Chain,
    Column,
    Constant,
    Listing,
    Node,
    Signed,
)

_OPERATORS = {COMPARISON: ("<=", ">=", "==", "!=", "<", ">"), SUM: ("+", "-"), PRODUCT: ("*", "/")}
_CONSTANTS = {"True": True, "False": False, "None": None}


def expression(scanner: Scanner, level: int = COMPARISON) -> Node:
    """All that comes next and binds at least as tightly as `level`."""
    start, operands = scanner.at, []
    operators: list[str] = []
    while True:
        operands.append(_signed(scanner) if level == PRODUCT else expression(scanner, level + 1))
        at = scanner.at
        if not (operator := scanner.take(*_OPERATORS[level])):
            return Chain(start, level, tuple(operands), tuple(operators)) if operators else operands[0]
        if operators and level == COMPARISON:
            raise scanner.fault("Make one comparison at a time, as in I((1 < x) * (x < 2)).", at)
        operators.append(operator)


def call_or_column(scanner: Scanner) -> Node:
    """A name, which may have dots as R's do, and its arguments if a bracket follows."""
    start, words = scanner.at, [_identifier(scanner)]
    while scanner.take("."):
        words.append(_identifier(scanner))
    name = ".".join(words)
    if scanner.letter != "(":
        return Constant(start, _CONSTANTS[name]) if name in _CONSTANTS else Column(start, name, name)
    call = Call(start, name, _items(scanner, has_keywords=True)[0])
    match call.function, call.arguments:
        case "Q", [(None, Constant(value=value))]:
            return Column(start, str(value), call.written())
    return call


def _signed(scanner: Scanner) -> Node:
    start = scanner.at
    if sign := scanner.take("+", "-"):
        with scanner.deeper():
            return Signed(start, sign, _signed(scanner))
    base = _atom(scanner)
    if scanner.letter == "^":
        raise scanner.fault("For a power, write **.")
    if not scanner.take("**"):
        return base
    with scanner.deeper():
        return Chain(start, POWER, (base, _signed(scanner)), ("**",))


def _atom(scanner: Scanner) -> Node:
    start, bracket = scanner.at, scanner.letter
    if bracket not in CLOSING:
        return scanner.quoted_name() or scanner.number() or scanner.quoted_text() or call_or_column(scanner)
    pairs, has_comma = _items(scanner, has_keywords=False)
    items = tuple(node for _, node in pairs)
    return items[0] if bracket == "(" and items and not has_comma else Listing(start, bracket, items)


def _items(scanner: Scanner, has_keywords: bool) -> tuple[tuple[tuple[str | None, Node], ...], bool]:
    """What stands between commas in a bracket, and whether there was a comma."""
    closing, has_comma = CLOSING[scanner.letter], False
    items: list[tuple[str | None, Node]] = []
    with scanner.bracket():
        while scanner.letter not in (closing, ""):
            key = _keyword(scanner) if has_keywords else None
            if key is None and items and items[-1][0] is not None:
                raise scanner.fault("An option with no name follows one with a name. Name it too.")
            items.append((key, expression(scanner)))
            if not scanner.take(","):
                break
            has_comma = True
    return tuple(items), has_comma


def _keyword(scanner: Scanner) -> str | None:
    start, word = scanner.at, scanner.word()
    if word.isidentifier() and scanner.take("==", "=") == "=":
        return word
    scanner.move_to(start)
    return None


def _identifier(scanner: Scanner) -> str:
    if not (word := scanner.word()):
        raise scanner.unexpected()
    # Saved fits know their columns by this form, in which the micro sign is a mu.
    return unicodedata.normalize("NFKC", word) if word.isidentifier() else word
