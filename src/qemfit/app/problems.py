"""Messages as the page words them: beside the control that they are about, with each option named by its label."""

from dataclasses import dataclass

from qemfit.analysis.spelling import as_flag, option_named
from qemfit.app.fields import JOBS, Field
from qemfit.app.form import FieldError, Form
from qemfit.errors import QemfitError
from qemfit.problem import Mention, joined

_ELSEWHERE = {
    "output": "the download “Full table”",
    "json": "the download “All figures”",
    "save": "the download “Saved fit”",
    "save_recipe": "the download “Recipe”",
    "save_analysis": "the download “Analysis”",
    "plot_kind": "the plots",
}


@dataclass(frozen=True)
class Fault:
    """`key` is the control at fault, or "" if none is."""

    message: str
    key: str = ""


def fault_of(error: QemfitError, form: Form) -> Fault:
    """With the control of the option that it is about."""
    field = _fields(form).get(error.problem.option or "")
    return Fault(error.problem, error.key if isinstance(error, FieldError) else field.key if field else "")


def with_links(text: str, form: Form) -> list[tuple[str, str]]:
    """The text in pieces, each with the key of the control that it leads to, or ""."""
    return [
        piece
        for part in joined("", [text]).parts
        for piece in (_link(part, form) if isinstance(part, Mention) else [(str(part), "")])
    ]


def spelled(form: Form, mention: Mention) -> str:
    """For a report, which has no links."""
    return "".join(f"“{words}”" if key else words for words, key in _link(mention, form))


def _link(mention: Mention, form: Form) -> list[tuple[str, str]]:
    name, value = mention.option, mention.value
    field, task = _fields(form).get(name), value if name == "task" else None
    jobs = (each for each, job in JOBS.items() if job.task_name == task or (name in job.offer.needed and not field))
    if job := next(jobs, None):
        return [(JOBS[job].offer.title, f"job.{job}")]
    if field is None:
        return [(_ELSEWHERE.get(name) or as_flag(mention), "")]
    typed = [] if value is None else option_named(name).texts(value)
    shown = ", ".join(dict(field.choices).get(text, text) for text in typed)
    return [(field.label, field.key), (f" ({shown})" * bool(shown), "")]


def _fields(form: Form) -> dict[str, Field]:
    """By option. Of its two controls, the box counts if it was used."""
    fields: dict[str, Field] = {}
    for field in form.job.fields:
        if field.name not in fields or "".join(form.values.get(field.key, ())).strip():
            fields[field.name] = field
    return fields
