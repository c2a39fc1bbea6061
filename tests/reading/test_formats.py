"""The same rows, saved in the ways that people and programs save them."""

import csv
import datetime as dt
import gzip
import io
import pickle
import subprocess
import sys
from math import inf
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qemfit import DataError
from qemfit.reading import read
from qemfit.reading.cells.dates import parse_dates
from qemfit.reading.formats import delimited, limits, loading
from qemfit.reading.options import Options
from qemfit.reading.others import column_labels, column_name

EXAMPLES = Path(__file__).parents[2] / "examples"
BOUNDS_EXAMPLES = ["balakrishnan", "cracks", "gupta", "leukemia", "rayleigh"]


@pytest.fixture(params=["small", "large"])
def either_splitter(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "SMALL_BYTES", 0)
        monkeypatch.setattr(loading, "SMALL_BYTES", 0)


def load(content, **options):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def triples(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True))


def joined(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parquet(rows):
    pl.read_csv(joined(rows).encode(), infer_schema_length=None).write_parquet(file := io.BytesIO())
    return file.getvalue()


SAVINGS = {
    "mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: joined(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda rows: joined(rows).encode("utf-16-be"),
    "code page": lambda rows: ("Prüfstand 4\n" + joined(rows)).encode("cp1252"),
    "old mac": lambda rows: joined(rows, end="\r"),
    "doubled returns": lambda rows: joined(rows, end="\r\r\n"),
    "decimal commas": lambda rows: joined(rows, ";").replace(".", ","),
    "tabs and decimal commas": lambda rows: joined(rows, "\t").replace(".", ","),
    "quoted decimal commas": lambda rows: joined([f'"{cell.replace(".", ",")}"' for cell in row] for row in rows),
    "sep line": lambda rows: "sep=|\r\n" + joined(rows, "|"),
    "titles": lambda rows: "Test 4, rig B,,\nExported,2024-01-31,\nUnits,12,\n,,\n" + joined(rows),
    "units row": lambda rows: joined([rows[0], ["(h)", "(h)", "pcs"], *rows[1:]]),
    "empty rows": lambda rows: joined([*rows[:3], [], ["", "", ""], ["  "], *rows[3:], [], []]),
    "total": lambda rows: joined([*rows, ["Total", "", "99"]]),
    "labelled total": lambda rows: joined(
        [["Lot", *rows[0]], *(["A", *row] for row in rows[1:]), ["Total", "", "", "9"]]
    ),
    "footnote": lambda rows: joined([*rows, [], ["Checked by the night shift"], ["Source: rig 4"]]),
    "comments": lambda rows: joined([["# rig 4, bay 2, left, rear"], *rows[:3], ["# restarted"], *rows[3:]]),
    "two files joined": lambda rows: joined([*rows[:3], rows[0], *rows[3:]]),
    "no header": lambda rows: joined(rows[1:]),
    "title and no header": lambda rows: joined([["Rig four"], *rows[1:]]),
    "case and spaces": lambda rows: joined(rows, " , ").upper(),
    "reordered with extras": lambda rows: joined([*row[::-1], '"a, b"', ""] for row in rows),
    "row names": lambda rows: joined([rows[0], *([f'"{n}"', *row] for n, row in enumerate(rows[1:], 1))]),
    "right-aligned": lambda rows: joined(([cell.rjust(10) for cell in row] for row in rows), ""),
    "left-aligned": lambda rows: "Rig 4\n\n" + joined(([cell.ljust(10) for cell in row] for row in rows), ""),
    "single spaces": lambda rows: joined(([cell or "NA" for cell in row] for row in rows), " "),
    "aligned decimal commas": lambda rows: joined(([(c or "*").rjust(10) for c in row] for row in rows), "").replace(
        ".", ","
    ),
    "markdown": lambda rows: joined((["", *row, ""] for row in [rows[0], ["---"] * 3, *rows[1:]]), " | "),
    "gzip": lambda rows: gzip.compress(joined(rows).encode()),
    "excel": lambda rows: workbook(
        Data=[["Title"], [], rows[0], *([float(c) if c else None for c in row] for row in rows[1:])]
    ),
    "excel text": lambda rows: workbook(Notes=[["Read me"]], Data=rows),
    "parquet": parquet,
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_examples_saved_again(saving, either_splitter):
    for example in BOUNDS_EXAMPLES:
        rows = list(csv.reader((EXAMPLES / f"{example}.csv").read_text().splitlines()))
        expected = [(float(a or -inf), float(b or inf), float(n)) for a, b, n in rows[1:]]
        assert triples(load(SAVINGS[saving](rows))) == expected, example


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('x\n"1,200"\n"2,450.5"', [1200, 2450.5]),
        ('x,id\n"1,200",a\n800,b', [1200, 800]),
        ("x;id\n1.200,5;a\n2.400;b", [1200.5, 2400]),
        ("x;id\n1 200,5;a\n12\xa0000;b", [1200.5, 12000]),
        ("x;id\n1'200.5;a", [1200.5]),
        ("x;id\n1,250;a\n2;b", [1.25, 2]),
        ("x;t\n1.200;20,5", [1200]),
        ("x;t\n1.200;20.5", [1.2]),
        ("x\tid\n1.200\ta", [1.2]),
        ("x\n1,5\n2\n3,25", [1.5, 2, 3.25]),
        ("1,5\n2\n3,25", [1.5, 2, 3.25]),
        ("x\n−2.5\n–3", [-2.5, -3]),
        ("x;id\n1.234.567;a", [1234567]),
        ("x;id\n1,5E-3;a", [0.0015]),
        ('x\n"1,20,000.5"', [120000.5]),
        ("Time to failure\n5\n6", [5, 6]),
        ("Zinc in soil\n5\n6", [5, 6]),
        ("(1, 2]\n(2, 3]", [2, 3]),
        ("Zinc\n< 5\n< 6", [5, 6]),
        ('x;n\n<0,5;1\n1,5-2,5;1\n"(1,5; 3]";1', [0.5, 2.5, 3]),
    ],
)
def test_numbers(text, values, either_splitter):
    assert load(text, **({"value": "x"} if text[0] == "x" else {})).upper.tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower;upper\n800;1.200", "Line 2.*'1.200'.*decimal="),
        ("lower\tupper\n1\t1,200", "decimal="),
        ("lower;upper\n800;1,200", "decimal="),
        ("lower;upper\n1,5;2\n2.5;3", "mixes decimal marks"),
        ("lower,upper\n1,2\n1,5,2,5", "Line 3 has 4 cells"),
        ('lower,upper,note\n1,2,"a\n3,4,b\n', "Line 2.*never closed"),
        ('lower,upper,note\n1,2,"a\nb"\n\n9,8,c', "Line 5"),
        ("lower upper count\n1 2 3\n10 5\n", "Line 3.*line up"),
        ("", "no rows"),
        ("lower,upper\n", "no rows"),
        (b"\x89PNG" + bytes(range(8)) * 20, "not text"),
        (b"PK\x03\x04broken", "workbook"),
        (b"PAR1\0broken", "Parquet"),
        (b"\x1f\x8bbroken", "Cannot read"),
    ],
)
def test_refusals(text, message, either_splitter):
    with pytest.raises(DataError, match=message):
        load(text)


def test_overrides():
    assert load("lower;upper\n800;1.200", decimal=",").upper[0] == 1200
    assert load("lower:upper\n1:2", separator=":").upper[0] == 2
    assert load("lower,upper\n9,9\n2020,2021\n1,2", header=3, lower="2020", upper="2021").upper.tolist() == [2]
    assert load("é\n1".encode("cp850"), encoding="cp850").source.description.endswith("'é'")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Наработка"), ("cp932", "故障時間"), ("cp1250", "Čas"), ("mac_roman", "Durée")]
)
def test_a_named_column_settles_the_code_page(encoding, name):
    assert load(f"{name},b\n1,2\n".encode(encoding), value=name).upper.tolist() == [1]


def test_inch_marks_and_late_text(either_splitter):
    assert len(load('lower,upper,size\n1,2,5" pipe\n3,4,x\n5,6,6" pipe\n')) == 3
    assert load("x\n" + "1\n" * 400 + "<2\n").kinds["left"] == 1
    with pytest.raises(DataError, match=r"Line 402.*missing"):
        load("lower,upper\n" + "1,NA\n" * 400 + "NA,NA\n")


def test_skipped_lines_are_reported(either_splitter):
    source = load("Rig 4\nlower,upper,count\n1,2,3\n\n2,3,4\nTotal,,7\n").source
    assert source.lines.tolist() == [3, 5]
    assert [note.partition(":")[0] for note in source.notes] == ["Skipped line 1", "Skipped line 4", "Skipped line 6"]
    assert "fewer cells" in load("lower,upper\n1,2\n3\n").source.notes[0]


def test_a_total_that_disagrees_is_noted():
    assert "add up to 7" in " ".join(load("lower,upper,count\n1,2,3\n2,3,4\nTotal,,50\n").source.notes)


def test_other_columns_stay_aligned(either_splitter):
    data = load("Lot;lower;upper;Temp;entry\n007;1;2;20,5;0,5\n\n1.10;3;4;;\n;5;6;30;2\n", truncated_below="entry")
    np.testing.assert_array_equal(data.columns["Temp"], [20.5, np.nan, 30])
    assert data.truncated_below.tolist() == [0.5, -inf, 2]
    assert column_labels(data, " lot", "by").tolist() == ["007", "1.10", None]
    assert list(pickle.loads(pickle.dumps(data)).columns) == list(data[1:].columns) == ["Lot", "Temp"]
    with pytest.raises(DataError, match=r"for by=\. Did you mean 'Temp'"):
        column_name(data, "tmp", "by")


def test_other_columns_follow_a_readout():
    data = load("Lot,Time,Units,Fail,Note\nA,10,9,2,x\nB,10,5,0,y\n", keep=["lot"], truncated_below=1)
    assert {name: column.tolist() for name, column in data.columns.items()} == {"Lot": ["A", "A", "B"]}
    assert data.source.lines.tolist() == [2, 2, 3]
    assert data.truncated_below.tolist() == [1, 1, 1]


def test_excel_keeps_every_digit_and_its_row_numbers():
    data = load(workbook(S=[[], [None, "Result"], [None, 1 / 3], [None, 1e-12], [None, "<0,5"], [None, 1.5]]))
    assert data.upper.tolist() == [1 / 3, 1e-12, 0.5, 1.5]
    assert data.source.lines.tolist() == [3, 4, 5, 6]


def test_sheets():
    book = workbook(A=[["lower", "upper"], [1, 2]], B=[["lower", "upper"], [3, 4]])
    assert load(book, sheet="b").lower[0] == load(book, sheet=2).lower[0] == 3
    for options in ({}, {"sheet": "C"}):
        with pytest.raises(DataError, match="'A', 'B'"):
            load(book, **options)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, pl.LazyFrame])
def test_frames(make):
    data = read(make({"lower": [0.1, 2.0], "upper": [1, None], "lot": ["a", None]}))
    assert triples(data) == [(0.1, 1, 1), (2, inf, 1)]
    assert data.columns["lot"].tolist() == ["a", None]
    days = [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 3, 12)]
    dated = make({"Installed": days[:1] * 2, "time": days[1:] * 2, "failed": [True, False]})
    assert triples(read(dated)) == [(2.5, 2.5, 1), (2.5, inf, 1)]
    assert read(make({"time": [dt.timedelta(days=2)]}), unit="hours").upper[0] == 48


def test_a_pandas_index_that_holds_data_is_a_column():
    tally = pd.cut([1, 5, 7, 8], [0, 2, 6, 10]).value_counts()
    assert triples(read(tally)) == triples(read(tally.to_frame())) == [(0, 2, 1), (2, 6, 1), (6, 10, 2)]
    results = pd.Series(["<1", "3", "3"], name="Result")
    assert triples(read(results.value_counts())) == [(3, 3, 2), (-inf, 1, 1)]
    assert triples(read(pd.Series([5, 5, 7]).value_counts())) == [(5, 5, 2), (7, 7, 1)]
    frame = pd.DataFrame({"lot": ["a", "b"], "lower": [1, 2], "upper": [3, 4]})
    for indexed in (frame.set_index("lower"), frame.set_index(["lot", "upper"]), frame.set_index("lot", drop=False)):
        assert triples(read(indexed)) == [(1, 3, 1), (2, 4, 1)]
        assert read(indexed).columns["lot"].tolist() == ["a", "b"]
    assert list(read(frame.iloc[::-1]).columns) == ["lot"]


@pytest.mark.parametrize("make", [pd.Series, pl.Series])
def test_a_series_is_one_column(make):
    assert triples(read(make(["<1", "3"]))) == [(-inf, 1, 1), (3, 3, 1)]


def test_mixed_pandas_column():
    assert triples(read(pd.DataFrame({"x": [1.5, "<2"]}))) == [(1.5, 1.5, 1), (-inf, 2, 1)]


def test_sources_that_are_not_files(tmp_path):
    for source, message in ((tmp_path / "no.csv", "no file"), (tmp_path, "Cannot read"), ([1, 2], "Intervals")):
        with pytest.raises(DataError, match=message):
            read(source)


def test_dates_say_whether_they_had_a_time():
    table = loading.load_table(
        io.StringIO("a,b\n1970-01-02,1970-01-01 06:00\n1970-01-03 00:00,1970-01-02\n"), Options()
    )
    first, second = parse_dates(table, table.columns, None)
    assert (first.seconds.tolist(), first.timed.tolist()) == ([86400, 172800], [False, False])
    assert (second.seconds.tolist(), second.timed.tolist()) == ([21600, 86400], [True, False])


def test_limits(monkeypatch, either_splitter):
    for padding in (0, 400):
        with pytest.raises(DataError, match=f"Line {padding + 2}.*100,000 characters"):
            load("x,note\n" + "1,a\n" * padding + "1," + "a" * 100_001)
    with pytest.raises(DataError, match="columns, over the limit"):
        load("1," * 30_000)
    sparse = openpyxl.Workbook()
    sparse.active["A1"] = sparse.active["XFD1000000"] = 1
    sparse.save(file := io.BytesIO())
    with pytest.raises(DataError, match="spans more than"):
        load(file.getvalue())
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(DataError, match="unpacks"):
        load(workbook(S=[["x"], [1]]))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    for content in (b"1\n" * 51, gzip.compress(b"1\n" * 51)):
        with pytest.raises(DataError, match="larger than the limit"):
            load(content)


def test_a_small_plain_file_needs_no_polars():
    code = "import sys; from qemfit.reading import read; read(sys.argv[1]); sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, EXAMPLES / "cracks.csv"]).returncode == 0


def test_a_file_large_enough_for_the_fast_splitter():
    lower = np.random.default_rng(1).uniform(0, 9, 5000)
    rows = [[repr(end), "NA" if n % 7 else "9.5", f'"lot {n % 3}, east"'] for n, end in enumerate(lower.tolist())]
    text = joined([["Rig 4"], ["lower", "upper", "lot"], *rows[:50], [], *rows[50:], ["Total"]], end="\r\n")
    assert len(text) > delimited.SMALL_BYTES
    data = load(text)
    assert data.lower.tolist() == lower.tolist()
    assert data.upper.tolist() == [inf if n % 7 else 9.5 for n in range(5000)]
    assert (data.columns["lot"][-1], data.source.lines[-1]) == ("lot 1, east", 5003)


def test_survivors_in_a_lone_date_column_are_not_empty_rows():
    options = {"origin": dt.date(2024, 1, 1), "as_of": "2024-01-31"}
    assert triples(read(pl.DataFrame({"time": [dt.date(2024, 1, 3), None]}), **options)) == [(2, 2, 1), (30, inf, 1)]
    with pytest.raises(DataError, match="still running"):
        load("time\n2024-01-03\n\n2024-01-05\n", **options)


@pytest.mark.parametrize("encoding", ["gbk", "mac_roman"])
def test_a_sign_settles_the_code_page(encoding):
    assert triples(load("MIC\n≤2\n".encode(encoding))) == [(-inf, 2, 1)]


def test_a_kept_bound_keeps_its_blanks(either_splitter):
    data = read(io.StringIO("lower,upper\n1,2\n3,\n,4\n"), lower="lower", upper="upper", keep=["upper"])
    np.testing.assert_array_equal(data.upper, [2, inf, 4])
    np.testing.assert_array_equal(data.columns["upper"], [2, np.nan, 4])


@pytest.mark.parametrize("make", [lambda columns: pd.DataFrame(columns, copy=False), pl.DataFrame, pa.table])
def test_a_frame_shares_no_memory_with_what_is_read(make):
    columns = {"lower": np.array([1, 3, np.nan]), "upper": np.array([2, np.nan, 4]), "count": np.array([1.0, 2, 3])}
    data = read(make(columns))
    np.testing.assert_array_equal(columns["upper"], [2, np.nan, 4])
    for values in columns.values():
        values[:] = 0
    np.testing.assert_array_equal([data.lower, data.upper, data.counts], [[1, 3, -inf], [2, inf, 4], [1, 2, 3]])
