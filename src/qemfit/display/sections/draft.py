"""A summary in the making, with what its sections share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qemfit.display import words
from qemfit.display.blocks import Sentence, Summary, SummaryOptions, Table
from qemfit.display.bounds import bound_cells, bound_header, bound_request
from qemfit.display.wording import subject_of_fit, wording_for
from qemfit.inference.bounds import Bounds
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import (
    Condition,
    outside_data,
    single_condition,
    tested_conditions,
    typical_condition,
)

_MOST_CONDITIONS = 12


class Figure(NamedTuple):
    """An answer, and whether it rests on extrapolation."""

    bounds: Bounds
    is_extrapolated: bool
    kind: str = ""

    def cells(self, show: Callable[[float], str] | None = None) -> list[str]:
        """The estimate, its bounds and a remark."""
        is_never = self.kind == "quantile" and self.bounds.estimate == np.inf
        return [*bound_cells(self.bounds, show), "never reached" if is_never else "extrapolated" * self.is_extrapolated]

    def record(self) -> dict[str, Any]:
        """For JSON."""
        return {**self.bounds.to_dict(), "extrapolated": self.is_extrapolated}

    @property
    def caution(self) -> str:
        """To follow its sentence."""
        return " This rests on the model beyond the range of the data." * self.is_extrapolated


class Draft:
    """A condition is a value for each covariate. A model with no covariates has one condition, which is empty."""

    def __init__(self, fit: FittedModel, asked: SummaryOptions) -> None:
        self.fit, self.asked, self.summary = fit, asked, Summary("", fit.to_dict())
        self.chosen = [single_condition(fit.covariates, where, "where") for where in asked.where]
        """The user's conditions. The first is the use condition."""
        self.subject = subject_of_fit(fit)
        self.request, self.wording, self.unit = bound_request(fit, asked), wording_for(fit), self.subject.unit
        self.shown: list[Bounds] = []
        """Every bound so far, for the legend."""

    @cached_property
    def parameter_bounds(self) -> dict[str, Bounds]:
        """By name."""
        found = self.fit.parameter_bounds(self.request)
        self.shown += found.values()
        return found

    @cached_property
    def tested(self) -> list[Condition]:
        """The conditions in the data, unless they are many."""
        return (self.fit.covariates and tested_conditions(self.fit.covariates, _MOST_CONDITIONS)) or []

    @cached_property
    def conditions(self) -> list[Condition]:
        """The user's, or else a typical one."""
        return self.chosen or [typical_condition(self.fit.covariates) if self.fit.covariates else {}]

    @cached_property
    def data_range(self) -> tuple[float, float]:
        """The least and the greatest value in the data."""
        return words.data_range(self.fit.data, self.fit.family.positive)

    def ask(self, kind: str, point: float, where: Condition, fit: FittedModel | None = None, **more: Any) -> Bounds:
        """One quantity, of the whole model or of one of its modes."""
        self.shown.append((fit or self.fit).ask(kind, np.array(point, dtype=float), where, self.request, **more))
        return self.shown[-1]

    def value(self, x: float, digits: int = 12) -> str:
        """With the data's unit."""
        return f"{words.number(x, digits)} {self.unit}".strip()

    def is_extrapolated(
        self, kind: str, point: float, found: Bounds, where: Condition, fit: FittedModel | None = None
    ) -> bool:
        """Whether the answer to `ask` rests on the family beyond the data's values, or on the formula beyond theirs."""
        fit = fit or self.fit
        if self.is_outside(where):
            return True
        return bool(fit.reach.excludes_figure(kind, point, found.estimate, fit.family, fit.parameters_at(where))[0])

    def is_outside(self, where: Condition) -> bool:
        """Whether a covariate there lies beyond its values in the data."""
        return bool(self.fit.covariates and outside_data(self.fit.covariates, where))

    def figure(
        self, kind: str, point: float, where: Condition, fit: FittedModel | None = None, **more: Any
    ) -> "Figure":
        """As `ask`, with whether it is extrapolated."""
        found = self.ask(kind, point, where, fit, **more)
        # The chance of failing in a period needs the family at both ends of it.
        points = {point, point + more.get("period", 0)}
        return Figure(found, any(self.is_extrapolated(kind, x, found, where, fit) for x in points), kind)

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[str]], remarks: bool = False) -> None:
        """Add one whose `header` ends with the estimate's column. Its bounds follow, and then any remarks."""
        whole = [*header, *bound_header(self.request), *[""] * remarks]
        if rows:
            worded = *range(len(header) - 1), *[len(whole) - 1] * remarks
            self.summary.blocks.append(Table(title, whole, rows, worded))

    def answer(self, text: str, where: Condition | None = None) -> None:
        """Add a sentence to the answer in plain words."""
        opened = f"Where {condition_name(where)}, {text[0].lower()}{text[1:]}" if where else text
        self.summary.answer.append(Sentence(opened))

    def state(self, text: str, alarm: bool = False) -> None:
        """Add a sentence to both the answer and the full results."""
        for part in (self.summary.blocks, self.summary.answer):
            part.append(Sentence(text, alarm))


def titled(title: str, where: Condition) -> str:
    """A table's title, with the condition that it is for."""
    return f"{title}, where {condition_name(where)}" if where else title


def placed(record: dict[str, Any], where: Condition) -> dict[str, Any]:
    """A record, with the condition that it is for."""
    return {"where": where, **record} if where else record
