"""The plan of a study, inferred from its rows: when it stopped, what it could detect, and when units were inspected.

A simulation needs to know what would have happened to each unit had its value been another. The rows show only what
did happen, so the rest is filled in by the simplest plan that gives such rows.
"""

from dataclasses import dataclass

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.errors import DataError
from qemfit.inference.calibration.inspections import inferred_visits
from qemfit.inference.stated_plan import StatedPlan
from qemfit.likelihood.observations.base import Censored

# Each distinct time costs a row in every simulated sample, and the root's distribution hardly depends on their detail.
_MOST_TIMES, _MOST_AGES = 12, 500


@dataclass(frozen=True, eq=False)
class Plan:
    """Strata of identical units and how they are watched, with the meanings of `qemfit.kernel.Scheme`."""

    units: Floats
    positions: Ints
    """For each stratum, a row of the data that has its covariates."""
    right: Floats
    """When each stratum's survivors are censored; infinite for never."""
    visits: Floats | None
    """(strata, visits), padded with NaN. A detection limit is a single visit."""
    stop: int
    """The failure at which the whole test ends, or 0."""
    removals: Floats | None
    """(strata, failures): the survivors withdrawn at each failure."""
    description: str
    """A clause that completes "assuming that"."""

    @property
    def has_times(self) -> bool:
        """Whether anything happens at a set value. If not, no likelihood ratio depends on location or scale."""
        return self.visits is not None or bool(np.isfinite(self.right).any())


@dataclass(frozen=True, eq=False)
class _Units:
    """One entry for each failed or measured unit, and then one for each row of survivors, in a standard order."""

    lower: Floats
    upper: Floats
    counts: Floats
    conditions: Ints

    @property
    def survives(self) -> Flags:
        return self.upper == np.inf

    @property
    def is_exact(self) -> Flags:
        return self.lower == self.upper

    @property
    def last_seen(self) -> Floats:
        return np.where(self.survives, self.lower, self.upper)


def stopped_at_failure(rows: Censored, stated: StatedPlan) -> bool:
    """For exact values and survivors: whether every survivor left the test at the moment of some failure."""
    if stated.stop is not None:
        return stated.stop == "failure"
    survives = rows.upper == np.inf
    return bool(np.isin(rows.lower[survives & (rows.lower > 0)], rows.lower[~survives]).all())


def infer_plan(rows: Censored, conditions: Ints, positive: bool, stated: StatedPlan) -> Plan:
    """For one untruncated sample with whole counts. Rows that have the same covariates share a number in `conditions`.

    Raises `DataError` if what was stated contradicts the rows.
    """
    units = _as_units(rows, conditions, positive)
    examples = np.unique(conditions, return_index=True)[1]
    is_watched = (units.is_exact | units.survives).all() and stated.limit is None and not stated.visits
    if stated.stop == "failure" and not is_watched:
        raise DataError("A test can stop at a failure only if its failures are seen as they happen. Use stop=time.")
    if is_watched and (plan := _stopped_by_failures(units, examples, stated)):
        return plan
    right, ending = _ends(units, stated)
    visits, seeing = None, ""
    if not is_watched:
        visits, right, seeing, ending = _visits(units, right, ending, positive, stated)
    table = np.column_stack([units.conditions, right, *([] if visits is None else np.nan_to_num(visits, nan=np.inf).T)])
    strata, owners = np.unique(table, axis=0, return_inverse=True)
    visits = None if visits is None else np.where(np.isinf(strata[:, 2:]), np.nan, strata[:, 2:])
    stop = int(units.is_exact.sum()) * (stated.stop == "failure")
    description = " and ".join(filter(None, (seeing, ending)))
    counts, positions = np.bincount(owners.ravel(), units.counts).astype(float), examples[strata[:, 0].astype(np.intp)]
    return Plan(counts, positions, strata[:, 1], visits, stop, None, description)


def _as_units(rows: Censored, conditions: Ints, positive: bool) -> _Units:
    lower = np.where(positive & (rows.lower <= 0), -np.inf, rows.lower)
    failed, survives = np.flatnonzero(rows.upper < np.inf), (rows.upper == np.inf) & (lower > -np.inf)
    failed = failed[np.lexsort((conditions[failed], lower[failed], rows.upper[failed]))]
    each = np.repeat(failed, rows.weights[failed].astype(np.intp))
    times, which = np.unique(lower[survives], return_inverse=True)
    # A fleet's ages are rounded up to fewer, so that the work that follows does not grow with it.
    step = 1 + len(times) // _MOST_AGES
    which = np.minimum((which // step + 1) * step, len(times)) - 1
    width = conditions.max() + 1
    kinds, owners = np.unique(which * width + conditions[survives], return_inverse=True)
    return _Units(
        np.append(lower[each], times[kinds // width]),
        np.append(rows.upper[each], np.full(len(kinds), np.inf)),
        np.append(np.ones(len(each)), np.bincount(owners, rows.weights[survives])),
        np.append(conditions[each], kinds % width),
    )


def _stopped_by_failures(units: _Units, examples: Ints, stated: StatedPlan) -> Plan | None:
    """The plan in which survivors leave only when a unit fails, if the rows agree with one."""
    if stated.stop not in (None, "failure"):
        return None
    present, conditions = np.unique(units.conditions, return_inverse=True)
    failed, survives, times = units.is_exact, units.survives, units.lower
    strata = np.bincount(conditions, units.counts).astype(float), examples[present], np.full(len(present), np.inf), None
    if not survives.any():
        return Plan(*strata, 0, None, "every value is measured")
    if (times[survives] == times[failed].max(initial=-np.inf)).all():
        return Plan(*strata, int(failed.sum()), None, f"the test stopped at failure {failed.sum()}")
    removals = np.zeros((len(present), max(np.bincount(conditions, failed).max().astype(int), 1)))
    for condition in np.unique(conditions[survives]).tolist():
        own = conditions == condition
        failures, leaving = times[own & failed], times[own & survives]
        if not np.isin(leaving, failures).all():
            return None
        np.add.at(removals[condition], np.searchsorted(failures, leaving, "right") - 1, units.counts[own & survives])
    return Plan(*strata, 0, removals, "survivors were withdrawn at set failures")


def _ends(units: _Units, stated: StatedPlan) -> tuple[Floats, str]:
    """When each unit would have been censored, and that in words."""
    survives, seen, stop = units.survives, units.last_seen, stated.stop
    latest, ends = seen.max(), np.where(survives, units.lower, np.nan)
    if stop not in (None, "random"):
        end = {"failure": np.inf, "time": latest}.get(stop, stop)  # type: ignore[arg-type]
        if end < latest:
            raise DataError(f"The plan stops at {end:g}, but the data go on to {latest:g}. Give the true end.")
        ends[ends >= (seen[~survives].max() if stop == "failure" else latest)] = end
        ends = _coarsened(np.minimum(_imputed(ends, seen, units.counts), end), units.counts)
        return ends, f"the test stopped at {f'failure {units.is_exact.sum()}' if stop == 'failure' else f'{end:g}'}"
    if not survives.any():
        return np.full(len(seen), np.inf), ""
    if stop is None and (ends[survives] == latest).all():
        return np.full(len(seen), latest), f"the test stopped at a set time, {latest:g}"
    filled = _imputed(ends, seen, units.counts)
    groups = [units.conditions == condition for condition in np.unique(units.conditions[survives]).tolist()]
    is_replicated = units.counts.sum() >= 3 * len(np.unique(units.conditions))
    if stop is None and is_replicated and all((ends[own & survives] == seen[own].max()).all() for own in groups):
        for own in groups:
            filled[own] = seen[own].max()
        return filled, "each condition stopped at a set time"
    return _coarsened(filled, units.counts), "units were censored at random times, like those seen"


def _imputed(known: Floats, at_least: Floats, counts: Floats) -> Floats:
    """Fill each NaN with a value no less than `at_least`, from the Kaplan-Meier estimate of the values' distribution.

    This is the conditional bootstrap of Davison and Hinkley, with evenly spread levels in place of random ones. Any
    mass that the estimate leaves beyond the last known value is at infinity.
    """
    missing = np.isnan(known)
    reached = np.where(missing, at_least, known)
    values, owners = np.unique(reached, return_inverse=True)
    at_risk = np.bincount(owners, counts)[::-1].cumsum()[::-1]
    beyond = np.cumprod(1 - np.bincount(owners, counts * ~missing) / at_risk)
    levels = (0.5 + np.arange(missing.sum()) * (5**0.5 - 1) / 2) % 1
    wanted = np.append(1.0, beyond)[owners[missing]] * levels
    filled = known.copy()
    filled[missing] = np.append(values, np.inf)[np.searchsorted(-beyond, -wanted)]
    return filled


def _coarsened(times: Floats, counts: Floats) -> Floats:
    """With few distinct finite values. The classes are narrowest at the top, where most failures would be."""
    finite = np.isfinite(times)
    values, owners = np.unique(times[finite], return_inverse=True)
    if len(values) <= _MOST_TIMES:
        return times
    weights = np.bincount(owners, counts[finite])
    above = 1 - (weights.cumsum() - weights / 2) / weights.sum()
    classes = np.unique((np.sqrt(above) * _MOST_TIMES).astype(np.intp), return_inverse=True)[1]
    coarse = times.copy()
    coarse[finite] = (np.bincount(classes, weights * values) / np.bincount(classes, weights))[classes][owners]
    return coarse


def _visits(
    units: _Units, right: Floats, ending: str, positive: bool, stated: StatedPlan
) -> tuple[Floats, Floats, str, str]:
    """Each unit's visits or detection limit and its end, and both in words."""
    is_left, is_exact, seen = units.lower == -np.inf, units.is_exact, units.last_seen
    has_intervals = not (is_left | is_exact | units.survives).all()
    if stated.limit is not None and (seen[is_exact] < stated.limit).any():
        raise DataError(f"The plan's limit is {stated.limit:g}, but {seen[is_exact].min():g} was measured. Lower it.")
    if stated.visits:
        visits, text = np.tile(stated.visits, (len(seen), 1)), "units were inspected at the stated times"
    elif stated.limit is not None:
        visits, text = np.full((len(seen), 1), stated.limit), f"the detection limit is {stated.limit:g}"
    elif has_intervals:
        visits, text = inferred_visits(units.lower, units.upper, right, positive)
    elif is_exact.any():
        # A limit is at most the value that was detected, so this is censoring in a mirror.
        limits = -_coarsened(_imputed(np.where(is_left, -seen, np.nan), -seen, units.counts), units.counts)
        shared = np.unique(limits)
        visits = np.where(np.isinf(limits), np.nan, limits)[:, None]
        text = f"the detection limit is {shared[0]:g}" if len(shared) == 1 else "detection limits vary like those seen"
    else:
        right = _coarsened(seen, units.counts)
        return right[:, None], right, "each unit was inspected once", ""
    return np.where(visits <= right[:, None], visits, np.nan), right, text, ending
