import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qemfit
from qemfit import DataError, Intervals, datasets

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "cracks-fit-v1.json"
DATA = Intervals(
    [None, 2, 3, 4, 7, 5], [2, 2, 5, None, 7, 6], [2, 1, 3, 1, 1, 0], truncated_below=[None, 1, 0, 2, 0, 0]
)


@pytest.mark.parametrize(
    ("dist", "options"),
    [
        ("weibull", {}),
        ("laplace", {"fixed": {"scale": 1}}),
        ("gamma", {"fixed": {"shape": 2}}),
        ("weibull3", {"fixed": {"threshold": -1}}),
        ("lognormal", {"method": "qem", "iterations": 2}),
        (stats.fisk, {"fixed": {"loc": 0}}),
    ],
)
def test_a_fit_comes_back_whole(tmp_path, dist, options):
    fit, path = qemfit.fit(DATA, dist, **options), tmp_path / "fit.json"
    fit.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    back = qemfit.load(path)
    assert (back.to_dict(), back.trace, back.confint()) == (fit.to_dict(), fit.trace, fit.confint())
    for name in ("lower", "upper", "counts", "truncated_below"):
        assert np.array_equal(getattr(back.data, name), getattr(DATA, name))


def test_version_1_loads_for_ever():
    back, fresh = qemfit.load(VERSION_1), qemfit.fit(datasets.cracks())
    assert back.params == pytest.approx(fresh.params)
    assert back.quantile(0.1).lower == pytest.approx(fresh.quantile(0.1).lower)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda r: r.update(format_version=4), "Upgrade"),
        (lambda r: r.pop("format"), "not a saved fit"),
        (lambda r: r.pop("run"), "damaged"),
        (lambda r: r["run"].update(path=[[1.0]]), "damaged"),
        (lambda r: r["run"].update(path=[]), "damaged"),
        (lambda r: r["run"].update(path=[[-1.0, None]]), "damaged"),
        (lambda r: r["run"].update(path=[[1.0, 70.0]]), "damaged"),
        (lambda r: r["run"].update(loglik=10**400), "damaged"),
        (lambda r: r["data"].update(counts=[9] * 9), "damaged"),
        (lambda r: r["data"].update(lower=[1]), "fit.json"),
        (lambda r: r["family"].update(name="os.system"), "no family"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    record, path = json.loads(VERSION_1.read_text()), tmp_path / "fit.json"
    damage(record)
    path.write_text(json.dumps(record))
    with pytest.raises(DataError, match=message):
        qemfit.load(path)


@pytest.mark.parametrize(
    "content", [None, b"", b'{"format": "qem', b"\x80\x04\x95", b"[" * 10**5, b"9" * 5000], ids=range(6)
)
def test_what_is_not_json_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "fit.json").write_bytes(content)
    with pytest.raises(DataError, match="Give a file written by"):
        qemfit.load(tmp_path / "fit.json")
