"""What the search knows of a location-scale family with covariates, for a single sample.

A state here is the location's coordinates, and then sigma or else the coordinates of its log.
"""

from collections.abc import Iterator

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.errors import NoMaximumError
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.designs.linear import Linear
from qemfit.likelihood.designs.predictor import cross_products
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.optimize import diagnosis
from qemfit.optimize.existence import FAR
from qemfit.optimize.local import ROUGHLY, LocalSearch
from qemfit.optimize.newton import MAX_STEPS, Outcome, Result, merit, newton
from qemfit.optimize.separation import has_perfect_fit
from qemfit.optimize.solution import Solution, unconfirmed
from qemfit.optimize.task import Task

_MOST_AXES = 8
_SCATTERED = 12
# A start may leave no row more than this many known scales from its location.
_SAFE_SCALES = 20


class LinearSearch(LocalSearch):
    """From least squares, with linear programs to prove that there is no maximum."""

    design: Linear

    @classmethod
    def solve(cls, task: Task) -> Solution:
        """The confirmed maximum, or the way in which the likelihood has none."""
        design = task.design
        assert isinstance(design, Linear)
        if design.names[1:] == design.family.names[1:] and design.matrices[0].has_intercept and design.free[0]:
            # An intercept alone is a plain fit, whose search also settles a Laplace fit's ties as the paper does.
            return task.maximize(task.observation, Design(design.family, design.fixed), None, task.max_steps)
        try:
            return cls(task).run()[0]
        except NoMaximumError as error:
            return Solution.failed(len(design.names), error)

    def __init__(self, task: Task) -> None:
        assert isinstance(task.design, Linear) and task.design.family.law is not None
        self.design, self.rows, self.law = task.design, task.observation.widest(), task.design.family.law
        self.loc, self.log_scale = self.design.predictors[0], self.design.predictors.get(1)
        self.sigma = self.design.fixed.get(self.design.family.names[1])
        self.is_concave = not self.rows.is_truncated and self.log_scale is None
        self.own_scales = list(self._own_scales())
        for rows, _ in self.own_scales:
            if (self.rows.lower == self.rows.upper)[rows].any() and has_perfect_fit(self.rows, self.design, rows):
                raise diagnosis.collapsed(
                    self.rows, self.design, -np.bincount(rows, minlength=self.rows.row_count).astype(float)
                )
        if not self.is_concave and self._can_narrow() and has_perfect_fit(self.rows, self.design, strictly=True):
            # There may be a local maximum as well, which Newton's method would be content with.
            self._refuse_proven(scale_too=True)
        super().__init__(task)

    def plausible_state(self) -> None:
        return None

    def _residuals(self, likelihood: LogLikelihood) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each block of rows: their middles less the known part of the location, its columns, and the weights."""
        for block, columns in likelihood.blocks():
            if block.weight[0] > 0:
                middles = block.events.middles(self.design.family.positive)
                yield middles - self.loc.origin - columns[0][1], columns[0][0], block.weight

    def start(self, likelihood: LogLikelihood) -> Floats:
        """Least squares on the rows' ends, with a scale wide enough that no row lies deep in a tail."""
        blocks = list(self._residuals(likelihood))
        gram = sum((cross_products(x * weight, x) for _, x, weight in blocks), np.zeros((len(self.loc),) * 2))
        loc = np.linalg.lstsq(gram, sum((x @ (y * weight) for y, x, weight in blocks), np.zeros(len(self.loc))))[0]
        errors, weights = np.concatenate([y - loc @ x for y, x, _ in blocks]), np.concatenate([w for *_, w in blocks])
        widest = np.abs(errors).max()
        deviation = widest * np.sqrt(np.average((errors / widest) ** 2, weights=weights)) if widest else 1.0
        sigma = self.sigma or max(1.25 * deviation / self.law.deviation, widest / 6)
        rest = [sigma] if self.log_scale is None else self.log_scale.constant * np.log(sigma)
        return np.concatenate([loc - self.law.mean * sigma * self.loc.constant, rest])[None]

    def solved(
        self, likelihood: LogLikelihood, start: Floats, max_steps: int, path: list[Floats] | None = None
    ) -> Result:
        if (sigma := self.sigma) and np.isfinite(self.law.safe_range).any():
            # Newton's method crawls out of a doubly exponential tail, so a known scale is approached from above.
            widest = max(np.abs(y - start[0, :-1] @ x).max() for y, x, _ in self._residuals(likelihood)) / sigma
            for widening in 3.0 ** np.arange(
                np.floor(np.log(np.clip(widest / _SAFE_SCALES, 1, 1e12)) / np.log(3) + 0.99), 0, -1
            ):
                wide = np.append(start[0, :-1], sigma * widening)[None]
                start = np.append(newton(likelihood.but(tolerance=ROUGHLY), wide, 30).state[0, :-1], sigma)[None]
        result = super().solved(likelihood, start, max_steps, path)
        if self.law.has_kink and result.outcome[0] == Outcome.FLAT:
            result.outcome[0] = Outcome.MAXIMUM
        return result

    def rivals(self, result: Result) -> Iterator[Result]:
        """Truncation or a scale formula can give a higher maximum, or a rise without end: search far and wide."""
        if self.is_concave or self.task.max_steps < MAX_STEPS:
            return
        rough, count, has_kink = self.rough, len(self.loc), self.law.has_kink
        rest, steps = rough.dimension - count, []
        if self.rows.is_truncated:
            axes = [self.loc.constant, *np.eye(count)[1:_MOST_AXES]]
            steps += [np.append(sign * 4 * axis, np.zeros(rest)) for axis in axes for sign in (1, -1)]
            steps += [np.append(np.zeros(count), step) for step in (0.95, 0.7, -2.0) if self.log_scale is None and rest]
        if self.log_scale is not None:
            axes = [direction for _, direction in self.own_scales[:_MOST_AXES]] or list(np.eye(rest)[:_MOST_AXES] / 2)
            steps += [np.append(np.zeros(count), size * axis) for axis in axes for size in (3, -1.5, -3)]
        is_settled = result.outcome[0] == Outcome.MAXIMUM and not has_kink
        starts = [rough.move(result.state if is_settled else self.origin, step[None]) for step in steps]
        if self.rows.is_truncated:
            # The fit that ignores the windows lies among the data, where a small maximum is likeliest.
            seen = LogLikelihood(rough.rows.untruncated(), self.design)  # type: ignore[attr-defined]
            starts.append(newton(seen.stages()[0].but(tolerance=ROUGHLY), self.origin, 15).state)
            if not is_settled:
                scattered = np.random.default_rng(0).normal(size=(_SCATTERED, 1, rough.dimension))
                scattered[..., count:] = np.expm1(scattered[..., count:] / 2)
                starts += [rough.move(starts[-1], -step) for step in scattered]
        quick = rough.but(radii=rough.radii[:2])
        ranked = sorted(
            (self.solved(quick, start, MAX_STEPS // 4) for start in starts), key=lambda each: -merit(each)[0]
        )
        for rival in ranked[: 3 if has_kink else 1]:
            if rough is not self.likelihood or has_kink or rival.outcome[0] == Outcome.LIMIT:
                rival = self.solved(self.likelihood.rounded_at_most(1e-2), rival.state, MAX_STEPS)
            if rival.value[0] > result.value[0] + self.least_lead + 1e-11 * abs(rival.value[0]):
                yield rival

    def verdict(self, result: Result, solution: Solution) -> Flags:
        outcome, has_kink = result.outcome[0], self.law.has_kink
        is_maximum, is_rounding = outcome == Outcome.MAXIMUM, self._is_rounding(result.state[0])
        if not is_maximum or has_kink or is_rounding:
            self._refuse_proven(self.is_concave or not is_maximum or is_rounding)
        if outcome == Outcome.FLAT or (is_maximum and has_kink):
            if (axes := self._level_axes(result)) is not None:
                solution.notes[0] = (diagnosis.level_maximum(self.design, axes),)
        elif not is_maximum:
            lower, upper = self.rows.telling_ends(self.design.family.positive)
            must_exist = self.is_concave and (np.isfinite(upper - lower).any() or self.sigma is not None)
            if (
                not must_exist
                and self.task.max_steps >= MAX_STEPS
                and any(each is not None for each in self._drift(result))
            ):
                raise diagnosis.drifting(self.rows, self.design, *self._drift(result))
            solution.errors[0] = unconfirmed(self.design.name)
        return np.ones(1, dtype=bool)

    def _refuse_proven(self, scale_too: bool) -> None:
        if error := diagnosis.separation_error(self.rows, self.design):
            raise error
        if scale_too and self._can_narrow() and has_perfect_fit(self.rows, self.design):
            raise diagnosis.collapsed(self.rows, self.design)

    def _can_narrow(self) -> bool:
        """Whether every row's scale can shrink at once."""
        scale = self.log_scale
        return self.sigma is None if scale is None else bool(abs(scale.constant @ scale.constant - 1) < 0.1)

    def _fitted(self, state: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The rows' locations, measured from the origin, and scales."""
        assert self.rows.positions is not None
        count, (loc, *scale) = len(self.loc), self.design.columns(self.rows.positions[rows]).values()
        return state[:count] @ loc[0] + loc[1], np.exp(state[count:] @ scale[0][0] + scale[0][1]) if scale else state[
            -1
        ] + 0 * loc[0].sum(axis=0)

    def _is_rounding(self, state: Floats) -> bool:
        """Values that lie exactly on a line still scatter about it by rounding error, which makes a false maximum."""
        loc, scale = self._fitted(state, slice(None, None, 1 + self.rows.row_count // 500))
        return bool(scale.min() < 1e-11 * (np.abs(loc).max() + self.design.family.positive))

    def _own_scales(self) -> Iterator[tuple[Ints, Floats]]:
        """Each cell whose log-scale can move alone, with the coordinates that raise it by 1."""
        if self.log_scale is None or not len(self.log_scale):
            return
        columns = self.design.columns(self.rows.positions)[1][0]
        gram = columns @ columns.T
        for _, rows in diagnosis.cells(self.rows, self.design, 1):
            total = columns[:, rows].sum(axis=1)
            direction = np.linalg.lstsq(gram, total)[0]
            if abs(direction @ total - len(rows)) < 1e-8 * len(rows):
                yield rows, direction

    def _level_axes(self, result: Result) -> Floats | None:
        """Where nothing is left to gain: the axes of a level maximum that has an edge. Raises if it has none."""
        likelihood, count, has_kink = self.likelihood, len(self.loc), self.law.has_kink
        curvatures, axes = np.linalg.eigh(-likelihood.stages()[-1].derivatives(result.state)[2][0])
        level = axes[:, curvatures < 1e-6 + 1e-14 * curvatures.max()].T
        if has_kink and not len(level):
            return None
        shift, stretch = self._drift(result)
        if not len(level) or np.abs(level[:, count:]).max(initial=0) > 1e-3:
            if shift is not None or stretch is not None:
                raise diagnosis.drifting(self.rows, self.design, shift, stretch)
            shift, rest = (
                part if np.abs(part).max(initial=0) > 0.01 else None for part in np.split(axes[:, 0], [count])
            )
            if rest is not None:
                stretch = (
                    np.ones(self.rows.row_count)
                    if self.log_scale is None
                    else rest @ self.design.columns(self.rows.positions)[1][0]
                )
            raise diagnosis.drifting(self.rows, self.design, shift, stretch, is_flat=True)
        if not self.rows.is_truncated:
            return level[:, :count]  # the linear program has shown that the location cannot diverge
        if not has_kink and (shift is not None or (stretch is not None and stretch.max() > 0)):
            raise diagnosis.drifting(self.rows, self.design, shift, stretch)
        for axis in (*level, *-level):
            far = likelihood.move(result.state, np.append(200 * axis[:count], np.zeros(len(axis) - count))[None])
            if not likelihood.value(far)[0] < result.value[0] - 0.01:
                raise diagnosis.drifting(self.rows, self.design, axis[:count], None)
        return level[:, :count]

    def _drift(self, result: Result) -> tuple[Floats | None, Floats | None]:
        """The change of the location's coordinates, and of each row's log-scale, if that went far."""
        if result.outcome[0] == Outcome.NO_START:
            return None, None
        (loc, scale), (last_loc, last_scale) = (self._fitted(state[0]) for state in (self.origin, result.state))
        shift, stretch = (result.state - self.origin)[0, : len(self.loc)], np.log(last_scale / scale)
        return shift if (np.abs(last_loc - loc) / scale).max() >= FAR else None, stretch if np.abs(
            stretch
        ).max() >= FAR / 2 else None
