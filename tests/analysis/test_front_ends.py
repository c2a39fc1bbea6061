"""Each example gives the same figures from Python, from the command and from the page's routes."""

import html
import http.client
import json
import re
import shlex
import threading
from urllib.parse import urlsplit

import pytest

import qemfit
from qemfit import Analysis
from qemfit.analysis.spelling import as_flag
from qemfit.app.examples import FOLDER
from qemfit.app.server import Server
from qemfit.cli import main
from qemfit.problem import worded

B5, WALD = "quantile(p=0.05)", {"bounds": "wald"}
# By file: the analysis, the same as flags, and the same as the page's job, reading and entries. Each is written out,
# so that no front end is held only against itself.
CASES = {
    "pumps.csv": (
        Analysis(quantiles=0.1, at=12, ask="hazard(x=6)", level=0.9),
        "fit --quantile 0.1 --at 12 --ask hazard(x=6) --level 0.9",
        ("fit", {}, {"quantile": "10", "at": "12", "ask:hazard(x=):x": "6", "level": "90"}),
    ),
    "cracks.csv": (
        Analysis("compare", dist=["weibull", "lognormal"], ask=B5, **WALD),
        f"compare --dist weibull,lognormal --ask {B5} --bounds wald",
        ("compare", {}, {"families": ["weibull", "lognormal"], "ask:quantile(p=):p": "5", "compare.bounds": "wald"}),
    ),
    "arsenic.csv": (
        Analysis(at=10, side="upper", **WALD),
        "fit --at 10 --side upper --bounds wald",
        ("fit", {}, {"at": "10", "side": "upper", "fit.bounds": "wald"}),
    ),
    "wells.csv": (
        Analysis(dist="lognormal", by="Well", ask="sf(x=5)", reading={"only": {"Analyte": "Zinc"}}, **WALD),
        "fit --dist lognormal --by Well --ask sf(x=5) --only Analyte=Zinc --bounds wald",
        (
            "groups",
            {"only": ["Analyte=Zinc"]},
            {"family": "lognormal", "groups": "Well", "fit.ask": "sf(5)", "fit.bounds": "wald"},
        ),
    ),
    "fleet.csv": (
        Analysis("compare", dist="weibull,lognormal", by="part", quantiles=0.1, **WALD),
        "compare --dist weibull --dist lognormal --by part --quantile 0.1 --bounds wald",
        (
            "compare",
            {},
            {"compare.dist": "weibull\nlognormal", "compare.by": "part", "quantile": "10", "compare.bounds": "wald"},
        ),
    ),
    "accelerated.csv": (
        Analysis("regress", formula="arrhenius(celsius)", where={"celsius": 55}, ask="mean", **WALD),
        "regress --formula arrhenius(celsius) --where celsius=55 --ask mean --bounds wald",
        (
            "regression",
            {},
            {"term:celsius": "arrhenius({})", "condition:celsius": "55", "ask:mean:": "yes", "regress.bounds": "wald"},
        ),
    ),
    "step-stress.csv": (
        Analysis("regress", formula="log(volts)", steps="unit", where={"volts": 10}, quantiles=0.1, **WALD),
        "regress --formula log(volts) --steps unit --where volts=10 --quantile 0.1 --bounds wald",
        (
            "regression",
            {},
            {
                "term:volts": "log({})",
                "steps": "unit",
                "condition:volts": "10",
                "quantile": "10",
                "regress.bounds": "wald",
            },
        ),
    ),
    "returns.csv": (
        Analysis("forecast", period=12, every=6, shipments=900, ask=B5),
        f"forecast --period 12 --every 6 --shipments 900 --ask {B5}",
        ("forecast", {}, {"ahead": "12", "every": "6", "shipments": "900", "forecast.ask": B5}),
    ),
    "modes.csv": (
        Analysis("modes", dist={"seal": "lognormal"}, ask="share(mode=seal, age=900)", **WALD),
        "modes --dist seal=lognormal --ask share(seal,900) --bounds wald",
        ("modes", {}, {"modes.dist": "seal=lognormal", "modes.ask": "share(seal, 900)", "modes.bounds": "wald"}),
    ),
    "incubation.csv": (
        Analysis("delays", at=14, reading={"growth_rate": 0.08}, **WALD),
        "delays --at 14 --growth-rate 0.08 --bounds wald",
        ("delays", {}, {"at": "14", "growth_rate": "0.08", "delays.bounds": "wald"}),
    ),
    "leukemia.csv": (
        Analysis("turnbull", quantiles=0.25, ask="sf(x=10)"),
        "turnbull --quantile 0.25 --ask sf(10)",
        ("turnbull", {}, {"quantile": "25", "ask:sf(x=):x": "10"}),
    ),
    "repairs.csv": (
        Analysis(ask="cumulative-hazard(x=500)", reading={"layout": "repairs"}, **WALD),
        "fit --ask cumulative-hazard(500) --layout repairs --bounds wald",
        ("fit", {"layout": ["repairs"]}, {"ask:cumulative-hazard(x=):x": "500", "fit.bounds": "wald"}),
    ),
    "gupta.csv": (
        Analysis(dist="normal", method="em", start={"loc": 0, "scale": 1}, ask=B5, **WALD),
        f"fit --dist normal --method em --start loc=0,scale=1 --ask {B5} --bounds wald",
        (
            "fit",
            {},
            {
                "family": "normal",
                "fit.method": "em",
                "fit.start": "loc=0\nscale=1",
                "fit.ask": B5,
                "fit.bounds": "wald",
            },
        ),
    ),
} | {
    name: (
        Analysis(dist=dist, ask=B5, **WALD),
        f"fit --dist {dist} --ask {B5} --bounds wald",
        ("fit", {}, {"family": dist, "fit.ask": B5, "fit.bounds": "wald"}),
    )
    for name, dist in {
        "cure.csv": "cure:weibull",
        "mixture.csv": "weibull+weibull",
        "rayleigh.csv": "rayleigh",
        "balakrishnan.csv": "laplace",
    }.items()
}


@pytest.fixture(scope="module")
def send():
    server = Server()
    thread, address = threading.Thread(target=server.run), urlsplit(server.url)

    def request(path, body=None):
        connection = http.client.HTTPConnection(address.netloc, timeout=120)
        connection.request(
            "GET" if body is None else "POST", address.path + path, body, {"Origin": f"http://{address.netloc}"}
        )
        text = connection.getresponse().read().decode()
        connection.close()
        return text

    thread.start()
    yield request
    server.stop()
    thread.join()


def test_every_example_is_here():
    assert set(CASES) == {path.name for path in FOLDER.glob("*.csv")}


@pytest.mark.parametrize("name", CASES)
def test_python_the_command_and_the_page_agree(name, send, monkeypatch, capsys, tmp_path):
    analysis, flags, (job, reading, entries) = CASES[name]
    monkeypatch.chdir(FOLDER)
    answer = qemfit.run(analysis, name)
    expected = json.loads(json.dumps(worded(answer.to_dict(), as_flag)))
    assert answer.figures

    def printed(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    task, *words = flags.split()
    assert printed(task, name, *words) == expected
    if "figures" in expected:
        assert [each.to_dict() for each in answer.figures] == expected["figures"]

    file = json.loads(send(f"upload?name={name}", (FOLDER / name).read_bytes()))["file"]
    values = {key: texts if isinstance(texts, list) else [texts] for key, texts in entries.items()}
    reply = json.loads(
        send("run", json.dumps({"file": file, "job": job, "reading": reading, "values": values})).splitlines()[-1]
    )
    downloads = re.search(r'href="(download/\w+)/', reply["answer"])[1]
    assert json.loads(send(f"{downloads}/figures.json")) == expected
    command = html.unescape(re.search(r'<pre id="command"[^>]*>(.*?)</pre>', reply["answer"])[1])
    assert printed(*shlex.split(command)[1:]) == expected

    # A recipe has nothing to guess, and so has less to say of the reading.
    (saved := tmp_path / "analysis.json").write_text(send(f"{downloads}/analysis.json"))
    again, aside = printed("run", str(saved), name), {"data": None, "notes": None}
    assert again | aside == expected | aside
