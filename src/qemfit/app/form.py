"""From what was entered on the page to a command's flags."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from qemfit.app.flags import offered_flags, reading_flags
from qemfit.app.jobs import JOBS, Field, Job, main_fields, more_fields, reading_fields
from qemfit.app.store import Upload
from qemfit.cli.formula_flags import Formulas
from qemfit.errors import DataError
from qemfit.models.formulas.tree import in_formula

Texts = dict[str, list[str]]
"""Values as they would be typed after a flag, by name."""

TERMS = {
    "{}": "As it is",
    "C({})": "As categories",
    "log({})": "Its logarithm (power law)",
    "arrhenius({})": "Temperature (Arrhenius)",
}
"""The ways in which a column may enter a formula."""
_LABEL_FLAGS = ("by", "mode", "steps")
"""The command keeps the columns that these name, and those of its formulas, out of the reader's guesses."""
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


class FieldError(DataError):
    """A fault in one control of the form."""

    def __init__(self, message: str = "", key: str = "") -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Form:
    """All that one tab has entered. The server keeps none of it, so tabs cannot mix."""

    job_name: str
    reading: Texts
    """The reader's options."""
    values: Texts
    """The job's controls, by their keys."""
    recipe: Upload | None = None

    @classmethod
    def of(cls, sent: Mapping[str, Any]) -> "Form":
        """From a request's JSON. Raises ValueError for anything that the page would not send."""
        if not isinstance(job := sent.get("job"), str) or job not in JOBS:
            raise ValueError("There is no such job.")
        return cls(job, checked_texts(sent.get("reading", {})), checked_texts(sent.get("values", {})))

    @property
    def job(self) -> Job:
        return JOBS[self.job_name]

    @property
    def fields(self) -> list[Field]:
        return [*main_fields(self.job), *more_fields(self.job), *reading_fields(self.job)]

    def given(self) -> Texts:
        """Each flag that has a value. Names come from the command's signature alone, never from the request."""
        given = self._given(self.fields)
        for field in main_fields(self.job):
            if field.needed and field.name not in given:
                raise FieldError(field.needed, field.key)
        return given

    def words(self) -> list[str]:
        """The flags as the command takes them."""
        flags = offered_flags(self.job.command)
        return [word for name, texts in self.given().items() for text in texts for word in flags[name].words(text)]

    def arguments(self) -> dict[str, Any]:
        """Each flag's value as the command will receive it."""
        return self._typed(self.given())

    def reader_arguments(self) -> dict[str, Any]:
        """The keywords with which the command will call its reader."""
        given = self._typed(self._given([field for field in self.fields if self.affects_reading(field)]))
        arguments = {name: value for name, value in given.items() if name in reading_flags(self.job.command)}
        if "steps" in given:
            arguments.setdefault("layout", "steps")
        if kept := list(dict.fromkeys([*arguments.get("keep", ()), *_label_columns(given)])):
            arguments["keep"] = kept
        return arguments

    def affects_reading(self, field: Field) -> bool:
        return field.name in (*reading_flags(self.job.command), *_LABEL_FLAGS) or "formula" in field.name

    def by_column(self, key: str) -> dict[str, str]:
        """What was entered in a control that stands once for each column."""
        cells = ((name.partition(":"), texts) for name, texts in self.values.items())
        return {column: texts[0].strip() for (own, _, column), texts in cells if own == key and "".join(texts).strip()}

    def _typed(self, given: Texts) -> dict[str, Any]:
        flags = offered_flags(self.job.command)
        return {name: flags[name].value(texts) for name, texts in given.items()}

    def _given(self, fields: list[Field]) -> Texts:
        flags, given = offered_flags(self.job.command), {}
        for field in fields:
            flag, texts = flags[field.name], self._texts(field)
            if len(texts) > 1 and not flag.repeats:
                raise FieldError("Give one value.", field.key)
            if flag.kind in (float, int) or field.control == "numbers":
                texts = [_number(text, field, flag.kind) for text in texts]
            if texts and field.name in given:
                raise FieldError("This is also chosen above. Clear one of the two.", field.key)
            if texts:
                given[field.name] = texts
        return given

    def _texts(self, field: Field) -> list[str]:
        if field.key.startswith("read."):
            return self.reading.get(field.name, [])
        if field.control == "terms":
            chosen = self.by_column(field.key).items()
            terms = [form.format(in_formula(column)) for column, form in chosen if form in TERMS]
            return [" + ".join(terms)] if terms else []
        if field.control == "conditions":
            return self._conditions(field)
        entered = self.values.get(field.key, [])
        if field.control in ("numbers", "percents"):
            entered = re.split(r",\s|[;\s]", " ".join(entered).replace("%", " "))
        elif field.control == "lines":
            entered = "\n".join(entered).split("\n")
        return [text.strip() for text in entered if text.strip()]

    def _conditions(self, field: Field) -> list[str]:
        columns, entered = self.by_column("term"), self.by_column(field.key)
        missing = [column for column in columns if column not in entered]
        if len(missing) == len(columns):
            return []
        if missing:
            raise FieldError(f"Give a value to answer at for {missing[0]!r} too, or for no column.", field.key)
        return [",".join(f"{column}={entered[column]}" for column in columns)]


def checked_texts(sent: Any) -> Texts:
    """Raises ValueError unless this is lists of text by name."""
    is_lists = isinstance(sent, dict) and all(isinstance(texts, list) for texts in sent.values())
    if not is_lists or not all(isinstance(text, str) for texts in sent.values() for text in texts):
        raise ValueError("The form must hold lists of text.")
    return dict(sent)


def _number(text: str, field: Field, kind: type) -> str:
    # A comma is never guessed at: 1,500 is one number to some users, and two or one and a half to others.
    if not _NUMBER.fullmatch(text):
        advice = "Write decimals with a point and thousands with no comma, and put a space between numbers."
        raise FieldError(f"{text[:40]!r} is not a number. {advice}", field.key)
    if kind is int and not text.lstrip("+-").isdigit():
        raise FieldError(f"{text[:40]!r} is not a whole number.", field.key)
    if field.control != "percents":
        return text
    least = 1 if field.name == "level" else 0
    if not least < Decimal(text) < 100:
        raise FieldError(f"Give a percentage above {least} and below 100, such as 95, not {text[:40]}.", field.key)
    return f"{(Decimal(text) / 100).normalize():f}"


def formulas_of(given: Mapping[str, Any]) -> Formulas:
    """From flags' values as the command would receive them."""
    return Formulas(**{field.name: given[field.name] for field in dataclasses.fields(Formulas) if field.name in given})


def _label_columns(given: Mapping[str, Any]) -> list[str]:
    groups = [name.strip() for text in given.get("by", ()) for name in text.split(",")]
    return [*formulas_of(given).variables(), *(given[name] for name in ("mode", "steps") if name in given), *groups]
