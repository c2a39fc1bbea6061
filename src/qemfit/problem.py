"""What an error, a question or a piece of advice says, in parts, so that each front end can word it in its own terms.

The library never spells a flag. It mentions an option by its name in Python, and the command turns that into a flag
and the page into the label of a control. A `Problem` keeps its parts through `+`, `*` and other problems' templates.
An f-string or `str.join` would flatten it to Python's wording, so use a template or `joined` instead.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache
from string import Formatter
from typing import Any, SupportsIndex, TypeVar

Worded = TypeVar("Worded")
_PLAIN = {str, float, int, bool, type(None)}
# What stands in Python for the options that name a file or a format, and for the tasks that have other names.
_IN_PYTHON = {"output": "to_frame()", "json": "to_dict()", "save": "fit.save", "save_recipe": "Recipe.save"}
_IN_PYTHON |= {"save_analysis": "Analysis.save", "row_means": "conditional_mean()"}
_FUNCTIONS = {"modes": "fit_modes", "delays": "read_delays", "show": "read", "forecast": "Fit.forecast"}


@dataclass(frozen=True)
class Choice:
    """One answer to a question about a file.

    Attributes
    ----------
    meaning : str
        What the file would then mean, in plain words. It may hold the user's own text.
    options : dict
        The keyword arguments of `qemfit.read` that select it, to be merged over those already given.

    Examples
    --------
    >>> import io, qemfit
    >>> choice = qemfit.Choice("x marks a survivor", {"status": "Mark", "failed": ""})
    >>> qemfit.read(io.BytesIO(b"Hours,Mark\\n120,\\n500,x\\n"), **choice.options)
    <Intervals: 2 rows; 1 exact, 1 right>
    """

    meaning: str
    options: dict[str, Any]


@dataclass(frozen=True)
class Mention:
    """An option, perhaps with a value, in which `...` is for the user to fill in. The option "task" names a task."""

    option: str
    value: Any = None
    keyword: str = ""
    """Its name in the function at hand, where that is another."""

    def __str__(self) -> str:
        if self.option == "task":
            return f"qemfit.{self.keyword or _FUNCTIONS.get(self.value, self.value)}"
        if self.option == "plot_kind":
            return f"plot({'' if self.value is None else repr(self.value)})"
        if self.option in _IN_PYTHON:
            return _IN_PYTHON[self.option]
        return f"{self.keyword or self.option}={'' if self.value is None else _as_code(self.value)}"


def _as_code(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_code, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {_as_code(each)}' for key, each in value.items())}}}"
    return "..." if value is ... else f"{value:.15g}" if isinstance(value, float) else repr(value)


@dataclass(frozen=True)
class Place:
    """A line of the file, or a row of the data, counted from 1."""

    noun: str
    number: int

    def __str__(self) -> str:
        return f"{self.noun} {self.number}"


Part = str | Mention | Place
Spelling = Callable[[Mention], str]


class Problem(str):
    """The text of an error, a question or a note, which also knows what it is about.

    As a string it names options as Python does. In its template, `{}` takes the next value, `{name}` mentions an
    option, `{name:text}` gives that option a value, as a keyword of that name does, and `{name.keyword}` says what
    Python calls it here.

    Attributes
    ----------
    code : str
        Its kind: "data", "question", "no-maximum", "convergence" or "note", or a narrower one.
    column : str or None
        The header of the column concerned.
    choices : tuple of Choice
        The answers to a question.

    Examples
    --------
    >>> import io, qemfit
    >>> try:
    ...     qemfit.read(io.StringIO("Lead\\n1.2\\nND\\n3.1\\n"))
    ... except qemfit.DataError as error:
    ...     print(error.problem.row, error.problem.option)
    3 limit
    """

    parts: tuple[Part, ...] = ()
    code = "note"
    column: str | None = None
    choices: tuple[Choice, ...] = ()

    def __new__(cls, template: str = "", /, *values: Any, **options: Any) -> "Problem":  # type: ignore[misc]
        parts: list[Any] = []
        following = iter(values)
        for text, field, form, conversion in _parsed(template):
            parts.append(text)
            if field:
                option, _, keyword = field.partition(".")
                parts.append(Mention(option, _literal(form) if form else options.get(option), keyword))
            elif field is not None:
                value = next(following)
                value = repr(value) if conversion else getattr(value, "problem", value)
                parts.append(value if isinstance(value, Problem | Mention | Place) else format(value, form or ""))
        return joined("", parts)

    @property
    def option(self) -> str | None:
        """The option at fault, or else the first that it names."""
        named = (part.option for part in self.parts if isinstance(part, Mention) and part.option != "task")
        return vars(self).get("option") or next(named, None)

    @property
    def row(self) -> int | None:
        """The line of the file, or else the row of the data, counted from 1."""
        return next((part.number for part in self.parts if isinstance(part, Place)), None)

    def __add__(self, other: str) -> "Problem":
        return joined("", [self, other]) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Problem":
        return joined("", [other, self])

    def __mul__(self, times: SupportsIndex) -> "Problem":
        return joined("", [self] * times)

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (str(self), vars(self))


@cache
def _parsed(template: str) -> list[tuple[str, str | None, str | None, str | None]]:
    """Templates are literals, and one may serve for each of 100,000 groups."""
    return list(Formatter().parse(template))


def _made(text: str, facts: Mapping[str, Any]) -> Problem:
    problem = str.__new__(Problem, text)
    vars(problem).update(facts)
    return problem


def joined(separator: str, pieces: Iterable[Part]) -> Problem:
    """As `separator.join`. It has the first `code` and the first `column` among the pieces."""
    parts: list[Part] = []
    facts: dict[str, Any] = {}
    for place, piece in enumerate(pieces):
        if separator and place:
            parts.append(separator)
        if isinstance(piece, Problem):
            parts += piece.parts
            facts = vars(piece) | facts
        else:
            parts.append(piece)
    return _made("".join(map(str, parts)), facts | {"parts": tuple(filter(None, parts))})


def concerning(text: str, **facts: Any) -> Problem:
    """The same text, with a `code`, an `option`, a `column` or `choices`."""
    return _made(str(text), (vars(text) if isinstance(text, Problem) else {"parts": (str(text),)}) | facts)


def with_parts(problem: Problem, change: Callable[[Part], Part]) -> Problem:
    """With each part replaced by what `change` makes of it."""
    changed = joined("", map(change, problem.parts))
    return _made(str(changed), vars(problem) | vars(changed))


def _literal(text: str) -> Any:
    """A value that is written in a template."""
    return {"True": True, "False": False, "...": ...}.get(text, int(text) if text.isdecimal() else text)


def worded(value: Worded, spelling: Spelling) -> Worded:
    """Text, or any lists, dicts and dataclasses that hold some, with each option in a front end's own spelling."""
    found: Any = value
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Problem):
        found = "".join(spelling(part) if isinstance(part, Mention) else str(part) for part in value.parts)
    elif isinstance(value, dict):
        # Testing here spares a call for each of the millions of cells in a table of many groups.
        found = {key: each if type(each) in _PLAIN else worded(each, spelling) for key, each in value.items()}
    elif type(value) in (list, tuple):
        found = type(found)(worded(each, spelling) for each in found)
    elif is_dataclass(value) and getattr(value, "holds_text", False):
        found = replace(found, **{each.name: worded(getattr(value, each.name), spelling) for each in fields(value)})
    return found
