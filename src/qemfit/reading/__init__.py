"""Read the files that users already have: bytes -> table -> facts -> proposals -> one recipe -> Intervals.

`formats` makes a table and `cells` parses its text. `facts` and `relations` say what is true of each column, with the
`words` of every language. Each of the `layouts` proposes the readings that those allow, `evidence` gives them points,
and `decide` takes the best or asks. `assembly` applies one, and `recipe` writes it down.
"""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from qemfit.data.intervals import Intervals, with_index_of
from qemfit.data.recipe import Recipe
from qemfit.reading.options import Codes, Options, Rows
from qemfit.reading.reader import read_intervals
from qemfit.reading.recipe import with_recipe

__all__ = ["read"]


def read(
    source: Any,
    *,
    recipe: Recipe | str | os.PathLike[str] | None = None,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    value: str | None = None,
    limit: str | float | None = None,
    qualifier: str | None = None,
    detected: Codes | None = None,
    time: str | None = None,
    status: str | None = None,
    failed: Codes | None = None,
    inspected: bool | None = None,
    codes: str | Mapping[Any, str] | None = None,
    runout: float | None = None,
    at_risk: str | int | None = None,
    failures: str | None = None,
    suspensions: str | None = None,
    id: str | None = None,
    reading: str | None = None,
    fails_at: float | None = None,
    layout: str | None = None,
    stack: str | Sequence[str] | None = None,
    only: Rows | None = None,
    exclude: Rows | None = None,
    origin: str | date | None = None,
    as_of: str | date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    dilution: bool = False,
    resolution: float | None = None,
    truncated_below: str | float | date | None = None,
    truncated_above: str | float | date | None = None,
    keep: str | Sequence[str] | None = None,
    skip_missing: bool = False,
    sheet: str | int | None = None,
    header: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Intervals:
    """Read a path, "-" (standard input), an open file, or a pandas, Polars or Arrow frame.

    The format and layout are recognised, and every column is accounted for; the result's `source` says how. Name a
    column by its header in any letter case, or by its position from 1. The name "none" stops a guess.

    Parameters
    ----------
    source : path, file or frame
        Text, Excel, Parquet, Stata, SPSS or SAS, whatever it is called.
    recipe : Recipe or path, optional
        Read as an earlier file was, with no guessing: its `source.recipe`, a saved recipe, or a saved fit. Other
        options that are given override it.
    lower, upper : str, optional
        The columns of the two bounds.
    count : str, optional
        The column of the number of units in each row.
    value : str, optional
        One column of values such as 6+, <0.5, 10-20 or ND.
    limit : str or float, optional
        The detection limit for ND and the like: a column or a number.
    qualifier : str, optional
        A laboratory's qualifier (<, U, J) or detect flag.
    detected : code or list of codes, optional
        The qualifier's codes for a measured value.
    time, status : str, optional
        The columns of each unit's age, and of whether it had failed.
    failed : code or list of codes, optional
        The status codes for a failure. The other rows were still running.
    inspected : bool, optional
        Whether each unit was inspected once, so that a failure came at some time before `time`. For a warranty
        chart, False takes the returns as exact.
    codes : dict or str, optional
        What each code of the status or qualifier means: "exact", "right", "left" or "interval", as in
        ``{0: "right", 1: "exact"}`` or ``"0=right,1=exact"``. The key "other" stands for the rest. It overrides
        `failed` and `detected`.
    runout : float, optional
        Values at or above this were still running.
    at_risk : str or int, optional
        A readout table's column of units on test, or the number that began the test.
    failures, suspensions : str, optional
        The columns that count, or list the ages of, units that had failed and units that had not.
    id : str, optional
        The column that names each unit, where a unit has several rows.
    reading : str, optional
        The column of readings that drift to `fails_at`.
    fails_at : float, optional
        A unit failed in the interval in which its readings first rose, or fell, to this.
    layout : str, optional
        "bounds", "values", "steps", "counts", "readout", "cumulative", "new-failures", "remaining", "warranty",
        "across", "lists", "repairs", "replacements", "visits", "read-points" or "readings", where the file does not
        settle it.
    stack : list of str, optional
        Columns side by side that are one sample. Their headers become the column "group".
    only, exclude : dict, str or list of str, optional
        The rows to read, or to leave out: ``{"Analyte": "Lead"}``, ``{"Site": ["A", "B"]}`` or ``"Analyte=Lead"``.
    origin : str or date, optional
        The column of dates, or the one date, from which ages are counted. Where a unit has several rows, "first"
        is the date of its first.
    as_of : str or date, optional
        The date, or column of dates, on which units with no date were still running.
    unit : str, optional
        For ages from dates: seconds, minutes, hours, days (the default), weeks, months or years. Otherwise a label.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Where the file does not settle it.
    dilution : bool, default False
        Values lie on a doubling series, so that 2 means (1, 2], or on a gradient strip's scale.
    resolution : float, optional
        Values were rounded to the nearest multiple of this.
    truncated_below, truncated_above : str, float or date, optional
        The window in which a row could be seen: a column, a number or a date.
    keep : str or list of str, optional
        The other columns to put in `columns` (by default, all). They are labels or covariates, so they are given no
        other role and draw no question.
    skip_missing : bool, default False
        Leave out rows with no value or no origin, with a note, rather than refuse them.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1.
    header : int, optional
        The header's line number, or 0 if there is none.
    separator : str, optional
        One character, "tab", "space", or "none" for a single column.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text's encoding, such as "cp1251".

    Returns
    -------
    Intervals
        The observations, with the other columns in `columns` and the account of the reading in `source`.

    Raises
    ------
    DataError
        If a cell or an option cannot be used, or the file can be read in more than one way. In the second case its
        `choices` hold each meaning and the arguments that select it.

    Examples
    --------
    >>> import io, qemfit
    >>> text = "Hours,Mark,Lot\\n120,,A\\n500,x,B\\n340,,B\\n500,x,A\\n"
    >>> try:
    ...     qemfit.read(io.StringIO(text))
    ... except qemfit.DataError as question:
    ...     answer = question.choices[0]
    >>> answer.options
    {'status': 'Mark', 'failed': ''}
    >>> data = qemfit.read(io.StringIO(text), **answer.options)
    >>> data, data.source.unused
    (<Intervals: 4 rows; 2 exact, 2 right>, ('Lot',))
    """
    given = {name: option for name, option in locals().items() if name not in ("source", "recipe")}
    given, saved = with_recipe(given | {"detect": None}, recipe)
    return with_index_of(source, read_intervals(source, Options(**given), saved))
