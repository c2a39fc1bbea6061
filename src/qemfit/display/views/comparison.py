"""The summary of several families, ranked."""

from collections.abc import Sequence
from typing import Any

from qemfit.display.blocks import ASKED, Picture, Sentence, Summary
from qemfit.display.bounds import bounds_legend
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data, add_model
from qemfit.display.figures import figure_table, heading, sentence, side_by_side
from qemfit.display.ranking import CLOSE, CRITERIA, ranking_blocks
from qemfit.display.sections.draft import placed, titled
from qemfit.display.sections.goodness import add_fit_test
from qemfit.display.titles import ranked_title
from qemfit.models.comparisons.comparison import Comparison
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.formulas.conditions import single_condition
from qemfit.models.subject import unit_of
from qemfit.quantities.figure import bounds_record
from qemfit.quantities.questions import Questions

_AVERAGING = (
    " The weighted mean is that of the families' averaged CDF, and its bounds allow for the doubt between them."
)


def describe(ranked: Comparison, asked: Questions) -> Summary:
    """The ranking, and whether the winner itself fits."""
    best, rows = fitted_model(ranked.best), ranked.rows()
    titles = {
        row["dist"]: ranked_title(row["dist"], fitted_model(fit).family) for row, fit in zip(rows, ranked, strict=True)
    }
    name, criterion = titles[rows[0]["dist"]], CRITERIA[ranked.criterion]
    text = f"By {criterion}, the best of these is the {name}."
    if close := [titles[row["dist"]] for row in rows[1:] if row["weight"] and row["delta"] < CLOSE]:
        text += f" The data barely tell it from the {_listed(close)} (within {CLOSE:g})."
    if aside := [titles[each] for each in ranked.set_aside]:
        text += f" Not recommended, for putting much of these positive data below 0: {', '.join(aside)}."
    summary = Summary(
        f"Families ranked by {criterion}",
        ranked.to_dict(),
        blocks=[*ranking_blocks(ranked, estimates=True), Sentence(text)],
        answer=[Sentence(text)],
        notes=[*ranked.notes, *_fit_notes(ranked)],
    )
    add_data(summary, best.data, all(fitted_model(fit).family.positive for fit in ranked))
    add_model(summary, best)
    if best.family.causes:
        summary.facts = {**summary.facts, "Modes": f"{', '.join(best.family.causes)}, all with the same family"}
    for where in asked.where:
        single_condition(best.covariates, where, "where")
    caption = "The points are the data, with no family assumed."
    draw = drawn_by("plots.probability:plot_comparison", ranked, where=next(iter(asked.where), None))
    summary.pictures["probability"] = Picture("The best fits", caption, draw)
    _add_figures(summary, ranked, asked)
    add_fit_test(summary, best)
    return summary


def _add_figures(summary: Summary, ranked: Comparison, asked: Questions) -> None:
    """For each ask at each condition, a table and a plot of each family's answer and that of their weighted mean."""
    best, figures = fitted_model(ranked.best), ranked._figures(asked.asks, asked)
    unit, size = unit_of(best.data), len(ranked) + 1
    for first in range(0, len(figures), size):
        *each, mean = own = figures[first : first + size]
        ask, picture = mean.ask, side_by_side(own, unit, "family", mean.bounds.estimate)
        summary.blocks.append(figure_table(own, unit, titled(f"The {heading(ask, unit)}", dict(mean.where))))
        summary.answer.append(Sentence(sentence(mean, unit, "averaged over the families"), False, ASKED, picture))
        summary.pictures.setdefault(ask.kind.name, picture)
        if ask.traits.whole_form == "quantile":
            record: dict[str, Any] = {"p": ask.traits.point, "averaged": bounds_record(mean)}
            record["families"] = {one.family: bounds_record(one) for one in each}
            summary.record.setdefault("quantiles", []).append(placed(record, dict(mean.where)))
    if asked.at:
        summary.record["figures"] = [each.to_dict() for each in figures]
    if figures:
        legend = bounds_legend(best.request(asked), [each.bounds for each in figures if each.family])
        summary.blocks.append(Sentence(legend + _AVERAGING))


def _fit_notes(ranked: Comparison) -> list[str]:
    """Each note once, after the fits that carry it."""
    notes = dict.fromkeys(note for fit in ranked for note in fit.notes)
    return [f"{', '.join(fit.dist for fit in ranked if note in fit.notes)}: " + note for note in notes]


def _listed(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
