"""Names, fonts and legends, in plots and in the terminal."""

import base64
import io
import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import qemfit
from qemfit.cli import main
from qemfit.cli.terminal import warnings_as_notes
from qemfit.display.plots import canvas, fonts
from qemfit.models.subject import subject_of

EXAMPLES = Path(__file__).parents[2] / "examples"
LIVES = "".join(f"{3000 * i},{'F' if i % 4 else 'S'},{'ポンプ' if i % 2 else '阀门'}\n" for i in range(1, 13))


def written(folder, text, name="data.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


@pytest.mark.parametrize(
    ("text", "kind", "label"),
    [
        ("Lead (µg/L)\n1.5\n2\n7", "concentration", "Lead (µg/L)"),
        ("lead_ug_L\n1.5\n<2\n7", "concentration", "lead_ug_L"),
        ("Result,Units\n1.5,mg/kg\n<2,mg/kg\n7,mg/kg", "concentration", "Concentration (mg/kg)"),
        ("Hours to failure\n<10\n20\n70", "life", "Hours to failure"),
        ("Length\n15 h\n20 h\n70 h", "life", "Length (h)"),
        ("value\n15\n20+\n70", "life", "Life"),
        ("lower,upper\n1,2\n2,5\n5,", "life", "Life"),
        ("lower (days),upper (days)\n1,2\n2,5\n5,", "life", "Life (days)"),
        ("lower_income,upper_income\n1,2\n2,5\n5,", "observation", "income"),
        ("Strength (MPa)\n15\n20+\n70", "observation", "Strength (MPa)"),
        ("value\n<1\n2\n7", "measurement", "Measurement"),
    ],
)
def test_what_the_values_are_called(text, kind, label, tmp_path):
    ends = {"lower": "lower_income", "upper": "upper_income"} if "income" in text else {}
    subject = subject_of(qemfit.read(written(tmp_path, text), **ends))
    assert (subject.kind, subject.label) == (kind, label)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_saved_fit_keeps_its_label(is_old, tmp_path):
    path = tmp_path / "fit.json"
    qemfit.fit(qemfit.read(EXAMPLES / "arsenic.csv"), "lognormal").save(path)
    if is_old:
        record = json.loads(path.read_text())
        source = record["data"]["source"]
        del source["roles"], source["quantity"]
        source["unit"] = None
        path.write_text(json.dumps(record))
    assert qemfit.load(path).plot("intervals", Figure().subplots()).get_xlabel() == "Arsenic (ug/L)"


def ink_under_legend(ax):
    """By the pixels, with the legend and the grid hidden."""
    paper = FigureCanvasAgg(ax.figure)
    ax.grid(False)
    paper.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)
    ax.figure.set_layout_engine("none")
    ax.get_legend().set_visible(False)
    paper.draw()
    return (np.asarray(paper.buffer_rgba())[::-1][int(box.y0) : int(box.y1), int(box.x0) : int(box.x1)] < 255).sum()


@pytest.mark.parametrize(
    ("name", "formula", "kinds"),
    [("cracks", None, ["cdf", "survival", "hazard"]), ("accelerated", "celsius + supplier", ["stress", "probability"])],
)
def test_legends_cover_nothing(name, formula, kinds):
    data = qemfit.read(EXAMPLES / f"{name}.csv")
    fit = qemfit.regress(data, "weibull", formula=formula) if formula else qemfit.fit(data)
    for kind in kinds:
        assert not ink_under_legend(fit.plot(kind, Figure((4.8, 3.6), layout="constrained").subplots())), kind


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize("draw", ["plot", "scatter", "fill_between", "vlines"])
def test_a_legend_leaves_full_axes(draw, layout):
    ax, x, y = Figure(layout=layout).subplots(), np.linspace(0, 1, 600), np.arange(600) % 20 / 19
    getattr(ax, draw)(*((x, y) if draw in ("plot", "scatter") else (x, 0, 1)), label="everywhere")
    assert not ink_under_legend(canvas.finish(ax, "Title", "x", "y"))


@pytest.fixture
def installed(monkeypatch):
    """The system's font files, on a machine that starts with only Matplotlib's own."""
    paths, manager = [], font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if "mpl-data" in font.fname])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._fonts_for.cache_clear()
    yield paths
    fonts._fonts_for.cache_clear()


def font_of_triangles(letters, path):
    pen, builder, names = TTGlyphPen(None), FontBuilder(1000), [".notdef", "triangle"]
    pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.mark.parametrize("has_font", [False, True])
@pytest.mark.parametrize("command", [["turnbull", "--by"], ["fit", "--by"], ["regress", "--formula"]])
def test_chinese_and_japanese_labels(command, has_font, installed, tmp_path, capsys):
    if has_font:
        installed.append(font_of_triangles("寿命部品ポンプ阀门", tmp_path / "font.ttf"))
    file, plot = written(tmp_path, "寿命 (hours),status,部品\n" + LIVES), tmp_path / "plot.svg"
    assert main([command[0], file, command[1], "部品", "--plot", str(plot)]) == 0
    err = capsys.readouterr().err
    assert err.count("No installed font") == (not has_font)
    assert "Glyph" not in err and "Warning" not in err
    assert ("Triangles" in plot.read_text(encoding="utf-8")) == has_font


def test_a_librarys_warning_is_a_note(capsys):
    with warnings_as_notes():
        warnings.warn("Something\nis odd.", UserWarning, stacklevel=1)
    assert capsys.readouterr().err == "Note: Something is odd.\n"


@pytest.mark.parametrize("micro", ["\u00b5", "\u03bc"])
@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_micro_and_no_break_spaces(micro, encoding, tmp_path, monkeypatch):
    file = written(tmp_path, f"Total\u00a0lead\u202f({micro}mol/L),Site\u00a0name\n1.5,a\n<2,b\n7,a\n3,b\n")
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, stream)
    assert main(["fit", file, "--dist", "lognormal"]) == 0
    stream.flush()
    text = stream.buffer.getvalue().decode(encoding)
    assert re.search(r"Total lead \([uµμ]mol/L\)", text) and "Site name" in text
    assert "mumol" not in text.lower() and "\\" not in text.replace(file, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_report_of_a_saved_fit_with_a_byte_order_mark_and_a_folder(encoding, tmp_path):
    path, page = tmp_path / "fit.json", tmp_path / "page.html"
    fit = qemfit.turnbull(qemfit.read(EXAMPLES / "arsenic.csv"))
    fit.save(path)
    text = path.read_text().replace(json.dumps(str(EXAMPLES / "arsenic.csv")), r'"C:\\Users\\private\\arsenic.csv"')
    assert "private" in text
    path.write_text("\ufeff" * (encoding == "utf-16-be") + text, encoding=encoding)
    assert qemfit.load(path).loglik == fit.loglik
    assert main(["report", str(path), "-o", str(page)]) == 0
    assert "arsenic.csv" in page.read_text("utf-8") and "private" not in page.read_text("utf-8")


@pytest.mark.parametrize("command", [["turnbull"], ["fit", "--by", "part"], ["compare"]])
def test_a_report_names_the_column_and_not_the_folder(command, tmp_path):
    file, page = written(tmp_path, "Run time (hours),status,part\n" + LIVES), tmp_path / "page.html"
    assert main([command[0], file, *command[1:], "--report", str(page)]) == 0
    text = page.read_text("utf-8")
    pictures = [base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)', text)]
    assert "data.csv" in text and "Run time (hours)" in pictures[0]
    for part in (re.sub(r'base64,[^"]+', "", text), *pictures):
        assert tmp_path.name not in part and not re.search(r"\bValues?\b", part)
