"""Quantiles, the mean, and the fractions at chosen values, for a model with no covariates."""

from typing import Any

from qemfit.display.blocks import ASKED, USUAL
from qemfit.display.figures import caution, figure_cells
from qemfit.display.rounding import in_words, stated
from qemfit.display.sections.draft import Draft
from qemfit.display.wording import quantile_label
from qemfit.display.words import number, percent
from qemfit.models.formulas.conditions import Condition
from qemfit.quantities.figure import Figure, bounds_record


def add(draft: Draft) -> None:
    """A table of quantiles, and one for each value."""
    if draft.fit.covariates:
        return
    wording, record, chosen, rows = draft.wording, draft.summary.record, draft.asked.quantiles, []
    record["quantiles"], record["at"] = [], []
    for p in chosen if len(chosen) else wording.quantiles:
        figure, share = draft.figure("quantile", {}, p=p), percent(p, 10)
        found = figure.bounds
        rows.append([quantile_label(p, wording.is_life), *figure_cells(figure)])
        record["quantiles"].append({"p": p, **bounds_record(figure)})
        if found.estimate == float("inf"):
            if len(chosen):
                draft.answer(f"By this fit, the share failed never reaches {share}.", rank=ASKED)
        elif len(chosen) or p in wording.headline:
            text = wording.quantile.format(share="Half" if p == 0.5 else share, value=in_words(found, draft.unit))
            text += wording.b_life.format(number=share[:-1]) * (p < 0.5)
            text += " This lies beyond the range of the data." * figure.is_extrapolated
            draft.answer(text, None, ASKED if len(chosen) else USUAL, figure)
    mean = draft.figure("mean", {})
    record["mean"] = bounds_record(mean)
    rows.append(["mean", *figure_cells(mean)])
    draft.table("", [wording.quantile_heading, draft.subject.heading], rows, remarks=True)
    if not wording.is_life:
        draft.answer(f"{wording.mean} is estimated to be {in_words(mean.bounds, draft.unit)}.{caution(mean)}")
    for x in draft.asked.at:
        rows, text, figures, main = at_value(draft, x, {})
        draft.table("", [wording.at.format(value=draft.value(x)), "Estimate"], rows, remarks=True)
        draft.answer(text, None, ASKED, main)
        record["at"].append(figures)


def at_value(draft: Draft, x: float, where: Condition) -> tuple[list[list[str]], str, dict[str, Any], Figure]:
    """The fractions on each side of x, the hazard and the next period's chance: rows, words, record and lead."""
    wording, period = draft.wording, draft.asked.period
    found = {kind: draft.figure(kind, where, x=x) for kind in ("cdf", "sf", "hazard")}
    rows = [[wording.below, *figure_cells(found["cdf"])], [wording.above, *figure_cells(found["sf"])]]
    rows += [["hazard", *figure_cells(found["hazard"])]] * wording.is_life
    main = found["cdf" if wording.is_life else "sf"]
    share = in_words(main.bounds, form="share")
    text = f"{wording.share.format(value=stated(x, draft.unit))} is estimated to be {share}."
    record: dict[str, Any] = {"x": x, "extrapolated": found["cdf"].is_extrapolated}
    if period is not None:
        chance = found["failure_probability"] = draft.figure("failure-probability", where, age=x, period=period)
        record["period"] = period
        rows.append([wording.next_period.format(period=number(period, 12)), *figure_cells(chance)])
        text += (
            f" {wording.chance.format(period=stated(period, draft.unit))} is {in_words(chance.bounds, form='share')}."
        )
    # Where the covariates are beyond the data, the caller says so once.
    text += "" if main.is_outside else caution(list(found.values())[-1])
    return rows, text, record | {kind: bounds_record(figure) for kind, figure in found.items()}, main
