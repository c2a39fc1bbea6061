"""A log of parts replaced, each at the age of the machine that it was in. A new part starts again from 0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit.reading.histories import by_unit, log_layout, logged
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Proposal, Sheet


def propose(sheet: Sheet) -> Iterator[Proposal]:
    is_said = any(each.says("replacement") for each in sheet.facts.values())
    return (replace(each, points=each.points + (0.3 if is_said else -0.3)) for each in by_unit(sheet, REPLACEMENTS))


def observe(measures: Measures) -> Observations:
    """A row that is no failure ends its part's life too: the part was changed as planned, or the record ends."""
    histories, failed = logged(measures)
    lives, table = histories.ages - histories.before, measures.table
    problem = "which gives a part that failed no life at all. Correct it, or remove the row."
    histories.refuse(measures, failed & (lives == 0), problem)
    if not (used := lives > 0).all():
        table.notes.append(f"{np.count_nonzero(~used):,} of the rows add no time to their machine's record.")
    layout = "the lives between replacements"
    return Observations(layout, lives[used], np.where(failed, lives, np.inf)[used], rows=histories.rows[used])


REPLACEMENTS = log_layout(
    "replacements",
    "in each {id} a part was replaced by a new one, so the lives are the gaps in {main}",
    propose,
    observe,
)
LAYOUTS = [REPLACEMENTS]
