"""The time between two events, each known only as a window."""

from typing import Any

from qemfit.analysis.analysis import Analysis, options
from qemfit.analysis.job import FITTING, PRODUCTS, RANKING, SHOWN, Job, is_ranking
from qemfit.analysis.option import Control
from qemfit.analysis.task import Offer, Task


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    ranks, job = is_ranking(analysis), Job.read(analysis, source)
    return job.rank() if ranks else job.fit(analysis.dist or "lognormal"), job


_MENU = Control("family", "Distribution", example="Lognormal (default)", key="family", is_partial=True)
TASK = Task(
    "Fit delays whose start and end are both windows, such as incubation periods.",
    (
        "incubation.csv --at 14 --plot incubation.png",
        "incubation.csv --growth-rate 0.1 --observed-until 2024-03-31",
        "incubation.csv --compare",
        "cases.csv --formula vaccinated",
    ),
    options(*FITTING, *RANKING, dist={"help": "lognormal (the default), gamma, weibull...", "control": _MENU}),
    _run,
    (Offer("delays", "Delays", "From exposure to onset", ("dist", "growth_rate", "observed_until", *SHOWN)),),
    PRODUCTS,
    "read_delays",
)
