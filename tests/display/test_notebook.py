"""Results in Python: HTML for a notebook, data frames, reports, and columns by name."""

import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from result_kinds import ARMS, CRACKS, EXAMPLES, KINDS, LEUKEMIA, made, quick_questions

import qemfit
from qemfit._results import SummaryKeywords
from qemfit.display.blocks import Table
from qemfit.display.cells import Cell
from qemfit.display.notebook import described
from qemfit.quantities.questions import Questions


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("kind", KINDS)
def test_every_table_shows_and_is_a_frame_of_numbers(kind):
    result, questions = made(kind), quick_questions(kind)
    assert getattr(qemfit, type(result).__name__) is type(result)
    text, frames = result.summary(**questions), result.tables(**questions)
    assert isinstance(text, str)
    assert Page(text._repr_html_()).tags.count("table") >= len(frames) > 0
    tables = [block for block in described(result, questions, in_full=True).blocks if isinstance(block, Table)]
    assert [len(frame) for frame in frames.values()] == [len(table.rows) for table in tables]
    cells = [cell for each in tables for row in each.rows for at, cell in enumerate(row) if at not in each.worded]
    assert [cell for cell in cells if re.search(r"\d", cell) and not isinstance(cell, Cell)] == []


def test_frames_hold_the_unrounded_results():
    fit = made("fit")
    tables = fit.tables(quantiles=np.array([0.05]), at=24, level=0.9)
    parameters = tables["Parameter"]
    assert parameters["Estimate"].to_list() == list(fit.params.values())
    assert parameters["Std. error"].to_list() == list(fit.se.values())
    assert parameters["Lower 90%"].to_list() == pytest.approx([low for low, _ in fit.confint(0.9).values()], rel=1e-9)
    assert tables["Quantile"]["Estimate"][0] == pytest.approx(fit.distribution.ppf(0.05), rel=1e-12)
    at_24 = next(frame for name, frame in tables.items() if "24" in name)
    assert at_24["Estimate"][0] == pytest.approx(fit.distribution.cdf(24), rel=1e-12)


def test_a_ranking_has_a_column_for_each_parameter():
    assert made("comparison").to_frame()["shape"].to_list() == [made("comparison").best.params["shape"], None]


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_where_may_be_columns(form):
    fit, questions = made("regression"), quick_questions("regression")
    where = form({"dose": [1, 3], "arm": ["a", "b"]})
    assert fit.summary(**questions | {"where": where}) == fit.summary(**questions)
    assert "dose" in fit.summary(where={"dose": 2, "arm": "a"}, bounds="wald", at=None)


def test_python_can_ask_whatever_the_command_can():
    assert {*SummaryKeywords.__annotations__, "level", "for_report", "for_record", "in_full"} == set(
        Questions.__annotations__
    )


def test_a_fixed_parameter_has_no_error_and_pandas_is_offered():
    frame = made("fixed").to_frame("pandas")
    assert isinstance(frame, pd.DataFrame)
    assert frame["Std. error"].isna().to_list() == [True, False]


def test_an_open_bound_is_the_end_of_the_range_and_an_interval_is_two_columns():
    median = qemfit.turnbull(LEUKEMIA).tables(quantiles=0.5)["Quantile"]
    assert median.row(0)[1:] == (23, 23, 13, np.inf)
    support = made("turnbull").to_frame()
    assert support["Life (greatest)"].to_list() == CRACKS.upper.tolist()
    assert support["Share"].to_numpy() == pytest.approx(CRACKS.counts / 167)


def test_frames_keep_the_rows_and_labels_that_the_text_shortens():
    values = np.random.default_rng(0).weibull(2, 250)
    data, labels = qemfit.Intervals(values, values), [f"{'long ' * 10}{row // 5}" for row in range(250)]
    assert len(qemfit.turnbull(data).to_frame()) == 250
    for groups, bounds in ((qemfit.fit_groups(data, by=labels), "wald"), (qemfit.turnbull(data, by=labels), None)):
        assert next(iter(groups.tables(bounds=bounds).values()))["group"].to_list() == labels[::5]
    assert {"shape SE", "scale SE"} <= set(made("groups").tables(bounds="wald")["group"].columns)


def test_bounds_tests_and_resamples_are_tables_too():
    fit = made("fit")
    lives = fit.quantile(np.linspace(0.01, 0.9, 30), method="wald", side="lower")
    assert lives.to_frame().to_dict(as_series=False) == {"Estimate": [*lives.estimate], "Lower 95%": [*lives.lower]}
    assert "first 20 of 30" in lives._repr_html_()
    bias = qemfit.ShapeBias(2.0, 1.6, 1.25, 1.4)
    assert bias.to_frame().row(0) == (2.0, 1.6, 1.25, 1.4)
    resampled = fit.bootstrap(50)
    assert resampled.to_frame()["shape"].to_list() == resampled.params["shape"].tolist()
    for test in (fit.goodness_of_fit(), fit.lr_test(made("fixed")), made("turnbull groups").log_rank()):
        assert test.to_frame()["p"][0] == test.p_value
        assert "table" in Page(test._repr_html_()).tags


def test_a_users_text_stays_text():
    label = "<b>$5 & $6</b>"
    by = {"<i>lot</i>": [label if arm == "a" else arm for arm in ARMS]}
    for result in (qemfit.fit_groups(LEUKEMIA, by=by), qemfit.turnbull(LEUKEMIA, by=by)):
        page = Page(result._repr_html_())
        assert label in page.text and "<i>lot</i>" in page.text
        assert not {"b", "i"} & set(page.tags)


def test_a_summary_survives_pickling():
    text = made("fit").summary()
    again = pickle.loads(pickle.dumps(text))
    assert (again, again._repr_html_()) == (text, text._repr_html_())


def test_a_report_answers_the_questions(tmp_path):
    made("life bound").report(tmp_path / "report.html", quantiles=0.02, at=77)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "B2" in page.text and "survive to 77" in page.text and "img" in page.tags


def test_mistaken_questions_are_named_as_python_names_them():
    with pytest.raises(qemfit.DataError, match="of quantiles= is 10"):
        made("fit").summary(quantiles=[10])
    with pytest.raises(TypeError, match=r"no argument 'quantile'.*quantiles"):
        made("fit").summary(quantile=0.1)


def test_by_and_modes_take_the_name_of_a_column():
    frame = pd.DataFrame({"lower": LEUKEMIA.lower, "upper": LEUKEMIA.upper, "Arm": ARMS, "site": "x"})
    data = qemfit.read(frame, keep=["Arm", "site"])
    assert qemfit.fit_groups(data, by="arm")["b"].params == made("groups")["b"].params
    assert list(qemfit.turnbull(data, by=["Arm", "site"])) == [("a", "x"), ("b", "x")]
    for by in ("arms", ["Arm", "arms"]):
        with pytest.raises(qemfit.DataError, match=r"'arms'.*Choose from 'Arm', 'site'"):
            qemfit.fit_groups(data, by=by)
    data = qemfit.read(EXAMPLES / "modes.csv", keep="mode")
    assert made("modes").params == qemfit.fit_modes(data, modes=data.columns["mode"]).params
