"""Which plots a model has. Listing them does not import Matplotlib."""

from dataclasses import dataclass

from qemfit.data.source import are_repairs
from qemfit.display.wording import subject_of_fit, wording_for
from qemfit.models.fitted.model import FittedModel


@dataclass(frozen=True)
class PlotKind:
    """`function` is "module:name" in `qemfit.display.plots`. It is called as name(fit, ax, **options)."""

    function: str
    fit: FittedModel
    title: str
    caption: str
    in_report: bool = True


_FREE_BINS = (
    "The points come from the data, with each bin of delays given its own free share. Wide windows make them "
    "scatter, but they follow the fit if the family suits the data."
)
_POINTS = "The points are the data, with no family assumed. They stay near the fit if the family suits them."
_BY_LEVEL = "Each level's points assume no family. They follow their own line if the model suits them."
# Each kind's title and caption, and those that differ for lives, concentrations or delays.
_TEXTS = {
    "cdf": ("Fraction at or below each value", "The fitted distribution, beside the data."),
    "survival": ("Fraction above each value", "The fitted distribution, beside the data."),
    "hazard": ("Hazard", "For lifetimes, the failure rate of the units that have lasted so long."),
    "intervals": ("The data", "Each unit's value lies somewhere on its line; an arrow is an open end."),
}
_OWN_TEXTS = {
    "life": {
        "cdf": ("Fraction failed by each age", "The fitted distribution of life, beside the data."),
        "survival": ("Fraction surviving to each age", "The reliability at each age."),
        "hazard": ("Hazard", "The failure rate of the units that have lasted so long."),
        "intervals": ("The data", "Each unit's life ends somewhere on its line; an arrow is an open end."),
    },
    "concentration": {
        "cdf": ("Fraction at or below each concentration", "The fitted distribution, beside the data."),
        "survival": ("Fraction above each concentration", "How often each level is exceeded."),
        "intervals": ("The data", "Each concentration lies somewhere on its line; an arrow is an open end."),
    },
    "delay": {
        "cdf": ("Fraction of delays up to each length", "For incubation, the fraction with symptoms by then."),
        "survival": ("Fraction of longer delays", "For incubation, the fraction still to show symptoms."),
        "hazard": ("Hazard", "The rate of onset among those still waiting."),
        "intervals": ("The data", "Each row's two windows. A dot is an exact time, and an arrow an open end."),
    },
}


def plot_kinds(fit: FittedModel) -> dict[str, PlotKind]:
    """By name, the default first."""
    kinds: dict[str, PlotKind] = {}
    family, is_of_delays = fit.family, fit.model.is_of_delays
    subject = subject_of_fit(fit)
    texts = _TEXTS | _OWN_TEXTS.get(subject.kind, {})
    has_covariates = bool(fit.covariates and fit.covariates.table)
    rescaled = " Where points are rescaled, the share that truncation hid is taken from the fit." * fit.data.truncated

    def add(name: str, function: str, title: str, caption: str, in_report: bool = True) -> None:
        kinds[name] = PlotKind(function, fit, title, caption, in_report)

    if is_of_repairs := are_repairs(fit.data.source):
        caption = "A curve that bends upward means that the systems are getting worse, and downward better."
        add("repairs", "repairs:plot_repairs", "Repairs by age", caption)
    if fit.model.steps:
        caption = "Each unit is placed at the age that would have worn it as much at this one stress, by the fit."
        add("probability", "probability:plot_probability", "Probability plot", caption)
    elif has_covariates:
        caption = "Fitted quantiles and the data. A triangle is an open end, a line an interval."
        title = "Life against stress" if subject.kind == "life" else f"{subject.label} against a covariate"
        add("stress", "stress:plot_stress", title, caption)
    if family.causes:
        caption = "Each mode as if it were alone, and the system. The points assume no family."
        add("modes", "modes:plot_modes", "The modes", caption)
        caption = "The fraction of all units that each mode has claimed by each age."
        add("incidence", "modes:plot_incidence", "Failures by cause", caption)
    paper = "regression:plot_levels" if fit.covariates else "probability:plot_probability"
    for label, alone in fit.modes.items():
        caption = "The points treat failures of other modes as survivors, which is approximate for intervals."
        kinds[f"mode:{label}"] = PlotKind(paper, alone, f"Mode {label}", caption)
    caption = _BY_LEVEL if fit.covariates else _FREE_BINS if is_of_delays else _POINTS
    title = f"Probability plot{' by level' * has_covariates}"
    if "probability" not in kinds:
        add("probability", paper, title, caption + rescaled, not (family.causes or is_of_repairs))
    if fit.covariates:
        caption = "The censored residuals' own distribution. It follows the line if the family is right."
        add("residuals", "regression:plot_residuals", "Residuals", caption)
    if fit.covariates and not (is_of_delays or fit.model.steps):
        caption = "A trend or a funnel suggests a missing term or a scale formula."
        add("fitted", "regression:plot_fitted", "Residuals against fitted values", caption)
    in_report = {"cdf": not is_of_repairs, "survival": False, "hazard": wording_for(fit).is_life and not has_covariates}
    for name, is_shown in in_report.items():
        title, caption = texts[name]
        add(name, f"curves:plot_{name}", title, caption + rescaled * (name != "hazard"), is_shown)
    if family.is_mixed:
        caption = "Each shaded area is one class's share of the units."
        add("components", "components:plot_components", "Components", caption, len(family.components) > 1)
    rows = "delays:plot_windows" if is_of_delays else "intervals:plot_intervals"
    add("intervals", rows, *texts["intervals"], not has_covariates)
    add("contours", "search:plot_contours", "Likelihood contours", "Joint confidence regions.", False)
    add("trace", "search:plot_trace", "Iterations", "Each parameter, step by step.", False)
    return kinds
