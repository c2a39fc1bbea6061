"""The units that may yet fail, and each one's chance of doing so in each period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals
from qemfit.data.source import are_repairs, locate
from qemfit.errors import DataError, refusal
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import spread_over
from qemfit.models.fitted.model import FittedModel
from qemfit.models.forecast.plan import Plan
from qemfit.models.formulas.conditions import single_condition


@dataclass(frozen=True, eq=False)
class Fleet:
    """Rows of like units. One that is still to be shipped has an age below 0."""

    ages: Floats
    units: Floats
    columns: dict[int, Floats]
    """The design's (rows, columns) for each parameter that has covariates, by its position."""

    def __len__(self) -> int:
        return len(self.ages)

    def take(self, rows: Ints | slice) -> "Fleet":
        """Some of the rows."""
        return Fleet(self.ages[rows], self.units[rows], {at: each[rows] for at, each in self.columns.items()})

    @staticmethod
    def joined(parts: Sequence["Fleet"]) -> "Fleet":
        """End to end."""
        ages, units = np.concatenate([each.ages for each in parts]), np.concatenate([each.units for each in parts])
        return Fleet(ages, units, {at: np.vstack([each.columns[at] for each in parts]) for at in parts[0].columns})

    def merged(self) -> "Fleet":
        """With units of one age in one row, unless they have covariates."""
        if self.columns:
            return self
        ages, copies = np.unique(self.ages, return_inverse=True)
        return Fleet(ages, np.bincount(copies, self.units, len(ages)).astype(float), {})

    def thinned(self, importance: Floats, size: int) -> "Fleet":
        """About `size` rows, picked in proportion to their importance and weighted to stand for all."""
        if len(self) <= size:
            return self
        order = np.argsort(self.ages, kind="stable")
        shares = importance[order] / importance.sum()
        fine = 1000 * size
        picked, times = np.unique(np.searchsorted(shares.cumsum(), spread_over(fine, size) / fine), return_counts=True)
        chosen = self.take(order[picked])
        return replace(chosen, units=chosen.units * times / (size * shares[picked]))

    def pieces(self, size: int) -> Iterator["Fleet"]:
        """So many rows at a time."""
        return (self.take(slice(first, first + size)) for first in range(0, len(self), size))

    def chances(self, design: Design, params: Floats, edges: Floats, warranty: float, slices: int) -> Floats:
        """For coefficients (draws, coefficients), a unit's chance of failing as (1 + modes, periods, draws, rows).

        The first is for any cause. That is shared among the modes by their hazards, in `slices` parts of each period.
        """
        family = design.family
        own = design.at(params, self.columns)
        own = tuple(each if each.ndim == 2 else each[:, None] for each in map(np.asarray, own))
        slices = slices if family.causes else 1
        times = np.interp(np.arange((len(edges) - 1) * slices + 1) / slices, np.arange(len(edges)), edges)
        ages = np.clip(self.ages + times[:, None, None], 0, warranty)
        parts = family.each(own) if family.causes else [(family, own)]
        by_mode = np.array([part.tails(ages, *values)[1] for part, values in parts])
        log_survival = by_mode.sum(axis=0)
        hazards = log_survival[:-1] - log_survival[1:]
        lasted = np.exp(log_survival[:-1] - log_survival[0])
        # Where a draw gives a unit no chance of being alive at all, it fails at once.
        lasted[0] = 1.0
        found = (np.fmax(lasted, 0) * np.fmin(-np.expm1(-hazards), 1))[None]
        if family.causes:
            shares = np.fmax((by_mode[:, :-1] - by_mode[:, 1:]) / hazards, 0)
            found = np.concatenate([found, found * shares])
            found = found.reshape(len(found), -1, slices, *found.shape[2:]).sum(axis=2)
        return np.maximum(found, 0)


def survivors(fit: FittedModel) -> Fleet:
    """Every right-censored unit, at the age that it had reached."""
    data = fit.whole_model().data
    if not isinstance(data, Intervals):
        raise DataError("Delays have no units still running, so there is nothing to forecast.")
    if are_repairs(data.source):
        raise refusal(
            "A forecast counts each unit's failure once, but a repaired system can fail again. For the repairs that "
            "one system is expected to need by an age, use {task:fit}, and ask for its summary with {at}."
        )
    if fit.model.steps:
        raise DataError("The stresses still to come in a step-stress test are not known, so it gives no forecast.")
    if data.truncated_above is not None:
        raise refusal(
            "{} is truncated above, so the units that have not yet failed are not in the data, and cannot be counted. "
            "Give them as survivors instead.",
            locate(data.source, int(np.isfinite(data.truncated_above).argmax())),
        )
    rows = np.flatnonzero((data.upper == np.inf) & (data.counts > 0))
    ages = data.lower[rows] if data.truncated_below is None else np.maximum(data.lower, data.truncated_below)[rows]
    if not fit.family.positive and (ages < 0).any():
        place = locate(data.source, int(rows[(ages < 0).argmax()]))
        raise refusal(
            "{} is a survivor with an age below 0. A forecast needs ages counted from entry to service.", place
        )
    columns = {at: matrix.of_rows(rows) for at, matrix in fit.design.matrices.items()}
    return Fleet(np.maximum(ages, 0), data.counts[rows], columns)


def newcomers(fit: FittedModel, plan: Plan, unaged: float) -> Fleet:
    """The plan's shipments, and the `unaged` units that have just entered service."""
    times, units = np.append(plan.shipped_at, 0.0), np.append(plan.shipped, unaged)
    times, units, columns = times[units > 0], units[units > 0], {}
    if plan.where is not None:
        single_condition(fit.covariates, plan.where, "where")
        if not len(units):
            raise refusal("{where} gives the covariates of future shipments. Add {shipments}, or leave it out.")
    if fit.covariates and len(units):
        if plan.where is None and fit.covariates.table:
            raise refusal("Units that are not in the data need covariates. Give them with {where}.")
        columns = fit.conditions(plan.where or {}).row(np.zeros(len(units), dtype=np.intp))
    return Fleet(-times, units, columns)
