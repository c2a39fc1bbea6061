"""What the answers rest on that the data cannot show."""

import numpy as np

from qemfit._types import Floats, Values
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.source import are_repairs
from qemfit.display.sections.draft import Draft
from qemfit.display.words import data_range, number, percent
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.negative import negative_values
from qemfit.problem import Problem

_MUCH_HIDDEN = 0.05
_INDEPENDENT = (
    "The modes are assumed to act independently, which these data cannot show. Each mode's life alone, and so the "
    "gain from removing a mode, rests on that."
)
_CUMULATIVE = (
    "Wear is assumed to add up from step to step, with no harm from a change of stress itself. Every life given is at "
    "one constant stress."
)
_NO_MEMORY = Problem(
    "Each row was fitted as if its unit had always had that row's covariates. For a step-stress test, in which earlier "
    "steps leave wear, give the column of units with {steps}."
)
_AS_OLD = (
    "A repair is assumed to leave a system as old as it was, so the hazard is its rate of failures, and every life "
    "given is the age at a system's first failure."
)
_NONE_MISSING = Problem(
    "This assumes that no case is missing because its onset was still to come. If exposures were still going "
    "on when the data were collected, give {observed_until}, or the delays will come out too short."
)


def add(draft: Draft) -> None:
    """Independent modes, delays that were all seen, values below 0, and a lower end of 0 that is meant as a number."""
    fit, data, notes = draft.fit, draft.fit.data, draft.summary.notes
    for text in assumed(data, bool(fit.family.causes)):
        draft.state(text)
    if fit.model.steps:
        draft.state(_CUMULATIVE)
    elif fit.covariates and data.source and data.source.layout == "steps":
        notes.append(_NO_MEMORY)
    if negative := negative_values(fit):
        notes.append(
            f"No value in the data is negative, but this fit has {negative}. If values cannot be negative, choose a "
            "positive family, such as lognormal or gamma."
        )
    if not isinstance(data, Delays):
        is_in_doubt = not fit.family.positive and ((data.lower == 0) & (data.upper > 0)).any()
        if is_in_doubt and data_range(data)[0] >= 0 and (share := _shares(fit, 0.0)[0]) > 0:
            notes.append(
                f"Some rows begin at 0, which this family takes as a number, and the fit puts {percent(share, 2)} "
                "below it. If those rows mean only 'at most', leave their lower end empty."
            )
    elif data.observed_until is not None:
        longest = (data.observed_until - data.exposure_lower)[data.counts > 0].max()
        if (share := _shares(fit, longest)[1]) > _MUCH_HIDDEN:
            notes.append(
                f"No delay above {number(longest, 4)} could have been seen, and the fit puts {percent(share, 2)} "
                "there. That part rests on the family alone."
            )


def assumed(data: Intervals | Delays, has_modes: bool) -> list[str]:
    """What holds of any fit to these data, and so of each group's."""
    is_complete = isinstance(data, Delays) and not data.truncated and bool((data.onset_upper < np.inf).all())
    return [_INDEPENDENT] * has_modes + [_NONE_MISSING] * is_complete + [_AS_OLD] * are_repairs(data.source)


def _shares(fit: FittedModel, x: Values) -> Floats:
    """The fitted fractions at or below x and above it, over all the units."""
    own = fit.design.row_parameters(fit.estimate, fit.model.observation.positions)
    return np.exp(fit.family.tails(x, *own)).reshape(2, -1) * np.ones(len(fit.data)) @ fit.data.counts / fit.data.units
