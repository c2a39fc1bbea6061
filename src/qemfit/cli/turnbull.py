"""`qemfit turnbull`: the distribution, with no family assumed."""

from typing import Annotated

from qemfit.cli.flags import At, flag, flag_groups
from qemfit.cli.outputs import Outputs, Save
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.terminal import working
from qemfit.display.blocks import SummaryOptions
from qemfit.errors import DataError

EXAMPLES = (
    "qemfit turnbull cracks.csv --at 30 --plot curve.png",
    "qemfit turnbull arsenic.csv --by Well --at 10 --side upper",
    "qemfit turnbull fleet.csv --by part --report parts.html",
)
_ANSWERS = "Answers"


@reads_file
@flag_groups
def turnbull(
    file: DataFile,
    *,
    by: Annotated[
        list[str] | None, flag("--by", "COLUMNS", "Model", "A curve for each group, and the log-rank test.")
    ] = None,
    quantile: Annotated[
        list[float] | None,
        flag("--quantile", "P", _ANSWERS, "The value below which a fraction P lies. May be repeated."),
    ] = None,
    at: At = None,
    level: Annotated[float, flag("--level", "P", _ANSWERS, "The confidence level; 0.95 by default.")] = 0.95,
    side: Annotated[str, flag("--side", "SIDE", _ANSWERS, "both (the default), lower or upper.")] = "both",
    bounds: Annotated[
        str, flag("--bounds", "METHOD", _ANSWERS, "auto (the default), or profile for likelihood-ratio bounds always.")
    ] = "auto",
    save: Save = None,
    outputs: Outputs,
) -> None:
    """Estimate the distribution with no family assumed (Turnbull, Kaplan-Meier)."""
    from qemfit.cli.groups import load_grouped
    from qemfit.inference.nonparametric.turnbull import turnbull as estimate

    outputs.check(file.path, {"--save": save})
    if bounds not in ("auto", "profile"):
        raise DataError(f"Turnbull's estimate has no {bounds!r} bounds. Choose auto or profile.")
    asked = SummaryOptions(level, quantile or (), at or (), bounds=None if bounds == "auto" else bounds, side=side)
    data, labels = load_grouped(file, by or ())
    with working("Estimating"):
        result = estimate(data, by=labels or None)
    outputs.deliver(result, asked, save)
