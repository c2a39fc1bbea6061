"""When a maximum cannot exist, and how to say so."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.errors import DataError, NoMaximumError, QemfitError, refusal
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.optimize.solution import Solution, unconfirmed
from qemfit.problem import Mention, Part, Problem, with_parts


class Pattern(IntEnum):
    """A pattern in the data that leaves the likelihood without a maximum."""

    NONE = 0
    EMPTY = 1
    NO_FAILURES = 2
    NOTHING_DETECTED = 3
    SHARED_POINT = 4
    FALLING_FRACTION = 5


FAR = 4.0
"""A search that is still gaining after this much `travel` is diverging."""
EDGE_NOTE = "The maximum lies on a corner of the likelihood or an edge of the support. It has no standard errors."
_NO_FAILURES = (
    "there are no failures: every value is only known to be above some limit, so a longer life always fits better."
)
# Made once, since thousands of groups may each need one.
_ONLY_A_BOUND = _NO_FAILURES + Problem(" {task.zero_failure_bound:fit} gives a lower confidence bound on life.")
_BOUND_GIVEN_A_SHAPE = _NO_FAILURES + Problem(
    " With a known shape ({fixed}), {task.zero_failure_bound:fit} still gives a lower confidence bound on life.",
    fixed={"shape": ...},
)


def refusals(observation: Observation, design: Design) -> dict[int, QemfitError]:
    """By sample, the errors of those in which theory rules out a maximum."""
    family, rows = design.family, observation
    can_slide = any(name not in design.fixed for name in family.location_parameters)
    if not design.is_constant or not (rows.is_plain or can_slide):
        return {}
    if rows.is_plain:
        patterns = proven_patterns(rows.widest(), design)
    else:
        # Of delays it is only known that ever longer, or ever shorter, ones can make every row certain.
        lower, upper = rows.telling_ends(family.positive)
        above, below = (np.logical_and.reduceat(np.isinf(end), rows.firsts) for end in (upper, lower))
        patterns = np.where(above, Pattern.NO_FAILURES, Pattern.NOTHING_DETECTED * below)
    return {
        index: explain(patterns[index], rows.one(index).widest(), design) for index in np.flatnonzero(patterns).tolist()
    }


def refuse_degenerate(observation: Observation, design: Design, solution: Solution, keep_boundary: bool) -> None:
    """Record, in place, the maxima that a single value matches, or that have no unit cured.

    With `keep_boundary` the second kind stand, as they must in a bootstrap, or its bounds would come out too low.
    """
    family, gathers = design.family, design.family.point_mass_parameters
    for index in range(len(observation)) if family.cure_fractions else ():
        if index not in solution.errors and (names := design.at_boundary(solution.params[index])):
            if keep_boundary:
                solution.params[index, [design.names.index(name) for name in names]] = 1.0
            else:
                solution.errors[index] = no_unit_cured(design, names[0], "the model without a cure fraction")
    if observation.is_integrated and design.is_constant and gathers and not design.fixed.keys() & gathers:
        for index, loglik in enumerate(np.nan_to_num(solution.loglik, nan=-1e300)):
            value, height = observation.one(index).best_point_mass(family.positive)
            # A search that ran away ends where quadrature is coarse, and may overshoot the limit a little.
            slack = 1e-4 if index in solution.errors else 1e-7
            if height >= loglik - slack * (1 + abs(np.nan_to_num(height))):
                reason = (
                    f"the windows are so wide that one constant delay ({value:.4g}) explains the rows at least as well "
                    f"as any spread does, so a narrower distribution always fits better."
                )
                solution.errors[index] = undetermined(design, reason)


def no_unit_cured(design: Design, name: str, instead: str) -> NoMaximumError:
    """The error for a susceptible fraction that runs to 1."""
    reason = (
        f"it is highest with {name} at 1, so the data give no evidence that any unit will never fail. Either all can "
        f"fail, or follow-up ended before the failures levelled off. Fit {instead}, or hold a fraction known from "
    )
    return no_maximum(design, reason + Problem("elsewhere ({fixed}).", fixed={name: ...}))


def too_few_points(observation: Observation, design: Design, what: str = "") -> NoMaximumError | None:
    """The error for a plain sample without exact values whose ends are fewer than the parameters."""
    rows = observation.widest()
    if not (observation.is_plain and design.is_constant) or (rows.lower == rows.upper).any():
        return None
    points = int(np.count_nonzero(rows.ends() > (0 if design.family.positive else -np.inf)))
    if points >= design.dimension:
        return None
    if pattern := find_patterns(rows, design.family.positive)[0]:
        return explain(pattern, rows, design)
    reason = f"give only {points} points of the curve, too few to set {design.dimension} parameters."
    return undetermined(design, f"the data {f'cannot support {what}. They ' * bool(what)}{reason}")


def has_spike(observation: Observation, design: Design, params: Floats) -> bool:
    """Whether the density at some exact value falls off, both ways, within a sliver of the gap to the next end."""
    rows = observation.widest()
    exact = np.flatnonzero(rows.lower == rows.upper)
    if not len(exact) or len(ends := rows.ends()) < 2 or (not observation.is_plain and design.family.unimodal):
        return False
    gaps, place = np.diff(ends, prepend=-np.inf, append=np.inf), np.searchsorted(ends, rows.lower[exact])
    sliver = 1e-3 * np.minimum(gaps[place], gaps[place + 1])
    own = design.row_parameters(params, None if rows.positions is None else rows.positions[exact])
    before, at, after = design.family.logpdf(rows.lower[exact] + sliver * np.array([[-1], [0], [1]]), *own)
    return bool((at - np.fmax(before, after) > 0.02).any())


def proven_patterns(rows: Censored, design: Design) -> Ints:
    """Each sample's pattern, where theory says that it rules out a maximum for this model.

    For an untruncated location-scale family with a free location, the converse holds too.
    """
    patterns = find_patterns(rows, design.family.positive)
    if not np.count_nonzero(patterns):
        return patterns
    family, fixed = design.family, design.fixed
    slides = any(name not in fixed for name in family.location_parameters)
    gathers = bool(family.point_mass_parameters) and not any(name in fixed for name in family.point_mass_parameters)
    proven = np.array([False, True, slides, slides, gathers, gathers and family.unimodal and rows.window is None])
    patterns = np.where(proven[patterns], patterns, 0)
    if rows.window is not None:
        # Intervals that only touch can still differ in their windows, and so tell something of the spread.
        has_exact = np.logical_or.reduceat(rows.lower == rows.upper, rows.firsts)
        patterns[(patterns == Pattern.SHARED_POINT) & np.equal(*window_reach(rows)) & ~has_exact] = Pattern.NONE
        if not family.can_crowd(fixed):
            least_upper, greatest_lower = rows.reach
            patterns[(patterns == Pattern.NO_FAILURES) & (least_upper < np.inf)] = Pattern.NONE
            patterns[(patterns == Pattern.NOTHING_DETECTED) & (greatest_lower > -np.inf)] = Pattern.NONE
    return patterns


def window_reach(rows: Censored) -> tuple[Floats, Floats]:
    """Each sample's least upper end and greatest lower end, counting only the ends inside their windows."""
    if rows.window is None:
        return rows.reach
    # Mass gathered outside a window crowds against its edge, so an end at that edge is as good as open.
    upper = np.where(rows.upper < rows.window[1], rows.upper, np.inf)
    lower = np.where(rows.lower > rows.window[0], rows.lower, -np.inf)
    return np.minimum.reduceat(upper, rows.firsts), np.maximum.reduceat(lower, rows.firsts)


def find_patterns(rows: Censored, positive: bool) -> Ints:
    """Each sample's pattern, whether or not it rules out a maximum."""
    floor = 0.0 if positive else -np.inf
    least_upper, greatest_lower = window_reach(rows)
    patterns = np.zeros(len(rows), dtype=np.intp)
    shared = greatest_lower <= least_upper
    if np.count_nonzero(shared):
        above, below = least_upper == np.inf, greatest_lower <= floor
        patterns[shared], patterns[below] = Pattern.SHARED_POINT, Pattern.NOTHING_DETECTED
        patterns[above], patterns[above & below] = Pattern.NO_FAILURES, Pattern.EMPTY
    quantal = ~(shared | _has_bounded_row(rows, floor))
    if np.count_nonzero(quantal):
        which = np.flatnonzero(quantal)
        patterns[which[_fraction_falls(rows.samples(which), positive)]] = Pattern.FALLING_FRACTION
    return patterns


def _has_bounded_row(rows: Censored, floor: float) -> Flags:
    if len(rows) == 1 and np.count_nonzero((rows.lower[:512] > floor) & (rows.upper[:512] < np.inf)):
        return np.array([True])
    return np.logical_or.reduceat((rows.lower > floor) & (rows.upper < np.inf), rows.firsts)


def _fraction_falls(rows: Censored, positive: bool) -> Flags:
    """With one inspection per unit, the scale is finite only if failed units were inspected later, on average."""
    failed = rows.upper < np.inf
    age = np.where(failed, rows.upper, rows.lower)
    age = np.log(age) if positive else age
    known = np.isfinite(age)
    age, weight = np.where(known, age, 0), rows.weights * known

    def mean(values: Floats, weights: Floats) -> Floats:
        return np.add.reduceat(values * weights, rows.firsts) / np.add.reduceat(weights, rows.firsts)

    age = age - np.repeat(mean(age, weight), rows.sizes)
    return mean(age, weight * failed) - mean(age, weight * ~failed) <= 1e-12 * mean(np.abs(age), weight)


def no_maximum(design: Design, reason: str) -> NoMaximumError:
    """The error, given its reason and remedy."""
    noun = "likelihood" if design.is_constant else "regression"
    return NoMaximumError(f"The {design.name} {noun} has no maximum: " + reason)


def of_mode(label: str, error: QemfitError) -> QemfitError:
    """The error of one failure mode alone, with its parameters as the whole system names them."""

    def labelled(part: Part) -> Part:
        if isinstance(part, Mention) and part.option == "fixed" and part.value:
            return replace(part, value={f"{label}.{name}": value for name, value in part.value.items()})
        return part

    return type(error)(f"Mode {label!r}: " + with_parts(error.problem, labelled))


def undetermined(design: Design, reason: str) -> NoMaximumError:
    """The error when the data cannot set every free parameter, with what a user can do about that."""
    family = design.family
    free = [name for name in design.names if name not in design.fixed]
    if not design.is_constant:
        return no_maximum(
            design, Problem("{} Use fewer terms, merge levels, or hold a parameter with {fixed}.", reason)
        )
    if len(free) == 1:
        return no_maximum(design, f"{reason} More informative data are needed, or another choice of fixed values.")
    spreads = [name for name in free if name not in family.location_parameters]
    name = ([name for name in family.hold_first if name in free] or spreads or free)[0]
    simpler = "a one-parameter family such as exponential" if len(free) == 2 else "a family with fewer parameters"
    remedy = Problem(
        "Fix a parameter that you know from elsewhere ({fixed}), or choose {}.", simpler, fixed={name: ...}
    )
    return no_maximum(design, reason + " " + remedy)


def explain(pattern: int, rows: Censored, design: Design) -> NoMaximumError:
    """The error for a single sample's pattern."""
    (least_upper,), (greatest_lower,) = window_reach(rows)
    if pattern == Pattern.EMPTY:
        return no_maximum(design, "no row says anything about the values. Check the counts and truncation limits.")
    if pattern == Pattern.NO_FAILURES:
        return no_maximum(design, _ONLY_A_BOUND if design.dimension == 1 else _BOUND_GIVEN_A_SHAPE)
    if pattern == Pattern.NOTHING_DETECTED:
        return no_maximum(
            design,
            "nothing was detected, or every unit had failed when first inspected: every value is only known to be "
            "below some limit, so smaller values always fit better. Report the limits themselves, or measure with "
            "a lower limit or an earlier inspection.",
        )
    if pattern == Pattern.FALLING_FRACTION:
        reason = (
            "each unit was inspected once, and the failed fraction does not rise with age, so a wider spread always "
            "fits better. Check that failed and surviving units are not swapped."
        )
    elif len([end for end in rows.ends() if end > 0 or not design.family.positive]) == 1 and not _has_exact(rows):
        reason = (
            f"all units were inspected at a single age, {least_upper:.6g}, which gives one point of the curve; "
            "many curves pass through it equally well."
        )
    else:
        place = f"{least_upper:.6g}"
        place = place if greatest_lower == least_upper else f"any value from {greatest_lower:.6g} to {place}"
        reason = (
            f"the intervals all share a point ({place}), so the data show no spread, and a narrower distribution "
            "always fits better."
        )
    return undetermined(design, reason)


def _has_exact(rows: Censored) -> bool:
    return bool((rows.lower == rows.upper).any())


def is_far(design: Design, start: Floats, end: Floats) -> bool:
    """Whether a search that went from `start` to `end`, and has not stopped, is diverging."""
    return bool(np.abs(design.travel(start, end)).max() >= FAR)


def is_lost_in_rounding(rows: Censored) -> bool:
    """Whether a single sample's values differ only in their last few digits."""
    (least_upper,), (greatest_lower,) = rows.reach
    return bool(0 < greatest_lower - least_upper < 1e-9 * abs(greatest_lower))


def diverges(observation: Observation, design: Design, start: Floats, end: Floats) -> QemfitError:
    """The error for a single sample whose search found no maximum on its way from `start` to `end`."""
    rows = observation.widest()
    if design.is_constant and (pattern := find_patterns(rows, design.family.positive)[0]):
        if observation.is_plain:
            return explain(pattern, rows, design)
        # That would blame a point that all the intervals share, which for two windows proves nothing.
        hidden = ", or the truncation hides too much" * rows.is_truncated
        reason = f"it keeps rising, or stays level, as the parameters diverge. The windows are too wide{hidden}."
        return undetermined(design, reason)
    if is_lost_in_rounding(rows):
        return unconfirmed(design.name)
    distances = design.travel(start, end)
    trends = [
        f"{parameter.name} "
        + ("grows" if distance > 0 else "falls")
        + (
            f" towards {limit:g}"
            if np.isfinite(limit := parameter.high if distance > 0 else parameter.low)
            else " without limit"
        )
        for parameter, distance in zip(design.parameters, distances, strict=True)
        if abs(distance) >= FAR
    ]
    if trends:
        reason = f"it keeps rising as {' and '.join(trends)}."
    else:
        reason = "it is flat, to within rounding, so the data cannot tell many parameter values apart."
    if rows.window is not None:
        reason += " The truncation hides the part of the distribution that would settle this."
    return undetermined(design, reason)


def outside_support(design: Design) -> DataError:
    """For a search that found nowhere to begin."""
    return refusal(
        "No start could be found at which {} can produce every row. Check that the values lie within its support, "
        "given the fixed parameters, or give a start ({start}).",
        design.name,
    )
