"""The summary of the paper's simulations: its printed figures, its columns recomputed, and the true ones."""

from typing import Any

from qemfit.display.blocks import Block, Picture, Sentence, Summary, Table
from qemfit.display.cells import Cell, formatted
from qemfit.display.drawing import drawn_by
from qemfit.models.study import paper
from qemfit.models.study.simulation import METHOD_NAMES, NOISE_LIMIT, Study
from qemfit.models.study.steps import CENSORED, UNITS
from qemfit.quantities.questions import Questions

Row = dict[str, Any]
Rows = dict[tuple[str, int | None], Row]
"""One parameter's rows, by method and K."""

# The paper's "MSE" as printed and as recomputed, and the true one.
_SQUARES = {"paper_variance": "Paper", "variance": "Variance", "mean_square": "Mean square"}
_PICTURES = {
    "error": ("Error against K", "The root mean square distance from the maximum after ten steps.", "plot_error"),
    "q-function": ("The Q-function", "Its approximations at the first step, on the leukemia data.", "plot_q_function"),
    "iterates": ("The iterates", "The exponential mean at each step, on the leukemia data.", "plot_iterates"),
}
_LEGEND = (
    'The paper\'s "Bias" is the mean absolute difference from the maximum, and its "MSE" is the variance of that '
    "difference. Each is given as printed, then as simulated here; the true bias and mean square follow. "
    f"A * marks a figure more than {NOISE_LIMIT:g} standard errors of both simulations from the paper's."
)
_WHY_APART = (
    "Where errors are as small as 1e-3, two other things show. The paper took its maxima from R's nlm, which stops "
    "short by up to about 2e-5. And ten steps leave a trace of the start, which the paper does not state. "
    "Elsewhere, an occasional * is chance."
)


def describe(study: Study, asked: Questions) -> Summary:
    """The bias and MSE, efficiency, ratio and timing tables."""
    parameters: dict[str, Rows] = {}
    for row in study.rows():
        parameters.setdefault(f"{row['dist'].title()} {row['parameter']}", {})[row["method"], row["nodes"]] = row
    scores = [row[key] for rows in parameters.values() for row in rows.values() for key in row if key.endswith("_z")]
    agreed = [abs(score) <= NOISE_LIMIT for score in scores if score is not None]
    tally = Sentence(f"{sum(agreed)} of {len(agreed)} figures agree with the paper's within simulation noise.")
    facts = {
        "Samples": f"{study.samples:,} of {UNITS} units, the largest {CENSORED} censored; seed {study.seed}",
        "Families": "normal (loc 50, scale 5) and Rayleigh (scale 10)",
        "Steps": f"{paper.ITERATIONS}, from the estimate that takes censored units as failed",
    }
    blocks: list[Block] = [Sentence(_LEGEND), *(_errors(title, rows) for title, rows in parameters.items()), tally]
    blocks += [] if all(agreed) else [Sentence(_WHY_APART)]
    blocks += [_efficiencies(title, rows) for title, rows in parameters.items()]
    blocks += [_ratios(parameters), _timing(study)]
    pictures = {
        kind: Picture(title, caption, drawn_by(f"plots.study:{function}", study))
        for kind, (title, caption, function) in _PICTURES.items()
    }
    return Summary("The paper's simulation study", study.to_dict(), facts, blocks, [tally], pictures)


def _cell(value: float | None, form: str = ".3e") -> str:
    return formatted(value, form)


def _method(row: Row) -> list[str]:
    return [METHOD_NAMES[row["method"]], _cell(row["nodes"], ",")]


def _errors(title: str, rows: Rows) -> Table:
    def beside(row: Row, key: str) -> list[str]:
        mark = "*" if abs(row[f"{key}_z"] or 0) > NOISE_LIMIT else " "
        return [_cell(row[f"paper_{key}"]), Cell(_cell(row[key]) + mark, row[key])]

    header = ["Method", "K", 'Paper "Bias"', "Mean abs. ", 'Paper "MSE"', "Variance ", "Bias", "Mean square"]
    cells = [
        [
            *_method(row),
            *beside(row, "mean_absolute"),
            *beside(row, "variance"),
            *map(_cell, (row["bias"], row["mean_square"])),
        ]
        for row in rows.values()
    ]
    return Table(f"{title}: bias and MSE", header, cells)


def _quotients(above: Row, below: Row, form: str) -> list[str]:
    return [_cell(above[key] / below[key] if above[key] and below[key] else None, form) for key in _SQUARES]


def _efficiencies(title: str, rows: Rows) -> Table:
    cells = [[*_method(row), *_quotients(rows["em", None], row, ".3e")] for row in rows.values() if row["nodes"]]
    return Table(f"{title}: efficiency relative to EM", ["Method", "K", *_SQUARES.values()], cells)


def _ratios(parameters: dict[str, Rows]) -> Table:
    cells = [
        [title, *_method(row), *_quotients(rows["mcem", nodes], row, ",.1f" if method == "qem" else ".2e")]
        for title, rows in parameters.items()
        for (method, nodes), row in rows.items()
        if method != "mcem" and ("mcem", nodes) in rows
    ]
    header = ["Parameter", "Method", "K", *_SQUARES.values()]
    return Table("Ratios: the MSE of MCEM over the method's, at the same K", header, cells, worded=(0, 1))


def _timing(study: Study) -> Table:
    cells = [
        [row["dist"].title(), *_method(row), *(_cell(row[key], ".3f") for key in ("cpu", "elapsed", "paper_cpu"))]
        for row in study.timing()
    ]
    title = (
        f"Seconds for the steps on {study.samples:,} samples (the paper's: {paper.SAMPLES:,}, in R, on its own machine)"
    )
    return Table(title, ["Family", "Method", "K", "CPU", "Elapsed", "Paper CPU"], cells, worded=(0, 1))
