"""`qemfit modes`: competing failure modes."""

from collections.abc import Iterable
from typing import Annotated, Any

from qemfit.cli.flags import Asking, assignments, flag, flag_groups
from qemfit.cli.outputs import Outputs, Save
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.terminal import working
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError

EXAMPLES = (
    "qemfit modes modes.csv --at 1000 --plot modes.png",
    "qemfit modes modes.csv --mode mode --dist weibull --dist seal=lognormal --fix bearing.shape=3",
)

_MODEL = "Model"
_HEADERS = ("mode", "modes", "failure mode", "cause", "failure cause", "cause of failure", "mechanism", "failure type")


@reads_file
@flag_groups
def modes(
    file: DataFile,
    *,
    mode: Annotated[str | None, flag("--mode", "COLUMN", _MODEL, "Each failure's cause; empty if unknown.")] = None,
    unknown: Annotated[
        list[str] | None, flag("--unknown", "LABEL", _MODEL, "A label that means an unknown cause. May be repeated.")
    ] = None,
    dist: Annotated[
        list[str] | None,
        flag("--dist", "[MODE=]FAMILY", _MODEL, "For all modes (weibull by default), or for one. May be repeated."),
    ] = None,
    fix: Annotated[
        list[str] | None, flag("--fix", "[MODE.]NAME=VALUE", _MODEL, "Hold a parameter in all modes, or in one.")
    ] = None,
    asking: Asking,
    outputs: Outputs,
    save: Save = None,
) -> None:
    """Fit competing failure modes: each mode's life, its share of failures, and the system's life."""
    from qemfit.models.mode_labels import coded_modes
    from qemfit.models.modes import fit_modes
    from qemfit.reading.others import column_labels

    outputs.check(file.path, {"--save": save})
    fixed, (common, own) = assignments(fix, "--fix"), _families(dist or ())
    data = file.load([mode] if mode else ())
    labels = column_labels(data, mode or _mode_column(data), "--mode")
    families: Any = common
    if own:
        known = coded_modes(data, labels, unknown, [])[0]
        if strange := [name for name in own if name not in known]:
            raise DataError(f"--dist names the mode {strange[0]!r}, but the modes are {', '.join(map(repr, known))}.")
        families = {label: own.get(str(label), common) for label in known}
    with working("Fitting"):
        result = fit_modes(data, families, modes=labels, fixed=fixed, unknown=unknown)
    outputs.deliver(result, asking.questions, save)


def _families(given: Iterable[str]) -> tuple[str, dict[str, str]]:
    """The family for all modes, and those for single ones."""
    chosen: dict[str, str] = {}
    for item in given:
        label, _, family = (part.strip() for part in item.rpartition("="))
        if label in chosen:
            raise DataError(f"--dist gives two families for {repr(label) if label else 'all modes'}. Give one.")
        chosen[label] = family
    return chosen.pop("", "weibull"), chosen


def _mode_column(data: Intervals) -> str:
    from qemfit.reading.table import listed
    from qemfit.reading.vocabulary import words

    found = [name for name in data.columns if words(name) in _HEADERS]
    if len(found) != 1:
        choices = f"The other columns are {listed(data.columns)}." if data.columns else "No column is left over."
        raise DataError(f"Name the column of failure modes with --mode. {choices}")
    return found[0]
