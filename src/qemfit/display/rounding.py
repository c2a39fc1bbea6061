"""Figures to the digits that their bounds support. JSON and data frames keep them all."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any, Literal

import numpy as np

from qemfit.display.cells import Cell
from qemfit.display.words import number, percent
from qemfit.inference.bounds import ESTIMATE_ONLY, Bounds

Form = Literal["value", "share", "count"]
"""A share is shown as a percentage, and a count with no decimals unless it is small."""

PREDICTION = "prediction"
"""As the method of limits on a count to come, which are not confidence bounds."""
_FEWEST_DIGITS, _USUAL_DIGITS, _UNBOUNDED_DIGITS, _MOST_DIGITS = 2, 3, 6, 15
_STEPS_TO_A_BOUND = 3
"""The last digit is worth at most a third of the way to the nearer bound."""
_PLAIN_POWERS = range(-6, 15)
_DIRECTIONS = {"nearest": ROUND_HALF_EVEN, "lower": ROUND_FLOOR, "upper": ROUND_CEILING}


def rounded(
    value: float, reach: float = math.nan, side: str = "nearest", form: Form = "value", fewest: int = _FEWEST_DIGITS
) -> str:
    """The one rounding for estimates and bounds.

    `reach` is the distance between the estimate and its bound; with none, three digits are kept. A "lower" bound is
    rounded down and an "upper" one up, so that the range in words holds the true one. No share becomes 0% or 100%.
    """
    scale, sign = (100, "%") if form == "share" else (1, "")
    if not math.isfinite(value) or value == 0:
        return f"{number(value)}{sign}"
    exact, has_reach = Decimal(f"{value:.{_MOST_DIGITS}g}") * scale, 0 < reach < math.inf
    last = exact.adjusted() + 1 - (fewest if has_reach else _USUAL_DIGITS)
    if has_reach:
        last = min(last, (Decimal(reach) * scale / _STEPS_TO_A_BOUND).adjusted())
    if form == "share" and exact < 100:
        last = min(last, (100 - exact).adjusted() - (side == "upper" or not has_reach))
    if form == "count" and exact == exact.to_integral_value():
        last = max(last, 0)
    last = max(last, exact.adjusted() + 1 - _MOST_DIGITS)
    shown = exact.quantize(Decimal(1).scaleb(last), _DIRECTIONS[side])
    shown = shown.normalize() if shown == exact else shown
    return f"{shown:{',f' if shown.adjusted() in _PLAIN_POWERS else 'e'}}{sign}"


def stated(value: float, unit: str = "", form: Form = "value") -> str:
    """A figure that is given and not estimated, such as an age that was asked about, with all its digits."""
    return f"{rounded(float(f'{value:.12g}'), abs(value) * 1e-12, form=form)} {unit}".strip()


def about(value: float, unit: str = "", reach: float = math.nan, form: Form = "value") -> str:
    """Such as "about 32,000 hours", or "23 weeks" where rounding changed nothing."""
    text = rounded(value, reach, form=form)
    is_whole = not math.isfinite(value) or text == stated(value, form=form)
    return f"{'about ' * (not is_whole)}{text} {unit}".strip()


def supported(value: float, reach: float, side: str = "nearest", form: Form = "value") -> str:
    """For a table, which keeps a digit more than a sentence. With no bound to go by, six digits are kept."""
    if not (math.isfinite(value) and reach > 0):
        return percent(value, _UNBOUNDED_DIGITS) if form == "share" else number(value, _UNBOUNDED_DIGITS)
    return Cell(rounded(value, reach, side, form, _USUAL_DIGITS), value)


def supported_error(error: float) -> str:
    """A standard error is itself known to about two digits."""
    return Cell(rounded(error, 10 * error), error)


def reaches(found: Bounds) -> dict[str, float]:
    """By which to round the estimate ("nearest"), and each bound that is there."""
    ends = {side: float(getattr(found, side)) for side in ("lower", "upper") if not getattr(found, f"{side}_open")}
    middle = float(found.estimate)
    middle = sum(ends.values()) / 2 if math.isnan(middle) else middle
    own = {side: abs(end - middle) for side, end in ends.items() if not math.isnan(end)}
    is_open = math.inf if len(ends) < 2 or math.inf in own.values() else math.nan
    nearest = min((reach for reach in own.values() if reach > 0), default=is_open)
    # A far bound need not have all the decimals of a near one.
    return {"nearest": nearest} | {side: max(nearest, reach / 10) for side, reach in own.items()}


def in_words(found: Bounds, unit: str = "", form: Form = "value", estimate: str | None = None) -> str:
    """Such as "about 32,000 hours (with 95% confidence, between 19,000 and 56,000 hours)".

    `estimate` replaces the opening words, where the data give only a range for it.
    """
    reach, level = reaches(found), percent(found.level)
    opening = estimate or about(float(found.estimate), unit, reach["nearest"], form)
    if found.lower == found.upper or found.method == ESTIMATE_ONLY:
        return opening
    # A one-sided bound is held against a limit, so it keeps a digit more.
    fewest = _FEWEST_DIGITS if found.side == "both" else _USUAL_DIGITS
    shown = {side: rounded(float(getattr(found, side)), reach[side], side, form, fewest) for side in list(reach)[1:]}
    unit = f" {unit}".rstrip()
    if len(shown) == 2:
        span = f"between {shown['lower']} and {shown['upper']}{unit}"
    elif shown:
        span = f"at least {shown['lower']}{unit}" if "lower" in shown else f"at most {shown['upper']}{unit}"
        span += f"; the data set no {'upper' if 'lower' in shown else 'lower'} limit" * (found.side == "both")
    else:
        span = "the data set no limit on it"
    if estimate is None and math.isnan(found.estimate):
        return f"{span}, with {level} confidence"
    if found.method == PREDICTION:
        return f"{opening} ({level} prediction {'interval' if found.side == 'both' else 'limit'}: {span})"
    return f"{opening} (with {level} confidence, {span})"


def in_brief(found: Bounds) -> str:
    """Such as "15.8 (95% bounds: 11.5 to 20.2)"."""
    reach, level = reaches(found), percent(found.level)
    ends = {
        side: supported(getattr(found, side), reach[side], side) if side in reach else "open"
        for side in ("lower", "upper")
    }
    span = (
        f"bounds: {ends['lower']} to {ends['upper']}"
        if found.side == "both"
        else f"{found.side} bound: {ends[found.side]}"
    )
    return f"{supported(found.estimate, reach['nearest'])} ({level} {span})"


def each_point(found: Bounds, most: int | None = None) -> list[Bounds]:
    """Bounds that may hold arrays, one by one."""
    arrays = np.broadcast_arrays(found.estimate, found.lower, found.upper, found.lower_open, found.upper_open)
    points: Any = zip(*(each.ravel()[:most].tolist() for each in arrays), strict=True)
    return [Bounds(*point, found.level, found.method, found.side) for point in points]  # type: ignore[call-arg, arg-type]


def range_in_words(least: float, greatest: float, unit: str = "", form: Form = "value") -> str:
    """For an estimate that the data place only within a range."""
    if least == greatest:
        return about(least, unit, form=form)
    reach = (greatest - least) / 10
    low, high = rounded(least, reach, "lower", form), rounded(greatest, reach, "upper", form)
    text = f"from {low} to {high}"
    text = f"at most {high}" if math.isinf(least) else f"above {low}" if math.isinf(greatest) else text
    return f"{text} {unit}".strip()
