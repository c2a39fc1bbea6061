"""The summary of many groups' fits."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qemfit.data.delays import Delays
from qemfit.display import words
from qemfit.display.blocks import Block, Picture, Sentence, Summary, SummaryOptions, Table
from qemfit.display.bounds import methods_in_words
from qemfit.display.cells import formatted
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data, add_model
from qemfit.display.group_headings import Headings
from qemfit.display.rounding import Form, about
from qemfit.display.sections.assumptions import assumed
from qemfit.display.subject import subject_of
from qemfit.display.titles import summary_title
from qemfit.display.views.life_bound import group_bounds
from qemfit.display.wording import TOLERANCE_COVERAGE, are_concentrations
from qemfit.display.words import counted, number, percent
from qemfit.models.formulas.columns import INTERCEPT, condition_name
from qemfit.models.groups.fits import QUANTILES, GroupFits, GroupTable, group_table, has_too_many_to_calibrate
from qemfit.models.groups.remarks import UNDETECTED

_MOST_LISTED, _MOST_IN_REPORT, _FIRST_FEW, _MOST_REASONS = 40, 200, 10, 5
_IN_A_TERMINAL, _IN_A_PAGE = 4, 2
_SPREAD = {"least": 0, "lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75, "greatest": 1}


def table_options(asked: SummaryOptions, fits: GroupFits) -> dict[str, Any]:
    """The keywords of `GroupFits.to_frame` and `write` that give what was asked for."""
    shared = {name: getattr(asked, name) for name in ("at", "level", "side", "resamples", "seed", "plan")}
    # Regressions have no quantiles unless they are asked somewhere.
    has_limit = are_concentrations(fits.data) and (
        asked.where or not any(fit.covariates for fit in fits._results.fits.values())
    )
    usual = (*QUANTILES, TOLERANCE_COVERAGE) if has_limit else QUANTILES
    return {
        "quantiles": asked.quantiles if len(asked.quantiles) else usual,
        "method": asked.bounds or "auto",
        "where": next(iter(asked.where), None),
        **shared,
    }


def describe(fits: GroupFits, asked: SummaryOptions) -> Summary:
    """A row for each group or, where there are many, the first few and the spread of the rest."""
    table = group_table(fits, **table_options(asked, fits))
    total, results = len(fits) + len(fits.failures), table.results
    first = next(iter(results.fits.values()), None)
    family = results.shared[1].family if results.shared else first and first.family
    has_covariates, is_of_delays = bool(first and first.covariates), isinstance(fits.data, Delays)
    title = summary_title(family, has_covariates, is_of_delays, is_plural=True) if family else "Fits"
    labels = [words.group_name(cells) for cells in zip(*table.labels.values(), strict=True)]
    tally = f"{counted(total, 'group')}: {len(fits):,} fitted, {len(fits.failures):,} with no estimate"
    summary = Summary(
        f"{title} by {', '.join(table.labels)}",
        table.record(),
        answer=[Sentence(f"There {'is' if total == 1 else 'are'} {tally}.", alarm=bool(fits.failures))],
        notes=[*fits.notes, *by_text(labels, table.figures["note"], "Group", "groups have notes")],
    )
    add_data(summary, fits.data, bool(family and family.positive))
    if first:
        add_model(summary, first)
    summary.facts = {**summary.facts, "Groups": tally}
    listed = how_many_listed(total, asked)
    widest = _IN_A_PAGE if asked.for_report else _IN_A_TERMINAL
    headings = Headings(table.wanted, are_concentrations(fits.data), bool(len(asked.quantiles)))
    listings = [headings.names] if asked.in_full else _side_by_side(headings, widest)
    if listed < total:
        # A sample of the groups needs no listing of parameters alone, whose spread is given below.
        listings = [names for names in listings if names[-1] in table.wanted.asked] or listings
    for names in listings:
        summary.blocks.append(_listing(table, headings, names, listed))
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
    summary.blocks += group_bounds(table, labels, listed)
    reasons = by_text(labels, table.figures["reason"], "No estimate for", "groups have no estimate")
    summary.blocks += [Sentence(text, alarm=True) for text in reasons]
    if len(fits):
        _add_pictures(summary, fits, table, headings, labels)
    return summary


def how_many_listed(total: int, asked: SummaryOptions) -> int:
    """All the groups, unless they would flood the output."""
    most = _MOST_IN_REPORT if asked.for_report else _MOST_LISTED
    return total if total <= most or asked.in_full else _FIRST_FEW


def first_few(listed: int, total: int) -> list[Sentence]:
    """Where to find the rest, if there are any."""
    return [Sentence(f"These are the first {listed} of {total:,}. --output or --json gives them all.")] * (
        listed < total
    )


def _shown(headings: Headings, name: str, value: float, spread: float = np.nan) -> str:
    return percent(value, 4) if headings.is_share(name) else number(value, 4, spread)


def _side_by_side(headings: Headings, most: int) -> list[list[str]]:
    """The quantities of each listing, so that none is too wide to read."""
    names, parameters = headings.names, len(headings.wanted.parameters)
    if len(names) <= most:
        return [names]
    parts = (names[:parameters], _IN_A_TERMINAL), (names[parameters:], min(most, 3))
    return [part[first : first + each] for part, each in parts for first in range(0, len(part), each)]


def _listing(table: GroupTable, headings: Headings, shown: Sequence[str], listed: int) -> Table:
    figures, names = table.figures, table.wanted.parameters
    header, columns = (
        [*table.labels, "Units"],
        [[words.group_name(cell) for cell in cells[:listed]] for cells in table.labels.values()],
    )
    columns.append([formatted(units, ",.12g") for units in figures["units"][:listed]])
    for name in shown:
        estimates = figures[name][:listed]
        if name in names:
            header += [name, "SE"]
            errors = [
                "fixed" if name in table.results.fixed else number(se, 3) for se in figures[f"{name}_se"][:listed]
            ]
            pairs = zip(estimates, figures[f"{name}_se"], strict=False)
            columns += [[number(value, 4, se) for value, se in pairs], errors]
            continue
        ends = [end for end in ("lower", "upper") if f"{name}_{end}" in figures]
        header += [headings.title(name), *(headings.bound_title(name, end) for end in ends)]
        # A spread of a few units must still show in values of millions.
        spreads = np.abs(figures[f"{name}_{ends[0]}"][:listed] - estimates)
        for key in (name, *(f"{name}_{end}" for end in ends)):
            pairs = zip(figures[key], spreads, strict=False)
            columns.append([_shown(headings, name, x, apart) for x, apart in pairs])
    rows, known = [list(row) for row in zip(*columns, strict=True)], len(table.labels) + 1
    for row, reason in zip(rows, figures["reason"], strict=False):
        if reason is not None:
            # Where nothing was detected, the exceedance still has its upper bound.
            is_bounded = reason.startswith(UNDETECTED)
            row[known:] = [cell if is_bounded and cell.endswith("%") else "-" for cell in row[known:]]
    beyond = [[name for name in (text or "").split() if name in shown] for text in figures["extrapolated"][:listed]]
    if not any(beyond):
        return Table("", header, rows, worded=range(len(table.labels)))
    rows = [[*row, ", ".join(map(headings.title, marked))] for row, marked in zip(rows, beyond, strict=True)]
    return Table("", [*header, "Extrapolated"], rows, worded=[*range(len(table.labels)), len(header)])


def _legend(table: GroupTable, listed: int) -> str:
    request = table.wanted.request
    text = f"{methods_in_words(request, table.methods)}, for each group alone."
    if is_hurried := has_too_many_to_calibrate(table.results, request):
        text += " The groups are too many to calibrate by default."
    if is_hurried or "wald" in table.methods:
        text += " With few failures in a group these are too narrow; --bounds calibrated is slower, but holds."
    if len(assumed := set(table.figures.get("assumed", ())) - {None}) == 1:
        text += f" {assumed.pop()}"
    elif assumed:
        text += (
            " Each group's stopping rule, limits and visits are inferred from its rows: --output and --json say how."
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
        f"{opening} {'; '.join(names[:3])}{f' and {len(names) - 3:,} more' * (len(names) > 3)}: {text}"
        for text, names in ranked[:_MOST_REASONS]
    ]
    if others := sum(len(names) for _, names in ranked[_MOST_REASONS:]):
        lines.append(f"Another {others:,} {rest}; see --output or --json.")
    return lines


def _add_pictures(
    summary: Summary, fits: GroupFits, table: GroupTable, headings: Headings, labels: Sequence[str]
) -> None:
    figures: Mapping[str, Any] = table.figures
    subject = subject_of(fits.data)
    parameters, unknown = table.wanted.parameters, np.full(len(labels), np.nan)
    asked = dict.fromkeys([*headings.names[len(parameters) :], *table.wanted.asked])
    names = [*asked, *(name for name in parameters if name not in table.results.fixed)]
    # An intercept is seldom what differs between groups in a way that matters.
    names = sorted((name for name in names if not np.isnan(figures[name]).all()), key=lambda name: INTERCEPT in name)
    for name in names:
        columns = np.array([figures.get(name + end, unknown) for end in ("", "_lower", "_upper")])
        is_a_value, title = name not in parameters and not headings.is_share(name), headings.title(name)
        titles = {
            "name": title,
            "x_label": f"{subject.label}, {title.replace('Mean', 'mean')}" if is_a_value else title,
        }
        draw = drawn_by("plots.groups:plot_groups", columns, labels=labels, level=table.wanted.request.level, **titles)
        caption = "Groups with no estimate are left out."
        summary.pictures[name] = Picture(f"{title} by group", caption, draw, in_report=name in headings.names)
    if names and len(fits) > 1:
        values, name = figures[names[0]], "the mean" if names[0] == "mean" else headings.title(names[0])
        form: Form = "share" if headings.is_share(names[0]) else "value"
        unit = subject.unit * (names[0] not in parameters and form == "value")
        ends = int(np.nanargmin(values)), int(np.nanargmax(values))
        reach = (values[ends[1]] - values[ends[0]]) / 2
        low, high = (f"{about(values[i], unit, reach, form)} ({labels[i]})" for i in ends)
        text = f"The estimates of {name} run from {low} to {high}. Chance alone spreads them, so compare the bounds."
        summary.answer.append(Sentence(text))
