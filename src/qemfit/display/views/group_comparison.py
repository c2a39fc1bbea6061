"""The summary of several families, ranked in each group."""

import numpy as np

from qemfit.display.blocks import Picture, Sentence, Summary, Table
from qemfit.display.bounds import methods_in_words
from qemfit.display.cells import formatted
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data, add_model
from qemfit.display.figures import add_figures, side_by_side
from qemfit.display.ranking import CLOSE, CRITERIA, failure_sentences
from qemfit.display.titles import ranked_title
from qemfit.display.views.groups import by_text, first_few, how_many_listed
from qemfit.display.words import counted, group_name
from qemfit.errors import refusal
from qemfit.models.comparisons.by_group import GroupComparisons
from qemfit.models.comparisons.comparison import SET_ASIDE, Comparison
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.subject import unit_of
from qemfit.problem import joined
from qemfit.quantities.questions import Questions


def describe(ranked: GroupComparisons, asked: Questions) -> Summary:
    """How far each family is behind in each group, and over them all."""
    if asked.where and not asked.asks:
        raise refusal("A ranking is the same at any covariates. Add {quantiles} or {ask}, or leave out {where}.")
    record, criterion = ranked.to_dict(), CRITERIA[ranked.criterion]
    by, groups, overall = record["by"], record["groups"], record["ranking"]
    summary = Summary(f"Families ranked by {criterion}, by {', '.join(by)}", record, notes=list(ranked.notes))
    fits = [fitted_model(fit) for fit in next(iter(ranked.values()), ())]
    add_data(summary, ranked.data, all(fit.family.positive for fit in fits))
    families = {
        row["dist"]: fit.family
        for each in list(ranked.values())[:1]
        for row, fit in zip(each.rows(), fits, strict=True)
    }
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
        best = ranked_title(dists[0], families[dists[0]])
        text = f"For one family in all {counted(len(ranked), 'group')}, the best is the {best}."
        summary.blocks.append(Sentence(text))
        summary.answer.append(Sentence(text))
    labels = [group_name(tuple(row[name] for name in by)) for row in groups]
    behind = np.array([[row[f"{dist}_delta"] for row in groups] for dist in dists], dtype=float)
    draw = drawn_by("plots.groups:plot_ranks", behind, labels=labels, dists=dists, criterion=criterion, close=CLOSE)
    caption = "The best family of each group is at 0. The data barely tell apart those in the shaded band."
    summary.pictures["ranking"] = Picture("Families by group", caption, draw)
    _add_figures(summary, ranked, asked)
    reasons = [
        _lacking(ranked[label]) if label in ranked else row["reason"]
        for label, row in zip(ranked.labels, groups, strict=True)
    ]
    summary.blocks += map(Sentence, by_text(labels, reasons, "Not fitted in", "groups lack a family"))
    # A group's note gives its own figures for the families that were set aside. One note here counts them all.
    summary.notes += dict.fromkeys(
        note for each in ranked.values() for note in each.notes if getattr(note, "code", "") != SET_ASIDE
    )
    if aside := [f"{name} in {counted(count, 'group')}" for name, count in ranked.set_aside.items()]:
        summary.notes.append(f"Not recommended, for putting much of these positive data below 0: {', '.join(aside)}.")
    return summary


def _add_figures(summary: Summary, ranked: GroupComparisons, asked: Questions) -> None:
    """Each group's answers, averaged over its families. Programs find them under "figures"."""
    figures, unit = ranked._figures(asked.asks, asked), unit_of(ranked.data)
    if figures:
        summary.record["figures"] = [each.to_dict() for each in figures]
        add_figures(summary, figures, unit, "averaged over the families", asked.in_full)
        methods = methods_in_words(asked.request(), (each.bounds.method for each in figures))
        summary.blocks.append(Sentence(f"{methods}. Each figure is averaged over its group's families."))
    for ask in reversed(asked.asks if figures else ()):
        own = [each for each in figures if each.ask == ask and each.where == figures[0].where]
        summary.pictures = {ask.column: side_by_side(own, unit, "group"), **summary.pictures}


def _lacking(ranked: Comparison) -> str | None:
    return joined(" ", (each.text for each in failure_sentences(ranked, ""))) or None


def _cell(value: float | None) -> str:
    return formatted(value, ".2f")
