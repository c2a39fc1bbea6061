"""A recipe reads next month's file as this month's was read. The files are made up."""

import io
import json
import random
from datetime import date
from math import inf
from pathlib import Path

import numpy as np
import pytest

import qemfit
from qemfit import DataError
from qemfit.cli import main

MARCH = "Unit;Dauer;Kz;Menge\na;120,5;x;2\nb;500;y;7\nc;340;x;1\n"
ANSWERS = {"time": "Dauer", "status": "Kz", "failed": "x", "count": "Menge"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recipe_of(text=MARCH, **options):
    return qemfit.read(io.StringIO(text), **(options or ANSWERS)).source.recipe


def rows_of(text, recipe, **options):
    data = qemfit.read(io.StringIO(text), recipe=recipe, **options)
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True))


def test_nothing_is_guessed_again():
    # Alone, this file would draw questions on its codes, its new 0/1 column and the comma in 1,200.
    april = "Flag;Menge;Kz;Dauer;Status\n1;3;y;1,200;F\n0;1;x;800;S\n"
    assert rows_of(april, recipe_of()) == [(1.2, inf, 3), (800, 800, 1)]


def test_options_override_it():
    assert rows_of(MARCH, recipe_of(), failed="y", count="none") == [(120.5, inf, 1), (500, 500, 1), (340, inf, 1)]
    assert rows_of(MARCH.replace("Dauer", "Zeit"), recipe_of(), value="Zeit")[0] == (120.5, 120.5, 2)


@pytest.mark.parametrize("column", ["Dauer", "Kz", "Menge"])
def test_a_missing_column_is_named(column):
    with pytest.raises(DataError, match=f"no column '{column}' for the recipe"):
        rows_of(MARCH.replace(column, "Neu"), recipe_of())


def test_a_column_that_played_no_part_may_go():
    assert rows_of("Dauer;Kz;Menge\n5;x;1\n", recipe_of()) == [(5, 5, 1)]


def test_a_new_code_is_not_taken_for_a_survivor():
    with pytest.raises(DataError, match="Line 3: 'Kz' is 'z'"):
        rows_of(MARCH.replace(";y;", ";z;"), recipe_of())


def test_a_chart_may_grow():
    recipe = recipe_of("Month,Sold,Feb,Mar\nJan,100,4,7\nFeb,200,,5\n", inspected=False)
    later = "Month,Sold,Feb,Mar,Apr\nJan,100,4,7,1\nFeb,200,,5,2\nMar,50,,,3\n"
    assert rows_of(later, recipe)[-2:] == [(1, 1, 3), (1, inf, 47)]


def test_an_old_as_of_date_gets_a_note():
    text = "Installed,Failed\n2024-01-01,2024-01-31\n2024-01-21,\n"
    recipe = recipe_of(text, as_of="2024-02-10")
    assert "For a later export" in " ".join(qemfit.read(io.StringIO(text), recipe=recipe).source.notes)
    assert rows_of(text, recipe, as_of="2024-02-20") == [(30, 30, 1), (30, inf, 1)]


def test_a_saved_fit_keeps_it():
    qemfit.fit(qemfit.read(io.StringIO(MARCH), **ANSWERS)).save("fit.json")
    assert qemfit.load("fit.json").data.source.recipe == recipe_of()
    assert rows_of(MARCH, "fit.json") == [(120.5, 120.5, 2), (500, inf, 7), (340, 340, 1)]


def test_options_of_any_type_are_saved():
    options = {"failed": np.array([1, 2]), "origin": date(2024, 1, 1), "skip_missing": 1, "only": {"Site": (7, 8)}}
    text = "Date,Cause,Site\n2024-01-11,1,7\n2024-01-21,2,8\n2024-01-31,0,7\n2024-02-02,0,9\n"
    qemfit.fit(qemfit.read(io.StringIO(text), status="Cause", **options)).save("fit.json")
    assert rows_of(text, qemfit.load("fit.json").data.source.recipe) == [(10, 10, 1), (20, 20, 1), (30, inf, 1)]


def test_groups_are_of_the_column_named_whatever_the_recipe_keeps(capsys):
    rows = [f"{'ab'[at % 2]},{at // 2 % 2},{10 + at * at}" for at in range(12)]
    Path("lives.csv").write_text("\n".join(["Lot,Load,Hours", *rows]))
    qemfit.read("lives.csv", keep=["Lot", "Load"]).source.recipe.save("recipe.json")
    assert main(["regress", "lives.csv", "--recipe", "recipe.json", "--formula", "Load", "--by", "Lot", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["by"] == ["Lot"]


def test_delays_have_one_too():
    names = {"exposure_lower": "a", "exposure_upper": "b", "onset_lower": "c", "onset_upper": "d"}
    recipe = qemfit.read_delays(io.StringIO("a,b,c,d\n0,1,4,5\n"), growth_rate=0.1, **names).source.recipe
    again = qemfit.read_delays(io.StringIO("d,c,b,a,n\n9,7,2,1,30\n"), recipe=recipe)
    assert (again.lower.tolist(), again.upper.tolist(), again.units, again.growth_rate) == ([5], [8], 1, 0.1)
    with pytest.raises(DataError, match="no column 'c' for the recipe"):
        qemfit.read_delays(io.StringIO("a,b,e,d\n0,1,4,5\n"), recipe=recipe)
    for read, other in ((qemfit.read, recipe), (qemfit.read_delays, recipe_of())):
        with pytest.raises(DataError, match="this command does not read"):
            read(io.StringIO(MARCH), recipe=other)


def test_the_command_prints_saves_and_replays_it(capsys):
    Path("march.csv").write_text(MARCH)
    flags = [word for name, given in ANSWERS.items() for word in (f"--{name}", given)]
    assert main(["show", "march.csv", *flags, "--save-recipe", "monthly.json"]) == 0
    shown = capsys.readouterr().out
    for line in ("Time or age: 'Dauer'", "Not used: 'Unit'", "'y' is still running", "The decimal mark is ','."):
        assert line in shown
    assert main(["show", "march.csv", "--recipe", "monthly.json", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["kinds"]["right"], record["recipe"]) == (7, json.loads(Path("monthly.json").read_text()))
    assert main(["show", "march.csv", *flags, "--save-recipe", "march.csv"]) == 2
    assert Path("march.csv").read_text() == MARCH


def test_version_1_opens_for_ever():
    assert rows_of(MARCH, Path(__file__).parents[1] / "fixtures" / "recipe-v1.json")[1] == (500, inf, 7)


def test_an_edited_recipe_gives_rows_or_our_own_error():
    rng, record = random.Random(0), recipe_of().to_dict()
    names = [*vars(qemfit.reading.Options()), "other"]
    values = [None, True, 0, 2, -1.5, "", "none", "Kz", "repairs", [], [1], ["Kz"], [[]], {}, {"Kz": "x"}, {"x": [2]}]
    refused = 0
    for _ in range(600):
        edited = record | {"options": record["options"] | {rng.choice(names): rng.choice(values)}}
        edited["layout"] = rng.choice([*["values"] * 16, *qemfit.reading.layouts.LAYOUTS, "other"])
        Path("recipe.json").write_text(json.dumps(edited))
        try:
            rows_of(MARCH, "recipe.json")
        except DataError:
            refused += 1
    assert 300 < refused < 600
