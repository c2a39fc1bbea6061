"""What a likelihood needs from a distribution, with a general answer wherever one exists."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qemfit._numeric import GAUSS_NODES, GAUSS_WEIGHTS, LOG_HALF, bisect, log1mexp, tanh_sinh
from qemfit._types import Flags, Floats, Ints, Values
from qemfit.distributions.laws.base import Law
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.sample import WeightedSample
from qemfit.distributions.terms import Ends, Kind, Kinks, RowTerms, Steps, by_differences

Point = tuple[float, ...]
"""A value for each of a family's parameters, in order."""
Params = Sequence[Values] | Floats
"""The same, where each may be an array over rows."""
Held = Mapping[str, float]
"""The parameters that are not estimated, with their values."""
Sample = tuple[Floats, Floats]
"""Values in rising order, and their weights."""

# Where an interval's two tails differ by less than this share, their difference has lost too many digits.
_NARROW = 1e-4
_QUARTILES = np.array([0.25, 0.5, 0.75])


class Structure(Enum):
    """The form of a family's likelihood, by which a solver picks its method."""

    GENERAL = auto()
    LOCATION_SCALE = auto()
    """Concave unless truncated. The family has a `law`."""
    SHIFTED = auto()
    """With the last parameter held, it is that of `unshifted`."""
    SUM_OF_CLASSES = auto()
    """Each row's chance is a sum over classes. The family has `simpler` and `class_starts`."""
    PRODUCT_OF_MODES = auto()
    """Where exact ages and causes are known, it has a factor for each of `causes`."""


class UnseenClass(NamedTuple):
    """One of the labels that an E-step may give to a finite value."""

    label: int | None
    """None where a value needs none."""
    family: "Distribution"
    """What the values are drawn from."""
    params: Params
    share: Values = 1.0


class Distribution(ABC):
    """A parametric family. Methods take the parameters in order, as numbers or arrays that broadcast against x.

    A new family needs only `logpdf`, `tails` and `starts`. Callers silence NumPy's warnings (`qemfit._numeric.quiet`).
    """

    name: str
    parameters: tuple[Parameter, ...]
    scipy_name = ""
    """The distribution in `scipy.stats` that has the same parameters, if there is one."""
    positive = False
    """Whether the support is within (0, inf) whatever the parameters."""
    standard_support = (-np.inf, np.inf)
    """For a family whose last parameters are a location and a scale, its support when those are 0 and 1."""
    special_cases: tuple[str, ...] = ()
    """The families that it contains at interior values of its parameters."""
    has_ordered_hazards = False
    """Whether a longer life has a lower hazard at every age, as it has under any log-concave law."""

    # What the search for a maximum may rely on.
    structure = Structure.GENERAL
    law: Law | None = None
    """For a location-scale family, the log-concave law of its standardised value."""
    unimodal = False
    """Whether the likelihood has at most one maximum unless truncated, so that one start is enough."""
    location_parameters: tuple[str, ...] = ()
    """Any one of these, if free, can carry all the mass past any value, up or down."""
    point_mass_parameters: tuple[str, ...] = ()
    """All of these together, if free, can gather all the mass at any chosen point."""
    edge_parameters: tuple[str, ...] = ()
    """Those that set an end of the support, which EM cannot move."""
    unshifted: "Distribution | None" = None
    """For a family whose last parameter is a threshold, the family of the excess over it."""
    narrow_limit = "normal"
    """For a family that may take a threshold: the one that it nears as that falls without limit."""
    hold_first: tuple[str, ...] = ()
    """The parameters that advice names before any other, where the data cannot set them all."""

    # How its likelihood is best differentiated.
    has_exact_terms = False
    """Whether `terms` takes no differences."""
    prefers_row_terms = False
    """Whether `terms` is quicker than differences of the whole log-likelihood, and accurate enough."""
    has_exact_e_step = False
    """Whether it has `moment_nodes`."""
    concave_pairs: tuple[tuple[int, int, int], ...] = ()
    """The positions of each location and its spread, and 1 if the spread is a scale or -1 if it is its inverse."""
    kinked_parameters: tuple[int, ...] = ()
    """The positions of the parameters in which the log-density has no second derivative."""

    # For one that is built from others.
    cure_fractions: tuple[int, ...] = ()
    """The positions of the parameters that give the share of units that can ever fail."""
    weight_places = slice(0, 0)
    """Where the components' weights are among the parameters."""
    is_mixed = False
    """Whether each unit follows one of `components`, or is cured."""
    has_cure = False
    causes: tuple[str, ...] = ()
    """Under competing risks, the label of each of `components`."""

    @abstractmethod
    def logpdf(self, x: Values, *params: Values) -> Floats:
        """The log-density; -inf outside the support."""

    @abstractmethod
    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        """The log-CDF and the log-survival, each accurate far into its own tail, for any x including ±inf."""

    @abstractmethod
    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        """Places to start a search, the likeliest first, given a rough complete sample."""

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        """The value with log-CDF `log_p` and log-survival `log_q`; the smaller of the two is the one to trust."""

        def is_past(x: Floats) -> Flags:
            logcdf, logsf = self.tails(x, *params)
            return np.where(log_p < log_q, logcdf >= log_p, logsf <= log_q)

        return bisect(is_past, np.broadcast(log_p, log_q, *params).shape)

    def quantiles_within(
        self, lower: Floats, upper: Floats, levels: Floats, complements: Floats, *params: Values
    ) -> Floats:
        """The quantiles (rows, levels) within each interval, where the density is the paper's (11).

        `complements` are 1 - `levels`, given apart so that neither loses digits. Parameters may vary by row.
        """
        lower, upper, each = (
            lower[:, None],
            upper[:, None],
            [np.asarray(p)[:, None] if np.ndim(p) else p for p in params],
        )
        (cdf_low, sf_low), (cdf_high, sf_high) = self.tails(lower, *each), self.tails(upper, *each)
        # Each tail is a mixture of its two ends, taken relative to the larger so that neither underflows.
        log_p = cdf_high + np.log(levels + complements * np.exp(cdf_low - cdf_high))
        log_q = sf_low + np.log(complements + levels * np.exp(sf_high - sf_low))
        values = self.quantile(log_p, log_q, *each)
        # An interval beyond the reach of even a log-probability has all its mass at its nearer end.
        for lost, nearer in ((sf_low == -np.inf, lower), (cdf_high == -np.inf, upper)):
            if lost.any():
                values = np.where(lost, nearer, values)
        return np.clip(values, np.maximum(lower, 1e-300 if self.positive else -1e300), np.minimum(upper, 1e300))

    def log_between(self, lower: Values, upper: Values, *params: Values) -> Floats:
        """The log-probability of (lower, upper], from whichever tail is smaller."""
        (cdf_low, sf_low), (cdf_high, sf_high) = self.tails(lower, *params), self.tails(upper, *params)
        upper_tail = sf_low < LOG_HALF
        larger = np.where(upper_tail, sf_low, cdf_high)
        drop = np.minimum(np.where(upper_tail, sf_high, cdf_low) - larger, 0)
        result = np.where(larger == -np.inf, -np.inf, larger + log1mexp(drop))
        narrow = drop > -_NARROW
        if narrow.any():
            # The two tails cancel here, so integrate the density, provided that it is nearly constant.
            low, high, *picked = (np.broadcast_to(part, narrow.shape)[narrow] for part in (lower, upper, *params))
            density = self.logpdf(low + GAUSS_NODES[:, None] * (high - low), *picked)
            integral = density[1] + np.log(GAUSS_WEIGHTS @ np.exp(density - density[1])) + np.log(high - low)
            result[narrow] = np.where(np.ptp(density, axis=0) < 0.05, integral, result[narrow])
        return result

    def terms(self, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        """Each row's log-probability, or log-density if it is exact, with the derivatives that `steps` asks for."""

        def log_probability(changes: Mapping[int, Floats]) -> Floats:
            x, moved = rows.values[0], self.stepped(params, changes)
            if rows.kind is Kind.EXACT:
                return self.logpdf(x, *moved)
            if rows.kind is Kind.INTERVAL:
                return self.log_between(x, rows.values[1], *moved)
            return self.tails(x, *moved)[rows.kind is Kind.RIGHT]

        return by_differences(log_probability, steps, rows.values[0].ndim)

    def class_terms(self, component: int, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        """As `terms`, for units that are also known to be of one component, or to have failed by it."""
        return self.terms(rows, params, steps)

    def window_terms(self, kinks: Kinks, params: Params, steps: Steps) -> tuple[RowTerms, Ints] | None:
        """The terms of delays with uniform exposures in closed form, if any, and the rows on which that fails."""
        return None

    def stepped(self, params: Params, changes: Mapping[int, Values]) -> list[Values]:
        """The parameters after changes, by position, on their link scales."""
        moved = list(params)
        for index, change in changes.items():
            moved[index] = self.parameters[index].stepped(params[index], change)
        return moved

    def linked(self, params: Params, links: Mapping[int, Values]) -> list[Values]:
        """The parameters with some replaced, by position, from values on their link scales."""
        return [self.parameters[at].from_free(links[at]) if at in links else each for at, each in enumerate(params)]

    def linked_with(self, index: int) -> range:
        """The positions of the parameters whose links are defined together with this one's."""
        return range(index, index + 1)

    def links(self, params: Params) -> list[Values]:
        """Every parameter on its link scale."""
        return [parameter.to_free(value) for parameter, value in zip(self.parameters, params, strict=True)]

    def step_lengths(self, params: Params) -> list[Values]:
        """For each parameter, a change on its link scale that is large but not absurd."""
        return [1.0 if each.unit is None else params[self.names.index(each.unit)] for each in self.parameters]

    def regressed(self, fixed: Mapping[str, float]) -> tuple[str, ...]:
        """The parameters on which a regression's main formula acts: the location, or the log of the scale."""
        return self.location_parameters[-1:]

    def standardized(self, origin: float = 0.0) -> "Distribution":
        """The same family, written as (location - origin, sigma) if it is a location-scale one."""
        return self

    def standardized_values(self, given: Mapping[str, float]) -> dict[str, float]:
        """The parameters of `standardized()` that these values, and the family itself, leave no freedom in."""
        return dict(given)

    def to_standardized(self, params: Params) -> Sequence[Values]:
        """The parameters of `standardized()`."""
        return list(params)

    def from_standardized(self, params: Params) -> Sequence[Values]:
        """The inverse of `to_standardized`."""
        return list(params)

    def rounded(self, radius: float) -> "Distribution":
        """With the kink of its log-density, if it has one, rounded off over `radius` scales."""
        return self

    def may_be_life(self, fixed: Held) -> bool:
        """Whether starts are best made from positive values, as they are where a user has put its origin at 0."""
        return self.positive or fixed.get("loc") == 0

    def stretches(self, index: int) -> bool:
        """Whether a change in this parameter's link multiplies the values, and does not add to them."""
        return self.positive or self.parameters[index].low == 0

    def can_crowd(self, fixed: Held) -> bool:
        """Whether a free location can crowd the mass within a truncation window against its edge."""
        return True

    def least_power(self, fixed: Held) -> float:
        """How small k can be, where the CDF rises from 0 as x^k. Below 1 the density is unbounded there."""
        return 0.0

    def ridge(self, params: Floats) -> Callable[[Floats, Floats], Floats] | None:
        """If these lie on a curved ridge, what moves parameters by a step in coordinates that make it straight."""
        return None

    def support(self, *params: Values) -> tuple[Values, Values]:
        """Its two ends, at which the density may be singular."""
        if np.isfinite(self.standard_support).any():
            low, high = (params[-2] + params[-1] * end for end in self.standard_support)
            return low, high
        return 0.0 if self.positive else -np.inf, np.inf

    def proportions(self, *params: Values) -> list[Values]:
        """The share of the units in each of `components` and last, in a cure model, of those that never fail."""
        return [1.0]

    def membership(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        """The chance (rows, classes) that a unit in each interval is of each class; NaN for an impossible row."""
        return np.ones((len(lower), 1))

    def with_proportions(self, params: Floats, shares: Floats) -> Floats:
        """The inverse of `proportions`, with the components' own parameters kept."""
        return params

    def unseen_classes(self, params: Params) -> list[UnseenClass]:
        """What an E-step draws finite values from."""
        return [UnseenClass(None, self, params)]

    def log_class_chance(self, label: int | None, x: Values, params: Params) -> Values:
        """The log-chance that a value drawn for one of `unseen_classes` has that label."""
        return 0.0

    def simpler(self, fixed: Held) -> dict[int | None, tuple["Distribution", Held]]:
        """Each distinct model that is left without one component, or under None without the units that never fail."""
        return {}

    def class_starts(
        self, failures: Sample, everyone: Sample, seen: float, fixed: Held, fits: Mapping[int | None, Floats]
    ) -> list[Point]:
        """As `starts`, given also the share of units that were `seen` to fail, and the fits of `simpler`."""
        return self.starts(*failures, fixed)

    def renumbered(self, path: Floats, fixed: Held, like: Floats | None) -> Floats:
        """A path with interchangeable components in order of their last medians, or else as they best match `like`."""
        return path

    def quartiles(self, params: Floats) -> Floats:
        """Each component's three quartiles, on the log scale for a positive family."""
        levels = np.log(_QUARTILES), np.log1p(-_QUARTILES)
        found = np.array([component.quantile(*levels, *own) for component, own in self.each(params)])
        return np.log(found) if self.positive else found

    def with_classes_known(self) -> "Distribution":
        """With the Hessian that it would have if each unit's class were known, so that a Newton step is an EM step."""
        return self

    def log_subdensity(self, cause: int, x: Values, params: Params) -> Floats:
        """The log-density of a failure at x by one of `causes`."""
        return self.logpdf(x, *params)

    def ever_fails(self, *params: Values) -> Values:
        """The share of the units whose value is finite."""
        return 1.0

    def check_values(self, given: Mapping[str, float]) -> None:  # noqa: B027
        """Refuse a user's values that are each in range, but impossible together."""

    @cached_property
    def components(self) -> tuple["Distribution", ...]:
        """Those that a mixture, a cure model or competing risks are built from. Any other is its own."""
        return (self,)

    @property
    def class_count(self) -> int:
        """The number of components, and one more for any units that never fail."""
        return len(self.components) + self.has_cure

    @cached_property
    def places(self) -> tuple[slice, ...]:
        """Where each component's own parameters are."""
        return (slice(0, len(self.parameters)),)

    def each(self, params: Params) -> Iterator[tuple["Distribution", Any]]:
        """Each component with its own parameters."""
        return zip(self.components, (params[place] for place in self.places), strict=True)

    def simplest_parts(self, params: Params) -> list[tuple["Distribution", Any]]:
        """As `each`, down to the families that are built from no other."""
        if self.components[0] is self:
            return [(self, params)]
        return [pair for component, own in self.each(params) for pair in component.simplest_parts(own)]

    def held_in(self, component: int, fixed: Mapping[str, float]) -> dict[str, float]:
        """The fixed values of one component, under the names that it has alone."""
        names = zip(self.components[component].names, self.names[self.places[component]], strict=True)
        return {own: fixed[name] for own, name in names if name in fixed}

    def residual(self, x: Values, *params: Values) -> Floats:
        """x on a scale where it follows one law whatever the parameters: by default, the log cumulative hazard."""
        below, above = self.tails(x, *params)
        return np.where(below < -30, below, np.log(-above))

    def mean(self, *params: Values) -> Values:
        """The mean, as the integral of the quantile function; infinite where that integral does not settle."""
        levels, complements, weights = tanh_sinh(121, 4.5)
        terms = weights * self.quantile(
            np.log(levels), np.log(complements), *(np.asarray(p)[..., None] for p in params)
        )
        limit = 1e-6 * np.abs(terms[..., 30:-30]).sum(axis=-1)
        return (
            terms.sum(axis=-1)
            + np.where(terms[..., -1] > limit, np.inf, 0)
            - np.where(terms[..., 0] < -limit, np.inf, 0)
        )

    def m_step(self, sample: WeightedSample, current: Point, free: tuple[bool, ...]) -> Point | None:
        """The M-step in closed form: the weighted complete-data estimate. None to have it found numerically."""
        return None

    def moment_nodes(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        """The exact E-step: equally weighted values (rows, nodes) with the conditional moments that the M-step uses."""
        raise NotImplementedError

    def centre_and_spread(self, *params: Values) -> tuple[Values, Values]:
        """For a two-parameter family that may take a threshold: its typical value, and the spread about it."""
        raise NotImplementedError

    def from_centre_and_spread(self, centre: Values, spread: Values) -> tuple[Values, ...]:
        """The inverse of `centre_and_spread`."""
        raise NotImplementedError

    def kinks(self, *params: Values) -> tuple[Values, ...]:
        """Where the log-density has a corner, at which quadrature splits an interval."""
        return ()

    def other_forms(self, *params: float) -> dict[str, float]:
        """The same fit in the other notations that users meet."""
        return {}

    def frozen(self, *params: float) -> Any:
        """The frozen SciPy distribution."""
        if self.scipy_name:
            shapes = dict(zip(self.names, params, strict=True))
            options = {name: shapes.pop(name) for name in ("loc", "scale") if name in shapes}
            return scipy_frozen(self.scipy_name, *shapes.values(), **options)
        from qemfit.distributions.frozen import freeze

        return freeze(self, params)

    def spec(self) -> dict[str, Any]:
        """What a saved fit needs to name this family again; see `qemfit.distributions.from_spec`."""
        return {"kind": "builtin", "name": self.name}

    @cached_property
    def title(self) -> str:
        """Its name as it is written in a sentence."""
        return self.name

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in order."""
        return tuple(parameter.name for parameter in self.parameters)

    def __repr__(self) -> str:
        return f"<{self.name}({', '.join(self.names)})>"


def scipy_frozen(name: str, *shapes: float, **options: float) -> Any:
    """A frozen distribution from `scipy.stats`, which is slow to import."""
    from scipy import stats

    return getattr(stats, name)(*shapes, **options)
