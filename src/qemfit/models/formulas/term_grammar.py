"""The grammar of terms, with the algebra that R and formulaic give it. It runs nothing.

formula     = ["~"] sum
sum         = {"+" | "-"} crossing {("+" | "-") {"+" | "-"} crossing}
crossing    = interaction {("*" | "/" | "%in%") interaction}
interaction = power {":" power}
power       = atom [("**" | "^") whole number]
atom        = "0" | "1" | name | `name` | call | "{" expression "}" | "(" sum ")" | "[" sum "]"
"""

import itertools
import math
from collections.abc import Iterable

from qemfit.models.formulas import factor_grammar
from qemfit.models.formulas.expressions import Expression
from qemfit.models.formulas.functions import MOST_COLUMNS
from qemfit.models.formulas.scanner import Scanner
from qemfit.models.formulas.tree import Column, Node

Term = tuple[Expression, ...]
"""A product of factors; none for the intercept."""
_Terms = dict[frozenset[Expression], Term]
"""In order. a:b and b:a are one term, written as it first was."""

_INTERCEPT: _Terms = {frozenset(): ()}
# A short formula can stand for billions of terms, so they are counted before they are made.
_MOST_PRODUCTS = 20 * MOST_COLUMNS
_MOST_WORK = 50 * _MOST_PRODUCTS
_TOO_MANY = f"It expands to too many terms; the limit is {MOST_COLUMNS} columns. Shorten it."


def terms_of(text: str) -> tuple[Term, ...]:
    """The intercept, then the terms of one factor, then those of two, and so on."""
    parser = _Parser(Scanner(text))
    parser.scanner.take("~")
    terms = parser.sum(_INTERCEPT) if parser.scanner.letter else _INTERCEPT
    if parser.scanner.letter:
        raise parser.scanner.unexpected()
    if len(terms) > MOST_COLUMNS:
        raise parser.scanner.fault(_TOO_MANY, list(terms.values())[MOST_COLUMNS][-1].at)
    return tuple(sorted(terms.values(), key=len))


class _Parser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner, self.work, self.operands = scanner, 0, 0
        self.factors: dict[tuple[str, bool], Expression] = {}

    def sum(self, implied: _Terms) -> _Terms:
        terms, scanner = dict(implied), self.scanner
        while True:
            is_added = True
            while sign := scanner.take("+", "-"):
                is_added ^= sign == "-"
            start = scanner.at
            if scanner.word(".") == "0":
                self.operands += 1
                is_added, operand = not is_added, self._crossing(_INTERCEPT)
            else:
                scanner.move_to(start)
                operand = self._crossing()
            for key, term in operand.items():
                if is_added:
                    terms.setdefault(key, term)
                else:
                    terms.pop(key, None)
            if scanner.letter not in ("+", "-"):
                return terms

    def _crossing(self, first: _Terms | None = None) -> _Terms:
        left = self._interaction(first)
        while True:
            at = self.scanner.at
            if not (operator := self.scanner.take("*", "/", "%in%")):
                return left
            right = self._interaction()
            if operator == "%in%":
                left, right = right, left
            if operator == "*":
                added = [*right.values(), *self._products([left, right], at).values()]
            else:
                added = list(self._products([_distinct([itertools.chain(*left.values())]), right], at).values())
            self._spend(sum(map(len, left)), at)
            left = _distinct([*left.values(), *added])

    def _interaction(self, first: _Terms | None = None) -> _Terms:
        left = first or self._power()
        while True:
            at = self.scanner.at
            if not self.scanner.take(":"):
                return left
            left = self._products([left, self._power()], at)

    def _power(self) -> _Terms:
        scanner, before = self.scanner, self.operands
        base, at = self._atom(), scanner.at
        if not scanner.take("**", "^"):
            return base
        if self.operands == before + 1:
            raise scanner.fault("** and ^ cross terms, so x ** 2 is just x. For a power write I(x ** 2).", at)
        return self._products([base] * min(self._exponent(), _MOST_PRODUCTS.bit_length()), at)

    def _exponent(self) -> int:
        scanner = self.scanner
        if scanner.letter in ("(", "["):
            with scanner.bracket():
                return self._exponent()
        start, number = scanner.at, scanner.number()
        if number is None or not isinstance(number.value, int) or number.value < 1:
            raise scanner.fault("Terms are crossed a whole number of times, as in (a + b + c) ** 2.", start)
        return number.value

    def _atom(self) -> _Terms:
        scanner, start = self.scanner, self.scanner.at
        if scanner.letter in ("(", "["):
            with scanner.bracket():
                return self.sum({})
        self.operands += 1
        if column := scanner.quoted_name():
            return self._factor(column, column.name)
        if scanner.letter == "{":
            with scanner.bracket():
                tree = factor_grammar.expression(scanner)
            return _INTERCEPT if tree.written() == "1" else self._factor(tree, tree.written())
        if not (word := scanner.word(".")):
            raise scanner.unexpected()
        if word == "1":
            return _INTERCEPT
        if word == ".":
            raise scanner.fault("It has a lone dot. Name each column that explains the data.", start)
        if not word.strip("0123456789."):
            raise scanner.fault(f"It has a bare number, {word}. For arithmetic write I(...), as in I(2 * x).", start)
        if not scanner.text.startswith("(", start + len(word)):
            return self._factor(Column(start, word, word), word)
        scanner.move_to(start)
        tree = factor_grammar.call_or_column(scanner)
        return self._factor(tree, tree.written())

    def _factor(self, tree: Node, name: str) -> _Terms:
        # A header may be spelled like a call, and is then another factor.
        is_column = isinstance(tree, Column) and (tree.number is not None or tree.name == name)
        key = tree.name if isinstance(tree, Column) and is_column else name, is_column
        if key not in self.factors:
            self.factors[key] = Expression.checked(name, tree, self.scanner.text)
        return _distinct([[self.factors[key]]])

    def _products(self, sums: list[_Terms], at: int) -> _Terms:
        if (count := math.prod(map(len, sums))) > _MOST_PRODUCTS:
            raise self.scanner.fault(_TOO_MANY, at)
        self._spend(count * sum(max(map(len, terms), default=0) for terms in sums), at)
        return _distinct(itertools.chain(*each) for each in itertools.product(*(terms.values() for terms in sums)))

    def _spend(self, work: int, at: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise self.scanner.fault(_TOO_MANY, at)


def _distinct(products: Iterable[Iterable[Expression]]) -> _Terms:
    terms: _Terms = {}
    for product in products:
        term = tuple(dict.fromkeys(product))
        terms.setdefault(frozenset(term), term)
    return terms
