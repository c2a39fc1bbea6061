"""Errors as the page shows them: beside the control that they are about, with its label in place of a flag."""

import re
from dataclasses import dataclass

from qemfit.app.flags import offered_flags
from qemfit.app.form import FieldError, Form
from qemfit.app.jobs import Field
from qemfit.cli.spelling import as_flag
from qemfit.errors import DataError
from qemfit.problem import worded

# Quoted text is the user's own, so whatever looks like a flag inside it is left alone.
_QUOTED_OR_FLAG = re.compile(r"""((?<!\w)'[^']*'|"[^"]*"|(?<![\w-])--[a-z][a-z-]*)""")
_GROUPS_JOB = Field("job.groups", "by", "Groups")


@dataclass(frozen=True)
class Problem:
    """`key` is the control at fault, or "" if none is."""

    message: str
    key: str = ""


def problem_of(error: DataError, form: Form) -> Problem:
    """A command's message is about the first flag that it names, or else about a formula or a family."""
    if isinstance(error, FieldError):
        return Problem(error.message, error.key)
    error = DataError(worded(error.message, as_flag))
    named = [field for _, field in with_fields(error.message, form) if field and field is not _GROUPS_JOB]
    for words, name in (("formula", "formula"), ("no family", "dist"), ("no parameter", "fix")):
        if words in error.message:
            named += [field for field in _by_spelling(form).values() if field.name == name]
    return Problem(error.message, named[0].key if named else "")


def with_fields(text: str, form: Form) -> list[tuple[str, Field | None]]:
    """The text in pieces, with the control for each piece that is a flag."""
    fields = {"--by": _GROUPS_JOB} | _by_spelling(form)
    return [(piece, fields.get(piece)) for piece in _QUOTED_OR_FLAG.split(worded(text, as_flag)) if piece]


def _by_spelling(form: Form) -> dict[str, Field]:
    flags, fields = offered_flags(form.job.command), dict[str, Field]()
    for field in form.fields:
        # Of a flag's two controls, the typed one counts if it was used.
        if flags[field.name].spelling not in fields or "".join(form.values.get(field.key, ())).strip():
            fields |= dict.fromkeys(filter(None, (flags[field.name].spelling, flags[field.name].negation)), field)
    return fields
