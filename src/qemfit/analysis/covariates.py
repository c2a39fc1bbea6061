"""The formulas of an analysis, and the conditions that it answers at."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qemfit.analysis.analysis import Analysis
from qemfit.errors import refusal


def formula_keywords(analysis: Analysis) -> dict[str, Any]:
    """Those of `qemfit.regress`; none if there is no formula."""
    others, for_sigma = dict(analysis.formula_for or {}), analysis.scale_formula
    if for_sigma is not None and others.setdefault("sigma", for_sigma) != for_sigma:
        raise refusal("{scale_formula} and {formula_for} give two formulas for sigma. Give one.")
    if analysis.formula is None and not others:
        if analysis.drop_missing:
            raise refusal(
                "{drop_missing} is for rows that lack a covariate. Add {formula}, or use {skip_missing:True}."
            )
        return {}
    formula = "1" if analysis.formula is None else analysis.formula
    return {"formula": formula, "formula_for": others, "drop_missing": bool(analysis.drop_missing)}


def variables(analysis: Analysis) -> dict[str, int]:
    """The columns that the formulas use, each with the character at which it stands."""
    if not (keywords := formula_keywords(analysis)):
        return {}
    from qemfit.models.formulas.formula import Formula, variables_in

    return variables_in(map(Formula.parse, [keywords["formula"], *keywords["formula_for"].values()]))


def conditions(analysis: Analysis, names: Sequence[str]) -> list[Mapping[str, Any]]:
    """Each of `where` as a dict, for a model with these covariates."""
    if analysis.where and not names:
        raise refusal("{where} gives values of covariates, and this model has none. Add {formula}, or leave it out.")
    return [_condition(each, names) if isinstance(each, str) else each for each in analysis.where or ()]


def _condition(text: str, names: Sequence[str]) -> dict[str, str]:
    """Names and levels may hold commas and equals signs, so the text is cut only before the formula's own names."""
    from qemfit.models.formulas.tree import backticked

    spellings = {backticked(name): name for name in names} | {name: name for name in names}
    known = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    first, *pieces = re.split(rf"(?:^|,)\s*({known})\s*=", text, flags=re.IGNORECASE)
    in_any_case = {spelling.casefold(): name for spelling, name in spellings.items()}
    keys = [spellings.get(key) or in_any_case.get(key.casefold(), key) for key in pieces[::2]]
    if first or sorted(keys) != sorted(names):
        raise refusal("Give each covariate once, as in {where}, not {!r}.", text, where=[dict.fromkeys(names, ...)])
    return dict(zip(keys, (value.strip() for value in pieces[1::2]), strict=True))
