"""Fit distributions to data known only as intervals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qemfit._version import __version__
from qemfit.errors import ConvergenceError, DataError, NoMaximumError, QemfitError, QemfitWarning
from qemfit.problem import Choice, Problem

if TYPE_CHECKING:
    from qemfit import datasets as datasets
    from qemfit._results import Result as Result
    from qemfit.analysis.analysis import Analysis as Analysis
    from qemfit.analysis.answer import Answer as Answer
    from qemfit.analysis.answer import run as run
    from qemfit.data.delays import Delays as Delays
    from qemfit.data.intervals import Intervals as Intervals
    from qemfit.data.recipe import Recipe as Recipe
    from qemfit.distributions.combinators.cure import Cure as Cure
    from qemfit.distributions.combinators.mixture import Mixture as Mixture
    from qemfit.distributions.custom import CustomFamily as CustomFamily
    from qemfit.inference.bootstrap import Bootstrap as Bootstrap
    from qemfit.inference.bounds import Bounds as Bounds
    from qemfit.inference.calibration.bias import ShapeBias as ShapeBias
    from qemfit.inference.goodness import GoodnessOfFit as GoodnessOfFit
    from qemfit.inference.nonparametric.log_rank import LogRank as LogRank
    from qemfit.inference.nonparametric.mean import Mean as Mean
    from qemfit.models.comparisons.by_group import GroupComparisons as GroupComparisons
    from qemfit.models.comparisons.comparing import compare as compare
    from qemfit.models.comparisons.comparison import Comparison as Comparison
    from qemfit.models.curves.curve import Turnbull as Turnbull
    from qemfit.models.curves.groups import TurnbullGroups as TurnbullGroups
    from qemfit.models.curves.turnbull import turnbull as turnbull
    from qemfit.models.fits.estimate import Estimate as Estimate
    from qemfit.models.fits.fit import Fit as Fit
    from qemfit.models.fits.fitting import fit as fit
    from qemfit.models.fits.fitting import fit_modes as fit_modes
    from qemfit.models.fits.fitting import regress as regress
    from qemfit.models.fits.regression import Regression as Regression
    from qemfit.models.fitted.nested import RatioTest as RatioTest
    from qemfit.models.forecast.result import Forecast as Forecast
    from qemfit.models.grouped import Grouped as Grouped
    from qemfit.models.groups.fits import GroupFits as GroupFits
    from qemfit.models.groups.fitting import fit_groups as fit_groups
    from qemfit.models.one_sided.non_detects import ExceedanceBound as ExceedanceBound
    from qemfit.models.one_sided.non_detects import non_detect_bound as non_detect_bound
    from qemfit.models.one_sided.zero_failures import LifeBound as LifeBound
    from qemfit.models.one_sided.zero_failures import zero_failure_bound as zero_failure_bound
    from qemfit.models.saving import load as load
    from qemfit.models.study.simulation import Study as Study
    from qemfit.models.study.simulation import run_study as run_study
    from qemfit.quantities.figure import Figure as Figure
    from qemfit.reading import read as read
    from qemfit.reading.delays import read_delays as read_delays

# Each name's module is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Analysis": "analysis.analysis",
    "Answer": "analysis.answer",
    "Bootstrap": "inference.bootstrap",
    "Bounds": "inference.bounds",
    "Comparison": "models.comparisons.comparison",
    "Cure": "distributions.combinators.cure",
    "CustomFamily": "distributions.custom",
    "Delays": "data.delays",
    "Estimate": "models.fits.estimate",
    "ExceedanceBound": "models.one_sided.non_detects",
    "Figure": "quantities.figure",
    "Fit": "models.fits.fit",
    "Forecast": "models.forecast.result",
    "GoodnessOfFit": "inference.goodness",
    "GroupComparisons": "models.comparisons.by_group",
    "GroupFits": "models.groups.fits",
    "Grouped": "models.grouped",
    "Intervals": "data.intervals",
    "LifeBound": "models.one_sided.zero_failures",
    "LogRank": "inference.nonparametric.log_rank",
    "Mean": "inference.nonparametric.mean",
    "Mixture": "distributions.combinators.mixture",
    "RatioTest": "models.fitted.nested",
    "Recipe": "data.recipe",
    "Regression": "models.fits.regression",
    "Result": "_results",
    "ShapeBias": "inference.calibration.bias",
    "Study": "models.study.simulation",
    "Turnbull": "models.curves.curve",
    "TurnbullGroups": "models.curves.groups",
    "compare": "models.comparisons.comparing",
    "fit": "models.fits.fitting",
    "fit_groups": "models.groups.fitting",
    "fit_modes": "models.fits.fitting",
    "load": "models.saving",
    "non_detect_bound": "models.one_sided.non_detects",
    "read": "reading",
    "read_delays": "reading.delays",
    "regress": "models.fits.fitting",
    "run": "analysis.answer",
    "run_study": "models.study.simulation",
    "turnbull": "models.curves.turnbull",
    "zero_failure_bound": "models.one_sided.zero_failures",
}

__all__ = ["Choice", "ConvergenceError", "DataError", "NoMaximumError", "Problem", "QemfitError", "QemfitWarning"]
__all__ += ["__version__", "datasets", *_HOMES]


def _imported(name: str) -> Any:
    if name == "datasets":
        return import_module("qemfit.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'qemfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"qemfit.{_HOMES[name]}"), name)
    return globals()[name]


# Hidden from type checkers, which would take it to mean that every name exists.
if not TYPE_CHECKING:
    __getattr__ = _imported


def __dir__() -> list[str]:
    return sorted(__all__)
