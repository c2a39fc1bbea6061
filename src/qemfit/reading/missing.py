"""Rows with no value: refuse them, or leave them out and say what they were."""

from dataclasses import replace

import numpy as np

from qemfit._types import Flags
from qemfit.problem import Choice, Problem
from qemfit.reading.measures import Measures
from qemfit.reading.observations import Observations
from qemfit.reading.table import quoted, shown, skipped


def without_missing(measures: Measures, found: Observations) -> Observations:
    table, missing = measures.table, ~(np.isfinite(found.lower) | np.isfinite(found.upper))
    if not missing.any():
        return found
    counts, what = found.counts, "no value" + _loss(measures, found, missing)
    if counts is not None and missing.argmax() == len(missing) - 1 > 1 and counts[-1] == counts[:-1].sum():
        what = "a total"
    elif not measures.options.skip_missing:
        problem = "and both ends are missing" if "lower" in measures.roles else "so the value is missing"
        problem += Problem(". Fill the row in, or give {skip_missing:True} to leave such rows out.")
        meaning = f"Leave out {missing.sum():,} of {len(missing):,} rows, which have " + what
        skip = Choice(meaning, {"skip_missing": True})
        table.refuse(missing if counts is None else missing & (counts > 0), measures.main.column, problem, [skip])
    table.notes.append(skipped(table.lines[missing], what, table.row_word))
    rows = np.flatnonzero(~missing)
    counts = None if counts is None else counts[rows]
    return replace(found, lower=found.lower[rows], upper=found.upper[rows], counts=counts, rows=rows)


def _loss(measures: Measures, found: Observations, missing: Flags) -> str:
    """Rows seldom lack their values by chance, and leaving out survivors or non-detects biases a fit."""
    if found.running is not None and (lost := int((found.running & missing).sum())):
        share = (
            "every survivor" if lost == found.running.sum() else f"{lost:,} of the {found.running.sum():,} survivors"
        )
        return f". That drops {share} (censored rows), which makes lives look shorter than they are"
    if measures.from_origin:
        return Problem(
            ". If those are survivors, still running, that makes lives look shorter than they are; see {as_of}"
        )
    for each in measures.proposal.free[:50]:
        if each.holds_codes and each.has_few_codes and (codes := each.coded) and len(codes.cells) < each.rows:
            own = [codes.cells[code] for code in np.unique(codes.rows[missing])]
            if np.array_equal(codes.where(own), missing):
                return f". They are just the rows where {quoted(each.name)} is {shown(own)}, and may be censored"
    return ""
