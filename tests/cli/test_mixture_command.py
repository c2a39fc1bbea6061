import csv
import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import qemfit
from qemfit.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "dist", "classes"),
    [
        ("cure", "cure:weibull", ["susceptible", "never_fails"]),
        ("mixture", "weibull+weibull", ["component1", "component2"]),
    ],
)
def test_from_a_file_to_json_memberships_and_a_report(name, dist, classes, tmp_path, capsys):
    rows, saved, page = (str(tmp_path / file) for file in ("rows.csv", "fit.json", "report.html"))
    source = str(EXAMPLES / f"{name}.csv")
    assert main(["fit", source, "--dist", dist, "--json", "--row-means", rows, "--save", saved]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert record["model"] == "mixture"
    with open(rows, encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))
    # At the maximum, each class's share is the mean of its membership probabilities.
    shares = [sum(float(row["count"]) * float(row[f"p_{each}"]) for row in table) / record["units"] for each in classes]
    assert sum(shares) == pytest.approx(1)
    assert shares[0] == pytest.approx(record["components"][0]["weight"])
    assert main(["report", saved, "-o", page]) == 0
    assert {"cure": "can ever fail", "mixture": "into groups"}[name] in Path(page).read_text(encoding="utf-8")


def test_no_cured_part_is_exit_3(capsys):
    assert main(["fit", str(EXAMPLES / "mixture.csv"), "--dist", "cure(weibull)"]) == 3
    assert "Fit plain weibull" in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("kind", ["probability", "cdf", "survival", "hazard", "components"])
def test_plots_show_each_component(kind):
    fit = qemfit.fit(qemfit.read(EXAMPLES / "mixture.csv"), "weibull+weibull")
    labels = fit.plot(kind, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert [label[:11] for label in labels if "component" in label] == ["component 1", "component 2"]
