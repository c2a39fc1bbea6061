"""The summary of samples in which nothing was detected."""

import numpy as np

from qemfit.display.blocks import Picture, Sentence, Summary, Table
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data
from qemfit.display.rounding import rounded, stated, supported
from qemfit.display.words import number, percent
from qemfit.models.one_sided.non_detects import ExceedanceBound
from qemfit.models.subject import unit_of
from qemfit.problem import Problem
from qemfit.quantities.questions import Questions

_MOST_LIMITS = 5


def describe(bound: ExceedanceBound, asked: Questions) -> Summary:
    """At the values asked for, or else at the highest limits."""
    points = list(dict.fromkeys(each.ask.traits.point for each in bound._figures(asked.asks, asked)))
    values = np.array(points, dtype=float) if points else bound.limits[-_MOST_LIMITS:]
    level, unit = percent(bound.level), f" {unit_of(bound.data)}".rstrip()
    found = list(zip(values.tolist(), np.ravel(bound.results_below(values)), np.ravel(bound.sf(values)), strict=True))
    opening = Sentence(
        f"Nothing was detected, so there is no fit and no UCL of the mean. The exceedance has a one-sided {level} "
        "binomial bound, which assumes independent samples but no family."
    )
    answers = [
        Sentence(
            f"With {level} confidence, at most {rounded(share, side='upper', form='share')} of values "
            f"exceed {stated(x)}{unit}."
        )
        if count
        else Sentence(f"Every limit is above {number(x, 12)}{unit}, so the data say nothing of its exceedance.", True)
        for x, count, share in found
    ]
    rows = [[number(x, 12), number(count, 12), supported(share, np.inf, "upper", "share")] for x, count, share in found]
    record = [{"x": x, "results_below": float(count), "sf": {"upper": float(share)}} for x, count, share in found]
    table = Table(
        "", [f"Exceedance of{f' ({unit[1:]})' * bool(unit)}", "Results below it", f"At most ({level})"], rows, worded=()
    )
    summary = Summary("Upper bound on exceedance", {**bound.to_dict(), "at": record}, blocks=[opening, table, *answers])
    summary.answer += [*answers, opening]
    add_data(summary, bound.data, False)
    caption = "With the stated confidence, the share above any one value is on or below the curve."
    summary.pictures["exceedance"] = Picture(
        "Greatest exceedance", caption, drawn_by("plots.exceedance:plot_exceedance_bound", bound)
    )
    if others := [ask.label() for ask in asked.asks if ask.traits.whole_form != "share"]:
        summary.notes.append(f"With nothing detected, the data say nothing of the {', or the '.join(others)}.")
    if asked.side == "lower" or asked.bounds or asked.trace:
        summary.notes.append(Problem("With nothing detected, {side}, {bounds} and {trace} do not apply."))
    return summary
