"""What the values are, and so which answers matter and how they are put."""

from dataclasses import dataclass, replace

from qemfit.data.source import are_repairs
from qemfit.display import words
from qemfit.models.fitted.model import FittedModel
from qemfit.models.subject import TOLERANCE_COVERAGE, Kind, Subject, are_concentrations, subject_of

QUANTILES = (0.01, 0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Wording:
    """The texts are templates."""

    is_life: bool = False
    """Whether B-lives and the hazard are of interest."""
    is_concentration: bool = False
    """Whether UCLs, tolerance limits and exceedances are."""
    plural: str = "values"
    quantiles: tuple[float, ...] = QUANTILES
    headline: tuple[float, ...] = (0.5, 0.9)
    """The quantiles that the answer gives in words."""
    quantile: str = "{share} of all values are estimated to lie at or below {value}."
    quantile_heading: str = "Quantile"
    b_life: str = ""
    mean: str = "The mean"
    cdf_axis: str = "Fraction at or below"
    sf_axis: str = "Fraction above"
    at: str = "At {value}"
    below: str = "at or below"
    above: str = "above"
    share: str = "The share of values above {value}"
    next_period: str = "fails in the next {period}"
    chance: str = "The chance that a unit still sound then fails in the next {period}"


MEASUREMENTS = Wording()
NON_DETECTS = Wording(
    is_concentration=True,
    quantiles=(*QUANTILES, TOLERANCE_COVERAGE),
    above="above (exceedance)",
    share="The exceedance, or share of values above {value},",
)
CONCENTRATIONS = replace(
    NON_DETECTS,
    plural="concentrations",
    quantile="{share} of all concentrations are estimated to be at or below {value}.",
    mean="The mean concentration",
    share="The exceedance, or share of concentrations above {value},",
    next_period="if above, within {period} of it",
    chance="The share of those that exceed it by at most {period}",
)
# Strengths, sizes and unnamed values. Engineers ask the same of these as of lives.
OBSERVATIONS = Wording(
    is_life=True,
    headline=(0.1, 0.5),
    b_life=" For lifetimes this is the B{number} life.",
    below="at or below (failed)",
    above="above (surviving)",
    share="The share of values at or below {value}",
)
LIFETIMES = replace(
    OBSERVATIONS,
    plural="lives",
    quantile="{share} of all units are estimated to fail by {value}.",
    b_life=" This is the B{number} life.",
    mean="The mean life",
    cdf_axis="Fraction failed",
    sf_axis="Fraction surviving",
    share="The share of units that fail by {value}",
)
FIRST_FAILURES = replace(
    LIFETIMES,
    quantile="{share} of all systems are estimated to have had their first failure by {value}.",
    quantile_heading="First failure",
    b_life="",
    mean="The mean age at the first failure",
    cdf_axis="Fraction of systems that have failed",
    sf_axis="Fraction of systems with no failure",
    below="has failed at least once",
    above="has never failed",
    share="The share of systems that have failed at least once by {value}",
    chance="The chance that a system of that age fails in the next {period}",
)
DELAYS = Wording(
    plural="delays",
    quantiles=(0.025, 0.25, 0.5, 0.75, 0.95, 0.975),
    headline=(0.5, 0.95),
    quantile="{share} of all delays are estimated to be at most {value}.",
    mean="The mean delay",
    at="Delay of {value}",
    below="at most",
    above="longer",
    share="The share of delays longer than {value}",
    next_period="if longer, ends in the next {period}",
    chance="The share of those that end in the next {period}",
)
WORDINGS: dict[Kind, Wording] = {
    "life": LIFETIMES,
    "concentration": CONCENTRATIONS,
    "delay": DELAYS,
    "measurement": MEASUREMENTS,
    "observation": OBSERVATIONS,
}


def subject_of_fit(fit: FittedModel) -> Subject:
    """Values that have failure modes are lives."""
    return subject_of(fit.data, fit.family.positive, is_life=bool(fit.joint.family.causes))


def wording_for(fit: FittedModel) -> Wording:
    """By what its values seem to be."""
    if are_repairs(fit.data.source):
        return FIRST_FAILURES
    kind = subject_of_fit(fit).kind
    return NON_DETECTS if kind == "measurement" and are_concentrations(fit.data) else WORDINGS[kind]


def quantile_label(p: float, is_life: bool = True) -> str:
    """Such as "10% (B10)"."""
    label = words.percent(p, 10)
    return f"{label} (median)" if p == 0.5 else f"{label} (B{label[:-1]})" if is_life and p < 0.5 else label
