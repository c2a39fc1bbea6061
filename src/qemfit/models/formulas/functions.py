"""The functions that a formula may call. A new one is one entry of `FUNCTIONS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from qemfit.models.formulas.table import as_categories
from qemfit.models.formulas.temperature import UNITS, arrhenius

MOST_COLUMNS = 500
LARGEST_BASIS = 100


@dataclass(frozen=True)
class Kind:
    """What an option, or an item of a saved state, may hold."""

    wording: str
    holds: Callable[[Any], bool]


@dataclass(frozen=True)
class Use:
    """One call of a function, ready to be worked out."""

    values: Any
    column: str | None
    """The name of the first argument, if that is a plain column."""
    options: dict[str, Any]
    state: dict[str, Any]
    """Filled from the data on first use, and then obeyed."""


@dataclass(frozen=True)
class Function:
    """All that is known of a function. `apply` gives numbers, categories, or columns by their keys."""

    apply: Callable[[Use], Any]
    options: Mapping[str, Kind] = field(default_factory=dict)
    """The arguments after the first, in order."""
    state: Mapping[str, Kind] = field(default_factory=dict)
    """What it learns from the data, and a saved fit keeps."""
    wrappers: tuple[str, ...] = ()
    """Calls that may stand round its first option, as other packages write it."""
    takes_words: bool = False
    """Its option may go without quotes, which are awkward in a shell, and under any keyword."""
    takes_labels: bool = False
    """Its argument is a category, so it is a factor by itself."""
    is_basis: bool = False
    """Its columns may sum to 1, as a category's do."""
    has_unit: bool = True
    """False where nobody thinks in its units, so that a ratio per unit would say nothing."""
    axis: str = "linear"
    """The scale of a plot on which it is a straight line."""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _is_label(value: Any) -> bool:
    return isinstance(value, int | float | str)


def _list_of(holds: Callable[[Any], bool], most: float = MOST_COLUMNS) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and len(value) <= most and all(map(holds, value))


def _optional(wording: str, holds: Callable[[Any], bool]) -> Kind:
    return Kind(wording, lambda value: value is None or holds(value))


def _one_of(*words: str) -> Kind:
    return Kind(" or ".join(map(repr, words)), lambda value: isinstance(value, str) and value in words)


_is_row = _list_of(_is_number, MOST_COLUMNS + 2 * LARGEST_BASIS + 2)
_NUMBER = _optional("a number", _is_number)
_SIZE = _optional(f"a number within the limit of {LARGEST_BASIS}", lambda n: _is_number(n) and abs(n) <= LARGEST_BASIS)
_SWITCH = _optional("True or False", _is_number)
_KNOTS = _optional(f"a list of at most {MOST_COLUMNS} numbers", _list_of(_is_number))
_SAVED_KNOTS = _optional("a list of numbers", _is_row)
_CONSTRAINTS = _optional("'center' or lists of numbers", lambda c: c == "center" or _is_row(c) or _list_of(_is_row)(c))
_EXTRAPOLATION = _one_of("raise", "clip", "na", "zero", "extend")
_BOUNDS = {"lower_bound": _NUMBER, "upper_bound": _NUMBER}
_BY_DEGREE = Kind(
    "a number for each degree",
    lambda table: isinstance(table, dict) and all(map(str.isdecimal, table)) and _is_row(list(table.values())),
)
_SCALING = {"center": _NUMBER, "scale": _NUMBER, "ddof": _NUMBER}
_LABEL = _optional("a level", _is_label)
LEVELS = Kind("a list of levels", _list_of(_is_label, float("inf")))


def _plain(function: Callable[[Any], Any], axis: str = "linear") -> Function:
    return Function(lambda use: function(use.values), axis=axis)


def _transform(name: str, use: Use) -> Any:
    """One of formulaic's, which is given only numbers and our own words."""
    from formulaic.transforms import TRANSFORMS

    found = TRANSFORMS[name](use.values, _state=use.state, **use.options)
    found = getattr(found, "__wrapped__", found)
    return dict(enumerate(found.T, 1)) if getattr(found, "ndim", 1) == 2 else found


def _cubic_spline(name: str) -> Function:
    shape = {**_BOUNDS, "constraints": _CONSTRAINTS, "cyclic": _SWITCH}
    options = {"df": _SIZE, "knots": _KNOTS, **shape, "extrapolation": _EXTRAPOLATION}
    return Function(partial(_transform, name), options, {"knots": _SAVED_KNOTS, **shape}, is_basis=True, has_unit=False)


FUNCTIONS: dict[str, Function] = {
    "I": _plain(np.positive),
    "log": _plain(np.log, "log"),
    "log2": _plain(np.log2, "log"),
    "log10": _plain(np.log10, "log"),
    "log1p": _plain(np.log1p),
    "exp": _plain(np.exp),
    "sqrt": _plain(np.sqrt),
    "abs": _plain(np.abs),
    "sin": _plain(np.sin),
    "cos": _plain(np.cos),
    "arrhenius": Function(
        lambda use: arrhenius(use.values, use.column, use.options.get("unit"), use.state),
        {"unit": Kind("C, K or F", lambda unit: isinstance(unit, str))},
        {"unit": _one_of(*UNITS), "note": Kind("text", lambda note: isinstance(note, str))},
        takes_words=True,
        has_unit=False,
        axis="arrhenius",
    ),
    "bs": Function(
        partial(_transform, "bs"),
        {"df": _SIZE, "knots": _KNOTS, "degree": _SIZE, "include_intercept": _SWITCH}
        | {**_BOUNDS, "extrapolation": _EXTRAPOLATION},
        {"knots": _SAVED_KNOTS, **_BOUNDS},
        is_basis=True,
        has_unit=False,
    ),
    "cr": _cubic_spline("cr"),
    "cc": _cubic_spline("cc"),
    "poly": Function(
        partial(_transform, "poly"),
        {"degree": _SIZE, "raw": _SWITCH},
        {"alpha": _BY_DEGREE, "norms2": _BY_DEGREE},
        has_unit=False,
    ),
    "center": Function(partial(_transform, "center"), state=_SCALING),
    "scale": Function(partial(_transform, "scale"), _SCALING, _SCALING),
    "C": Function(
        lambda use: as_categories(use.values),
        {"base": _LABEL, "levels": LEVELS},
        wrappers=("contr.treatment", "Treatment"),
        takes_labels=True,
    ),
}
