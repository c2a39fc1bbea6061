"""Run the form's analysis on an upload, and make the files that can be downloaded."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qemfit._json import dumps
from qemfit._shell import shell_line
from qemfit.analysis.answer import run
from qemfit.analysis.spelling import as_flag, command_words, python_code
from qemfit.app.form import Form
from qemfit.app.problems import Fault, fault_of, spelled
from qemfit.app.store import Upload
from qemfit.app.tables import workbook_of
from qemfit.display.notebook import described
from qemfit.display.products import write_files
from qemfit.errors import QemfitError
from qemfit.problem import worded

_FILES = {"report": "report.html", "output": "table.csv", "save": "fit.json"}
_FILES |= {"save_recipe": "recipe.json", "save_analysis": "analysis.json"}


@dataclass(frozen=True)
class Answered:
    """The files by name, and the command and the Python that give the same. Not every result has every file."""

    files: dict[str, bytes]
    command: str | None
    """None if some word could not be kept as text in the user's shell."""
    python: str


def answered(upload: Upload, form: Form, folder: Path) -> Answered | Fault:
    """`folder` is empty, and is removed by the caller."""
    spelling = partial(spelled, form)
    try:
        analysis = form.analysis()
        answer = run(analysis, upload.opened())
        summary = described(answer, {}, for_report=True)
        write_files(answer, summary, {option: folder / name for option, name in _FILES.items()}, spelling)
    except QemfitError as error:
        return fault_of(error, form)
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    # The JSON is the command's, word for word.
    files["figures.json"] = dumps(worded(summary.whole_record, as_flag)).encode()
    files["tables.xlsx"] = workbook_of(summary)
    names = upload.name, form.recipe.name if form.recipe else None
    return Answered(files, shell_line(["qemfit", *command_words(analysis, *names)]), python_code(analysis, *names))
