"""The paper's two figures, on the leukemia data, and the simulated error against K."""

from typing import Any

import numpy as np

from qemfit import datasets
from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.display.plots import canvas
from qemfit.em.driver import em_step
from qemfit.em.rules import Draws, Midpoint, Moments, Rule
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.base import Censored
from qemfit.models.study.simulation import METHOD_NAMES, Study
from qemfit.optimize.maximize import maximize

_START, _STEPS = 1.0, 30


@quiet
def leukemia_path(rule: Rule, steps: int) -> Floats:
    """The exponential mean at each step, from the paper's start."""
    step, path = em_step(Censored.of(datasets.leukemia()), Design.of("exponential"), rule), [np.array([_START])]
    for _ in range(steps):
        path.append(step(path[-1]))
    return np.concatenate(path)


def q_function(rule: Rule, means: Floats) -> Floats:
    """The expected log-likelihood at the first step. It depends on the filled-in data through their mean alone."""
    return -datasets.leukemia().units * (np.log(means) + leukemia_path(rule, 1)[1] / means)


def plot_q_function(study: Study, ax: Any = None) -> Any:
    """The paper's first figure, close to the maximum, where the curves can be told apart."""
    means, panels = np.linspace(15.5, 20, 200), _panels(ax, 2)
    for panel, (title, rules) in zip(panels, _rules(study, (10, 100, 1000)).items(), strict=True):
        panel.plot(means, q_function(Moments(), means), color=canvas.DATA, linewidth=1, label="exact")
        for rule, colour, line in zip(rules, canvas.COLOURS, ("--", ":", "-."), strict=False):
            panel.plot(means, q_function(rule, means), line, color=colour, label=f"K = {rule.nodes:,}")
        canvas.finish(panel, title, "Mean θ", "Q(θ) at the first step" * (panel is panels[0]))
    return panels


def plot_iterates(study: Study, ax: Any = None) -> Any:
    """The paper's second figure."""
    panels = _panels(ax, 2)
    maximum = maximize(Censored.of(datasets.leukemia()), Design.of("exponential")).params[0, 0]
    for panel, (title, rules) in zip(panels, _rules(study, (10, 100, 1000, 10_000)).items(), strict=True):
        panel.axhline(maximum, color=canvas.DATA, linewidth=1, label=f"maximum, {maximum:.2f}")
        for rule, colour, line in zip(rules, canvas.COLOURS, ("--", ":", "-.", "-"), strict=False):
            panel.plot(leukemia_path(rule, _STEPS), line, color=colour, label=f"K = {rule.nodes:,}")
        panel.set_ylim(30, 45)
        canvas.finish(panel, title, "Step", "Mean θ, from a start of 1" * (panel is panels[0]))
    # The panels have the same lines, and the last has room for their legend.
    panels[0].get_legend().remove()
    return panels


def plot_error(study: Study, ax: Any = None) -> Any:
    """The root of the true mean square, a panel for each parameter."""
    curves: dict[str, dict[str, list[tuple[int, float]]]] = {}
    for row in study.rows():
        methods = curves.setdefault(f"{row['dist'].title()} {row['parameter']}", {})
        methods.setdefault(row["method"], []).append((row["nodes"], row["mean_square"] ** 0.5))
    panels = _panels(ax, len(curves))
    for panel, (title, methods) in zip(panels, curves.items(), strict=True):
        exact = panel.axhline(methods.pop("em")[0][1], color=canvas.DATA, linewidth=1)
        lines = [
            panel.loglog(*zip(*points, strict=True), color=colour, marker=marker, markersize=4)[0]
            for points, colour, marker in zip(methods.values(), canvas.COLOURS, "os^", strict=False)
        ]
        panel.set_xticks([nodes for nodes, _ in methods["qem"]])
        canvas.finish(panel, title, "K", "RMS distance from the maximum" * (panel is panels[0]))
    names = [METHOD_NAMES[method] for method in (*methods, "em")]
    panel.figure.legend([*lines, exact], names, loc="outside lower center", ncols=len(names), fontsize="small")
    return panels


def _rules(study: Study, nodes: tuple[int, ...]) -> dict[str, list[Rule]]:
    generator = np.random.default_rng(study.seed)
    return {"(a) MCEM": [Draws(count, generator) for count in nodes], "(b) QEM": [Midpoint(count) for count in nodes]}


def _panels(ax: Any, count: int) -> list[Any]:
    """Axes side by side, in the place of the given ones."""
    ax = canvas.axes(ax)
    panels = ax.get_subplotspec().subgridspec(1, count).subplots(sharey=True)
    ax.remove()
    return list(panels)
