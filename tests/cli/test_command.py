import csv
import json
import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy import stats

import qemfit
from qemfit._work import report
from qemfit.cli import main, terminal
from qemfit.cli.app import COMMANDS

EXAMPLES = Path(__file__).parents[2] / "examples"
SURVIVORS = "lower,upper,count\n1000,,20\n1500,,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def process(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], **{"capture_output": True, "text": True, **options})


def test_the_demo(run):
    out, err = run("fit cracks.csv --dist weibull")
    shown = " ".join(out.split())
    for part in ("shape 1.49", "scale 71.7", "5 left-censored, 73 right-censored, 89 in an interval", "Read as"):
        assert part in shown
    assert "POOR FIT" in shown
    assert "29.50 on 6 degrees" in shown
    assert not err


def test_json_answers_agree_with_the_weibull_formulas(run):
    found = strict(run("fit cracks.csv --json --quantile 0.1 --at 24 --period 12 --side lower --trace").out)
    shape, scale = found["params"].values()
    assert (found["format_version"], found["dist"], found["converged"]) == (1, "weibull", True)
    assert found["loglik"] == pytest.approx(-309.6684089279)
    (b10,), (at,) = found["quantiles"], found["at"]
    assert b10["estimate"] == pytest.approx(scale * (-math.log(0.9)) ** (1 / shape))
    assert b10["lower"] < b10["estimate"]
    assert b10["upper"] is None
    chance = -math.expm1((24 / scale) ** shape - (36 / scale) ** shape)
    assert at["failure_probability"]["estimate"] == pytest.approx(chance)
    assert found["trace"][-1] == found["params"]


def test_wald_bounds_follow_the_level(run):
    found = strict(run("fit gupta.csv --dist normal --json --bounds wald --level 0.9").out)
    assert found["bounds"]["loc"]["upper"] == pytest.approx(found["params"]["loc"] + 1.644854 * found["se"]["loc"])


def test_algorithm_flags_reach_the_fit(run):
    line = "fit cracks.csv --method qem --nodes 20 --start shape=1,scale=2 --iterations 3 --trace"
    options = {"method": "qem", "nodes": 20, "start": {"shape": 1, "scale": 2}, "iterations": 3}
    assert strict(run(f"{line} --json").out)["trace"] == qemfit.fit(qemfit.datasets.cracks(), **options).trace
    assert "NOT CONVERGED" in run(line).out


def test_a_seed_repeats_a_run(run):
    line = "fit rayleigh.csv --dist rayleigh --method mcem --iterations 3 --bounds bootstrap --resamples 50 --seed"
    assert run(f"{line} 1").out == run(f"{line} 1").out != run(f"{line} 2").out


def test_a_warning_that_is_also_a_note_is_shown_once(run):
    assert run("fit cracks.csv --method qem --tol 0.5").err.count("stopped far from the maximum") == 1


def test_skipped_lines_are_noted(run):
    Path("titled.csv").write_text("Rig 4\n" + Path("cracks.csv").read_text())
    out, err = run("fit titled.csv --json")
    assert "Skipped line 1" in err
    assert "Skipped line 1" in strict(out)["data"]["notes"][0]


@pytest.mark.parametrize(("flags", "shape"), [("--fix shape=2", 2), ("--dist exponential", 1)])
def test_no_failures_give_the_weibayes_bound(run, flags, shape):
    Path("sound.csv").write_text(SURVIVORS)
    scale = ((20 * 1000**shape + 5 * 1500**shape) / -math.log(0.1)) ** (1 / shape)
    assert strict(run(f"fit sound.csv {flags} --level 0.9 --json").out)["params"]["scale"] == pytest.approx(scale)
    assert "Nothing failed" in run(f"fit sound.csv {flags} --plot p.png --report r.html").out
    assert "no fit" in run(f"fit sound.csv {flags} --save s.json", 2).err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("fit sound.csv", 3, "--fix shape"),
        ("fit cracks.csv --method qem --max-iter 2", 4, "max_iter"),
        ("fit absent.csv", 2, "absent.csv"),
        ("fit cracks.csv --dist wiebull", 2, "'weibull'"),
        ("fit cracks.csv --fix shape", 2, "NAME=VALUE"),
        ("fit cracks.csv --fix shape=1 --fix shape=2", 2, "twice"),
        ("fit cracks.csv --quantile 10", 2, "0.1 for 10%"),
        ("fit cracks.csv --level 95", 2, "0.95"),
        ("fit cracks.csv --period 3", 2, "--at"),
        ("fit cracks.csv --nodes many", 2, "--nodes"),
        ("fit cracks.csv --plot p.png --plot-kind pie", 2, "hazard"),
        ("turnbull cracks.csv --at nan", 2, "finite"),
        ("compare cracks.csv --criterion best", 2, "aicc"),
        ("fit", 2, "FILE"),
        ("fot", 2, "fot"),
        # With data that have no fit, so these pass only if paths are checked first.
        ("fit sound.csv --save ./sound.csv", 2, "overwrite the input"),
        ("fit sound.csv --row-means link.csv", 2, "overwrite the input"),
        ("report sound.csv -o sound.csv", 2, "overwrite the input"),
        ("fit sound.csv --save a --report a", 2, "overwrite the file for --report"),
        ("fit sound.csv --plot absent/p.png", 2, "does not exist"),
        ("fit sound.csv --plot p.doc", 2, ".png"),
        ("fit sound.csv --save .", 2, "not an ordinary file"),
    ],
)
def test_errors(run, line, status, words):
    Path("sound.csv").write_text(SURVIVORS)
    os.link("sound.csv", "link.csv")
    out, err = run(line, status)
    assert not out
    assert err.startswith("Error")
    assert words in err
    assert Path("sound.csv").read_text() == SURVIVORS


def test_a_saved_fit_gives_a_report(run):
    run("fit cracks.csv --dist exponential --save saved --plot p.svg --plot-kind contours")
    assert "<svg" in Path("p.svg").read_text()
    assert "does better (its AIC is lower" in run("report saved -o r.html").err
    assert "Exponential fit" in Path("r.html").read_text(encoding="utf-8")
    assert "its own data" in run("report saved -o r.html --dist gamma", 2).err


def test_row_means_fill_non_detects_and_keep_formulas_as_text(run):
    Path("lab.csv").write_text("site,result\n=1+1,<1\nb,2\nc,3.5\nd,1.5\n")
    meanlog, sdlog = strict(run("fit lab.csv --dist lognormal --json --row-means m.csv").out)["params"].values()
    first, second, *_ = csv.DictReader(Path("m.csv").read_text(encoding="utf-8-sig").splitlines())
    expected = stats.lognorm(sdlog, scale=math.exp(meanlog)).expect(ub=1, conditional=True)
    assert float(first["conditional_mean"]) == pytest.approx(expected)
    assert (first["line"], first["lower"], first["site"], second["conditional_mean"]) == ("2", "", "'=1+1", "2")


def test_compare_lists_a_failure_and_goes_on(run):
    Path("signed.csv").write_text("value\n-1\n2\n3\n5\n")
    assert "Not fitted: weibull" in run("compare signed.csv --dist weibull,normal --dist logistic --plot p.png").out
    assert strict(run("compare cracks.csv --criterion BIC --json").out)["ranking"][0]["dist"] == "weibull"


def test_turnbull_gives_a_range_inside_an_interval(run):
    (at,) = strict(run("turnbull cracks.csv --at 30 --json --report r.html").out)["at"]
    assert (at["cdf_least"], at["cdf_greatest"]) == pytest.approx((33 / 167, 51 / 167))


def test_help_and_version(run):
    assert run("--version").out.startswith(f"qemfit {qemfit.__version__} (")
    overview = run("").out
    assert all(name in overview for name in COMMANDS)
    assert "Examples" in run("fit --help").out


def test_the_demo_imports_nothing_heavy():
    script = "import sys; from qemfit.cli import main; main(['fit', 'cracks.csv']); print(*sys.modules)"
    out = process("-c", script).stdout
    loaded = {name.split(".")[0] for name in out.splitlines()[-1].split()}
    assert "1.49" in out
    assert "numpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "jinja2", "rich", "polars", "pandas", "narwhals", "formulaic"}


def test_a_terminal_without_greek():
    done = process("-m", "qemfit", "fit", "cracks.csv", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert "beta = 1.49, eta = 71.7, lambda" in done.stdout


def test_a_closed_pipe_is_quiet_and_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"capture_output": False, "stdout": writer, "stderr": subprocess.PIPE}
    done = process("-m", "qemfit", "fit", "cracks.csv", "--save", "s.json", **streams)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
    assert qemfit.load("s.json").converged


def test_redirected_input_is_not_overwritten():
    with open("cracks.csv") as file:
        assert "overwrite the input" in process("-m", "qemfit", "fit", "-", "--save", "cracks.csv", stdin=file).stderr


def test_ctrl_c(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("qemfit.models.fits.fitting.fit", interrupt)
    assert not "".join(run("fit cracks.csv", 130)).strip()


@pytest.mark.parametrize(("is_terminal", "patience", "shown"), [(True, 0, True), (True, 60, False), (False, 0, False)])
def test_progress_is_for_long_work_on_a_terminal(capsys, monkeypatch, is_terminal, patience, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(terminal, "_PATIENCE", patience)
    with terminal.progress(), terminal.working("Fitting"):
        report("[bold]Bootstrap", 1, 4)
        time.sleep(0.01)
    out, err = capsys.readouterr()
    assert not out
    assert ("[bold]Bootstrap" in err) == shown
