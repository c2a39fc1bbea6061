"""Observations known only as intervals."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from qemfit import kernel
from qemfit._types import Flags, Floats, Ints
from qemfit.data.columns import float_column, float_view, per_row, written_cells
from qemfit.data.pairing import RowOrder, pandas_index, shared_order
from qemfit.data.source import Source, locate, refuse_rows, source_of_rows
from qemfit.errors import DataError, refusal

_ONE = np.float64(1).tobytes()


class Intervals:
    """Rows of (lower, upper], each standing for `counts` units.

    The arrays are copied, and the copies are read-only. They are paired by position, so pandas Series whose indexes
    hold the rows in different orders are refused.

    Parameters
    ----------
    lower, upper : array
        The ends. Equal ends are an exact value. An open end is ±inf, None or NaN.
    counts : array, optional
        The number of units in each row. By default, 1.
    truncated_below, truncated_above : float or array, optional
        The window in which a row could have been seen: one limit for all rows or one per row, missing where there is
        none.

    Raises
    ------
    DataError
        If a row is impossible or the lengths differ. The message names the row.

    Examples
    --------
    >>> import qemfit
    >>> qemfit.Intervals([None, 2, 3, 8], [1, 2, 5, None], counts=[4, 1, 2, 10])
    <Intervals: 4 rows; 1 exact, 4 left, 10 right, 2 interval>
    """

    lower: Floats
    upper: Floats
    counts: Floats
    truncated_below: Floats | None
    truncated_above: Floats | None
    columns: Mapping[str, NDArray[Any]]
    """A file's other columns (groups, covariates), aligned with the rows."""
    source: Source | None
    """How the file was understood, if the data were read from one."""
    _row_order = RowOrder()

    def __init__(
        self, lower: Any, upper: Any, counts: Any = None, *, truncated_below: Any = None, truncated_above: Any = None
    ) -> None:
        limits = {"truncated_below": truncated_below, "truncated_above": truncated_above}
        self._row_order = shared_order({"lower": lower, "upper": upper, "counts": counts, **limits})
        self._fill(lower, upper, counts, (truncated_below, truncated_above))

    @classmethod
    def from_failures(
        cls, time: Any, failed: Any, counts: Any = None, *, truncated_below: Any = None, truncated_above: Any = None
    ) -> Self:
        """From (time, failed) pairs.

        Parameters
        ----------
        time : array
            The age at failure, or the age reached so far.
        failed : array
            True or 1 for a failure, and False or 0 for a unit that was still running.
        counts : array, optional
            The number of units in each row. By default, 1.
        truncated_below, truncated_above : float or array, optional
            The window in which a row could have been seen: one limit for all rows or one per row, missing where there
            is none.

        Returns
        -------
        Intervals
            Exact and right-censored rows.

        Raises
        ------
        DataError
            If a time is missing, or `failed` holds anything else.

        Examples
        --------
        >>> import qemfit
        >>> qemfit.Intervals.from_failures([120, 340, 500], [True, True, False])
        <Intervals: 3 rows; 2 exact, 1 right>
        """
        limits = {"truncated_below": truncated_below, "truncated_above": truncated_above}
        order = shared_order({"time": time, "failed": failed, "counts": counts, **limits})
        times = float_column(time, "time")
        flags = per_row(failed, "failed", len(times), flags=True)
        for bad, problem in (
            (~np.isfinite(times), "time is missing or infinite. Give the age at failure, or the age reached so far."),
            ((flags != 0) & (flags != 1), "failed must be True (or 1) for a failure and False (or 0) for a survivor."),
        ):
            if bad.any():
                raise refusal("{}: {}", locate(None, int(bad.argmax())), problem)
        data = cls.__new__(cls)
        data._row_order = order
        data._fill(times, np.where(flags == 1, times, np.inf), counts, (truncated_below, truncated_above))
        return data

    @classmethod
    def from_scipy(cls, data: Any) -> Self:
        """From `scipy.stats.CensoredData`, in the order exact, left, right, interval: it keeps no other.

        Parameters
        ----------
        data : scipy.stats.CensoredData
            The values.

        Returns
        -------
        Intervals
            A row for each value.

        Raises
        ------
        DataError
            If it is anything else.

        Examples
        --------
        >>> import qemfit
        >>> from scipy import stats
        >>> qemfit.Intervals.from_scipy(stats.CensoredData([1, 2], right=[5]))
        <Intervals: 3 rows; 2 exact, 1 right>
        """
        try:
            # CensoredData has no public accessors.
            exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
        except AttributeError:
            raise DataError(
                f"Expected a scipy.stats.CensoredData, not a {type(data).__name__}. "
                "For arrays, use qemfit.Intervals(lower, upper)."
            ) from None
        lower = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
        upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
        made = cls(lower, upper)
        made._row_order = RowOrder(
            regrouped=sum(map(bool, map(len, (exact, left, right, interval)))) > 1, documented=True
        )
        return made

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        kinds = ", ".join(f"{units:.10g} {kind}" for kind, units in self.kinds.items() if units)
        return f"<Intervals: {len(self)} rows; {kinds}{'; truncated' if self.truncated else ''}>"

    def __getitem__(self, rows: slice | Ints | Flags | list[int]) -> "Intervals":
        """The rows picked by a slice, a mask or a list of positions."""
        picked = np.arange(len(self))[rows]
        if picked.ndim != 1:
            raise TypeError("Pick rows of Intervals with a slice, a mask or a list of positions.")
        chosen = subset(self, picked)
        chosen._row_order = self._row_order.take(picked)
        if not chosen.counts.any():
            raise DataError("There are no rows with any units among those picked. Pick at least one.")
        return chosen

    @property
    def units(self) -> float:
        """The number of units: the sum of the counts."""
        return float(self.counts.sum())

    @property
    def truncated(self) -> bool:
        """Whether any row is truncated."""
        return self.truncated_below is not None or self.truncated_above is not None

    @property
    def kinds(self) -> dict[str, float]:
        """Units by kind: exact, left, right and interval. A lower end of 0 counts as a number here."""
        return count_kinds(self.lower, self.upper, self.counts)

    def _fill(
        self, lower: Any, upper: Any, counts: Any, window: Any, source: Source | None = None, adopt: bool = False
    ) -> None:
        self.source, self.columns = source, {}
        lower, upper = float_view(lower, "lower"), float_view(upper, "upper")
        rows = len(lower)
        if len(upper) != rows:
            raise DataError(
                f"lower has {rows} values and upper has {len(upper)}. Give both ends of every row, "
                "with None for an open end."
            )
        if rows == 0:
            raise DataError("There are no rows. Give at least one observation.")
        self.lower, self.upper, is_sound = _opened_ends(lower, upper, adopt)
        if not is_sound:
            self._check_ends()
        self.counts = checked_counts(counts, rows, source, adopt)
        self.truncated_below = _limit(window[0], "truncated_below", rows, -np.inf)
        self.truncated_above = _limit(window[1], "truncated_above", rows, np.inf)
        if self.truncated:
            self._check_windows()

    def _refuse(self, bad: Flags, problem: str) -> None:
        if np.count_nonzero(bad):
            index, (below, above) = int(bad.argmax()), windows(self)
            ends = {"lower": self.lower, "upper": self.upper, "below": below, "above": above}
            text = problem.format(**{name: f"{values[index]:.15g}" for name, values in ends.items()})
            refuse_rows(self.source, bad, text)

    def _check_ends(self) -> None:
        self.truncated_below = self.truncated_above = None
        lower, upper = self.lower, self.upper
        self._refuse(lower > upper, "the lower end {lower} is above the upper end {upper}. Swap or correct them.")
        unbounded = np.isinf(lower) & np.isinf(upper)
        if np.count_nonzero(unbounded):
            self._refuse(
                unbounded & (lower < upper),
                "both ends are missing, so the row says nothing. Give one end or remove it.",
            )
            self._refuse(unbounded, "both ends are {lower}, which is not a value. Give at least one finite end.")

    def _check_windows(self) -> None:
        below, above = windows(self)
        self._refuse(below >= above, "the truncation window ({below}, {above}] is empty. Swap or correct its limits.")
        exact = self.lower == self.upper
        outside = np.where(
            exact, (self.upper < below) | (self.lower > above), (self.upper <= below) | (self.lower >= above)
        )
        self._refuse(
            outside & (self.counts > 0),
            "({lower}, {upper}] lies outside its truncation window ({below}, {above}], so it could not have been "
            "seen. Correct the value or the truncation limit.",
        )


def _opened_ends(lower: Floats, upper: Floats, adopt: bool) -> tuple[Floats, Floats, bool]:
    """Read-only ends of our own, with each missing one open, and whether they are already known to be sound."""
    if kernel.available() and not adopt:
        return kernel.checked_ends(lower, upper)
    lower, upper = float_column(lower, "lower", adopt=adopt), float_column(upper, "upper", adopt=adopt)
    # fmax and fmin pass over NaN, which opens each missing end in one sweep.
    np.fmax(lower, -np.inf, out=lower)
    np.fmin(upper, np.inf, out=upper)
    lower.flags.writeable = upper.flags.writeable = False
    return lower, upper, False


def annotated(
    lower: Any,
    upper: Any,
    counts: Any = None,
    *,
    truncated_below: Any = None,
    truncated_above: Any = None,
    source: Source | None = None,
    columns: Mapping[str, NDArray[Any]] | None = None,
    adopt: bool = False,
) -> Intervals:
    """Intervals that remember their file, so that errors, now and later, name its lines.

    With `adopt`, the caller gives up its ends and counts, which may then be changed in place rather than copied.
    """
    data = Intervals.__new__(Intervals)
    data._fill(lower, upper, counts, (truncated_below, truncated_above), source, adopt)
    data.columns = {} if columns is None else columns
    return data


def with_index_of(source: Any, data: Intervals) -> Intervals:
    """Data just read from `source`, which keep its pandas index, if it has one, to check columns given later."""
    if (index := pandas_index(source)) is not None:
        lines = None if data.source is None else data.source.lines
        data._row_order = RowOrder(index if lines is None else index[lines - 1])
    return data


def subset(data: Intervals, rows: Ints) -> Intervals:
    """Rows that were checked once, without checking them again."""
    chosen = Intervals.__new__(Intervals)
    columns = np.array([data.lower[rows], data.upper[rows], data.counts[rows]])
    columns.setflags(write=False)
    chosen.lower, chosen.upper, chosen.counts = columns
    chosen.truncated_below, chosen.truncated_above = (
        None if limits is None else _limit(limits[rows], "", len(rows), open_end)
        for limits, open_end in ((data.truncated_below, -np.inf), (data.truncated_above, np.inf))
    )
    chosen.source = source_of_rows(data.source, rows)
    chosen.columns = picked_columns(data.columns, rows)
    return chosen


def picked_columns(columns: Mapping[str, NDArray[Any]], rows: Ints) -> Mapping[str, NDArray[Any]]:
    """Some rows of each of the data's other columns."""
    return _PickedColumns(columns, rows) if columns else {}


class _PickedColumns(Mapping[str, NDArray[Any]]):
    """Some rows of each column, taken when asked for: a file's columns are converted only then."""

    def __init__(self, whole: Mapping[str, NDArray[Any]], rows: Ints) -> None:
        self._whole, self._rows = whole, rows

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._whole[name][self._rows]

    def written(self, name: str) -> NDArray[Any]:
        return written_cells(self._whole, name)[self._rows]

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)


def as_intervals(data: Any) -> Intervals:
    """Accept Intervals or SciPy's CensoredData."""
    if isinstance(data, Intervals):
        return data
    if type(data).__name__ == "CensoredData":
        made = Intervals.from_scipy(data)
        made._row_order = replace(made._row_order, documented=False)
        return made
    raise DataError(
        f"The data must be qemfit.Intervals, not a {type(data).__name__}. Use qemfit.Intervals(lower, upper), "
        "or qemfit.read for a file or a data frame."
    )


def windows(data: Intervals) -> tuple[Floats, Floats]:
    """Every row's truncation window, open where there is none."""
    below, above = data.truncated_below, data.truncated_above
    return (
        np.broadcast_to(-np.inf, len(data)) if below is None else below,
        np.broadcast_to(np.inf, len(data)) if above is None else above,
    )


def count_kinds(lower: Floats, upper: Floats, counts: Floats) -> dict[str, float]:
    """Units by kind of row: exact, left, right and interval."""
    exact, left, right = lower == upper, lower == -np.inf, upper == np.inf
    masks = {"exact": exact, "left": left, "right": right, "interval": ~(exact | left | right)}
    return {kind: float(counts[mask].sum()) for kind, mask in masks.items()}


def checked_counts(counts: Any, rows: int, source: Source | None, adopt: bool = False) -> Floats:
    """Read-only counts. Absent ones are a view of a single 1, which takes no memory."""
    if counts is None:
        return np.ndarray((rows,), np.float64, _ONE, 0, (0,))
    column = per_row(counts, "counts", rows, adopt=adopt)
    bad = ~((column >= 0) & (column < np.inf))
    if bad.any():
        index = int(bad.argmax())
        shown = "missing" if np.isnan(column[index]) else f"{column[index]:.15g}"
        raise refusal("{}: the count is {}. Give the number of units, 0 or more.", locate(source, index), shown)
    if not column.any():
        raise DataError("Every count is 0, so there are no units. Give at least one row a positive count.")
    column.flags.writeable = False
    return column


def _limit(values: Any, name: str, rows: int, open_end: float) -> Floats | None:
    if values is None:
        return None
    column = per_row(values, name, rows)
    column[np.isnan(column)] = open_end
    column.flags.writeable = False
    return None if (column == open_end).all() else column
