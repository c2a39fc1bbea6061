"""The summary of a test in which nothing failed, and of the groups in which nothing did."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qemfit.display import words
from qemfit.display.blocks import Block, Picture, Sentence, Summary, Table
from qemfit.display.drawing import drawn_by
from qemfit.display.figures import add_figures
from qemfit.display.rounding import rounded, stated, supported
from qemfit.display.sections.draft import placed, titled
from qemfit.display.sections.failure_rate import FIT_HEADING, HOURS_PER_FIT, rate_ages
from qemfit.display.wording import QUANTILES, quantile_label
from qemfit.display.words import number, percent
from qemfit.models.fitted.conditions import answered_conditions
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import (
    Condition,
    outside_data,
)
from qemfit.models.one_sided.zero_failures import MOST_CONDITIONS, LifeBound, bound_model
from qemfit.models.subject import subject_of, unit_of
from qemfit.problem import Problem
from qemfit.quantities.questions import Questions

_UNANSWERED = Problem("With no failures, {side}, {bounds} and {trace} do not apply.")


def describe(bound: LifeBound, asked: Questions) -> Summary:
    """One-sided bounds alone, at the level for which the result was made."""
    data, level, name = bound.data, percent(bound.level), bound.family.title
    model = bound_model(bound)
    covariates, constant = model.covariates, model.family.standardized_values({})
    held = " and ".join(f"{key} {number(value, 12)}" for key, value in bound.fixed.items() if key not in constant)
    opening = Sentence(
        f"Nothing failed, so life cannot be estimated, but it can be bounded. Each figure is a one-sided {level} "
        f"bound, and rests on an assumption that these data cannot check: a{'n' * (name[0] in 'aeiou')} {name} "
        f"distribution{f', with {held}' * bool(held)}."
    )
    unanswered = asked.side == "upper" or asked.bounds not in (None, "auto") or asked.trace
    summary = Summary(
        words.capitalised(f"{name} lower bound on life"),
        bound.to_dict() | {"data": words.data_record(data, bound.family.positive)},
        words.data_facts(data, bound.family.positive) | ({"Model": covariates.main.formula.text} if covariates else {}),
        blocks=[opening],
        notes=[*model.notes, *[_UNANSWERED] * unanswered],
        reading_notes=words.reading_notes(data),
    )
    conditions = answered_conditions(covariates, asked.where, MOST_CONDITIONS)
    further = [ask for ask in asked.asks if ask in asked.further or ask.traits.age is not None]
    add_figures(summary, bound._figures(further, asked), unit_of(data))
    if covariates is None:
        summary.record |= _add_condition(summary, bound, asked, {})
    else:
        summary.record["conditions"] = [
            placed(_add_condition(summary, bound, asked, where), where)
            | {"extrapolated": outside_data(covariates, where)}
            for where in conditions
        ]
    summary.answer.append(opening)
    draw = drawn_by("plots.curves:plot_life_bound", bound, where=conditions[0] or None)
    caption = "With the stated confidence, the fraction that survives is on or above the curve."
    summary.pictures["survival"] = Picture("Least reliability", caption, draw)
    return summary


def _add_condition(summary: Summary, bound: LifeBound, asked: Questions, where: Condition) -> dict[str, Any]:
    """Add the tables and the answers for one set of covariates, and give its record."""
    data, level, at_least = bound.data, percent(bound.level), partial(supported, reach=np.inf, side="lower")
    levels = asked.quantiles if len(asked.quantiles) else QUANTILES
    lives, mean = {p: float(bound.quantile(p, where)) for p in levels}, bound.mean(where)
    reliabilities = {x: float(bound.sf(x, where)) for x in asked.at}
    ages = rate_ages(data, bound.dist, asked.at) if bound.family.has_ordered_hazards else {}
    rates = {label: HOURS_PER_FIT * float(bound.hazard(age, where)) for label, age in ages.items()}
    rows = [
        *([key, at_least(value)] for key, value in bound.params.items() if key not in bound.fixed and not where),
        *([quantile_label(p), at_least(life)] for p, life in lives.items()),
        ["mean", at_least(mean)],
        *(
            [f"surviving at {number(x, 12)}", supported(share, np.inf, "lower", "share")]
            for x, share in reliabilities.items()
        ),
    ]
    unit = f" {unit_of(data)}".rstrip()
    answers = [
        *(
            f"the age by which {percent(p)} fail is at least {rounded(life, side='lower')}{unit}"
            for p, life in lives.items()
            if len(asked.quantiles) or p == 0.1
        ),
        *(
            f"at least {rounded(share, side='lower', form='share')} survive to {stated(x)}{unit}"
            for x, share in reliabilities.items()
        ),
    ]
    answers += [
        f"the failure rate {label} is at most {rounded(rate, side='upper')} FIT" for label, rate in rates.items()
    ]
    place = f" where {condition_name(where)}," if where else ""
    summary.answer += [Sentence(f"With {level} confidence,{place} {text}.") for text in answers]
    heading = subject_of(bound.data, is_life=True).label if unit else "Quantity"
    summary.blocks.append(Table(titled("Life", where) if where else "", [heading, f"At least ({level})"], rows))
    record = {
        "quantiles": [{"p": p, "lower": life} for p, life in lives.items()],
        "mean": {"lower": mean},
        "at": [{"x": x, "sf": {"lower": share}} for x, share in reliabilities.items()],
    }
    if rates:
        cells = [[label, supported(rate, np.inf, "upper")] for label, rate in rates.items()]
        summary.blocks.append(Table(titled("Rate", where) if where else "", [FIT_HEADING, f"At most ({level})"], cells))
        is_constant = bound.dist == "exponential"
        record["fit_rates"] = [
            {"x": None if is_constant else ages[label], "upper": rate} for label, rate in rates.items()
        ]
    return record


def group_bounds(table: Any, headings: Any, labels: Sequence[str], listed: int) -> list[Block]:
    """For a `GroupTable`, the bounds of those of its first groups in which nothing failed."""
    from qemfit.models.groups.unfailed import BOUNDED

    figures = table.figures
    groups = [index for index, reason in enumerate(figures["reason"]) if reason == BOUNDED][:listed]
    ends = {"_lower": "at least", "_upper": "at most"}
    shown = [
        (name, end)
        for name in table.wanted.names
        for end in ends
        if name + end in figures and np.isfinite(figures[name + end][groups]).any()
    ]
    if not shown:
        return []

    def cell(name: str, end: str, group: int) -> str:
        return supported(figures[name + end][group], np.inf, end[1:], headings.form(name))

    rows = [[labels[at], *(cell(name, end, at) for name, end in shown)] for at in groups]
    title = f"Groups with no failures: one-sided {percent(1 - table.wanted.request.tail)} bounds"
    return [Table(title, ["Group", *(f"{headings.title(name)} {ends[end]}" for name, end in shown)], rows)]
