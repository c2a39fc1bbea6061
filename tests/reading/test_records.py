"""Maintenance, warranty and clinic records. The files are made up, and their meaning is worked out by hand."""

import io
import re
from math import inf

import pytest

import qemfit
from qemfit import DataError


def read(text, **options):
    return qemfit.read(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def rows_of(text, **options):
    """Each row's ends, with its count if that is not 1, and ("from", its entry) if it entered late."""
    data = read(text, **options)
    entries = [-inf] * len(data) if data.truncated_below is None else data.truncated_below.tolist()
    rows = zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), entries, strict=True)
    return [(a, b, *[n] * (n != 1), *["from", entry] * (entry > 0)) for a, b, n, entry in rows]


LOG = "Van,Miles,Event / A,10,Failed / A,25,Failed / A,40,Running / B,15,Failed / B,30,Running / C,8,Running"
REPAIRS = [(10, 10), (25, 25, "from", 10), (40, inf, "from", 25), (15, 15), (30, inf, "from", 15), (8, inf)]
VISITS = "id,day,result / 1,10,pass / 1,20,fail / 1,30,fail / 2,12,fail / 3,9,pass / 3,28,pass"
POINTS = [(168, 500), (-inf, 168), (1000, inf), (500, inf)]
LIVES = [41.2, 38.7, 45.9, 36.1, 43.3, 40.4, 47.8, 39.5]
DRIFT = [(10, 20), (20, inf)]
CHART = [(0, 1, 4), (1, 2, 7), (2, 3, 9), (3, inf, 80), (0, 1, 5), (1, 2, 6), (2, inf, 189), (0, 1, 3), (1, inf, 297)]
READINGS = {
    "counted survivors": (
        "Actuations,Status,Qty / 700,F,1 / 900,F,2 / 1000,S,80",
        {},
        [(700, 700), (900, 900, 2), (1000, inf, 80)],
    ),
    "h:mm": ("P/N,TSN,Status / 4471-09,2327:45,F / 4471-09,18:30,S", {}, [(2327.75, 2327.75), (18.5, inf)]),
    "h:mm:ss": ("Run time / 0:45:00 / 30:00:36", {}, [(0.75, 0.75), (30.01, 30.01)]),
    "h:mm on a meter": (
        "On,Off / 100:30,250:45 / 20:00,90:15",
        {"origin": "On", "time": "Off"},
        [(150.25, 150.25), (70.25, 70.25)],
    ),
    "a total that rises": (
        "Days,Units,Total failed / 3,45,2 / 6,45,2 / 9,45,5",
        {},
        [(-inf, 3, 2), (6, 9, 3), (9, inf, 40)],
    ),
    "minutes beside results": ("Lead,Minutes / <20,441 / 148,418 / 116,470", {}, [(-inf, 20), (148, 148), (116, 116)]),
    "groups that are sorted": (
        "Rig,Hours / a,1 / a,5 / a,9 / b,2 / b,4 / b,7 / c,3 / c,6 / c,8",
        {"keep": "Rig"},
        [(hours, hours) for hours in (1, 5, 9, 2, 4, 7, 3, 6, 8)],
    ),
    "bins of money": ("Spend,Respondents / $0-$20,4 / $20-$50,9 / $50+,2", {}, [(0, 20, 4), (20, 50, 9), (50, inf, 2)]),
    "a French count": ("Heures,État,Nombre / 410,F,1 / 560,S,17", {}, [(410, 410), (560, inf, 17)]),
    "crossed factors": (
        "Oven,Resin,Life"
        + "".join(f" / {'AB'[at % 2]},{['epoxy', 'vinyl'][at // 4]},{life}" for at, life in enumerate(LIVES)),
        {},
        [(life, life) for life in LIVES],
    ),
    "a time of day": ("Time,Result / 10:30,1.5 / 11:00,2", {}, [(1.5, 1.5), (2, 2)]),
    "repairs": (LOG, {"layout": "repairs"}, REPAIRS),
    "repairs out of order": (
        "Van,Miles / B,15 / A,25 / A,10 / B,20",
        {"layout": "repairs"},
        [(10, 10), (25, 25, "from", 10), (15, 15), (20, 20, "from", 15)],
    ),
    "repairs of one system": (
        "Hours / 5 / 9 / 20",
        {"layout": "repairs"},
        [(5, 5), (9, 9, "from", 5), (20, 20, "from", 9)],
    ),
    "an end at the last repair": ("Hours,Status / 5,F / 9,S / 9,F", {"layout": "repairs"}, [(5, 5), (9, 9, "from", 5)]),
    "repairs by date": (
        "Unit,Installed,Date / A,2024-01-01,2024-01-11 / A,2024-01-01,2024-01-31 / B,2024-02-01,2024-02-06",
        {"layout": "repairs", "id": "Unit"},
        [(10, 10), (30, 30, "from", 10), (5, 5)],
    ),
    "replacements": (LOG, {"layout": "replacements"}, [(10, 10), (15, 15), (15, inf), (15, 15), (15, inf), (8, inf)]),
    "visits": (VISITS, {"layout": "visits"}, [(10, 20), (-inf, 12), (28, inf)]),
    "read points": (
        "DUT,168h,500h,1000h / a,PASS,FAIL, / b,FAIL,FAIL,FAIL / c,PASS,PASS,PASS / d,PASS,PASS,",
        {},
        POINTS,
    ),
    "read points under a title and a blank corner": (
        "THB,,, / ,168,500,1000 / a,PASS,FAIL,FAIL / b,PASS,PASS,PASS",
        {},
        [(168, 500), (1000, inf)],
    ),
    "a label beside headers that are numbers": (
        "Species,1,2,4,Site / x,30,12,40,7",
        {"keep": "Site", "dilution": True},
        [(0.5, 1, 30), (1, 2, 12), (2, 4, 40)],
    ),
    "a column of readings for each unit": (
        "Hours,LED 1,LED 2 / 0,99,98 / 10,81,93 / 20,64,71",
        {"fails_at": 70},
        DRIFT,
    ),
    "a column of passes for each unit": (
        "Hours,A,B,C / 168,PASS,PASS,PASS / 500,FAIL,PASS,PASS / 1000,,PASS,FAIL",
        {},
        [(168, 500), (1000, inf), (500, 1000)],
    ),
    "a chart with its shipments below": (
        "Month,Jan,Feb,Mar / Feb,4,, / Mar,7,5, / Apr,9,6,3 / Sold,100,200,300",
        {},
        CHART,
    ),
    "h:mm in thousands": ('Hours,Status / "1,234:30",F / 2000:00,S', {}, [(1234.5, 1234.5), (2000, inf)]),
    "read points backwards": ("Day 1000,Day 500,Day 168 / -,1,0 / 1,1,1 / 0,0,0 / -,0,0", {"failed": 1}, POINTS),
    "a missed read point": ("DUT,168h,500h,1000h / a,PASS,,FAIL / b,PASS,PASS,PASS", {}, [(168, 1000), (1000, inf)]),
    "readings that rise": (
        "Unit,Hours,Wear / a,0,0.1 / a,10,0.7 / a,20,1 / b,0,0 / b,10,0.3 / b,20,0.9",
        {"fails_at": 1},
        DRIFT,
    ),
    "readings that fall": (
        "Unit,Hours,Output / a,0,99 / a,10,81 / a,20,64 / b,0,98 / b,10,93 / b,20,71",
        {"fails_at": 70},
        DRIFT,
    ),
    "readings across": ("Unit,0 h,10 h,20 h / a,99,81,64 / b,98,93,71", {"fails_at": 70}, DRIFT),
    "a chart on its side": (
        "Returned in,Jan,Feb,Mar / Shipped,100,200,300 / Feb,4,, / Mar,7,5, / Apr,9,6,3",
        {},
        CHART,
    ),
    "returns in the month of shipment": (
        "Month,Sold,Jan,Feb / Jan,100,4,7 / Feb,200,,5",
        {},
        [(0, 1, 4), (1, 2, 7), (2, inf, 89), (0, 1, 5), (1, inf, 195)],
    ),
    "a cost is no age": ("Usage,Cost / 252,98.75 / 343,184.40 / 108,20.10", {}, [(252, 252), (343, 343), (108, 108)]),
    "a chart with marks of thousands": (
        "Monat;Jan;Feb;Notiz; / Verkauft;1.200;2 000;ok; / Feb;4;;ok; / Mär;7;5;ok;",
        {},
        [(0, 1, 4), (1, 2, 7), (2, inf, 1189), (0, 1, 5), (1, inf, 1995)],
    ),
    "readings with a unit and a footnote": (
        "Unit,Hours,Output / a,0,99% / a,10,81% / a,20,64% / b,0,98% / b,10,93% / b,20,71% / Source: rig 4",
        {"fails_at": 70},
        DRIFT,
    ),
    "an open circuit is no blank": (
        "DUT,1h,2h,3h / a,OK,open, / b,OK,OK,OK / Note: wet",
        {"failed": "open"},
        [(1, 2), (3, inf)],
    ),
    "a chart's returns as exact": (
        "Month,Sold,Feb,Mar / Jan,100,4,7 / Feb,200,,5",
        {"inspected": False},
        [(1, 1, 4), (2, 2, 7), (2, inf, 89), (1, 1, 5), (1, inf, 195)],
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_readings(name):
    text, options, expected = READINGS[name]
    assert rows_of(text, **options) == expected


SECOND_RUNS = [(252, 252), (343, inf), (108, 108)]
QUESTIONS = {
    "a letter that is no unit": ("time,d / 252,1 / 343,0 / 108,1", SECOND_RUNS),
    "a German word in the header": ("Days,Status at last visit / 252,1 / 343,0 / 108,1", SECOND_RUNS),
    "work orders": ("WO,Days since install,Work type / 480210,252,EM / 480221,343,PM / 480232,108,CM", SECOND_RUNS),
    "claims": (
        "Serial,Days in service,Claim no.,Claim cost / a,252,C-1,98.75 / b,343,, / c,108,C-2,184.40",
        SECOND_RUNS,
    ),
    "an entry age": (
        "age,failed,entry / 14,no,0 / 22,yes,8 / 42,no,28",
        [(14, inf), (22, 22, "from", 8), (42, inf, "from", 28)],
    ),
    "an entry age beside bounds": ("lower,upper,entry / 5,6,1 / 9,,7", [(5, 6, "from", 1), (9, inf, "from", 7)]),
    "dates of entry": (
        "In service,First seen,Removed,Status / 2024-01-01,2024-01-11,2024-01-31,F / "
        "2024-02-01,2024-02-01,2024-02-06,S",
        [(30, 30, "from", 10), (5, inf)],
    ),
    "dates of entry whose order another column settles": (
        "In service,First seen,Removed,Status / 1/1/2024,1/11/2024,1/31/2024,F / 2/1/2024,2/1/2024,2/6/2024,S",
        [(30, 30, "from", 10), (5, inf)],
    ),
    "day numbers of entry": (
        "In service,First seen,Removed,Status / 45292,45302,45322,F / 45323,45323,45328,S",
        [(30, 30, "from", 10), (5, inf)],
    ),
    "a header that only mentions a label": ("Hours,Machine stopped / 252,1 / 343,0 / 108,1", SECOND_RUNS),
    "a label whose rows share the largest value": (
        "Hours,Group / 900,A / 252,B / 900,A / 108,B / 900,A",
        [(900, inf), (252, 252), (900, inf), (108, 108), (900, inf)],
    ),
    "a meter with today's reading": (
        "Fitted at,Removed at,Current reading / 100,900,1500 / 950,,1500 / 0,700,2000 / 720,,2000",
        [(800, 800), (550, inf), (700, 700), (1280, inf)],
    ),
    "a repair with no age": (LOG.replace("A,10", "A,,Failed / A,10"), REPAIRS),
    "a meter": ("Start hours,End hours,Reason / 1000,1252,Failure / 20,363,Planned / 500,608,Failure", SECOND_RUNS),
    "repairs": (LOG, REPAIRS),
    "one system": (
        "Cumulative hours,Event / 5,Fail / 9,Fail / 20,End",
        [(5, 5), (9, 9, "from", 5), (20, inf, "from", 9)],
    ),
    "visits": (
        VISITS.replace("pass", "negative").replace("fail", "positive")
        + " / 4,5,negative / 4,15,positive / 5,7,negative",
        [(10, 20), (-inf, 12), (28, inf), (5, 15), (7, inf)],
    ),
    "no date of removal": ("Installed,Failed / 2024-01-01,2024-01-31 / 2024-01-21,", [(30, 30), (10, inf)]),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_first_choice_is_the_meaning(name):
    text, expected = QUESTIONS[name]
    with pytest.raises(DataError) as asked:
        read(text)
    assert rows_of(text, **asked.value.choices[0].options) == expected


def test_a_chart_on_its_side_is_accounted_for_as_it_was_written():
    text = READINGS["a chart on its side"][0]
    source = read(text).source
    assert source.roles == {"Returned in": "period", "Jan": "shipment", "Feb": "shipment", "Mar": "shipment"}
    assert source.lines.tolist() == [3, 4, 5, 2, 4, 5, 2, 5, 2]
    with pytest.raises(DataError, match=r"Line 4: 'Mar' is '2\.5'"):
        read(text.replace("7,5", "7,2.5"))


@pytest.mark.parametrize(("units", "repairs"), [(300, 2), (2, 250)])
def test_units_that_repeat_only_after_the_first_rows_are_asked_about(units, repairs):
    ages = [(unit, 1000 * at + unit, "FS"[at > repairs]) for unit in range(units) for at in range(1, repairs + 2)]
    rows = [f"U{unit},{age},{event}" for unit, age, event in sorted(ages, key=lambda row: row[units > repairs])]
    with pytest.raises(DataError, match="Units repeat in 'Unit'") as asked:
        read(" / ".join(["Unit,Hours,Event", *rows]))
    assert asked.value.choices[0].options["layout"] == "repairs"


def test_dates_of_visits_may_count_from_the_first():
    text = "Patient,Date,Result / 1,2020-01-01,pass / 1,2020-01-11,fail / 2,2020-02-01,pass / 2,2020-02-21,pass"
    with pytest.raises(DataError, match="holds dates") as asked:
        read(text, layout="visits")
    assert rows_of(text, **asked.value.choices[0].options | {"layout": "visits"}) == [(0, 10), (20, inf)]


def test_a_clock_is_in_the_unit_of_its_first_part():
    units = [read(f"{name} / 12:30 / 7:05").source.unit for name in ("Time (mm:ss)", "Time (hh:mm:ss)", "Life")]
    assert units == ["minutes", "hours", "hours"]


def test_where_units_repeat_each_choice_says_what_it_gives():
    with pytest.raises(DataError, match="repaired, replaced or inspected") as asked:
        read(LOG)
    meanings = {choice.options["layout"]: choice.meaning for choice in asked.value.choices}
    assert list(meanings) == ["repairs", "replacements", "visits", "values"]
    assert "(3 failed, 3 still running; from 8 to 40)" in meanings["repairs"]
    assert "(2 failed before, 1 still running;" in meanings["visits"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LOG.replace("A,25", "A,"), {"layout": "repairs"}, "Line 3: 'Miles' is blank"),
        (LOG.replace("B,15", ",15"), {"layout": "repairs", "id": "Van"}, "Line 5: 'Van' is blank"),
        (LOG.replace("A,10", "A,0"), {"layout": "repairs"}, "Line 2.*cannot fail at age 0"),
        (
            "Unit,Hours,Wear / a,0,2 / a,9,3 / b,0,0 / b,9,0.4 / c,0,0 / c,9,2",
            {"fails_at": 1},
            "Line 2.*already failed",
        ),
        ("Hours / 5 / 9", {"fails_at": 1}, "fails_at= needs"),
        ("DUT,168h,500h / a,PASS,FAIL / b,,", {}, "Line 3 has no reading"),
        ("Titre / 1:10 / 1:20 / 1:40", {}, "Line 2.*'1:10'"),
        ("Fel,Units,Vecka nr / 2,77,1 / 2,77,2 / 3,77,3 / 0,77,4", {}, "could hold the data"),
        ("age,failed,entry / 14,no,3 / 22,yes,8 / 42,no,28 / 9,yes,11 / 30,yes,2", {}, "Line 5.*outside"),
        (
            "Cycles,Failed,Survived / 400,1,6 / 800,3,10 / 1200,4,15",
            {"count": "Failed", "time": "Cycles"},
            "'Survived' may count",
        ),
        (
            "Cycles,Failed,Ehjät / 400,1,5 / 800,3,10 / 1200,4,15 / 1600,2,9",
            {"count": "Failed", "time": "Cycles"},
            "'Ehjät' may count",
        ),
        ("Zeit in service,Beschwerden,Stückzahl / 3,4,2000 / 6,7,1700 / 9,9,1300 / 12,8,800", {}, "Zeit in service"),
        ("Tag,T0,T1000,T2000 / 101,100,95,69 / 107,100,97,80 / 112,100,70,60", {"fails_at": 70}, "several ways"),
        ("Hours,S1,S2,Mean / 0,99,98,98.5 / 10,81,93,87 / 20,64,71,67.5", {"fails_at": 70}, "'Mean' is a label"),
        ("time,h / 25,7 / 34,3 / 10,5", {}, "two columns, or one"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("Van,Miles / A,10 / A,25 / B,5 / B,9", {"layout": "repairs"}, "2 of 2 systems have no end row"),
        (VISITS.replace("1,30,fail", "1,30,pass"), {"layout": "visits"}, "Line 4 is sound, though"),
        (READINGS["readings that fall"][0], {"fails_at": 70}, "first fell to 70"),
        (READINGS["a chart on its side"][0], {}, "as Minitab does.*inspected=False"),
    ],
)
def test_notes(text, options, note):
    assert re.search(note, " ".join(read(text, **options).source.notes))
