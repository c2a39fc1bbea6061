"""The ages of failures in one column, and those of suspensions in another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qemfit.reading.cells.units import check_headers_agree, header_unit, without_units
from qemfit.reading.cells.values import parse_values
from qemfit.reading.evidence import filled
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.relations import blank_rows


def propose(sheet: Sheet) -> Iterator[Proposal]:
    for each in filled(Proposal(sheet, LISTS), failures="failure_ages", suspensions="suspension_ages"):
        failures, suspensions = each.roles.values()
        is_apart = (blank_rows(failures) != blank_rows(suspensions)).all()
        # With a column of times beside them, they are counts.
        is_timed = any(
            one.holds_numbers and not one.is_labelled
            for one in sheet.facts.values()
            if one not in (failures, suspensions)
        )
        is_ragged = failures.has_blanks or suspensions.has_blanks
        if sheet.options.layout or ((is_apart or not is_timed) and (is_ragged or each.points > 10)):
            yield replace(each, points=each.points + 2 * is_apart)


def observe(measures: Measures) -> Observations:
    table, columns = measures.table, [measures.roles[role] for role in ("failures", "suspensions")]
    check_headers_agree(columns)
    bare = [without_units(table, column) for column in columns]
    failures, suspensions = (parse_values(table, column, measures.mark) for column, _ in bare)
    lower = np.stack([failures.lower, suspensions.lower], axis=1)
    upper = np.stack([failures.upper, np.full(len(table), np.inf)], axis=1)
    table.refuse(suspensions.lower == -np.inf, columns[1], "which is not the age of a survivor. Correct the cell.")
    unit = next(filter(None, [*(unit for _, unit in bare), *(header_unit(each.heading) for each in columns)]), None)
    given = ~np.isnan(lower)
    return Observations("two lists of ages", lower[given], upper[given], rows=np.nonzero(given)[0], unit=unit)


_MEANING = "{failures} lists the failures' ages, and {suspensions} the survivors'"
LISTS = Layout("lists", _MEANING, propose, observe, needs=("failures", "suspensions"), takes=("runout",))
LAYOUTS = [LISTS]
