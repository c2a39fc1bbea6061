"""From what was entered on the page to an analysis."""

import itertools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from qemfit.analysis.analysis import Analysis, analysis_of, given
from qemfit.app.fields import JOBS, Field, Job
from qemfit.app.store import Upload
from qemfit.data.recipe import recipe_from_json
from qemfit.errors import DataError
from qemfit.models.formulas.tree import in_formula
from qemfit.quantities.kind import LABEL, SHARE, QuantityKind
from qemfit.quantities.kinds import all_kinds
from qemfit.quantities.questions import MOST_ASKS

Texts = dict[str, list[str]]
"""Values as they would be typed, by name."""

TERMS = {
    "{}": "As it is",
    "C({})": "As categories",
    "log({})": "Its logarithm (power law)",
    "arrhenius({})": "Temperature (Arrhenius)",
}
"""The ways in which a column may enter a formula."""
_NAME_COLUMNS = ("by", "modes", "steps", "formula", "formula_for", "scale_formula")
"""The columns that these name are kept out of the reader's guesses."""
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
    """A saved recipe, or a saved fit or analysis that holds one."""

    @classmethod
    def of(cls, sent: Mapping[str, Any]) -> "Form":
        """From a request's JSON. Raises ValueError for anything that the page would not send."""
        if not isinstance(job := sent.get("job"), str) or job not in JOBS:
            raise ValueError("There is no such job.")
        return cls(job, checked_texts(sent.get("reading", {})), checked_texts(sent.get("values", {})))

    @property
    def job(self) -> Job:
        return JOBS[self.job_name]

    def analysis(self, for_reading: bool = False) -> Analysis:
        """Or only as much of it as the reading depends on. Names come from the task alone, never from the request."""
        given: dict[str, Any] = {}
        for field in filter(self.affects_reading, self.job.fields) if for_reading else self.job.fields:
            kind, texts = field.option.type, self._texts(field)
            if len(texts) > 1 and not kind.repeats:
                raise FieldError("Give one value.", field.key)
            if kind.item in (float, int) or field.control.kind == "numbers":
                texts = [_number(text, field) for text in texts]
            if texts and field.name in given and field.name != "ask":
                raise FieldError("This is also chosen above. Clear one of the two.", field.key)
            if texts:
                value = field.option.parsed(texts)
                given[field.name] = given[field.name] + value if field.name in given else value
        for field in () if for_reading else self.job.main:
            if field.name in self.job.offer.needed and field.name not in given:
                raise FieldError(self.job.offer.needed[field.name], field.key)
        recipe = self.recipe and recipe_from_json(self.recipe.content, self.recipe.name)
        return analysis_of(self.job.task_name, given | {"recipe": recipe})

    def affects_reading(self, field: Field) -> bool:
        return field.name in _NAME_COLUMNS or field.option in self.job.task.read_options

    def by_column(self, key: str) -> dict[str, str]:
        """What was entered in a control that stands once for each column."""
        cells = ((name.partition(":"), texts) for name, texts in self.values.items())
        return {column: texts[0].strip() for (own, _, column), texts in cells if own == key and "".join(texts).strip()}

    def _texts(self, field: Field) -> list[str]:
        kind = field.control.kind
        if field.key.startswith("read."):
            return self.reading.get(field.name, [])
        if kind == "terms":
            chosen = self.by_column(field.key).items()
            terms = [form.format(in_formula(column)) for column, form in chosen if form in TERMS]
            return [" + ".join(terms)] if terms else []
        if kind == "conditions":
            return self._conditions(field)
        if kind == "asks":
            return [text for each in self.kinds() for text in self._asks(field, each)]
        entered = self.values.get(field.key, [])
        if kind in ("numbers", "percents"):
            entered = _numbers_in(" ".join(entered))
        elif kind == "lines":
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

    def kinds(self) -> list[QuantityKind]:
        """The quantities that this job offers."""
        return [kind for kind in all_kinds() if kind.of_curve or self.job.task.has_family]

    def _asks(self, field: Field, kind: QuantityKind) -> list[str]:
        """One for each combination of the values in its boxes, or for the tick of a kind that has none."""
        entered, values = self.by_column(field.key), []
        boxes = {name: entered.get(f"{kind.usage}:{name}") for name in kind.arguments or [""]}
        if not any(boxes.values()):
            return []
        for name, argument in kind.arguments.items():
            if not (text := boxes[name]):
                raise FieldError(f"{argument.noun} is missing. Fill in every box of that question, or none.", field.key)
            is_share, numbers = argument.range is SHARE, filter(None, _numbers_in(text))
            texts = (
                [json.dumps(text, ensure_ascii=False)]
                if argument.range is LABEL
                else [_number(x, field) + "%" * is_share for x in numbers]
            )
            values.append([f"{name}={each}" for each in texts])
        combinations = itertools.islice(itertools.product(*values), MOST_ASKS + 1)
        return [f"{kind.name}({', '.join(each)})".removesuffix("()") for each in combinations]


def entries_of(analysis: Analysis) -> dict[str, Any]:
    """The job, the reader's options and the controls' values that give a saved analysis."""
    jobs = [
        name
        for name, job in JOBS.items()
        if job.task_name == analysis.task and given(analysis).keys().isdisjoint(job.offer.without)
    ]
    if not jobs:
        raise DataError(f"The page has no job {analysis.task!r}. Run this analysis with qemfit run.")
    values, entries = given(analysis) | dict(analysis.reading), dict[str, list[str]]()
    # Of an option's two controls the box comes last, and can hold anything.
    for field in {each.name: each for each in JOBS[jobs[0]].fields if each.name in values}.values():
        texts, kind = field.option.texts(values[field.name]), field.control.kind
        texts = [f"{(Decimal(text) * 100).normalize():f}" for text in texts] if kind == "percents" else texts
        entries[field.key] = (
            [name for text in texts for name in text.split(",")]
            if kind == "columns"
            else [(" " if kind in ("numbers", "percents") else "\n").join(texts)]
        )
        if field.key.startswith("read."):
            entries[field.key] = texts
    reading = {key.removeprefix("read."): entries.pop(key) for key in list(entries) if key.startswith("read.")}
    return {"job": jobs[0], "reading": reading, "values": entries}


def _numbers_in(text: str) -> list[str]:
    return re.split(r",\s|[;\s]", text.replace("%", " "))


def checked_texts(sent: Any) -> Texts:
    """Raises ValueError unless this is lists of text by name."""
    is_lists = isinstance(sent, dict) and all(isinstance(texts, list) for texts in sent.values())
    if not is_lists or not all(isinstance(text, str) for texts in sent.values() for text in texts):
        raise ValueError("The form must hold lists of text.")
    return dict(sent)


def _number(text: str, field: Field) -> str:
    # A comma is never guessed at: 1,500 is one number to some users, and two or one and a half to others.
    if not _NUMBER.fullmatch(text):
        advice = "Write decimals with a point and thousands with no comma, and put a space between numbers."
        raise FieldError(f"{text[:40]!r} is not a number. {advice}", field.key)
    if field.option.type.item is int and not text.lstrip("+-").isdigit():
        raise FieldError(f"{text[:40]!r} is not a whole number.", field.key)
    if field.control.kind != "percents":
        return text
    least = 1 if field.name == "level" else 0
    if not least < Decimal(text) < 100:
        raise FieldError(f"Give a percentage above {least} and below 100, such as 95, not {text[:40]}.", field.key)
    return f"{(Decimal(text) / 100).normalize():f}"
