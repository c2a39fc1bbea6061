"""One distribution, with bounds and a test of its fit."""

from typing import Any

from qemfit.analysis.analysis import Analysis, options
from qemfit.analysis.job import FITTING, PRODUCTS, SHOWN, Job
from qemfit.analysis.task import Offer, Task


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    job = Job.read(analysis, source)
    return job.fit(), job


_NO_GROUPS = {"by": "Tick the column that tells the groups apart."}
TASK = Task(
    "Fit a distribution: estimates, bounds, quantiles and a test of the fit.",
    (
        "cracks.csv --quantile 0.1 --at 24 --period 12 --plot cracks.png",
        "pumps.csv --ask 'remaining-life(age=24)' --ask 'within(low=12, high=36)'",
        "arsenic.csv --dist lognormal --side upper --row-means filled.csv",
        "test.xlsx --failed 1 --fix shape=2 --json",
        "cracks.csv --method qem --nodes 100 --trace",
        "fleet.csv --by part,site --output lives.csv",
    ),
    options(*FITTING),
    _run,
    (
        Offer("fit", "Fit", "One distribution, with bounds", ("dist", *SHOWN), without=("by",)),
        Offer("groups", "Groups", "A fit for each part, site or well", ("by", "dist", *SHOWN), _NO_GROUPS),
    ),
    PRODUCTS,
)
