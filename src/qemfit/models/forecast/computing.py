"""The sums behind a forecast: over every unit at the estimate, and over a stand-in fleet for each draw."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit._work import report
from qemfit.errors import DataError, QemfitError, refusal
from qemfit.inference.prediction.counts import count_limits
from qemfit.inference.prediction.draws import DRAWS, Draws, likelihood_draws
from qemfit.models.fitted.model import FittedModel
from qemfit.models.forecast.fleet import Fleet, newcomers, survivors
from qemfit.models.forecast.plan import Plan
from qemfit.models.forecast.result import Counts, Exposure, Forecast
from qemfit.models.specification.model import Data
from qemfit.problem import Problem

MOST_GROUPS = 1000
_CELLS_AT_ONCE = 250_000
# The stand-in fleet only says by what factor each draw changes the count, for which a few hundred rows are enough.
_STAND_IN_CELLS, _LEAST_STAND_INS, _MOST_STAND_INS = 2_000_000, 128, 512
# Sharing failures among modes has an error that falls as the square of the number of slices.
_SLICED_CELLS, _LEAST_SLICES, _MOST_SLICES = 1_000_000, 8, 1024
# The fewest failures for which benchmarks/forecast.py checks the coverage of the intervals.
_FEW_FAILURES = 5


@dataclass(frozen=True, eq=False)
class _Sums:
    """Over the units, as (1 + modes, in the period or cumulative, periods), with a first axis of draws for two."""

    expected: Floats
    means: Floats
    squares: Floats
    """Of each unit's chance."""
    weights: Floats

    def counts(self, plan: Plan) -> list[tuple[Counts, Counts]]:
        """For any cause and then for each mode: in each period, and cumulative."""
        request, draws = plan.request, len(self.weights)
        limits = count_limits(
            self.means.reshape(draws, -1), self.squares.reshape(draws, -1), self.weights, request.tail
        )
        lower, upper = (each.reshape(self.expected.shape) for each in limits)
        lower, upper = lower * request.wants(-1), upper if request.wants(1) else np.full_like(upper, np.inf)
        return [
            (Counts(mean[0], low[0], high[0]), Counts(mean[1], low[1], high[1]))
            for mean, low, high in zip(self.expected, lower, upper, strict=True)
        ]


@quiet
def forecast(fit: FittedModel, plan: Plan) -> Forecast:
    """For one fitted model."""
    found, _ = _forecast(fit, plan, fit.data.source.unaged if fit.data.source else 0.0)
    if not found.exposure.running and not found.exposure.shipped:
        raise refusal(
            "No unit is still running, so there is nothing to forecast. Check that the survivors are in the data, or "
            "give the units that will enter service with {shipments}."
        )
    return found


def _forecast(fit: FittedModel, plan: Plan, unaged: float = 0.0) -> tuple[Forecast, _Sums]:
    if not fit.run.converged and fit.run.maximum is None:
        raise DataError("The fit did not reach its maximum, so it gives no forecast. Fit it again.")
    running, new = survivors(fit), newcomers(fit, plan, unaged)
    covered = running.take(np.flatnonzero(running.ages < plan.warranty))
    fleet = (Fleet.joined([covered, new]) if len(new) else covered).merged()
    draws, method = _draws(fit, plan)
    sums = _sums(fit, plan, fleet, draws)
    whole, *by_mode = sums.counts(plan)
    ends = np.where(fit.data.upper < np.inf, fit.data.upper, fit.data.lower)[fit.data.counts > 0]
    exposure = Exposure(
        running=float(running.units.sum()) + unaged,
        covered=float(covered.units.sum()) + unaged,
        shipped=float(plan.shipped.sum()),
        failures=float(fit.data.counts @ (fit.data.upper < np.inf)),
        oldest_seen=float(ends.max()),
        oldest_forecast=float(min(fleet.ages.max() + plan.ends[-1], plan.warranty)) if len(fleet) else 0.0,
    )
    modes = {
        label: Forecast(fit.data, plan, *pair, exposure, method)
        for label, pair in zip(fit.model.labels, by_mode, strict=True)
    }
    notes = [*fit.notes, *_cautions(exposure, unaged, fit.estimated > 0)]
    return Forecast(fit.data, plan, *whole, exposure, method, tuple(notes), modes, fits=(fit,)), sums


def _draws(fit: FittedModel, plan: Plan) -> tuple[Draws, str]:
    """With the name of their method. On an edge the likelihood has no curvature to start from."""
    uncertainty = fit.uncertainty
    if fit.estimated and (plan.method == "bootstrap" or not uncertainty.curvature.has_errors[0]):
        return Draws.equal(uncertainty.resampled(plan.request)), "bootstrap"
    return likelihood_draws(fit.model.observation, fit.design, fit.maximum, plan.request.seed), "likelihood"


def _sums(fit: FittedModel, plan: Plan, fleet: Fleet, draws: Draws) -> _Sums:
    periods, kinds = len(plan.ends), 1 + len(fit.family.causes)
    coarse = -(-_LEAST_SLICES // periods) if kinds > 1 else 1
    fine = max(coarse, min(_SLICED_CELLS // max(len(fleet), 1), _MOST_SLICES) // periods) if kinds > 1 else 1
    size = int(np.clip(_STAND_IN_CELLS // (len(draws.weights) * periods * coarse), _LEAST_STAND_INS, _MOST_STAND_INS))

    def chances(rows: Fleet, params: Floats, slices: int) -> Floats:
        """(draws, kinds, 2, periods, rows)."""
        each = rows.chances(fit.design, params, plan.edges, plan.warranty, slices)
        return np.moveaxis(np.stack([each, each.cumsum(axis=1)], axis=1), 3, 0)

    def thinned(rows: Fleet, found: Floats) -> Fleet:
        """Every period and mode has an equal say in which rows matter, and no row has none."""
        shares = np.nan_to_num(1 / (found[:, 0] @ rows.units), posinf=0.0)
        return rows.thinned(rows.units * (np.tensordot(shares, found[:, 0], 2) + 0.1 / rows.units.sum()), size)

    # A piece is thinned as soon as it is summed, so that no array of all rows by all periods is ever held.
    totals = np.zeros((2, kinds, 2, periods))
    kept: list[Fleet] = []
    at_once = max(_CELLS_AT_ONCE // (periods * fine), 4 * size)
    while len(fleet):
        is_first, kept, count = not kept, [], -(-len(fleet) // at_once)
        for done, piece in enumerate(fleet.pieces(at_once)):
            report("Forecast", done, count)
            found = chances(piece, fit.estimate[None], fine if is_first else coarse)[0]
            if is_first:
                totals += found @ piece.units, found**2 @ piece.units
            kept.append(thinned(piece, found))
        report("Forecast", count, count)
        fleet = Fleet.joined(kept)
        if count == 1:
            break
    every = np.vstack([fit.estimate, draws.params])
    drawn = np.zeros((2, len(every), *totals.shape[1:]))
    at_once = max(_CELLS_AT_ONCE // (periods * coarse * max(len(fleet), 1)), 1)
    for first in range(0, len(every) if len(fleet) else 0, at_once):
        found = chances(fleet, every[first : first + at_once], coarse)
        drawn[:, first : first + at_once] = found @ fleet.units, found**2 @ fleet.units
    # The stand-ins' own error is taken out by their ratio to the whole fleet at the estimate.
    ratios = np.where(drawn[:, 0] > 0, totals / drawn[:, 0], 1.0)
    return _Sums(totals[0], drawn[0, 1:] * ratios[0], drawn[1, 1:] * ratios[1], draws.weights)


def _cautions(exposure: Exposure, unaged: float, is_estimated: bool) -> list[str]:
    notes = []
    if unaged:
        notes.append(
            f"The forecast does count the {unaged:,.0f} units shipped too late to have any returns, from age 0."
        )
    if exposure.oldest_forecast > exposure.oldest_seen:
        notes.append(
            Problem(
                "The forecast runs to an age of {:.6g}, and the data only to {:.6g}. Beyond that it rests on the "
                "family, and the interval does not allow for a wrong one. Try another with {dist}.",
                exposure.oldest_forecast,
                exposure.oldest_seen,
            )
        )
    if is_estimated and exposure.failures < _FEW_FAILURES:
        notes.append(f"With fewer than {_FEW_FAILURES} failures seen, the prediction interval is only a rough guide.")
    return notes


@quiet
def forecast_groups(
    data: Data, fits: Mapping[Hashable, FittedModel], failed: Mapping[Hashable, QemfitError], plan: Plan
) -> Forecast:
    """Each group's, and their total. The fits are independent, so their draws are paired at random."""
    if len(plan.shipped):
        raise DataError("It is not known which group future shipments belong to. Forecast that group alone.")
    if not fits:
        raise next(iter(failed.values()))
    if len(fits) > MOST_GROUPS:
        raise DataError(f"There are {len(fits):,} groups, and a forecast takes {MOST_GROUPS:,}. Use a regression.")
    rng, groups, count = np.random.default_rng(plan.request.seed), {}, 4 * DRAWS
    expected, drawn = np.zeros((1, 2, len(plan.ends))), np.zeros((2, count, 1, 2, len(plan.ends)))
    for label, fit in fits.items():
        groups[label], sums = _forecast(fit, plan)
        picked = rng.permutation(np.searchsorted(sums.weights.cumsum(), (np.arange(count) + 0.5) / count))
        expected += sums.expected[:1]
        drawn += sums.means[picked, :1], sums.squares[picked, :1]
    (whole,) = _Sums(expected, drawn[0], drawn[1], np.full(count, 1 / count)).counts(plan)
    notes: list[str] = [
        Problem("Group {!r} has no estimate, so its units are in no figure. {}", label, error)
        for label, error in failed.items()
    ]
    notes += _of_groups(groups)
    if (source := data.source) and source.unaged:
        notes.append(f"The {source.unaged:,.0f} units shipped too late to have any returns are in no group's forecast.")
    method = " and ".join(sorted({each.method for each in groups.values()}))
    exposure = Exposure.total([each.exposure for each in groups.values()])
    return Forecast(data, plan, *whole, exposure, method, tuple(notes), {}, groups, tuple(failed), tuple(fits.values()))


def _of_groups(groups: Mapping[Hashable, Forecast]) -> Sequence[str]:
    """Each of the groups' notes once, with the groups that have it."""
    owners: dict[str, list[str]] = {}
    for label, each in groups.items():
        for note in each.notes:
            owners.setdefault(note, []).append(str(label))
    return [note if len(labels) == len(groups) else f"{', '.join(labels)}: " + note for note, labels in owners.items()]
