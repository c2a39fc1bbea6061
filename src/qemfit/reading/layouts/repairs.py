"""Repeated failures of systems that are repaired, each at its system's age.

A repair leaves a system as old as it was, so each gap is a life that enters at the failure before. With a Weibull law
that is the power-law process of Crow and AMSAA. A system with no end row ends at its last failure.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit.problem import Problem
from qemfit.reading.evidence import points, with_values
from qemfit.reading.histories import Histories, by_unit, log_layout, logged
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations, UnfitError
from qemfit.reading.proposal import Proposal, Sheet
from qemfit.reading.table import cited

_ONE_SYSTEM = "the rows are the repairs of one system, at its ages in {main}"


def propose(sheet: Sheet) -> Iterator[Proposal]:
    units = list(by_unit(sheet, REPAIRS))
    yield from units
    for each in with_values(sheet, REPAIRS, "time")[:1] if not units or sheet.options.layout else ():
        worth = -5 if sheet.options.layout else points("one_system", each.main, each)
        if worth is not None and "id" not in sheet.named:
            yield replace(each, points=each.points + worth, meaning=_ONE_SYSTEM)


def observe(measures: Measures) -> Observations:
    histories, failed = logged(measures)
    ages, systems = histories.ages, int(histories.is_first.sum())
    _check_order(measures, histories)
    problem = Problem("but a system cannot fail at age 0. Correct it, or leave it out with {exclude}.")
    histories.refuse(measures, failed & (ages == 0), problem)
    # An end at the age of the row before adds no time, and so nothing to the likelihood.
    used = failed | (ages > histories.before)
    if not used.all():
        measures.table.notes.append(f"{np.count_nonzero(~used):,} of the rows add no time to their system's record.")
    if unended := int((histories.is_last & failed).sum()):
        measures.table.notes.append(
            f"{unended:,} of {systems:,} systems have no end row, so each ends at its last failure."
        )
    layout = f"the repairs of {systems:,} system{'s' * (systems > 1)}"
    upper = np.where(failed, ages, np.inf)[used]
    entries = np.where(histories.before > 0, histories.before, np.nan)[used]
    return Observations(layout, ages[used], upper, rows=histories.rows[used], entries=entries)


def _check_order(measures: Measures, histories: Histories) -> None:
    """Rows in no order of age may be the gaps between failures, or those of several systems."""
    steps = np.diff(histories.rows)[~histories.is_first[1:] & (np.diff(histories.ages) > 0)]
    if (steps > 0).any() and (steps < 0).any():
        doubt = "A system's rows are in no order of " + cited(measures.main.name)
        if "id" not in measures.roles:
            raise UnfitError(
                Problem("{}. Name the column of systems with {id}. Or, if these are gaps, add them up.", doubt)
            )
        measures.table.notes.append(f"{doubt}, and were sorted. If these are the gaps between failures, add them up.")


REPAIRS = log_layout("repairs", "each {id} was repaired and went on ageing", propose, observe)
LAYOUTS = [REPAIRS]
