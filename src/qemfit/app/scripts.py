"""The command, and the Python, that give the page's answer again."""

from typing import Any

from qemfit._shell import shell_line
from qemfit.app.flags import reader_of, reading_flags
from qemfit.app.form import Form, formulas_of
from qemfit.cli.flags import assignments

_DEFAULTS = {"delays": "lognormal"}
_QUESTIONS = {"quantile": "quantiles"} | {
    name: name for name in ("at", "period", "level", "bounds", "side", "resamples", "seed", "trace")
}
"""The keyword of a result's `summary` for each flag."""


def command_line(form: Form, name: str, is_windows: bool | None = None) -> str | None:
    """None if some word could not be kept as text in the user's shell."""
    return shell_line(["qemfit", *_words(form, name)], is_windows)


def python_code(form: Form, name: str, is_bound: bool = False) -> str:
    """The library's own calls. Where some flag has no plain counterpart, the command is called from Python.

    So it is if the result `is_bound`: the lower bound on life that the command turns to when nothing failed.
    """
    given = {key: value for key, value in form.arguments().items() if key not in reading_flags(form.job.command)}
    calls = None if is_bound else _calls(form.job.command, given)
    if given or calls is None:
        return f"from qemfit.cli import main\n\nmain({_words(form, name)!r})"
    arguments = form.reader_arguments() | ({"recipe": _path(form.recipe.name)} if form.recipe else {})
    reading = _call(f"qemfit.{reader_of(form.job.command).__name__}", repr(_path(name)), **arguments)
    return "\n".join(["import qemfit", "", f"data = {reading}", *calls])


def _words(form: Form, name: str) -> list[str]:
    return [
        form.job.command,
        _path(name),
        *(["--recipe", _path(form.recipe.name)] if form.recipe else []),
        *form.words(),
    ]


def _path(name: str) -> str:
    """A file's name that cannot be taken for a flag, standard input or a home folder."""
    return f"./{name}" if name.startswith(("-", "~")) else name


def _call(function: str, *code: str, **keywords: Any) -> str:
    return f"{function}({', '.join([*code, *(f'{key}={value!r}' for key, value in keywords.items())])})"


def _calls(command: str, given: dict[str, Any]) -> list[str] | None:
    """The lines after the reading, or None. Each flag that they honour is taken out of `given`."""
    formulas = formulas_of(given)
    keywords = {key: value for key, value in formulas.keywords().items() if value}
    if by := [name.strip() for text in given.pop("by", ()) for name in text.split(",")]:
        keywords["by"] = by
    if has_modes := command == "modes" or "mode" in given:
        keywords["modes"] = given.pop("mode", None)
    if fixed := assignments(given.pop("fix", None), "--fix"):
        keywords["fixed"] = fixed
    keywords |= {key: given.pop(key) for key in ("steps", "unknown", "criterion") if key in given}
    questions = {keyword: given.pop(key) for key, keyword in _QUESTIONS.items() if key in given}
    if where := formulas.conditions(formulas.variables()):
        questions["where"] = where
    for key in vars(formulas):
        given.pop(key, None)

    dists = given.pop("dist", None) or ([] if command in ("compare", "turnbull") else _DEFAULTS.get(command, "weibull"))
    dists = [dists] if isinstance(dists, str) else dists
    # Only the command finds a column by its position or its header's meaning, or splits a list of families.
    columns = [*by, *(keywords[key] for key in ("modes", "steps") if key in keywords)]
    if any(not name or name.isdigit() for name in columns) or any({*dist} & {*",="} for dist in dists):
        return None
    if command in ("compare", "turnbull"):
        function, families = command, [dists] if dists else []
    else:
        own = "fit_modes" if has_modes else "regress" if "formula" in keywords else "fit"
        function, families = "fit_groups" if by else own, dists
    fitting = _call(f"qemfit.{function}", "data", *map(repr, families), **keywords)
    asking = _forecast(questions, given) if command == "forecast" else _call("result.summary", **questions)
    return [f"result = {fitting}", f"print({asking})"]


def _forecast(questions: dict[str, Any], given: dict[str, Any]) -> str:
    keywords = {"method" if key == "bounds" else key: value for key, value in questions.items()}
    keywords |= {key: given.pop(key) for key in ("every", "warranty", "cost") if key in given}
    if "where" in keywords:
        keywords["where"] = keywords["where"][0]
    if "shipments" in given and "=" not in given["shipments"][0]:
        keywords["shipments"] = float(given.pop("shipments")[0])
    return f"{_call('result.forecast', **keywords)}.summary()"
