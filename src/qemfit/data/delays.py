"""Delays whose start and end are both known only as windows."""

from collections.abc import Mapping
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from qemfit._types import Floats, Ints
from qemfit.data.columns import float_column, per_row
from qemfit.data.intervals import checked_counts, count_kinds, picked_columns
from qemfit.data.pairing import RowOrder, shared_order
from qemfit.data.records import source_from_record, source_to_record
from qemfit.data.source import Source, refuse_rows, source_of_rows
from qemfit.errors import DataError

ENDS = ("exposure_lower", "exposure_upper", "onset_lower", "onset_upper")
_MOST_GROWTH = 500.0


class Delays:
    """Rows of a start in [exposure_lower, exposure_upper] and an end in (onset_lower, onset_upper], on one clock.

    The arrays are copied, and the copies are read-only.

    Parameters
    ----------
    exposure_lower, exposure_upper : array
        The window of the start. Equal ends are an exact time.
    onset_lower, onset_upper : array
        The window of the end, which may overlap the other. An open end is ±inf, None or NaN.
    counts : array, optional
        The number of units in each row. By default, 1.
    growth_rate : float
        With r per unit of time, the start has a density proportional to exp(r t) in its window. By default it is
        uniform.
    observed_until : float or array, optional
        The time by which a row's onset had to come for it to be seen: one for all rows, or one per row.

    Raises
    ------
    DataError
        If a row is impossible or the lengths differ. The message names the row.

    Examples
    --------
    >>> import qemfit
    >>> delays = qemfit.Delays([0, 2], [1, 4], [5, 6], [6, 7])
    >>> delays.lower.tolist(), delays.upper.tolist()
    ([4.0, 2.0], [6.0, 5.0])
    """

    exposure_lower: Floats
    exposure_upper: Floats
    onset_lower: Floats
    onset_upper: Floats
    counts: Floats
    growth_rate: float
    observed_until: Floats | None
    source: Source | None
    """How the file was understood, if the data were read from one."""
    columns: Mapping[str, Any]
    """A file's other columns (groups, covariates), aligned with the rows."""
    _row_order: RowOrder

    def __init__(
        self,
        exposure_lower: Any,
        exposure_upper: Any,
        onset_lower: Any,
        onset_upper: Any,
        counts: Any = None,
        *,
        growth_rate: float = 0.0,
        observed_until: Any = None,
    ) -> None:
        self._fill((exposure_lower, exposure_upper, onset_lower, onset_upper), counts, growth_rate, observed_until)

    def __len__(self) -> int:
        return len(self.onset_lower)

    def __repr__(self) -> str:
        growth = f"; growth rate {self.growth_rate:g}" if self.growth_rate else ""
        return f"<Delays: {len(self)} rows; {self.units:.10g} units{growth}{'; truncated' if self.truncated else ''}>"

    @property
    def units(self) -> float:
        """The number of units: the sum of the counts."""
        return float(self.counts.sum())

    @property
    def truncated(self) -> bool:
        """Whether any row is truncated."""
        return self.observed_until is not None

    @cached_property
    def lower(self) -> Floats:
        """The shortest delay that each row allows."""
        return _frozen(self.onset_lower - self.exposure_upper)

    @cached_property
    def upper(self) -> Floats:
        """The longest delay that each row allows."""
        latest = self.onset_upper if self.observed_until is None else np.fmin(self.onset_upper, self.observed_until)
        return _frozen(latest - self.exposure_lower)

    @property
    def kinds(self) -> dict[str, float]:
        """Units by what is known of the delay: exact, left (at most), right (at least) and interval."""
        return count_kinds(self.lower, self.upper, self.counts)

    def _fill(self, ends: Any, counts: Any, growth_rate: Any, until: Any, source: Source | None = None) -> None:
        self.source, self.observed_until, self.columns = source, None, {}
        refuse = partial(refuse_rows, source)
        self._row_order = shared_order(dict(zip(ENDS, ends, strict=True), counts=counts, observed_until=until))
        columns = [float_column(values, name, reader="read_delays") for values, name in zip(ends, ENDS, strict=True)]
        rows = len(columns[0])
        for column, name in zip(columns, ENDS, strict=True):
            if len(column) != rows:
                raise DataError(
                    f"exposure_lower has {rows} values and {name} has {len(column)}. Give all four times of every "
                    "row, with None for an open end of the onset."
                )
        if rows == 0:
            raise DataError("There are no rows. Give at least one observation.")
        columns[2:] = np.fmax(columns[2], -np.inf), np.fmin(columns[3], np.inf)
        self.exposure_lower, self.exposure_upper, self.onset_lower, self.onset_upper = map(_frozen, columns)
        self._check_ends()
        self.counts = checked_counts(counts, rows, source)
        if isinstance(growth_rate, bool) or not isinstance(growth_rate, Real) or not np.isfinite(float(growth_rate)):
            raise DataError(f"The growth rate is {growth_rate!r}. Give one number, per unit of time, such as 0.1.")
        self.growth_rate = float(growth_rate)
        refuse(
            abs(self.growth_rate) * (self.exposure_upper - self.exposure_lower) > _MOST_GROWTH,
            f"at a growth rate of {self.growth_rate:g}, exposures would change more than e^{_MOST_GROWTH:g}-fold "
            "within the window. Give the rate per unit of the data's own time.",
        )
        if until is not None:
            limits = np.fmin(per_row(until, "observed_until", rows), np.inf)
            late = np.where(self.onset_lower == self.onset_upper, self.onset_lower > limits, self.onset_lower >= limits)
            refuse(
                late & (self.counts > 0),
                "the onset comes after the end of observation, so the row could not have been seen. Correct one of "
                "them. If the data include those with no onset yet, they are not truncated: leave the date out.",
            )
            self.observed_until = None if (limits == np.inf).all() else _frozen(limits)

    def _check_ends(self) -> None:
        refuse = partial(refuse_rows, self.source)
        refuse(
            ~(np.isfinite(self.exposure_lower) & np.isfinite(self.exposure_upper)),
            "an end of the exposure window is missing. Give the earliest and the latest time at which it was "
            "possible, such as the start of the outbreak and the onset.",
        )
        for name in ("exposure", "onset"):
            backwards = getattr(self, f"{name}_lower") > getattr(self, f"{name}_upper")
            refuse(backwards, f"the {name} window ends before it begins. Swap or correct its ends.")
        refuse(
            np.isinf(self.onset_lower) & np.isinf(self.onset_upper),
            "both ends of the onset are missing, so the row says nothing. Give one end or remove it.",
        )


def sourced(ends: Any, counts: Any, growth_rate: Any, observed_until: Any, source: Source | None) -> Delays:
    """Delays that remember their file, so that errors, now and later, name its lines."""
    data = Delays.__new__(Delays)
    data._fill(ends, counts, growth_rate, observed_until, source)
    return data


def subset(data: Delays, rows: Ints) -> Delays:
    """Rows that were checked once, without checking them again."""
    chosen = Delays.__new__(Delays)
    for name in (*ENDS, "counts", "observed_until"):
        setattr(chosen, name, None if (column := getattr(data, name)) is None else _frozen(column[rows]))
    chosen.growth_rate, chosen._row_order = data.growth_rate, data._row_order.take(rows)
    chosen.source = source_of_rows(data.source, rows)
    chosen.columns = picked_columns(data.columns, rows)
    return chosen


def to_record(data: Delays) -> dict[str, Any]:
    """As plain values, for saved fits."""
    names = (*ENDS, "counts", "growth_rate", "observed_until")
    return {**{name: getattr(data, name) for name in names}, "source": source_to_record(data.source)}


def from_record(record: Mapping[str, Any]) -> Delays:
    """The inverse of `to_record`, checked like any other data."""
    ends = [np.array(record[name], dtype=float) for name in ENDS]
    source = source_from_record(record["source"], len(ends[0]))
    return sourced(ends, record["counts"], record["growth_rate"], record["observed_until"], source)


def _frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
