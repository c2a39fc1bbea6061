"""The classes of units in a cure model or a mixture, be that the whole model or one of its modes."""

from typing import Any

import numpy as np

from qemfit._numeric import LOG_HALF
from qemfit.display.blocks import USUAL, Table
from qemfit.display.figures import caution, remark
from qemfit.display.rounding import about, in_words
from qemfit.display.sections.draft import Draft, placed, titled
from qemfit.display.words import number, percent
from qemfit.inference.distribution_at import DistributionAt
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.conditions import Condition

_QUARTILES = np.log([0.25, 0.75])


def add(draft: Draft) -> None:
    """Each class's share, median and mean, at each condition."""
    record = draft.summary.record
    modes = zip(record.get("modes", ()), draft.fit.modes.values(), strict=True)
    for own, fit in [(record, draft.fit), *modes]:
        if fit.family.is_mixed:
            mode = f" in mode {own['mode']}" if "mode" in own else ""
            own["components"] = [each for where in draft.conditions for each in _classes(draft, fit, where, mode)]


def _classes(draft: Draft, fit: FittedModel, where: Condition, mode: str) -> list[dict[str, Any]]:
    family, params = fit.family, tuple(map(float, fit.parameters_at(where)))
    weights = list(map(float, family.proportions(*params)))
    components: list[dict[str, Any]] = [
        {"dist": part.name, "weight": weight, "params": dict(zip(part.names, own, strict=True))}
        | {"median": float(part.quantile(LOG_HALF, LOG_HALF, *own)), "mean": float(part.mean(*own))}
        for weight, (part, own) in zip(weights, family.each(params), strict=False)
    ]
    for each, (part, own) in zip(components, family.each(params), strict=True):
        is_beyond = fit.reach.excludes(each["median"]) | fit.reach.excludes_mean(
            DistributionAt(part, own), each["mean"]
        )
        each["extrapolated"] = fit.is_outside(where) or bool(is_beyond[0])
    are_several, beyond = (
        len(components) > 1,
        "beyond the data" if where and not fit.is_outside(where) else "extrapolated",
    )
    rows = [
        [f"component {place}" if are_several else "susceptible", each["dist"], percent(each["weight"], 3)]
        + [number(each[key]) for key in ("median", "mean")]
        + [beyond * each["extrapolated"]]
        for place, each in enumerate(components, 1)
    ]
    susceptible = draft.figure("ever-fails", where, fit) if family.has_cure else None
    if susceptible:
        rows.append(["never fail", "", percent(weights[-1], 3), "", "", remark(susceptible)])
    middles = [f"{name} ({draft.unit})" if draft.unit else name for name in ("Median", "Mean")]
    title = titled(f"Classes{mode}", where) if mode or where else ""
    draft.summary.blocks.append(Table(title, ["Class", "Family", "Share", *middles, ""], rows, worded=(0, 1, 5)))
    # These have no bounds, so each class's own spread sets the digits.
    spreads = [np.ptp(part.quantile(_QUARTILES, _QUARTILES[::-1], *own)) for part, own in family.each(params)]
    medians = [about(each["median"], draft.unit, spread) for each, spread in zip(components, spreads, strict=False)]
    if susceptible:
        share = in_words(susceptible.bounds, form="share")
        text = f"The share of units that can ever fail{mode} is estimated to be {share}.{caution(susceptible)}"
        draft.answer(text if are_several else f"{text} Half of those fail by {medians[0]}.", where, USUAL)
    if are_several:
        groups = [
            f"{about(w, '', w, 'share')} with a median of {median}" for w, median in zip(weights, medians, strict=False)
        ]
        draft.answer(f"The fit divides the units{mode} into groups: {'; '.join(groups)}.", where)
    return [placed(each, where) for each in components]
