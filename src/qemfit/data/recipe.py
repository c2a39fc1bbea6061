"""All that was decided in reading a file."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qemfit._files import replacing
from qemfit.errors import DataError, refusal

_MARK, _VERSION = "qemfit recipe", 1
_LISTS = ("keep", "stack", "only", "exclude", "failed", "detected")
_OF_TEXT = ("keep", "stack", "only", "exclude", "codes", "layout", "unit", "separator", "encoding", "date_order")


@dataclass(frozen=True)
class Recipe:
    """How a file was read. Given to `qemfit.read`, it reads another file the same way, with no guessing.

    Attributes
    ----------
    layout : str
        The name of the layout, as for `layout=`.
    roles : dict
        Each header with its role, in the file's order.
    options : dict
        Every option that was given or decided: the columns, the meaning of each code, the decimal mark and so on.

    Examples
    --------
    >>> import io, qemfit
    >>> march = qemfit.read(io.StringIO("t,d\\n120,1\\n500,0\\n"), status="d", failed=1)
    >>> march.source.recipe.save("monthly.json")
    >>> qemfit.read(io.StringIO("d,t\\n0,510\\n1,90\\n1,75\\n"), recipe="monthly.json")
    <Intervals: 3 rows; 2 exact, 1 right>
    """

    layout: str
    roles: dict[str, str]
    options: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """As plain values, which `save` writes.

        Returns
        -------
        dict
            The attributes by name, with the format and its version.

        Examples
        --------
        >>> import io, qemfit
        >>> qemfit.read(io.StringIO("lower,upper\\n1,2\\n")).source.recipe.to_dict()["layout"]
        'bounds'
        """
        record = {"layout": self.layout, "roles": dict(self.roles), "options": _plain(self.options)}
        return {"format": _MARK, "format_version": _VERSION, **record}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, whole or not at all.

        Parameters
        ----------
        path : path
            The file.

        Raises
        ------
        DataError
            If it cannot be written.

        Examples
        --------
        >>> import io, qemfit
        >>> qemfit.read(io.StringIO("lower,upper\\n1,2\\n")).source.recipe.save("recipe.json")
        """
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float) else str(value)


def checked_options(recipe: Recipe) -> dict[str, Any]:
    """Checked only when it is used, so that a saved fit opens whatever its recipe holds."""
    options = _plain(recipe.options)
    if odd := [name for name, value in options.items() if not _suits(name, value)]:
        raise DataError(f"The recipe is damaged, at the option {odd[0][:60]!r}. Save it again.")
    return options


def _suits(option: str, value: Any) -> bool:
    """Whether the value is of a type that the option could have, as anyone may have edited it."""
    if option in ("inspected", "dilution", "skip_missing"):
        return value in (True, False)
    if isinstance(value, dict):
        inner = "failed" if option in ("only", "exclude") else "unit"
        return option in ("codes", "only", "exclude") and all(_suits(inner, each) for each in value.values())
    if isinstance(value, list):
        return option in _LISTS and all(
            isinstance(each, str if option in ("only", "exclude") else str | int | float) for each in value
        )
    return option != "keep" and (isinstance(value, str) or option not in _OF_TEXT)


def recipe_from_record(record: Any) -> Recipe:
    """The inverse of `to_dict`."""
    if not isinstance(record, dict) or record.get("format") != _MARK:
        raise refusal("It holds no recipe. Save one with {save_recipe}.")
    if record.get("format_version") != _VERSION:
        raise DataError("Its recipe is in a format that this release does not know. Upgrade qemfit.")
    layout, roles, options = (record.get(key) for key in ("layout", "roles", "options"))
    if not (isinstance(layout, str) and isinstance(roles, dict) and isinstance(options, dict)):
        raise DataError("Its recipe is damaged. Save it again.")
    return Recipe(layout, {header: str(role) for header, role in roles.items()}, options)


def load_recipe(path: str | os.PathLike[str]) -> Recipe:
    """From a file of its own, or from the saved fit that keeps it."""
    try:
        return recipe_from_json(Path(path).expanduser().read_bytes(), os.fspath(path))
    except OSError as error:
        raise DataError(f"Cannot open the recipe {os.fspath(path)!r}: {error.strerror}. Check its name.") from error


def recipe_from_json(text: bytes, name: str) -> Recipe:
    """As `load_recipe`, from the contents of a file with this name."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DataError(f"The recipe {name!r} is not whole JSON ({error}). Save it again.") from error
    # A saved fit keeps it with its data, and a saved analysis beside its options.
    keys = record.keys() if isinstance(record, dict) else ()
    for key in ("data", "source", "recipe") if "data" in keys else ("recipe",) * ("recipe" in keys):
        record = record.get(key) if isinstance(record, dict) else None
    try:
        return recipe_from_record(record)
    except DataError as error:
        raise refusal("{!r}: {}", name, error) from None
