"""The plots that a model has."""

from qemfit.display.sections.draft import Draft


def add(draft: Draft) -> None:
    """At the use condition."""
    draft.summary.pictures |= {name: draft.plot(name, next(iter(draft.chosen), {})) for name in draft.plot_kinds}
