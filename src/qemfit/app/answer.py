"""Run a job's own command on an upload, and gather the files that it writes."""

import contextlib
import io
import json
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

from markupsafe import escape

from qemfit.app.flags import all_flags
from qemfit.app.form import Form
from qemfit.app.problems import Problem, problem_of
from qemfit.app.store import Upload
from qemfit.app.tables import workbook_of
from qemfit.cli import main
from qemfit.errors import DataError

_OUTPUTS = {"--report": "report.html", "--save": "fit.json", "--output": "table.csv", "--save-recipe": "recipe.json"}
_GIVEN_RECIPE = "given-recipe.json"
_OPTIONAL = re.compile("--save|--output")


@dataclass(frozen=True)
class Answer:
    """The files by name. Not every result has a fit.json and a table.csv."""

    files: dict[str, bytes]


def run(upload: Upload, form: Form, folder: Path) -> Answer | Problem:
    """`folder` is empty, and is removed by the caller. The working folder and standard streams must be ours alone."""
    try:
        words = form.words()
    except DataError as error:
        return problem_of(error, form)
    # The user's name for the file is never a path. It takes this name's place in what the command writes.
    stand_in = secrets.token_hex(16)
    (folder / stand_in).write_bytes(upload.content)
    if form.recipe is not None:
        (folder / _GIVEN_RECIPE).write_bytes(form.recipe.content)
        words += ["--recipe", _GIVEN_RECIPE]
    known = {flag.spelling for flag in all_flags(form.job.command).values()}
    outputs = {flag: name for flag, name in _OUTPUTS.items() if flag in known}
    while True:
        own = [word for pair in outputs.items() for word in pair]
        status, printed, complaint = _command([form.job.command, stand_in, "--json", *own, *words], folder)
        refused = _OPTIONAL.search(complaint)
        # Not every result can be saved or has a table, and only the command knows which.
        if not (status and refused and outputs.pop(refused[0], None)):
            break
    if status:
        message = complaint.partition("Error: ")[2] or complaint
        message = message.partition("\nSee qemfit ")[0].strip().replace(stand_in, upload.name)
        return problem_of(DataError(message), form)
    files = {name: (folder / name).read_bytes() for name in outputs.values()} | {"figures.json": printed.encode()}
    for name, content in files.items():
        shown = str(escape(upload.name)) if name.endswith(".html") else json.dumps(upload.name)[1:-1]
        files[name] = content.replace(stand_in.encode(), shown.encode())
    return Answer(files | {"tables.xlsx": workbook_of(files["report.html"].decode())})


def _command(words: list[str], folder: Path) -> tuple[int, str, str]:
    printed, complaint = io.StringIO(), io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed), contextlib.redirect_stderr(complaint):
        status = main(words)
    return status, printed.getvalue(), complaint.getvalue()
