"""Group labels, numbered in order of first appearance."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qemfit._types import Ints
from qemfit.data.columns import is_missing, unmasked
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.pairing import check_pairing
from qemfit.data.source import locate
from qemfit.errors import DataError, refusal
from qemfit.problem import concerning

_SETS_SHOWN = 3
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def coded_labels(by: Any, data: Intervals | Delays) -> tuple[list[Hashable], Ints]:
    """The distinct labels, and each row's place among them. A dict of several columns gives tuples."""
    check_pairing(data, by if isinstance(by, Mapping) else {"by": by})
    if not isinstance(by, Mapping):
        return _coded(by, "by", data)
    if not by:
        raise DataError("by holds no columns. Give a label for each row.")
    parts = [_coded(column, repr(name), data) for name, column in by.items()]
    codes = parts[0][1]
    for labels, more in parts[1:]:
        codes = _numbered(codes * len(labels) + more)[1]
    firsts = _numbered(codes)[0]
    columns = [[labels[code] for code in each[firsts].tolist()] for labels, each in parts]
    return (columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))), codes


def grouped_by(by: Any, data: Intervals | Delays) -> tuple[list[str], list[Hashable], Ints]:
    """From a user's `by`: the names of its columns, and then as `coded_labels`."""
    if isinstance(by, str):
        by = [by]
    elif not (isinstance(by, list | tuple) and by and isinstance(by[0], str) and _are_names(by, data)):
        columns = named_columns(by)
        return list(columns), *coded_labels(columns if isinstance(by, Mapping) or hasattr(by, "columns") else by, data)
    columns = {name: data.columns[name] for name in (column_name(each, data, "by") for each in by)}
    return list(columns), *coded_labels(columns, data)


def check_apart(data: Intervals | Delays, parts: Iterable[Any] = ()) -> None:
    """Refuse to pool analytes or units. `parts` are the groups or the covariates, with a value for each row."""
    if pooled := pooled_columns(data, parts):
        name = pooled[0]
        raise refusal(
            "The rows measure different things, which {} tells apart, so one result would mean nothing. Give {by} for "
            "one result each, or choose rows with {only}.",
            concerning(repr(name), column=name),
            by=name,
        )


def pooled_columns(data: Intervals | Delays, parts: Iterable[Any] = ()) -> list[str]:
    """Those of `source.apart` that still vary among rows that are alike in each of `parts`."""
    names = [name for name in data.source.apart if name in data.columns] if data.source else []
    rows = list(zip(*(np.asarray(part).tolist() for part in parts), strict=True)) if names else []
    rows = rows or [()] * len(data) * bool(names)
    return [name for name in names if len(set(zip(rows, map(str, data.columns[name]), strict=True))) > len(set(rows))]


def column_name(given: str, data: Intervals | Delays, argument: str) -> str:
    """The one of `data.columns` that a user means, in any letter case."""
    alike = [name for name in data.columns if name.strip().casefold() == given.strip().casefold()]
    if given in data.columns or len(alike) == 1:
        return given if given in data.columns else alike[0]
    others = f"Choose from {', '.join(map(repr, data.columns))}, or give" if data.columns else "Give"
    problem = f"{argument} is {given!r:.60}, but the data have no such column. {others} a label for each row."
    raise DataError(concerning(problem, code="missing-column", column=given, option=argument))


def _are_names(texts: Sequence[Any], data: Intervals | Delays) -> bool:
    """A list with an entry for each row holds labels. Any other holds names, if one of them is a column's."""
    known = {name.casefold() for name in data.columns}
    if len(texts) == len(data) or not all(isinstance(text, str) for text in texts):
        return False
    return any(text.casefold() in known for text in texts)


def named_columns(by: Any) -> dict[str, Any]:
    """Labels as a dict of columns, whether they came as one, as a data frame or as a single column."""
    if isinstance(by, Mapping):
        return {str(name): column for name, column in by.items()}
    if hasattr(by, "columns"):
        return {str(name): by[name] for name in getattr(by, "column_names", None) or by.columns}
    name = getattr(by, "name", None)
    return {name if isinstance(name, str) and name else "group": by}


def spelling_cautions(name: str, labels: Iterable[Any]) -> list[str]:
    """A caution, or none, on the labels of column `name` that differ only in case, spacing or Unicode form."""
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        if isinstance(label, str):
            plain = label if label.isascii() else unicodedata.normalize("NFKC", label).translate(_INVISIBLE)
            spellings.setdefault("".join(plain.casefold().split()), []).append(str(label))
    alike = [each for each in spellings.values() if len(each) > 1]
    if not alike:
        return []
    shown = "; ".join(map(_told_apart, alike[:_SETS_SHOWN]))
    more = f"; and {len(alike) - _SETS_SHOWN:,} more" if len(alike) > _SETS_SHOWN else ""
    return [
        f"Some labels in {name!r} differ only in letter case, spacing or Unicode form ({shown}{more}), and were "
        "fitted apart. If they are one, spell them alike."
    ]


def _told_apart(spellings: list[str]) -> str:
    """Two forms of one letter look the same, unless they are escaped."""
    look_alike = len({unicodedata.normalize("NFKC", each) for each in spellings}) < len(spellings)
    return " and ".join((ascii if look_alike else repr)(each[:60]) for each in spellings[:4])


def _coded(column: Any, name: str, data: Intervals | Delays) -> tuple[list[Hashable], Ints]:
    if isinstance(column, str) or not hasattr(column, "__len__"):
        raise DataError(f"{name} is {column!r}. Give a label for each row, such as data.columns['part'].")
    if len(column) != len(data):
        raise DataError(f"{name} has {len(column)} labels, but the data have {len(data)} rows. Give one per row.")
    column = unmasked(column)
    # A list is taken as it is, since NumPy would turn 1 and "1" into one label and tuples into a matrix.
    values = column if isinstance(column, list | tuple) else np.asarray(column)
    can_lack = not (isinstance(values, np.ndarray) and values.dtype.kind in "biuU")
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biufU":
        firsts, codes = _numbered(values)
        labels = values[firsts].tolist()
    else:
        if isinstance(values, np.ndarray):
            is_time = values.dtype.kind == "M" and values.dtype != "M8[D]"
            cells = (values.astype("M8[us]") if is_time else values).tolist()
            values = cells if values.ndim == 1 else list(map(tuple, cells))
        places: dict[Hashable, int] = {}
        try:
            codes = np.array([places.setdefault(label, len(places)) for label in values], dtype=np.intp)
        except TypeError:
            raise DataError(f"{name} holds lists or the like. Use text, numbers or tuples as labels.") from None
        labels = list(places)
    for code, label in enumerate(labels if can_lack else ()):
        if is_missing(label) or (isinstance(label, tuple) and any(map(is_missing, label))):
            raise DataError(
                locate(data.source, int((codes == code).argmax())) + f": the group label ({name}) is missing. "
                "Fill it in, with 'unknown' if need be, or remove the row."
            )
    return labels, codes


def _numbered(values: Any) -> tuple[Ints, Ints]:
    """Where each distinct value first appears, in that order, and each row's number."""
    # Rows of a group mostly come together, so sort one value per run.
    runs = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    _, firsts, inverse = np.unique(values[runs], return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return runs[firsts[order]], np.repeat(rank[inverse], np.diff(runs, append=len(values)))
