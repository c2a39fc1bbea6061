"""A view describes one type of result. Each is imported when its result is first shown."""

import sys
from importlib import import_module
from typing import Any

from qemfit._numeric import quiet
from qemfit._results import Result, Tabular
from qemfit.display.blocks import Summary, SummaryOptions
from qemfit.errors import DataError

# Each module of this package that defines describe(result, asked) -> Summary, and the class of that result.
VIEWS = {
    "model": "qemfit.models.fits.estimate:Estimate",
    "comparison": "qemfit.models.comparisons.comparison:Comparison",
    "group_comparison": "qemfit.models.comparisons.by_group:GroupComparisons",
    "forecast": "qemfit.models.forecast.result:Forecast",
    "groups": "qemfit.models.groups.fits:GroupFits",
    "life_bound": "qemfit.models.one_sided.zero_failures:LifeBound",
    "non_detects": "qemfit.models.one_sided.non_detects:ExceedanceBound",
    "study": "qemfit.models.study.simulation:Study",
    "turnbull": "qemfit.inference.nonparametric.curve:Turnbull",
    "turnbull_groups": "qemfit.inference.nonparametric.groups:TurnbullGroups",
}


@quiet
def describe(result: Any, asked: SummaryOptions) -> Summary:
    """By the view of the result's class."""
    for view, home in VIEWS.items():
        module, name = home.split(":")
        # A class that was never imported has no instances, and importing it would slow every command.
        if module in sys.modules and isinstance(result, getattr(sys.modules[module], name)):
            return import_module(f"{__name__}.{view}").describe(result, asked)
    if isinstance(result, Tabular) and not isinstance(result, Result):
        return import_module(f"{__name__}.figures").describe(result, asked)
    raise DataError(f"A {type(result).__name__} is not a qemfit result. Give a fit, a comparison or the like.")
