"""A summary in the making, with what its sections share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qemfit.display import words
from qemfit.display.blocks import Picture, Sentence, Summary, Table
from qemfit.display.bounds import bound_header
from qemfit.display.drawing import drawn_by
from qemfit.display.plot_kinds import plot_kinds
from qemfit.display.titles import coefficient_titles
from qemfit.display.wording import subject_of_fit, wording_for
from qemfit.inference.bounds import Bounds, Request
from qemfit.models.fitted.conditions import answered_conditions
from qemfit.models.fitted.model import MOST_CONDITIONS, FittedModel
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import (
    Condition,
    single_condition,
    tested_conditions,
)
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions


class Draft:
    """A condition is a value for each covariate. A model with no covariates has one condition, which is empty."""

    def __init__(self, fit: FittedModel, asked: Questions) -> None:
        self.fit, self.asked, self.summary = fit, asked, Summary("", fit.to_dict())
        self.chosen = [single_condition(fit.covariates, where, "where") for where in asked.where]
        """The user's conditions. The first is the use condition."""
        self.subject = subject_of_fit(fit)
        self.request, self.wording, self.unit = fit.request(asked), wording_for(fit), self.subject.unit
        self.plot_kinds = plot_kinds(fit)
        self.shown: list[Bounds] = []
        """Every bound so far, for the legend."""

    @cached_property
    def parameter_bounds(self) -> dict[str, Bounds]:
        """By name."""
        found = self.fit.parameter_bounds(self.request)
        self.shown += found.values()
        return found

    @cached_property
    def titles(self) -> dict[str, str]:
        """Each coefficient's, by its name."""
        return coefficient_titles(self.fit)

    @cached_property
    def tested(self) -> list[Condition]:
        """The conditions in the data, unless they are many."""
        return (self.fit.covariates and tested_conditions(self.fit.covariates, MOST_CONDITIONS)) or []

    @cached_property
    def conditions(self) -> list[Condition]:
        """The user's, or else a typical one."""
        return answered_conditions(self.fit.covariates, self.chosen)

    @cached_property
    def data_range(self) -> tuple[float, float]:
        """The least and the greatest value in the data."""
        return words.data_range(self.fit.data, self.fit.family.positive)

    def figure(self, kind: str, where: Condition, fit: FittedModel | None = None, **arguments: Any) -> Figure:
        """One quantity, of the whole model or of one of its modes."""
        figure = (fit or self.fit).figure(Ask.named(kind, **arguments), where, self.request)
        self.shown.append(figure.bounds)
        return figure

    def value(self, x: float, digits: int = 12) -> str:
        """With the data's unit."""
        return f"{words.number(x, digits)} {self.unit}".strip()

    @property
    def band(self) -> Request | str | None:
        """The bounds of the plots. They rest on the same plan as the tables."""
        return self.request if self.asked.plan else self.asked.bounds

    def picture(self, figure: Figure) -> Picture | None:
        """The fitted curve with this answer marked or, for one that has no place there, the plot of its name."""
        ask, label = figure.ask, words.capitalised(figure.ask.label(self.unit))
        if not ask.kind.range.unit:
            return self.plot(ask.kind.name, dict(figure.where)) if ask.kind.name in self.plot_kinds else None
        is_counted = ask.kind.range.unit == "data" and ask.traits.age is not None
        caption = f"The answer is marked in orange on the fitted curve{', counted from the dotted line' * is_counted}."
        draw = drawn_by("plots.curves:plot_figure", self.fit, figure=figure, bounds=self.band, label=label)
        return Picture(label, caption, draw)

    def plot(self, name: str, where: Condition) -> Picture:
        """One of the model's kinds, with those of the user's options that it takes. It is not drawn yet."""
        kind, given = self.plot_kinds[name], {"level": self.asked.level, "bounds": self.band, "where": where or None}
        draw = drawn_by("plots:plot_with", self.fit, kind=name, options=given)
        return Picture(kind.title, kind.caption, draw, kind.in_report)

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[str]], remarks: bool = False) -> None:
        """Add one whose `header` ends with the estimate's column. Its bounds follow, and then any remarks."""
        whole = [*header, *bound_header(self.request), *[""] * remarks]
        if rows:
            worded = *range(len(header) - 1), *[len(whole) - 1] * remarks
            self.summary.blocks.append(Table(title, whole, rows, worded))

    def answer(self, text: str, where: Condition | None = None, rank: int = 0, of: Figure | None = None) -> None:
        """Add a sentence to the answer in plain words, with the picture of the figure that it is about."""
        opened = f"Where {condition_name(where)}, {text[0].lower()}{text[1:]}" if where else text
        self.summary.answer.append(Sentence(opened, rank=rank, picture=self.picture(of) if of else None))

    def state(self, text: str, alarm: bool = False, rank: int = 0) -> None:
        """Add a sentence to both the answer and the full results."""
        for part in (self.summary.blocks, self.summary.answer):
            part.append(Sentence(text, alarm, rank))


def titled(title: str, where: Condition) -> str:
    """A table's title, with the condition that it is for."""
    return f"{title}, where {condition_name(where)}" if where else title


def placed(record: dict[str, Any], where: Condition) -> dict[str, Any]:
    """A record, with the condition that it is for."""
    return {"where": where, **record} if where else record
