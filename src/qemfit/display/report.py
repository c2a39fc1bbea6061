"""A summary as one HTML page that needs nothing else."""

import os
from base64 import b64encode
from dataclasses import replace
from functools import cache
from pathlib import PureWindowsPath
from typing import Any

from qemfit._files import replacing
from qemfit._version import __version__
from qemfit._work import report
from qemfit.display.blocks import Picture, Summary, Table
from qemfit.display.cells import Cell
from qemfit.display.reading import printable
from qemfit.errors import QemfitError, noting_warnings
from qemfit.problem import Problem, Spelling, worded

# Small, so that the lettering is still legible at the width of a phone.
_FIGURE_SIZE = (4.8, 3.6)


def write_report(summary: Summary, path: str | os.PathLike[str], spelling: Spelling = str) -> None:
    """Write the page whole, or not at all."""
    page = report_html(summary, spelling)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


@cache
def template(name: str) -> Any:
    """One of the package's Jinja templates, which escapes every value."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qemfit.display", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) in (str, Cell, Problem) else value,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment.get_template(name)


def report_html(summary: Summary, spelling: Spelling = str) -> str:
    """The answer in a sentence and its picture; then the rest, plots, tables, cautions and how the file was read."""
    summary = worded(replace(summary, record={}), spelling)
    if "File" in summary.facts:
        # A fit may have been saved on Windows, whose paths allow both separators.
        summary = replace(summary, facts={**summary.facts, "File": PureWindowsPath(summary.facts["File"]).name})
    lead = max(summary.answer, key=lambda each: (each.rank, not each.alarm), default=None)
    pictures = [picture for picture in summary.pictures.values() if picture.in_report]
    if lead and lead.picture:
        pictures = [lead.picture, *(each for each in pictures if each.title != lead.picture.title)]
    figures, troubles = _figures(pictures)
    alarms = [sentence.text for sentence in summary.answer if sentence.alarm]
    return template("report.html").render(
        summary=summary,
        file=summary.facts.get("File", ""),
        lead=lead,
        lead_figure=figures.pop(0) if lead and figures else None,
        figures=figures,
        cautions=list(dict.fromkeys([*alarms, *summary.notes, *worded(troubles, spelling)])),
        version=__version__,
    )


def _figures(pictures: list[Picture]) -> tuple[list[dict[str, Any]], list[str]]:
    """The pictures as data URIs, and the cautions that drawing them raised."""
    from qemfit.display.plots.files import picture_bytes

    figures, troubles = [], []
    with noting_warnings() as warned:
        for done, picture in enumerate(pictures):
            report("Drawing", done, len(pictures))
            try:
                svg = b64encode(picture_bytes(picture, "svg", _FIGURE_SIZE)).decode()
            except QemfitError as error:
                troubles.append(f"The plot {picture.title!r} could not be drawn. " + error.problem)
            else:
                figures.append({"picture": picture, "uri": f"data:image/svg+xml;base64,{svg}"})
        report("Drawing", len(pictures), len(pictures))
    return figures, troubles + warned
