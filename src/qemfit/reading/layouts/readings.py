"""A row for each reading of each unit, which drifts to a limit. A unit failed in the interval in which it got there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit.errors import refusal
from qemfit.reading.cells.numbers import parse_numbers
from qemfit.reading.cells.units import without_units
from qemfit.reading.evidence import filled, holds
from qemfit.reading.histories import Histories, by_unit, first_failures, reached
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.table import cited, skipped


def propose(sheet: Sheet) -> Iterator[Proposal]:
    if sheet.options.fails_at is not None or sheet.options.layout:
        yield from filled(Proposal(sheet, READINGS), time="read_time", id="id", reading="reading")
    elif not sheet.options.given("status"):
        # Times that come round again for each unit are no lives, so the user must hear of `fails_at`.
        timed = (
            each
            for each in by_unit(sheet, READINGS)
            if holds("main.has_few_levels & id.rises_within & !has_marker", each.main, each)
        )
        yield from (replace(one, points=one.points + 1) for each in timed for one in filled(each, reading="reading"))


def observe(measures: Measures) -> Observations:
    table, limit = measures.table, measures.options.fails_at
    readings = parse_numbers(table, without_units(table, measures.roles["reading"])[0], measures.mark)
    if limit is None:
        name = cited(measures.roles["reading"].name)
        raise refusal("For readings such as {}, give the limit at which a unit has failed with {fails_at}.", name)
    if (unread := np.isnan(readings)).any():
        table.notes.append(skipped(table.lines[unread], "no reading", table.row_word))
    histories = Histories.of(measures, used=~unread)
    readings = readings[histories.rows]
    failed = reached(readings, readings[histories.is_first], limit, table.notes)
    return replace(first_failures(table, histories, failed), layout="readings that drift to a limit")


_MEANING = "{reading} holds the readings of each {id}, at the ages in {main}"
READINGS = Layout(
    "readings",
    _MEANING,
    propose,
    observe,
    needs=("time", "reading"),
    takes=("fails_at",),
    companions={"origin": "origin"},
)
LAYOUTS = [READINGS]
