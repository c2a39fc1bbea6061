"""The search for location-scale families, whose likelihood is concave unless the data are truncated."""

from dataclasses import replace

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.engine.analytic import AnalyticObjective
from qemfit.engine.batch import Batch
from qemfit.engine.existence import FAR, no_maximum, runs_off, travel, way_forward
from qemfit.engine.kink import settle_kink
from qemfit.engine.model import Model
from qemfit.engine.newton import Outcome, best_of, maximise, merit
from qemfit.engine.solution import Solution, unconfirmed
from qemfit.errors import QemfitError
from qemfit.families.laws.base import Kind

SKETCH = 2000
_WORTH_SKETCHING = 5 * SKETCH
_SCALE_MULTIPLES = 3.0 ** np.arange(-2, 6)
_MOST_ROWS_AT_ONCE = 100_000


def search_location_scale(batch: Batch, model: Model, sound: Flags, hint: Floats | None, max_steps: int) -> Solution:
    """Newton's method from the moments, or for a large sample from the fit of a sketch."""
    objective = model.analytic(batch)
    is_large = len(batch) == 1 and len(batch.lower) > _WORTH_SKETCHING
    small = batch.sketch(SKETCH) if is_large else batch
    rough = model.analytic(small) if is_large else objective
    start = origin = _start(rough, batch, model, sound)
    if hint is not None:
        hinted = objective.state(np.tile(hint, (len(batch), 1)))
        # A poor hint must not cost the answer.
        start = np.where((rough.value(hinted) >= rough.value(start))[:, None], hinted, start)
    elif is_large and (sketched := maximise(rough, start)).outcome[0] == Outcome.MAXIMUM:
        start = _within_range(objective, batch, sketched.state, slack=np.log(objective.rows.units.clip(1)))
    path = [start[0]] if len(batch) == 1 else None
    ascent = maximise(objective, start, max_steps, path)
    if batch.window is not None:
        rival = maximise(objective, _best_elsewhere(rough, small, origin, max_steps), max_steps)
        higher = merit(rival) > merit(ascent) + 1e-10
        ascent[higher] = rival[np.flatnonzero(higher)]
    if objective.law.has_kink:
        settle_kink(objective, batch, ascent)

    solution = Solution(objective.params(ascent.state), ascent.value)
    if path is not None:
        solution.path = objective.params(
            np.array(path if (path[-1] == ascent.state).all() else [*path, ascent.state[0]])
        )
    logs = np.log(solution.params[:, [parameter.low == 0 for parameter in model.family.parameters]])
    failed = sound & ((ascent.outcome != Outcome.MAXIMUM) | (np.abs(logs).max(axis=1) > 705))
    for index in failed.nonzero()[0].tolist():
        begun = objective.params(origin[index])
        solution.errors[index] = _failure(batch.one(index), model, begun, solution.params[index], ascent.outcome[index])
    return solution


def _failure(batch: Batch, model: Model, start: Floats, end: Floats, outcome: int) -> QemfitError:
    if outcome == Outcome.MAXIMUM:
        return no_maximum(
            model,
            "none, at least, that a computer's numbers can hold, since the best scale lies beyond 1e±306. "
            f"The data say next to nothing about the spread. {way_forward(model)}",
        )
    is_proven = batch.window is None and any(name not in model.fixed for name in model.family.sliders)
    is_far = outcome != Outcome.NO_START and np.abs(travel(model, start, end)).max() >= FAR
    if outcome == Outcome.FLAT or (is_far and not is_proven):
        return runs_off(batch, model, start, end)
    return unconfirmed(model.family.name)


def _span(objective: AnalyticObjective, batch: Batch) -> tuple[Floats, Floats]:
    least_upper, greatest_lower = batch.reach
    return objective.family.transform(least_upper), objective.family.transform(greatest_lower)


def _start(objective: AnalyticObjective, batch: Batch, model: Model, sound: Flags) -> Floats:
    """From the moments of the rows' ends, held to the span that the data force, since an open end can be anywhere."""
    law, (low, high) = objective.law, _span(objective, batch)
    totals = np.zeros((3, len(batch)))
    for block in objective.rows.blocks:
        if block.weight[0] > 0:
            y = block.ends[0] + block.ends[2] / 2 if block.kind is Kind.INTERVAL else block.ends[0]
            block.add(totals, (np.ones(len(y)), y, y * y))
    mean = totals[1] / totals[0]
    span = np.abs(high - low)
    state = np.empty((len(batch), 2))
    if model.fixed or not objective.free[1]:
        state[:] = objective.state(model.hold(np.ones((1, len(model.family.parameters)))))
    if not objective.free[0]:
        distances = np.abs([low - state[:, 0], high - state[:, 0]])
        state[:, 1] = np.where(np.isfinite(distances), distances, 0).max(axis=0) / 3
        state[state[:, 1] == 0, 1] = 1
    else:
        if objective.free[1]:
            deviation = np.sqrt(totals[2] / totals[0] - mean * mean) * (1.25 / law.deviation)
            state[:, 1] = np.fmin(np.fmax(deviation, span / 12), span)
        centre = np.where(low < high, np.minimum(np.maximum(mean, low), high), (low + high) / 2)
        state[:, 0] = centre - law.mean * state[:, 1]
    state[~sound] = np.nan
    return _within_range(objective, batch, state)


def _within_range(objective: AnalyticObjective, batch: Batch, state: Floats, slack: Floats | float = 0.0) -> Floats:
    """Move the location so that no value is forced deep into a doubly exponential tail."""
    least, most = objective.law.safe_range
    if objective.free[0] and (least > -np.inf or most < np.inf):
        low, high = _span(objective, batch)
        loc, scale = state.T
        state[:, 0] = np.minimum(np.maximum(loc, high - (most + slack) * scale), low - (least - slack) * scale)
    return state


def _best_elsewhere(objective: AnalyticObjective, batch: Batch, origin: Floats, max_steps: int) -> Floats:
    """Under truncation there may be a higher peak, or a rise without end: try many scales and far locations."""
    low, high = _span(objective, batch)
    loc, scale = origin.T
    multiples = _SCALE_MULTIPLES if objective.free[1] else np.ones(1)
    starts = np.stack(np.broadcast_arrays(loc[:, None], scale[:, None] * multiples), axis=-1)
    if objective.free[0]:
        inner = np.linspace(0, 1, 9 if objective.law.has_kink else 2)
        places = [low - 8 * scale, high + 8 * scale, *(low + share * (high - low) for share in inner)]
        starts = np.concatenate(
            [starts, np.stack([np.stack([place, scale], axis=-1) for place in places], axis=1)], axis=1
        )
    best = np.empty_like(origin)
    for part in np.array_split(np.arange(len(batch)), min(len(batch), 1 + len(batch.lower) // _MOST_ROWS_AT_ONCE)):
        each, trials = starts.shape[1], starts[part]
        if all(objective.free):
            # Settle the location at each scale first, or every start would slide to the same peak.
            located = replace(objective, free=(True, False)).take(np.repeat(part, len(multiples)))
            settled = maximise(located, trials[:, : len(multiples)].reshape(-1, 2), 25).state
            trials[:, : len(multiples)] = settled.reshape(len(part), -1, 2)
        best[part] = best_of(objective.take(part), trials.reshape(len(part), each, 2), max_steps).state
    return best
