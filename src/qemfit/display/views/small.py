"""The small results that a fit's methods return, each as one table: bounds, tests, the bootstrap and the like."""

from typing import Any

import numpy as np

from qemfit.display.blocks import Block, Sentence, Summary, Table
from qemfit.display.bounds import METHOD_NAMES, bound_cells
from qemfit.display.cells import formatted
from qemfit.display.rounding import each_point
from qemfit.display.words import counted, group_name, number, percent
from qemfit.inference.bootstrap import Bootstrap
from qemfit.inference.bounds import Bounds
from qemfit.quantities.questions import Questions

_MOST_ROWS = 20


def describe(result: Any, asked: Questions) -> Summary:
    """A long table is cut to its first rows, unless it is wanted in full."""
    most = None if asked.in_full else _MOST_ROWS
    if isinstance(result, Bounds):
        return Summary("", {}, blocks=_bounds(result, most), notes=[result.note] * bool(result.note))
    if isinstance(result, Bootstrap):
        return Summary("", {}, blocks=_bootstrap(result, most))
    if not hasattr(result, "p_value"):
        header = [name.replace("_", " ").capitalize() for name in vars(result)]
        return Summary("", {}, blocks=[Table("", header, [[*map(number, vars(result).values())]], worded=())])
    return Summary("", {}, blocks=_test(result), notes=list(getattr(result, "notes", ())))


def _bounds(found: Bounds, most: int | None) -> list[Block]:
    rows = list(map(bound_cells, each_point(found, most)))
    ends = ("lower", "upper") if found.side == "both" else (found.side,)
    header = ["Estimate", *(f"{end.title()} {percent(found.level)}" for end in ends)]
    text = f"Bounds: {METHOD_NAMES.get(found.method, found.method)}.{_cut(len(rows), np.size(found.estimate))}"
    return [Table("", header, rows, worded=()), Sentence(text)]


def _bootstrap(found: Bootstrap, most: int | None) -> list[Block]:
    rows = [[*map(number, row)] for row in zip(*(each[:most].tolist() for each in found.params.values()), strict=True)]
    lost = found.no_maximum + found.not_converged
    text = f"Estimates from {counted(found.resamples, 'resample')}, of which {lost:,} gave none."
    return [Table("", [*found.params], rows, worded=()), Sentence(text + _cut(len(rows), found.resamples - lost))]


def _test(test: Any) -> list[Block]:
    cells = [number(test.statistic, 4), formatted(test.df, "g"), number(test.p_value, 2)]
    blocks: list[Block] = [
        Table(getattr(test, "test", getattr(test, "method", "")), ["Statistic", "df", "p"], [cells], worded=())
    ]
    if hasattr(test, "observed"):
        rows = [
            [group_name(label), number(seen), number(test.expected[label])] for label, seen in test.observed.items()
        ]
        blocks.append(Table("", ["Group", "Observed", "Expected"], rows))
    return blocks


def _cut(shown: int, total: int) -> str:
    return f" These are the first {shown} of {total:,} rows; to_frame() gives them all." * (shown < total)
