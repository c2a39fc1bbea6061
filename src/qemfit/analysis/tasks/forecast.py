"""The failures to come among the units that are still running."""

from typing import Any

from qemfit.analysis.analysis import COVARIATES, FORECAST, Analysis, given, options
from qemfit.analysis.job import Job
from qemfit.analysis.option import NUMBERS, Control
from qemfit.analysis.task import Offer, Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    from qemfit.models.forecast.plan import Plan

    if not analysis.period:
        raise refusal("Say how far ahead to look, in the data's unit, as in {period:12}.")
    if len(analysis.where or ()) > 1:
        raise refusal("{where} gives the covariates of future shipments. Give one.")
    keywords = given(analysis, FORECAST, "period", "level", "side", "resamples", "seed")
    keywords["method"] = analysis.bounds or "auto"
    # Making the plan checks it, so that a slip does not cost a long fit.
    Plan.of(**keywords)
    job = Job.read(analysis, source)
    if not hasattr(fit := job.fit(), "forecast"):
        raise refusal("Nothing has failed, so there is no fit to forecast from. {task:fit} gives a bound on life.")
    # With no shipments, the covariates are those of the asks alone.
    where = next(iter(job.where), None) if analysis.shipments or not analysis.ask else None
    return fit.forecast(**keywords, where=where), job


_AHEAD = Control("numbers", "Look ahead by", "In the data's unit: 12 for a year of months.", key="ahead")
_SHOWN = ("period", "every", "warranty", "shipments", "cost", "dist", "level", "side", "ask")
TASK = Task(
    "Forecast failures among the units still running, with prediction intervals: warranty returns, spares, cost.",
    (
        "returns.csv --period 1 --period 12",
        "returns.csv --period 12 --every 1 --warranty 24 --shipments 1500 --cost 85 -o next-year.csv",
        "modes.csv --mode mode --period 500 --side upper --level 0.9",
        "fleet.csv --by part --period 6 --report spares.html",
    ),
    options(
        *("dist", "fixed", "modes", "unknown", COVARIATES, FORECAST, "ask", "side", "resamples", "seed"),
        by={"help": "Fit each group of these, and add them up."},
        period={
            "type": NUMBERS,
            "panel": FORECAST,
            "help": "How far ahead to look, in the data's unit.",
            "control": _AHEAD,
        },
        level={
            "help": "Of the prediction interval; 0.95 by default.",
            "control": Control("percents", "Level (%)", "", "95"),
        },
        bounds={"help": "auto (the default) or bootstrap."},
    ),
    _run,
    (Offer("forecast", "Forecast", "How many more will fail?", _SHOWN, {"period": "Say how far ahead."}),),
    ("output",),
    is_a_table=True,
)
