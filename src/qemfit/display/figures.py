"""Figures of any kind, from any result, as cells, as a table and in sentences."""

from collections.abc import Sequence
from math import inf, isnan

import numpy as np

from qemfit._types import Floats
from qemfit.display.blocks import ASKED, Picture, Sentence, Summary, Table
from qemfit.display.bounds import bound_cells
from qemfit.display.cells import Cell
from qemfit.display.drawing import drawn_by
from qemfit.display.rounding import Form, about, in_words
from qemfit.display.words import capitalised, group_name, percent
from qemfit.inference.bounds import ESTIMATE_ONLY
from qemfit.models.formulas.columns import condition_name
from qemfit.problem import Problem
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure

_MOST_IN_WORDS, _MOST_LISTED = 12, 400


def form_of(ask: Ask) -> Form:
    """A share is shown as a percentage."""
    return "share" if ask.kind.range.unit == "share" else "value"


def unit_for(ask: Ask, unit: str) -> str:
    """The data's, if the quantity is in that."""
    return unit if ask.kind.range.unit == "data" else ""


def is_never(figure: Figure) -> bool:
    """Whether it is a quantile that the curve does not reach."""
    return figure.ask.traits.form == "quantile" and figure.bounds.estimate == inf


def remark(figure: Figure) -> str:
    """For the last cell of its row. Only covariates beyond those tested make a condition extrapolated."""
    if is_never(figure):
        return "never reached"
    is_tested = figure.where and not figure.is_outside
    return ("beyond the data" if is_tested else "extrapolated") * figure.is_extrapolated


def figure_cells(figure: Figure) -> list[str]:
    """The estimate, its bounds and a remark."""
    return [*bound_cells(figure.bounds, form_of(figure.ask)), remark(figure)]


def caution(figure: Figure) -> str:
    """To follow its sentence."""
    return " This rests on the model beyond the range of the data." * figure.is_extrapolated


def figure_in_words(figure: Figure, unit: str) -> str:
    """Its value and its bounds."""
    return (
        "never reached"
        if is_never(figure)
        else in_words(figure.bounds, unit_for(figure.ask, unit), form_of(figure.ask))
    )


def sentence(figure: Figure, unit: str, opening: str = "") -> str:
    """Such as "In group A, the mean is about 40 hours (...)"."""
    places = [opening, f"in group {group_name(figure.group)}" * (figure.group is not None)]
    places.append(f"where {condition_name(figure.where)}" * bool(figure.where))
    text = ", ".join([*filter(None, places), f"the {figure.ask.label(unit)} is {figure_in_words(figure, unit)}"])
    return f"{text[0].upper()}{text[1:]}.{caution(figure)}"


def across_groups(values: Floats, labels: Sequence[str], name: str, unit: str, form: Form) -> str:
    """From the least of their estimates to the greatest."""
    ends = int(np.nanargmin(values)), int(np.nanargmax(values))
    reach = (values[ends[1]] - values[ends[0]]) / 2
    low, high = (f"{about(values[at], unit, reach, form)} ({labels[at]})" for at in ends)
    return f"The estimates of {name} run from {low} to {high}. Chance alone spreads them, so compare the bounds."


def figure_table(figures: Sequence[Figure], unit: str, title: str = "") -> Table:
    """With a column for each of the group, the condition, the family and the quantity, unless the title says it."""
    columns: dict[str, Sequence[str]] = {
        "Group": ["" if each.group is None else group_name(each.group) for each in figures],
        "Where": [condition_name(each.where) for each in figures],
        "Family": [each.family or "weighted mean" for each in figures] * any(each.family for each in figures),
        "Quantity": [Cell(heading(each.ask, unit), str(each.ask)) for each in figures] * (not title),
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    bounded = [each.bounds for each in figures if each.bounds.method != ESTIMATE_ONLY]
    sides = [side for side in ("lower", "upper") if any(found.side in (side, "both") for found in bounded)]
    rows, has_estimates = [], not all(isnan(each.bounds.estimate) for each in figures)
    for figure, *names in zip(figures, *columns.values(), strict=True):
        estimate, *ends = bound_cells(found := figure.bounds, form_of(figure.ask))
        own = dict(zip(("lower", "upper") if found.side == "both" else (found.side,), ends, strict=False))
        rows.append([*names, *[estimate] * has_estimates, *(own.get(side, "") for side in sides), remark(figure)])
    header = [
        *columns,
        *["Estimate"] * has_estimates,
        *(f"{side.title()} {percent(bounded[0].level)}" for side in sides),
        "",
    ]
    return Table(title, header, rows, (*range(len(columns)), len(header) - 1))


def heading(ask: Ask, unit: str) -> str:
    """Its label, with the unit."""
    label = ask.label(unit)
    return f"{label} ({unit})" if unit_for(ask, unit) and unit not in label else label


def add_figures(
    summary: Summary, figures: Sequence[Figure], unit: str, opening: str = "", in_full: bool = False
) -> None:
    """A table of them, and each in a sentence unless they are many."""
    if not figures:
        return
    listed = figures if in_full else figures[:_MOST_LISTED]
    summary.blocks.append(figure_table(listed, unit))
    if len(listed) < len(figures):
        summary.blocks.append(
            Sentence(Problem("These are the first {} of {:,}; {json} gives all.", len(listed), len(figures)))
        )
    known = [each for each in figures if each.bounds.method != "none"]
    summary.notes += [each.bounds.note for each in listed if each.bounds.method == "none"]
    first = [each for each in known if (each.ask, each.where) == (known[0].ask, known[0].where)]
    if len(first) > 1 and np.isfinite(values := np.array([each.bounds.estimate for each in first])).any():
        ask, labels = first[0].ask, [group_name(each.group) for each in first]
        text = across_groups(values, labels, f"the {ask.label(unit)}", unit_for(ask, unit), form_of(ask))
        summary.answer.append(Sentence(text, rank=ASKED, picture=side_by_side(first, unit, "group")))
    for each in known if len(known) <= _MOST_IN_WORDS else ():
        summary.answer.append(Sentence(sentence(each, unit, opening), rank=ASKED))


def side_by_side(figures: Sequence[Figure], unit: str, by: str, mark: float | None = None) -> Picture:
    """One ask's estimates and bounds, by "group" or by "family"."""
    ask, scale = figures[0].ask, 100 if form_of(figures[0].ask) == "share" else 1
    labels = [group_name(each.group) if by == "group" else each.family or "weighted mean" for each in figures]
    columns = scale * np.array([[each.bounds.estimate, each.bounds.lower, each.bounds.upper] for each in figures]).T
    name = capitalised(ask.label(unit))
    options = {
        "labels": labels,
        "name": name,
        "level": figures[0].bounds.level,
        "by": by,
        "mark": mark and scale * mark,
    }
    x_label = capitalised(heading(ask, unit)) + " (%)" * (scale > 1)
    caption = "The dotted line is that of the weighted mean of the families." * (mark is not None)
    draw = drawn_by("plots.groups:plot_groups", columns, x_label=x_label, **options)
    return Picture(f"{name} by {by}", caption or "Each line spans the bounds on its estimate.", draw)
