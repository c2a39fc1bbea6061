"""An analysis and its options, as a command line and as Python."""

from collections.abc import Mapping
from typing import Any

from qemfit._shell import shell_line
from qemfit.analysis.analysis import OPTIONS, Analysis, as_python, given
from qemfit.analysis.option import SWITCH, TEXT, Option
from qemfit.analysis.read_options import ANY_READ_OPTION
from qemfit.analysis.task import task_named
from qemfit.problem import Mention


def option_named(name: str) -> Option:
    """One that is the command's alone, such as a file to write, has only its flag."""
    return OPTIONS.get(name) or ANY_READ_OPTION.get(name) or Option(name, TEXT, "", "", "")


def flag_words(option: Option, value: Any) -> list[str]:
    """For one option's value."""
    if option.type is SWITCH or isinstance(value, bool):
        return [option.flag] if value else [option.flag.replace("--", "--no-")] * option.has_negation
    # Joined to its flag, a value cannot be taken for another flag, nor dropped by a shell for being empty.
    pairs = (
        [f"{option.flag}={text}"] if text[:1] in ("", "-") else [option.flag, text] for text in option.texts(value)
    )
    return [word for pair in pairs for word in pair]


def as_flags(values: Mapping[str, Any]) -> str:
    """Options that can be pasted into a shell. A word that could not be kept as text there is left to the user."""
    words = [
        word for name, value in values.items() if value is not None for word in flag_words(option_named(name), value)
    ]
    return shell_line(words) or " ".join(shell_line([word]) or "NAME" for word in words) + "  (quote NAME yourself)"


def as_flag(mention: Mention) -> str:
    """The command's spelling of an option in a message."""
    if mention.option == "task":
        return f"qemfit {mention.value}"
    return option_named(mention.option).flag if mention.value is None else as_flags({mention.option: mention.value})


def command_words(analysis: Analysis, file: str, recipe: str | None = None) -> list[str]:
    """What follows `qemfit`, given the names of the files."""
    task, values = task_named(analysis.task), given(analysis) | dict(analysis.reading)
    options = (each for each in (*task.options, *task.read_options) if each.name in values)
    words = [word for each in options for word in flag_words(each, values[each.name])]
    return [analysis.task, _path(file), *(["--recipe", _path(recipe)] if recipe else []), *words]


def python_code(analysis: Analysis, file: str, recipe: str | None = None) -> str:
    """A program that prints the same answer."""
    made = as_python(analysis, recipe and _path(recipe))
    return f"import qemfit\n\nanalysis = {made}\nanswer = qemfit.run(analysis, {_path(file)!r})\nprint(answer)"


def _path(name: str) -> str:
    """A file's name that cannot be taken for a flag, standard input or a home folder."""
    return f"./{name}" if name.startswith(("-", "~")) else name
