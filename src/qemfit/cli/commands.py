"""Commands for Typer, made from the descriptions of their options."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from qemfit.analysis.analysis import Analysis, analysis_of
from qemfit.analysis.option import WHOLE, Option
from qemfit.analysis.read_options import ANY_READ_OPTION, READ_OPTIONS, RECIPE
from qemfit.analysis.spelling import as_flag
from qemfit.analysis.task import task_named
from qemfit.cli.outputs import OUTPUTS, SAVE_RECIPE, answer_with, outputs_of
from qemfit.cli.show import show
from qemfit.problem import worded

FILE = {"file": "CSV, text, Excel, Parquet, Stata, SPSS or SAS; - for standard input."}


@dataclass(frozen=True)
class Command:
    """`act` is called with each argument, and with a dict of the options that were given."""

    summary: str
    act: Callable[..., None]
    arguments: Mapping[str, str]
    """The help of each, by its name."""
    options: Collection[Option]
    examples: Iterable[str] = ()

    def for_typer(self) -> Callable[..., None]:
        """A function whose signature declares it."""

        def invoked(**typed: Any) -> None:
            given = {
                each.name: each.gathered(typed[each.name]) for each in self.options if typed[each.name] is not None
            }
            self.act(*(typed[name] for name in self.arguments), given)

        declared: dict[str, Any] = {
            name: Annotated[str, typer.Argument(metavar=name.upper(), help=text, show_default=False)]
            for name, text in self.arguments.items()
        }
        declared |= {each.name: _declared(each) for each in self.options}
        empty, keyword = inspect.Parameter.empty, inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter(
                name, keyword, annotation=each, default=empty if name in (*self.arguments, "page") else None
            )
            for name, each in declared.items()
        ]
        invoked.__signature__, invoked.__annotations__ = inspect.Signature(parameters), declared  # type: ignore[attr-defined]
        invoked.__doc__ = self.summary
        return invoked


def _declared(option: Option) -> Any:
    flag = f"{option.flag}/--no-{option.flag[2:]}" if option.has_negation else option.flag
    text = worded(option.help, as_flag) + " May be repeated." * option.type.repeats
    if option.name == "ask":
        from qemfit.quantities.kinds import all_kinds

        text += f" Choose from {', '.join(kind.usage for kind in all_kinds())}."
    kind: Any = list[option.type.item] if option.type.repeats else option.type.item  # type: ignore[name-defined]
    described = typer.Option(
        *flag.split(), metavar=option.placeholder, help=text, rich_help_panel=option.panel, show_default=False
    )
    return Annotated[kind | None, described]


def of_task(name: str) -> Command:
    """The command that runs a task."""
    task = task_named(name)
    outputs = outputs_of(task)

    def act(*given: Any) -> None:
        *file, values = given
        wanted = {each.name: values.pop(each.name) for each in outputs if each.name in values}
        answer_with(analysis_of(name, values), next(iter(file), None), wanted)

    reading = (RECIPE, *task.read_options) if task.reader else ()
    return Command(task.summary, act, FILE if task.reader else {}, (*task.options, *outputs, *reading), task.examples)


def _run_saved(saved: str, file: str, values: dict[str, Any]) -> None:
    analysis = Analysis.load(saved)
    reading = {name: values.pop(name) for name in ANY_READ_OPTION if name in values}
    answer_with(replace(analysis, reading={**analysis.reading, **reading}), file, values, {"the analysis": saved})


_ROWS = Option("rows", WHOLE, "N", "Output", "How many rows to list; 20 by default.")
OTHERS = {
    "run": Command(
        "Run a saved analysis again, on any file of the same columns.",
        _run_saved,
        {"analysis": "As --save-analysis or the page wrote it.", **FILE},
        (*(each for name, each in OUTPUTS.items() if name not in ("page", "figures")), *ANY_READ_OPTION.values()),
        ("monthly.json april.csv --report april.html", "monthly.json fleet.xlsx --as-of 2025-04-30"),
    ),
    "show": Command(
        "Show how a file is understood, before fitting it.",
        show,
        FILE,
        (_ROWS, OUTPUTS["json"], RECIPE, SAVE_RECIPE, *READ_OPTIONS["read"]),
    ),
}
"""The commands that run no task of their own."""
