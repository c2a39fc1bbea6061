"""A formula: its text, read once into terms. Nothing else ever reads the text."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qemfit.models.formulas.expressions import Expression
from qemfit.models.formulas.scanner import fault, in_the_formula
from qemfit.models.formulas.term_grammar import Term, terms_of
from qemfit.models.formulas.tree import Column

MOST_LETTERS = 10_000


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula made of known terms."""

    text: str
    terms: tuple[Term, ...]

    @classmethod
    def parse(cls, text: Any) -> "Formula":
        """Nothing is evaluated, so the text may come from anywhere."""
        if not isinstance(text, str) or not text.strip() or len(text) > MOST_LETTERS:
            raise in_the_formula(
                f"Give the formula as text of at most {MOST_LETTERS:,} characters, such as "
                "'arrhenius(celsius) + log(volts) + supplier'."
            )
        formula = cls(text, terms_of(text))
        # What is learned is kept by name, so a column must not share one with a call that learns.
        keys = {key for factor in formula.factors for key in factor.learning_keys()}
        for factor in formula.factors:
            if isinstance(factor.tree, Column) and factor.name in keys:
                raise fault(text, factor.at, f"{factor.name} is both a column and a call. Write Q({factor.name!r}).")
        return formula

    @property
    def factors(self) -> list[Expression]:
        """Each once."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    def variables(self) -> dict[str, int]:
        """The columns that it needs, each with the character at which it stands."""
        return variables_in([self])


def variables_in(formulas: Iterable[Formula]) -> dict[str, int]:
    """The columns that these need, each with the character, from 1, at which it stands in the first to name it."""
    found: dict[str, int] = {}
    for formula in formulas:
        for factor in formula.factors:
            for column in factor.columns:
                found.setdefault(column.name, column.at + 1)
    return found
