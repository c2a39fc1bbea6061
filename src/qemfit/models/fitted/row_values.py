"""What a fitted model says of each row, given what was seen of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats, Ints
from qemfit.data.intervals import Intervals
from qemfit.em.e_step import filled
from qemfit.em.rules import TanhSinh
from qemfit.errors import DataError
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.likelihood.observations.doubly_censored import DoublyCensored
from qemfit.likelihood.observations.with_cause import NO_CAUSE
from qemfit.models.specification.model import Model

# Far enough into the tails for the mean of a power law, and fine enough for every digit of a smooth one.
_RULE = TanhSinh(121, reach=5.0)


def _each_row(model: Model) -> Observation:
    """Every row within its window, whatever its count."""
    data, rows = model.data, model.observation
    if model.steps:
        raise DataError("A step-stress test has no values by row, since they depend on stresses that never came.")
    if not isinstance(data, Intervals):
        return replace(DoublyCensored.of(data), positions=rows.positions)
    lower, upper = (
        np.clip(data.lower, data.truncated_below, data.upper),
        np.clip(data.upper, data.lower, data.truncated_above),
    )
    assert isinstance(rows, Censored)
    causes: dict[str, Any] = {} if model.causes is None else {"causes": model.causes}
    return replace(rows, lower=lower, upper=upper, window=None, **causes)


@quiet
def conditional_means(model: Model, params: Floats) -> Floats:
    """An exact row's is its value, and that of a unit that may never fail is infinite."""
    rows, design = _each_row(model), model.design
    _, firsts, copies = np.unique(np.column_stack(rows.columns()), axis=0, return_index=True, return_inverse=True)
    rows, totals = rows.take(firsts), np.zeros((2, len(firsts)))
    for nodes in filled(rows, design, params, _RULE):
        shares = np.broadcast_to(nodes.shares, nodes.values.shape)
        missed = _far_tails(nodes.values) if nodes.values.shape[1] == _RULE.nodes else 0.0
        np.add.at(
            totals[0],
            nodes.rows,
            np.where(shares > 0, nodes.values * shares, 0).sum(axis=1) + missed * shares.sum(axis=1),
        )
        np.add.at(totals[1], nodes.rows, shares.sum(axis=1))
    ends = replace(rows, weight=None).untruncated().widest()
    means = np.where(ends.lower == ends.upper, ends.lower, totals[0] / totals[1])
    # Quadrature gives a finite number even where the integral diverges.
    overall = design.family.mean(*design.row_parameters(params, rows.positions))
    means[(ends.upper == np.inf) & ~np.isfinite(overall) & (overall != -np.inf)] = np.inf
    means[
        (ends.lower == -np.inf) & ~np.isfinite(overall) & (overall != np.inf) & (not design.family.positive)
    ] = -np.inf
    return means[copies.ravel()]


def _far_tails(values: Floats) -> Floats:
    """What the rule misses of a power-law tail that barely has a mean, from that law's exact integral."""
    missed = np.zeros(len(values))
    for last, before, levels in ((-1, -2, _RULE.complements), (0, 1, _RULE.levels)):
        power = np.log(values[:, last] / values[:, before]) / np.log(levels[before] / levels[last])
        heavy = (power > 0.5) & (power < 1)
        shortfall = 1 / (1 - power[heavy]) - levels ** -power[heavy, None] @ _RULE.shares
        missed[heavy] += values[heavy, last] * levels[last] ** power[heavy] * shortfall
    return missed


@quiet
def conditional_quantiles(model: Model, params: Floats, levels: Floats) -> Floats:
    """(rows, levels); infinite where that many of a row's units never fail."""
    if model.is_of_delays:
        raise DataError("Delays have no quantiles by row. Use conditional_mean, or quantile for the whole population.")
    rows, family = _each_row(model), model.design.family
    lower, upper, _ = rows.pieces()
    if model.causes is not None and ((model.causes != NO_CAUSE) & (lower < upper)).any():
        raise DataError(
            "Quantiles by row are not available when a failure's mode is known but its time is not. "
            "Use conditional_mean, or qemfit.fit on the same data for values that ignore the modes."
        )
    values = family.quantiles_within(
        lower, upper, levels, 1 - levels, *model.design.row_parameters(params, rows.positions)
    )
    values = np.where((values >= 1e300) & bool(family.cure_fractions), np.inf, values)
    return np.where((lower == upper)[:, None], lower[:, None], values)


@quiet
def membership(model: Model, params: Floats, chosen: Ints | slice = slice(None)) -> Floats:
    """The chance (rows, classes) that a unit of each chosen row is of each class, or fails by each mode."""
    rows, design, family = _each_row(model).take(chosen), model.design, model.design.family
    chances = np.zeros((rows.row_count, len(family.components) + family.has_cure))
    for nodes in filled(rows, design, params, _RULE if rows.is_integrated or family.causes else TanhSinh(3)):
        np.add.at(
            chances[:, nodes.component or 0], nodes.rows, np.broadcast_to(nodes.shares, nodes.values.shape).sum(axis=1)
        )
    return chances / chances.sum(axis=1, keepdims=True)
