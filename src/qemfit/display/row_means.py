"""Each row's conditional mean, as a CSV file beside the row's other columns."""

import csv
import os
import re
import warnings
from typing import Any

import numpy as np

from qemfit._files import replacing
from qemfit._numeric import quiet
from qemfit._types import Floats
from qemfit.data.columns import written_cells
from qemfit.data.source import locate
from qemfit.display.words import counted
from qemfit.errors import QemfitWarning
from qemfit.models.fits.estimate import Estimate, fitted_model
from qemfit.models.fitted.negative import is_never_negative
from qemfit.models.groups.fits import GroupFits, fitted_rows
from qemfit.problem import Problem

_ROWS_AT_ONCE = 100_000
_NEGATIVE_NUMBER = re.compile(r"-(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)")


@quiet
def write_row_means(fit: Estimate | GroupFits, path: str | os.PathLike[str]) -> None:
    """An open end is an empty cell. A cure model, a mixture or competing modes add the chance of each class."""
    data = fit.data
    columns: dict[str, Any] = {} if data.source is None or data.source.lines is None else {"line": data.source.lines}
    columns |= {"lower": data.lower, "upper": data.upper, "count": data.counts}
    ends = ("lower", "upper")
    for each, rows in fitted_rows(fit) if isinstance(fit, GroupFits) else [(fit, slice(None))]:
        for name, values in _row_values(each).items():
            if name not in columns:
                columns[name] = np.full(len(data), np.nan)
            columns[name][rows] = values
    _warn_of_negative_values(data, columns.get("conditional_mean", np.empty(0)))
    for name in data.columns:
        title = name
        while title in columns:
            title += "_"
        columns[title] = written_cells(data.columns, name)
    # The mark tells Excel that the text is UTF-8.
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(map(spreadsheet_cell, columns))
        for first in range(0, len(data), _ROWS_AT_ONCE):
            cells = [
                ["" if name in ends and abs(value) == float("inf") else spreadsheet_cell(value) for value in part]
                for name, column in columns.items()
                for part in [column[first : first + _ROWS_AT_ONCE].tolist()]
            ]
            writer.writerows(zip(*cells, strict=True))


def _warn_of_negative_values(data: Any, means: Floats) -> None:
    if (negative := np.flatnonzero(means < 0)).size and is_never_negative(data):
        warnings.warn(
            Problem(
                "{row_means} gives {} a negative value, such as {:.3g} ({}), though no value in the data is below 0. "
                "If none can be, choose a positive family, such as {dist:lognormal} or gamma.",
                counted(len(negative), "row"),
                means[negative[0]],
                locate(data.source, int(negative[0]), lower=True),
            ),
            QemfitWarning,
            stacklevel=2,
        )


def _row_values(fit: Estimate) -> dict[str, Floats]:
    family, found = fitted_model(fit).family, {"conditional_mean": fit.conditional_mean()}
    if not (family.is_mixed or family.causes):
        return found
    numbered = [f"component{place + 1}" for place in range(len(family.components))]
    classes = [
        *(family.causes or (numbered if len(numbered) > 1 else ["susceptible"])),
        *["never_fails"] * family.has_cure,
    ]
    return found | {f"p_{name}": chance for name, chance in zip(classes, fit.membership().T, strict=True)}


def spreadsheet_cell(value: Any) -> str:
    """A value as CSV text that a spreadsheet will not run as a formula."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = str(value)
    may_run = text.lstrip().startswith(("=", "+", "-", "@")) and not _NEGATIVE_NUMBER.fullmatch(text)
    return f"'{text}" if may_run else text
