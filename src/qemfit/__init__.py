"""Fit distributions to data known only as intervals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qemfit._version import __version__
from qemfit.errors import ConvergenceError, DataError, NoMaximumError, QemfitError, QemfitWarning

if TYPE_CHECKING:
    from qemfit import datasets as datasets
    from qemfit.data.intervals import Intervals as Intervals
    from qemfit.families.custom import CustomFamily as CustomFamily
    from qemfit.inference.bounds import Bounds as Bounds
    from qemfit.inference.goodness import GoodnessOfFit as GoodnessOfFit
    from qemfit.inference.turnbull import turnbull as turnbull
    from qemfit.models.comparison import compare as compare
    from qemfit.models.fitting import fit as fit
    from qemfit.models.groups import fit_groups as fit_groups
    from qemfit.models.result import Fit as Fit
    from qemfit.models.saving import load as load
    from qemfit.models.zero_failures import zero_failure_bound as zero_failure_bound
    from qemfit.reading import read as read

# Each name's module is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "Bounds": "inference.bounds",
    "CustomFamily": "families.custom",
    "Fit": "models.result",
    "GoodnessOfFit": "inference.goodness",
    "Intervals": "data.intervals",
    "compare": "models.comparison",
    "fit": "models.fitting",
    "fit_groups": "models.groups",
    "load": "models.saving",
    "read": "reading",
    "turnbull": "inference.turnbull",
    "zero_failure_bound": "models.zero_failures",
}

__all__ = ["ConvergenceError", "DataError", "NoMaximumError", "QemfitError", "QemfitWarning", "__version__", "datasets"]
__all__.extend(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("qemfit.datasets")
    if name not in _HOMES:
        raise AttributeError(f"module 'qemfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"qemfit.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
