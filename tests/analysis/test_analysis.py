"""An analysis as a value: checked, saved, and run again on a new file."""

import io
import json
import pickle
from pathlib import Path

import pytest

import qemfit
from qemfit import Analysis, DataError
from qemfit.analysis.analysis import OPTIONS, given
from qemfit.analysis.task import TASKS, task_named
from qemfit.app.fields import JOBS
from qemfit.app.form import Form, entries_of
from qemfit.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
MARCH, APRIL = "t,d\n120,1\n500,0\n340,1\n", "d,t\n0,510\n1,90\n1,75\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("march.csv").write_text(MARCH)
    Path("april.csv").write_text(APRIL)


def test_a_saved_analysis_reads_a_new_file_by_its_recipe(capsys):
    flags = ["--dist", "exponential", "--ask", "mean", "--status", "d", "--failed", "1"]
    assert main(["fit", "march.csv", *flags, "--save-analysis", "monthly.json"]) == 0
    assert "march" not in Path("monthly.json").read_text()
    with pytest.raises(DataError, match="may mark a failure"):
        qemfit.run(Analysis(), "april.csv")
    capsys.readouterr()
    assert main(["run", "monthly.json", "april.csv", "--json", "--report", "april.html"]) == 0
    assert json.loads(capsys.readouterr().out)["figures"][0]["estimate"] == pytest.approx((510 + 90 + 75) / 2)
    assert qemfit.run(Analysis.load("monthly.json"), "april.csv").result.params["scale"] == pytest.approx(337.5)
    assert qemfit.read("april.csv", recipe="monthly.json").kinds["right"] == 1
    assert main(["run", "monthly.json", "april.csv", "--report", "monthly.json"]) == 2
    assert "would overwrite the analysis" in capsys.readouterr().err


def test_the_first_format_of_a_saved_analysis_still_runs():
    answer = qemfit.run(Analysis.load(Path(__file__).parents[1] / "fixtures" / "analysis-v1.json"), "april.csv")
    assert (answer.figures[0].bounds.estimate, answer.figures[0].bounds.level) == (pytest.approx(337.5), 0.9)


@pytest.mark.parametrize(
    "analysis",
    [
        Analysis(fixed={"shape": 1 / 3}, plan={"visits": "1,2"}, at=[1e-9, 5], trace=True, seed=0, level=0.975),
        Analysis(by=["part", "site"], side="upper", reading={"only": ["a=b", "a=c"], "inspected": False}),
        Analysis("forecast", period=[3, 6], shipments={0: 10, 1.5: 20}, dist="gamma", formula_for={"shape": "x"}),
        Analysis("regress", formula="x", where=["x=1", "x=2"], ask=["mean", "cdf(x=3)"], steps="unit"),
        Analysis("delays", compare=True, quantiles=[0.001], reading={"growth_rate": 0.1, "unit": "hours"}),
    ],
)
def test_every_kind_of_value_survives_saving_and_the_page(analysis):
    analysis.save("saved.json")
    assert Analysis.load("saved.json") == eval(repr(analysis)) == analysis
    entries = entries_of(analysis)
    assert Form(entries["job"], entries["reading"], entries["values"]).analysis() == analysis


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"format": "other"}, "not a saved analysis"),
        ({"format_version": 2}, "Upgrade qemfit"),
        ({"task": "os"}, "no task 'os'"),
        ({"options": {"report": "x.html"}}, "option 'report' that this release lacks"),
        ({"reading": {"recipe": "march.csv"}}, "option 'recipe' that this release lacks"),
        ({"recipe": "march.csv"}, "holds no recipe"),
        ({"options": {"level": {"a": []}, "nodes": 1.5}}, "cannot be"),
        ({"options": None}, "damaged"),
    ],
)
def test_an_edited_file_is_refused_and_can_name_no_path(change, reason):
    Analysis().save("saved.json")
    Path("saved.json").write_text(json.dumps(json.loads(Path("saved.json").read_text()) | change))
    with pytest.raises(DataError, match=reason):
        Analysis.load("saved.json")


def test_code_is_never_saved():
    with pytest.raises(DataError, match="no code"):
        Analysis(ask=lambda life: life.mean()).save("saved.json")
    assert not Path("saved.json").exists()


def test_an_option_of_another_task_is_refused():
    with pytest.raises(DataError, match=r"warranty= does not apply to qemfit\.fit"):
        Analysis("fit", warranty=12)
    with pytest.raises(DataError, match="growth_rate= does not apply"):
        Analysis("fit", reading={"growth_rate": 1})


def test_every_option_is_some_tasks_and_has_a_control_on_the_page():
    assert {each.name for name in TASKS for each in task_named(name).options} == set(OPTIONS)
    for job in JOBS.values():
        offered = {field.name for field in job.fields} | set(job.offer.without)
        assert offered == {each.name for each in (*job.task.options, *job.task.read_options)}


def test_run_gives_the_bound_when_nothing_failed():
    answer = qemfit.run(Analysis(dist="exponential", ask="mean", level=0.9), io.StringIO("Hours\n500+\n700+\n"))
    assert isinstance(answer.result, qemfit.LifeBound)
    assert answer.figures[0].bounds.lower == pytest.approx(1200 / 2.302585093)


def test_an_answer_holds_its_notices_and_pickles():
    with pytest.warns(qemfit.QemfitWarning, match="far from the maximum"):
        answer = qemfit.run(Analysis(method="qem", nodes=2, bounds="wald"), EXAMPLES / "fleet.csv")
    codes = {notice[:13]: notice.code for notice in pickle.loads(pickle.dumps(answer)).notices}
    assert codes.items() >= {"NOT CONVERGED": "alarm", "Columns not u": "note", "qem stopped f": "note"}.items()
    assert given(answer.analysis) == {"method": "qem", "nodes": 2, "bounds": "wald"}


def test_concentrations_with_no_family_named_lead_with_the_ranking():
    arsenic = EXAMPLES / "arsenic.csv"
    unnamed, named = (qemfit.run(Analysis(bounds="wald", **dist), arsenic) for dist in ({}, {"dist": "weibull"}))
    assert unnamed.to_dict() == named.to_dict()
    assert list(unnamed.tables())[:2] == ["Family", "Parameter"] and "Family" not in named.tables()
    assert "the best of these is the lognormal" in str(unnamed) and "dist='lognormal'" in str(unnamed)
    assert "Family" not in qemfit.run(Analysis(bounds="wald"), EXAMPLES / "pumps.csv").tables()


def test_json_of_concentrations_ranks_no_families(monkeypatch):
    monkeypatch.setattr("qemfit.analysis.job.Job.rank", lambda *_: pytest.fail("The JSON has no use for a ranking."))
    assert qemfit.run(Analysis(bounds="wald"), EXAMPLES / "arsenic.csv").to_dict()["dist"] == "weibull"


def test_a_column_named_by_position_is_saved_by_its_header():
    answer = qemfit.run(Analysis(by="1"), io.StringIO("lot,hours\na,3\na,5\nb,4\nb,9\n"))
    assert list(qemfit.run(answer.analysis, io.StringIO("hours,lot\n3,c\n5,c\n")).result) == ["c"]


def test_the_questions_put_to_a_saved_fit_take_nothing_from_it():
    qemfit.fit(qemfit.read(EXAMPLES / "arsenic.csv")).save("fit.json")
    answer = qemfit.run(analysis := Analysis("report", ask="mean", bounds="wald"), "fit.json")
    assert answer.analysis == analysis and "Family" not in answer.tables()
    assert main(["report", "fit.json", "-o", "a.html", "--save-recipe", "recipe.json"]) == 2
