"""The files that an answer can be written to, for the command and the page alike."""

from collections.abc import Mapping
from typing import Any

from qemfit._saved import write_saved
from qemfit.display.blocks import Summary
from qemfit.problem import Spelling, worded


def write_files(answer: Any, summary: Summary, paths: Mapping[str, Any], spelling: Spelling) -> None:
    """`paths` are by the names of the command's options. A file that this answer has nothing for is passed over."""
    if paths.get("save") and hasattr(answer.result, "save"):
        write_saved(worded(answer.result._saved(), spelling), paths["save"])
    if paths.get("save_recipe") and answer.analysis.recipe:
        answer.analysis.recipe.save(paths["save_recipe"])
    if paths.get("save_analysis"):
        answer.analysis.save(paths["save_analysis"])
    if paths.get("report"):
        from qemfit.display.report import write_report

        write_report(summary, paths["report"], spelling)
    if paths.get("output"):
        from qemfit.display.frames import as_frame, write_frame
        from qemfit.quantities.questions import Questions

        if columns := answer._table(Questions(**answer._questions())):
            write_frame(as_frame(worded(columns, spelling)), paths["output"])
