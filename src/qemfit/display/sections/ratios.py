"""Hazard ratios, and the log-logistic's odds ratios."""

import numpy as np

from qemfit.display.blocks import Picture
from qemfit.display.bounds import bound_cells
from qemfit.display.drawing import drawn_by
from qemfit.display.rounding import in_words
from qemfit.display.sections.draft import Draft
from qemfit.display.sections.effects import per_unit
from qemfit.models.fitted.ratios import FAMILIES, proportional_effects, ratios

_MOST_IN_WORDS = 3
_MEANING = {"hazard": "the failure rate at any age", "odds": "the odds of having failed by any age"}


def add(draft: Draft) -> None:
    """Beside the time ratios. Concentrations have no failures, so there they are only in the record."""
    fit, summary = draft.fit, draft.summary
    for kind in FAMILIES if fit.covariates else ():
        record = summary.record.setdefault(f"{kind}_ratios", {})
        if not proportional_effects(fit, kind):
            continue
        found = ratios(fit, kind, draft.request)
        record |= {name: bounds.to_dict() for name, bounds in found.items()}
        shown = {draft.titles[name]: found[name] for name in per_unit(fit, found)}
        if not shown or draft.wording.is_concentration:
            continue
        draft.shown += shown.values()
        title = f"{kind.title()} ratio"
        draft.table(
            "", [f"{title}, per unit", "Estimate"], [[name, *bound_cells(each)] for name, each in shown.items()]
        )
        for name, each in shown.items() if len(shown) <= _MOST_IN_WORDS else ():
            draft.answer(f"The {kind} ratio for {name}, its factor on {_MEANING[kind]}, is {in_words(each)}.")
        columns = np.array([[each.estimate, each.lower, each.upper] for each in shown.values()]).T
        options = {
            "labels": list(shown),
            "name": title,
            "x_label": title,
            "level": draft.request.level,
            "by": "term",
            "mark": 1.0,
        }
        caption = f"Each term's factor on {_MEANING[kind]}. At 1 it has no effect."
        summary.pictures[f"{kind}-ratios"] = Picture(
            f"{title}s", caption, drawn_by("plots.groups:plot_groups", columns, **options)
        )
