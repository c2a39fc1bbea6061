"""The table that ranks several fits."""

from qemfit.display import words
from qemfit.display.blocks import Block, Sentence, Table
from qemfit.display.cells import Cell, formatted
from qemfit.models.comparisons.comparison import Comparison

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
# The usual reading of a difference in the criterion.
CLOSE = 2.0


def ranking_blocks(ranked: Comparison, estimates: bool) -> list[Block]:
    """The table, and why any family is missing from it."""
    header = ["Family", "Log-lik.", CRITERIA[ranked.criterion], "Behind", "Weight", "Estimates"]
    rows = [
        [
            row["dist"],
            *(formatted(row[key], ".2f") for key in ("loglik", "value", "delta")),
            formatted(row["weight"], ".0%"),
            Cell(", ".join(f"{name} {words.number(value)}" for name, value in fit.params.items()), fit.params),
        ]
        for row, fit in zip(ranked.rows(), ranked, strict=True)
    ]
    kept = len(header) - (not estimates)
    by_reason: dict[str, list[str]] = {}
    for name, error in ranked.failures.items():
        by_reason.setdefault(str(error), []).append(name)
    return [
        Table("", header[:kept], [row[:kept] for row in rows], worded=(0, 5)),
        *(Sentence(f"Not fitted: {', '.join(names)}. {reason}") for reason, names in by_reason.items()),
    ]
