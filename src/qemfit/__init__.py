"""Fit distributions to data known only as intervals."""

from qemfit._version import __version__
from qemfit.data.intervals import Intervals
from qemfit.errors import ConvergenceError, DataError, NoMaximumError, QemfitError, QemfitWarning

__all__ = [
    "ConvergenceError",
    "DataError",
    "Intervals",
    "NoMaximumError",
    "QemfitError",
    "QemfitWarning",
    "__version__",
]
