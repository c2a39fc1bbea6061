"""An analysis's rows, with the columns that it names kept out of the reader's guesses."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from qemfit.analysis.analysis import Analysis
from qemfit.analysis.covariates import variables
from qemfit.analysis.task import task_named
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals, as_intervals
from qemfit.errors import refusal
from qemfit.problem import concerning


def group_names(analysis: Analysis) -> list[str]:
    """The columns of `by`, which may be joined by commas."""
    names = list(dict.fromkeys(name.strip() for text in analysis.by or () for name in str(text).split(",")))
    if not all(names):
        raise refusal("{by} has an empty name. Give columns, such as part,site.")
    return names


def read_keywords(analysis: Analysis, mode: str | None = None) -> dict[str, Any]:
    """Those with which its reader is called. The groups' columns are the last that are kept."""
    own, keywords = analysis.reading.get("keep") or (), {**analysis.reading, "recipe": analysis.recipe}
    labels = [*variables(analysis), *filter(None, [analysis.steps, mode or analysis.modes]), *group_names(analysis)]
    keywords["keep"] = [*([own] if isinstance(own, str) else own), *labels] or None
    return keywords if analysis.steps is None else {"layout": "steps"} | keywords


def read_rows(analysis: Analysis, source: Any, mode: str | None = None) -> Any:
    """From a file or a frame. Rows that have been read already are taken as they are."""
    if isinstance(source, Intervals | Delays) or hasattr(source, "num_censored"):
        if analysis.reading:
            raise refusal("These rows have been read already. Give a file or a frame, or leave out {reading}.")
        return source if isinstance(source, Delays) else as_intervals(source)
    from qemfit.reading.table import MissingColumnError

    reader = task_named(analysis.task).reader
    try:
        return getattr(import_module("qemfit"), reader)(source, **read_keywords(analysis, mode))
    except MissingColumnError as error:
        if (place := variables(analysis).get(error.wanted)) is None:
            raise
        purpose = concerning(f"the formula, at character {place:,}", option="formula")
        raise MissingColumnError(error.names, error.wanted, purpose) from None


def group_labels(analysis: Analysis, data: Any, mode: str | None) -> dict[str, Any]:
    """By column, each row's label. Analytes that neither the groups nor the model tell apart are groups too."""
    from qemfit.data.labels import pooled_columns
    from qemfit.reading.others import column_labels, column_name
    from qemfit.reading.table import folded

    names, kept = group_names(analysis), read_keywords(analysis, mode)["keep"] or ()
    # The reader has found each column, by position too, and lists them as they were named, after any recipe's.
    is_in_order = len(data.columns) == len(kept) and not analysis.recipe and not set(names) <= set(data.columns)
    keys = (
        list(data.columns)[len(kept) - len(names) :]
        if is_in_order
        else [column_name(data, name, "by") for name in names]
    )
    parts = [column_labels(data, key, "by") for key in keys] if data.source and data.source.apart else []
    modelled: Sequence[str] = [folded(each) for each in (*variables(analysis), mode or "")]
    keys += [name for name in pooled_columns(data, parts) if folded(name) not in modelled]
    return {key: column_labels(data, key, "by") for key in keys}
