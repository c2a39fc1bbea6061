"""A regression's answers, at the conditions that were chosen or else at those that were tested."""

from typing import Any

from qemfit.data.intervals import Intervals
from qemfit.display.blocks import ASKED
from qemfit.display.cells import Cell
from qemfit.display.figures import figure_cells, figure_in_words
from qemfit.display.sections.answers import at_value
from qemfit.display.sections.draft import Draft
from qemfit.display.wording import quantile_label
from qemfit.display.words import percent
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import outside_data
from qemfit.models.subject import units_by_kind
from qemfit.quantities.figure import bounds_record


def add(draft: Draft) -> None:
    """One table for all the conditions. Only chosen ones are answered in words."""
    covariates, asked, is_life = draft.fit.covariates, draft.asked, draft.wording.is_life
    if covariates is None:
        return
    rows: list[list[str]] = []
    draft.summary.record["conditions"] = []
    for where in draft.chosen or draft.tested or draft.conditions:
        beyond, lines, clauses, texts, figures = outside_data(covariates, where), [], [], [], []
        record: dict[str, Any] = {"where": where, "extrapolated": beyond, "quantiles": [], "at": []}
        for p in asked.quantiles if len(asked.quantiles) else _usual_quantiles(draft):
            figure, share = draft.figure("quantile", where, p=p), percent(p, 10)
            figures.append(figure)
            lines.append([quantile_label(p, is_life), *figure_cells(figure)])
            record["quantiles"].append({"p": p, **bounds_record(figure)})
            name = "median" if p == 0.5 else f"B{share[:-1]} life" if is_life and p < 0.5 else f"{share} quantile"
            value = figure_in_words(figure, draft.unit)
            clauses.append(
                f"the {name} is {value}{', beyond the range of the data' * (figure.is_extrapolated and not beyond)}"
            )
        if not is_life or (draft.fit.data.kinds["left"] and not draft.fit.data.kinds["right"]):
            record["mean"] = bounds_record(mean := draft.figure("mean", where))
            lines.append(["mean", *figure_cells(mean)])
        for x in asked.at:
            more, text, at, _ = at_value(draft, x, where)
            lines += [[f"{draft.value(x)}: {title}", *cells] for title, *cells in more]
            texts.append(text)
            record["at"].append(at)
        name = condition_name(where) or "all rows"
        rows += [[Cell(name * (not place), name), *line] for place, line in enumerate(lines)]
        draft.summary.record["conditions"].append(record)
        if draft.chosen:
            warning = f"The data do not reach this {' or '.join(beyond)}, so this rests on the formula being right."
            draft.answer(
                " ".join([f"{', and '.join(clauses)}.", *texts, *[warning] * bool(beyond)]), where, ASKED, figures[0]
            )
    draft.table("", ["Where", "Quantity", "Estimate" if len(asked.at) else draft.subject.heading], rows, remarks=True)


def _usual_quantiles(draft: Draft) -> list[float]:
    """Programs read these from the JSON by position, so the first two depend on the censoring alone, not on headers."""
    data, first = draft.fit.data, draft.wording.headline
    if isinstance(data, Intervals):
        kinds = units_by_kind(data, draft.fit.family.positive)
        first = (0.1, 0.5) if kinds["right"] or not kinds["left"] else (0.5, 0.9)
    return list(dict.fromkeys((*first, *draft.wording.headline)))
