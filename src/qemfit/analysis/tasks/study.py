"""The paper's simulations, run again."""

from typing import Any

from qemfit.analysis.analysis import Analysis, options
from qemfit.analysis.task import Task

_QUICK_NODES = 1000


def _run(analysis: Analysis, source: Any) -> tuple[Any, None]:
    from qemfit.models.study import paper
    from qemfit.models.study.simulation import QUICK_SAMPLES, run_study

    usual, most_nodes = (QUICK_SAMPLES, _QUICK_NODES) if analysis.quick else (paper.SAMPLES, paper.NODES[-1])
    samples = usual if analysis.samples is None else analysis.samples
    return run_study(samples, most_nodes=most_nodes, seed=analysis.seed or 0), None


TASK = Task(
    "Rerun the paper's simulations of EM, MCEM and QEM. It takes minutes, or seconds if it is quick.",
    (
        "--quick",
        "--figures . --report study.html",
        "--scheduler tcp://127.0.0.1:8786 --json",
    ),
    options("Study", seed={"panel": "Study", "help": "For the samples and the draws; 0 by default."}),
    _run,
    products=("figures", "scheduler"),
    reader="",
    plots=("error", "q-function", "iterates"),
)
