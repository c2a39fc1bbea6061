"""Results for Python's users: HTML for a notebook, and data frames."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qemfit._results import SummaryKeywords
from qemfit.display.blocks import Sentence, Summary, Table
from qemfit.display.cells import table_columns, unused
from qemfit.display.frames import as_frame
from qemfit.display.report import template
from qemfit.display.summary import all_notes, with_notes
from qemfit.display.views import describe
from qemfit.errors import QemfitError
from qemfit.quantities.questions import Questions


class SummaryText(str):
    """A summary as text, which a notebook shows as tables and IPython without quotes."""

    _summary: Summary

    def _repr_html_(self) -> str:
        return _html(self._summary)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def described(result: Any, questions: Mapping[str, Any], **settings: Any) -> Summary:
    """From Python's keywords."""
    known = ["level", *SummaryKeywords.__annotations__]
    if unknown := [name for name in questions if name not in known]:
        raise TypeError(f"A summary has no argument {unknown[0]!r}. Choose from {', '.join(known)}.")
    given = {name: value for name, value in questions.items() if value is not None}
    return describe(result, Questions(**result._questions() | given, **settings))


def summary_text(result: Any, questions: Mapping[str, Any]) -> SummaryText:
    """With its notes."""
    summary = described(result, questions)
    text = SummaryText(with_notes(summary))
    # The pictures hold the whole result, and cannot be pickled.
    text._summary = replace(summary, record={}, pictures={}, answer=[])
    return text


def frames(result: Any, library: str, questions: Mapping[str, Any]) -> dict[str, Any]:
    """Each table, by its title or else its first heading."""
    found: dict[str, Any] = {}
    for table in described(result, questions, in_full=True).blocks:
        if isinstance(table, Table):
            name = unused(str(table.title or table.header[0] or table.rows[0][0]), list(found))
            found[name] = as_frame(table_columns(table.header, table.rows, table.worded), library)
    return found


def result_html(result: Any) -> str:
    """Its summary. Merely showing a result must not end in a traceback, so a failure is shown with its reason."""
    try:
        return _html(described(result, {}))
    except QemfitError as error:
        return _html(Summary(repr(result), {}, blocks=[Sentence("There is no summary. " + error.problem, alarm=True)]))


def _html(summary: Summary) -> str:
    return template("notebook.html").render(summary=summary, notes=all_notes(summary))
