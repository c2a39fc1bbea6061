"""The jobs on the page, and the plain words for their flags."""

from dataclasses import dataclass, replace

from qemfit.app.flags import Flag, offered_flags, reading_flags
from qemfit.distributions import NAMES


@dataclass(frozen=True)
class Field:
    """A control for one flag. `key` is its name in the form: jobs that share a key share what was entered."""

    key: str
    name: str
    label: str
    hint: str = ""
    control: str = "text"
    """text, lines, numbers, percents, menu, column, ticks, columns, terms or conditions."""
    example: str = ""
    """Shown while the control is empty."""
    choices: tuple[tuple[str, str], ...] = ()
    needed: str = ""
    """What to say if it is left empty, where the job cannot do without it."""
    panel: str = ""
    """The heading that it stands under, among the further options."""


@dataclass(frozen=True)
class Job:
    """`fields` are shown at once. The command's other flags are under "More options", apart from those in `without`."""

    command: str
    title: str
    question: str
    fields: tuple[Field, ...]
    without: tuple[str, ...] = ()


_FAMILY_WORDS = {
    "gengamma": "Generalised gamma",
    "loglogistic": "Log-logistic",
    "gumbel_min": "Smallest extreme value",
    "gumbel_max": "Largest extreme value",
    **{name: f"{name[:-1].title()}, 3 parameters" for name in NAMES if name.endswith("3")},
    "cure:weibull": "Weibull, some never fail",
    "cure:lognormal": "Lognormal, some never fail",
    "weibull+weibull": "Mixture of two Weibulls",
    "lognormal+lognormal": "Mixture of two lognormals",
}
_FAMILIES = tuple((name, _FAMILY_WORDS.get(name, name.title())) for name in dict.fromkeys([*NAMES, *_FAMILY_WORDS]))
_SIDES = (("lower", "Lower bound only"), ("upper", "Upper bound only"))

_FAMILY = Field("family", "dist", "Distribution", "", "menu", "Weibull (default)", _FAMILIES)
_QUANTILES = Field("quantile", "quantile", "Percentiles (%)", "10 gives the B10 life.", "percents", "such as 1 10 50")
_AT = Field("at", "at", "Share below and above", "This age or limit.", "numbers")
_LEVEL = Field("level", "level", "Confidence (%)", "", "percents", "95")
_SIDE = Field("side", "side", "Bounds", "", "menu", "Two-sided", _SIDES)
_ANSWERS = (_QUANTILES, _AT, _LEVEL, _SIDE)
_RIVALS = Field("families", "dist", "Distributions", "Tick none for the usual ones.", "ticks", choices=_FAMILIES)
_BY = Field("groups", "by", "Group by", "", "columns", needed="Tick the column that tells the groups apart.")
_TERMS = Field("term", "formula", "What may affect the values", control="terms", needed="Put a column in the model.")
_WHERE = Field("condition", "where", "Answer at", control="conditions")
_STEPS = Field("steps", "steps", "Step-stress test", "The column that names each unit.", "column", "No")
_PERIODS = Field(
    "ahead",
    "period",
    "Look ahead by",
    "In the data's unit: 12 for a year of months.",
    "numbers",
    needed="Say how far ahead.",
)
_FORECAST = (
    _PERIODS,
    Field("every", "every", "In steps of", "1 gives a row for each month, if ages are in months.", "numbers"),
    Field("warranty", "warranty", "Warranty ends at age", "Later failures are not counted.", "numbers"),
    Field("shipments", "shipments", "New units at each step", "", "numbers"),
    Field("cost", "cost", "Cost of one failure", "", "numbers"),
)
_MODE = Field("mode", "mode", "Column of failure modes", "", "column", "Find it by its header")
_GROWTH = Field("growth_rate", "growth_rate", "Growth rate", "Of exposures, such as 0.1 a day.", "numbers", "0")
_UNTIL = Field("observed_until", "observed_until", "Observed until", "A date, if later onsets could not be seen.")

JOBS = {
    "fit": Job("fit", "Fit", "One distribution, with bounds", (_FAMILY, *_ANSWERS), without=("by",)),
    "compare": Job("compare", "Compare", "Which distribution suits best?", (_RIVALS, _QUANTILES, _LEVEL)),
    "groups": Job("fit", "Groups", "A fit for each part, site or well", (_BY, _FAMILY, *_ANSWERS)),
    "regression": Job(
        "regress", "Regression", "Effects, and life at use", (_TERMS, _WHERE, _FAMILY, *_ANSWERS, _STEPS)
    ),
    "forecast": Job("forecast", "Forecast", "How many more will fail?", (*_FORECAST, _FAMILY, _LEVEL, _SIDE)),
    "delays": Job(
        "delays",
        "Delays",
        "From exposure to onset",
        (replace(_FAMILY, example="Lognormal (default)"), _GROWTH, _UNTIL, *_ANSWERS),
    ),
    "modes": Job("modes", "Failure modes", "A life for each cause", (_MODE, _FAMILY, *_ANSWERS)),
    "turnbull": Job("turnbull", "No distribution", "Kaplan–Meier or Turnbull", (_QUANTILES, _AT, _LEVEL)),
}

# For flags whose own names would puzzle a newcomer.
_LABELS = {
    "lower": "Lower end",
    "upper": "Upper end",
    "at_risk": "Units on test",
    "id": "Name of each unit",
    "reading": "Reading that drifts",
    "stack": "Columns side by side",
    "only": "Keep rows",
    "exclude": "Leave out rows",
    "keep": "Labels",
    "failed": "Code for a failure",
    "detected": "Code for a detect",
    "codes": "Meaning of codes",
    "limit": "Detection limit",
    "inspected": "Found by inspection",
    "dilution": "Dilution series",
    "resolution": "Rounded to",
    "origin": "Start date",
    "as_of": "As-of date",
    "header": "Header line",
    "decimal": "Decimal mark",
    "dist": "Another distribution",
    "fix": "Fixed parameters",
    "by": "Group by",
    "shipments": "Shipments by time",
    "bounds": "Method for bounds",
    "plan": "Test plan",
    "tol": "Tolerance",
    "max_iter": "Most iterations",
}
# Entered as text under "More options" too, since their controls cover only the usual cases.
_ALSO_TYPED = ("dist", "formula", "where", "shipments")


def main_fields(job: Job) -> list[Field]:
    """Those that the job's command has."""
    return [field for field in job.fields if field.name in offered_flags(job.command)]


def more_fields(job: Job) -> list[Field]:
    """The command's other flags, apart from the reader's."""
    shown = {field.name for field in job.fields if field.name not in _ALSO_TYPED}
    taken = {*shown, *job.without, *reading_flags(job.command)}
    flags = [flag for name, flag in offered_flags(job.command).items() if name not in taken]
    return [_plain(f"{job.command}.{flag.name}", flag) for flag in flags]


def reading_fields(job: Job) -> list[Field]:
    """The reader's options."""
    shown = {field.name for field in job.fields}
    return [_plain(f"read.{name}", flag) for name, flag in reading_flags(job.command).items() if name not in shown]


def _plain(key: str, flag: Flag) -> Field:
    label = _LABELS.get(flag.name, flag.name.replace("_", " ").capitalize())
    hint = flag.help.replace("May be repeated", "One on each line")
    field = Field(key, flag.name, label, hint, panel=flag.panel.removeprefix("Reading: ").capitalize())
    if flag.kind is bool:
        choices = (("yes", "Yes"), ("no", "No")) if flag.negation else (("yes", "Yes"),)
        return replace(field, control="menu", example="Automatic" if flag.negation else "No", choices=choices)
    example = " or ".join("number" if len(part) == 1 else part for part in flag.placeholder.lower().split("|"))
    return replace(field, control="lines" if flag.repeats else "text", example=example)
