"""Quantiles, the mean, and the fractions at chosen values, for a model with no covariates."""

from typing import Any

from qemfit.display.rounding import in_words, stated
from qemfit.display.sections.draft import Draft
from qemfit.display.wording import quantile_label
from qemfit.display.words import number, percent
from qemfit.models.formulas.conditions import Condition


def add(draft: Draft) -> None:
    """A table of quantiles, and one for each value."""
    if draft.fit.covariates:
        return
    wording, record, chosen, rows = draft.wording, draft.summary.record, draft.asked.quantiles, []
    record["quantiles"], record["at"] = [], []
    for p in chosen if len(chosen) else wording.quantiles:
        figure, share = draft.figure("quantile", p, {}), percent(p, 10)
        found = figure.bounds
        rows.append([quantile_label(p, wording.is_life), *figure.cells()])
        record["quantiles"].append({"p": p, **figure.record()})
        if found.estimate == float("inf"):
            if len(chosen):
                draft.answer(f"By this fit, the share failed never reaches {share}.")
        elif len(chosen) or p in wording.headline:
            text = wording.quantile.format(share="Half" if p == 0.5 else share, value=in_words(found, draft.unit))
            text += wording.b_life.format(number=share[:-1]) * (p < 0.5)
            draft.answer(text + " This lies beyond the range of the data." * figure.is_extrapolated)
    mean = draft.figure("mean", 0, {})
    record["mean"] = mean.record()
    rows.append(["mean", *mean.cells()])
    draft.table("", [wording.quantile_heading, draft.subject.heading], rows, remarks=True)
    if not wording.is_life:
        draft.answer(f"{wording.mean} is estimated to be {in_words(mean.bounds, draft.unit)}.{mean.caution}")
    for x in draft.asked.at:
        rows, text, figures = at_value(draft, x, {})
        draft.table("", [wording.at.format(value=draft.value(x)), "Estimate"], rows, remarks=True)
        draft.answer(text)
        record["at"].append(figures)


def at_value(draft: Draft, x: float, where: Condition) -> tuple[list[list[str]], str, dict[str, Any]]:
    """The fractions on each side of x, the hazard there and the chance in the next period: rows, words and record."""
    wording, period = draft.wording, draft.asked.period
    found = {kind: draft.figure(kind, x, where) for kind in ("cdf", "sf", "hazard")}
    rows = [[wording.below, *found["cdf"].cells(percent)], [wording.above, *found["sf"].cells(percent)]]
    rows += [["hazard", *found["hazard"].cells()]] * wording.is_life
    share = in_words(found["cdf" if wording.is_life else "sf"].bounds, form="share")
    text = f"{wording.share.format(value=stated(x, draft.unit))} is estimated to be {share}."
    record: dict[str, Any] = {"x": x, "extrapolated": found["cdf"].is_extrapolated}
    if period is not None:
        chance = found["failure_probability"] = draft.figure("failure_probability", x, where, period=period)
        record["period"] = period
        rows.append([wording.next_period.format(period=number(period, 12)), *chance.cells(percent)])
        text += (
            f" {wording.chance.format(period=stated(period, draft.unit))} is {in_words(chance.bounds, form='share')}."
        )
    # Where the covariates are beyond the data, the caller says so once.
    text += "" if draft.is_outside(where) else list(found.values())[-1].caution
    return rows, text, record | {kind: figure.record() for kind, figure in found.items()}
