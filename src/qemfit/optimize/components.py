"""A mixture's components have no order of their own."""

from qemfit._types import Floats
from qemfit.likelihood.designs.base import Design


def renumbered(design: Design, path: Floats, like: Floats | None = None) -> Floats:
    """`Distribution.renumbered`, for the family and for each failure mode.

    With covariates the order of the medians may differ from row to row, so the components stay as they were found.
    """
    path = design.family.renumbered(path.copy(), design.fixed, like) if design.is_constant else path.copy()
    for _, own, place in design.modes():
        path[:, place] = renumbered(own, path[:, place], None if like is None else like[place])
    return design.hold(path)
