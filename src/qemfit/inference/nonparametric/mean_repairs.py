"""Nelson's estimate of the mean cumulative number of repairs, which assumes no family."""

import numpy as np

from qemfit._types import Floats
from qemfit.data.intervals import Intervals, windows


def mean_repairs(gaps: Intervals) -> tuple[Floats, Floats]:
    """The ages of the failures, and the mean count by each. A failure adds one over the systems then being watched."""
    ages, failures = np.unique(gaps.lower[gaps.lower == gaps.upper], return_counts=True)
    entered, left = (np.searchsorted(np.sort(ends), ages) for ends in (windows(gaps)[0], gaps.lower))
    return ages, np.cumsum(failures / (entered - left))
