"""The flags that give a model covariates, and the conditions to answer at."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from qemfit._shell import shell_line
from qemfit.cli.flags import flag
from qemfit.errors import DataError

_PANEL = "Covariates"
_FORMULA = "Terms for the location, or the log of the scale, such as 'arrhenius(celsius) + log(volts) + supplier'."
_FORMULA_FOR = "Terms for another parameter, on its link scale, such as susceptible=treated. May be repeated."
_WHERE = "Conditions to answer at, such as celsius=55,supplier=A. May be repeated; the first is the use condition."


@dataclass(frozen=True)
class Formulas:
    """With none of them given, the model has no covariates."""

    formula: Annotated[str | None, flag("--formula", "TERMS", _PANEL, _FORMULA)] = None
    formula_for: Annotated[list[str] | None, flag("--formula-for", "NAME=TERMS", _PANEL, _FORMULA_FOR)] = None
    scale_formula: Annotated[str | None, flag("--scale-formula", "TERMS", _PANEL, "Terms for log(sigma).")] = None
    drop_missing: Annotated[bool, flag("--drop-missing", None, _PANEL, "Leave out rows that lack a covariate.")] = False
    where: Annotated[list[str] | None, flag("--where", "NAME=VALUE,...", _PANEL, _WHERE)] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `qemfit.regress`; none if there is no formula."""
        others: dict[str, str] = {}
        for item in [*(self.formula_for or ()), *[f"sigma={self.scale_formula}"] * (self.scale_formula is not None)]:
            name, _, terms = (part.strip() for part in item.partition("="))
            if not (name and terms):
                raise DataError(f"--formula-for takes NAME=TERMS, such as --formula-for shape=supplier, not {item!r}.")
            if others.setdefault(name, terms) != terms:
                raise DataError(f"Two formulas are given for {name}. Give one.")
        if self.formula is None and not others:
            if self.drop_missing:
                raise DataError(
                    "--drop-missing is for rows that lack a covariate. Add --formula, or use --skip-missing."
                )
            return {}
        formula = "1" if self.formula is None else self.formula
        return {"formula": formula, "formula_for": others, "drop_missing": self.drop_missing}

    def variables(self) -> dict[str, int]:
        """The columns that the formulas use, each with the character at which it stands."""
        if not (given := self.keywords()):
            return {}
        from qemfit.models.formulas.formula import Formula, variables_in

        return variables_in(map(Formula.parse, [given["formula"], *given["formula_for"].values()]))

    def conditions(self, variables: Iterable[str]) -> list[dict[str, str]]:
        """Each --where, for a model with these covariates."""
        names = list(variables)
        if self.where and not names:
            raise DataError(
                "--where gives values of covariates, and this model has none. Add --formula, or leave it out."
            )
        return [_condition(text, names) for text in self.where or ()]


def _condition(text: str, names: Sequence[str]) -> dict[str, str]:
    """Names and levels may hold commas and equals signs, so the text is cut only before the formula's own names."""
    from qemfit.models.formulas.tree import backticked

    spellings = {backticked(name): name for name in names} | {name: name for name in names}
    known = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    first, *pieces = re.split(rf"(?:^|,)\s*({known})\s*=", text, flags=re.IGNORECASE)
    in_any_case = {spelling.casefold(): name for spelling, name in spellings.items()}
    keys = [spellings.get(key) or in_any_case.get(key.casefold(), key) for key in pieces[::2]]
    if first or sorted(keys) != sorted(names):
        wanted = shell_line([",".join(f"{name}=VALUE" for name in names)]) or "NAME=VALUE,..."
        raise DataError(f"--where needs each covariate once, as in --where {wanted}, not {text!r}.")
    return dict(zip(keys, (value.strip() for value in pieces[1::2]), strict=True))
