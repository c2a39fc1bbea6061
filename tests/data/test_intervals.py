from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

from qemfit import DataError, Intervals
from qemfit.data.intervals import annotated, as_intervals
from qemfit.data.source import Source

INF = np.inf
COLUMNS = {
    "list": list,
    "tuple": tuple,
    "decimals": lambda cells: [None if cell is None else Decimal(cell) for cell in cells],
    "numpy": lambda cells: np.array(cells, dtype=float),
    "numpy objects": lambda cells: np.array(cells, dtype=object),
    "masked": lambda cells: np.ma.array([cell or 9 for cell in cells], mask=[cell is None for cell in cells]),
    "pandas": lambda cells: pd.Series(cells, index=[7, 3, 5]),
    "pandas Int64": lambda cells: pd.Series(cells, dtype="Int64"),
    "pandas Float32": lambda cells: pd.Series(cells, dtype="Float32"),
    "pandas Arrow": lambda cells: pd.Series(cells, dtype="double[pyarrow]"),
    "pandas objects": lambda cells: pd.Series([pd.NA if cell is None else cell for cell in cells]),
    "pandas category": lambda cells: pd.Series(cells, dtype="category"),
    "polars": pl.Series,
    "polars decimal": lambda cells: pl.Series(cells).cast(pl.Decimal(10, 2)),
    "arrow": pa.array,
    "arrow chunks": lambda cells: pa.chunked_array([cells[:1], cells[1:]], type=pa.int64()),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_every_kind_of_column_reads_alike(kind):
    column = COLUMNS[kind]
    data = Intervals(
        column([None, 2, 3]), column([1, 2, None]), column([4, 5, 6]), truncated_below=column([None, 1, 2])
    )
    assert data.lower.tolist() == [-INF, 2, 3]
    assert data.upper.tolist() == [1, 2, INF]
    assert data.counts.tolist() == [4, 5, 6]
    assert data.truncated_below.tolist() == [-INF, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 5], [2, 4]), "Row 2: the lower end 5 is above the upper end 4. Swap"),
        (([5, 5, 5], [4, 4, 4]), "Row 1: .* 2 more rows have"),
        (([1, None], [2, np.nan]), "Row 2: both ends are missing.*Give one end"),
        (([1, INF], [2, INF]), "Row 2: both ends are inf"),
        (([1, 2], [2, 3], [1, -1]), "Row 2: the count is -1"),
        (([1, 2], [2, 3], [None, 1]), "Row 1: the count is missing"),
        (([1, 2], [2, 3], [1, INF]), "Row 2: the count is inf"),
        (([1, 2], [2, 3], [0, 0]), "Every count is 0"),
        (([1, 2], [2, 3], [1]), "counts has 1 values, but the data have 2 rows"),
        (([1, 2], [2]), "lower has 2 values and upper has 1"),
        (([], []), "no rows"),
        (([1, "<0.5"], [2, 3]), "Row 2: lower is '<0.5', which is not a number"),
        (([1, 2], [2, 10**400]), "Row 2: upper"),
        (([1, [2, 3]], [2, 3]), "Row 2: lower"),
        (([1j], [2]), "Row 1: lower"),
        (([[1, 2]], [[2, 3]]), "one column"),
        ((1, 2), "one column"),
        (("12", "34"), "not a str"),
        (({1, 2}, [2, 3]), "not a set"),
        ((np.array(["2020-01-01"], dtype="datetime64[D]"), [1]), "dates or durations"),
        ((pd.Series(pd.to_timedelta([1], unit="D")), [1]), "dates or durations"),
    ],
)
def test_bad_input_names_the_row_and_the_cause(arguments, message):
    with pytest.raises(DataError, match=message):
        Intervals(*arguments)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    arrays = [np.array(cells) for cells in ([np.nan, 2.0], [1.0, np.nan], [1.0, 2.0], [np.nan, 1.0])]
    before = np.array(arrays)
    data = Intervals(*arrays[:3], truncated_below=arrays[3])
    np.testing.assert_array_equal(arrays, before)
    for theirs, ours in zip(arrays, (data.lower, data.upper, data.counts, data.truncated_below), strict=True):
        assert theirs.flags.writeable
        assert not ours.flags.writeable
        assert not np.shares_memory(theirs, ours)


def test_units_are_counted_by_kind():
    data = Intervals([1, None, 2, 0], [1, 3, None, 4], [1, 2, 3.5, 4])
    assert data.kinds == {"exact": 1, "left": 2, "right": 3.5, "interval": 4}
    assert (len(data), data.units, data.truncated) == (4, 10.5, False)


def test_censored_data_from_scipy():
    data = as_intervals(stats.CensoredData(uncensored=[1], left=[2], right=[3, 4], interval=[[5, 6]]))
    assert data.lower.tolist() == [1, -INF, 3, 4, 5]
    assert data.upper.tolist() == [1, 2, INF, INF, 6]


@pytest.mark.parametrize("convert", [as_intervals, Intervals.from_scipy])
def test_a_plain_list_is_not_data(convert):
    with pytest.raises(DataError, match="not a list"):
        convert([1, 2])


@pytest.mark.parametrize(
    "failed", [[True, False], [1, 0], pd.Series([True, False], dtype="boolean"), pl.Series([1, 0])]
)
def test_from_failures(failed):
    data = Intervals.from_failures([3, 4], failed, [2, 5])
    assert (data.lower.tolist(), data.upper.tolist(), data.counts.tolist()) == ([3, 4], [3, INF], [2, 5])


@pytest.mark.parametrize(
    ("time", "failed", "message"),
    [
        ([1, None], [1, 0], "Row 2: time is missing"),
        ([1, 2], [1, 2], "Row 2: failed must be"),
        ([1, 2], pd.Series([None, True], dtype="boolean"), "Row 1: failed must be"),
        ([1, 2], [1], "failed has 1 values"),
    ],
)
def test_from_failures_refuses(time, failed, message):
    with pytest.raises(DataError, match=message):
        Intervals.from_failures(time, failed)


@pytest.mark.parametrize("limit", [1, 1.0, np.float32(1), np.array(1.0), Decimal(1)])
def test_one_limit_stands_for_every_row(limit):
    data = Intervals([2, 3], [4, 5], truncated_below=limit)
    assert (data.truncated_below.tolist(), data.truncated_above) == ([1, 1], None)


def test_one_flag_stands_for_every_row():
    assert Intervals.from_failures([2, 3], np.True_).kinds["exact"] == 2


def test_open_limits_are_no_truncation():
    assert not Intervals([2, 3], [4, 5], truncated_below=[None, -INF], truncated_above=INF).truncated


@pytest.mark.parametrize(
    ("below", "above", "message"),
    [
        ([0, 5], [9, 5], "Row 2: the truncation window .* is empty"),
        ([0, 5], None, "Row 2: .* outside its truncation window"),
        (None, [9, 3], "Row 2: .* outside its truncation window"),
        ([2.5, 0], None, "Row 1: .* outside its truncation window"),
    ],
)
def test_a_row_must_meet_its_window(below, above, message):
    with pytest.raises(DataError, match=message):
        Intervals([2, 3], [2, 5], truncated_below=below, truncated_above=above)


def test_picked_rows_keep_their_windows_columns_and_lines():
    source = Source("parts.csv", "CSV", lines=np.array([2, 5, 9]))
    columns = {"site": np.array(["a", "b", "c"])}
    data = annotated([1, 2, 3], [4, 5, 6], truncated_above=[7, 8, 9], source=source, columns=columns)[[2, 0]]
    assert (data.lower.tolist(), data.truncated_above.tolist()) == ([3, 1], [9, 7])
    assert (data.columns["site"].tolist(), data.source.lines.tolist()) == (["c", "a"], [9, 2])


def test_errors_name_the_files_line():
    with pytest.raises(DataError, match="Line 9"):
        annotated([1, 5], [2, 4], source=Source("parts.csv", "CSV", lines=np.array([2, 9])))


def test_failure_flags_are_not_upper_ends():
    with pytest.raises(DataError, match=r"upper holds True and False.*from_failures"):
        Intervals([0.2, 0.7], np.array([True, True]))
