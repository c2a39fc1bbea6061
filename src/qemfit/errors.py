"""The errors and the warning that qemfit raises. Each says the cause and what to do."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from qemfit.problem import Choice, Problem, concerning


class QemfitError(Exception):
    """The base of every qemfit error.

    Attributes
    ----------
    problem : Problem
        The message, with its kind and the option, column and row that it is about.
    """

    _code = "error"

    @property
    def problem(self) -> Problem:
        """The message in parts."""
        text, choices = self.args[0] if self.args else "", getattr(self, "choices", ())
        code = getattr(text, "code", "note")
        if code in ("note", "question", "data", "no-maximum", "convergence"):
            code = "question" if choices else self._code
        return concerning(text, code=code, choices=choices)


class DataError(QemfitError, ValueError):
    """The data or an option cannot be used as given.

    Attributes
    ----------
    message : str
        The cause and the remedy. `str(error)` is this, followed by the choices as Python arguments.
    choices : tuple of Choice
        The ways to read a file that can be read in several. Empty for any other fault.
    """

    _code = "data"

    def __init__(self, message: str = "", choices: Iterable[Choice] = ()) -> None:
        super().__init__(message)
        self.message, self.choices = message, tuple(choices)

    def __str__(self) -> str:
        lines = [self.message]
        for choice in self.choices:
            arguments = ", ".join(f"{name}={value!r}" for name, value in choice.options.items())
            lines.append(f"  {choice.meaning!s}: {arguments}")
        return "\n".join(lines)


def refusal(template: str, /, *values: Any, **options: Any) -> DataError:
    """The error whose `Problem` these make."""
    return DataError(Problem(template, *values, **options))


class NoMaximumError(QemfitError):
    """The likelihood has no unique finite maximum, so there is no estimate to report."""

    _code = "no-maximum"


class ConvergenceError(QemfitError):
    """The search ended short of a maximum. `fit` is where it stopped, if it got anywhere."""

    _code = "convergence"

    def __init__(self, message: str, fit: Any = None) -> None:
        super().__init__(message)
        self.fit = fit


class QemfitWarning(UserWarning):
    """A result was returned, but needs care."""


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """The list is filled at the end with the warnings raised inside, which are then raised as usual."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", QemfitWarning)
            yield texts
    finally:
        for each in raised:
            texts.append(warning_text(each.message))
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def warning_text(warning: Warning | str) -> str:
    """Ours keep their parts, and a library's are put on one line."""
    text = next(iter(getattr(warning, "args", ())), None)
    return text if isinstance(text, Problem) else " ".join(str(warning).splitlines())
