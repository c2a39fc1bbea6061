"""Which column holds the failure modes."""

import os
from typing import Any

from qemfit.analysis.analysis import Analysis
from qemfit.data.intervals import Intervals
from qemfit.data.source import locate
from qemfit.errors import refusal
from qemfit.problem import Problem

_HEADERS = ("mode", "modes", "failure mode", "cause", "failure cause", "cause of failure", "mechanism", "failure type")


def mode_column(analysis: Analysis, source: Any) -> str | None:
    """Found before the file is read, so that the reader does not ask whether it is a status."""
    from qemfit.reading.preview import preview

    if named := analysis.modes or next(filter(_is_mode_header, [str(analysis.reading.get("status", ""))]), None):
        return named
    is_path, is_stream = isinstance(source, str | os.PathLike), hasattr(source, "seekable")
    # A pipe cannot be read twice.
    if (
        isinstance(source, Intervals)
        or (is_path and not os.path.isfile(source))
        or (is_stream and not source.seekable())
    ):
        return None
    start = source.tell() if is_stream else 0
    found = list(filter(_is_mode_header, preview(source, 0, **analysis.reading, recipe=analysis.recipe).headers))
    if is_stream:
        source.seek(start)
    return found[0] if len(found) == 1 else None


def mode_keywords(analysis: Analysis, data: Any, named: str | None) -> dict[str, Any]:
    """Those of `qemfit.fit_modes`."""
    from qemfit.reading.others import column_labels

    column = named or _among_the_rest(data)
    if not named and column not in data.columns:
        # Only the columns that were named have been kept.
        raise refusal("Name the column of failure modes, as in {modes}.", modes=column)
    data.source = data.source and data.source.using([column])
    labels = column_labels(data, column, "modes").tolist()
    if data.source and "status" not in analysis.reading:
        _refuse_hidden_survivors(data, labels, column)
    return {"modes": labels, "unknown": analysis.unknown}


def _is_mode_header(name: str) -> bool:
    from qemfit.reading.vocabulary import words

    return words(name) in _HEADERS


def _refuse_hidden_survivors(data: Intervals, labels: list[str | None], column: str) -> None:
    """With no other sign of who survived, the column of modes may be saying so, and every row was read as failed."""
    from qemfit.reading.states import State, status_word

    for label in dict.fromkeys(labels) if data.kinds["exact"] >= data.units else ():
        # A lone letter, such as C or S, is as likely a mode.
        if (
            label is None
            or label.lower() in ("none", "0", "-")
            or (len(label) > 1 and status_word(label) is State.ABOVE)
        ):
            text = locate(data.source, labels.index(label)) + f": the mode is {repr(label) if label else 'blank'}"
            text += Problem(", which may mean that the unit had not failed. If so, give {status}", status=column)
            raise refusal(
                "{} and list the failures' labels in {failed}. If every unit failed, give {status:none}.", text
            )


def _among_the_rest(data: Intervals) -> str:
    from qemfit.reading.table import listed

    others = list(dict.fromkeys([*data.columns, *(data.source.unused if data.source else ())]))
    found = list(filter(_is_mode_header, others))
    if len(found) != 1:
        choices = f"The other columns are {listed(others)}." if others else "No column is left over."
        raise refusal("Name the column of failure modes with {modes}. {}", choices)
    return found[0]
