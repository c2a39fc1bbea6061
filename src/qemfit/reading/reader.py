"""From a source and its options to Intervals: the table, the rows that are observations, and the reading of them."""

from dataclasses import replace
from functools import partial
from typing import Any

from qemfit.data.intervals import Intervals
from qemfit.data.recipe import Recipe
from qemfit.errors import DataError
from qemfit.reading import questions, stack
from qemfit.reading.assembly import assembled
from qemfit.reading.decide import decide, ranked, replayed
from qemfit.reading.evidence import MARGIN
from qemfit.reading.facts import Facts
from qemfit.reading.formats.loading import loader, without_summaries
from qemfit.reading.options import Options
from qemfit.reading.proposal import Proposal, Sheet
from qemfit.reading.recipe import check_columns
from qemfit.reading.selection import chosen_rows
from qemfit.reading.table import Table, quoted
from qemfit.reading.vocabulary import MISSING

_OF_FORMAT = {"sheet", "header", "separator", "encoding", "date_order"}
"""The options that change the table or its facts."""


def read_intervals(source: Any, options: Options, recipe: Recipe | None = None) -> Intervals:
    load, table = loader(source), None

    def read_again(more: dict[str, Any]) -> Intervals:
        changed = replace(options, **more)
        return _read(load(changed) if table is None or more.keys() & _OF_FORMAT else table, changed, recipe, False)

    try:
        return _read(table := load(options), options, recipe, True)
    except DataError as question:
        raise (questions.tried(question, read_again) if question.choices else question) from None


def _read(table: Table, options: Options, recipe: Recipe | None, may_use_up: bool) -> Intervals:
    whole = replace(table, notes=list(table.notes))
    if recipe is not None:
        check_columns(recipe, whole, vars(options))
    stacked = stack.stacked(whole, options) if options.stack is not None else None
    if stacked:
        whole, options = stacked.table, replace(options, **stacked.options)
    table, filters = chosen_rows(whole, options)
    before = [None if at in filters else Facts.of(each, len(whole)) for at, each in enumerate(whole.columns) if filters]
    propose = ranked if recipe is None else partial(replayed, recipe)
    try:
        proposals = propose(Sheet(table, options, before))
    except DataError:
        # A footnote may be all that stands in the way.
        proposals = propose(Sheet(table := without_summaries(table, []), options, before))
    # Totals and footnotes are known by what they leave in the columns of data, so those are found first.
    if (clean := _observations(proposals[0])) is not table:
        proposals = propose(Sheet(clean, options, before))
    proposals[0].is_alone = may_use_up and all(each.points <= proposals[0].points - MARGIN for each in proposals[1:2])
    data = decide(proposals, partial(assembled, filters=[clean.columns[at] for at in filters]))
    return stacked.accounted(data) if stacked else data


def _observations(best: Proposal) -> Table:
    table, roles = best.sheet.table, best.roles
    used = [
        roles[role].column for role in ("lower", "upper", "time", "value", "failures", "suspensions") if role in roles
    ]
    if not used:
        return table
    place = table.columns.index(roles["origin"].column) if "origin" in roles else None
    table = without_summaries(table, used, roles["count"].column if "count" in roles else None)
    if best.options.skip_missing and place is not None:
        name = quoted(table.columns[place].name)
        if not len(table := table.without(table.columns[place].matches(MISSING), f"no {name} to count from")):
            raise DataError(f"No row has an origin in {name}.")
    return table
