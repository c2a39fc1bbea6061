"""Strict JSON: no NaN and no Infinity."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FORMAT_VERSION = 1
"""Of saved fits and of the command's JSON output."""


def plain(value: Any) -> Any:
    """With NumPy's types as Python's, and every number that is not finite as None."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, None).tolist() if value.dtype.kind == "f" else plain(value.tolist())  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def for_json(cell: Any) -> Any:
    """A label that JSON has no type for, such as a date, becomes text."""
    return cell if isinstance(cell, str | int | float | np.number | None) else str(cell)


def dumps(value: Any, indent: int | None = 2) -> str:
    """Strict JSON text."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)
