"""The one path from flags to a result, which every command that fits a model takes.

A command reads its file into a `Job`, and then fits or ranks. What the rows are (intervals or delays), and whether
they have covariates, modes or groups, makes no difference after that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from qemfit.cli.flags import Algorithm, Asking, assignments, flag
from qemfit.cli.formula_flags import Formulas
from qemfit.cli.groups import load_grouped
from qemfit.cli.mode_flags import Loaded, Modes
from qemfit.cli.outputs import PANEL, Outputs, Save
from qemfit.cli.read_flags import DataFile
from qemfit.cli.terminal import working
from qemfit.data.intervals import Intervals
from qemfit.display.blocks import SummaryOptions
from qemfit.errors import DataError, NoMaximumError


@dataclass(frozen=True)
class Groups:
    """One result for each group of rows."""

    by: Annotated[
        list[str] | None, flag("--by", "COLUMNS", "Model", "One result for each group of these, such as part,site.")
    ] = None
    output: Annotated[
        str | None, flag("--output -o", "PATH", PANEL, "With --by: write the table as .csv or .parquet.")
    ] = None

    def __post_init__(self) -> None:
        if self.output is not None:
            from qemfit.display.frames import check_file_type

            if not self.by:
                raise DataError(
                    "--output writes a table of groups. Add --by COLUMNS, or use --save, --report or --json."
                )
            check_file_type(self.output)


@dataclass(frozen=True)
class Ranking:
    """For a command that can rank families instead of fitting one."""

    compare: Annotated[
        bool, flag("--compare", None, "Model", "Rank the usual families, or those in --dist, with commas.")
    ] = False
    criterion: Annotated[str | None, flag("--criterion", "NAME", "Model", "For --compare: aic, aicc or bic.")] = None

    def is_wanted(self, dists: Sequence[str], fitting: "Fitting") -> bool:
        """Refuses flags that are for the other purpose."""
        parts = (
            fitting.fix,
            fitting.save,
            fitting.row_means,
            fitting.algorithm != Algorithm(),
            fitting.asking.at,
            fitting.asking.trace,
        )
        if self.compare and any(parts):
            raise DataError("--compare only ranks families. Leave it out to use --fix, --save, --method or --at.")
        if not self.compare and (self.criterion or any("," in dist.rpartition("=")[2] for dist in dists)):
            raise DataError("--criterion and a list of families are for ranking. Add --compare.")
        return self.compare


@dataclass(frozen=True)
class Fitting:
    """The flags of every command that fits a model. A flag added here, or to one of its groups, is in them all."""

    groups: Groups
    asking: Asking
    outputs: Outputs
    algorithm: Algorithm
    fix: Annotated[
        list[str] | None,
        flag("--fix", "NAME=VALUE", "Model", "Hold a parameter; for one mode alone, MODE.NAME. May be repeated."),
    ] = None
    save: Save = None
    row_means: Annotated[
        str | None, flag("--row-means", "PATH", PANEL, "Write a CSV with each row's mean, given what was seen.")
    ] = None

    def check(self, source: str) -> None:
        """Refuse what cannot be done, before the work starts."""
        self.outputs.check(source, {"--save": self.save, "--row-means": self.row_means, "--output": self.groups.output})
        self.keywords()
        if self.groups.by:
            self.check_for_groups()

    def check_for_groups(self) -> None:
        """Refuse the flags that are for a single fit."""
        single = {"--save": self.save is not None, "--period": self.asking.period, "--trace": self.asking.trace}
        if given := [name for name, is_given in single.items() if is_given]:
            raise DataError(
                f"{given[0]} is for a single fit, and has no place in a table of groups. Choose one group with "
                "--only COLUMN=VALUE in place of --by."
            )

    def keywords(self) -> dict[str, Any]:
        """Those of `qemfit.fit`."""
        return {"fixed": assignments(self.fix, "--fix"), **self.algorithm.options(self.asking.seed)}


@dataclass(frozen=True)
class Job:
    """A file's rows, and what the flags say of them."""

    data: Any
    keywords: dict[str, Any]
    """The formulas and the modes, as the library takes them."""
    labels: dict[str, Any]
    """Each row's group, by column; empty without --by."""
    where: list[dict[str, str]]

    @staticmethod
    def read(
        file: DataFile,
        formulas: Formulas,
        by: Sequence[str] | None = None,
        modes: Modes | None = None,
        steps: str | None = None,
    ) -> "Job":
        """A column that the flags name is never taken for the data."""
        variables = formulas.variables()
        where = formulas.conditions(variables)
        if by and len(where) > 1:
            raise DataError("A table of groups has room for one condition. Give one --where, or leave out --by.")

        def load(further: list[str]) -> Loaded:
            from qemfit.reading.table import MissingColumnError

            try:
                return load_grouped(file, by or (), [*variables, *further])
            except MissingColumnError as error:
                if error.wanted not in variables:
                    raise
                purpose = f"the formula, at character {variables[error.wanted]:,}"
                raise MissingColumnError(error.names, error.wanted, purpose) from None

        if steps is not None:
            from qemfit.reading.others import column_labels

            if by:
                raise DataError("--steps takes no --by. Put that column in the formula, or choose a group with --only.")
            file = replace(file, options={"layout": "steps", **file.options})
            data, _ = load([steps])
            return Job(data, formulas.keywords() | {"steps": column_labels(data, steps, "steps")}, {}, where)
        (data, labels), of_modes = modes.load(file, load) if modes else (load([]), {})
        return Job(data, formulas.keywords() | of_modes, labels, where)

    def result(self, dist: Any, level: float, **options: Any) -> Any:
        """The fit, the groups' fits or, where nothing failed or nothing was detected, a bound if there is one."""
        from qemfit.models.fits import fitting
        from qemfit.models.one_sided.non_detects import has_only_non_detects, non_detect_bound

        with working("Fitting"):
            if self.labels:
                from qemfit.models.groups.fits import has_life_bounds
                from qemfit.models.groups.fitting import fit_groups

                fits = fit_groups(self.data, dist, by=self.labels, **self.keywords, **options)
                return (
                    fits
                    if not fits and (has_only_non_detects(self.data) or has_life_bounds(fits))
                    else _with_some(fits)
                )
            if "modes" in self.keywords:
                return fitting.fit_modes(self.data, dist, **self.keywords, **options)
            function: Any = fitting.regress if self.keywords else fitting.fit
            try:
                return function(self.data, dist, **self.keywords, **options)
            except NoMaximumError as error:
                if not self.keywords and has_only_non_detects(self.data):
                    return non_detect_bound(self.data, level=level)
                if self.data.kinds["right"] < self.data.units:
                    raise
                from qemfit.models.one_sided.zero_failures import zero_failure_bound

                try:
                    return zero_failure_bound(self.data, dist, fixed=options["fixed"], level=level, **self.keywords)
                except DataError as refusal:
                    if self.keywords and isinstance(self.data, Intervals):
                        raise NoMaximumError(f"Nothing failed, so life can only be bounded. {refusal}") from None
                    raise error from None

    def fit(self, dist: Any, flags: Fitting) -> None:
        """Fit, print the summary and write the files."""
        if self.labels:
            flags.check_for_groups()
        result, asked = self.result(dist, flags.asking.level, **flags.keywords()), flags.asking.summary_options
        asked, table = replace(asked, where=self.where), {}
        if self.labels:
            from qemfit.display.views.groups import table_options
            from qemfit.models.groups.fits import group_table

            # Made first and kept, so that an interruption here does not set the work off again for --output.
            table = table_options(asked, result)
            group_table(result, **table)
        elif not hasattr(result, "save") and (flags.save or flags.row_means):
            raise DataError(
                "Nothing failed or was detected, so there is a bound but no fit. Leave out --save and --row-means."
            )
        if flags.row_means is not None:
            from qemfit.display.row_means import write_row_means

            with working("Row means"):
                write_row_means(result, flags.row_means)
        deliver(result, asked, flags.outputs, flags.save, flags.groups.output, table)

    def rank(
        self,
        dists: Sequence[str] | None,
        criterion: str | None,
        groups: Groups,
        outputs: Outputs,
        asked: SummaryOptions,
    ) -> None:
        """Rank the families, which may be joined by commas, print the summary and write the files."""
        from qemfit.models.comparisons.comparing import compare

        if self.labels and len(asked.quantiles):
            raise DataError("--quantile is for one ranking. Choose one group with --only COLUMN=VALUE, not --by.")
        names = [name.strip() for text in dists for name in text.split(",")] if dists else None
        options = {"criterion": (criterion or "aic").lower(), "by": self.labels or None, **self.keywords}
        ranked = _with_some(compare(self.data, names, **options))
        deliver(ranked, replace(asked, where=self.where), outputs, None, groups.output, {})


def _with_some(results: Any) -> Any:
    """Only if no group has an estimate is that an error."""
    if not results:
        label, error = next(iter(results.failures.items()))
        raise type(error)(f"No group has an estimate. Group {label!r}: {error}")
    return results


def deliver(
    result: Any, asked: SummaryOptions, outputs: Outputs, save: str | None, output: str | None, table: Mapping[str, Any]
) -> None:
    """Print the result and write its files, with its table as `output`."""
    try:
        outputs.deliver(result, asked, save)
    finally:
        # A reader that closes the pipe early still gets its file.
        if output is not None:
            result.write(output, **table)
