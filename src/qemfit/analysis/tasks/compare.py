"""Families ranked."""

from typing import Any

from qemfit.analysis.analysis import ANSWERS, COVARIATES, Analysis, options
from qemfit.analysis.job import Job
from qemfit.analysis.option import TEXTS, Control
from qemfit.analysis.task import Offer, Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    if analysis.trace:
        raise refusal("A ranking has no {trace}. Fit the family that you choose.")
    job = Job.read(analysis, source)
    return job.rank(), job


_TICKS = Control("families", "Distributions", "Tick none for the usual ones.", key="families", is_partial=True)
_DISTS = {
    "type": TEXTS,
    "placeholder": "FAMILIES",
    "help": "The families, which may be joined by commas.",
    "control": _TICKS,
}
TASK = Task(
    "Fit several families and rank them.",
    (
        "cracks.csv --plot ranking.png",
        "cracks.csv --dist weibull,lognormal,weibull3 --criterion bic",
        "arsenic.csv --quantile 0.95 --side upper",
        "returns.csv --dist weibull,cure:weibull,weibull+weibull",
        'accelerated.csv --formula "arrhenius(celsius)"',
        "fleet.csv --by part --output ranking.csv",
    ),
    options("criterion", "by", "modes", "unknown", ANSWERS, COVARIATES, dist=_DISTS),
    _run,
    (Offer("compare", "Compare", "Which distribution suits best?", ("dist", "quantiles", "level", "ask")),),
    ("output", "scheduler"),
)
