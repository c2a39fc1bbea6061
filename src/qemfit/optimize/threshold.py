"""The search for threshold families: a profile over the threshold, with an ordinary fit at each point."""

from itertools import islice

import numpy as np

from qemfit._types import Floats
from qemfit.errors import NoMaximumError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Censored
from qemfit.optimize.existence import EDGE_NOTE, Pattern, explain, no_maximum, proven_patterns, window_reach
from qemfit.optimize.newton import Outcome, newton
from qemfit.optimize.solution import Solution
from qemfit.optimize.task import Effort, Task
from qemfit.problem import Problem

# Gaps between the threshold and the first failure, as multiples of the data's spread.
_GAPS = np.geomspace(1e-9, 1e4, 79)
_BESIDE_CORNER = np.geomspace(1e-13, 1e-4, 10)
_FIRST_CORNERS = 20
_MOST_MAXIMA = 3
# Corners times rows: a large sample has many corners, but each is slight.
_CORNER_ROWS = 100_000
_MOST_ROWS_AT_ONCE = 500_000

INTERIOR_NOTE = (
    "The likelihood is unbounded as the threshold nears the smallest exact value. "
    "This estimate is the interior (local) maximum."
)


class _Profile:
    """The best fit of the other parameters, by the gap between the threshold and the first failure."""

    def __init__(self, task: Task) -> None:
        design, self.task, self.rows = task.design, task, task.observation.widest()
        assert design.family.unshifted is not None
        self.held = design.fixed.get(design.names[-1])
        own = {name: value for name, value in design.fixed.items() if name != design.names[-1]}
        self.base = Design(design.family.unshifted, own)
        self.first, self.ends = float(self.rows.reach[0][0]), self.rows.ends()

    def at(self, thresholds: Floats) -> Solution:
        solution = Solution.blank(len(thresholds), len(self.base.family.parameters))
        each = max(1, _MOST_ROWS_AT_ONCE // len(self.rows.lower))
        for first in range(0, len(thresholds), each):
            part = thresholds[first : first + each]
            copies = self.rows.samples(np.zeros(len(part), np.intp))
            shifted = copies.shifted(part)
            # Many starts at every point of a scan would cost twenty times as much; a maximum's own fit gets them.
            effort = Effort.THOROUGH if len(thresholds) == 1 else Effort.QUICK
            found = self.task.maximize(shifted, self.base, None, self.task.max_steps, effort)
            found.loglik += _lost_widths(copies, shifted)
            solution.put(first + np.arange(len(part)), found)
        solution.params = np.column_stack([solution.params, thresholds])
        solution.path = None
        return solution

    def values(self, gaps: Floats) -> Floats:
        """Where the other parameters diverge, the value that they approach; NaN where there is none."""
        thresholds, rounding = self.first - gaps, 4 * np.spacing(gaps + abs(self.first))
        # At a small shape a corner is so sharp that missing it by a rounding error would show.
        nearest = self.ends[np.searchsorted(self.ends, thresholds - rounding).clip(0, len(self.ends) - 1)]
        is_corner = (np.abs(nearest - thresholds) <= rounding) & (nearest < self.first)
        loglik = self.at(np.where(is_corner, nearest, thresholds)).loglik
        return np.where(np.isfinite(loglik), loglik, np.nan)

    def refine(self, low: float, maximum: float, high: float) -> float:
        """The gap with the highest value between two others."""
        points = 15 if len(self.rows.lower) < 100 else 5
        finest = max(min(1e-7 * maximum, 1e-4 * (high - low)), 1e-13 * maximum)
        while high - low > finest:
            gaps = np.unique(
                [*np.geomspace(low, maximum, points // 2 + 2), *np.geomspace(maximum, high, points // 2 + 2)]
            )
            values = np.nan_to_num(self.values(gaps), nan=-np.inf)
            best = int(np.clip(values.argmax(), 1, len(gaps) - 2))
            low, maximum, high = gaps[best - 1 : best + 2]
        return maximum


def _lost_widths(rows: Censored, shifted: Censored) -> Floats:
    """A shift rounds away part of a narrow interval's width, to which its probability is proportional."""
    before, after = rows.upper - rows.lower, shifted.upper - shifted.lower
    narrow = (before > 0) & (after < 1e-4 * shifted.lower)
    lost = np.where(narrow, np.log(before / np.where(after > 0, after, 1.0)), 0.0)
    return np.add.reduceat(lost * rows.weights, rows.firsts)


def search(task: Task) -> Solution:
    """The highest maximum of a single sample's profile."""
    profile, design = _Profile(task), task.design
    rows = profile.rows
    if profile.held is not None:
        solution = profile.at(np.array([profile.held]))
        if isinstance(solution.errors.get(0), NoMaximumError) and _shares_a_point(rows, design):
            # The two-parameter fit would name the point by its distance from the threshold.
            solution.errors[0] = explain(Pattern.SHARED_POINT, rows, design)
        return solution
    if _shares_a_point(rows, design) and _can_gather(profile):
        return Solution.failed(len(design.family.parameters), explain(Pattern.SHARED_POINT, rows, design))
    ends, base = profile.ends, profile.base.family
    if len(ends) < design.dimension and not (rows.lower == rows.upper).any():
        return _failure(profile, f"the data give only {len(ends)} points of the curve, too few to set a threshold too.")
    gaps, values = _scan(profile, rows, ends)
    if np.isnan(values).all():
        return profile.at(profile.first - gaps[[len(gaps) // 2]])

    exact_first = bool((rows.lower == profile.first)[rows.upper == profile.first].any())
    power = base.least_power(design.fixed)
    unbounded = exact_first and power < 1
    # With the rest fixed, the far end can plunge by many decades, which says nothing of rounding at the top.
    noise = 1e-10 + 1e-12 * min(np.nanmax(np.abs(values)), 1e3 * (1 + abs(np.nanmax(values))))
    brackets = (each for each in _maxima(values, noise) if not (unbounded and _is_ripple(profile, gaps, values, each)))
    maxima = [_refined_maximum(profile, design, *gaps[bracket]) for bracket in islice(brackets, _MOST_MAXIMA)]
    best = max(
        (maximum for maximum in maxima if not maximum.errors), key=lambda maximum: maximum.loglik[0], default=None
    )
    top = -np.inf if best is None else best.loglik[0]
    known = np.flatnonzero(~np.isnan(values))
    near_end, far_end = values[known[0]], values[known[-1]]
    if exact_first and power == 1 and near_end >= max(top, far_end):
        # A shifted exponential: the likelihood rises to a finite top at the smallest value.
        gap = max(np.spacing(abs(profile.first)), 1e-15 * gaps[-1] / _GAPS[-1])
        return _on_corner(profile.at(np.array([profile.first - gap])))
    rivals = [maximum for maximum in maxima if maximum.errors and maximum.loglik[0] > top + noise]
    if rivals and not unbounded:
        return rivals[0]
    if best is not None and (unbounded or top >= np.nanmax(values) - 1e-8 - noise):
        best.notes[0] = (INTERIOR_NOTE,) * unbounded + best.notes.get(0, ())
        return best
    if (highest := profile.at(profile.first - gaps[[np.nanargmax(values)]])).errors and not unbounded:
        return highest
    if np.nanmax(values) - np.nanmin(values) < 100 * noise:
        return _failure(profile, "it is the same for every threshold, so the data cannot tell them apart.")
    if far_end >= near_end or (unbounded and far_end > values[known[-2]]):
        limit = base.narrow_limit
        return _failure(
            profile, f"it keeps rising as the threshold falls without limit, towards a {limit} fit; try that."
        )
    verb = "grows without limit" if unbounded else "keeps rising"
    return _failure(
        profile, f"it {verb} as the threshold nears the first failure, {profile.first:.6g}, with no maximum before."
    )


def _shares_a_point(rows: Censored, design: Design) -> bool:
    """Whether a shared point would rule out a maximum if no parameter were fixed."""
    return bool(proven_patterns(rows, Design(design.family, {}))[0] == Pattern.SHARED_POINT)


def _can_gather(profile: _Profile) -> bool:
    """Whether the threshold and any other free parameter can gather all the mass at the point that the rows share."""
    base, family = profile.base, profile.base.family
    if profile.rows.reach[1][0] <= profile.first:
        return any(base.free)
    # Some rows reach the point only by crowding against their window's edge, which must lie above the threshold.
    if family.law is None or 1 not in base.moving:
        return False
    centre = base.state(base.hold(np.ones(len(base.free))))[0]
    return bool(window_reach(profile.rows)[1][0] - np.exp(centre) < profile.first)


def _failure(profile: _Profile, reason: str) -> Solution:
    design = profile.task.design
    remedy = Problem(
        " Use the two-parameter {}, or fix the threshold ({fixed}).", profile.base.name, fixed={design.names[-1]: ...}
    )
    return Solution.failed(len(design.names), no_maximum(design, reason + remedy))


def _scan(profile: _Profile, rows: Censored, ends: Floats) -> tuple[Floats, Floats]:
    """The profile on a grid of gaps, in rising order."""
    spread = abs(rows.reach[1][0] - profile.first) or np.ptp(ends) or abs(profile.first) or 1.0
    above = ends[ends > profile.first]
    # Heavy-tailed data have their detail next to the first failure, far below their spread.
    least = min(spread * _GAPS[0], 1e-5 * (above[0] - profile.first)) if len(above) else spread * _GAPS[0]
    # The profile has a corner, which may be its maximum, wherever the threshold passes a lower end.
    corners = profile.first - ends[ends < profile.first][::-1]
    least = min(least, 1e-2 * corners[0]) if len(corners) else least
    least = max(least, 16 * np.spacing(abs(profile.first)), 1e-40 * spread)
    grid = np.concatenate(
        [np.geomspace(least, spread * _GAPS[0], 2 + int(np.log(spread * _GAPS[0] / least).clip(0))), spread * _GAPS]
    )
    grid = np.concatenate([grid[grid >= least], _out_to_fixed_scale(profile.base, grid[-1])])
    gaps, values = _extended(profile, np.empty(0), np.empty(0), grid, corners[:_FIRST_CORNERS])
    if np.isnan(values).all():
        return gaps, values
    # A shallow maximum can hide between points where the slope comes nearest to 0 without changing sign.
    slopes = np.abs(np.diff(values) / np.diff(np.log(gaps)))
    lulls = 1 + np.flatnonzero((slopes[1:-1] < slopes[:-2]) & (slopes[1:-1] < slopes[2:]) & (slopes[1:-1] > 1e-7))
    finer = [np.geomspace(gaps[i - 1], gaps[i + 2], 18)[1:-1] for i in lulls[:6]]
    heights = np.interp(np.log(corners), np.log(gaps), np.nan_to_num(values, nan=np.nanmin(values)))
    highest = corners[np.argsort(-heights)[: _CORNER_ROWS // len(rows.lower)]]
    gaps, values = _extended(profile, gaps, values, highest, *finer)
    # At a small shape, a corner has detail of its own over many decades, as the first failure does.
    best = gaps[np.nanargmax(values)]
    nearest = corners[np.abs(corners - best) < 1e-3 * spread]
    return _extended(profile, gaps, values, *(corner + spread * _BESIDE_CORNER for corner in nearest[:2]))


def _out_to_fixed_scale(base: Design, widest: float) -> Floats:
    """Gaps beyond `widest`: a fixed scale sets the gap itself, however close together the data lie."""
    if base.family.location_parameters[-1] not in base.fixed:
        return np.empty(0)
    params = base.hold(np.ones(len(base.free)))
    far = 100 * float(base.family.quantile(np.log(0.5), np.log(0.5), *params))
    if not widest < far < np.inf:
        return np.empty(0)
    return np.geomspace(widest, far, 2 + int(3 * np.log(far / widest)))[1:]


def _extended(profile: _Profile, gaps: Floats, values: Floats, *more: Floats) -> tuple[Floats, Floats]:
    """The profile with further gaps, in rising order."""
    new = np.setdiff1d(np.concatenate([np.empty(0), *more]), gaps)
    gaps, values = np.concatenate([gaps, new]), np.concatenate([values, profile.values(new)])
    order = np.argsort(gaps)
    distinct = order[np.diff(gaps[order], prepend=0) > 1e-14 * gaps[order]]
    return gaps[distinct], values[distinct]


def _maxima(values: Floats, noise: float) -> list[list[int]]:
    """The points that stand above the profile on both sides, by more than rounding, highest first.

    Each comes between the nearest points that are surely lower. Its own neighbours may be lower only by rounding, with
    the true maximum beyond them.
    """
    brackets = []
    for top in (1 + np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:]))).tolist():
        differing = np.flatnonzero(~(np.abs(values - values[top]) <= noise))
        sides = [*differing[differing < top][-1:].tolist(), *differing[differing > top][:1].tolist()]
        if len(sides) == 2 and (values[sides] < values[top]).all():
            brackets.append([sides[0], top, sides[1]])
    return sorted(brackets, key=lambda bracket: -values[bracket[1]])


def _is_ripple(profile: _Profile, gaps: Floats, values: Floats, bracket: list[int]) -> bool:
    """Below shape 1, each late entry puts a tiny cusp on the profile: no estimate, on a slope or in a valley."""
    near, top, far = bracket
    around = gaps[top] * np.array([0.99, 1.01])
    # Within the bracket, a higher value is only the same maximum's top.
    outside = around[(around < gaps[near]) | (around > gaps[far])]
    return bool(len(outside) and (profile.values(outside) > values[top]).any())


def _refined_maximum(profile: _Profile, design: Design, low: float, gap: float, high: float) -> Solution:
    """The maximum between two gaps: by Newton's method on all parameters if it is smooth, else by narrowing in."""
    solution = profile.at(np.array([profile.first - gap]))
    if solution.errors:
        return solution
    objective = LogLikelihood(profile.rows, design, solution.params)
    result = newton(objective, solution.params, 15)
    threshold, value = result.state[0, -1], objective.value(result.state)
    reached = profile.first - threshold
    is_maximum = (
        result.outcome[0] == Outcome.MAXIMUM and low < reached < high and value[0] >= solution.loglik[0] - 1e-10
    )
    # Differences that reach across a corner, or nearly so, can mistake its slope for a maximum.
    if is_maximum and np.abs(profile.ends - threshold).min() > 1e-3 * reached:
        return Solution(result.state, value)
    gap = profile.refine(low, gap, high)
    solution, ends = profile.at(np.array([profile.first - gap])), profile.ends
    corner = ends[np.abs(ends - solution.params[0, -1]).argmin()]
    closeness = max(1e-6 * gap, 8 * np.spacing(gap + abs(profile.first)))
    is_beside = corner < profile.first and abs(corner - solution.params[0, -1]) < closeness
    if is_beside and (on_corner := profile.at(np.array([corner]))).errors:
        solution.errors = _failure(profile, f"it keeps rising as the threshold nears {corner:.6g}.").errors
    elif is_beside and on_corner.loglik[0] >= solution.loglik[0]:
        return _on_corner(on_corner)
    return solution if solution.errors or objective.is_smooth(solution.params) else _on_corner(solution)


def _on_corner(solution: Solution) -> Solution:
    solution.notes[0], solution.irregular = (EDGE_NOTE,), {0}
    return solution
