"""Whether a fit's bounds and tests need calibrating, whether that can be afforded, and the calibration itself."""

from collections.abc import Sequence
from functools import cached_property
from statistics import NormalDist

import numpy as np

from qemfit._numeric import MOST_UNITS, quiet
from qemfit._types import Floats, Ints
from qemfit.errors import DataError
from qemfit.inference.calibration.bend import mean_gap
from qemfit.inference.calibration.form import Form, Target
from qemfit.inference.calibration.forms import form_of
from qemfit.inference.calibration.inversion import fixed_point, simulated_cutoff
from qemfit.inference.calibration.plan import Plan, infer_plan
from qemfit.inference.calibration.simulation import Repeats, Simulator
from qemfit.inference.quantity import Quantity
from qemfit.inference.stated_plan import StatedPlan
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation

SMALL, AMPLE = 50, 100
"""Failures for each coefficient of the location. The correction is whole up to the first, and gone at the second."""
SAMPLES, GAMMA_SAMPLES = 4000, 2000
"""With these, the error of simulation in a 5% tail is 0.34 and 0.49 points."""
_FEWEST_SAMPLES, _PILOT_SHARE = 1000, 4
# A simulated sample's rows times its parameters. Beyond the first there are fewer samples, and beyond the second none.
_FULL_WORK, _MOST_WORK, _MOST_WORK_IF_ASKED = 250, 1200, 20_000
# Failures that are found at an inspection, or below a limit, are drawn one by one.
_MOST_DRAWN = 5000
# The tangent to a curved quantity is taken again at the point that it leads to, this many times.
_TANGENTS = 3


def failures_seen(observation: Observation, positive: bool) -> float:
    """The units that are neither survivors nor non-detects, plus those of whichever of the two kinds is the rarer."""
    (lower, upper), weights = observation.telling_ends(positive), observation.weights
    return float(min(weights.sum(where=lower > -np.inf), weights.sum(where=upper < np.inf)))


class Calibrator:
    """For one fit. If `is_demanded`, the calibration is whole however large the sample, and may cost more."""

    def __init__(
        self, observation: Observation, design: Design, maximum: Floats, stated: StatedPlan, is_demanded: bool = False
    ) -> None:
        self.observation, self.design, self.maximum = observation, design, maximum
        self.stated, self.is_demanded = stated, is_demanded
        self.failures = failures_seen(observation, design.family.positive)
        self.information = self.failures / max(design.dimension - 1, 1)
        self.weight = 1.0 if is_demanded else float(np.clip((AMPLE - self.information) / (AMPLE - SMALL), 0, 1))
        """The share of the correction that is made."""
        self._pivotal: dict[tuple[object, ...], Repeats] = {}

    @cached_property
    def form(self) -> Form | None:
        """None for a model that cannot be simulated."""
        return form_of(self.design) if self.observation.is_plain else None

    @cached_property
    @quiet
    def obstacle(self) -> str:
        """Why there can be no calibration, as a clause; empty if there can."""
        rows = self.observation
        if self.form is None or not isinstance(rows, Censored):
            return "this model is too costly to calibrate"
        if rows.is_truncated:
            return "truncated data cannot be calibrated"
        if (rows.weights != np.round(rows.weights)).any():
            return "counts that are not whole cannot be calibrated"
        if rows.weights.sum() >= MOST_UNITS:
            return "so many units cannot be counted exactly"
        most = _MOST_WORK_IF_ASKED if self.is_demanded else _MOST_WORK
        is_too_many = rows.weights[rows.upper < np.inf].sum() > (most if self.is_demanded else _MOST_DRAWN)
        if is_too_many or len(np.unique(self._conditions)) > most or self._work > most:
            return "a study of this size is too costly to calibrate" + " by default" * (not self.is_demanded)
        return ""

    @cached_property
    def _conditions(self) -> Ints:
        """A number for each row, shared by those that have the same covariates."""
        positions = self.observation.positions
        if positions is None:
            return np.zeros(self.observation.row_count, np.intp)
        columns = np.hstack([matrix.of_rows(positions) for matrix in self.design.matrices.values()])
        return np.unique(columns, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    @quiet
    def plan(self) -> Plan:
        """How the data are taken to have been gathered. Only if there is no `obstacle`."""
        assert isinstance(self.observation, Censored)
        return infer_plan(self.observation, self._conditions, self.design.family.positive, self.stated)

    @cached_property
    def _work(self) -> float:
        rows, visits = self.observation.widest(), self.plan.visits
        exact, failed = (rows.weights[kind].sum() for kind in (rows.lower == rows.upper, rows.upper < np.inf))
        inspected = 0 if visits is None else min(failed - exact, np.isfinite(visits).sum())
        return float(exact + inspected + np.isfinite(self.plan.right).sum()) * max(self.design.dimension, 2)

    @cached_property
    @quiet
    def simulator(self) -> Simulator:
        """Raises `DataError` if there is an `obstacle`."""
        if self.obstacle:
            raise DataError(f"There is no calibrated answer: {self.obstacle}. Use the method auto or profile.")
        assert isinstance(self.observation, Censored) and self.form is not None
        return Simulator.of(self.observation, self.form, self.plan, self.form.point(self.maximum))

    @cached_property
    def samples(self) -> int:
        """How many are simulated. A correction that is made only in part needs fewer for the same error."""
        most = SAMPLES if self.design.family.law is not None else GAMMA_SAMPLES
        affordable = 1.0 if self.is_demanded else _FULL_WORK / self._work
        return max(round(most * min(self.weight**2, affordable)), _FEWEST_SAMPLES)

    @quiet
    def cutoff(self, quantity: Quantity, sign: int, tail: float, seed: int) -> float:
        """The profile's root at the upper (sign 1) or lower (-1) bound; below 0 if that is past the estimate."""
        simulator, normal = self.simulator, -NormalDist().inv_cdf(tail)
        first = simulator.form.target(quantity, simulator.estimate)
        if first is None:
            return normal

        def quantile(cutoff: float, is_rough: bool) -> float:
            target, point = self._on_profile(quantity, first, -sign * cutoff)
            if point is None:
                return np.nan
            repeats = self._repeats(target, point, self.samples // (_PILOT_SHARE if is_rough else 1), seed)
            gap = mean_gap(simulator.form, quantity, target, point, repeats) if target.is_tangent else 0.0
            return simulated_cutoff(repeats._replace(roots=repeats.roots + gap), -sign * target.direction, tail)

        return normal + self.weight * (fixed_point(quantile, normal) - normal)

    def _on_profile(self, quantity: Quantity, target: Target, root: float) -> tuple[Target, Floats | None]:
        """The point at which the quantity has this signed root, and the target that holds it there."""
        point = self.simulator.constrained(target, root * target.direction)
        for _ in range(_TANGENTS * target.is_tangent):
            tangent = None if point is None else self.simulator.form.target(quantity, point)
            moved = None if tangent is None else self.simulator.constrained(tangent, root * tangent.direction)
            if tangent is None or moved is None:
                break
            target, point = tangent, moved
        return target, point

    def _repeats(self, target: Target, point: Floats, samples: int, seed: int) -> Repeats:
        """Where the root's distribution is the same at every point, one simulation serves both sides and all levels."""
        form, plan = self.simulator.form, self.plan
        is_linear = target.kind in ("sigma", "linear", "quantile") and not target.is_tangent
        is_invariant = form.family.law is not None and not plan.has_times and (form.predictor is None or not plan.stop)
        if not (is_linear and is_invariant):
            return self.simulator.repeat(point, [target], samples, seed)
        key = target.kind, target.x.tobytes(), target.at, seed
        if key not in self._pivotal:
            self._pivotal[key] = self.simulator.repeat(self.simulator.estimate, [target], self.samples, seed)
        return self._pivotal[key]

    @quiet
    def simulated_ratios(self, tested: Sequence[Target], point: Floats, seed: int = 0) -> Floats:
        """Twice the log-likelihood ratio for holding the targets, in repeats of the study at that point."""
        roots = self.simulator.repeat(point, tested, self.samples, seed).roots
        return roots[~np.isnan(roots)] ** 2
