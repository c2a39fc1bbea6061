"""The summary of Turnbull's estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qemfit.display import words
from qemfit.display.blocks import ASKED, Block, Picture, Sentence, Summary, Table
from qemfit.display.bounds import bound_cells
from qemfit.display.cells import Cell, Span
from qemfit.display.drawing import drawn_by
from qemfit.display.figures import add_figures
from qemfit.display.rounding import Form, in_words, range_in_words, stated, supported_error
from qemfit.display.wording import WORDINGS
from qemfit.display.words import number, percent
from qemfit.errors import ConvergenceError, DataError, NoMaximumError
from qemfit.inference.bounds import Bounds
from qemfit.inference.nonparametric.mean import Mean
from qemfit.models.curves.curve import Turnbull
from qemfit.models.subject import subject_of
from qemfit.problem import Problem, joined
from qemfit.quantities.questions import Questions

_MOST_ROWS = 40
_QUARTILES = (0.25, 0.5, 0.75)
_METHODS = {"greenwood": "Greenwood's, on the log-log scale", "profile": "from the likelihood ratio"}
_NOT_FOUND, _OPEN = "n/a", "open"
_SLOW_BOUNDS = Problem(
    "Bounds on the curve and its quantiles are slow for so much interval data; {bounds:profile} gives them."
)


@dataclass(frozen=True)
class Line:
    """One answer, for a table, a sentence and the JSON."""

    title: str
    estimate: str
    ends: list[str]
    """The bounds that were asked for."""
    record: dict[str, Any]
    said: str
    """Such as "23 weeks (with 95% confidence, at least 13 weeks)"."""

    @property
    def cells(self) -> list[str]:
        """The estimate and its bounds."""
        return [self.estimate, *self.ends]


class Answers:
    """What was asked of one curve. `has_bounds` is false where those on the curve would be slow, or were not found."""

    def __init__(self, curve: Turnbull, asked: Questions, is_quick: bool, up_to: float | None = None) -> None:
        if asked.bounds not in (None, "auto", "profile"):
            raise DataError(f"Turnbull's estimate has no {asked.bounds!r} bounds. Choose auto or profile.")
        self.curve, self.asked, self.method = curve, asked, "profile" if asked.bounds == "profile" else "auto"
        self.subject = subject_of(curve.data)
        self.unit = self.subject.unit
        self.has_bounds = is_quick or self.method == "profile"
        self.notes = [] if self.has_bounds else [_SLOW_BOUNDS]
        self.mean = curve.mean(asked.level, side=asked.side, up_to=up_to)
        self.ucl = curve.mean(asked.level, side="upper", up_to=up_to) if asked.level > 0.5 else None

    @property
    def sides(self) -> tuple[str, ...]:
        """Of the bounds that were asked for."""
        return ("lower", "upper") if self.asked.side == "both" else (self.asked.side,)

    @property
    def header(self) -> list[str]:
        """For `Line.cells`."""
        return ["Estimate", *(f"{side.title()} {percent(self.asked.level)}" for side in self.sides)]

    def quantile(self, p: float) -> Line:
        """Its estimate may be an interval."""
        least, greatest = self.curve.quantile_range(p)
        found = self._bounds(self.curve.quantile, p)
        record = {"p": p, "least": least, "greatest": greatest} | (found.to_dict() if found else {})
        title, said = percent(p) + " (median)" * (p == 0.5), _said(found, least, greatest, self.unit)
        return Line(
            title,
            _place(least, greatest),
            self._ends(found, [_value(getattr(found, side)) for side in self.sides] if found else []),
            record,
            said,
        )

    def fractions(self, x: float) -> tuple[Line, Line]:
        """At or below x, and above it."""
        (least, greatest), below = self.curve.cdf_range(x), self._bounds(self.curve.cdf_bounds, x)
        above = self._bounds(self.curve.sf_bounds, x)
        record = {"x": x, "cdf_least": least, "cdf_greatest": greatest}
        record |= {"cdf": below and below.to_dict(), "sf": above and above.to_dict()}

        def figure(side: str, found: Bounds | None, span: tuple[float, float]) -> Line:
            title, said = f"{side} {number(x, 12)} {self.unit}".strip(), _said(found, *span, "", "share")
            estimate, *ends = bound_cells(found, "share") if found else [percent(span[0])]
            return Line(title, _span(*span, estimate), ends or self._ends(None, []), record, said)

        return figure("at or below", below, (least, greatest)), figure("above", above, self.curve.sf_range(x))

    def mean_figure(self) -> Line:
        """Titled by its kind."""
        mean = self.mean
        title = "Kaplan-Meier mean" if self.curve.has_non_detects else "Mean"
        title = title if mean.up_to == np.inf else f"Mean up to {number(mean.up_to, 10)}"
        record = mean.to_dict() | {"ucl": None if self.ucl is None or self.ucl.upper_open else self.ucl.upper}
        estimate, *ends = bound_cells(mean)
        return Line(title, estimate, ends, record, in_words(mean, self.unit))

    def ucl_cell(self) -> str:
        """The one-sided upper bound on the mean."""
        return Cell(_OPEN, np.inf) if self.ucl is None or self.ucl.upper_open else bound_cells(self.ucl)[1]

    def legend(self) -> str:
        """Which bounds these are."""
        sides = "two-sided" if self.asked.side == "both" else "one-sided"
        method = _METHODS["profile" if self.method == "profile" else self.curve.bounds_method]
        how = f" Those on shares and quantiles are {method}." * self.has_bounds
        return f"Bounds are {sides}.{how} Where one is open, the data set no limit."

    def _bounds(self, find: Any, point: float) -> Bounds | None:
        try:
            return find(point, self.asked.level, self.method, side=self.asked.side) if self.has_bounds else None
        except (ConvergenceError, NoMaximumError) as error:
            self.notes.append("Some bounds could not be found. " + error.problem)
            return None

    def _ends(self, found: Bounds | None, cells: list[str]) -> list[str]:
        if found is None:
            return [_NOT_FOUND] * len(self.sides)
        pairs = zip(self.sides, cells, strict=True)
        return [Cell(_OPEN, getattr(found, side)) if getattr(found, f"{side}_open") else cell for side, cell in pairs]


def describe(result: Turnbull, asked: Questions) -> Summary:
    """Where the probability lies; then the quantiles, the mean and the curve at chosen values, with bounds."""
    answers = Answers(result, asked, result.has_quick_bounds)
    quantiles = {p: answers.quantile(p) for p in asked.quantiles or _QUARTILES}
    fractions, mean = [answers.fractions(x) for x in asked.at], answers.mean_figure()
    shares = [figure for pair in fractions for figure in pair]
    blocks = _support(result, asked.in_full)
    blocks.append(
        Table(
            "",
            ["Quantile", answers.subject.heading, *answers.header[1:]],
            [[each.title, *each.cells] for each in quantiles.values()],
        )
    )
    if shares:
        blocks.append(Table("", ["Share", *answers.header], [[each.title, *each.cells] for each in shares]))
    header, row = ["", *answers.header, "Std. error"], [mean.title, *mean.cells, supported_error(answers.mean.se)]
    if result.has_non_detects and asked.side == "both":
        header, row = [*header, f"{percent(asked.level)} UCL"], [*row, answers.ucl_cell()]
    blocks += [Table("", header, [row]), Sentence(" ".join([answers.legend(), *_mean_remarks(answers.mean)]))]
    median = quantiles.get(0.5) or answers.quantile(0.5)
    kind = answers.subject.kind
    noun = f" {kind}" * (kind in ("life", "concentration"))
    limit = f" up to {stated(answers.mean.up_to, answers.unit)}" if answers.mean.up_to < np.inf else ""
    sentences = [
        Sentence(f"With no family assumed, the median{noun} is {median.said}."),
        *(
            Sentence(f"The {percent(p)} quantile is {quantiles[p].said}.", rank=ASKED)
            for p in asked.quantiles
            if p != 0.5
        ),
        Sentence(f"The {'Kaplan-Meier ' * result.has_non_detects}mean{noun}{limit} is {mean.said}."),
        *(
            Sentence(f"The share of {WORDINGS[kind].plural} {each.title} is {each.said}.", rank=ASKED)
            for each in shares
        ),
    ]
    record = {**result.to_dict(), "model": "turnbull", "data": words.data_record(result.data), "mean": mean.record}
    record |= {
        "at": [below.record for below, _ in fractions],
        "quantiles": [each.record for each in quantiles.values()],
    }
    caption = (
        "Inside a shaded box the data do not say how the curve rises. Bounds hold at each value, not at all at once."
    )
    summary = Summary(
        "Turnbull estimate (no family assumed)",
        record,
        words.data_facts(result.data),
        blocks,
        answer=sentences,
        pictures=pictures("plot_turnbull", result, caption, asked),
        notes=[*result.notes, *answers.notes, *mean_cautions(result)],
        reading_notes=words.reading_notes(result.data),
    )
    add_figures(summary, result._figures(asked.further, asked), answers.unit, "with no family assumed")
    return summary


def pictures(function: str, result: Any, caption: str, asked: Questions) -> dict[str, Picture]:
    """The CDF, and the same turned over."""
    return {
        kind: Picture(
            f"Fraction {where} each value",
            caption,
            drawn_by(f"plots.turnbull:{function}", result, kind=kind, level=asked.level),
            in_report=kind == "cdf",
        )
        for kind, where in (("cdf", "at or below"), ("survival", "above"))
    }


def _mean_remarks(mean: Mean) -> list[str]:
    """What this mean is the mean of."""
    remarks = []
    if mean.up_to < np.inf:
        remarks.append(
            "The mean is restricted: it counts every larger value as that limit, so the full mean is higher."
        )
    if mean.least < mean.greatest:
        where = (
            "under the lowest limit at that limit" if mean.method == "greenwood" else "of each interval at its middle"
        )
        span = f"it could be {range_in_words(mean.least, mean.greatest)}"
        remarks.append(f"The mean puts the share {where}; placed otherwise, {span}, and its bounds allow for that.")
    return remarks


def mean_cautions(curve: Turnbull) -> list[str]:
    """For laboratory results, whose UCL decides things."""
    if not curve.has_non_detects:
        return []
    if not curve.data.kinds["exact"] > 1:
        return [
            Problem(
                "With under two detected values the mean has no error or UCL. Use {at} for a bound on the exceedance."
            )
        ]
    cautions = [
        "If the values are strongly skewed, this UCL is often too low. Compare it with a lognormal or gamma fit's."
    ]
    if curve.has_tied_limits:
        cautions.append(
            "Some detected values equal a detection limit. The Kaplan-Meier mean takes non-detects to lie below such "
            "a value, as is the custom; the curve lets them equal it."
        )
    return cautions


def _support(result: Turnbull, in_full: bool) -> list[Block]:
    heights, total = np.cumsum(result.masses) / result.masses.sum(), len(result.masses)
    picked = np.unique(
        np.linspace(0, total - 1, total if in_full else min(total, _MOST_ROWS)).round().astype(int)
    ).tolist()
    rows = [
        [
            _place(result.lower[j], result.upper[j]),
            percent(result.masses[j], 3),
            percent(min(round(heights[j], 14), 1), 3),
        ]
        for j in picked
    ]
    remarks = [f"Log-likelihood {result.loglik:.4f}."]
    if len(picked) < total:
        remarks.append(Problem("These are {} of {:,} rows, evenly spaced; {json} gives all.", len(picked), total))
    if (result.lower < result.upper).any():
        remarks.append("The data do not say where in an interval its share lies, so the curve is undefined inside one.")
    return [Table("", [subject_of(result.data).label, "Share", "Cumulative"], rows), Sentence(joined(" ", remarks))]


def _said(found: Bounds | None, least: float, greatest: float, unit: str, form: Form = "value") -> str:
    span = range_in_words(least, greatest, unit, form)
    return span if found is None else in_words(found, unit, form, span if least < greatest else None)


def _place(lower: float, upper: float) -> str:
    """A value, or the interval that holds it."""
    if np.isinf(lower) or np.isinf(upper):
        text = f"<= {_value(upper)}" if np.isinf(lower) else f"> {_value(lower)}"
    else:
        text = _value(lower) if lower == upper else f"({_value(lower)}, {_value(upper)}]"
    return Cell(text, Span(lower, upper))


def _value(value: float) -> str:
    return number(value, 10)


def _span(least: float, greatest: float, estimate: str) -> str:
    text = estimate if least == greatest else f"{percent(least, 3)} to {percent(greatest, 3)}"
    return Cell(text, Span(least, greatest))
