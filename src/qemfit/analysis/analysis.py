"""All that is asked of a file. Each field describes its own flag and its control on the page."""

# `_option` makes a field, which Ruff takes for a mutable default.
# ruff: noqa: RUF009

import json
import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from qemfit._files import replacing
from qemfit._json import dumps
from qemfit.analysis.option import (
    ASSIGNMENTS,
    FORMULAS,
    NUMBER,
    NUMBERS,
    PLAN,
    SHIPMENTS,
    SWITCH,
    TEXT,
    TEXTS,
    WHOLE,
    Control,
    Option,
    ValueType,
)
from qemfit.analysis.read_options import ANY_READ_OPTION
from qemfit.analysis.task import task_named
from qemfit.data.recipe import Recipe, load_recipe, recipe_from_record
from qemfit.errors import DataError, refusal
from qemfit.problem import Mention, Problem

_MARK, _VERSION, _MOST_BYTES = "qemfit analysis", 1, 10**7
MODEL, COVARIATES, ANSWERS, FORECAST, ALGORITHM = "Model", "Covariates", "Answers", "Forecast", "Algorithm"
_FAMILIES = "weibull, lognormal, gamma, normal, weibull3, cure:NAME, NAME+NAME, scipy.NAME..."
_FORMULA = "Terms for the location, or the log of the scale, such as 'arrhenius(celsius) + log(volts) + supplier'."
_FORMULA_FOR = "Terms for another parameter, on its link scale, such as susceptible=treated."
_WHERE = "Conditions to answer at, such as celsius=55,supplier=A. The first is the use condition."
_PLAN = "How the data were gathered, for small-sample bounds: stop=failure, time, random or X; limit=X; visits=A,B,C."
_SHIPMENTS = Problem("New units at the start of each {every}; or TIME=UNITS.")

_FAMILY = Control("family", "Distribution", example="Weibull (default)", key="family", is_partial=True)
_GROUPS, _MODES = (
    Control("columns", key="groups"),
    Control("column", "Column of failure modes", example="Find it by its header"),
)
_STEPS = Control("column", "Step-stress test", "The column that names each unit.", "No")
_TERMS = Control("terms", "What may affect the values", key="term", is_partial=True)
_CONDITIONS = Control("conditions", "Answer at", key="condition", is_partial=True)
_PERCENTILES = Control("percents", "Percentiles (%)", "10 gives the B10 life.", "such as 1 10 50")
_AT, _ASKS = (
    Control("numbers", "Share below and above", "This age or limit."),
    Control("asks", "More questions", is_partial=True),
)
_LEVEL = Control("percents", "Confidence (%)", example="95")
_SIDES = Control("menu", "Bounds", "", "Two-sided", (("lower", "Lower bound only"), ("upper", "Upper bound only")))
_EVERY = Control("numbers", "In steps of", "1 gives a row for each month, if ages are in months.")
_WARRANTY = Control("numbers", "Warranty ends at age", "Later failures are not counted.")
_NEW_UNITS, _COST = (
    Control("numbers", "New units at each step", is_partial=True),
    Control("numbers", "Cost of one failure"),
)


def _option(kind: ValueType, placeholder: str, panel: str, text: str, *words: Any, **more: Any) -> Any:
    """A field that is None unless it is given. The arguments are those of `Option`, after the name."""
    return field(default=None, metadata={"words": (kind, placeholder, panel, text, *words), "more": more})


@dataclass(frozen=True, repr=False)
class Analysis:
    """A task and its options, for `qemfit.run`. It is what a command line or the page's form says, as one value.

    Parameters
    ----------
    task : {"fit", "compare", "turnbull", "regress", "delays", "modes", "forecast", "report", "study"}
        As the command of that name. It takes the options that the command has flags for.
    dist, fixed, by, modes, unknown, steps, compare, criterion : optional
        The model, as for `fit`, `fit_groups`, `fit_modes` and `compare`. Columns are given by name.
    formula, formula_for, scale_formula, drop_missing, where : optional
        The covariates, as for `regress`, and one or more dicts of the values to answer at.
    quantiles, at, period, ask, level, bounds, plan, side, resamples, seed, trace : optional
        The questions, as for `Result.summary`.
    every, warranty, shipments, cost : optional
        With `period`, those of a forecast.
    method, nodes, rule, start, tol, max_iter, iterations, accelerate : optional
        The search, as for `fit`.
    quick, samples : optional
        Those of the study.
    reading : dict, optional
        Keywords of `read`, or of `read_delays`.
    recipe : Recipe or path, optional
        How to read the file, with no guessing.

    Raises
    ------
    DataError
        If the task is unknown, or has no such option.

    Examples
    --------
    >>> import qemfit
    >>> qemfit.Analysis("fit", dist="lognormal", ask=["remaining-life(age=24)"])
    qemfit.Analysis('fit', dist='lognormal', ask=['remaining-life(age=24)'])
    """

    task: str = "fit"
    _: KW_ONLY
    dist: Any = _option(TEXT, "FAMILY", MODEL, _FAMILIES, "Another distribution", control=_FAMILY)
    fixed: Any = _option(
        ASSIGNMENTS,
        "NAME=VALUE",
        MODEL,
        "Hold a parameter; for one mode alone, MODE.NAME.",
        "Fixed parameters",
        "--fix",
    )
    by: Any = _option(
        TEXTS, "COLUMNS", MODEL, "One result for each group of these, such as part,site.", "Group by", control=_GROUPS
    )
    modes: str | None = _option(
        TEXT, "COLUMN", MODEL, "Each failure's cause; empty if unknown.", "Mode", "--mode", _MODES
    )
    unknown: Any = _option(TEXTS, "LABEL", MODEL, "A label that means an unknown cause.")
    steps: str | None = _option(
        TEXT, "COLUMN", MODEL, "A step-stress test: the column of each step's unit.", control=_STEPS
    )
    compare: bool | None = _option(
        SWITCH, "", MODEL, Problem("Rank the usual families, or those in {dist}, with commas.")
    )
    criterion: str | None = _option(TEXT, "NAME", MODEL, "For ranking: aic (the default), aicc or bic.")

    formula: str | None = _option(TEXT, "TERMS", COVARIATES, _FORMULA, control=_TERMS)
    formula_for: Any = _option(FORMULAS, "NAME=TERMS", COVARIATES, _FORMULA_FOR)
    scale_formula: str | None = _option(TEXT, "TERMS", COVARIATES, "Terms for log(sigma).")
    drop_missing: bool | None = _option(SWITCH, "", COVARIATES, "Leave out rows that lack a covariate.")
    where: Any = _option(TEXTS, "NAME=VALUE,...", COVARIATES, _WHERE, control=_CONDITIONS)

    quantiles: Any = _option(
        NUMBERS,
        "P",
        ANSWERS,
        "The value below which a fraction P lies; 0.1 is B10.",
        "Quantile",
        "--quantile",
        _PERCENTILES,
    )
    at: Any = _option(NUMBERS, "X", ANSWERS, "The fractions below and above X.", control=_AT)
    period: Any = _option(NUMBER, "X", ANSWERS, Problem("The chance that a unit sound at {at} fails in the next X."))
    ask: Any = _option(TEXTS, "QUANTITY", ANSWERS, "A quantity, such as 'remaining-life(age=500)'.", control=_ASKS)
    level: float | None = _option(NUMBER, "P", ANSWERS, "The confidence level; 0.95 by default.", control=_LEVEL)
    bounds: str | None = _option(
        TEXT, "METHOD", ANSWERS, "auto (the default), calibrated, profile, wald or bootstrap.", "Method for bounds"
    )
    plan: Any = _option(PLAN, "NAME=VALUE", ANSWERS, _PLAN, "Test plan")
    side: str | None = _option(TEXT, "SIDE", ANSWERS, "both (the default), lower or upper.", control=_SIDES)
    resamples: int | None = _option(WHOLE, "N", ANSWERS, "For the bootstrap; 1000 by default.")
    seed: int | None = _option(WHOLE, "N", ANSWERS, "For whatever is drawn at random.")
    trace: bool | None = _option(SWITCH, "", ANSWERS, "List the estimates at each step.")

    every: float | None = _option(NUMBER, "X", FORECAST, "Cut that time into periods of this length.", control=_EVERY)
    warranty: float | None = _option(NUMBER, "AGE", FORECAST, "Count only failures up to this age.", control=_WARRANTY)
    shipments: Any = _option(SHIPMENTS, "UNITS", FORECAST, _SHIPMENTS, "Shipments by time", control=_NEW_UNITS)
    cost: float | None = _option(NUMBER, "X", FORECAST, "The cost of one failure.", control=_COST)

    method: str | None = _option(TEXT, "NAME", ALGORITHM, "auto (the default), em, mcem or qem.")
    nodes: int | None = _option(WHOLE, "K", ALGORITHM, "Quantiles or draws for each row.")
    rule: str | None = _option(TEXT, "NAME", ALGORITHM, "For qem: midpoint or tanh-sinh.")
    start: Any = _option(ASSIGNMENTS, "NAME=VALUE", ALGORITHM, "Where the search starts.")
    tol: float | None = _option(NUMBER, "X", ALGORITHM, "Stop at this relative change.", "Tolerance")
    max_iter: int | None = _option(WHOLE, "N", ALGORITHM, "Fail after N steps.", "Most iterations")
    iterations: int | None = _option(WHOLE, "N", ALGORITHM, "Take exactly N steps.")
    accelerate: bool | None = _option(SWITCH, "", ALGORITHM, "Speed up qem or em by SQUAREM.")

    quick: bool | None = _option(SWITCH, "", "Study", "200 samples and K up to 1,000: seconds.")
    samples: int | None = _option(WHOLE, "N", "Study", "For each family; 5,000 by default.")

    reading: Mapping[str, Any] = field(default_factory=dict)
    recipe: Recipe | str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        task = task_named(self.task)
        own = {each.name: each for each in task.options}
        strange = [name for name in given(self) if name not in own]
        strange += [name for name in self.reading if name not in [each.name for each in task.read_options]]
        if strange:
            raise refusal("{} does not apply to {task}. Leave it out.", Mention(str(strange[0])), task=self.task)
        for name, value in given(self).items():
            if own[name].type in (TEXTS, NUMBERS):
                is_several = isinstance(value, list | tuple | range | np.ndarray)
                object.__setattr__(self, name, list(value) if is_several else [value])
        if not isinstance(self.recipe, Recipe | None):
            object.__setattr__(self, "recipe", load_recipe(self.recipe))

    def __repr__(self) -> str:
        return as_python(self, self.recipe)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, for `Analysis.load` and `qemfit run`. An `Answer`'s own analysis holds its recipe too.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.

        Raises
        ------
        DataError
            If the file cannot be written, or an option is code, such as a function or a family of your own.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.Analysis(quantiles=[0.1]).save("b10.json")
        """
        recipe = self.recipe.to_dict() if isinstance(self.recipe, Recipe) else None
        reading = {
            name: value if isinstance(value, Mapping | list | tuple | int | float) else str(value)
            for name, value in self.reading.items()
            if value is not None
        }
        record = {"task": self.task, "options": given(self), "reading": reading, "recipe": recipe}
        try:
            text = dumps({"format": _MARK, "format_version": _VERSION, **record})
        except TypeError as error:
            raise DataError(f"An analysis is saved with no code in it ({error}). Give that option as text.") from None
        with replacing(path) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Analysis":
        """Read what `save` or `--save-analysis` wrote.

        Parameters
        ----------
        path : path
            The file.

        Returns
        -------
        Analysis
            To run on any file of the same columns.

        Raises
        ------
        DataError
            If the file is not a saved analysis, is damaged, or needs a newer release.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.Analysis(quantiles=[0.1]).save("b10.json")
        >>> qemfit.Analysis.load("b10.json")
        qemfit.Analysis('fit', quantiles=[0.1])
        """
        try:
            with Path(path).expanduser().open("rb") as file:
                return from_json(file.read(_MOST_BYTES), os.fspath(path))
        except OSError as error:
            raise DataError(
                f"Cannot open the analysis {os.fspath(path)!r}: {error.strerror}. Check its name."
            ) from None


OPTIONS = {
    each.name: Option(each.name, *each.metadata["words"], **each.metadata["more"])
    for each in fields(Analysis)
    if each.metadata
}


def options(*names: str, **changed: Mapping[str, Any]) -> tuple[Option, ...]:
    """Those with these names or in these panels, in the order of the fields. A task may describe some its own way."""
    chosen = (each for each in OPTIONS.values() if each.name in (*names, *changed) or each.panel in names)
    return tuple(replace(each, **changed.get(each.name, {})) for each in chosen)


def given(analysis: Analysis, *names: str) -> dict[str, Any]:
    """By name, the options that have values: all of them, or those with these names or in these panels."""
    values = {each.name: getattr(analysis, each.name) for each in (options(*names) if names else OPTIONS.values())}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def analysis_of(task: str, values: Mapping[str, Any]) -> Analysis:
    """From the options of the task and of its reader together, as a command line or a form has them."""
    reading = {name: value for name, value in values.items() if name in ANY_READ_OPTION}
    return Analysis(task, **{name: value for name, value in values.items() if name not in reading}, reading=reading)


def as_python(analysis: Analysis, recipe: Any) -> str:
    """The call that makes it, with this for its recipe."""
    values = given(analysis) | {
        name: each for name, each in {"reading": analysis.reading, "recipe": recipe}.items() if each
    }
    return (
        f"qemfit.Analysis({', '.join([repr(analysis.task), *(f'{name}={each!r}' for name, each in values.items())])})"
    )


def is_analysis(text: bytes) -> bool:
    """Whether a file calls itself a saved analysis."""
    try:
        return json.loads(text)["format"] == _MARK
    except (ValueError, RecursionError, KeyError, TypeError):
        return False


def from_json(text: bytes, name: str) -> Analysis:
    """Anyone may have edited the file, so each value is taken as if it had been typed. None is ever a path."""
    if not is_analysis(text):
        raise refusal("{!r} is not a saved analysis. Write one with {save_analysis}.", name)
    if (record := json.loads(text)).get("format_version") != _VERSION:
        raise DataError(f"{name!r} is in a format that this release does not know. Upgrade qemfit.")
    task = task_named(record.get("task"))
    known = {each.name: each for each in (*task.options, *task.read_options)}
    try:
        values = record["options"] | record["reading"]
        if strange := sorted(values.keys() - known.keys()):
            raise DataError(f"It has an option {strange[0]!r:.60} that this release lacks. Upgrade qemfit.")
        typed = {key: known[key].parsed(texts) for key, each in values.items() if (texts := known[key].texts(each))}
        return analysis_of(
            record["task"], typed | {"recipe": recipe_from_record(record["recipe"]) if record["recipe"] else None}
        )
    except DataError as error:
        raise DataError(f"{name!r}: " + error.problem) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise DataError(f"{name!r} is damaged. Save the analysis again.") from None
