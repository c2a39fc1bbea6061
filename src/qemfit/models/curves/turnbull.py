"""`turnbull`: the distribution with no family assumed, from data or from a saved file."""

import warnings
from collections.abc import Mapping
from typing import Any, overload

import numpy as np

from qemfit.data.intervals import as_intervals
from qemfit.data.labels import check_apart, grouped_by
from qemfit.data.records import from_record
from qemfit.data.source import are_repairs
from qemfit.errors import DataError, QemfitWarning
from qemfit.models.curves.curve import Turnbull, estimate_curve
from qemfit.models.curves.groups import TurnbullGroups
from qemfit.typing import IntervalsLike


@overload
def turnbull(data: IntervalsLike, *, by: None = None) -> Turnbull: ...
@overload
def turnbull(data: IntervalsLike, *, by: Any) -> TurnbullGroups: ...
def turnbull(data: IntervalsLike, *, by: Any = None) -> Turnbull | TurnbullGroups:
    """The nonparametric maximum-likelihood estimate of the distribution, for any censoring, counts and truncation.

    On right-censored data it is the Kaplan-Meier estimate, and with late entry the product-limit estimate.
    Where truncation leaves part of a curve undecided, a `QemfitWarning` and its `.notes` say where and why.

    Parameters
    ----------
    data : Intervals or scipy.stats.CensoredData
        The rows.
    by : str, list of str, column, or dict or frame of columns, optional
        The names of some of `data.columns`, or a group's label for each row.
        Several columns give labels that are tuples.

    Returns
    -------
    Turnbull or TurnbullGroups
        The curve, with its bounds, quantiles and mean; or a mapping of label to curve, with the log-rank test.

    Raises
    ------
    NoMaximumError
        If windows closed on both sides do not link the data.
    ConvergenceError
        If the maximum cannot be confirmed. One group's error goes into `.failures` instead, unless all have one.

    Examples
    --------
    >>> import qemfit
    >>> print(f"{qemfit.turnbull(qemfit.datasets.leukemia()).sf(10):.3f}")
    0.753
    """
    data = as_intervals(data)
    if are_repairs(data.source):
        raise DataError("This estimate is of separate lives, but these are the repairs of systems. Fit a distribution.")
    result: Turnbull | TurnbullGroups
    if by is None:
        check_apart(data)
        result, cautions = estimate_curve(data)
    else:
        names, labels, codes = grouped_by(by, data)
        check_apart(data, [codes])
        result = TurnbullGroups(data, names, labels, codes)
        cautions = result.notes
    for caution in cautions:
        warnings.warn(caution, QemfitWarning, stacklevel=2)
    return result


def from_saved(record: Mapping[str, Any]) -> Turnbull | TurnbullGroups:
    """The inverse of `save`. Raises `ValueError` if the data no longer give the saved results."""
    data = from_record(record["data"])
    result: Turnbull | TurnbullGroups
    if record["model"] == "turnbull":
        result = estimate_curve(data)[0]
        found, saved = [result.loglik], [record["loglik"]]
    else:
        cells = [tuple(group["label"][name] for name in record["by"]) for group in record["groups"]]
        codes = np.array(record["codes"], dtype=np.intp)
        if codes.shape != (len(data),) or not np.array_equal(np.unique(codes), np.arange(len(cells))):
            raise ValueError("its groups do not match its rows")
        result = TurnbullGroups(data, record["by"], [each if len(each) > 1 else each[0] for each in cells], codes)
        found = [curve.loglik for curve in result.values()]
        saved = [group["loglik"] for group in record["groups"] if "loglik" in group]
    if len(found) != len(saved) or not np.allclose(found, saved, rtol=1e-8, atol=1e-6):
        raise ValueError("its data do not give its log-likelihood")
    return result
