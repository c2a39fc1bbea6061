"""Intervals as plain values, for saved fits."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from qemfit.data.intervals import Intervals, annotated
from qemfit.data.recipe import recipe_from_record
from qemfit.data.source import Source

_ARRAYS = ("lower", "upper", "counts", "truncated_below", "truncated_above")


def source_to_record(source: Source | None) -> dict[str, Any] | None:
    """How the file was understood."""
    return None if source is None else asdict(source) | {"recipe": source.recipe and source.recipe.to_dict()}


def source_from_record(record: Mapping[str, Any] | None, rows: int) -> Source | None:
    """The inverse of `source_to_record`. Anyone may have written it, so each field is made what it should be."""
    if record is None:
        return None
    return Source(
        name=str(record["name"]),
        description=str(record["description"]),
        notes=tuple(map(str, record["notes"])),
        lines=None if record["lines"] is None else np.array(record["lines"], dtype=np.intp).reshape(rows),
        unit=_text(record["unit"]),
        roles={name: str(role) for name, role in record.get("roles", {}).items()},
        quantity=_text(record.get("quantity")),
        unaged=float(record.get("unaged", 0)),
        column_units={name: str(unit) for name, unit in record.get("column_units", {}).items()},
        is_unit_read=bool(record.get("is_unit_read")),
        recipe=recipe_from_record(record["recipe"]) if record.get("recipe") else None,
        notable=tuple(map(str, record.get("notable", ()))),
    )


def _text(value: Any) -> str | None:
    return None if value is None else str(value)


def to_record(data: Intervals) -> dict[str, Any]:
    """All that a fit uses. A file's other columns stay out: they may be private, and no fit depends on them."""
    return {**{name: getattr(data, name) for name in _ARRAYS}, "source": source_to_record(data.source)}


def from_record(record: Mapping[str, Any]) -> Intervals:
    """The inverse of `to_record`, checked like any other data."""
    arrays = {name: None if record[name] is None else np.array(record[name], dtype=float) for name in _ARRAYS}
    source = source_from_record(record["source"], len(record["lower"]))
    return annotated(**arrays, source=source, columns=None, adopt=True)
