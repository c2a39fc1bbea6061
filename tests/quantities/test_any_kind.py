"""What holds of every kind of quantity, in every model and front end, without a line of its own anywhere."""

import json
import pickle

import numpy as np
import pytest
from quantity_support import BELTS, LIVES, SURVIVORS, sample_ask

import qemfit
from qemfit.app.form import Form
from qemfit.cli import main
from qemfit.quantities.ask import Ask
from qemfit.quantities.kinds import all_kinds

MODES = [*["wear", "shock"] * 5, *[None] * len(SURVIVORS)]
each_kind = pytest.mark.parametrize("kind", all_kinds(), ids=[kind.usage for kind in all_kinds()])


def dist_for(kind):
    return "cure:weibull" if kind.is_of_the_end else "weibull"


def fit_for(kind, data=BELTS):
    return qemfit.fit_modes(data, modes=MODES) if "mode" in kind.arguments else qemfit.fit(data, dist_for(kind))


@each_kind
def test_it_survives_spelling_and_pickling(kind):
    ask = sample_ask(kind)
    assert Ask.of(str(ask)) == pickle.loads(pickle.dumps(ask)) == ask


@each_kind
@pytest.mark.parametrize("method", ["auto", "profile", "wald", "bootstrap"])
@pytest.mark.filterwarnings("ignore::qemfit.QemfitWarning")
def test_its_bounds_hold_its_estimate(kind, method):
    found = fit_for(kind).estimate(str(sample_ask(kind)), method=method, resamples=100)
    assert found.lower <= found.estimate <= found.upper


@each_kind
def test_it_moves_with_life_as_it_declares(kind):
    ask, longer = sample_ask(kind), qemfit.Intervals(1.3 * BELTS.lower, 1.3 * BELTS.upper)
    before, after = (fit_for(kind, data).estimate(str(ask), method="wald").estimate for data in (BELTS, longer))
    assert ask.traits.trend in (0, np.sign(after - before))


@each_kind
def test_the_command_and_the_page_ask_it_as_python_does(kind, tmp_path, capsys):
    ask, task = sample_ask(kind), "modes" if "mode" in kind.arguments else "fit"
    rows = [f"{x},{x if mode else ''},{mode or ''}" for x, mode in zip([*LIVES, *SURVIVORS], MODES, strict=True)]
    (path := tmp_path / "belts.csv").write_text("\n".join(["lower,upper,mode", *rows]))
    assert main([task, str(path), "--dist", dist_for(kind), "--ask", str(ask), "--bounds", "wald", "--json"]) == 0
    (printed,) = json.loads(capsys.readouterr().out)["figures"]
    found = fit_for(kind).estimate(str(ask), method="wald").to_dict()
    assert [printed[end] for end in ("estimate", "lower", "upper")] == pytest.approx(
        [found[end] for end in ("estimate", "lower", "upper")]
    )
    typed = {name: 20 if value == 0.2 else value for name, value in ask.arguments.items()} or {"": "yes"}
    boxes = {f"ask:{kind.usage}:{name}": [str(value)] for name, value in typed.items()}
    assert list(map(Ask.of, Form(task, {}, boxes).analysis().ask)) == [ask]


@pytest.mark.parametrize(
    "text", ["quantile(p=0.1)", " Quantile ( P = 1e-1 , ) ", "quantile(0.1)", "quantile(10%)", "quantile(p='.1')"]
)
def test_spellings_of_one_ask(text):
    assert Ask.of(text) == Ask.named("quantile", p=0.1)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("quantil(p=0.1)", "Did you mean 'quantile'"),
        ("quantile", r"Write quantile\(p=\)"),
        ("quantile(q=0.1)", r"Write quantile\(p=\)"),
        ("quantile(p=10)", "fraction between 0 and 1"),
        ("quantile(p=0.1, p=0.2)", "each argument once"),
        ("cdf(x=1,500)", "none within a number"),
        ("cdf(x=12 months)", "with no unit"),
        ("cdf(x=10%)", "with no unit"),
        ("cdf(x=nan)", "Give a number"),
        ("cdf(x=1+1)", "Give a number"),
        ("cdf(x=len(dir()))", "Give a number"),
        ("cdf(x=1); mean", "name and its arguments"),
        ("mean" + " " * 600, "name and its arguments"),
        (5, "name and its arguments"),
    ],
)
def test_text_that_is_no_ask_is_refused_with_the_reason(text, reason):
    with pytest.raises(qemfit.DataError, match=reason) as refused:
        Ask.of(text)
    assert (refused.value.problem.option, refused.value.problem.code) == ("ask", "ask")


def test_the_old_options_are_spellings_of_asks():
    fit = qemfit.fit(BELTS)
    assert fit.summary(ask="quantile(0.05)", bounds="wald") == fit.summary(quantiles=0.05, bounds="wald")
    asks = ["cdf(500)", "sf(500)", "failure-probability(500, 100)"]
    old, new = (qemfit.run(qemfit.Analysis(**each), BELTS) for each in ({"at": 500, "period": 100}, {"ask": asks}))
    assert [each.to_dict() for each in old.figures] == [each.to_dict() for each in new.figures] != []
