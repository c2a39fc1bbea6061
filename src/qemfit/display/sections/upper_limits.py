"""For concentrations, the one-sided limits that laboratories report."""

from dataclasses import replace
from typing import Any

from qemfit.display.figures import form_of, remark
from qemfit.display.rounding import rounded, stated
from qemfit.display.sections.draft import Draft, placed
from qemfit.display.words import percent
from qemfit.inference.bounds import ESTIMATE_ONLY
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import Condition
from qemfit.models.subject import TOLERANCE_COVERAGE
from qemfit.quantities.ask import Ask

# A one-sided bound needs more confidence than this.
_LEAST_LEVEL = 0.5


def add(draft: Draft) -> None:
    """The UCL, the upper tolerance limit and each exceedance, even where the tables are two-sided."""
    request = draft.request
    if not draft.wording.is_concentration or request.method == ESTIMATE_ONLY or request.level <= _LEAST_LEVEL:
        return
    if request.side != "lower":
        conditions = draft.chosen if draft.fit.covariates else [{}]
        draft.summary.record["upper_limits"] = [placed(_limits(draft, where), where) for where in conditions]


def _limits(draft: Draft, where: Condition) -> dict[str, Any]:
    request, clauses = replace(draft.request, side="upper"), []

    def limit(kind: str, name: str, **arguments: float) -> dict[str, Any]:
        figure = draft.fit.figure(Ask.named(kind, **arguments), where, request)
        found, upper, is_beyond = figure.bounds, float(figure.bounds.upper), figure.is_extrapolated
        shown = (
            "not bounded by the data"
            if found.upper_open
            else f"at most {rounded(upper, side='upper', form='share')}"
            if form_of(figure.ask) == "share"
            else f"{rounded(upper, side='upper')} {draft.unit}".strip()
        )
        clauses.append(f"the {name} is {shown}{f' ({remark(figure)})' * is_beyond}")
        return {"upper": found.to_dict()["upper"], "extrapolated": is_beyond}

    record: dict[str, Any] = {"level": request.level, "ucl": limit("mean", "UCL of the mean")}
    record["utl"] = [
        {"p": p, **limit("quantile", f"upper tolerance limit (UTL) for {percent(p, 10)} of values", p=p)}
        for p in [p for p in draft.asked.quantiles if p > 0.5] or [TOLERANCE_COVERAGE]
    ]
    record["exceedance"] = [
        {"x": x, **limit("sf", f"exceedance of {stated(x, draft.unit)}", x=x)} for x in draft.asked.at
    ]
    place = f", where {condition_name(where)}" * bool(where)
    draft.state(f"With {percent(request.level)} confidence, one-sided{place}: {'; '.join(clauses)}.")
    return record
