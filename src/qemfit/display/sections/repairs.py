"""Whether repaired systems are getting better or worse, and how many repairs one needs by an age."""

from typing import Any

from qemfit.data.source import are_repairs
from qemfit.display.blocks import ASKED, USUAL
from qemfit.display.bounds import bound_cells
from qemfit.display.rounding import in_words
from qemfit.display.sections.draft import Draft, placed, titled
from qemfit.display.sections.effects import reciprocal
from qemfit.display.words import number
from qemfit.inference.bounds import Bounds

_TRENDS = {
    "worse": "Failures are coming more often with age, so the systems are getting worse (wear-out)",
    "better": "Failures are coming less often with age, so the systems are getting better (reliability growth)",
    "unclear": "The data do not show whether the systems are getting better or worse, so a steady rate may do",
}


def add(draft: Draft) -> None:
    """The expected number of repairs is the cumulative hazard, in any family. The Weibull's is a power law."""
    if not are_repairs(draft.fit.data.source):
        return
    record: dict[str, Any] = draft.summary.record.setdefault("repairs", {})
    if draft.fit.family.name == "weibull" and "sigma" not in draft.fit.formulas and (beta := _shape(draft)):
        draft.summary.title = "Power-law process (Crow-AMSAA)" + ", with covariates" * bool(draft.fit.covariates)
        trend = "worse" if beta.lower > 1 else "better" if beta.upper < 1 else "unclear"
        record |= {"beta": beta.to_dict(), "trend": trend}
        draft.state(
            f"{_TRENDS[trend]}: the shape, Crow's beta, is {in_words(beta)}, where 1 is a steady rate.", rank=USUAL
        )
        if not draft.fit.covariates:
            scale = draft.fit.params["scale"]
            record["lambda"] = scale**-beta.estimate
            draft.state(f"A system is expected to need (t / {number(scale)})^{number(beta.estimate)} repairs by age t.")
    record["expected"] = []
    for where in draft.conditions:
        found = {age: draft.figure("cumulative-hazard", where, x=age).bounds for age in draft.asked.at}
        record["expected"] += [placed({"x": age, **each.to_dict()}, where) for age, each in found.items()]
        rows = [[f"by {draft.value(age)}", *bound_cells(each)] for age, each in found.items()]
        for age, each in found.items():
            draft.answer(
                f"The repairs that one system needs by {draft.value(age)} average {in_words(each)}.", where, ASKED
            )
        draft.table("", [titled("Repairs of one system", where), "Expected"], rows)


def _shape(draft: Draft) -> Bounds | None:
    """With covariates the model has sigma, which is its reciprocal. A shape that was held says nothing."""
    bounds, held = draft.parameter_bounds, draft.fit.design.fixed
    if "shape" in bounds and "shape" not in held:
        return bounds["shape"]
    return reciprocal(bounds["sigma"]) if "sigma" in bounds and "sigma" not in held else None
