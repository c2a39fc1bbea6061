"""Standard errors and confidence bounds for any model, around its maximum. Nothing is computed until asked for."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit._work import report
from qemfit.distributions.parameter import Parameter
from qemfit.em.options import whole_number
from qemfit.errors import DataError, NoMaximumError, QemfitWarning
from qemfit.inference.bootstrap import MOST_RESAMPLES, Bootstrap, bootstrap
from qemfit.inference.bounds import ESTIMATE_ONLY, OF_A_PLAN, Bounds, Request
from qemfit.inference.calibration.calibrator import Calibrator
from qemfit.inference.curvature import Curvature
from qemfit.inference.exact import Exact
from qemfit.inference.improper import improper_bound
from qemfit.inference.profile import bound_from_infinity, profile_bound
from qemfit.inference.quantity import Quantity, parameter
from qemfit.inference.stated_plan import StatedPlan
from qemfit.inference.wald import wald_bound
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.edges import likelihood_for_bounds
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation
from qemfit.optimize.maximize import refit
from qemfit.problem import concerning

if TYPE_CHECKING:
    from concurrent.futures import Executor

# exp() overflows soon after this, so on a log or logit scale it is as good as infinite.
_HORIZON = 650.0
# With fewer resamples than this left, no bootstrap bound is given.
_FEWEST_RESAMPLES = 10
# A profile cannot be traced nearer to its maximum than this root.
_LEAST_CUTOFF = 0.01
# With fewer failures than this for each coefficient, bounds that are not calibrated come with a caution.
_FEW_FAILURES = 30
# Each refinement narrows the search for an extreme tenfold.
_GRID, _REFINEMENTS = 21, 4
# Where the bounds of one answer come from several methods, it is named for the last of these.
_MOST_EXACT_FIRST = ("exact", "calibrated", "profile", "wald", "bootstrap", ESTIMATE_ONLY)


class Uncertainty:
    """`estimate` is what is reported, and may be an EM iterate. `is_regular` is false for a maximum on an edge."""

    def __init__(
        self, observation: Observation, design: Design, estimate: Floats, maximum: Floats, is_regular: bool
    ) -> None:
        self.observation, self.design = observation, design
        self.estimate, self.maximum, self.is_regular = estimate, maximum, is_regular
        self._bootstraps: dict[tuple[int, int], Bootstrap] = {}
        self._calibrators: dict[tuple[StatedPlan, bool], Calibrator] = {}
        self._exact: dict[StatedPlan, Exact | None] = {}
        self.remembered: dict[Any, float] = {}
        """Bounds on which others depend."""

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in ("likelihood", "curvature")}
        return kept | {"_calibrators": {}, "_exact": {}}

    @cached_property
    @quiet
    def likelihood(self) -> LogLikelihood:
        """As a batch of one."""
        return likelihood_for_bounds(self.observation, self.design, self.maximum)

    @quiet
    def loglik_at(self, params: Floats) -> float:
        """At a single set of coefficients."""
        return float(self.likelihood.value(self.design.state(params[None]))[0])

    @cached_property
    @quiet
    def curvature(self) -> Curvature:
        """At the maximum."""
        return Curvature(self.likelihood, self.maximum[None], np.array([self.is_regular]))

    @cached_property
    @quiet
    def loadings(self) -> Floats:
        """A square root of the covariance: 0 for a fixed coefficient, NaN where there is none."""
        design = self.design
        found = np.zeros((len(design.names), max(design.dimension, 1)))
        for index in np.flatnonzero(design.free).tolist():
            on_link = self.curvature.loadings(parameter(design, index))[:, 0]
            slope = design.parameters[index].slope(self.maximum[index])
            found[index] = slope * on_link if self.curvature.has_errors[0] else np.nan
        return found

    def bootstrap(self, resamples: int, seed: int, executor: "Executor | None") -> Bootstrap:
        """Kept, so that all bounds with the same size and seed share one."""
        key = whole_number(resamples, "resamples", 20, MOST_RESAMPLES), whole_number(seed, "seed", 0, 2**64)
        if key not in self._bootstraps:
            resampled = partial(refit, self.observation, self.design, self.maximum)
            self._bootstraps[key] = bootstrap(resampled, self.observation.weights, self.design.names, *key, executor)
        return self._bootstraps[key]

    @quiet
    def calibrator(self, plan: Any = None, is_demanded: bool = False) -> Calibrator:
        """For a user's `plan`, or else for the one that the data suggest."""
        key = StatedPlan.of(plan), is_demanded
        if key not in self._calibrators:
            self._calibrators[key] = Calibrator(self.observation, self.design, self.maximum, *key)
        return self._calibrators[key]

    @quiet
    def exact(self, request: Request) -> Exact | None:
        """The exact bounds that this request may use."""
        if request.method != "auto" or not self.is_regular:
            return None
        if request.plan not in self._exact:
            self._exact[request.plan] = Exact.of(self.observation, self.design, self.maximum, request.plan)
        return self._exact[request.plan]

    def method(self, request: Request) -> str:
        """The one that serves where there is no exact bound."""
        if request.method != "auto":
            return request.method
        calibrator = self.calibrator(request.plan)
        is_due = self.is_regular and self.design.dimension and calibrator.weight
        return "calibrated" if is_due and not calibrator.obstacle else "profile"

    def note(self, request: Request, method: str) -> str:
        """What bounds from that method assume, or a caution."""
        if method == "exact" and (exact := self.exact(request)):
            return exact.note
        if method == ESTIMATE_ONLY or not self.design.dimension:
            return ""
        calibrator = self.calibrator(request.plan, request.method == "calibrated")
        if method == "calibrated":
            plan = calibrator.plan
            is_censored = plan.has_times or plan.stop or plan.removals is not None
            return concerning(
                f"The calibration assumes that {plan.description}.", code=OF_A_PLAN if is_censored else "note"
            )
        if calibrator.information >= _FEW_FAILURES:
            return ""
        opening = f"With only {calibrator.failures:.4g} failures or detected values, these bounds may be"
        if method == "bootstrap":
            return f"{opening} far too narrow: the bootstrap needs a large sample. Use the default bounds."
        if request.method == "auto":
            return f"{opening} too narrow, and {calibrator.obstacle or 'a maximum on an edge cannot be calibrated'}."
        return ""

    @quiet
    def bounds(self, asked: Sequence[Quantity], shape: tuple[int, ...], request: Request) -> Bounds:
        """On quantities of one range, as arrays of that shape, or as numbers if it has no dimensions."""
        found, used = np.empty((3, len(asked))), set()
        for column, quantity in enumerate(asked):
            report("Bounds", column, len(asked))
            ends, method = self._both(quantity, request)
            found[0, column], found[1:, column] = quantity(self.estimate), ends
            used.add(method)
        report("Bounds", len(asked), len(asked))
        opened = (found[1] == -np.inf) & (found[2] > -np.inf), (found[2] == np.inf) & (found[1] < np.inf)
        columns = [each.reshape(shape) for each in (*(asked[0].scale.from_free(found) if asked else found), *opened)]
        estimate, lower, upper, lower_open, upper_open = columns if shape else [each.item() for each in columns]
        method = max(used or [self.method(request)], key=_MOST_EXACT_FIRST.index)
        note = self.note(request, method)
        return Bounds(estimate, lower, upper, lower_open, upper_open, request.level, method, request.side, note=note)

    def _both(self, quantity: Quantity, request: Request) -> tuple[list[float], str]:
        """The lower and the upper bound, and the method that gave them."""
        exact, signs = self.exact(request), (-1, 1)
        if quantity.traits.is_certain or not self.design.dimension:
            return [float(quantity(self.maximum))] * 2, "exact" if exact else self.method(request)
        if request.method == ESTIMATE_ONLY:
            return [np.nan, np.nan], ESTIMATE_ONLY
        traits = quantity.traits
        may_turn = not (traits.form or traits.trend or traits.is_linear) and request.method not in ("wald", "bootstrap")
        if may_turn and self.design.dimension == 1 and (found := self._over_interval(quantity, request)):
            return found
        if exact:
            ends = [
                exact.bound(quantity, sign, request.tail) if request.wants(sign) else sign * np.inf for sign in signs
            ]
            if not np.isnan(ends).any():
                return ends, "exact"
        ends = [self.bound(quantity, request, sign) if request.wants(sign) else sign * np.inf for sign in signs]
        return ends, self.method(request)

    def _over_interval(self, quantity: Quantity, request: Request) -> tuple[list[float], str] | None:
        """With one free coefficient, the quantity's extremes between that one's bounds, which may lie inside them."""
        index = self.design.free.index(True)
        free = parameter(self.design, index)
        ends, method = self._both(free, replace(request, side="both", level=1 - 2 * request.tail))
        if not np.isfinite(ends).all():
            return None

        def extreme(sign: int) -> float:
            (low, high), params = ends, np.tile(self.maximum, (_GRID, 1))
            for _ in range(_REFINEMENTS):
                links = np.linspace(low, high, _GRID)
                params[:, index] = free.scale.from_free(links)
                best = int((values := sign * quantity(params)).argmax())
                low, high = links[max(best - 1, 0)], links[min(best + 1, _GRID - 1)]
            return sign * float(values[best])

        return [extreme(sign) if request.wants(sign) else sign * np.inf for sign in (-1, 1)], method

    def bound(self, quantity: Quantity, request: Request, sign: int) -> float:
        """The upper (sign 1) or lower (-1) bound, on the quantity's link scale; infinite if it is open."""
        if request.method in ("auto", "calibrated"):
            if self.method(request) == "calibrated" and np.isfinite(quantity(self.maximum)):
                return self._calibrated(quantity, request, sign)
            request = replace(request, method="profile", plan=None)
        if request.method == "profile" and self._split_at_edges:
            is_edge = quantity.traits.form == "parameter" and quantity.scale.name in self.design.free_edges
            return self._split_at_edges[is_edge].bound(quantity, request, sign)
        if (found := improper_bound(self, quantity, request, sign)) is not None:
            return found
        if request.method == "bootstrap":
            values = np.sort(sign * quantity(self.resampled(request)))
            return sign * float(values[int(np.ceil((1 - request.tail) * (len(values) - 1)))])
        centre = float(quantity(self.maximum))
        if centre == -sign * np.inf and request.method == "profile":
            free = [parameter(self.design, index) for index in np.flatnonzero(self.design.free).tolist()]
            guides = [(each, _horizon(each.scale)) for each in free]
            return bound_from_infinity(self.curvature, quantity, request.cutoff, sign, _horizon(quantity.scale), guides)
        if not np.isfinite(centre):
            return sign * np.inf
        if request.method == "profile":
            return self._profile(quantity, request.cutoff, sign)
        if not self.curvature.has_errors[0]:
            raise DataError("This fit has no standard errors, so no Wald bounds. Use profile or bootstrap bounds.")
        error = float(self.curvature.standard_error(quantity)[0])
        return float(wald_bound(quantity, centre, sign * request.cutoff * (error if np.isfinite(error) else np.inf)))

    def _calibrated(self, quantity: Quantity, request: Request, sign: int) -> float:
        """The profile's bound at a simulated cut-off. At a low level, a biased estimate can lie outside its bounds."""
        calibrator = self.calibrator(request.plan, request.method == "calibrated")
        cutoff = calibrator.cutoff(quantity, sign, request.tail, whole_number(request.seed, "seed", 0, 2**64 - 1))
        side, distance = sign if cutoff > 0 else -sign, max(abs(cutoff), _LEAST_CUTOFF)
        return self._profile(quantity, distance, side)

    def _profile(self, quantity: Quantity, cutoff: float, sign: int) -> float:
        return profile_bound(self.curvature, quantity, cutoff, sign, _horizon(quantity.scale))

    @cached_property
    def _split_at_edges(self) -> "tuple[Uncertainty, Uncertainty] | None":
        """For a mixture's maximum on an edge of a support: the model with the edges held, and with all else held.

        An edge is known to within 1 / n and the rest to 1 / √n, so neither's bounds depend much on the other, while
        profiling them together, without derivatives, takes minutes.
        """
        design = self.design
        if self.is_regular or not design.family.is_mixed or not 0 < len(design.free_edges) < design.dimension:
            return None
        values = dict(zip(design.names, self.maximum.tolist(), strict=True))
        edges = {name: values.pop(name) for name in design.free_edges}
        return (
            Uncertainty(self.observation, design.holding(edges | design.fixed), self.estimate, self.maximum, True),
            Uncertainty(self.observation, design.holding(values), self.estimate, self.maximum, False),
        )

    def resampled(self, request: Request) -> Floats:
        """The bootstrap's estimates (resamples, coefficients), with a warning if some resamples have none."""
        known = set(self._bootstraps)
        result = self.bootstrap(request.resamples, request.seed, request.executor)
        lost = result.no_maximum + result.not_converged
        message = f"{lost} of {result.resamples} bootstrap resamples have no maximum"
        if lost > result.resamples - _FEWEST_RESAMPLES:
            raise NoMaximumError(f"{message}, which leaves too few for bounds. Use profile bounds.")
        if lost and known != set(self._bootstraps):
            advice = "The bounds come from the rest and may be too narrow; profile bounds are safer here."
            warnings.warn(f"{message}. {advice}", QemfitWarning, stacklevel=2)
        if known != set(self._bootstraps) and (caution := self.note(request, "bootstrap")):
            warnings.warn(caution, QemfitWarning, stacklevel=2)
        return np.column_stack(list(result.params.values()))


def _horizon(scale: Parameter) -> float:
    return np.inf if scale.unbounded else _HORIZON
