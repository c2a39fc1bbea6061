"""Repeats of a study, each refitted with and without some targets held: in the kernel if it can, and else in NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qemfit import kernel
from qemfit._types import Flags, Floats, Ints
from qemfit.inference.calibration.drawing import draw
from qemfit.inference.calibration.form import Form, Target
from qemfit.inference.calibration.plan import Plan
from qemfit.inference.calibration.refitting import Held, batch_of
from qemfit.likelihood.compiled import compiled
from qemfit.likelihood.observations.base import Censored
from qemfit.optimize.newton import Outcome

# A profile is sketched at these distances from the estimate, in rough standard errors. At two failures it is very long.
_DISTANCES = np.sinh(np.linspace(0.2, 7.0, 35))
# A search far from the estimate starts from the best of these multiples of its sigma.
_WIDER = np.array([0.3, 1.0, 3.0, 10.0, 100.0])
# A sigma that has shrunk to this share of the truth is collapsing onto a single value.
_COLLAPSED = 1e-4


class Repeats(NamedTuple):
    """One entry for each simulated sample. Where a fit has no maximum, its supremum is used."""

    roots: Floats
    """The root of twice the log-likelihood ratio, signed as the first target's estimate less its true value.

    It is NaN where a fit failed or the likelihood has no bound, since such data would be given no answer.
    """
    points: Floats
    has_estimate: Flags


class Simulator(ABC):
    """For one sample under one plan. `estimate` is its maximum, as a point of the form."""

    def __init__(self, rows: Censored, form: Form, plan: Plan, estimate: Floats) -> None:
        self.rows, self.form, self.plan, self.estimate = rows, form, plan, estimate

    @staticmethod
    def of(rows: Censored, form: Form, plan: Plan, estimate: Floats) -> "Simulator":
        """The quickest that serves."""
        if model := compiled(rows, form.design):
            return CompiledSimulator(rows, form, plan, estimate, model.problem)
        return NumpySimulator(rows, form, plan, estimate)

    @abstractmethod
    def repeat(self, truth: Floats, tested: Sequence[Target], samples: int, seed: int) -> Repeats:
        """Draw at `truth`, and test that the targets have their true values. A seed gives common random numbers."""

    @abstractmethod
    def constrained(self, target: Target, root: float) -> Floats | None:
        """The best point for the data among those where the target has this signed root; None if it never has."""


class CompiledSimulator(Simulator):
    """A few microseconds a sample."""

    def __init__(self, rows: Censored, form: Form, plan: Plan, estimate: Floats, problem: kernel.Problem) -> None:
        super().__init__(rows, form, plan, estimate)
        self.problem = problem._replace(**self._covariates(rows.positions))
        watched = plan.units, plan.right, None, plan.visits, plan.stop, plan.removals
        self.scheme = kernel.Scheme(problem.law, problem.logs, *watched, **self._covariates(plan.positions))
        self.held = [self.counterpart(target, self._value(target, estimate)) for target in form.held]

    def _covariates(self, positions: Ints | None) -> dict[str, Any]:
        """The form's whitened columns, so that its points are the kernel's parameters."""
        form = self.form
        if form.predictor is None or positions is None:
            return {}
        (columns, offset), intercept = form.columns(positions), form.has_intercept
        slopes = columns[:, intercept:] if form.size > intercept else None
        return {"columns": slopes, "offset": offset + form.origin, "centre": None, "intercept": intercept}

    def _value(self, target: Target, point: Floats) -> float:
        """On the kernel's scale for that target."""
        if target.kind == "share":
            return float((target.at - point[:-1] @ target.x) / point[-1])
        return float(point[-1] if target.kind == "sigma" else self.form.value(target, point))

    def counterpart(self, target: Target, value: float = np.nan) -> kernel.Quantity:
        """What the kernel holds at that value, or bounds."""
        if target.kind == "sigma":
            return kernel.Quantity.sigma(value)
        if target.kind == "share":
            return kernel.Quantity.standardized(value, y=target.at, x=target.x)
        if target.kind == "mean":
            return kernel.Quantity.mean(value, x=target.x)
        return kernel.Quantity.linear(value, z=-float(self.form.needed(target, 0.0, np.ones(()))), x=target.x)

    def repeat(self, truth: Floats, tested: Sequence[Target], samples: int, seed: int) -> Repeats:
        quantities = [self.counterpart(target, self._value(target, truth)) for target in tested]
        found = kernel.simulate(self.scheme, truth, quantities, self.held, samples=samples, seed=seed)
        roots = found.root if len(tested) == 1 else np.sqrt(found.ratio)
        return Repeats(
            np.where(np.isinf(roots), np.nan, roots), found.parameters, found.status == kernel.Status.CONFIRMED
        )

    def constrained(self, target: Target, root: float) -> Floats | None:
        value = kernel.profile_bounds(
            self.problem, [self.counterpart(target)], [-root], self.held, self.estimate
        ).item()
        if not np.isfinite(value):
            return None
        for start in (self.estimate, None):
            found = kernel.maximize(self.problem, [*self.held, self.counterpart(target, value)], start)
            if found.confirmed[0]:
                return found.parameters[0]
        return None


class NumpySimulator(Simulator):
    """For the gamma, and where there is no kernel. It draws the same samples."""

    def __init__(self, rows: Censored, form: Form, plan: Plan, estimate: Floats) -> None:
        super().__init__(rows, form, plan, estimate)
        self._profiles: dict[tuple[Target, bool], tuple[Floats, Floats]] = {}

    def repeat(self, truth: Floats, tested: Sequence[Target], samples: int, seed: int) -> Repeats:
        form, rows = self.form, draw(self.form, self.plan, truth, samples, seed)
        batch, targets, start = batch_of(rows, form), [*form.held, *tested], np.tile(truth, (samples, 1))
        values, roots = [form.value(target, truth) for target in targets], np.full(samples, np.nan)
        held = Held(batch, form, targets, values).maximize(start) if tested else None
        if held is not None:
            start = np.where((held.outcome == Outcome.MAXIMUM)[:, None], held.state, start)
        free = Held(batch, form, form.held, values[: len(form.held)]).maximize(start)
        has_estimate = free.outcome == Outcome.MAXIMUM
        if held is not None:
            sign = form.value(tested[0], free.state) - values[len(form.held)] if len(tested) == 1 else 1.0
            roots = np.copysign(np.sqrt(2 * np.maximum(free.value - held.value, 0.0)), sign)
            has_exact = np.logical_or.reduceat(rows.lower == rows.upper, rows.firsts)
            roots[np.isinf(roots) | (~has_estimate & has_exact & (free.state[:, -1] < _COLLAPSED * truth[-1]))] = np.nan
        return Repeats(roots, free.state, has_estimate)

    def constrained(self, target: Target, root: float) -> Floats | None:
        key = target, root < 0
        if key not in self._profiles:
            self._profiles[key] = self._profile(target, 1 if root < 0 else -1)
        roots, points = self._profiles[key]
        if abs(root) > roots[-1]:
            return None
        return np.array([np.interp(abs(root), roots, column) for column in points.T])

    def _profile(self, target: Target, sign: int) -> tuple[Floats, Floats]:
        """Rising roots and their points, to one side of the estimate. They only say where to simulate."""
        form, estimate, count = self.form, self.estimate, len(_DISTANCES)
        unit = 1.0 if target.kind in ("sigma", "share") else estimate[-1] * np.linalg.norm(target.x)
        values = [form.value(each, estimate) for each in (*form.held, target)]
        values[-1] = values[-1] + sign * _DISTANCES * unit / np.sqrt(min(self.plan.units.sum(), 100))
        batch = batch_of(self.rows.informative(), form)
        held = Held(batch.take(np.zeros(count, np.intp)), form, [*form.held, target], values)
        starts = np.tile(estimate, (len(_WIDER), count, 1))
        starts[..., -1] *= _WIDER[:, None]
        starts = held.restored(starts)
        found = held.maximize(starts[np.nan_to_num(held.value(starts), nan=-np.inf).argmax(axis=0), np.arange(count)])
        roots = np.sqrt(2 * np.maximum(batch.value(estimate[None]) - found.value, 0.0))
        kept = found.outcome == Outcome.MAXIMUM
        return np.maximum.accumulate(np.append(0.0, roots[kept])), np.vstack([estimate, found.state[kept]])
