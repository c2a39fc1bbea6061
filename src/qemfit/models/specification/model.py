"""From a user's arguments to a model: the rows as they were observed, and a design."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.data.delays import Delays
from qemfit.data.delays import subset as delays_subset
from qemfit.data.intervals import Intervals, as_intervals, subset
from qemfit.data.labels import check_apart
from qemfit.data.source import locate
from qemfit.distributions import resolve
from qemfit.distributions.base import Distribution
from qemfit.errors import DataError, NoMaximumError, refusal
from qemfit.likelihood.designs.base import Design, checked_values
from qemfit.likelihood.observations.base import Censored, Observation
from qemfit.likelihood.observations.doubly_censored import DoublyCensored
from qemfit.likelihood.observations.stepped import Stepped
from qemfit.likelihood.observations.with_cause import WithCause
from qemfit.models.formulas import table as tables
from qemfit.models.formulas.columns import FormulaColumns
from qemfit.models.formulas.covariates import Covariates
from qemfit.models.formulas.formula import Formula, variables_in
from qemfit.models.specification import modes as mode_labels
from qemfit.models.specification.steps import check_design, equivalent_ends, unit_codes, whole_units
from qemfit.models.specification.support import check_support
from qemfit.problem import Mention

Data = Intervals | Delays


@dataclass(eq=False)
class Dataset:
    """Rows, with the covariates and failure modes that go with them."""

    data: Data
    table: tables.Table = field(default_factory=dict)
    modes: Sequence[Hashable] | None = None
    steps: Ints | None = None
    """In a step-stress test, a number for the unit that each row is a step of."""

    @classmethod
    def of(
        cls, data: Any, formulas: Mapping[str, Formula], covariates: Any = None, modes: Any = None, steps: Any = None
    ) -> "Dataset":
        """From a user's arguments."""
        data = data if isinstance(data, Delays) else as_intervals(data)
        table: tables.Table = {}
        if formulas:
            factors = [factor for formula in formulas.values() for factor in formula.factors]
            plain = {name for factor in factors if not factor.function.takes_labels for name in factor.variables()}
            table = tables.table_for(data, covariates, variables_in(formulas.values()), plain)
        elif covariates is not None:
            raise DataError("Covariates were given, but no formula. Give one, or leave them out.")
        labels = None if modes is None else mode_labels.checked_labels(data, modes)
        return cls(data, table, labels, None if steps is None else unit_codes(data, steps))

    def labels(self) -> list[Any]:
        """The covariates that may tell analytes apart. A measured one differs in every row, and tells nothing."""
        apart = self.data.source.apart if self.data.source else ()
        codes = [each.codes for each in self.table.values() if isinstance(each, tables.Categories)]
        return codes + [self.data.columns[name] for name in apart if name in self.table and name in self.data.columns]

    def take(self, rows: Ints) -> "Dataset":
        """Some of the rows."""
        modes = None if self.modes is None else [self.modes[row] for row in rows.tolist()]
        return Dataset(_subset(self.data, rows), {name: column[rows] for name, column in self.table.items()}, modes)


@dataclass(eq=False)
class Specification:
    """What is to be fitted, as the user gave it."""

    dist: Any
    fixed: Mapping[Any, Any] | None = None
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    drop_missing: bool = False
    unknown: Any = None
    """The labels of an unknown cause."""
    is_for_a_group: bool = False
    """If so, it may name modes and labels that only other groups have."""

    def family_for(self, dataset: Dataset) -> tuple[Distribution, list[Hashable], Ints | None, list[str]]:
        """The family and, for failure modes, their labels, each row's place among those, and notes."""
        if dataset.modes is None:
            return resolve(self.dist), [], None, []
        listed = list(self.dist) if isinstance(self.dist, Mapping) and not self.is_for_a_group else []
        labels, causes, notes = mode_labels.coded_modes(
            dataset.data, dataset.modes, self.unknown, listed, self.is_for_a_group
        )
        return mode_labels.system_of(labels, self.dist), labels, causes, notes


@dataclass(eq=False)
class Model:
    """A distribution, a way of observing it, and a design."""

    data: Data
    observation: Observation
    design: Design
    family: Distribution
    """As the user gave it. With covariates, the design has its standardized form."""
    covariates: Covariates | None = None
    labels: Sequence[Hashable] = ()
    """Of the failure modes."""
    causes: Ints | None = None
    notes: tuple[str, ...] = ()
    steps: Dataset | None = None
    """The rows of a step-stress test, which are the design's. `data` then has a row for each unit."""

    @property
    def dataset(self) -> Dataset:
        """What another model of the same rows is assembled from."""
        return self.steps or Dataset(self.data, self.covariates.table if self.covariates else {})

    def ends(self, params: Floats) -> tuple[Floats, ...]:
        """Each row's lower and upper end, as its own parameters would have them: after steps, equivalent ages."""
        if isinstance(self.observation, Stepped):
            return equivalent_ends(self.observation, self.design, params)
        return self.data.lower, self.data.upper

    @property
    def is_of_delays(self) -> bool:
        """Whether the rows have two windows each."""
        return isinstance(self.data, Delays)

    @staticmethod
    def of(dataset: Dataset, spec: Specification) -> "Model":
        """Refuses what cannot be fitted, naming the row."""
        whole, kept = dataset.data, None
        notes: list[str] = []
        check_apart(whole, dataset.labels())
        if spec.formulas:
            kept, notes = tables.complete_rows(whole, dataset.table, spec.drop_missing)
        family, labels, causes, remarks = spec.family_for(dataset)
        fixed, notes = spec.fixed, notes + remarks
        if spec.is_for_a_group and labels and isinstance(fixed, Mapping):
            fixed = {key: value for key, value in fixed.items() if mode_labels.applies_to(key, value, family.causes)}
        units = {} if whole.source is None else whole.source.column_units
        formulas = {key: FormulaColumns.unlearned(formula, units) for key, formula in spec.formulas.items()}
        model = Model.assembled(dataset, family, fixed, formulas, labels, causes, kept)
        return (
            replace(model, notes=(*notes, *(note for each in formulas.values() for note in each.notes)))
            if notes or formulas
            else model
        )

    @staticmethod
    def assembled(
        dataset: Dataset,
        family: Distribution,
        fixed: Mapping[Any, Any] | None,
        formulas: Mapping[str, FormulaColumns],
        labels: Sequence[Hashable] = (),
        causes: Ints | None = None,
        kept: Ints | None = None,
    ) -> "Model":
        """From its parts, for the rows in `kept` or else for all."""
        whole, given = dataset.data, None if fixed is None else mode_labels.by_mode(fixed, family.causes, family.names)
        if given and formulas:
            given = {name: value for name, value in given.items() if name in family.names}
        design = Design.of(family, given)
        check_support(whole, design, causes)
        if dataset.steps is not None:
            if kept is not None:
                raise DataError(
                    "A step cannot be dropped from a unit's history. Fill in its stress, or remove the unit."
                )
            return Model._of_steps(
                dataset, family, fixed, Covariates(family, formulas, dataset.table, whole.counts, design.fixed)
            )
        if kept is not None:
            dataset, causes = dataset.take(kept), None if causes is None else causes[kept]
        data, observation = dataset.data, observed(dataset.data, family.positive, causes)
        if not formulas:
            return Model(data, observation, design, family, None, labels, causes)
        covariates = Covariates(family, formulas, dataset.table, data.counts, design.fixed)
        lower, upper = observation.telling_ends(family.positive)
        telling = np.flatnonzero((lower > -np.inf) | (upper < np.inf) | (False if causes is None else causes >= 0))
        if not len(telling):
            raise NoMaximumError("No row says anything about the values. Check the counts and truncation limits.")
        some = telling[:: 1 + len(telling) // 100]
        is_centred = family.law is not None and not family.positive
        origin = float(np.median(np.where(upper[some] < np.inf, upper[some], lower[some]))) if is_centred else 0.0
        design = covariates.design(partial(_place, whole, kept), telling, origin)
        model = Model(
            data, replace(observation, positions=np.arange(len(data))), design, family, covariates, labels, causes
        )
        return replace(model, design=design.holding(model.checked(fixed, "fixed")))

    @staticmethod
    def _of_steps(
        dataset: Dataset, family: Distribution, fixed: Mapping[Any, Any] | None, covariates: Covariates
    ) -> "Model":
        rows = dataset.data
        assert isinstance(rows, Intervals) and dataset.steps is not None
        units, history = whole_units(rows, dataset.steps)
        design = covariates.design(partial(_place, rows, None), np.flatnonzero(rows.counts), 0.0)
        check_design(design, history)
        model = Model(units, history, design, family, covariates, steps=dataset)
        return replace(model, design=design.holding(model.checked(fixed, "fixed")))

    def checked(self, given: Mapping[Any, Any] | None, option: str) -> dict[str, float]:
        """A user's values for the coefficients. Sigma may go by the family's own name for the spread, such as shape."""
        design, family = self.design, self.family
        values = mode_labels.by_mode(given, family.causes, (*design.names, *family.names), option)
        if self.covariates is None:
            return checked_values(design, values, option)
        usual = {
            name: values.pop(name)
            for name in list(values)
            if name not in design.names and name in family.names and name not in family.regressed({})
        }
        values = checked_values(design, values, option)
        constant = family.standardized_values({})
        for name, value in checked_values(
            design, family.standardized_values(checked_values(family, usual, option)), option
        ).items():
            if name in values and name not in constant:
                raise refusal(
                    "{} gives both {} and {}, which set the same thing. Give one.",
                    Mention(option),
                    name,
                    next(iter(usual)),
                )
            if values.setdefault(name, value) != value:
                raise refusal("{}: the sigma of the {} is always {:g}.", Mention(option), family.name, value)
        return values


@dataclass(eq=False)
class DeferredModel:
    """A group's model without covariates. Picking its rows takes longer than fitting them, so that waits for a need."""

    design: Design
    make: Callable[[], Model]
    covariates = None
    notes = ()


def _subset(data: Data, rows: Ints) -> Data:
    return subset(data, rows) if isinstance(data, Intervals) else delays_subset(data, rows)


def _place(data: Data, kept: Ints | None, row: int) -> str:
    return locate(data.source, row if kept is None else kept[row])


def observed(data: Data, positive: bool, causes: Ints | None = None) -> Observation:
    """The rows as a batch of one."""
    if isinstance(data, Intervals):
        return Censored.of(data, positive) if causes is None else WithCause.of_causes(data, positive, causes)
    rows = DoublyCensored.of(data)
    return rows if rows.width.any() else rows.widest()
