"""Lower bounds on life for the groups in which nothing failed."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats, Ints
from qemfit.errors import NoMaximumError, QemfitError
from qemfit.inference.quantity import Population
from qemfit.likelihood.designs.base import Design
from qemfit.models.groups.grouping import GroupResults
from qemfit.models.groups.table import Wanted
from qemfit.models.one_sided.zero_failures import is_bounded_by_life, population_at, shortest_lives
from qemfit.models.specification.model import Model

BOUNDED = "Nothing failed, so life has only its lower bound."


def unfailed(results: GroupResults) -> Ints:
    """The groups that have no estimate, and only survivors."""
    grouping, data = results.grouping, results.grouping.dataset.data
    lacking = [index for index, error in results.solution.errors.items() if isinstance(error, NoMaximumError)]
    if not lacking:
        return np.empty(0, dtype=np.intp)
    failed = ((data.upper < np.inf) & (data.counts > 0))[grouping.rows(0, len(grouping.labels) - 1)]
    return np.intersect1d(lacking, np.flatnonzero(~np.logical_or.reduceat(failed, grouping.firsts)))


def bounded(
    results: GroupResults, level: float, where: Any
) -> Iterator[tuple[Ints, Design, Floats, Population | None]]:
    """Some of those groups at a time, with the coefficients at their bounds. There are none if the spread is free."""
    groups = unfailed(results)
    if results.shared and len(groups):
        batch, design = results.shared
        with suppress(QemfitError):
            yield groups, design, shortest_lives(batch.samples(groups), design, level), Population(design, {})
    elif results.spec:
        for index in groups.tolist():
            with suppress(QemfitError):
                model = Model.of(results.grouping.group(index), results.spec)
                params = shortest_lives(model.observation, model.design, level)
                there = None if model.covariates and where is None else population_at(model, where)
                yield np.array([index]), model.design, params, there


@quiet
def bound_unfailed(results: GroupResults, wanted: Wanted, columns: dict[str, Any]) -> None:
    """Put each figure's bound on the safe side into a table, with the same chance beyond it as the other groups'."""
    for groups, design, params, population in bounded(results, 1 - wanted.request.tail, wanted.where):
        found = {f"{name}_lower": params[:, at] for at, name in enumerate(design.names) if design.free[at]}
        for name, ask in wanted.asked.items():
            if population and is_bounded_by_life(ask, design.family):
                found[f"{name}_{'upper' if ask.traits.trend < 0 else 'lower'}"] = ask.value(population.at(params))
        is_known = ~np.isnan(params).any(axis=1)
        for name in found.keys() & columns.keys():
            columns[name][groups[is_known]] = found[name][is_known]
        for index in groups[is_known].tolist():
            columns["reason"][index] = BOUNDED
