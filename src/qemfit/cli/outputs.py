"""The end of every command: run the analysis, print its answer as text or JSON, and write the files asked for."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from qemfit._json import dumps
from qemfit.analysis.analysis import Analysis
from qemfit.analysis.job import not_for_groups
from qemfit.analysis.option import SWITCH, TEXT, Option
from qemfit.analysis.spelling import as_flag
from qemfit.analysis.task import Task, task_named
from qemfit.cli.paths import check_paths
from qemfit.cli.terminal import note, noted, say, working
from qemfit.display.products import write_files
from qemfit.display.reading import printable
from qemfit.errors import DataError
from qemfit.problem import worded

_PANEL, _PICTURE_TYPES = "Output", (".png", ".svg", ".pdf")
_KINDS = (
    "For a fit: probability, cdf, survival, hazard, intervals, contours, trace; for a mixture, components too. "
    "For repaired systems, also repairs. "
    "With covariates, also stress, residuals, fitted. With failure modes, also modes, incidence, mode:LABEL. "
    "For a forecast: cumulative, periods. For groups: a column, such as shape. "
    "For the study: error, q-function, iterates."
)
SAVE_RECIPE = Option(
    "save_recipe", TEXT, "PATH", "Reading: columns", "Save all that was decided in reading the file, for --recipe."
)
_OF_ANY = (
    Option("json", SWITCH, "", _PANEL, "Print one JSON object."),
    Option("plot", TEXT, "PATH", _PANEL, "Draw a plot: .png, .svg or .pdf."),
    Option("plot_kind", TEXT, "KIND", _PANEL, _KINDS),
    Option("report", TEXT, "PATH", _PANEL, "Write a report as one HTML page."),
)
_OF_FILES = (
    SAVE_RECIPE,
    Option("save_analysis", TEXT, "PATH", _PANEL, "Save these options and the recipe, for qemfit run."),
)
_PRODUCTS = (
    Option("save", TEXT, "PATH", _PANEL, "Save the fit as JSON, for qemfit report or qemfit.load."),
    Option(
        "output", TEXT, "PATH", _PANEL, "Write the table of groups or periods as .csv or .parquet.", flag="--output -o"
    ),
    Option("row_means", TEXT, "PATH", _PANEL, "Write a CSV with each row's mean, given what was seen."),
    Option("page", TEXT, "PATH", _PANEL, "The page to write.", flag="--output -o"),
    Option(
        "figures", TEXT, "FOLDER", _PANEL, "Draw study-error.png, study-q-function.png and study-iterates.png there."
    ),
    Option("scheduler", TEXT, "ADDRESS", "Cluster", "Run groups, the bootstrap or the study on a Dask cluster."),
)
OUTPUTS = {each.name: each for each in (*_OF_ANY, *_OF_FILES, *_PRODUCTS)}
"""The options that are the command's alone, since they name a file or a host."""


def outputs_of(task: Task) -> tuple[Option, ...]:
    """Those that its command has."""
    usual = () if "page" in task.products else _OF_ANY
    return (*usual, *_OF_FILES * bool(task.reader), *(OUTPUTS[name] for name in task.products))


def answer_with(analysis: Analysis, file: str | None, wanted: dict[str, Any], inputs: Mapping[str, str] = {}) -> None:
    """`wanted` holds the outputs that were given. What cannot be done is refused before the work starts."""
    from qemfit.analysis.answer import run

    task = task_named(analysis.task)
    if strange := [name for name in wanted if OUTPUTS[name] not in (*outputs_of(task), *_OF_ANY)]:
        raise DataError(f"{_flag(strange[0])} does not apply to qemfit {analysis.task}. Leave it out.")
    plots = {
        kind: os.path.join(wanted["figures"], f"{analysis.task}-{kind}.png")
        for kind in task.plots * ("figures" in wanted)
    }
    paths = {_flag(name): path for name, path in wanted.items() if OUTPUTS[name].placeholder == "PATH"}
    _check_choices(analysis, task, wanted)
    check_paths(
        {**({} if file is None else {"the input": file}), **inputs},
        paths | {f"--figures ({kind})": path for kind, path in plots.items()},
    )
    with _cluster(analysis, task, wanted.get("scheduler")):
        with working("Fitting"):
            answer = run(analysis, file)
        _deliver(answer, wanted, plots)


def _flag(name: str) -> str:
    return OUTPUTS[name].flag.split()[0]


def _check_choices(analysis: Analysis, task: Task, wanted: Mapping[str, Any]) -> None:
    if "plot_kind" in wanted and "plot" not in wanted:
        raise DataError("--plot-kind needs a file to draw in. Add --plot PATH.")
    if "plot" in wanted and Path(wanted["plot"]).suffix.lower() not in _PICTURE_TYPES:
        raise DataError(f"--plot cannot tell the type of {wanted['plot']!r}. End the name in .png, .svg or .pdf.")
    if task.plots and wanted.get("plot_kind", task.plots[0]) not in task.plots:
        raise DataError(
            f"The {analysis.task} has no {wanted['plot_kind']!r} plot. Choose from {', '.join(task.plots)}."
        )
    if analysis.compare and wanted.keys() & {"save", "row_means"}:
        raise DataError("--compare only ranks families. Leave it out to use --save or --row-means.")
    if "output" in wanted:
        from qemfit.display.frames import check_file_type

        if not (analysis.by or task.is_a_table):
            raise DataError("--output writes a table of groups. Add --by COLUMNS, or use --save, --report or --json.")
        check_file_type(wanted["output"])
    if analysis.by and "save" in wanted and task.has_family:
        raise not_for_groups("save")


def _cluster(analysis: Analysis, task: Task, address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    names = [each.name for each in task.options]
    if "bounds" in names and analysis.bounds != "bootstrap" and not analysis.by:
        work = "--by or " * ("by" in names) + "--bounds bootstrap"
        raise DataError(f"--scheduler has no work to share out. Add {work}, or leave it out.")
    from qemfit.cli.cluster import on_cluster

    return on_cluster(address)


def _deliver(answer: Any, wanted: Mapping[str, Any], plots: Mapping[str, str]) -> None:
    """Print first and then write, so that a failure there does not lose the answer."""
    from qemfit.display.notebook import described
    from qemfit.display.summary import all_notes, as_text

    result, page = answer.result, wanted.get("page", wanted.get("report"))
    if not hasattr(result, "save") and hasattr(result, "labels"):
        if "save" in wanted:
            raise not_for_groups("save")
    elif not hasattr(result, "save") and wanted.keys() & {"save", "row_means"}:
        raise DataError(
            "Nothing failed or was detected, so there is a bound but no fit. Leave out --save and --row-means."
        )
    if "save_recipe" in wanted and not answer.analysis.recipe:
        raise DataError("A saved fit serves as its own recipe. Leave out --save-recipe.")
    if "row_means" in wanted:
        from qemfit.display.row_means import write_row_means

        with working("Row means"):
            write_row_means(result, wanted["row_means"])
    with working("Bounds and checks"):
        summary = described(answer, {}, for_report=page is not None, for_record="json" in wanted and page is None)
    summary = worded(summary, as_flag)
    summary.notes = list(dict.fromkeys([*summary.notes, *noted()]))
    for text in [*all_notes(summary), *(each.text for each in summary.answer if each.alarm and "page" in wanted)]:
        note(text)
    kind = wanted.get("plot_kind") or next(iter(summary.pictures), "")
    if "plot" in wanted and kind not in summary.pictures:
        if not summary.pictures:
            raise DataError("This result is a table, with no curve to draw. Leave out --plot.")
        raise DataError(f"This result has no {kind!r} plot. Choose from {', '.join(summary.pictures)}.")
    try:
        if "page" not in wanted:
            say(dumps(summary.whole_record) if "json" in wanted else as_text(summary))
    finally:
        # A reader that closes the pipe early, as head does, still gets its files.
        write_files(answer, summary, {**wanted, "report": page}, as_flag)
        for each, path in [*plots.items(), *[(kind, wanted.get("plot", ""))] * ("plot" in wanted)]:
            from qemfit.display.plots.files import save_picture

            save_picture(summary.pictures[each], path)
    if "page" in wanted:
        say(f"Wrote {printable(wanted['page'])}")
