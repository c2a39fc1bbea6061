"""Every column is accounted for: it gets a role, a question or a note. The files are made up."""

import io
from math import inf

import pytest

import qemfit
from benchmarks.files import trial
from qemfit import DataError


def read(text, **options):
    return qemfit.read(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def rows_of(text, **options):
    data = read(text, **options)
    rows = zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True)
    return [row[:2] if row[2] == 1 else row for row in rows]


BELOW_THEN_MEASURED = [(-inf, 1), (3, 3)]
READOUT = [(-inf, 10), (10, 20, 2), (20, 30), (30, inf, 46)]
CHART = [(0, 1, 4), (1, 2, 7), (2, 3, 9), (3, inf, 80), (0, 1, 5), (1, 2, 6), (2, inf, 189), (0, 1, 3), (1, inf, 297)]
READINGS = {
    "a qualifier under any header": ("Result,Anm / 1,U / 3,J", {}, BELOW_THEN_MEASURED),
    "ProUCL": ("As,D_As,Zn,D_Zn / 1,0,9,1 / 3,1,5,0", {"value": "As"}, BELOW_THEN_MEASURED),
    "NADA": ("Zn,ZnCen,Cd,CdCen / 9,FALSE,1,TRUE / 5,TRUE,3,FALSE", {"value": "Cd"}, BELOW_THEN_MEASURED),
    "flags by place": ("Zn,Q,Pb,Q / 9,,1,< / 5,<,3,", {"value": "Pb"}, BELOW_THEN_MEASURED),
    "another column's flag": ("As,Zn,Zn flag / 1,9,U / 3,5,", {"value": "As"}, [(1, 1), (3, 3)]),
    "a condition": ("Condition text,Result,Quantitation limit / Not Detected,,1 / ,3,1", {}, BELOW_THEN_MEASURED),
    "marks outweigh a header": ("Minutes,Quartz / 480,<1 mg/m3 / 455,3 mg/m3", {}, BELOW_THEN_MEASURED),
    "a depth's units": ("Result,Depth,Depth units / <1,3,ft / 3,4,m", {}, BELOW_THEN_MEASURED),
    "a header that is a non-detect": ("Site,Cu,Below LOD / a,1,yes / b,3,no", {}, BELOW_THEN_MEASURED),
    "CDISC": ("AVAL,CNSR / 5,0 / 7,1 / 9,2", {}, [(5, 5), (7, inf), (9, inf)]),
    "WeibullR": ("left,right,qty / 0,5,2 / 6,-1,3", {}, [(0, 5, 2), (6, inf, 3)]),
    "codes": ("x,c / 5,-1 / 6,0 / 7,1", {"codes": "-1=left,0=exact,1=right"}, [(-inf, 5), (6, 6), (7, inf)]),
    "run-outs": ("Cycles / 5 / 10 / 12", {"runout": 10}, [(5, 5), (10, inf), (12, inf)]),
    "words in cells": ("Life / 5 km / 7 km (suspended)", {}, [(5, 5), (7, inf)]),
    "money": (
        "Pay,Homes / Under $2k,4 / $2k to $4k,9 / $4k or more,7",
        {},
        [(-inf, 2e3, 4), (2e3, 4e3, 9), (4e3, inf, 7)],
    ),
    "a strip": ("MIC / 0.19 / 0.25 / 1.5", {"dilution": True}, [(0.125, 0.19), (0.19, 0.25), (1, 1.5)]),
    "across": ("Species,<=1,2,4,Total / x,3,5,2,10", {"dilution": True}, [(-inf, 1, 3), (1, 2, 5), (2, 4, 2)]),
    "stacked": ("A,D_A,B,D_B / 1,0,3,1 / 2,1,,", {"stack": ["A", "B"]}, [(-inf, 1), (3, 3), (2, 2)]),
    "two lists": ("Failures,Suspensions / 5,9 / 7,", {}, [(5, 5), (9, inf), (7, 7)]),
    "two counts": ("Time,Failures,Suspensions / 5,4,0 / 7,2,9", {}, [(5, 5, 4), (7, 7, 2), (7, inf, 9)]),
    "yes and no": ("Age,Yes,No / 5,2,8 / 7,6,4", {}, [(-inf, 5, 2), (5, inf, 8), (-inf, 7, 6), (7, inf, 4)]),
    "cumulative": ("Hours,Devices,Cum. fails / 10,50,1 / 20,50,3 / 30,50,4", {}, READOUT),
    "one starting size": ("Hours,Failures / 10,1 / 20,2 / 30,1", {"at_risk": 50}, READOUT),
    "sizes that fall by the failures": ("Time,Zux,Vok / 10,50,1 / 20,49,2 / 30,47,1", {}, READOUT),
    "fractions": ("Hours,Result / 10,1/50 / 20,2/49 / 30,1/47", {}, READOUT),
    "fractions across": ("Lot,10 h,20 h,30 h / A,1/50,2/49,1/47", {}, READOUT),
    "Nevada": ("Month,Sold,Feb,Mar,Apr / Jan,100,4,7,9 / Feb,200,,5,6 / Mar,300,,,3", {}, CHART),
    "Nevada by age": ("Month,Sold,1,2,3 / 2024-01,100,4,7,9 / 2024-02,200,5,6, / 2024-03,300,3,,", {}, CHART),
    "Nevada backwards": ("Apr,Mar,Feb,Sold,Month / 9,7,4,100,Jan / 6,5,,200,Feb / 3,,,300,Mar", {}, CHART),
    "Nevada with a gap": ("Month,Sold,Feb,Mar,Apr / Jan,100,4,7,9 / Mar,300,,,3", {}, CHART[:4] + CHART[7:]),
    "only": ("Analyte,Result / Pb,<1 / Zn,9 / pb,3", {"only": "Analyte=Pb"}, BELOW_THEN_MEASURED),
    "except": ("Result,Qualifier / 1,U / 9,R / 3,", {"exclude": {"Qualifier": "R"}}, BELOW_THEN_MEASURED),
    "no origin": (
        "onset,end / 2025-03-01,2025-03-15 / ,2025-03-20",
        {"origin": "onset", "time": "end", "skip_missing": True},
        [(14, 14)],
    ),
    "settings": ("Lot,Temperature,Strength / 7,20,41.5 / 8,40,38", {}, [(41.5, 41.5), (38, 38)]),
    "sides": ("Side,Hours / Left,5 / Right,7", {}, [(5, 5), (7, 7)]),
    "a rig's frequency": ("Cycles,Frequency (Hz) / 500,10 / 600,20", {}, [(500, 500), (600, 600)]),
}


@pytest.mark.parametrize("name", READINGS)
def test_readings(name):
    text, options, expected = READINGS[name]
    assert rows_of(text, **options) == expected


SECOND_RUNS = [(5, 5), (9, inf), (7, 7), (9, inf)]
QUESTIONS = {
    "tied at the top": ("Hours,Zux / 5,aa / 9,bb / 7,aa / 9,bb", {}, "'Zux'", SECOND_RUNS),
    "a sparse mark": ("Hours,Zux / 5, / 9,x / 7, / 9,x", {}, "'Zux'", SECOND_RUNS),
    "words": ("Hours,Why / 5,Failure / 2,Scheduled", {}, "'Why'", [(5, 5), (2, inf)]),
    "digits beside a named time": ("t,d / 5,1 / 2,0", {"time": "t"}, "'d'", [(5, 5), (2, inf)]),
    "a flag as a status": (
        "As,AsCen / 1,TRUE / 3,FALSE",
        {"value": "As", "status": "AsCen"},
        "side",
        BELOW_THEN_MEASURED,
    ),
    "R's codes": (
        "lower,upper,event / 5,5,2 / 5,9,3 / 9,9,0",
        {"failed": "2,3"},
        "codes=",
        [(-inf, 5), (5, 9), (9, inf)],
    ),
    "initials": ("lower,upper,Zux / 5,5,L / 5,9,I / 9,9,R", {}, "'Zux'", [(-inf, 5), (5, 9), (9, inf)]),
    "suspensions": ("Time,Failures,Suspensions / 5,4,2", {"count": "Failures"}, "Susp", [(5, 5, 4), (5, inf, 2)]),
    "a readout": ("Time,Zux,Vok / 10,50,1 / 20,50,3 / 30,50,4", {}, "'Vok'", READOUT),
    "unknown words": ("Hours,Zux / 5,aa / 9,bb / 7,aa", {}, "'Zux'", SECOND_RUNS[:3]),
    "a hidden count": ("Hours,Status,Zux / 5,F,1 / 6,F,1 / 9,S,17", {}, "'Zux'", [(5, 5), (6, 6), (9, inf, 17)]),
    "analytes": ("Stoff,Result / Blei,<1 / Zink,9 / Blei,3", {}, "'Stoff'", BELOW_THEN_MEASURED),
    "units": ("Result,UOM / <1,mg/L as N / 9,mg/L as NO3 / 3,mg/l as N", {}, "'UOM'", BELOW_THEN_MEASURED),
    "a limit's unit": (
        "Result,Unit,RL,RL unit / ND,mg/L,1000,ug/L / 3,mg/L,1000,ug/L",
        {},
        "RL unit",
        BELOW_THEN_MEASURED,
    ),
    "siblings": ("Well 1,Well 2 / <1,3 / 2,4", {}, "'Well 1', 'Well 2'", [(-inf, 1), (3, 3), (2, 2), (4, 4)]),
    "steps": (
        "Unit,Start,End,Status / A,0,3,F / B,0,4,S / B,4,7,F",
        {},
        "regress with steps=",
        [(3, 3), (4, inf), (7, 7)],
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_offers_the_meaning(name):
    text, options, message, expected = QUESTIONS[name]
    with pytest.raises(DataError, match=message) as asked:
        read(text, **options)
    readings = []
    for choice in asked.value.choices:
        try:
            readings.append(rows_of(text, **options | choice.options))
        except DataError as further:
            assert further.choices, choice
    assert expected in readings


def test_the_source_accounts_for_every_column():
    source = read("Well,Lead,Flag,Units,Lab / a,1,U,ug/L,x / b,3,,ug/L,y / a,4,,ug/L,y", keep="Lab").source
    assert list(source.roles.items()) == [
        ("Well", "unused"), ("Lead", "value"), ("Flag", "qualifier"), ("Units", "unit"), ("Lab", "kept"),
    ]  # fmt: skip
    assert (source.quantity, source.unit, source.notes) == ("Lead", "ug/L", ("Columns not used: 'Well'.",))
    assert source.using(["Well"]).notes == ()


def test_steps_are_truncated_at_their_starts():
    text = "Unit,Start,End,Status / A,0,3,F / B,0,4,S / B,4,7,F"
    assert read(text, keep="Unit").truncated_below.tolist() == [0, 0, 4]
    assert rows_of(text, keep="Unit", inspected=True) == [(0, 3), (4, inf), (4, 7)]


def test_a_chart_keeps_its_labels_and_its_period():
    data = read(READINGS["Nevada"][0])
    assert (data.source.unit, list(data.columns["Month"])) == ("months", ["Jan"] * 4 + ["Feb"] * 3 + ["Mar"] * 2)


def test_a_bad_cell_in_a_chart_is_named():
    with pytest.raises(DataError, match=r"Line 3: 'Apr' is 'six'"):
        read(READINGS["Nevada"][0].replace(",6", ",six"))


@pytest.mark.parametrize(
    ("text", "options", "caution"),
    [
        ("Cycles / 5 / 6 / 7 / 9 / 9 / 9", {}, "runout=9"),
        ("Hours,Status / 5,F / ,S", {"skip_missing": True}, "every survivor"),
        ("Hours,Maker / 5,Acme / 6,ACME", {"keep": "Maker"}, "'Acme' and 'ACME'"),
    ],
)
def test_cautions(text, options, caution):
    assert caution in " ".join(read(text, **options).source.notes)


def test_delays_leave_out_rows_only_when_told():
    text = "site,exposure,onset\nA,1,5\nA,,6\nB,2,9\n"
    with pytest.raises(DataError, match=r"Line 3.*skip_missing=True"):
        qemfit.read_delays(io.StringIO(text))
    data = qemfit.read_delays(io.StringIO(text), skip_missing=True, exclude="site=B")
    assert (data.upper.tolist(), list(data.columns["site"])) == ([4], ["A"])
    assert any("line 3" in note for note in data.source.notes)


ONCE_WRONG = (
    1631,
    3703,
    4240,
    6702,
    10323,
    11173,
    17351,
    205411,
    206381,
    211642,
    218532,
    300288,
    1005503,
    1005755,
    1005757,
)


@pytest.mark.parametrize("name", trial.SETS)
def test_simulated_files_are_read_rightly_or_draw_a_question(name):
    for seed in [*range(3 * len(trial.SETS[name])), *ONCE_WRONG * (name == "tables")]:
        done = trial.run(seed, trial.SETS[name])
        assert done.outcome in (trial.RIGHT, trial.ASKED, trial.ASKED_LATE) and not done.broken, (seed, done)
