"""The record of one task, from which its command and its place on the page are made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from qemfit.analysis.option import Option
from qemfit.analysis.read_options import READ_OPTIONS
from qemfit.errors import DataError

# Each is a module of `tasks` that defines TASK.
TASKS = ("fit", "compare", "turnbull", "regress", "delays", "modes", "forecast", "report", "study")


@dataclass(frozen=True)
class Offer:
    """One of the choices on the page. The task's options that are not `shown` are among the further ones."""

    name: str
    title: str
    question: str
    shown: tuple[str, ...]
    needed: Mapping[str, str] = field(default_factory=dict)
    """By option, what to say if it is left empty."""
    without: tuple[str, ...] = ()


@dataclass(frozen=True)
class Task:
    """`run` takes the analysis and the user's data, and gives the result with the `Job` that it came from, if any."""

    summary: str
    examples: tuple[str, ...]
    """What follows the command's name."""
    options: tuple[Option, ...]
    run: Callable[[Any, Any], tuple[Any, Any]]
    offers: tuple[Offer, ...] = ()
    products: tuple[str, ...] = ()
    """Those of the command's options for files and clusters that not every task has."""
    reader: str = "read"
    """The function that reads its data; empty if it takes none."""
    is_a_table: bool = False
    """Whether its result has a table to write even where there are no groups."""
    plots: tuple[str, ...] = ()
    """Its kinds of plot, where those are known before it runs."""

    @property
    def has_family(self) -> bool:
        """Whether it fits one."""
        return any(each.name == "dist" for each in self.options)

    @property
    def read_options(self) -> tuple[Option, ...]:
        """Its reader's."""
        return READ_OPTIONS[self.reader]


def task_named(name: Any) -> Task:
    """Each is imported when it is first asked for."""
    if not isinstance(name, str) or name not in TASKS:
        raise DataError(f"There is no task {name!r:.60}. Choose from {', '.join(TASKS)}.")
    return import_module(f"qemfit.analysis.tasks.{name}").TASK
