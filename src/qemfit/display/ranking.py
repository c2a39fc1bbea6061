"""The table that ranks several fits."""

from qemfit.display.blocks import Block, Sentence, Table
from qemfit.display.cells import Cell, formatted
from qemfit.display.rounding import supported
from qemfit.display.titles import coefficient_titles
from qemfit.models.comparisons.comparison import Comparison
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.fitted.model import FittedModel

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
# The usual reading of a difference in the criterion.
CLOSE = 2.0


def estimates_in_words(fit: FittedModel) -> str:
    """Such as "shape 1.49, scale 71.7"."""
    titles, errors = coefficient_titles(fit), fit.se
    shown = {name: supported(value, 2 * errors[name]) for name, value in fit.params.items()}
    return ", ".join(f"{titles[name]} {text}{' (fixed)' * (name in fit.design.fixed)}" for name, text in shown.items())


def ranking_blocks(ranked: Comparison, estimates: bool) -> list[Block]:
    """The table, and why any family is missing from it."""
    header = ["Family", "Log-lik.", CRITERIA[ranked.criterion], "Behind", "Weight", "Estimates"]
    rows = [
        [
            row["dist"],
            *(formatted(row[key], ".2f") for key in ("loglik", "value", "delta")),
            formatted(row["weight"], ".0%"),
            Cell(estimates_in_words(fitted_model(fit)), fit.params) if estimates else "",
        ]
        for row, fit in zip(ranked.rows(), ranked, strict=True)
    ]
    kept = len(header) - (not estimates)
    return [
        Table("", header[:kept], [row[:kept] for row in rows], worded=(0, 5)),
        *failure_sentences(ranked, "Not fitted: "),
    ]


def failure_sentences(ranked: Comparison, opening: str) -> list[Sentence]:
    """Each reason once, after the families that it is for."""
    by_reason: dict[str, list[str]] = {}
    for name, error in ranked.failures.items():
        by_reason.setdefault(error.problem, []).append(name)
    return [Sentence(f"{opening}{', '.join(names)}. " + reason) for reason, names in by_reason.items()]
