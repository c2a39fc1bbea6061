"""The flags that say which column holds the failure modes."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from qemfit._shell import shell_word
from qemfit.cli.flags import flag
from qemfit.cli.read_flags import DataFile
from qemfit.data.intervals import Intervals
from qemfit.data.source import locate
from qemfit.errors import DataError

_HEADERS = ("mode", "modes", "failure mode", "cause", "failure cause", "cause of failure", "mechanism", "failure type")

Loaded = tuple[Any, dict[str, Any]]
"""A file's rows, and the labels of their groups by column."""


@dataclass(frozen=True)
class Modes:
    """Without --mode, the column is found by its header."""

    mode: Annotated[str | None, flag("--mode", "COLUMN", "Model", "Each failure's cause; empty if unknown.")] = None
    unknown: Annotated[
        list[str] | None, flag("--unknown", "LABEL", "Model", "A label that means an unknown cause. May be repeated.")
    ] = None

    def load(self, file: DataFile, load: Callable[[list[str]], Loaded]) -> tuple[Loaded, dict[str, Any]]:
        """What load(further columns) gives, and the keywords of `qemfit.fit_modes`."""
        from qemfit.reading.others import column_labels

        status = file.options.get("status", "")
        named = self.mode or (status if _is_mode_header(status) else _headed_as_modes(file))
        data, _ = loaded = load([named] if named else [])
        column = named or _mode_column(data)
        if not named and column not in data.columns:
            # Only the columns that were named have been kept, and a pipe cannot be read twice.
            raise DataError(f"Name the column of failure modes with --mode, as in --mode {shell_word(column)}.")
        data.source = data.source and data.source.using([column])
        labels = column_labels(data, column, "modes").tolist()
        if "status" not in file.options:
            _refuse_hidden_survivors(data, labels, column)
        return loaded, {"modes": labels, "unknown": self.unknown}


def _headed_as_modes(file: DataFile) -> str | None:
    """Found before the file is read, so that the reader does not ask whether it is a status."""
    from qemfit.reading.preview import preview

    headers = preview(file.path, 0, **file.options).headers if os.path.isfile(file.path) else []
    found = [name for name in headers if _is_mode_header(name)]
    return found[0] if len(found) == 1 else None


def _is_mode_header(name: str) -> bool:
    from qemfit.reading.vocabulary import words

    return words(name) in _HEADERS


def _refuse_hidden_survivors(data: Intervals, labels: list[str | None], column: str) -> None:
    """With no other sign of who survived, the column of modes may be saying so, and every row was read as failed."""
    from qemfit.reading.states import State, status_word

    if data.kinds["exact"] < data.units:
        return
    for label in dict.fromkeys(labels):
        # A lone letter, such as C or S, is as likely a mode.
        if (
            label is None
            or label.lower() in ("none", "0", "-")
            or (len(label) > 1 and status_word(label) is State.ABOVE)
        ):
            raise DataError(
                f"{locate(data.source, labels.index(label))}: the mode is {repr(label) if label else 'blank'}, which "
                f"may mean that the unit had not failed. If so, give --status {shell_word(column)} and list the "
                "failures' labels in --failed. If every unit failed, give --status none."
            )


def _mode_column(data: Intervals) -> str:
    from qemfit.reading.table import listed

    others = list(dict.fromkeys([*data.columns, *(data.source.unused if data.source else ())]))
    found = [name for name in others if _is_mode_header(name)]
    if len(found) != 1:
        choices = f"The other columns are {listed(others)}." if others else "No column is left over."
        raise DataError(f"Name the column of failure modes with --mode. {choices}")
    return found[0]
