"""The one path from an analysis to a result, which every task that fits a model takes.

A task reads its rows into a `Job`, and then fits or ranks. What the rows are (intervals or delays), and whether they
have covariates, modes or groups, makes no difference after that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qemfit.analysis.analysis import ALGORITHM, ANSWERS, COVARIATES, Analysis, given
from qemfit.analysis.covariates import conditions, formula_keywords, variables
from qemfit.analysis.mode_column import mode_column, mode_keywords
from qemfit.analysis.rows import group_labels, read_rows
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError, NoMaximumError, QemfitError, refusal
from qemfit.problem import Mention

FITTING = ("dist", "fixed", "by", ANSWERS, ALGORITHM)
"""The options of every task that fits a model."""
RANKING = ("compare", "criterion", COVARIATES)
"""With those, the options of a task that can rank families instead."""
SHOWN = ("quantiles", "at", "level", "side", "ask")
PRODUCTS = ("save", "output", "row_means", "scheduler")
_OF_CONCENTRATIONS = ("lognormal", "gamma", "weibull", "loglogistic")
# The families are ranked unasked only where that keeps nobody waiting.
_MOST_ROWS_RANKED, _MOST_GROUPS_RANKED = 50_000, 200


@dataclass(frozen=True)
class Job:
    """The rows, and what the analysis says of them."""

    analysis: Analysis
    data: Any
    keywords: dict[str, Any]
    """The formulas, and the modes or the steps, as the library takes them."""
    labels: dict[str, Any]
    """Each row's group, by column; empty if there are none."""
    where: list[Mapping[str, Any]]
    is_saved: bool = False
    """Whether the rows come with a saved fit, whose reading and family were chosen when it was made."""

    @staticmethod
    def read(analysis: Analysis, source: Any, has_modes: bool = False) -> "Job":
        """A column that the analysis names is never taken for the data."""
        from qemfit.reading.others import column_labels

        keywords, where = formula_keywords(analysis), conditions(analysis, list(variables(analysis)))
        if analysis.by and len(where) > 1:
            raise refusal("A table of groups has room for one condition. Give one {where}, or leave out {by}.")
        if analysis.steps is not None:
            if analysis.by:
                raise refusal("{steps} takes no {by}. Put that column in the formula, or choose a group with {only}.")
            data = read_rows(analysis, source)
            return Job(analysis, data, keywords | {"steps": column_labels(data, analysis.steps, "steps")}, {}, where)
        has_modes = has_modes or bool(given(analysis, "modes", "unknown"))
        mode = mode_column(analysis, source) if has_modes else None
        data = read_rows(analysis, source, mode)
        labels = group_labels(analysis, data, mode)
        return Job(analysis, data, keywords | (mode_keywords(analysis, data, mode) if has_modes else {}), labels, where)

    def fit(self, dist: Any = None) -> Any:
        """The fit, the groups' fits or, where nothing failed or nothing was detected, a bound if there is one."""
        from qemfit.models.fits import fitting
        from qemfit.models.one_sided.non_detects import has_only_non_detects, non_detect_bound

        analysis = self.analysis
        dist = next(each for each in (dist, analysis.dist, "weibull") if each is not None)
        options = given(analysis, "fixed", ALGORITHM, *["seed"] * (analysis.method == "mcem")) | self.keywords
        if self.labels:
            from qemfit.models.grouped import require_some
            from qemfit.models.groups.fits import has_life_bounds
            from qemfit.models.groups.fitting import fit_groups

            if given(analysis, "trace"):
                raise not_for_groups("trace")
            fits = fit_groups(self.data, dist, by=self.labels, **options)
            if not (fits or has_only_non_detects(self.data) or has_life_bounds(fits)):
                require_some(fits)
            return fits
        if "modes" in options:
            return fitting.fit_modes(self.data, dist, **options)
        function: Any = fitting.regress if self.keywords else fitting.fit
        try:
            return function(self.data, dist, **options)
        except NoMaximumError as error:
            if not self.keywords and has_only_non_detects(self.data):
                return non_detect_bound(self.data, **given(analysis, "level"))
            if self.data.kinds["right"] < self.data.units:
                raise
            from qemfit.models.one_sided.zero_failures import zero_failure_bound

            try:
                return zero_failure_bound(self.data, dist, **given(analysis, "fixed", "level"), **self.keywords)
            except DataError as refused:
                if self.keywords and isinstance(self.data, Intervals):
                    raise NoMaximumError("Nothing failed, so life can only be bounded. " + refused.problem) from None
                raise error from None

    def rank(self, dists: Any = None) -> Any:
        """These families or else the analysis's, which may be joined by commas, ranked."""
        from qemfit.models.comparisons.comparing import compare
        from qemfit.models.grouped import require_some

        listed = dists or self.analysis.dist or []
        parts = (
            each.split(",") if isinstance(each, str) else [each]
            for each in ([listed] if isinstance(listed, str) else listed)
        )
        names = [name for part in parts for name in part] or None
        criterion = (self.analysis.criterion or "aic").lower()
        ranked: Any = compare(self.data, names, criterion=criterion, by=self.labels or None, **self.keywords)  # type: ignore[call-overload]
        if self.labels:
            require_some(ranked)
        return ranked

    def rivals(self, result: Any) -> Any:
        """For concentrations that were fitted by a Weibull only because no family was named, the families ranked."""
        from qemfit.models.subject import are_concentrations

        is_default = not (
            self.is_saved or given(self.analysis, "dist", "fixed", "steps", ALGORITHM) or "modes" in self.keywords
        )
        is_small = len(self.data) <= _MOST_ROWS_RANKED and len(getattr(result, "labels", ())) <= _MOST_GROUPS_RANKED
        if not (is_default and is_small and hasattr(result, "params") and are_concentrations(self.data)):
            return None
        try:
            return self.rank(_OF_CONCENTRATIONS)
        except QemfitError:
            return None


def not_for_groups(option: str) -> DataError:
    """The refusal of an option that is for a single fit."""
    text = "{} is for a single fit, and has no place in a table of groups. Choose one group with {only}, not {by}."
    return refusal(text, Mention(option), only={"COLUMN": ...})


def is_ranking(analysis: Analysis) -> bool:
    """For a task that can do either. Refuses options that are for the other purpose."""
    dists = analysis.dist if isinstance(analysis.dist, list) else [analysis.dist]
    if analysis.compare and (others := given(analysis, "fixed", "trace", ALGORITHM)):
        raise refusal("{compare} only ranks families. Leave it out to use {}.", Mention(next(iter(others))))
    if not analysis.compare and (
        analysis.criterion or any("," in each.rpartition("=")[2] for each in dists if isinstance(each, str))
    ):
        raise refusal("{criterion} and a list of families are for ranking. Add {compare:True}.")
    return bool(analysis.compare)
