"""`run`, the one way from an analysis to its answer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from qemfit._json import plain
from qemfit._results import Result
from qemfit.analysis.analysis import ANSWERS, Analysis, given
from qemfit.analysis.job import Job
from qemfit.analysis.task import task_named
from qemfit.errors import DataError, noting_warnings
from qemfit.problem import Problem, concerning
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions
from qemfit.typing import Source


class Answer(Result):
    """What `qemfit.run` found. Printing it gives the command's text, and its summary and report answer its analysis.

    Attributes
    ----------
    result : Result
        The fit, comparison, curve, forecast or groups; or the bound, if nothing failed or nothing was detected.
    analysis : Analysis
        With the recipe by which the file was read, so that it reads the next file the same way.

    Examples
    --------
    >>> import qemfit
    >>> answer = qemfit.run(qemfit.Analysis(quantiles=0.1), qemfit.datasets.cracks())
    >>> answer.result.dist, round(answer.figures[0].bounds.estimate, 1)
    ('weibull', 15.8)
    """

    def __init__(self, analysis: Analysis, result: Any, job: Job | None, warned: Sequence[str]) -> None:
        source = job.data.source if job and not job.is_saved else None
        if job and analysis.by and not any("," in name for name in job.labels):
            # A column's position would be another's in a file whose columns are in another order.
            analysis = replace(analysis, by=list(job.labels))
        self.analysis = replace(analysis, reading={}, recipe=source.recipe) if source and source.recipe else analysis
        self.result, self._job, self._warned = result, job, tuple(warned)

    def _questions(self) -> dict[str, Any]:
        return _questions(self.analysis) | {"where": self._job.where if self._job else ()}

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        return self.result._figures(asks, asked)

    def _table(self, asked: Questions) -> dict[str, Any] | None:
        return self.result._table(asked)

    @cached_property
    def _rivals(self) -> Any:
        return self._job and self._job.rivals(self.result)

    @cached_property
    def figures(self) -> list[Figure]:
        """Each quantity that was asked for, for each group, condition and family."""
        asked = Questions(**self._questions())
        return self._figures(asked.asks, asked) if asked.asks else []

    @property
    def notices(self) -> list[Problem]:
        """Every caution, on the reading, the fit and the bounds. An alarm, such as a poor fit, has the code "alarm"."""
        from qemfit.display.notebook import described

        summary = described(self, {}, for_record=True)
        alarms = [concerning(each.text, code="alarm") for each in summary.answer if each.alarm]
        return [*alarms, *map(concerning, dict.fromkeys([*summary.reading_notes, *summary.notes]))]

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`.

        Returns
        -------
        dict
            For strict JSON, with every digit.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.run(qemfit.Analysis(ask="mean"), qemfit.datasets.cracks()).to_dict()["figures"][0]["ask"]
        'mean'
        """
        from qemfit.display.notebook import described

        return plain(described(self, {}, for_record=True).whole_record)

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<Answer: {self.result!r}>"


def run(analysis: Analysis, data: Source | None = None) -> Answer:
    """Do what the command and the page do: read, fit and answer.

    Parameters
    ----------
    analysis : Analysis
        What is asked.
    data : path, file, frame, Intervals or Delays
        Anything that `read` takes, or rows that have been read.

    Returns
    -------
    Answer
        Its bounds are worked out when they are first needed.

    Raises
    ------
    DataError
        If the data or an option cannot be used. For a file that can be read in several ways, it has the `choices`.
    NoMaximumError
        If no estimate exists, and no bound either.
    ConvergenceError
        If the search ends short of a maximum.

    Examples
    --------
    >>> import qemfit
    >>> analysis = qemfit.Analysis("fit", ask="quantile(p=0.1)", bounds="profile")
    >>> print(qemfit.run(analysis, qemfit.datasets.cracks()).figures[0].bounds)
    15.8 (95% bounds: 11.5 to 20.2)
    """
    if not isinstance(analysis, Analysis):
        raise DataError(
            f"A {type(analysis).__name__} is not an analysis. Give qemfit.Analysis(...) or Analysis.load(path)."
        )
    task = task_named(analysis.task)
    if task.reader and data is None:
        raise DataError("There are no data. Give a file or a frame after the analysis.")
    # Making the questions checks them, so that a slip does not cost a long fit.
    Questions(**_questions(analysis))
    with noting_warnings() as warned:
        result, job = task.run(analysis, data)
    return Answer(analysis, result, job, warned)


def _questions(analysis: Analysis) -> dict[str, Any]:
    """A task may give an option of that panel another meaning, as a forecast does its period."""
    return given(analysis, *(each.name for each in task_named(analysis.task).options if each.panel == ANSWERS), "ask")
