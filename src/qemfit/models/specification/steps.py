"""From the rows of a step-stress test to its units, refusing what cumulative exposure cannot describe."""

from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.data.intervals import Intervals, annotated, subset
from qemfit.data.labels import coded_labels, column_name
from qemfit.data.source import locate
from qemfit.errors import DataError, refusal
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.stepped import Stepped

# Of a step's start, the share by which it may miss the end of the one before, as sums of decimals do.
_ROUNDING = 1e-9


def unit_codes(data: Any, steps: Any) -> Ints:
    """A number for each row's unit, from a user's column or its name."""
    if not isinstance(data, Intervals):
        raise refusal("Delays cannot be the steps of a step-stress test. Leave out {steps}.")
    return coded_labels(data.columns[column_name(steps, data, "steps")] if isinstance(steps, str) else steps, data)[1]


def whole_units(rows: Intervals, codes: Ints) -> tuple[Intervals, Stepped]:
    """Each unit's age at failure or removal, and the same with its history."""
    if rows.truncated_below is None or rows.truncated_above is not None:
        raise refusal(
            "Each row of a step-stress test needs its step's start as {truncated_below}, and no {truncated_above}. "
            "With {layout:steps} a file is read so."
        )
    order = np.lexsort((rows.truncated_below, codes))
    starts, upper, counts = rows.truncated_below[order], rows.upper[order], rows.counts[order]
    lower = np.maximum(rows.lower[order], starts)
    is_first = np.diff(codes[order], prepend=-1) != 0
    firsts, lasts = np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))

    def refuse(bad: Flags, problem: str) -> None:
        if bad.any():
            raise refusal("{}: {}", locate(rows.source, int(order[bad].min())), problem)

    refuse(
        is_first & (starts != 0),
        "this unit's first step does not start at 0, so its stress before then is not known. Add the earlier steps, "
        "or count its ages from the start of its test.",
    )
    refuse(
        ~is_first & (np.roll(upper, 1) < np.inf),
        "this unit had already failed in an earlier step. Remove the row, or give a new unit a new name.",
    )
    refuse(
        ~is_first & ~(np.abs(starts - np.roll(lower, 1)) <= _ROUNDING * starts),
        "this step does not start where the unit's last one ended. Correct the time, and count only time under stress.",
    )
    refuse(
        ~is_first & (counts != np.roll(counts, 1)),
        "the count differs from that of the unit's earlier steps. Give units with different fates different names.",
    )
    source = subset(rows, order[lasts]).source
    source = source and replace(source, quantity="Age")
    units = annotated(lower[lasts], upper[lasts], counts[lasts], source=source)
    plain = {"sizes": np.array([len(units)]), "weight": units.counts, "positions": order[lasts]}
    history = Stepped(
        units.lower, units.upper, firsts, lasts + 1 - firsts, starts=starts, step_positions=order, **plain
    )
    return units, history


def check_design(design: Design, history: Stepped) -> None:
    """Stress must stretch time, and do nothing else."""
    family = design.family
    if not family.positive or len(family.regressed({})) != 1:
        raise DataError(
            f"Cumulative exposure needs a life that stress only stretches, which {family.name} is not. Use a single "
            "family of positive values with no threshold, such as weibull, lognormal, gamma or cure:weibull."
        )
    firsts = history.step_positions[history.first_step].repeat(history.step_count)
    for matrix in (each for each in design.matrices.values() if not each.is_main):
        if (matrix.of_rows(history.step_positions) != matrix.of_rows(firsts)).any():
            raise DataError(
                f"The formula {matrix.formula!r} changes from step to step, but under cumulative exposure only the "
                "scale may. Keep the stresses in the main formula."
            )


def equivalent_ends(history: Stepped, design: Design, params: Floats) -> tuple[Floats, ...]:
    """The ages that the units would have needed at the stress of their last steps, to be as worn as they were."""
    return history.equivalent_ends(design.family, design.row_parameters(params, history.step_positions))
