"""The summary of many groups' fits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.data.delays import Delays
from qemfit.display import words
from qemfit.display.blocks import USUAL, Block, Picture, Sentence, Summary, Table
from qemfit.display.bounds import methods_in_words
from qemfit.display.cells import Cell, formatted
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data, add_model
from qemfit.display.figures import across_groups, unit_for
from qemfit.display.group_headings import Headings
from qemfit.display.rounding import supported, supported_error
from qemfit.display.sections.assumptions import assumed
from qemfit.display.titles import coefficient_titles, summary_title
from qemfit.display.views.life_bound import group_bounds
from qemfit.display.words import counted, number, percent
from qemfit.errors import DataError
from qemfit.models.formulas.columns import INTERCEPT, condition_name
from qemfit.models.formulas.conditions import single_condition
from qemfit.models.grouped import label_columns
from qemfit.models.groups.fits import GroupFits, GroupTable, asked_table, has_too_many_to_calibrate, table_record
from qemfit.models.groups.remarks import UNDETECTED
from qemfit.models.subject import are_concentrations, subject_of
from qemfit.problem import Problem
from qemfit.quantities.questions import Questions

_MOST_LISTED, _MOST_IN_REPORT, _FIRST_FEW, _MOST_REASONS = 40, 200, 10, 5
_IN_A_TERMINAL, _IN_A_PAGE = 4, 2
_SPREAD = {"least": 0, "lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75, "greatest": 1}


def describe(fits: GroupFits, asked: Questions) -> Summary:
    """A row for each group or, where there are many, the first few and the spread of the rest."""
    table = asked_table(fits, asked)
    total, results = len(fits) + len(fits.failures), table.results
    first = next(iter(results.fits.values()), None)
    family = results.shared[1].family if results.shared else first and first.family
    has_covariates, is_of_delays = bool(first and first.covariates), isinstance(fits.data, Delays)
    title = summary_title(family, has_covariates, is_of_delays, is_plural=True) if family else "Fits"
    labels = [words.group_name(cells) for cells in zip(*label_columns(fits).values(), strict=True)]
    tally = f"{counted(total, 'group')}: {len(fits):,} fitted, {len(fits.failures):,} with no estimate"
    summary = Summary(
        f"{title} by {', '.join(fits.by)}",
        table_record(fits, table),
        answer=[Sentence(f"There {'is' if total == 1 else 'are'} {tally}.", alarm=bool(fits.failures))],
        notes=[*fits.notes, *by_text(labels, table.figures["note"], "Group", "groups have notes")],
    )
    add_data(summary, fits.data, bool(family and family.positive))
    if first:
        add_model(summary, first)
    summary.facts = {**summary.facts, "Groups": tally}
    listed = how_many_listed(total, asked)
    widest = _IN_A_PAGE if asked.for_report else _IN_A_TERMINAL
    titles = {
        name: title
        for fit in list(results.fits.values())[:_MOST_LISTED]
        for name, title in coefficient_titles(fit).items()
    }
    headings = Headings(table.wanted, are_concentrations(fits.data), bool(asked.quantiles), asked.further, titles)
    listings = [headings.names] if asked.in_full else _side_by_side(headings, widest)
    if listed < total:
        # A sample of the groups needs no listing of parameters alone, whose spread is given below.
        listings = [names for names in listings if names[-1] in table.wanted.asked] or listings
    for names in listings:
        summary.blocks.append(_listing(label_columns(fits), table, headings, names, listed, asked.in_full))
    summary.blocks += [Sentence(headings.legend)] * bool(headings.legend)
    summary.blocks += [Sentence(_legend(table, listed))] if len(fits) else []
    if (subject := subject_of(fits.data)).name or subject.unit:
        summary.blocks.append(Sentence(f"Quantiles and means are of {subject.label}."))
    if asked.where:
        summary.record["where"] = asked.where[0]
        summary.blocks.append(Sentence(f"Quantiles and fractions are where {condition_name(asked.where[0])}."))
    is_long = listed < total or (asked.in_full and total > _MOST_LISTED)
    summary.blocks += [*first_few(listed, total), *(_spread(fits, table, headings) if is_long else ())]
    summary.blocks += map(Sentence, assumed(fits.data, bool(family and family.causes)))
    summary.blocks += group_bounds(table, headings, labels, listed)
    reasons = by_text(labels, table.figures["reason"], "No estimate for", "groups have no estimate")
    summary.blocks += [Sentence(text, alarm=True) for text in reasons]
    if len(fits):
        _add_pictures(summary, fits, table, headings, labels)
    return summary


def how_many_listed(total: int, asked: Questions) -> int:
    """All the groups, unless they would flood the output."""
    most = _MOST_IN_REPORT if asked.for_report else _MOST_LISTED
    return total if total <= most or asked.in_full else _FIRST_FEW


def first_few(listed: int, total: int) -> list[Sentence]:
    """Where to find the rest, if there are any."""
    return [Sentence(Problem("These are the first {} of {:,}; {output} or {json} gives them all.", listed, total))] * (
        listed < total
    )


def _shown(headings: Headings, name: str, value: float) -> str:
    return percent(value, 3) if headings.form(name) == "share" else number(value, 3)


def _side_by_side(headings: Headings, most: int) -> list[list[str]]:
    """The quantities of each listing, so that none is too wide to read."""
    names, parameters = headings.names, len(headings.wanted.parameters)
    if len(names) <= most:
        return [names]
    parts = (names[:parameters], _IN_A_TERMINAL), (names[parameters:], min(most, 3))
    return [part[first : first + each] for part, each in parts for first in range(0, len(part), each)]


def _listing(
    labels: Mapping[str, Any], table: GroupTable, headings: Headings, shown: Sequence[str], listed: int, in_full: bool
) -> Table:
    figures, header = table.figures, [*labels, "Units"]
    columns = [[words.group_name(cell) for cell in cells[:listed]] for cells in labels.values()]
    columns.append([formatted(units, ",.12g") for units in figures["units"][:listed]])

    def cells(name: str, end: str, reaches: Floats) -> list[str]:
        values, side = figures[name + end][:listed].tolist(), end[1:] or "nearest"
        if in_full:
            # Only the values are wanted, and rounding those of many groups is slow.
            return [Cell("", value) for value in values]
        return [supported(x, reach, side, headings.form(name)) for x, reach in zip(values, reaches, strict=False)]

    for name in shown:
        if name in table.wanted.parameters:
            errors = figures[f"{name}_se"][:listed]
            header += [headings.title(name), "SE"]
            is_fixed = name in table.results.fixed
            columns += [cells(name, "", 2 * errors), ["fixed" if is_fixed else supported_error(se) for se in errors]]
            continue
        ends = [end for end in ("_lower", "_upper") if name + end in figures]
        header += [headings.title(name), *(headings.bound_title(name, end[1:]) for end in ends)]
        reaches = np.fmin.reduce([np.abs(figures[name + end][:listed] - figures[name][:listed]) for end in ends])
        own = {end: np.abs(figures[name + end][:listed] - figures[name][:listed]) / 10 for end in ("", *ends)}
        columns += [cells(name, end, np.nan_to_num(np.maximum(reaches, own[end]), nan=np.inf)) for end in own]
    rows, known = [list(row) for row in zip(*columns, strict=True)], len(labels) + 1
    for row, reason in zip(rows, figures["reason"], strict=False):
        if reason is not None:
            # Where nothing was detected, the exceedance still has its upper bound.
            is_bounded = getattr(reason, "code", "") == UNDETECTED
            row[known:] = [
                cell if is_bounded and np.isfinite(getattr(cell, "value", np.nan)) else "-" for cell in row[known:]
            ]
    beyond = [[name for name in (text or "").split() if name in shown] for text in figures["extrapolated"][:listed]]
    if not any(beyond):
        return Table("", header, rows, worded=range(len(labels)))
    rows = [[*row, ", ".join(map(headings.title, marked))] for row, marked in zip(rows, beyond, strict=True)]
    return Table(
        "",
        [*header, "Beyond the data" if _is_tested(table) else "Extrapolated"],
        rows,
        worded=[*range(len(labels)), len(header)],
    )


def _is_tested(table: GroupTable) -> bool:
    """Whether its condition lies within every group's own covariates."""
    where, fits = table.wanted.where, table.results.fits.values()
    with suppress(DataError):
        return bool(where) and not any(fit.is_outside(single_condition(fit.covariates, where, "where")) for fit in fits)
    return False


def _legend(table: GroupTable, listed: int) -> str:
    request = table.wanted.request
    text = f"{methods_in_words(request, table.methods)}, for each group alone."
    if is_hurried := has_too_many_to_calibrate(table.results, request):
        text += " The groups are too many to calibrate by default."
    if is_hurried or "wald" in table.methods:
        text += Problem(" With few failures in a group these are too narrow; {bounds:calibrated} is slower, but holds.")
    if len(assumed := set(table.figures.get("assumed", ())) - {None}) == 1:
        text += f" {assumed.pop()}"
    elif assumed:
        text += Problem(
            " Each group's stopping rule, limits and visits are inferred from its rows: {output} and {json} say how."
        )
    fitted = np.isfinite(table.figures["loglik"][:listed])
    ends = [cells for name, cells in table.figures.items() if name.endswith(("_lower", "_upper"))]
    if any(np.isnan(cells[:listed][fitted]).any() for cells in ends):
        text += " Where a bound is n/a, the data set no limit or a note says why."
    return text


def _spread(fits: GroupFits, table: GroupTable, headings: Headings) -> list[Block]:
    if not len(fits):
        return []
    fitted, names = np.isfinite(table.figures["loglik"]), headings.names
    columns = [np.nanquantile(table.figures[name][fitted], list(_SPREAD.values()), method="nearest") for name in names]
    rows = [
        [title, *map(partial(_shown, headings), names, values)]
        for title, *values in zip(_SPREAD, *columns, strict=True)
    ]
    return [Table("", ["Across groups", *map(headings.title, names)], rows)]


def by_text(labels: Sequence[str], texts: Sequence[str | None], opening: str, rest: str) -> list[str]:
    """The commonest few texts, each with some of the groups that it is about."""
    groups: dict[str, list[str]] = {}
    for label, text in zip(labels, texts, strict=True):
        if text is not None:
            groups.setdefault(text, []).append(label)
    ranked = sorted(groups.items(), key=lambda item: -len(item[1]))
    lines = [
        f"{opening} {'; '.join(names[:3])}{f' and {len(names) - 3:,} more' * (len(names) > 3)}: " + text
        for text, names in ranked[:_MOST_REASONS]
    ]
    if others := sum(len(names) for _, names in ranked[_MOST_REASONS:]):
        lines.append(Problem("Another {:,} {}; see {output} or {json}.", others, rest))
    return lines


def _add_pictures(
    summary: Summary, fits: GroupFits, table: GroupTable, headings: Headings, labels: Sequence[str]
) -> None:
    figures: Mapping[str, Any] = table.figures
    subject = subject_of(fits.data)
    parameters, unknown = table.wanted.parameters, np.full(len(labels), np.nan)
    chosen = [name for name, ask in table.wanted.asked.items() if ask in headings.further]
    asked = dict.fromkeys([*chosen, *headings.names[len(parameters) :], *table.wanted.asked])
    names = [*asked, *(name for name in parameters if name not in table.results.fixed)]
    # An intercept is seldom what differs between groups in a way that matters.
    names = sorted((name for name in names if not np.isnan(figures[name]).all()), key=lambda name: INTERCEPT in name)
    for name in names:
        columns = np.array([figures.get(name + end, unknown) for end in ("", "_lower", "_upper")])
        is_a_value, title = (
            name not in parameters and table.wanted.asked[name].kind.range.unit == "data",
            headings.title(name),
        )
        titles = {
            "name": title,
            "x_label": f"{subject.label}, {name if name == title else table.wanted.asked[name].label()}"
            if is_a_value
            else title,
        }
        draw = drawn_by("plots.groups:plot_groups", columns, labels=labels, level=table.wanted.request.level, **titles)
        caption = "Groups with no estimate are left out."
        summary.pictures[name] = Picture(f"{title} by group", caption, draw, in_report=name in headings.names)
    if names and len(fits) > 1:
        values, name = figures[names[0]], headings.title(names[0])
        form, ask = headings.form(names[0]), table.wanted.asked.get(names[0])
        name = f"the {ask.label(subject.unit)}" if ask and not name.startswith("B") else name
        unit = unit_for(ask, subject.unit) if ask else ""
        text = across_groups(values, labels, name, unit, form)
        summary.answer.append(Sentence(text, rank=USUAL, picture=summary.pictures[names[0]]))
