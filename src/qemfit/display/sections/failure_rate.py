"""Failure rates in FIT, failures in 10⁹ hours, for lives that are in hours."""

from dataclasses import replace
from typing import Any

from qemfit.display import words
from qemfit.display.bounds import bound_cells
from qemfit.display.sections.draft import Draft, placed
from qemfit.models.formulas.columns import condition_name
from qemfit.models.subject import unit_of

HOURS_PER_FIT = 1e9
FIT_HEADING = "FIT (failures in 1e9 hours)"


def rate_ages(data: Any, dist: str, at: Any) -> dict[str, float]:
    """By label, the ages at which to give a rate. Only the exponential has one rate for all ages."""
    if unit_of(data) != "hours":
        return {}
    return {"at any age": 1.0} if dist == "exponential" else {f"at {words.number(x, 12)} hours": x for x in at}


def add(draft: Draft) -> None:
    """The hazard, for each condition that was asked for."""
    fit, rows, records = draft.fit, [], []
    ages = rate_ages(fit.data, fit.family.name, draft.asked.at) if draft.wording.is_life else {}
    for where in draft.chosen or draft.tested or draft.conditions if ages else ():
        for label, age in ages.items():
            rate = draft.figure("hazard", where, x=age).bounds
            rate = replace(rate, **{end: getattr(rate, end) * HOURS_PER_FIT for end in ("estimate", "lower", "upper")})
            rows.append([", ".join(filter(None, [condition_name(where), label])), *bound_cells(rate)])
            records.append(placed({"x": None if fit.family.name == "exponential" else age, **rate.to_dict()}, where))
    if records:
        draft.summary.record["fit_rates"] = records
    draft.table("", [FIT_HEADING, "Estimate"], rows)
