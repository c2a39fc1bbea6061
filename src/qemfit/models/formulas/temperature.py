"""The Arrhenius term, and the unit of its temperature."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.models.formulas.tree import Call, Column, in_formula

BOLTZMANN = 1.380649e-23 / 1.602176634e-19
"""In eV per kelvin, from the two exact SI constants."""
ZERO_CELSIUS = 273.15
CELSIUS = "Celsius"
UNITS = {
    CELSIUS: ("c", "degc", "celsius", "centigrade", "tempc"),
    "kelvin": ("k", "degk", "kelvin", "kelvins", "tempk", "tk"),
    "Fahrenheit": ("f", "degf", "fahrenheit", "tempf"),
}
# From -40 °C up, in kelvin. Few life tests are run with every level hotter than this in Celsius.
_LIKE_KELVIN = 233.0


def in_kelvin(values: Floats, unit: str) -> Floats:
    """From one of the three units."""
    return values if unit == "kelvin" else (values if unit == CELSIUS else (values - 32) / 1.8) + ZERO_CELSIUS


def from_kelvin(values: Floats, unit: str) -> Floats:
    """The inverse of `in_kelvin`."""
    celsius = values - ZERO_CELSIUS
    return values if unit == "kelvin" else celsius if unit == CELSIUS else celsius * 1.8 + 32


def arrhenius(values: Floats, column: str | None, given: str | None, state: dict[str, Any]) -> Floats:
    """1 / kT, so that its coefficient is the activation energy in eV. NaN for what is no temperature.

    The unit is the one `given`, or else that in the name of a plain `column` or beneath it, or else Celsius: an
    expression such as T - 273.15 has done its own conversion. It is settled on first use, and kept in `state`.
    """
    if "unit" not in state:
        state.update(_settled(values, column, given))
    kelvin = in_kelvin(values, state["unit"])
    return np.where((kelvin > 0) & (kelvin < np.inf), 1 / (BOLTZMANN * kelvin), np.nan)


def stated_units(calls: Mapping[str, Call], units: Mapping[str, str]) -> dict[str, Any]:
    """The states of those calls, given a column alone, for which a file's row of units names a temperature."""
    return {
        key: _named(column.name, unit, "the row of units")
        for key, call in calls.items()
        if len(call.parts) == 1
        and isinstance(column := call.parts[0], Column)
        and (unit := _unit_in(units.get(column.name, "")))
    }


def _named(column: str, unit: str, witness: str) -> dict[str, str]:
    note = f"arrhenius took {column!r} to be in {unit}, as {witness} says."
    return {"unit": unit} if unit == CELSIUS else {"unit": unit, "note": note}


def _settled(values: Floats, column: str | None, given: str | None) -> dict[str, str]:
    if given is not None:
        if (unit := _unit_in(given)) is None:
            raise DataError(f"arrhenius takes a temperature and one unit, C, K or F, not {given!r}.")
        return {"unit": unit}
    if column is not None and (unit := _unit_in(column)):
        return _named(column, unit, "its name")
    if np.nanmin(values, initial=np.inf) > _LIKE_KELVIN:
        name = "T" if column is None else in_formula(column)
        note = (
            f"arrhenius took its temperatures, from {np.nanmin(values):g} up, to be in Celsius, but they look like "
            f"kelvin. If they are, write arrhenius({name}, K); if not, arrhenius({name}, C) says so."
        )
        return {"unit": CELSIUS, "note": note}
    return {"unit": CELSIUS}


def _unit_in(text: str) -> str | None:
    """The unit that a header such as "Temp (K)", "temp_degF" or "TempC" names, in brackets or as its last word."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text.replace("º", "°"))).casefold()
    inner = re.findall(r"[(\[]([^)\]]*)", text)
    lasts = [words[-1] for part in (*inner, text) if (words := re.findall(r"[^\W\d_]+", part))]
    spelled = [word for word in re.findall(r"[^\W\d_]+", text) if len(word) > 3]
    return next((unit for word in (*spelled, *lasts) for unit, forms in UNITS.items() if word in forms), None)
