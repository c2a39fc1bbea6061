"""Each layout, from small made-up files whose meaning is worked out by hand."""

import io
from math import inf

import pytest

from qemfit import DataError
from qemfit.reading import read


def rows_of(text, **options):
    data = read(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)
    rows = zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True)
    return [row[:2] if row[2] == 1 else row for row in rows]


def notes_of(text, **options):
    return " ".join(read(io.StringIO(text.replace(" / ", "\n")), **options).source.notes)


@pytest.mark.parametrize(
    "header",
    ["lower,upper,count", "left,right,n", "Start,End,Frequency", "From (h),To (h),Qty", "L,R,Freq", "L,U,N", "a,b,c",
     "Lower Bound,Upper Bound,Number of units", "start_time,end_time,Number Failed", "lowerLimit,upperLimit,cases"],
)  # fmt: skip
def test_usual_headers_of_bounds(header):
    options = {"lower": "A", "upper": " b ", "count": "3"} if header == "a,b,c" else {}
    assert rows_of(f"{header} / ,2,3 / 2,4,5 / 4,,6", **options) == [(-inf, 2, 3), (2, 4, 5), (4, inf, 6)]


@pytest.mark.parametrize(
    "mark", ["", "*", ".", "NA", "n/a", "#N/A", "NULL", "NaN", "None", "-", "Inf", "-Inf", "∞", "—"]
)
def test_open_ends(mark):
    assert rows_of(f"lower,upper / {mark},2 / 3,{mark} / 0,1") == [(-inf, 2), (3, inf), (0, 1)]


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [("Status", "F", "S"), ("State", "f", "c"), ("Status", "Failed", "Right-censored"), ("Outcome", "Dead", "Alive"),
     ("Result", "Fail", "Pass"), ("Whatever", "Failure", "Suspension"), ("Censor", "F", "C"), ("F/S", "F", "S"),
     ("censored", "no", "yes"), ("Censored?", "FALSE", "TRUE"), ("Suspended", "N", "Y"), ("Failed", "Yes", "No"),
     ("event", "T", "F"), ("censored", "F", "T"), ("Failed (Y/N)", "y", "n"), ("Status", "Event", "Censored")],
)  # fmt: skip
def test_status_words(header, failed, running):
    assert rows_of(f"Hours,{header} / 5,{failed} / 7,{running}") == [(5, 5), (7, inf)]


@pytest.mark.parametrize(
    ("cell", "ends"),
    [("6", (6, 6)), ("6+", (6, inf)), ("6 +", (6, inf)), ("<0.5", (-inf, 0.5)), ("≤ 0.25", (-inf, 0.25)),
     ("<=2", (-inf, 2)), (">32", (32, inf)), ("≥32", (32, inf)), ("10-20", (10, 20)), ("10 – 20", (10, 20)),
     ("-5 to -2", (-5, -2)), ("−5 to −2", (-5, -2)), ("-5--2", (-5, -2)), ("(5, 10]", (5, 10)), ("[5,10)", (5, 10)),
     ("(5; 10]", (5, 10)), ("(-Inf, 3]", (-inf, 3)), ("(3, Inf)", (3, inf)), ("(3, )", (3, inf)), ("(,3]", (-inf, 3)),
     ("1e-3", (0.001, 0.001)), ("1e-3-2e-3", (0.001, 0.002)), ("<-2", (-inf, -2)), ("1,200.5+", (1200.5, inf)),
     ("ND", (-inf, 0.1)), ("bdl", (-inf, 0.1)), ("<LOD", (-inf, 0.1)), ("< DL", (-inf, 0.1)), ("N.D.", (-inf, 0.1)),
     ("Not detected", (-inf, 0.1)), ("ND (0.3)", (-inf, 0.3)), ("ND<0.3", (-inf, 0.3)), ("0.3 U", (-inf, 0.3)),
     ("0.3 J", (0.3, 0.3)), ("under 5", (-inf, 5)), ("5 or more", (5, inf)), ("１２", (12, 12)),
     ("5-<10", (5, 10)), (">5-10", (5, 10)), ("-3", (-3, -3)), ("(1,200, 2,400.5]", (1200, 2400.5))],
)  # fmt: skip
def test_text_cells(cell, ends):
    assert rows_of(f'Result / 1.5 / "{cell}"', limit=0.1) == [(1.5, 1.5), ends]


DATES = {"origin": "in", "lower": "ok", "upper": "bad"}
READINGS = {
    "brackets with no quotes": ("Interval,Count / (0, 5],3 / (5,Inf),4", {}, [(0, 5, 3), (5, inf, 4)]),
    "a total with no label": ("lower,upper,count / 1,2,3 / 2,3,4 / ,,7", {}, [(1, 2, 3), (2, 3, 4)]),
    "no header, whole bounds": ("1,25 / 2,50", {"separator": ","}, [(1, 25), (2, 50)]),
    "named column of commas": ("Zinc / 1,25 / 2,5", {"value": "Zinc"}, [(1.25, 1.25), (2.5, 2.5)]),
    "equals signs": ("MIC / =2 / <=1", {}, [(2, 2), (-inf, 1)]),
    "last inspected is found": ("Last Inspected,s,b / 2,F,5", {"time": "b", "status": "s"}, [(2, 5)]),
    "sorted codes": ("x,Rmk / " + "1, / " * 300 + "2,<", {}, [(1, 1)] * 300 + [(-inf, 2)]),
    "sorted status": ("t,how / " + "1,F / " * 300 + "2,S", {}, [(1, 1)] * 300 + [(2, inf)]),
    "day numbers": ("Installed,Last OK,Found failed / 45000,45007,45014", {}, [(7, 14)]),
    "percentages": ("Result / 5% / <2%", {}, [(5, 5), (-inf, 2)]),
    "colony counts": ("Sample,Count / a,<10 / b,40", {}, [(-inf, 10), (40, 40)]),
    "modes of failures": ("Time,Failure mode / 5,seal / 7,shaft", {}, [(5, 5), (7, 7)]),
    "dashes for units": ("lower,upper,count / ,,- / 1,2,3", {}, [(1, 2, 3)]),
    "weibull++ exact": (
        "Number in State,State F or S,State End Time,Subset ID / 2,F,5,A / 3,S,9,A",
        {},
        [(5, 5, 2), (9, inf, 3)],
    ),
    "weibull++ intervals": (
        "Number in State,Last Inspected,State (F or S),State End Time / 2,0,F,5 / 1,7,F,7 / 3,9,S,9 / 4,0,S,8",
        {},
        [(0, 5, 2), (7, 7), (9, inf, 3), (8, inf, 4)],
    ),
    "weibull++ by flags": ("a,s,b / 2,F,5 / 9,S,9", {"lower": "a", "time": "b", "status": "s"}, [(2, 5), (9, inf)]),
    "failed is 0": ("time,censor / 5,0 / 7,1", {"failed": 0}, [(5, 5), (7, inf)]),
    "failed is 2": ("time,status,sex / 5,2.0,0 / 7,1,1", {"failed": "2"}, [(5, 5), (7, inf)]),
    "two failure codes": (
        "time,mode / 5,A / 6,B / 7,",
        {"status": "mode", "failed": "A,B"},
        [(5, 5), (6, 6), (7, inf)],
    ),
    "left in a status": ("time,type / 5,Left / 6,Exact / 7,Right", {}, [(-inf, 5), (6, 6), (7, inf)]),
    "all failed": ("time,status / 5,F / 6,F", {}, [(5, 5), (6, 6)]),
    "status with counts": ("Time,Qty,Failed / 5,2,1 / 7,9,0", {"failed": 1}, [(5, 5, 2), (7, inf, 9)]),
    "codes beside open bounds": ("left,right,cens / 1,2,3 / 4,,0", {}, [(1, 2), (4, inf)]),
    "found failed": ("Age,Found failed / 5,yes / 7,no", {}, [(-inf, 5), (7, inf)]),
    "inspection age": ("Inspection age,Cracked,Count / 5,Y,2 / 7,N,3", {}, [(-inf, 5, 2), (7, inf, 3)]),
    "inspected by flag": ("t,d / 5,1 / 7,0", {"status": "d", "failed": 1, "inspected": True}, [(-inf, 5), (7, inf)]),
    "not inspected": ("Age,Found failed / 5,yes", {"inspected": False}, [(5, 5)]),
    "qualifier": (
        "Result,Qualifier / 1,< / 2, / 3,U / 4,J / 5,> / 6,=",
        {},
        [(-inf, 1), (2, 2), (-inf, 3), (4, 4), (5, inf), (6, 6)],
    ),
    "unnamed qualifier": ("Site,Rmk,Zinc / A,<,1 / B,,2", {}, [(-inf, 1), (2, 2)]),
    "qualifier and limit": ("Result,Flag,MDL / ,U,0.5 / 2,,0.5 / 0,U,1", {}, [(-inf, 0.5), (2, 2), (-inf, 1)]),
    "half the limit": ("Result,Qual,RL / 0.25,U,0.5", {"limit": "RL"}, [(-inf, 0.5)]),
    "detect flag": ("Conc,Detect_Flag / 1,N / 2,Y", {}, [(-inf, 1), (2, 2)]),
    "non-detect flag": ("Conc,Nondetect / 1,TRUE / 2,FALSE", {}, [(-inf, 1), (2, 2)]),
    "detect digits": ("Conc,Detected / 1,0 / 2,1", {"detected": 1}, [(-inf, 1), (2, 2)]),
    "detect flag as a status": (
        "As,Detected / 1,0 / 2,1",
        {"value": "As", "status": "Detected", "failed": "1"},
        [(-inf, 1), (2, 2)],
    ),
    "censored concentration": ("Concentration,Censored / 1,TRUE / 2,FALSE", {}, [(-inf, 1), (2, 2)]),
    "a lab's own status": (
        "Date,Time,Result,Status,Units / 2024-01-01,10:30,<1,Final,mg/L / 2024-01-02,11:00,2,Final,mg/L",
        {},
        [(-inf, 1), (2, 2)],
    ),
    "limits with signs": ("Result,LOD / ND,<0.5 / 2,", {}, [(-inf, 0.5), (2, 2)]),
    "dilution labels": (
        "MIC / <=0.015 / 0.03 / 0.06 / 0.12 / 0.125 / 2 / >32 / ≥64",
        {"dilution": True},
        [
            (-inf, 1 / 64),
            (1 / 64, 1 / 32),
            (1 / 32, 1 / 16),
            (1 / 16, 1 / 8),
            (1 / 16, 1 / 8),
            (1, 2),
            (32, inf),
            (32, inf),
        ],
    ),
    "titres": ("Titre / <10 / 20 / 160", {"dilution": True}, [(-inf, 10), (10, 20), (80, 160)]),
    "readout": (
        "Time,Units,Fail / 10,50,2 / 20,48,0 / 40,40,1",
        {},
        [(-inf, 10, 2), (20, inf, 8), (20, 40), (40, inf, 39)],
    ),
    "life table": (
        "Start,End,Failures,Withdrawn / 0,5,4,2 / 5,9,6,7",
        {},
        [(0, 5, 4), (5, inf, 2), (5, 9, 6), (9, inf, 7)],
    ),
    "life table with units": ("Start,End,Units,Fail / 0,5,40,2 / 5,9,38,7", {}, [(0, 5, 2), (5, 9, 7), (9, inf, 31)]),
    "readout of single failures": ("Hours,Units,Failed / 10,5,1 / 20,4,0", {}, [(-inf, 10), (20, inf, 4)]),
    "readout with a total": ("Hours,On test,Failures / 10,5,2 / 20,3,3 / Total,,5", {}, [(-inf, 10, 2), (10, 20, 3)]),
    "readouts of two lots": (
        "Lot,Time,Units,Fail / A,10,9,2 / A,20,7,7 / B,10,5,0 / B,20,5,2",
        {},
        [(-inf, 10, 2), (10, 20, 7), (10, 20, 2), (20, inf, 3)],
    ),
    "fresh samples": (
        "Time,Units,Fail / 10,9,2 / 20,9,4",
        {"inspected": True},
        [(-inf, 10, 2), (10, inf, 7), (-inf, 20, 4), (20, inf, 5)],
    ),
    "day first": ("in,ok,bad / 01/02/2021,03/02/2021,13/02/2021", DATES, [(2, 12)]),
    "month first": ("in,ok,bad / 2/1/2021,2/3/2021,2/13/2021", DATES, [(2, 12)]),
    "order by flag": ("in,ok,bad / 01/02/21,01/03/21,", DATES | {"date_order": "dmy"}, [(28, inf)]),
    "order from another column": ("in,ok,bad,sent / 01/02/21,01/03/21,,30/01/21", DATES, [(28, inf)]),
    "month names": ('in,ok,bad / 28-Feb-2024,"March 1, 2024",02MAR2024', DATES, [(2, 3)]),
    "compact dates": ("in,ok,bad / 20240131,20240201,20240301", DATES, [(1, 30)]),
    "serial numbers": ("in,ok,bad / 45000,45007,45014", DATES | {"unit": "weeks"}, [(1, 2)]),
    "times of day": (
        "in,ok,bad / 2024-01-01 12:00 AM,2024-01-01 1:30 PM,2024-01-02T06:00:00",
        DATES | {"unit": "hours"},
        [(13.5, 30)],
    ),
    "time zones": ("in,ok,bad / 2024-01-01T00:00Z,2024-01-01T03:00+01:00,", DATES | {"unit": "h"}, [(2, inf)]),
    "as of": ("Installed,Failed / 2024-01-01,2024-01-11 / 2024-01-21,", {"as_of": "2024-01-31"}, [(10, 10), (10, inf)]),
    "as of with bounds": (
        "in,ok,bad / 2024-01-01,, / 2024-01-01,2024-01-03,",
        DATES | {"as_of": "2024-01-31"},
        [(30, inf), (2, inf)],
    ),
    "one origin": ("Date,Status / 2024-01-11,F / 2024-01-21,S", {"origin": "2024-01-01"}, [(10, 10), (20, inf)]),
    "start and end dates": (
        "Start,End,Status / 2024-01-01,2024-01-11,F / 2024-01-01,2024-01-03,S",
        {"origin": "Start"},
        [(10, 10), (2, inf)],
    ),
    "resolution": ("x / 1.1 / 1.2 / 3+", {"resolution": 0.1}, [(1.05, 1.15), (1.15, 1.25), (3, inf)]),
    "rounded bins": (
        "Age,n / ≤10,2 / 11-20,3 / 21-25,4 / 26+,5",
        {"resolution": 1},
        [(-inf, 10.5, 2), (10.5, 20.5, 3), (20.5, 25.5, 4), (25.5, inf, 5)],
    ),
    "rounded bins, strict": (
        "Age / <11 / 11-20 / 21-25 / >25",
        {"resolution": 1},
        [(-inf, 10.5), (10.5, 20.5), (20.5, 25.5), (25.5, inf)],
    ),
    "skip missing": ("id,x / a,1 / b,NA", {"skip_missing": True}, [(1, 1)]),
    "no count": ("lower,upper,n / 1,2,9", {"count": "none"}, [(1, 2)]),
    "kept is not guessed": ("lower,upper,n / 1,2,9", {"keep": "N"}, [(1, 2)]),
    "a fraction called Total": ("Fraction,Result / Total,1 / Dissolved,2 / Total,3", {}, [(1, 1), (2, 2), (3, 3)]),
    "no header, status": ("5,F / 7,S", {}, [(5, 5), (7, inf)]),
    "no header, bins": ("0-5,3 / 5+,4", {}, [(0, 5, 3), (5, inf, 4)]),
    "no header, positions": ("5,1 / 7,0", {"time": "1", "status": "2", "failed": "1"}, [(5, 5), (7, inf)]),
}


@pytest.mark.parametrize("name", READINGS)
def test_readings(name):
    text, options, expected = READINGS[name]
    assert rows_of(text, **options) == expected


REFUSALS = {
    "readout flags on bounds": (
        "l,a,b,u / 1,9,2,3",
        {"lower": "l", "upper": "u", "at_risk": "a", "count": "b"},
        "time=",
    ),
    "commas under one word": ("Zinc / 1,25 / 2,5", {}, "separator='none'"),
    "cracked at or by": ("Age,Cracked / 5,yes / 7,no", {}, "inspected=True"),
    "a lost ≤": ("MIC / =0.25 / 0.5", {}, "Line 2.*<="),
    "month or zinc": ("Month,Zinc / 3,0.5 / 4,0.7", {}, "'Month' or 'Zinc'"),
    "age or follow-up": ("Age,Seen,Status / 63,5,Dead / 54,7,Alive", {}, "'Age' or 'Seen'"),
    "survivors among modes": ("Time,Cause / 5,seal / 7,Suspended", {}, "'Cause'.*failed="),
    "unknown readout": ("Time,Units,Bad / 10,50,2 / 20,48,3", {}, "'Units' were on test"),
    "shares beside bins": ("Hours,Slice / 0-5,30 / 5-9,50 / 9+,20", {}, "'Slice'.*count="),
    "only limits": ("Well,Result,LOD / a,,1", {}, "Cannot tell"),
    "bad first cell": ("Well,Zinc / a,TNTC / b,2 / c,3", {}, "Line 2.*'TNTC'"),
    "blank last inspection": ("Last Inspected,State,State End Time / 0,F,5 / ,F,7", {}, "Line 3.*exact"),
    "no header, row numbers": ("1,5,6 / 2,7,9 / 3,8,9", {}, "no header"),
    "no header, bounds and digits": ("1,5,1 / 4,7,0", {}, "no header"),
    "digits": ("time,failed / 5,1 / 7,0", {}, "Line 2.*failed="),
    "yes under a neutral header": ("time,status / 5,yes / 7,no", {}, "failed="),
    "unknown word": ("time,status / 5,F / 7,Scrapped", {}, "Line 3.*'Scrapped'.*failed="),
    "blank status": ("time,status / 5,1 / 6,0 / 7,", {"failed": 1}, "Line 4.*blank"),
    "failed matches nothing": ("time,status / 5,1 / 7,0", {"failed": "F"}, "matches nothing"),
    "failed with no status": ("time / 5", {"failed": 1}, "status="),
    "unknown binary column": ("time,relapse / 5,1 / 7,0", {}, "'relapse'.*failed="),
    "which side": ("value,censored / 5,yes / 7,no", {}, "qualifier=.*time="),
    "start, stop, event": ("start,stop,event / 0,5,1 / 2,7,0", {"failed": 1}, "truncated_below="),
    "status against text": ("time,status / 5+,F / 7,S", {}, "Line 2.*contradicts"),
    "two layouts": ("Hours,Result / 5,1.2 / 7,3.4", {}, "time= or value="),
    "a lone column of whole numbers": ("Time,Status,Pumps / 5,F,2 / 6,S,9", {}, "'Pumps'.*count="),
    "two counts": ("lower,upper,count,freq / 1,2,3,4", {}, "count="),
    "row numbers or counts": ("n,time / 1,5 / 2,6 / 3,7 / 4,9", {}, "count='none'"),
    "unknown headers": ("a,b / 1,2", {}, "'a' or 'b'.*lower="),
    "misspelt column": ("lower,upper / 1,2", {"upper": "uper"}, "Did you mean 'upper'"),
    "one bound": ("lower,x2 / 3,a", {"lower": "lower"}, "upper="),
    "reversed": ("T /  / lower,upper / 1,2 / 9,8", {}, "Line 5.*'8'.*'9'"),
    "stray text": ("lower,upper / 1,2 / 3,see note", {}, "Line 3.*'see note'"),
    "stray text in one column": ("6 / 7 / see note / 9", {}, "Line 3.*'see note'"),
    "stray last row": ("lower,upper / 1,2 / broken,", {}, "Line 3.*'broken'"),
    "spreadsheet error": ("lower,upper / 1,#DIV/0!", {}, "Line 2.*#DIV/0!"),
    "no ends": ("lower,upper,count / 1,2,3 / NA,NA,3", {}, "Line 3.*skip_missing=True"),
    "no count": ("lower,upper,count / 1,2, / 2,3,4", {}, "Line 2.*'count' is blank"),
    "no limit": ("Result / 1 / ND", {}, "Line 3.*'ND'.*limit="),
    "two limits": ("Result,LOD,LOQ / ND,1,3", {}, "'LOD' or 'LOQ'.*limit="),
    "blank limit": ("Result,LOD / 1,1 / ND,", {}, "Line 3.*'LOD' is blank"),
    "limit against result": ("Result,Qual,RL / 0.25,U,0.5", {}, "limit='RL' to use that, or limit='none'"),
    "detect digits": ("Result,Detected / 1,0 / 2,1", {}, "detected="),
    "rejected result": ("Result,Qualifier / 1,R", {}, "Line 2.*'R'"),
    "backwards range": ("x / 20-10", {}, "high to low"),
    "half a range": ("x / 1 / 20-", {}, "Line 3.*'20-'"),
    "off the series": ("MIC / 1 / 2 / 3", {"dilution": True}, "Line 4.*'3'"),
    "readout grows": ("Time,Units,Fail / 10,50,2 / 20,50,3", {}, "Line 3.*inspected=True"),
    "too many failures": ("Time,Units,Fail / 10,5,6", {}, "Line 2"),
    "no origin": ("lower,upper / 2024-01-01,2024-02-01", {}, "origin="),
    "day or month": ("in,ok,bad / 01/02/2021,03/04/2021,", DATES, "day.*date_order="),
    "mixed orders": ("in,ok,bad / 13/02/2021,03/14/2021,", DATES, "mix two orders"),
    "no such day": ("in,ok,bad / 2021-01-01,2021-02-29,", DATES, "Line 2.*2021-02-29"),
    "before the origin": ("in,ok,bad / 2021-03-01,2021-02-01,", DATES, "before its origin"),
    "ages and an origin": ("in,ok,bad / 2021-03-01,5,9", DATES, "not a date"),
    "no as-of": ("Installed,Failed / 2024-01-01,2024-01-11 / 2024-01-21,", {}, "Line 3.*as_of="),
    "after as-of": ("Installed,Failed / 2024-01-01,2024-03-11", {"as_of": "2024-01-31"}, "after the as_of="),
    "unknown unit": ("in,ok,bad / 2021-03-01,2021-04-01,", DATES | {"unit": "moons"}, "unit="),
    "no header, digits": ("5.5,1 / 7,0", {}, "'column 2'.*failed="),
    "no header, readout": ("10,50,2 / 20,48,3 / 40,40,1", {}, "no header"),
    "clock times": ("Hours,State / 1:30,F / 2.5,S", {}, "Line 2.*'1:30'"),
    "units in the cells": ("Result / 5 mg/L / <2 ug/L / 7 mg/L", {}, "more than one unit.*'mg/L', 'ug/L'"),
    "units under any header": ("Life,In / 5,days / 7,hours", {}, "more than one unit"),
    "bounds in two units": ("Start (days),End [h] / 1,48", {}, "'Start \\(days\\)', 'End \\[h\\]' are in different"),
    "entry in another unit": ("age_months,entry_years / 30,1", {"truncated_below": "entry_years"}, "different"),
    "limit in another unit": ("Result mg/L,LOD (µg/L) / 1,5 / ND,5", {}, "different units"),
    "total or not": ("Well,Result / A,1 / B,2 / Total,9", {}, "Line 4.*may be a total"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(name):
    text, options, message = REFUSALS[name]
    with pytest.raises(DataError, match=message):
        rows_of(text, **options)


def test_gaps_between_bins_are_noted():
    assert "from 20 to 21" in notes_of("Age,n / 11-20,3 / 21-25,4")
    assert "from 20 to 21" in notes_of("lower,upper / 11,20 / 21,25")
    assert notes_of("Age,n / 10-20,3 / 20-25,4") == ""
    assert notes_of("Age / 10 / 11 / 12") == ""


def test_columns_left_out_are_noted_only_if_they_could_matter():
    assert notes_of("ID,Lot,Method,lower,upper / a,A,x,5,6 / b,B,x,6,8 / c,A,x,2,3") == "Columns not used: 'Lot'."
    assert "dilution=True" in notes_of("MIC / 2 / 4")


def test_failures_beside_bins_are_their_counts():
    assert rows_of("Hours,Failures / 0-100,3 / 101-200,4 / >200,10") == [(0, 100, 3), (101, 200, 4), (200, inf, 10)]


@pytest.mark.parametrize("bins", ["0-100,3 / 101-200,4 / 201-300,2", ">200,3 / 100-200,4 / <100,2"])
def test_whole_numbers_beside_bins_are_never_ignored(bins):
    assert [row[2] for row in rows_of(f"Hours,Pumps / {bins}")] == [3, 4, 2]


def test_values_in_different_units_are_not_pooled():
    with pytest.raises(DataError, match="more than one unit"):
        rows_of("Result,Units / <0.5,mg/L / 700,ug/L")
    assert rows_of("Result,Units / <0.5,µg/L / 700,UG/L") == [(-inf, 0.5), (700, 700)]
    assert "more than one unit" in notes_of("Result,Units,Analyte / <0.5,mg/L,Fe / 700,ug/L,As", keep="Analyte")


@pytest.mark.parametrize(
    "text",
    [
        "Start (h),End (hours) / 1,2 / 3,4",
        "Start (min),End (days) / 1,2 / 3,4",
        "lower,upper,Units / 1,2,hr / 3,4,Hours",
        "lower,upper,Units / 1,2,ppm / 3,4,mg/L",
        "lower,upper,State of sale / 1,2,MI / 3,4,MO",
        "lower,upper,Burn-in (days) / 1,2,0.5 / 3,4,0.7",
    ],
)
def test_units_that_may_agree_are_not_refused(text):
    assert rows_of(text) == [(1, 2), (3, 4)]


def test_a_placeholder_is_pointed_out():
    assert "9999 was read as a number" in notes_of("lower,upper / 1,9999 / 2,3")
    assert "-99 was read as a number" in notes_of("Result / 250 / -99 / 400")
    assert notes_of("Result / 700 / 999 / 820") == notes_of("Result / -99 / -80") == notes_of("Result / 999") == ""


def test_unmarked_results_below_their_limit_are_pointed_out():
    assert "Line 3 is not above its 'LOD'" in notes_of("Result,LOD / 2,0.5 / 0.25,0.5 / 0,0.5")
    assert "2 in all" in notes_of("Result,LOD / 2,0.5 / 0.5,0.5 / 0,0.5")
    for marked in ("Result,LOD / 0.3,0.5 / ND,0.5", "Result,Qualifier,RL / 0.3,J,0.5", "Result,LOD / 2,0.5 / 3,"):
        assert notes_of(marked) == ""
    assert rows_of("Result,LOD / 2,0.5 / 3,0.5 / 4,see note") == [(2, 2), (3, 3), (4, 4)]


def test_a_unit_in_brackets_does_not_swallow_the_next_header():
    assert rows_of("Time (h),Pumps / 10,3 / 20,4", time="1", count="2") == [(10, 10, 3), (20, 20, 4)]
    assert rows_of("Result (mg/L),Depth / 1,3 / 2,4") == [(1, 1), (2, 2)]
    assert rows_of("Result (dry, mg/kg) / 1,3 / 2,4") == [(1.3, 1.3), (2.4, 2.4)]


def test_an_aligned_file_whose_rows_are_mostly_open():
    assert rows_of("lower upper /   1     2 /         3 /   4") == [(1, 2), (-inf, 3), (4, inf)]


@pytest.mark.parametrize("layout", ["warranty", "across", "read-points"])
def test_a_layout_with_no_column_of_values_refuses_a_table_of_bounds(layout):
    with pytest.raises(DataError, match=f"layout='{layout}' needs"):
        rows_of("lower,upper / 1,2 / 3,5", layout=layout)


def test_two_lists_may_have_a_column_beside_them_that_is_named_like_a_lower_end():
    assert rows_of("Failures,Suspensions,Start / 5,,1 / ,7,2", layout="lists") == [(5, 5), (7, inf)]
