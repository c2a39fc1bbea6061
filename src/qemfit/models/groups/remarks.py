"""What a table of groups says beyond its estimates: which are extrapolated, and a bound where nothing was detected."""

from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Flags, Ints
from qemfit.distributions.base import Distribution, Params
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.extrapolation import Reach
from qemfit.models.formulas.conditions import outside_data, single_condition
from qemfit.models.groups.grouping import GroupResults
from qemfit.models.groups.table import Wanted
from qemfit.models.one_sided.non_detects import ExceedanceBound, has_only_non_detects
from qemfit.problem import concerning

UNDETECTED = "nothing-detected"
"""The code of such a group's reason."""
_GROUPS_AT_ONCE = 5000


@quiet
def extrapolated(results: GroupResults, fitted: Ints, wanted: Wanted, columns: dict[str, Any]) -> list[str | None]:
    """For each group, the names of its figures that rest on extrapolation, with spaces between."""
    marks = np.zeros((len(results.grouping.labels), len(wanted.asked)), dtype=bool)

    def beyond(groups: Ints, reach: Reach, family: Distribution, params: Params) -> Flags:
        found = np.empty((len(groups), len(wanted.asked)), dtype=bool)
        for place, (name, ask) in enumerate(wanted.asked.items()):
            found[:, place] = reach.excludes_figure(
                ask.traits, ask.span, columns[name][groups], DistributionAt(family, params)
            )
        return found & np.array([~np.isnan(columns[name][groups]) for name in wanted.asked]).T

    if wanted.asked and results.shared:
        batch, design = results.shared
        whole = Reach.of(batch, design.family.positive)
        for groups in (fitted[first : first + _GROUPS_AT_ONCE] for first in range(0, len(fitted), _GROUPS_AT_ONCE)):
            reach = Reach(whole.least[groups], whole.greatest[groups], whole.is_open[groups])
            marks[groups] = beyond(groups, reach, design.family, results.solution.params[groups].T)
    for index, fit in results.fits.items() if wanted.asked and not results.shared else ():
        # A group that lacks the chosen level has no figures at all.
        if not all(np.isnan(columns[name][index]) for name in wanted.asked):
            marks[index] = beyond(np.array([index]), fit.reach, fit.family, fit.parameters_at(wanted.where))[0]
            if fit.covariates and outside_data(fit.covariates, single_condition(fit.covariates, wanted.where, "where")):
                marks[index] = True
    names = np.full(len(marks), "", dtype=object)
    for name, is_marked in zip(wanted.asked, marks.T, strict=True):
        names[is_marked] += f" {name}"
    return [text[1:] or None for text in names.tolist()]


def undetected(results: GroupResults, level: float) -> dict[int, ExceedanceBound]:
    """By their places, the groups that have no estimate because nothing was detected in them."""
    data, grouping = results.grouping.dataset.data, results.grouping
    suspects = (index for index in results.solution.errors if data.lower[grouping.rows(index)[0]] == -np.inf)
    groups = ((index, grouping.group(index, bare=True).data) for index in suspects)
    return {index: ExceedanceBound(own, level) for index, own in groups if has_only_non_detects(own)}  # type: ignore[arg-type]


def bound_undetected(results: GroupResults, wanted: Wanted, columns: dict[str, Any]) -> None:
    """Put their binomial bounds in the exceedances' columns, and in words in their reasons."""
    request = wanted.request
    for index, bound in undetected(results, request.level).items():
        at_tail = replace(bound, level=1 - request.tail)
        for name, ask in wanted.asked.items():
            is_exceedance = ask.traits.whole_form == "share" and ask.traits.direction < 0
            if is_exceedance and request.wants(1) and bound.results_below(ask.traits.point):
                columns[f"{name}_upper"][index] = at_tail.sf(ask.traits.point)
        limit = bound.limits[-1]
        columns["reason"][index] = concerning(
            f"Nothing was detected in {bound.data.units:,.12g} results. With {100 * request.level:.6g}% confidence "
            f"(one-sided, binomial), at most {100 * bound.sf(limit):.3g}% of values exceed {limit:.12g}.",
            code=UNDETECTED,
        )
