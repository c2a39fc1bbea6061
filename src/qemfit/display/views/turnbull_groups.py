"""The summary of Turnbull's estimate by group, with the log-rank test."""

import numpy as np

from qemfit._work import report
from qemfit.display import words
from qemfit.display.blocks import Block, Sentence, Summary, Table
from qemfit.display.figures import add_figures
from qemfit.display.rounding import supported_error
from qemfit.display.views.turnbull import Answers, mean_cautions, pictures
from qemfit.display.wording import WORDINGS
from qemfit.display.words import group_name, number
from qemfit.errors import QemfitError
from qemfit.models.curves.groups import TurnbullGroups
from qemfit.models.subject import subject_of, unit_of
from qemfit.problem import Problem, joined
from qemfit.quantities.questions import Questions

_MOST_LISTED = 40
_MOST_SEARCHED = 20
"""The most groups whose likelihood-ratio bounds are found unasked."""
_SIGNIFICANT = 0.05


def describe(groups: TurnbullGroups, asked: Questions) -> Summary:
    """A table for each question with a row for each group, and then the test."""
    title, by = f"Turnbull estimates by {', '.join(groups.by)} (no family assumed)", ", ".join(groups.by)
    record = {**groups.to_dict(), "model": "turnbull_groups", "data": words.data_record(groups.data)}
    entries = [entry for entry in record["groups"] if "reason" not in entry]
    searched = sum(curve.bounds_method == "profile" for curve in groups.values())
    # Restricted means compare only if they stop at one age.
    up_to = min(curve.mean().up_to for curve in groups.values())
    levels, notes, legends = tuple(asked.quantiles or (0.5,)), [*groups.notes], []
    tables: dict[str, list[list[str]]] = {}
    for done, ((label, curve), entry) in enumerate(zip(groups.items(), entries, strict=True)):
        report("Groups", done, len(groups))
        is_quick = curve.has_quick_bounds and (curve.bounds_method == "greenwood" or searched <= _MOST_SEARCHED)
        answers = Answers(curve, asked, is_quick, up_to if up_to < np.inf else None)
        quantiles, fractions = [answers.quantile(p) for p in levels], [answers.fractions(x) for x in asked.at]
        mean, first = answers.mean_figure(), [group_name(label), number(curve.data.units, 12)]
        entry |= {"quantiles": [each.record for each in quantiles], "at": [pair[0].record for pair in fractions]}
        entry["mean"] = mean.record
        of = f" of {answers.subject.label}" * bool(answers.subject.name or answers.unit)
        rows = {f"Quantile {each.title}{of}": each.cells for each in quantiles}
        rows |= {f"Share {each.title}": each.cells for pair in fractions for each in pair}
        rows[mean.title if up_to < np.inf else "Mean"] = [
            *mean.cells,
            supported_error(answers.mean.se),
            answers.ucl_cell(),
        ]
        for heading, cells in rows.items():
            tables.setdefault(heading, []).append([*first, *cells])
        notes += [*answers.notes, *mean_cautions(curve)]
        notes += [f"Group {label!r}: " + note for note in curve.notes if done < _MOST_LISTED]
        legends.append(answers.legend())
    report("Groups", len(groups), len(groups))

    header = [by, "Units", *answers.header, "Std. error"]
    if asked.side == "both" and any(curve.has_non_detects for curve in groups.values()):
        header.append(f"{words.percent(asked.level)} UCL")
    listed = len(groups) if asked.in_full else _MOST_LISTED
    blocks: list[Block] = [
        Table(heading, header[: len(rows[0])], [row[: len(header)] for row in rows[:listed]])
        for heading, rows in tables.items()
    ]
    remarks = [
        legends[0] if len(set(legends)) == 1 else Problem("Each group's bounds suit its own data; {json} names them.")
    ]
    if up_to < np.inf:
        remarks.append("So that they compare, the means count every value beyond the shortest follow-up as that limit.")
    if any(entry["mean"]["least"] != entry["mean"]["greatest"] for entry in entries):
        remarks.append("The bounds on a mean allow for its shares lying anywhere in their intervals.")
    if len(groups) > _MOST_LISTED:
        remarks.append(Problem("These are the first {} of {:,} groups; {json} gives all.", _MOST_LISTED, len(groups)))
    test, verdict, cautions = _test(groups)
    notes += [*cautions, *(f"No estimate for {label!r}: " + error.problem for label, error in groups.failures.items())]
    caption = "A line across a shaded box only guides the eye. With up to three groups, dots or bars show the bounds."
    summary = Summary(
        title,
        record,
        words.data_facts(groups.data),
        [*blocks, Sentence(joined(" ", remarks)), *test, verdict],
        answer=[verdict],
        pictures=pictures("plot_groups", groups, caption, asked),
        notes=list(dict.fromkeys(notes)),
        reading_notes=words.reading_notes(groups.data),
    )
    add_figures(summary, groups._figures(asked.further, asked), unit_of(groups.data), in_full=asked.in_full)
    return summary


def _test(groups: TurnbullGroups) -> tuple[list[Block], Sentence, tuple[str, ...]]:
    """Its table, its verdict and its cautions."""
    try:
        test = groups.log_rank()
    except QemfitError as error:
        return [], Sentence("The groups were not compared."), ("There is no log-rank test. " + error.problem,)
    rows = [[group_name(label), number(seen), number(test.expected[label])] for label, seen in test.observed.items()]
    table = Table("Log-rank test", [", ".join(groups.by), "Observed", "Expected"], rows)
    figures = f"log-rank chi-square {number(test.statistic, 4)} on {test.df} df, p = {number(test.p_value, 2)}"
    if test.p_value >= _SIGNIFICANT:
        verdict = f"The test finds no clear difference between the groups ({figures}). It can miss curves that cross."
    else:
        ratios = {
            label: seen / test.expected[label] for label, seen in test.observed.items() if test.expected[label] > 0
        }
        order = sorted(ratios, key=ratios.__getitem__, reverse=test.flipped)
        plural = WORDINGS[subject_of(groups.data).kind].plural
        ends = f"{plural.capitalize()} run highest in {group_name(order[0])} and lowest in {group_name(order[-1])}."
        verdict = f"The groups differ ({figures}). {ends}"
    return [table], Sentence(verdict), test.notes
