"""Standard errors and bounds for many groups at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Flags, Floats
from qemfit.em.options import whole_number
from qemfit.errors import DataError, QemfitError
from qemfit.inference.bootstrap import MOST_RESAMPLES
from qemfit.inference.bounds import ESTIMATE_ONLY, Request
from qemfit.inference.compiled import compiled_bounds
from qemfit.inference.curvature import Curvature
from qemfit.inference.quantity import Population, Quantity, parameter
from qemfit.inference.wald import wald_bound
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation
from qemfit.models.fitted.model import FittedModel
from qemfit.quantities.ask import Ask

FIGURES = ("", "_se", "_lower", "_upper")
"""The endings of a quantity's columns, in the order of the last axis of the arrays here."""
OTHER_COLUMNS = ("units", "loglik", "reason", "note", "bounds", "assumed", "extrapolated")


class Figures(NamedTuple):
    """Those of some groups."""

    values: Floats
    """`FIGURES` (groups, quantities, 4), with NaN for none."""
    notes: dict[int, str]
    """By the group's place."""
    methods: Sequence[str | None]
    """For each group, that of its bounds, or several joined by " and "."""
    assumed: dict[int, str]
    """By the group's place, what its exact or calibrated bounds rest on."""


@dataclass(frozen=True)
class Wanted:
    """The quantities of a table: the parameters, and the asks by the names of their columns."""

    parameters: tuple[str, ...]
    asked: dict[str, Ask]
    request: Request
    where: Any = None

    @classmethod
    def of(cls, parameters: Sequence[str], asks: Iterable[Ask], request: Request, where: Any) -> "Wanted":
        """From a user's options."""
        if request.method == "bootstrap":
            # Otherwise the slip would become a note on every group.
            whole_number(request.resamples, "resamples", 20, MOST_RESAMPLES)
        whole_number(request.seed, "seed", 0, 2**64)
        asked: dict[str, Ask] = {}
        for ask in dict.fromkeys(asks):
            name = ask.column
            while name in parameters or name in asked or name in OTHER_COLUMNS:
                name += "_"
            asked[name] = ask
        return cls(tuple(parameters), asked, request, where)

    @property
    def names(self) -> list[str]:
        """The parameters' and then the other quantities'."""
        return [*self.parameters, *self.asked]


@quiet
def wald_figures(observation: Observation, design: Design, params: Floats, regular: Flags, wanted: Wanted) -> Figures:
    """For a constant design, from one pass over the rows of all the groups. Auto gets the profile's if it can."""
    figures = np.full((len(params), len(wanted.names), len(FIGURES)), np.nan)
    asked = [parameter(design, index) for index in range(len(design.names))]
    asked += [ask.of_units(Population(design, {})) for ask in wanted.asked.values()]
    curvature = None
    if design.dimension:
        curvature = Curvature(LogLikelihood(observation, design, design.state(params)), params, regular)
    for index, quantity in enumerate(asked):
        centre, error = quantity(params), np.zeros(len(params))
        if curvature is not None and not quantity.traits.is_certain:
            error = np.where(curvature.has_errors, curvature.standard_error(quantity), np.nan)
        reach = wanted.request.cutoff * error
        figures[:, index, [0, 2, 3]] = quantity.scale.from_free(
            np.column_stack([centre, *(wald_bound(quantity, centre, sign * reach) for sign in (-1, 1))])
        )
        if quantity.traits.form == "parameter":
            # The round trip through the link scale costs a last digit.
            figures[:, index, [0, 2, 3] if quantity.traits.is_certain else [0]] = params[:, [index]]
            figures[:, index, 1] = quantity.scale.slope(params[:, index]) * error
    is_profiled = np.zeros(len(params), bool)
    if wanted.request.method == "auto" and design.dimension:
        is_profiled = _put_profile_bounds(figures, observation, design, params, asked, wanted.request)
    return Figures(figures, {}, np.where(is_profiled, "profile", "wald").tolist(), {})


def _put_profile_bounds(
    figures: Floats, rows: Observation, design: Design, params: Floats, asked: Sequence[Quantity], request: Request
) -> Flags:
    """In place of the Wald bounds of each group for which the kernel finds them all, and say which those are."""
    signs = [sign for sign in (-1, 1) if request.wants(sign)]
    places = [place for place, quantity in enumerate(asked) if not quantity.traits.is_certain]
    found = compiled_bounds(rows, design, params, [asked[at] for at in places], request.cutoff * np.array(signs))
    is_whole = np.asarray(np.isfinite(found).all(axis=(1, 2)))
    for place, ends in zip(places, found[is_whole].transpose(1, 2, 0), strict=True):
        for sign, end in zip(signs, ends, strict=True):
            figures[is_whole, place, 2 if sign < 0 else 3] = asked[place].scale.from_free(end)
    return is_whole


@quiet
def single_figures(fits: Sequence[FittedModel], wanted: Wanted) -> Figures:
    """For any model and method, one group at a time."""
    figures, notes = np.full((len(fits), len(wanted.names), len(FIGURES)), np.nan), {}
    methods: list[str | None] = [None] * len(fits)
    assumed: dict[int, str] = {}
    for place, (row, fit) in enumerate(zip(figures, fits, strict=True)):
        row[[wanted.parameters.index(name) for name in fit.params], 1] = list(fit.se.values())
        for request in (Request(method=ESTIMATE_ONLY), wanted.request):
            try:
                if lost := _lost_resamples(fit, request):
                    notes[place] = lost
                found = fit.parameter_bounds(request)
                for name, bounds in found.items():
                    row[wanted.names.index(name), 0] = bounds.estimate
                for name, ask in wanted.asked.items():
                    try:
                        found[name] = fit.bounds(ask, wanted.where, request)
                    except DataError as error:
                        if error.problem.option != "ask":
                            raise
                        notes[place] = error.problem
            except QemfitError as error:
                notes[place] = error.problem
                break
            for name, each in found.items():
                ends = np.nan if each.lower_open else each.lower, np.nan if each.upper_open else each.upper
                row[wanted.names.index(name), [0, 2, 3]] = each.estimate, *ends
            if request is wanted.request:
                methods[place] = " and ".join(sorted({each.method for each in found.values()}, reverse=True))
                for each in found.values():
                    if each.note:
                        (assumed if each.method in ("exact", "calibrated") else notes).setdefault(place, each.note)
    return Figures(figures, notes, methods, assumed)


def _lost_resamples(fit: FittedModel, request: Request) -> str:
    """Resampling first puts in the group's note what would otherwise be a warning, perhaps on another machine."""
    if request.method != "bootstrap":
        return ""
    found = fit.uncertainty.bootstrap(request.resamples, request.seed, None)
    lost = found.no_maximum + found.not_converged
    return f"{lost} of {found.resamples} resamples have no maximum, so the bounds may be too narrow." if lost else ""
