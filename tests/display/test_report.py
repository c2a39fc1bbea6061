from pathlib import Path

import pytest

from qemfit.cli import main

CRACKS = Path(__file__).parents[2] / "examples" / "cracks.csv"
FILE_NAME = "<img src=x onerror=alert(1)>" + "long" * 20 + ".csv"
COLUMN = "<script>document.title=1</script>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / FILE_NAME).write_text("Rig 4\n" + CRACKS.read_text().replace("count", COLUMN))
    flags = ["--count", COLUMN, "--at", "24", "--period", "12", "-o", str(folder / "report.html")]
    assert main(["report", str(folder / FILE_NAME), *flags]) == 0
    return folder / "report.html"


@pytest.fixture
def page(browser, report):
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.requests, page.messages = [], []
    page.on("request", lambda request: page.requests.append(request.url))
    page.on("console", lambda message: page.messages.append(message.text))
    page.goto(report.as_uri())
    yield page
    page.close()


def test_the_answer_comes_first(report):
    text = report.read_text(encoding="utf-8")
    parts = [
        "The share of units that fail by 24",
        "fits these data poorly",
        "<img",
        "about 16 (with 95% confidence",
        "loglogistic",
        "Cautions",
        "Skipped line 1",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_it_needs_nothing_else(page, report):
    assert [url for url in page.requests if not url.startswith("data:")] == [report.as_uri()]
    # The browser logs whatever the page's policy blocks.
    assert not page.messages
    assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5


def test_markup_is_shown_as_text(page):
    shown = page.inner_text("#reading")
    assert FILE_NAME in shown
    assert COLUMN in shown
    assert page.locator("script, [onerror]").count() == 0


@pytest.mark.parametrize(("media", "width"), [("screen", 320), ("screen", 360), ("screen", 1200), ("print", 670)])
def test_no_sideways_scroll(page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
