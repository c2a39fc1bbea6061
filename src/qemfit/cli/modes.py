"""`qemfit modes`: competing failure modes."""

from collections.abc import Iterable
from typing import Annotated

from qemfit.cli.flags import flag, flag_groups
from qemfit.cli.formula_flags import Formulas
from qemfit.cli.job import Fitting, Job, Ranking
from qemfit.cli.mode_flags import Modes
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.errors import DataError

EXAMPLES = (
    "qemfit modes modes.csv --at 1000 --plot modes.png",
    "qemfit modes modes.csv --mode mode --dist weibull --dist seal=lognormal --fix bearing.shape=3",
    'qemfit modes pumps.csv --formula "log(load)" --where load=20',
)


@reads_file
@flag_groups
def modes(
    file: DataFile,
    *,
    causes: Modes,
    dist: Annotated[
        list[str] | None,
        flag("--dist", "[MODE=]FAMILY", "Model", "For all modes (weibull by default), or for one. May be repeated."),
    ] = None,
    ranking: Ranking,
    formulas: Formulas,
    fitting: Fitting,
) -> None:
    """Fit competing failure modes: each mode's life, its share of failures, and the system's life."""
    from qemfit.models.specification.modes import coded_modes

    fitting.check(file.path)
    if is_ranking := ranking.is_wanted(dist or (), fitting):
        if any("=" in item for item in dist or ()):
            raise DataError("--compare tries each family for all the modes. List them without MODE=.")
    else:
        common, own = _families(dist or ())
    job = Job.read(file, formulas, fitting.groups.by, causes)
    if is_ranking:
        job.rank(dist, ranking.criterion, fitting.groups, fitting.outputs, fitting.asking.summary_options)
        return
    known = coded_modes(job.data, job.keywords["modes"], causes.unknown, [])[0] if own else []
    if strange := [name for name in own if name not in known]:
        raise DataError(f"--dist names the mode {strange[0]!r}, but the modes are {', '.join(map(repr, known))}.")
    job.fit({label: own.get(str(label), common) for label in known} or common, fitting)


def _families(given: Iterable[str]) -> tuple[str, dict[str, str]]:
    """The family for all modes, and those for single ones."""
    chosen: dict[str, str] = {}
    for item in given:
        label, _, family = (part.strip() for part in item.rpartition("="))
        if label in chosen:
            raise DataError(f"--dist gives two families for {repr(label) if label else 'all modes'}. Give one.")
        chosen[label] = family
    return chosen.pop("", "weibull"), chosen
