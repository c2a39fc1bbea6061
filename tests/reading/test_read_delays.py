import datetime
import io

import numpy as np
import polars as pl
import pytest

import qemfit
from qemfit import DataError


def read(text, **options):
    return qemfit.read_delays(io.StringIO(text), **options)


def ends(data):
    return np.column_stack([data.exposure_lower, data.exposure_upper, data.onset_lower, data.onset_upper]).tolist()


@pytest.mark.parametrize(
    "header",
    [
        "exposure_lower,exposure_upper,onset_lower,onset_upper,count",
        "EL,ER,SL,SR,n",
        "Earliest exposure,Latest exposure,Symptom onset from (day),Symptom onset to (day),Cases",
    ],
)
def test_numbers(header):
    data = read(f"{header}\n0,1.5,4,5,2\n1,1,6,,3\n")
    assert (ends(data), data.counts.tolist()) == ([[0, 1.5, 4, 5], [1, 1, 6, np.inf]], [2, 3])


def test_named_columns_and_decimal_commas():
    names = {"exposure_lower": "b", "exposure_upper": "a", "onset_lower": "3", "onset_upper": "c"}
    data = read("a;b;c;cut\n1,5;0,5;4,25;9\n", observed_until="cut", **names)
    assert (ends(data), data.observed_until.tolist()) == ([[0.5, 1.5, 4.25, 4.25]], [9])


def test_a_date_is_a_whole_day_and_a_time_an_instant():
    text = "exposure start,exposure end,onset\n2024-01-01,2024-01-02,2024-01-05\n"
    text += "2024-01-02 06:00,2024-01-02,2024-01-07 12:00\n"
    data = read(text, observed_until="2024-01-07")
    assert (ends(data), data.observed_until.tolist()) == ([[0, 2, 4, 5], [1.25, 2, 6.5, 6.5]], [7, 7])
    assert ends(read(text, unit="hours"))[0] == [0, 48, 96, 120]


def test_a_month_is_a_whole_month():
    data = read("shipped,returned,units\n2024-01,2024-02,4\n2024-02,2024-02,1\n", observed_until="2024-03")
    assert (ends(data), data.observed_until[0]) == ([[0, 31, 31, 60], [31, 60, 31, 60]], 91)


def test_a_frame_of_dates():
    days = [datetime.date(2024, 1, day) for day in (1, 2, 5, 9)]
    data = qemfit.read_delays(pl.DataFrame({"exposure": days[:2], "onset": days[2:]}), observed_until=days[3])
    assert (ends(data), data.observed_until[0]) == ([[0, 1, 4, 5], [1, 2, 8, 9]], 9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b,c,d\n1,2,3,4\n", {}, "exposure_lower="),
        ("EL,ER,SL,SR\n0,1,3,4\n2,1,3,4\n", {}, "Line 3: the exposure window ends before"),
        ("EL,ER,SL,SR\n0,1,3,4\n0,1,soon,4\n", {}, "Line 3.*not a number"),
        ("EL,ER,onset\n2024-01-02,2024-01-01,2024-01-09\n", {}, "Line 2.*before the exposure window begins"),
        ("exposure,onset\n01/02/2024,03/02/2024\n", {}, "date_order="),
        ("exposure,onset\n2024-01-01,7\n", {}, "not a date"),
        ("exposure,onset\n2024-01-01,2024-01-09\n", {"observed_until": "2024-01-08"}, "Line 2.*end of observation"),
        ("exposure,onset\n1,7\n", {"observed_until": "2024-01-08"}, "neither a column nor a number"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)
