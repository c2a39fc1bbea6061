"""The variance of the scores, as the fitted model predicts it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.distributions.terms import of_rows
from qemfit.inference.smooth.scores import Scores
from qemfit.inference.trials import Trials
from qemfit.likelihood.log_likelihood import row_log_probabilities
from qemfit.likelihood.observations.base import Censored, Observation, spread_over
from qemfit.likelihood.observations.with_cause import NO_CAUSE, WithCause

_MOST_TRIALS = 30_000
# A trial with this share of the units is too heavy to leave out.
_HEAVY = 1 / 3000
# The log-odds at which the line is cut into cells. Where each row has its own, the tails are cut more coarsely.
_SHARED_GRID, _OWN_GRID = np.linspace(-12, 12, 241), 2 * np.sinh(np.linspace(-2.4, 2.4, 81))
# A sloping kernel is taken as this many level steps.
_STAIRS = 4
# A piece with less than this share of what lies beyond it is as good as an exact value.
_NARROW = 1e-9


def trial_information(trials: Trials, scores: Scores) -> tuple[Censored, Floats]:
    """Some trials that stand for all, and the exact information (trials, scores, scores) from a unit in each.

    The unit fails, by one of the causes if there are several, or else goes on.
    """
    picked, weights = np.arange(len(trials.end)), trials.at_risk
    if len(picked) > _MOST_TRIALS and weights.max() < _HEAVY * weights.sum():
        picked = spread_over(len(picked), _MOST_TRIALS)
        weights = weights[picked] * (weights.sum() / weights[picked].sum())
    rows = Censored(trials.start, trials.end, sizes=np.array([len(trials.end)]), positions=trials.positions)
    rows = rows.take(picked, weights)
    failures: list[Observation] = [
        WithCause(
            rows.lower, rows.upper, causes=np.full(len(picked), cause), sizes=rows.sizes, positions=rows.positions
        )
        for cause in range(len(scores.family.causes))
    ]
    outcomes = [*(failures or [rows]), rows.with_ends(rows.upper, np.full(len(picked), trials.ceiling))]
    logs = np.array([row_log_probabilities(each, scores.design, scores.params) for each in outcomes])
    chances = np.nan_to_num(np.exp(logs - np.logaddexp.reduce(logs)))[:, None]
    each = np.array([scores(outcome) for outcome in outcomes])
    each -= (chances * each).sum(axis=0)
    return rows, (each * chances).T @ each.transpose(2, 0, 1)


class _Pieces(NamedTuple):
    """Intervals on each of which the chance of what was seen of a row, given its value, is level."""

    lower: Floats
    upper: Floats
    owners: Ints
    heights: Floats
    causes: Ints


def _pieces(rows: Observation, positive: bool) -> _Pieces:
    (lower, upper, owners), causes = rows.pieces(), rows.known_causes()
    heights = np.ones(len(owners))
    if not isinstance(rows, Censored):
        lower, upper = (np.maximum(end, 0 if positive else -np.inf) for end in (lower, upper))
        is_split = np.isfinite(upper - lower) & (lower < upper)
        stairs = np.linspace(lower[is_split], upper[is_split], _STAIRS + 1)
        lower, upper = np.append(lower[~is_split], stairs[:-1]), np.append(upper[~is_split], stairs[1:])
        owners = np.append(owners[~is_split], np.tile(owners[is_split], _STAIRS))
        inside = np.where(np.isfinite(upper - lower), lower / 2 + upper / 2, np.where(upper < np.inf, upper, lower))
        heights = np.nan_to_num(np.exp(rows.log_kernel(inside, owners)), nan=1.0)
    return _Pieces(lower, upper, owners, heights, np.full(len(owners), NO_CAUSE) if causes is None else causes[owners])


def walks_downwards(rows: Observation) -> bool:
    """Whether more rows are open below than above, as with non-detects."""
    if not (rows.is_plain and isinstance(rows, Censored)):
        return False
    (below, above), weights = rows.windows, rows.weights
    open_below = weights @ (rows.lower == -np.inf) + weights @ (above < np.inf)
    return bool(open_below > weights @ (rows.upper == np.inf) + weights @ (below > -np.inf))


def predictable_information(rows: Observation, scores: Scores, downwards: bool) -> Floats:
    """For each row (rows, scores, scores): what watching its unit up to its value would give, less what it hides.

    That is Louis's identity, with the martingale's predictable variation as the complete information. A row's
    truncation window is taken off in the same way.
    """
    events = [rows.untruncated(), *[rows.seen()] * rows.is_truncated]
    each = [_pieces(event, scores.family.positive) for event in events]
    pieces = _Pieces(*map(np.concatenate, zip(*each, strict=True)))
    cells = _Cells(pieces, rows.positions, scores, downwards)
    owners = np.concatenate([part.owners + place * rows.row_count for place, part in enumerate(each)])
    found = cells.information(pieces, owners, len(events) * rows.row_count)
    return found[: rows.row_count] - found[rows.row_count :] if rows.is_truncated else found


class _Cells:
    """The values cut finely, and at the ends of every piece. With covariates each row has a line of its own.

    `chance` is (cells, lines, causes), and `score` has one axis more.
    """

    def __init__(self, pieces: _Pieces, positions: Ints | None, scores: Scores, downwards: bool) -> None:
        count = 1 if positions is None else len(positions)
        self.lines = np.zeros_like(pieces.owners) if positions is None else pieces.owners
        odds = (_SHARED_GRID if positions is None else _OWN_GRID)[:, None]
        grid = scores.family.quantile(-np.logaddexp(0, -odds), -np.logaddexp(0, odds), *scores.parameters(positions))
        grid = np.broadcast_to(grid, (len(odds), count))
        ranks = _ranks(self.lines)
        ends = np.full((2, ranks.max() + 1, count), np.inf)
        ends[:, ranks, self.lines] = pieces.lower, pieces.upper
        cuts = np.vstack([*ends, np.where(np.isnan(grid), np.inf, grid), np.full((2, count), [[-np.inf], [np.inf]])])
        order = np.argsort(cuts, axis=0, kind="stable")
        places, cuts = np.argsort(order, axis=0), np.take_along_axis(cuts, order, axis=0)
        self.first, self.last = places[ranks, self.lines], places[ends.shape[1] + ranks, self.lines]
        self.chance, self.score = _cell_terms(cuts[:-1], cuts[1:], positions, scores)
        if downwards:
            self.first, self.last = len(self.chance) - self.last, len(self.chance) - self.first
            self.chance, self.score = self.chance[::-1], self.score[::-1]

    def _onwards(self, values: Floats) -> Floats:
        """The sum of chance * values from each cut on."""
        sums = np.cumsum((values.T * self.chance.T).T[::-1], axis=0)[::-1]
        return np.concatenate([sums, np.zeros_like(sums[:1])])

    def information(self, pieces: _Pieces, owners: Ints, size: int) -> Floats:
        """Of each of `size` events, which own the pieces."""
        chance, score, first, lines = self.chance, self.score, self.first, self.lines
        masses, sums, squares = self._onwards(np.ones(chance.shape)), self._onwards(score), _squared(score)
        left = masses.sum(axis=2)
        # In each cell a unit at risk fails by one of the causes or goes on, and the variance of that adds up.
        contrast = score - np.nan_to_num(sums[1:].sum(axis=2) / left[1:, :, None])[:, :, None]
        hazards = np.nan_to_num(chance / left[:-1, :, None])[..., None]
        gained = (contrast * hazards).mT @ contrast - _squared((contrast * hazards).sum(axis=2))
        watched = np.concatenate([np.zeros_like(gained[:1]), np.cumsum(gained, axis=0)])
        net = self._onwards(watched[1:, :, None] - squares)
        allowed = (pieces.causes[:, None] == np.arange(chance.shape[2])) | (pieces.causes[:, None] == NO_CAUSE)

        def over_events(totals: Floats) -> Floats:
            within = (totals[first, lines] - totals[self.last, lines]).T * (allowed.T * pieces.heights)
            found = np.zeros((size, *totals.shape[3:]))
            np.add.at(found, owners, within.T.sum(axis=1))
            return found

        mass = over_events(masses)
        wide = mass > _NARROW * np.bincount(owners, left[first, lines] * pieces.heights, size)
        found = over_events(net) / mass[:, None, None] + _squared(over_events(sums) / mass[:, None])
        narrow: Flags = ~wide[owners]
        found[owners[narrow]] = watched[first[narrow], lines[narrow]]
        # An exact failure of unknown cause hides only its cause.
        if len(masked := np.flatnonzero(narrow & (allowed.sum(axis=1) > 1))):
            # The next cell that is not empty, as those between equal cuts are.
            filled = np.where(chance.any(axis=2), np.arange(len(chance))[:, None], len(chance) - 1)
            cell = np.minimum.accumulate(filled[::-1])[::-1][first[masked], lines[masked]]
            shares = np.nan_to_num(chance / chance.sum(axis=2, keepdims=True))[cell, lines[masked], :, None]
            own = score[cell, lines[masked]]
            found[owners[masked]] -= (own * shares).mT @ own - _squared((own * shares).sum(axis=1))
        return found


def _cell_terms(lower: Floats, upper: Floats, positions: Ints | None, scores: Scores) -> tuple[Floats, Floats]:
    """Under competing risks a failure is taken at its cell's middle. Units that outlast all cells go under one mode."""
    family = scores.family
    cells, lines = np.nonzero((lower < upper) & (upper > (0 if family.positive else -np.inf)))
    shape, lower, upper = lower.shape, lower[cells, lines], upper[cells, lines]
    own = of_rows(scores.parameters(positions), lines)
    rows = replace(Censored.single(lower, upper), positions=None if positions is None else positions[lines])
    whole = np.nan_to_num(np.exp(family.log_between(lower, upper, *own)))
    outcomes: list[tuple[Observation, Floats]] = [(rows, whole)]
    if family.causes:
        middles, lasts, outcomes = rows.rough_values(family.positive), upper == np.inf, []
        ends = np.where(lasts, lower, middles), np.where(lasts, upper, middles)
        for cause in range(len(family.causes)):
            share = np.exp(family.log_subdensity(cause, middles, own) - family.logpdf(middles, *own))
            failed = WithCause(
                *ends, causes=np.where(lasts, NO_CAUSE, cause), sizes=rows.sizes, positions=rows.positions
            )
            outcomes.append((failed, whole * np.where(lasts, cause == 0, np.nan_to_num(share))))
    found = np.array([scores(outcome) for outcome, _ in outcomes])
    chance, score = np.zeros((*shape, len(found))), np.zeros((*shape, *found.shape[:2]))
    chance[cells, lines], score[cells, lines] = np.transpose([each for _, each in outcomes]), np.moveaxis(found, -1, 0)
    return chance, score


def _ranks(groups: Ints) -> Ints:
    """Each item's place among those of its group."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty_like(groups)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _squared(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]
