"""The end of every command: print the result, as text or JSON, and write the files that were asked for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from qemfit._json import dumps
from qemfit.cli.flags import flag
from qemfit.cli.spelling import as_flag
from qemfit.cli.terminal import note, noted, say, working
from qemfit.display.blocks import Summary, SummaryOptions
from qemfit.display.summary import all_notes, as_text
from qemfit.display.views import describe
from qemfit.errors import DataError
from qemfit.problem import worded

PANEL = "Output"
_PICTURE_TYPES = (".png", ".svg", ".pdf")

Save = Annotated[str | None, flag("--save", "PATH", PANEL, "Save the fit as JSON, for qemfit report or qemfit.load.")]


@dataclass(frozen=True)
class Outputs:
    """Where results go. Call `check` before the work, and `deliver` after it."""

    as_json: Annotated[bool, flag("--json", None, PANEL, "Print one JSON object.")] = False
    plot: Annotated[str | None, flag("--plot", "PATH", PANEL, "Draw a plot: .png, .svg or .pdf.")] = None
    plot_kind: Annotated[
        str | None,
        flag(
            "--plot-kind",
            "KIND",
            PANEL,
            "For a fit: probability, cdf, survival, hazard, intervals, contours, trace; for a mixture, components too. "
            "For repaired systems, also repairs. "
            "With covariates, also stress, residuals, fitted. With failure modes, also modes, incidence, mode:LABEL. "
            "For a forecast: cumulative, periods. For groups: a column, such as shape. "
            "For the study: error, q-function, iterates.",
        ),
    ] = None
    report: Annotated[str | None, flag("--report", "PATH", PANEL, "Write a report as one HTML page.")] = None

    def check(self, source: str | None, others: Mapping[str, str | None] | None = None) -> None:
        """Refuse paths that cannot be written or would destroy the input. `others` are the command's own, by flag."""
        if self.plot_kind is not None and self.plot is None:
            raise DataError("--plot-kind needs a file to draw in. Add --plot PATH.")
        if self.plot is not None and Path(self.plot).suffix.lower() not in _PICTURE_TYPES:
            raise DataError(f"--plot cannot tell the type of {self.plot!r}. End the name in .png, .svg or .pdf.")
        check_paths(source, {"--plot": self.plot, "--report": self.report, **(others or {})})

    def deliver(self, result: Any, asked: SummaryOptions, save: str | None = None) -> None:
        """Print any result that has a view, then write the files, so that a failure there does not lose it."""
        summary = described(result, replace(asked, for_report=self.report is not None))
        kind = self.plot_kind or next(iter(summary.pictures), "")
        if self.plot is not None and kind not in summary.pictures:
            if not summary.pictures:
                raise DataError("This result is a table, with no curve to draw. Leave out --plot.")
            raise DataError(f"This result has no {kind!r} plot. Choose from {', '.join(summary.pictures)}.")
        try:
            say(dumps({**summary.record, "notes": summary.notes}) if self.as_json else as_text(summary))
        finally:
            # A reader that closes the pipe early, as head does, still gets its files.
            if save is not None:
                result.save(save)
            if self.plot is not None:
                from qemfit.display.plots.files import save_picture

                save_picture(summary.pictures[kind], self.plot)
            if self.report is not None:
                from qemfit.display.report import write_report

                write_report(summary, self.report)


def described(result: Any, asked: SummaryOptions) -> Summary:
    """The result's summary. Warnings so far join its notes, and all its notes go to standard error."""
    with working("Bounds and checks"):
        summary = worded(describe(result, asked), as_flag)
    summary.notes = list(dict.fromkeys([*summary.notes, *noted()]))
    for text in all_notes(summary):
        note(text)
    return summary


def check_paths(source: str | None, paths: Mapping[str, str | None]) -> None:
    """Each path must be writable, and neither the input nor another output."""
    taken = {} if source is None else {"the input": source}
    for name, path in paths.items():
        if path is None:
            continue
        for owner, other in taken.items():
            if path != "-" and _is_same(path, other):
                raise DataError(f"{name} {path!r} would overwrite {owner}. Give another name.")
        taken[f"the file for {name}"] = path
        target = os.path.realpath(path)
        folder, exists = os.path.dirname(target), os.path.exists(target)
        if path == "-" or path.endswith(("/", os.sep)) or (exists and not os.path.isfile(target)):
            raise DataError(f"{name} {path!r} is not an ordinary file. Give a file name.")
        if not os.path.isdir(folder):
            raise DataError(f"{name} {path!r} is in a folder that does not exist. Create it, or give another path.")
        if not os.access(folder, os.W_OK) or (exists and not os.access(target, os.W_OK)):
            raise DataError(f"{name} {path!r} cannot be written. Give a path that you may write to.")


def _is_same(first: str, second: str) -> bool:
    try:
        return os.path.samestat(os.stat(first), os.fstat(0) if second == "-" else os.stat(second))
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
