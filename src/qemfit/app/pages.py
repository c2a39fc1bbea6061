"""The page and its parts, as HTML."""

import functools
from typing import Any

import jinja2

from qemfit._version import __version__
from qemfit.app import store
from qemfit.app.answer import Answered
from qemfit.app.examples import EXAMPLES
from qemfit.app.fields import JOBS
from qemfit.app.form import TERMS, Form
from qemfit.app.problems import Fault, with_links
from qemfit.app.reading import COLUMNS_SHOWN, Reading
from qemfit.display.reading import printable
from qemfit.display.recipe import ROLES, role_words

_DOWNLOADS = {
    "report.html": "Report (HTML)",
    "tables.xlsx": "Tables (Excel)",
    "table.csv": "Full table (CSV)",
    "fit.json": "Saved fit",
    "recipe.json": "Recipe, for the next file",
    "analysis.json": "Analysis, to run again",
    "figures.json": "All figures (JSON)",
}


def whole_page(has_first: bool) -> str:
    """Before any file is chosen."""
    limit = {"upload_bytes": store.UPLOAD_BYTES, "too_large": store.TOO_LARGE}
    return _render(
        "page.html",
        jobs={name: job.offer for name, job in JOBS.items()},
        examples=EXAMPLES,
        has_first=has_first,
        version=__version__,
        **limit,
    )


def reading_parts(form: Form, reading: Reading) -> dict[str, Any]:
    """The table, the job's controls for its columns, and the state that they show."""
    job = form.job
    roles = {role: words for role, words in ROLES.items() if role in [each.name for each in job.task.read_options]}
    table = _render("reading.html", form, reading=reading, roles=roles, fields=job.reading, columns_shown=COLUMNS_SHOWN)
    # A column that was chosen stays on offer, so that it can be given up after a change of sheet.
    chosen = [
        *form.by_column("term"),
        *(name for key in ("groups", "mode", "steps") for name in form.values.get(key, ())),
    ]
    names = {column.header: column.name for column in reading.columns}
    labels = {label: names.get(label, label) for label in reading.labels}
    labels |= {name: name for name in chosen if name and name not in (*labels, *labels.values())}
    options = _render("job.html", form, main=job.main, more=job.more, labels=labels, terms=TERMS)
    state = {"job": form.job_name, "reading": form.reading}
    return {"state": state, "table": table, "options": options, "is_read": reading.problem is None}


def answer_part(form: Form, name: str, upload_key: str, key: str, answer: Answered) -> str:
    """The report, the downloads, and the command and the Python that give the same."""
    downloads = {file: words for file, words in _DOWNLOADS.items() if file in answer.files}
    code = {"command": answer.command, "python": answer.python}
    return _render("answer.html", form, name=name, upload_key=upload_key, key=key, downloads=downloads, **code)


def problem_part(problem: Fault, form: Form) -> dict[str, Any]:
    """An error, and the control to put it beside."""
    return {"problem": _render("problem.html", form, problem=problem), "key": problem.key}


def _render(template: str, form: Form | None = None, /, **values: Any) -> str:
    return _environment().get_template(template).render(form=form, **values)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qemfit.app", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"with_links": with_links, "role_words": role_words, "printable": printable}
    return environment
