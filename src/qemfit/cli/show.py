"""`qemfit show`: how a file was understood."""

import json
from typing import Any

from qemfit.analysis.spelling import as_flag
from qemfit.cli.paths import check_paths
from qemfit.cli.terminal import note, say
from qemfit.display.reading import reading_record, reading_text
from qemfit.errors import DataError
from qemfit.problem import worded


def show(file: str, given: dict[str, Any]) -> None:
    """`given` holds the reader's options, and this command's own."""
    from qemfit.reading import read

    rows, as_json, recipe_path = given.pop("rows", 20), given.pop("json", False), given.pop("save_recipe", None)
    if rows < 0:
        raise DataError(f"--rows is {rows}. Give 0 or more.")
    check_paths({"the input": file}, {"--save-recipe": recipe_path})
    data = read(file, **given)
    assert data.source is not None and data.source.recipe is not None
    if recipe_path is not None:
        data.source.recipe.save(recipe_path)
    say(
        json.dumps(worded(reading_record(data, rows), as_flag), indent=2)
        if as_json
        else worded(reading_text(data, rows), as_flag)
    )
    for text in data.source.notes:
        note(text)
