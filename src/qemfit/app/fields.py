"""The jobs on the page and their controls, made from the tasks and the descriptions of their options."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

from qemfit.analysis.option import SWITCH, Control, Option
from qemfit.analysis.task import TASKS, Offer, Task, task_named
from qemfit.distributions import NAMES, resolve

_COMBINED = ("cure:weibull", "cure:lognormal", "weibull+weibull", "lognormal+lognormal")


@dataclass(frozen=True)
class Field:
    """One option's control, under its name in the form."""

    key: str
    option: Option
    control: Control

    @property
    def name(self) -> str:
        """The option's."""
        return self.option.name

    @property
    def label(self) -> str:
        """As it is shown."""
        return self.control.label or self.option.label

    @property
    def panel(self) -> str:
        """The heading that it stands under, among the further options."""
        return self.option.panel.removeprefix("Reading: ").capitalize()

    @property
    def choices(self) -> tuple[tuple[str, str], ...]:
        """Each value with its words."""
        return _families() if self.control.kind in ("family", "families") else self.control.choices


@dataclass(frozen=True)
class Job:
    """A task, as one of its offers puts it."""

    task_name: str
    task: Task
    offer: Offer

    @cached_property
    def main(self) -> list[Field]:
        """Those that are shown at once."""
        known = {each.name: each for each in (*self.task.options, *self.task.read_options)}
        shown = [(known[name], known[name].control or _box(known[name])) for name in self.offer.shown]
        return [Field(control.key or _word(option), option, control) for option, control in shown]

    @cached_property
    def more(self) -> list[Field]:
        """The task's other options."""
        taken = {*(each.name for each in self.main if not each.control.is_partial), *self.offer.without}
        return [
            Field(f"{self.task_name}.{_word(each)}", each, _box(each))
            for each in self.task.options
            if each.name not in taken
        ]

    @cached_property
    def reading(self) -> list[Field]:
        """The reader's options."""
        return [
            Field(f"read.{each.name}", each, _box(each))
            for each in self.task.read_options
            if each.name not in self.offer.shown
        ]

    @property
    def fields(self) -> list[Field]:
        """All of them."""
        return [*self.main, *self.more, *self.reading]


JOBS = {offer.name: Job(name, task_named(name), offer) for name in TASKS for offer in task_named(name).offers}


def _word(option: Option) -> str:
    return option.flag[2:].replace("-", "_")


def _box(option: Option) -> Control:
    """The control that any option can have."""
    control = Control("text", hint=option.help + " One on each line." * option.type.repeats)
    if option.type is SWITCH:
        choices = (("yes", "Yes"), ("no", "No"))[: 1 + option.has_negation]
        return replace(control, kind="menu", example="Automatic" if option.has_negation else "No", choices=choices)
    example = " or ".join("number" if len(part) == 1 else part for part in option.placeholder.lower().split("|"))
    return replace(control, kind="lines" if option.type.repeats else "text", example=example)


@cache
def _families() -> tuple[tuple[str, str], ...]:
    titles = {name: resolve(name).title for name in (*NAMES, *_COMBINED)}
    return tuple((name, title[0].upper() + title[1:]) for name, title in titles.items())
