"""The quantities that were asked for by name, or as functions."""

from qemfit.display.blocks import ASKED
from qemfit.display.figures import figure_table, sentence
from qemfit.display.sections.draft import Draft


def add(draft: Draft) -> None:
    """At the chosen conditions, or else at the tested ones, of which only the first is answered in words."""
    if figures := draft.fit.figures(draft.asked.further, draft.asked):
        draft.shown += [each.bounds for each in figures]
        draft.summary.blocks.append(figure_table(figures, draft.unit))
        for each in figures if draft.chosen else figures[: len(draft.asked.further)]:
            draft.answer(sentence(each, draft.unit), rank=ASKED, of=each)
