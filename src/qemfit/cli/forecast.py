"""`qemfit forecast`: the failures to come among the units that are still running."""

from dataclasses import dataclass
from typing import Annotated, Any

from qemfit.cli.flags import Dist, Fix, assignments, flag, flag_groups
from qemfit.cli.formula_flags import Formulas
from qemfit.cli.job import Job, deliver
from qemfit.cli.mode_flags import Modes
from qemfit.cli.outputs import PANEL, Outputs
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.terminal import working
from qemfit.display.blocks import SummaryOptions
from qemfit.errors import DataError

EXAMPLES = (
    "qemfit forecast returns.csv --period 1 --period 12",
    "qemfit forecast returns.csv --period 12 --every 1 --warranty 24 --shipments 1500 --cost 85 -o next-year.csv",
    "qemfit forecast modes.csv --mode mode --period 500 --side upper --level 0.9",
    "qemfit forecast fleet.csv --by part --period 6 --report spares.html",
)
_PANEL = "Forecast"
_SHIPMENTS = "New units at the start of each --every; or TIME=UNITS, which may be repeated."


@dataclass(frozen=True)
class Ahead:
    """What to forecast."""

    period: Annotated[
        list[float] | None, flag("--period", "X", _PANEL, "How far ahead to look, in the data's unit. May be repeated.")
    ] = None
    every: Annotated[float | None, flag("--every", "X", _PANEL, "Cut that time into periods of this length.")] = None
    warranty: Annotated[float | None, flag("--warranty", "AGE", _PANEL, "Count only failures up to this age.")] = None
    shipments: Annotated[list[str] | None, flag("--shipments", "UNITS", _PANEL, _SHIPMENTS)] = None
    cost: Annotated[float | None, flag("--cost", "X", _PANEL, "The cost of one failure.")] = None
    level: Annotated[float, flag("--level", "P", _PANEL, "Of the prediction interval; 0.95 by default.")] = 0.95
    side: Annotated[str, flag("--side", "SIDE", _PANEL, "both (the default), lower or upper.")] = "both"
    bounds: Annotated[str, flag("--bounds", "METHOD", _PANEL, "auto (the default) or bootstrap.")] = "auto"
    resamples: Annotated[int, flag("--resamples", "N", _PANEL, "For the bootstrap; 1000 by default.")] = 1000
    seed: Annotated[int, flag("--seed", "N", _PANEL, "For the draws of the parameters.")] = 0

    def keywords(self) -> dict[str, Any]:
        """Those of `qemfit.Fit.forecast`, checked, so that a slip does not cost a long fit."""
        from qemfit.models.forecast.plan import Plan

        if not self.period:
            raise DataError("Say how far ahead to look, in the data's unit, as in --period 12.")
        given: dict[str, Any] = vars(self) | {"shipments": _shipments(self.shipments)}
        given["method"] = given.pop("bounds")
        Plan.of(**given)
        return given


def _shipments(given: list[str] | None) -> float | dict[float, float] | None:
    if not given:
        return None
    try:
        if len(given) == 1 and "=" not in given[0]:
            return float(given[0])
        pairs = [(float(at), float(units)) for text in given for at, units in (x.split("=") for x in text.split(","))]
    except ValueError:
        raise DataError(
            f"--shipments takes one number, such as 1500, or times and numbers, such as 0=1500,6=2000, not "
            f"{' '.join(given)!r}."
        ) from None
    return {time: sum(units for at, units in pairs if at == time) for time, _ in pairs}


@reads_file
@flag_groups
def forecast(
    file: DataFile,
    *,
    ahead: Ahead,
    dist: Dist = None,
    fix: Fix = None,
    by: Annotated[
        list[str] | None, flag("--by", "COLUMNS", "Model", "Fit each group of these, and add them up.")
    ] = None,
    causes: Modes,
    formulas: Formulas,
    outputs: Outputs,
    output: Annotated[str | None, flag("--output -o", "PATH", PANEL, "Write the table as .csv or .parquet.")] = None,
) -> None:
    """Forecast failures among the units still running, with prediction intervals: warranty returns, spares, cost."""
    from qemfit.display.frames import check_file_type
    from qemfit.models.one_sided.zero_failures import LifeBound

    outputs.check(file.path, {"--output": output})
    if output is not None:
        check_file_type(output)
    if len(formulas.where or ()) > 1:
        raise DataError("--where gives the covariates of future shipments. Give one.")
    asked, fixed = ahead.keywords(), assignments(fix, "--fix")
    job = Job.read(file, formulas, by, None if causes == Modes() else causes)
    result = job.result("weibull" if dist is None else dist, ahead.level, fixed=fixed)
    if isinstance(result, LifeBound):
        raise DataError("Nothing has failed, so there is no fit to forecast from. qemfit fit gives a bound on life.")
    with working("Forecast"):
        found = result.forecast(**asked, where=next(iter(job.where), None))
    deliver(found, SummaryOptions(), outputs, None, output, {})
