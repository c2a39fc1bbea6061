"""The page in a browser, from a file to a downloaded report."""

import io
import json
import math
import shlex
from pathlib import Path

import openpyxl
import pytest
from app_support import figures_in, figures_of
from scipy import stats

import qemfit
from qemfit.app import store
from qemfit.cli import main

LEAD = [(1, "U"), (2.7, ""), (3.9, ""), (1, "U"), (1.6, "J"), (8.2, ""), (2, "U"), (5.1, ""), (2.2, "")]
NEVADA = "Ship month,Shipped,Feb,Mar,Apr,May\nJan,1200,4,7,9,12\nFeb,1350,,5,6,11\nMar,1100,,,3,8\nApr,1250,,,,4\n"
CRACKS = (Path(__file__).parents[2] / "examples" / "cracks.csv").read_text()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def laboratory_workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, factor in (("2023", 10), ("2024", 1)):
        sheet = book.create_sheet(title)
        sheet.append(["Sample", "Analyte", "Result", "Qualifier"])
        for number, (result, qualifier) in enumerate(LEAD):
            sheet.append([f"S{number}", "Lead", result * factor, qualifier or None])
            sheet.append([f"S{number}", "Zinc", 40.5 + 3 * number, None])
    book.save(content)
    return content.getvalue()


def test_a_laboratory_workbook_from_its_questions_to_a_report(tab, capsys):
    Path("wells.xlsx").write_bytes(laboratory_workbook())
    tab.upload("wells.xlsx", Path("wells.xlsx").read_bytes())
    tab.press("Read the sheet '2023'")
    tab.choose("Sheet to read", "2024")
    assert tab.texts("thead th[scope=col]") == ["Line", "Sample", "Analyte", "Result", "Qualifier"]
    assert tab.page.get_by_label("Sheet to read").input_value() == "2024"
    tab.press("Only the rows with 'Lead'")
    assert tab.roles() == ["Not used", "Chooses rows", "Value or result", "Lab qualifier"]
    assert tab.intervals()[:3] == ["≤ 1", "left out", "= 2.7"]
    assert tab.page.get_by_alt_text("The data").evaluate("image => image.naturalWidth") > 0

    tab.choose("Distribution", "Lognormal")
    tab.page.get_by_label("Percentiles (%)").fill("50, 95")
    tab.page.get_by_label("Confidence (%)").fill("90")
    tab.press("Get the answer")
    shown = tab.page.frame_locator("#report").locator("body").inner_text()
    name, report = tab.download("Report (HTML)")
    figures = json.loads(tab.download("All figures")[1])
    command = tab.copy("command")
    flags = "--dist lognormal --quantile 0.5 --quantile 0.95 --level 0.9 --only Analyte=Lead --sheet 2024"
    assert (name, command) == ("wells-report.html", f"qemfit fit wells.xlsx {flags}")
    assert figures_of(command, capsys) == figures

    Path("fit.json").write_bytes(tab.download("Saved fit")[1])
    meanlog, sdlog = qemfit.load("fit.json").params.values()
    values, left = ([result for result, qualifier in LEAD if (qualifier == "U") == side] for side in (False, True))
    sigma, _, median = stats.lognorm.fit(stats.CensoredData(values, left=left), floc=0)
    assert (meanlog, sdlog) == pytest.approx((math.log(median), sigma), rel=1e-3)
    assert main(shlex.split(command)[1:]) == 0
    printed = capsys.readouterr().out
    exec(tab.copy("python"), {})
    assert figures_in(printed) == figures_in(capsys.readouterr().out.partition("\nNote: ")[0]) != []
    for text in (shown, report.decode(), printed):
        assert f"{sdlog:.3f}" in text
        assert "wells.xlsx" in text
    cells = [
        cell for row in openpyxl.load_workbook(io.BytesIO(tab.download("Tables")[1])).active.values for cell in row
    ]
    assert pytest.approx(sdlog, rel=1e-3) in cells


def test_a_nevada_chart_from_upload_to_a_report(tab, capsys):
    Path("returns.csv").write_text(NEVADA)
    tab.drop("returns.csv", NEVADA)
    assert tab.roles() == ["Shipment", "Shipped", *["Returns"] * 4]
    assert tab.intervals()[2].splitlines() == ["0 to 1  (×3)", "1 to 2  (×8)", "> 2  (×1,089)"]
    tab.page.get_by_label("Look ahead by").fill("6")
    tab.press("Get the answer")
    assert b"a Nevada chart" in tab.download("Report (HTML)")[1]
    command = tab.copy("command")
    assert command == "qemfit forecast returns.csv --period 6"
    assert figures_of(command, capsys) == json.loads(tab.download("All figures")[1])


def test_two_tabs_do_not_mix(new_tab):
    tabs = {mean: new_tab() for mean in (20, 500)}
    for mean, tab in tabs.items():
        tab.upload("same-name.csv", f"Hours\n{mean - 7}\n{mean}\n{mean + 7}\n")
        tab.choose("Distribution", "Exponential")
    for tab in tabs.values():
        tab.page.get_by_role("button", name="Get the answer").click()
    for mean, tab in tabs.items():
        tab.wait()
        Path("fit.json").write_bytes(tab.download("Saved fit")[1])
        assert qemfit.load("fit.json").distribution.mean() == pytest.approx(mean)
    tabs[20].page.reload()
    tabs[20].wait()
    assert tabs[20].intervals() == ["= 13", "= 20", "= 27"]
    assert tabs[20].page.get_by_label("Distribution", exact=True).input_value() == "exponential"


def test_pasted_cells_roles_and_rows_from_the_keyboard_in_a_narrow_window(tab):
    page, keys = tab.page, tab.page.keyboard
    page.set_viewport_size({"width": 360, "height": 700})
    keys.press("Tab")
    keys.press("Tab")
    keys.insert_text("Hours\tLot\tRack\n120\tA\t3\n340\tB\t5\n410\tA\t3\n")
    keys.press("Tab")
    keys.press("Enter")
    tab.wait()
    page.get_by_label("Role of Rack").focus()
    # The arrows pass over other roles, none of which may be taken up on the way.
    while tab.roles()[2] != "Count of units":
        keys.press("ArrowDown")
    keys.press("Enter")
    tab.wait()
    assert tab.intervals() == ["= 120  (×3)", "= 340  (×5)", "= 410  (×3)"]
    assert page.evaluate("document.activeElement.ariaLabel") == "Role of Rack"
    tab.choose("Leave out rows where", "Lot is B")
    assert tab.intervals()[1] == "left out"
    tab.press("Undo Leave out rows")
    assert tab.intervals()[1] == "= 340  (×5)"

    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    unlabelled = "all => all.filter(each => !each.labels.length && !each.ariaLabel).map(each => each.outerHTML)"
    assert page.locator("input, select, textarea, progress").evaluate_all(unlabelled) == []


def test_an_error_stands_beside_its_cause_and_loses_nothing(tab):
    page = tab.page
    tab.upload("typo.csv", "lower,upper\n" + "1,2\n" * 300 + "3,4o\n")
    assert "Line 302" in tab.texts("#question")[0]
    assert tab.texts(".fault td") == ["3", "4o"]
    assert "Showing 101 of 301 rows" in tab.texts("#extent")[0]

    tab.upload("cracks.csv", CRACKS)
    page.get_by_label("Percentiles (%)").fill("2,5")
    page.get_by_text("More options").click()
    page.get_by_label("Fixed parameters").fill("shape 2")
    tab.press("Get the answer")
    assert "'2,5' is not a number" in tab.texts("[data-field=quantile] .problem")[0]
    page.get_by_label("Percentiles (%)").fill("2.5")
    tab.press("Get the answer")
    assert "NAME=VALUE" in tab.texts("[data-field='fit.fix'] .problem")[0]
    tab.job("Compare")
    tab.job("Fit")
    assert [page.locator(f"[name='{name}']").input_value() for name in ("quantile", "fit.fix")] == ["2.5", "shape 2"]


def test_users_text_stays_text(tab, capsys):
    name, header = "-<img src=x onerror=alert(1)> $(id) 'a'.csv", "<script>alert(1)</script>"
    labels = ["=1+1", "<b>x</b>", "--report=x"]
    rows = [f"{label},{hours + 3 * place}" for place, label in enumerate(labels) for hours in (11, 25, 32, 47)]
    Path(name).write_text("\n".join([f"{header},--json", *rows]))
    tab.upload(name, Path(name).read_text())
    tab.job("Groups")
    tab.page.get_by_role("checkbox", name=header).check()
    tab.wait()
    tab.choose("Role of --json", "Time or age")
    tab.press("Get the answer")
    assert tab.texts("#file-name") == [name]
    assert tab.page.locator("main script, main img[src=x], td b").count() == 0
    report = tab.page.frame_locator("#report")
    assert name in report.locator("body").inner_text()
    assert report.locator("script, img[src=x], td b").count() == 0

    sheet = openpyxl.load_workbook(io.BytesIO(tab.download("Tables")[1])).active
    assert {cell.data_type for row in sheet for cell in row if cell.value in labels} == {"s"}
    assert b'"\'=1+1"' in tab.download("Full table")[1]
    figures = json.dumps(figures_of(tab.copy("command"), capsys)).replace("./-<img", "-<img")
    assert json.loads(figures) == json.loads(tab.download("All figures")[1])
    assert [path.name for path in Path().iterdir()] == [name]


def test_a_file_past_the_limit_is_refused_unsent(new_tab, monkeypatch):
    monkeypatch.setattr(store, "UPLOAD_BYTES", 100)
    tab = new_tab()
    tab.upload("cracks.csv", CRACKS)
    assert "larger than the page's limit" in tab.texts("#data-problem")[0]
    assert not [url for url in tab.requests if "upload" in url]


def test_long_work_shows_progress_and_can_be_cancelled(tab, server, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    tab.press("Cracked parts")
    tab.choose("Distribution", "Gamma")
    tab.page.get_by_text("More options").click()
    tab.page.get_by_label("Method for bounds").fill("bootstrap")
    tab.page.get_by_label("Resamples").fill("100000")
    tab.page.get_by_role("button", name="Get the answer").click()
    tab.page.wait_for_selector("progress[value]")
    (task,) = server.workers.busy
    assert [list(folder.iterdir()) for folder in tmp_path.glob("qemfit-*")] == [[]]
    tab.press("Cancel")
    assert task.finished.wait(10)
    assert list(tmp_path.glob("qemfit-*")) == []
    assert task.result.message == "The work was stopped."
    assert tab.page.get_by_label("Resamples").input_value() == "100000"
    tab.choose("Role of count", "Label, not data")
    assert tab.intervals()[0] == "0 to 6.12"


def test_a_second_analyte_takes_the_place_of_the_first(tab):
    rows = [
        f"S{at},{name},{size * result}"
        for name, size in (("Lead", 1), ("Zinc", 9))
        for at, (result, _) in enumerate(LEAD)
    ]
    tab.upload("lab.csv", "\n".join(["Sample,Analyte,Result", *rows]))
    tab.press("Only the rows with 'Lead'")
    tab.choose("Keep rows where", "Analyte is Zinc")
    tab.press("Only the rows with 'Zinc'")
    assert tab.intervals()[8:10] == ["left out", "= 9"]
    tab.press("Undo all")
    tab.press("Read them all")
    tab.press("Get the answer")
    assert "by Analyte" in tab.page.frame_locator("#report").locator("body").inner_text()


def test_a_recipe_from_one_file_reads_the_next(tab, capsys):
    tab.upload("march.csv", "t,d\n120,1\n500,0\n340,1\n")
    tab.press("still running: '0'; failed: '1'")
    tab.press("Get the answer")
    name, recipe = tab.download("Recipe")
    Path(name).write_bytes(recipe)
    Path("april.csv").write_text("d,t\n0,510\n1,90\n1,75\n")
    tab.press("Use other data")
    tab.upload("april.csv", Path("april.csv").read_text())
    tab.page.get_by_label("Saved recipe or analysis").set_input_files(name)
    tab.page.wait_for_selector("#understood")
    assert tab.intervals() == ["> 510", "= 90", "= 75"]
    tab.press("Get the answer")
    command = tab.copy("command")
    assert command == "qemfit fit april.csv --recipe march-recipe.json"
    assert figures_of(command, capsys) == json.loads(tab.download("All figures")[1])
    exec(tab.copy("python"), {})
    tab.press("Undo the recipe")
    assert "may mark a failure" in tab.texts("#question")[0]


def test_a_question_a_change_of_mind_and_the_analysis_again_on_the_next_file(tab):
    page, lead = tab.page, tab.page.frame_locator("#report").locator("#lead")
    tab.upload("march.csv", "t,d\n120,1\n500,0\n340,1\n")
    tab.press("still running: '1'; failed: '0'")
    tab.press("Undo all")
    tab.press("still running: '0'; failed: '1'")
    tab.choose("Distribution", "Exponential")
    page.get_by_text("More questions").click()
    page.get_by_label("failure-probability(age=, period=): age").fill("100")
    tab.press("Get the answer")
    assert "The period is missing" in tab.texts("[data-field=ask] .problem")[0]
    page.get_by_label("failure-probability(age=, period=): period").fill("48")
    tab.press("Get the answer")
    # 1 - exp(-48 / 480)
    assert lead.inner_text().startswith("The chance that a survivor to 100 fails in the next 48 is about 9.5%")
    assert page.frame_locator("#report").locator("#answer img").evaluate("image => image.naturalWidth") > 0

    page.get_by_label("failure-probability(age=, period=): period").fill("480")
    assert page.locator("#stale").is_visible()
    tab.press("Get the answer")
    assert "about 63%" in lead.inner_text() and not page.locator("#stale").is_visible()
    name, analysis = tab.download("Analysis")
    Path(name).write_bytes(analysis)

    tab.press("Use other data")
    tab.upload("april.csv", "d,t\n0,510\n1,90\n1,75\n")
    page.get_by_label("Saved recipe or analysis").set_input_files(name)
    page.wait_for_selector("#understood")
    tab.press("Get the answer")
    (figure,) = json.loads(tab.download("All figures")[1])["figures"]
    assert figure["estimate"] == pytest.approx(-math.expm1(-480 / 337.5))
