"""The distribution, with no family assumed."""

from typing import Any

from qemfit.analysis.analysis import Analysis, options
from qemfit.analysis.job import SHOWN, Job
from qemfit.analysis.task import Offer, Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    from qemfit.models.curves.turnbull import turnbull

    if analysis.bounds not in (None, "auto", "profile"):
        raise refusal("Turnbull's estimate has no {!r} bounds. Give {bounds} auto or profile.", analysis.bounds)
    job = Job.read(analysis, source)
    return turnbull(job.data, by=job.labels or None), job


_BY = {"help": "A curve for each group, and the log-rank test."}
_BOUNDS = {"help": "auto (the default), or profile for likelihood-ratio bounds always."}
TASK = Task(
    "Estimate the distribution with no family assumed (Turnbull, Kaplan-Meier).",
    (
        "cracks.csv --at 30 --plot curve.png",
        "arsenic.csv --by Well --at 10 --side upper",
        "fleet.csv --by part --report parts.html",
    ),
    options(*SHOWN, by=_BY, bounds=_BOUNDS),
    _run,
    (Offer("turnbull", "No distribution", "Kaplan–Meier or Turnbull", ("quantiles", "at", "level", "ask")),),
    ("save",),
)
