"""The errors and the warning that qemfit raises. Each says the cause and what to do."""

from typing import Any


class QemfitError(Exception):
    """The base of every qemfit error."""


class DataError(QemfitError, ValueError):
    """The data or an option cannot be used as given."""


class NoMaximumError(QemfitError):
    """The likelihood has no unique finite maximum, so there is no estimate to report."""


class ConvergenceError(QemfitError):
    """The search ended short of a maximum. `fit` is where it stopped, if it got anywhere."""

    def __init__(self, message: str, fit: Any = None) -> None:
        super().__init__(message)
        self.fit = fit


class QemfitWarning(UserWarning):
    """A result was returned, but needs care."""
