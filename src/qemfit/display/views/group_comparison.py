"""The summary of several families, ranked in each group."""

from qemfit.display.blocks import Sentence, Summary, SummaryOptions, Table
from qemfit.display.cells import formatted
from qemfit.display.facts import add_data, add_model
from qemfit.display.ranking import CLOSE, CRITERIA
from qemfit.display.titles import model_title
from qemfit.display.views.groups import by_text, first_few, how_many_listed
from qemfit.display.words import counted, group_name
from qemfit.errors import DataError
from qemfit.models.comparisons.by_group import GroupComparisons
from qemfit.models.fits.estimate import fitted_model


def describe(ranked: GroupComparisons, asked: SummaryOptions) -> Summary:
    """How far each family is behind in each group, and over them all."""
    if asked.where:
        raise DataError("A ranking is the same at any covariates, and that of groups has no plot. Leave out --where.")
    record, criterion = ranked.to_dict(), CRITERIA[ranked.criterion]
    by, groups, overall = record["by"], record["groups"], record["ranking"]
    summary = Summary(f"Families ranked by {criterion}, by {', '.join(by)}", record, notes=list(ranked.notes))
    fits = [fitted_model(fit) for fit in next(iter(ranked.values()), ())]
    add_data(summary, ranked.data, all(fit.family.positive for fit in fits))
    for fit in fits[:1]:
        add_model(summary, fit)
    dists, listed = [row["dist"] for row in overall], how_many_listed(len(groups), asked)
    rows = [
        [*(group_name(row[name]) for name in by), row["best"] or "-", *(_cell(row[f"{d}_delta"]) for d in dists)]
        for row in groups[:listed]
    ]
    title = f"How far each {criterion} is behind the best. Below {CLOSE:g} means little"
    summary.blocks += [Table(title, [*by, "Best", *dists], rows, range(len(by) + 1)), *first_few(listed, len(groups))]
    rows = [
        [
            row["dist"],
            formatted(row["fitted"], ","),
            formatted(row["best"], ","),
            _cell(row["value"]),
            _cell(row["delta"]),
        ]
        for row in overall
    ]
    summary.blocks.append(Table("", ["All groups", "Fitted in", "Best in", f"Sum of {criterion}", "Behind"], rows))
    if fits and overall[0]["value"] is not None:
        text = f"For one family in all {counted(len(ranked), 'group')}, the best is the {model_title(dists[0])}."
        summary.blocks.append(Sentence(text))
        summary.answer.append(Sentence(text))
    labels = [group_name(tuple(row[name] for name in by)) for row in groups]
    reasons = by_text(labels, [row["reason"] for row in groups], "Not fitted in", "groups lack a family")
    summary.blocks += map(Sentence, reasons)
    # A group's last note gives its own figures for the families that were set aside. One note here counts them all.
    summary.notes += dict.fromkeys(
        note for each in ranked.values() for note in each.notes[: -1 if each.set_aside else None]
    )
    if aside := [f"{name} in {counted(count, 'group')}" for name, count in ranked.set_aside.items()]:
        summary.notes.append(f"Not recommended, for putting much of these positive data below 0: {', '.join(aside)}.")
    return summary


def _cell(value: float | None) -> str:
    return formatted(value, ".2f")
