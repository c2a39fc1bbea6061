"""From what was entered to the command's words, and to the Python that does the same."""

import io
import shlex
import subprocess
import sys

import openpyxl
import pytest
from app_support import figures_in

from qemfit import DataError, read
from qemfit._shell import shell_line
from qemfit.analysis import spelling
from qemfit.analysis.analysis import given
from qemfit.analysis.rows import read_keywords
from qemfit.app import answer, reading
from qemfit.app.examples import EXAMPLES, FOLDER
from qemfit.app.fields import JOBS
from qemfit.app.form import FieldError, Form
from qemfit.app.roles import as_texts, with_role
from qemfit.app.store import Upload
from qemfit.app.tables import workbook_of
from qemfit.cli import main
from qemfit.display.blocks import Summary, Table
from qemfit.display.cells import Cell

PLACES = ("report", "save", "output", "plot", "row_means", "scheduler", "recipe", "save_recipe", "save_analysis")


def words(form):
    return spelling.command_words(form.analysis(), "a.csv")[2:]


def command_line(form, name, is_windows):
    return shell_line(["qemfit", *spelling.command_words(form.analysis(), name)], is_windows)


def python_code(form, name):
    return spelling.python_code(form.analysis(), name)


def reader_arguments(form):
    return {name: value for name, value in read_keywords(form.analysis(for_reading=True)).items() if value is not None}


@pytest.mark.parametrize("job", JOBS)
def test_no_request_can_give_a_flag_that_names_a_file_or_a_host(job):
    command = JOBS[job].task_name
    assert not set(PLACES) & {field.name for field in JOBS[job].fields}
    places = {key: ["x"] for name in PLACES for key in (name, f"--{name}", f"{command}.{name}", f"read.{name}")}
    needed = {"groups": ["a"], "term:a": ["{}"], "ahead": ["1"]}
    assert words(Form(job, places, places | needed)) == words(Form(job, {}, needed))


def test_text_that_looks_like_a_flag_is_joined_to_its_own():
    form = Form("fit", {"status": ["--report=x"], "failed": [""]}, {"family": ["--save"], "at": ["-3"]})
    assert words(form) == ["--dist=--save", "--at=-3", "--status=--report=x", "--failed="]


@pytest.mark.parametrize(
    ("key", "text"), [("at", "1,500"), ("at", "nan"), ("quantile", "100"), ("level", "0.95"), ("level", "90 95")]
)
def test_a_number_that_could_be_misread_is_refused(key, text):
    with pytest.raises(FieldError) as refusal:
        words(Form("fit", {}, {key: [text]}))
    assert refusal.value.key == key


def test_percentages_become_exact_fractions():
    assert given(Form("fit", {}, {"quantile": ["0.1, 99.9%; 7"]}).analysis()) == {"quantiles": [0.001, 0.999, 0.07]}


def test_a_formula_is_built_from_awkward_headers():
    values = {"term:Temp (C)": ["arrhenius({})"], "term:class": ["C({})"], "term:unused": [""]}
    assert reader_arguments(Form("regression", {}, values)) == {"keep": ["Temp (C)", "class"]}
    assert reader_arguments(Form("regression", {}, {"term:a` + `b": ["{}"]})) == {"keep": ["a` + `b"]}
    with pytest.raises(FieldError, match="'class' too"):
        words(Form("regression", {}, values | {"condition:Temp (C)": ["55"]}))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_shell_takes_the_copied_command_as_text(tmp_path):
    name, header = "~ $(echo a) `echo b` *.csv", 'it\'s "x"; echo c'
    command = command_line(Form("fit", {"value": [header]}, {}), name, is_windows=False)
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {command}"], text=True, cwd=tmp_path)
    assert printed.splitlines() == ["qemfit", "fit", f"./{name}", "--value", header]


def test_windows_gets_a_command_only_if_both_its_shells_would_leave_it_alone():
    form = Form("fit", {"only": ["Site=A&B"], "failed": [""]}, {})
    assert (
        command_line(form, "my data.csv", is_windows=True) == 'qemfit fit "my data.csv" --only "Site=A&B" "--failed="'
    )
    for name in ("$x.csv", "%PATH%.csv", 'a".csv', "a”.csv"):
        assert command_line(form, name, is_windows=True) is None
    assert command_line(Form("fit", {"value": ["a\x1b[201~"]}, {}), "a.csv", is_windows=False) is None


CASES = [(name, each.job, each.values) for name, each in EXAMPLES.items()] + [
    ("cracks.csv", "fit", {"fit.fix": ["shape=2"], "quantile": ["5"], "level": ["90"], "side": ["lower"]}),
    ("cracks.csv", "compare", {"families": ["weibull", "lognormal"], "compare.criterion": ["bic"]}),
    ("cracks.csv", "compare", {"families": ["weibull", "lognormal"], "quantile": ["10"], "compare.bounds": ["wald"]}),
    ("step-stress.csv", "regression", {"steps": ["unit"], "term:volts": ["log({})"], "condition:volts": ["10"]}),
    ("fleet.csv", "turnbull", {"turnbull.by": ["part"], "at": ["12"]}),
]


@pytest.mark.parametrize(("name", "job", "values"), CASES, ids=[f"{job}-{name}" for name, job, _ in CASES])
def test_the_python_prints_what_the_command_does(name, job, values, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    # Wald bounds are quick, and the default's are compared in the browser's tests.
    form = Form(job, {}, values | {f"{command}.bounds": ["wald"] for command in ("fit", "regress", "modes", "delays")})
    assert main(shlex.split(command_line(form, name, is_windows=False))[1:]) == 0
    printed, code = capsys.readouterr().out, python_code(form, name)
    assert "qemfit.cli" not in code
    exec(code, {})
    assert figures_in(printed) == figures_in(capsys.readouterr().out.partition("\nNote: ")[0]) != []


def test_no_option_is_dropped_from_the_python():
    code = python_code(Form("fit", {}, {"fit.method": ["qem"]}), "a.csv")
    assert "qemfit.Analysis('fit', method='qem')" in code


@pytest.mark.parametrize(
    "text",
    [
        "Specimen,Cycles,Note\nS1,184000,\nS2,2000000,RO\nS3,612000,\nS4,2000000,RO\n",
        "time,event\n50,-1\n70,0\n400,1\n90,0\n",
        'Analyte,Result\n"1,2-DCA",1\nZinc,14\n"1,2-DCA",2.7\nZinc,11\n',
    ],
)
def test_a_button_reads_the_file_as_its_choice_does_in_python(text):
    with pytest.raises(DataError) as question:
        read(io.StringIO(text))
    assert question.value.choices
    for choice in question.value.choices:
        arguments = reader_arguments(Form("fit", as_texts(choice.options), {}))
        clicked, meant = (read(io.StringIO(text), **options) for options in (arguments, choice.options))
        assert (clicked.lower.tolist(), clicked.upper.tolist()) == (meant.lower.tolist(), meant.upper.tolist())


def test_a_column_has_one_role_and_takes_its_codes_with_it():
    options = {"status": ["Mark"], "failed": ["x"], "value": ["Hours"], "keep": ["Lot"]}
    assert with_role(options, "Mark", "keep") == {"value": ["Hours"], "keep": ["Lot", "Mark"]}
    assert with_role({"value": ["Hours"], "keep": ["Lot"]}, "Lot", "time") == {"time": ["Lot"]}
    assert with_role({"stack": ["A,B"]}, "A", "") == {"stack": ["B"]}


def test_the_table_is_read_with_the_groups_kept_as_the_command_keeps_them():
    upload = Upload("a.csv", b"Analyte,Result\nLead,1\nZinc,14\nLead,2.7\nZinc,11\n")
    assert reading.read(upload, Form("groups", {}, {})).choices
    shown = reading.read(upload, Form("groups", {}, {"groups": ["Analyte"]}))
    assert [column.found for column in shown.columns] == ["kept", "value"]


@pytest.mark.parametrize(("name", "job"), [("returns.csv", "forecast"), ("incubation.csv", "delays")])
def test_a_chart_or_a_file_of_windows_begins_with_its_own_job_headers_and_picture(name, job):
    upload = Upload.of_path(FOLDER / name)
    shown = reading.read(upload, Form(reading.suited_job(upload), {}, {}))
    assert reading.suited_job(upload) == job
    assert [column.header for column in shown.columns] == upload.content.decode().splitlines()[0].split(",")
    assert shown.rows[0].line == 2
    assert shown.picture, shown.notes


def test_a_result_that_cannot_be_saved_still_has_its_report(tmp_path):
    upload, form = Upload("none.csv", b"Hours\n500+\n500+\n"), Form("fit", {}, {"fit.fix": ["shape=2"]})
    assert set(answer.answered(upload, form, tmp_path).files) == {
        "analysis.json",
        "figures.json",
        "recipe.json",
        "report.html",
        "tables.xlsx",
    }


def test_the_workbook_has_numbers_as_numbers_and_labels_as_text():
    cells = [Cell("007", 7), Cell("1,200", 1200), Cell("12.5%", 0.125), Cell("-2e-05", -2e-5), "=A1", "< 0.01"]
    sheet = openpyxl.load_workbook(
        io.BytesIO(workbook_of(Summary("", {}, blocks=[Table("", list("abcdef"), [cells])])))
    ).active
    assert list(sheet.values)[1:] == [("007", 1200, 0.125, -2e-5, "=A1", "< 0.01")]
    assert sheet["E2"].data_type == "s"
