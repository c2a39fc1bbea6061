"""`qemfit delays`: the time between two events, each known only as a window."""

from dataclasses import dataclass
from typing import Annotated

import typer

from qemfit.cli.flags import flag, flag_groups
from qemfit.cli.formula_flags import Formulas
from qemfit.cli.job import Fitting, Job, Ranking
from qemfit.cli.read_flags import READ_FLAGS, DataFile

EXAMPLES = (
    "qemfit delays incubation.csv --at 14 --plot incubation.png",
    "qemfit delays incubation.csv --growth-rate 0.1 --observed-until 2024-03-31",
    "qemfit delays incubation.csv --compare",
    "qemfit delays cases.csv --formula vaccinated",
)

_MODEL, _COLUMNS, _DATES = "Model", "Reading: columns", "Reading: values and dates"
Text = str | None


def _shared(name: str) -> object:
    _, placeholder, panel, text = READ_FLAGS[name]
    return flag("--except" if name == "exclude" else "--" + name.replace("_", "-"), placeholder, panel, text)


@dataclass(frozen=True)
class Reading:
    """The options of `qemfit.read_delays`."""

    growth_rate: Annotated[
        float, flag("--growth-rate", "R", _MODEL, "Exposures grew as exp(R t), with t in the delays' unit.")
    ] = 0.0
    observed_until: Annotated[
        Text, flag("--observed-until", "DATE|X|COLUMN", _MODEL, "Only onsets up to then could be seen.")
    ] = None
    recipe: Annotated[Text, _shared("recipe")] = None
    save_recipe: Annotated[Text, _shared("save_recipe")] = None
    exposure_lower: Annotated[Text, flag("--exposure-lower", "COLUMN", _COLUMNS, "The earliest start.")] = None
    exposure_upper: Annotated[Text, flag("--exposure-upper", "COLUMN", _COLUMNS, "The latest start.")] = None
    onset_lower: Annotated[Text, flag("--onset-lower", "COLUMN", _COLUMNS, "The earliest end.")] = None
    onset_upper: Annotated[Text, flag("--onset-upper", "COLUMN", _COLUMNS, "The latest end; empty if open.")] = None
    count: Annotated[Text, _shared("count")] = None
    unit: Annotated[Text, flag("--unit", "UNIT", _DATES, "hours, days (the default), weeks, months...")] = None
    date_order: Annotated[Text, _shared("date_order")] = None
    only: Annotated[list[str] | None, _shared("only")] = None
    exclude: Annotated[list[str] | None, _shared("exclude")] = None
    keep: Annotated[list[str] | None, _shared("keep")] = None
    skip_missing: Annotated[bool, _shared("skip_missing")] = False
    sheet: Annotated[Text, _shared("sheet")] = None
    header: Annotated[int | None, _shared("header")] = None
    separator: Annotated[Text, _shared("separator")] = None
    decimal: Annotated[Text, _shared("decimal")] = None
    encoding: Annotated[Text, _shared("encoding")] = None


@flag_groups
def delays(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Four columns of numbers or dates.", show_default=False)],
    *,
    dist: Annotated[Text, flag("--dist", "FAMILY", _MODEL, "lognormal (the default), gamma, weibull...")] = None,
    ranking: Ranking,
    formulas: Formulas,
    fitting: Fitting,
    reading: Reading,
) -> None:
    """Fit delays whose start and end are both windows, such as incubation periods."""
    fitting.check(file)
    dists = [dist] if dist else []
    is_ranking = ranking.is_wanted(dists, fitting)
    job = Job.read(DataFile(file, vars(reading), "read_delays"), formulas, fitting.groups.by)
    if is_ranking:
        job.rank(dists, ranking.criterion, fitting.groups, fitting.outputs, fitting.asking.summary_options)
    else:
        job.fit(dist or "lognormal", fitting)
