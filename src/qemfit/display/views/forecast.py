"""A forecast of failures, with the fit that it rests on."""

from dataclasses import replace

from qemfit.display import words
from qemfit.display.blocks import ASKED, Picture, Sentence, Summary, Table
from qemfit.display.bounds import bounds_legend
from qemfit.display.cells import Cell
from qemfit.display.drawing import drawn_by
from qemfit.display.facts import add_data
from qemfit.display.figures import add_figures
from qemfit.display.ranking import estimates_in_words
from qemfit.display.rounding import PREDICTION, in_words
from qemfit.display.sections import goodness, heading, pictures
from qemfit.display.sections.draft import Draft
from qemfit.display.words import number, percent
from qemfit.inference.bounds import Bounds, Request
from qemfit.models.forecast.result import Counts, Forecast
from qemfit.models.subject import unit_of
from qemfit.quantities.questions import Questions

_MOST_ANSWERS, _MOST_GROUPS = 3, 40
_CAPTION = "The expected number, and the prediction interval within which the actual number should fall."


def describe(forecast: Forecast, asked: Questions) -> Summary:
    """The table by period, then the totals by mode or group."""
    summary, request = _of_the_fit(forecast, asked), forecast.plan.request
    unit = unit_of(forecast.data)
    summary.facts = {**summary.facts, **_facts(forecast, unit)}
    summary.record = forecast.to_dict() | {
        key: summary.record[key] for key in ("data", "goodness_of_fit") if key in summary.record
    }
    limits = [f"{end} {percent(request.level)}" for end, sign in (("Lower", -1), ("Upper", 1)) if request.wants(sign)]
    spans = [f"{number(a, 12)} to {number(b, 12)}" for a, b in zip(forecast.plan.edges, forecast.periods, strict=False)]
    period = f"Period ({unit})" if unit else "Period"
    tables = {"Failures to come": (forecast.in_period, forecast.cumulative)}
    if (price := forecast.plan.cost) is not None:
        tables[f"Cost, at {_amount(price)} a failure"] = (
            forecast.in_period.times(price),
            forecast.cumulative.times(price),
        )
    blocks: list[Table | Sentence] = []
    for title, pair in tables.items():
        shown = pair[: len(spans)]
        header = ["Expected", *limits, "Cumulative", *limits] if len(spans) > 1 else ["Expected", *limits]
        rows = [
            [span, *(cell for each in shown for cell in _cells(each, at, request))] for at, span in enumerate(spans)
        ]
        blocks.append(Table(title, [period, *header], rows))
    for kind, parts in (("Mode", forecast.modes), ("Group", forecast.groups)):
        ranked = sorted(parts.items(), key=lambda item: -item[1].cumulative.expected[-1])
        ranked = ranked if asked.in_full else ranked[:_MOST_GROUPS]
        rows = [[str(label), *_cells(each.cumulative, -1, request)] for label, each in ranked]
        title = f"By {kind.lower()}, in the next {_length(forecast.periods[-1], unit)}"
        title += f" (the largest {len(ranked)} of {len(parts):,})" * (len(ranked) < len(parts))
        blocks += [Table(title, [kind, "Expected", *limits], rows)] if rows else []
    alarms = [each for each in summary.answer if each.alarm]
    if forecast.left_out:
        missing = f"{words.counted(len(forecast.left_out), 'group')} with no estimate"
        alarms.append(Sentence(f"The total leaves out {missing}, so it is too low.", alarm=True))
        blocks.append(alarms[-1])
    answers = _answers(forecast, unit)
    summary.blocks = [*blocks, answers[-1], _legend(forecast), *summary.blocks]
    summary.answer = [*answers, *alarms]
    if figures := forecast._figures(asked.asks, asked):
        add_figures(summary, figures, unit, in_full=asked.in_full)
        summary.blocks.append(
            Sentence(bounds_legend(forecast.fits[0].request(asked), [each.bounds for each in figures]))
        )
    summary.notes = list(dict.fromkeys([*summary.notes, *forecast.notes]))
    draw = "plots.forecast:plot_forecast"
    summary.pictures = {
        "cumulative": Picture("Failures to come", _CAPTION, drawn_by(draw, forecast, kind="cumulative")),
        "periods": Picture(
            "Failures in each period", _CAPTION, drawn_by(draw, forecast, kind="periods"), len(spans) > 1
        ),
    } | {kind: replace(each, in_report=kind in ("probability", "modes")) for kind, each in summary.pictures.items()}
    return summary


def _of_the_fit(forecast: Forecast, asked: Questions) -> Summary:
    """The data, the model, its test of fit and its plots: what a reader needs in order to trust the forecast."""
    fit = forecast.fits[0]
    if forecast.groups:
        summary = Summary(f"Forecast from {fit.family.title} fits by group", {})
        add_data(summary, forecast.data, fit.family.positive)
        return summary
    draft = Draft(fit, Questions(level=forecast.plan.request.level, for_report=asked.for_report))
    for section in (heading, goodness, pictures):
        section.add(draft)
    summary = draft.summary
    fitted = estimates_in_words(fit)
    summary.facts, summary.title = {**summary.facts, "Fit": f"{summary.title}: {fitted}"}, "Forecast of failures"
    return summary


def _facts(forecast: Forecast, unit: str) -> dict[str, str]:
    exposure, plan = forecast.exposure, forecast.plan
    facts = {"Running": words.counted(exposure.running, "unit")}
    if plan.warranty < float("inf"):
        facts["Running"] += f", {exposure.covered:,.12g} of them within the warranty of {_length(plan.warranty, unit)}"
    if exposure.shipped:
        facts["To ship"] = (
            f"{words.counted(exposure.shipped, 'unit')} in {words.counted(len(plan.shipped), 'shipment')}"
        )
    return facts


def _length(time: float, unit: str) -> str:
    return f"{number(time, 12)} {unit.removesuffix('s') if time == 1 and len(unit) > 3 else unit}".strip()


def _amount(value: float) -> str:
    return Cell(f"{value:,.0f}" if value >= 100 else number(value, 3), float(value))


def _cells(counts: Counts, at: int, request: Request) -> list[str]:
    limits = [each[at] for each, sign in ((counts.lower, -1), (counts.upper, 1)) if request.wants(sign)]
    return list(map(_amount, [counts.expected[at], *limits]))


def _in_words(counts: Counts, at: int, request: Request) -> str:
    ends, are_open = (counts.lower[at], counts.upper[at]), (not request.wants(-1), not request.wants(1))
    found = Bounds(counts.expected[at], *ends, *are_open, request.level, PREDICTION, request.side)
    return in_words(found, form="count")


def _answers(forecast: Forecast, unit: str) -> list[Sentence]:
    """For each period if they are few, and else for the first and the whole."""
    count, request, answers = len(forecast.periods), forecast.plan.request, []
    failures = "failures under warranty" if forecast.plan.warranty < float("inf") else "failures"
    for at in range(count) if count <= _MOST_ANSWERS else (0, count - 1):
        text = f"In the next {_length(forecast.periods[at], unit)}, the expected number of {failures} is "
        text += f"{_in_words(forecast.cumulative, at, request)}."
        if forecast.cost is not None:
            text += f" Their cost is {_in_words(forecast.cost, at, request)}."
        answers.append(Sentence(text, rank=ASKED * (at == count - 1)))
    return answers


def _legend(forecast: Forecast) -> Sentence:
    request = forecast.plan.request
    sides = "two-sided" if request.side == "both" else "one-sided"
    return Sentence(
        f"Limits are {sides} {percent(request.level)} prediction limits: they allow for chance and for the uncertainty "
        f"of the fit (by {forecast.method} draws), so they do not add up across periods. Every survivor is taken to be "
        "still in service, and to age at the same rate. A replacement's own failure is not counted."
    )
