"""A view describes one type of result. Each is imported when its result is first shown."""

import sys
from importlib import import_module
from typing import Any

from qemfit._numeric import quiet
from qemfit._results import Result, Tabular
from qemfit.display.blocks import Summary
from qemfit.errors import DataError
from qemfit.quantities.questions import Questions

# Each module of this package that defines describe(result, asked) -> Summary, and the class of that result.
VIEWS = {
    "answer": "qemfit.analysis.answer:Answer",
    "model": "qemfit.models.fits.estimate:Estimate",
    "comparison": "qemfit.models.comparisons.comparison:Comparison",
    "group_comparison": "qemfit.models.comparisons.by_group:GroupComparisons",
    "forecast": "qemfit.models.forecast.result:Forecast",
    "groups": "qemfit.models.groups.fits:GroupFits",
    "life_bound": "qemfit.models.one_sided.zero_failures:LifeBound",
    "non_detects": "qemfit.models.one_sided.non_detects:ExceedanceBound",
    "study": "qemfit.models.study.simulation:Study",
    "turnbull": "qemfit.models.curves.curve:Turnbull",
    "turnbull_groups": "qemfit.models.curves.groups:TurnbullGroups",
}


@quiet
def describe(result: Any, asked: Questions) -> Summary:
    """By the view of the result's class."""
    for view, home in VIEWS.items():
        module, name = home.split(":")
        # A class that was never imported has no instances, and importing it would slow every command.
        if module in sys.modules and isinstance(result, getattr(sys.modules[module], name)):
            summary = import_module(f"{__name__}.{view}").describe(result, asked)
            if asked.ask and "figures" not in summary.record:
                summary.record["figures"] = [each.to_dict() for each in result._figures(asked.asks, asked)]
            return summary
    if isinstance(result, Tabular) and not isinstance(result, Result):
        return import_module(f"{__name__}.small").describe(result, asked)
    raise DataError(f"A {type(result).__name__} is not a qemfit result. Give a fit, a comparison or the like.")
