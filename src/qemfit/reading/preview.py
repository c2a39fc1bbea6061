"""A file's cells as they stand, before any column is given a role."""

from dataclasses import dataclass, fields
from typing import Any

from qemfit.data.recipe import Recipe, checked_options, load_recipe
from qemfit.reading.formats.loading import load_table
from qemfit.reading.options import Options
from qemfit.reading.recipe import with_recipe

_OPTIONS = {field.name for field in fields(Options)}


@dataclass(frozen=True)
class Preview:
    """The top of a table. Every string may hold the user's own text."""

    format: str
    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    """The file's own line number for each of `rows`."""
    total_rows: int
    sheets: list[str]
    """A workbook's sheets; empty for any other file."""


def preview(source: Any, rows: int = 20, **options: Any) -> Preview:
    """The first rows of anything that `qemfit.read` takes, with the same options.

    It works where `read` ends in a question about columns. It raises `DataError` only if there is no table to show.
    """
    given = {name: options.get(name) for name in _OPTIONS}
    if recipe := options.get("recipe"):
        saved = checked_options(recipe if isinstance(recipe, Recipe) else load_recipe(recipe))
        given |= {name: saved[name] for name in saved if name in given and given[name] is None}
    table = load_table(source, Options(**with_recipe(given, None)[0]))
    shown = range(min(rows, len(table)))
    return Preview(
        table.format,
        [column.name for column in table.columns],
        [[column.cell(row) for column in table.columns] for row in shown],
        [int(table.lines[row]) for row in shown],
        len(table),
        list(table.sheets),
    )
