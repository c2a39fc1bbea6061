"""The summary of several families, ranked."""

from collections.abc import Sequence

from qemfit.display.blocks import Picture, Sentence, Summary, SummaryOptions
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data, add_model
from qemfit.display.ranking import CLOSE, CRITERIA, ranking_blocks
from qemfit.display.sections.averaged import add_averaged_quantiles
from qemfit.display.sections.goodness import add_fit_test
from qemfit.display.titles import model_title
from qemfit.models.comparisons.comparison import Comparison
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.formulas.conditions import single_condition


def describe(ranked: Comparison, asked: SummaryOptions) -> Summary:
    """The ranking, and whether the winner itself fits."""
    best, rows = fitted_model(ranked.best), ranked.rows()
    name, criterion = model_title(rows[0]["dist"]), CRITERIA[ranked.criterion]
    text = f"By {criterion}, the best of these is the {name}."
    if close := [model_title(row["dist"]) for row in rows[1:] if row["weight"] and row["delta"] < CLOSE]:
        text += f" The data barely tell it from the {_listed(close)} (within {CLOSE:g})."
    if aside := list(map(model_title, ranked.set_aside)):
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
    add_averaged_quantiles(summary, ranked, asked)
    add_fit_test(summary, best)
    return summary


def _fit_notes(ranked: Comparison) -> list[str]:
    """Each note once, after the fits that carry it."""
    notes = dict.fromkeys(note for fit in ranked for note in fit.notes)
    return [f"{', '.join(fit.dist for fit in ranked if note in fit.notes)}: {note}" for note in notes]


def _listed(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
