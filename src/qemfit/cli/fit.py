"""`qemfit fit`: one distribution, with bounds and a test of its fit."""

from typing import Annotated, Any

from qemfit.cli.flags import Algorithm, Asking, Dist, Fix, assignments, flag, flag_groups
from qemfit.cli.outputs import PANEL, Outputs, Save
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.terminal import working
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError, NoMaximumError

EXAMPLES = (
    "qemfit fit cracks.csv --quantile 0.1 --at 24 --period 12 --plot cracks.png",
    "qemfit fit arsenic.csv --dist lognormal --side upper --row-means filled.csv",
    "qemfit fit test.xlsx --failed 1 --fix shape=2 --json",
    "qemfit fit cracks.csv --method qem --nodes 100 --trace",
    "qemfit fit fleet.csv --by part,site --output lives.csv",
)

By = Annotated[
    list[str] | None, flag("--by", "COLUMNS", "Model", "Fit each group of these columns, such as part,site.")
]
Output = Annotated[str | None, flag("--output -o", "PATH", PANEL, "With --by: write the table as .csv or .parquet.")]
RowMeans = Annotated[
    str | None, flag("--row-means", "PATH", PANEL, "Write a CSV with each row's mean given its interval.")
]


@reads_file
@flag_groups
def fit(
    file: DataFile,
    *,
    dist: Dist = None,
    fix: Fix = None,
    by: By = None,
    asking: Asking,
    outputs: Outputs,
    output: Output = None,
    save: Save = None,
    row_means: RowMeans = None,
    algorithm: Algorithm,
) -> None:
    """Fit a distribution: estimates, bounds, quantiles and a test of the fit."""
    outputs.check(file.path, {"--save": save, "--row-means": row_means, "--output": output})
    fixed, options = assignments(fix, "--fix"), algorithm.options(asking.seed)
    if by:
        from qemfit.cli.groups import fit_by, refuse_with_groups

        search = {f"--{name.replace('_', '-')}": value for name, value in vars(algorithm).items() if value != "auto"}
        answers = {"--period": asking.period, "--trace": asking.trace}
        refuse_with_groups({"--save": save, "--row-means": row_means, **answers, **search})
        fit_by(file, by, dist, fixed, asking.questions, outputs, output)
        return
    if output is not None:
        raise DataError("--output writes a table of groups. Add --by COLUMNS, or use --save, --report or --json.")
    result = fit_or_bound(file.load(), dist, fixed, asking.level, **options)
    if not hasattr(result, "save") and (save or row_means):
        raise DataError("Nothing failed, so there is a bound but no fit. Leave out --save and --row-means.")
    if row_means is not None:
        from qemfit.display.row_means import write_row_means

        with working("Row means"):
            write_row_means(result, row_means)
    outputs.deliver(result, asking.questions, save)


def fit_or_bound(data: Intervals, dist: Any, fixed: dict[str, float], level: float, **options: Any) -> Any:
    """The fit or, where nothing failed and only the scale is unknown, the lower bound on life."""
    from qemfit.models import fitting

    family = "weibull" if dist is None else dist
    try:
        with working("Fitting"):
            return fitting.fit(data, family, fixed=fixed, **options)
    except NoMaximumError as error:
        if data.kinds["right"] < data.units:
            raise
        from qemfit.models.zero_failures import zero_failure_bound

        try:
            return zero_failure_bound(data, family, fixed=fixed, level=level)
        except DataError:
            raise error from None
