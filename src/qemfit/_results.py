"""What every result offers: tables in a notebook, data frames, a summary and a report.

A class inherits these, and gives itself a view in `qemfit.display.views`. The display is imported only when it is used.
"""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

    from qemfit.display.notebook import SummaryText


class SummaryKeywords(TypedDict, total=False):
    """The keywords of `Result.summary`, other than the level."""

    quantiles: ArrayLike
    at: ArrayLike
    period: float | None
    ask: Any
    where: Any
    bounds: str | None
    side: str
    resamples: int
    seed: int
    trace: bool
    plan: Mapping[str, Any] | None


class Tabular:
    """Something that shows as a table in a notebook, and converts to a data frame."""

    @overload
    def to_frame(self, library: Literal["polars"] = "polars") -> "pl.DataFrame": ...
    @overload
    def to_frame(self, library: Literal["pandas"]) -> "pd.DataFrame": ...
    def to_frame(self, library: str = "polars") -> Any:
        """The table as a data frame of unrounded numbers. Of several tables, the first.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frame to make.

        Returns
        -------
        DataFrame
            With the headings that are shown. A percentage is a fraction here.

        Raises
        ------
        DataError
            If the library is unknown or not installed.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.fit(qemfit.datasets.cracks()).quantile([0.1, 0.5], method="wald").to_frame().columns
        ['Estimate', 'Lower 95%', 'Upper 95%']
        """
        from qemfit.display.notebook import frames

        return next(iter(frames(self, library, {}).values()))

    def _questions(self) -> dict[str, Any]:
        """Those that its summary answers unasked."""
        return {}

    def _repr_html_(self) -> str:
        from qemfit.display.notebook import result_html

        return result_html(self)


class Result(Tabular):
    """The base of fits, comparisons, groups and every other result that has a summary.

    In a notebook, a result shows as its summary.

    Examples
    --------
    >>> import qemfit
    >>> isinstance(qemfit.turnbull(qemfit.datasets.cracks()), qemfit.Result)
    True
    """

    def _figures(self, asks: Sequence[Any], asked: Any) -> list[Any]:
        """A `Figure` for each `Ask`, with the bounds and at the covariates that the `Questions` choose."""
        return []

    def _table(self, asked: Any) -> dict[str, Any] | None:
        """The columns of its one full table, if it has one."""
        return None

    def summary(self, level: float | None = None, **questions: Unpack[SummaryKeywords]) -> "SummaryText":
        """What the command prints: text, which a notebook shows as tables.

        Parameters
        ----------
        level : float, optional
            The confidence level: 0.95, unless the result is an `Answer` whose analysis gives another.
        **questions
            A result answers those that apply to it. `ask` is one or more quantities, each a function or text as for
            `Estimate.estimate`. `quantiles` are fractions, such as 0.1
            for the B10 life. `at` are ages or values at which to give the fractions below and above, and `period`
            adds the chance of failing within so long after each. `where` gives covariates, as a dict, a list of
            dicts or a frame, with the use condition first. `bounds` names the method, with `side`, `plan`, `resamples`
            and `seed`. `trace` lists the iterations.

        Returns
        -------
        str
            The tables, the verdicts and the notes. Long tables are shortened.

        Raises
        ------
        DataError
            If an answer is impossible, such as a quantile of 10.

        Examples
        --------
        >>> import qemfit
        >>> text = qemfit.fit(qemfit.datasets.cracks()).summary(quantiles=0.05, at=[12, 24], bounds="wald")
        >>> "B5" in text
        True
        """
        from qemfit.display.notebook import summary_text

        return summary_text(self, {"level": level, **questions})

    @overload
    def tables(
        self, library: Literal["polars"] = "polars", *, level: float | None = None, **questions: Unpack[SummaryKeywords]
    ) -> "dict[str, pl.DataFrame]": ...
    @overload
    def tables(
        self, library: Literal["pandas"], *, level: float | None = None, **questions: Unpack[SummaryKeywords]
    ) -> "dict[str, pd.DataFrame]": ...
    def tables(
        self, library: str = "polars", *, level: float | None = None, **questions: Unpack[SummaryKeywords]
    ) -> dict[str, Any]:
        """Each table of the summary as a data frame, with all its rows and unrounded numbers.

        Parameters
        ----------
        library : {"polars", "pandas"}
            Whose frames to make.
        level : float
            The confidence level.
        **questions
            As for `summary`.

        Returns
        -------
        dict of DataFrame
            By each table's title, or else its first heading. A percentage is a fraction here, and an open bound is
            the end of the quantity's range.

        Raises
        ------
        DataError
            As `summary` does, or if the library is unknown or not installed.

        Examples
        --------
        >>> import qemfit
        >>> tables = qemfit.fit(qemfit.datasets.cracks()).tables(bounds="wald")
        >>> tables["Parameter"]["Estimate"].round(3).to_list()
        [1.485, 71.69]
        """
        from qemfit.display.notebook import frames

        return frames(self, library, {"level": level, **questions})

    def report(
        self, path: str | os.PathLike[str], level: float | None = None, **questions: Unpack[SummaryKeywords]
    ) -> None:
        """Write one HTML page that needs nothing else: the answer, plots, tables and cautions.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.
        level : float
            The confidence level.
        **questions
            As for `summary`.

        Raises
        ------
        DataError
            As `summary` does, or if the file cannot be written.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.turnbull(qemfit.datasets.leukemia()).report("remission.html", at=10)
        """
        from qemfit.display.notebook import described
        from qemfit.display.report import write_report

        write_report(described(self, {"level": level, **questions}, for_report=True), path)
