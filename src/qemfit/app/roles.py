"""The menu of roles above each column, and the reader's options that a click changes."""

from collections.abc import Mapping
from typing import Any

from qemfit.analysis.read_options import ANY_READ_OPTION
from qemfit.analysis.spelling import flag_words
from qemfit.app.form import Texts
from qemfit.display.recipe import ROLES

_CODES = ("failed", "detected", "codes")
# What a new role takes the place of: the columns of another layout, or the codes of another column.
_REPLACED = {
    "value": ("time", "lower", "upper", "stack"),
    "time": ("value", "upper"),
    "lower": ("value",),
    "upper": ("value", "time"),
    "stack": ("value",),
    "status": _CODES,
    "qualifier": _CODES,
}


def named_role(reading: Texts, column: str) -> str:
    """The role that the options give this column, or ""."""
    return next((role for role in ROLES if column in _columns(reading, role)), "")


def with_role(reading: Texts, column: str, role: str) -> Texts:
    """The options with this role for the column, and no other. With "" the reader decides."""
    changed = dict(reading)
    if earlier := named_role(reading, column):
        _name(changed, earlier, [other for other in _columns(reading, earlier) if other != column])
    for name in (*_REPLACED.get(role, ()), *(_CODES if earlier in ("status", "qualifier") else ())):
        changed.pop(name, None)
    if role in ROLES:
        _name(changed, role, [*_columns(changed, role), column] if role in ("keep", "stack") else [column])
    return changed


def as_texts(options: Mapping[str, Any]) -> Texts:
    """A choice's options as they would be typed. One that is switched off has no texts."""
    named = {name: (ANY_READ_OPTION[name], value) for name, value in options.items()}
    return {
        name: option.texts(value) if flag_words(option, value) else []
        for name, (option, value) in named.items()
        if value is not None
    }


def _columns(reading: Texts, role: str) -> list[str]:
    texts = reading.get(role, [])
    return [part for text in texts for part in text.split(",")] if role == "stack" else texts


def _name(reading: Texts, role: str, columns: list[str]) -> None:
    reading[role] = [",".join(columns)] if role == "stack" else columns
    if not columns:
        del reading[role]
