"""`qemfit show`: how a file was understood."""

import json
from typing import Annotated

import typer

from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.spelling import as_flag
from qemfit.display.reading import printable, reading_record, reading_text
from qemfit.problem import worded


@reads_file
def show(
    file: DataFile,
    rows: Annotated[int, typer.Option("--rows", min=0, metavar="N", help="How many rows to list.")] = 20,
    as_json: Annotated[bool, typer.Option("--json", metavar="", help="Print one JSON object.")] = False,
) -> None:
    """Show how a file is understood, before fitting it."""
    data = file.load()
    typer.echo(
        json.dumps(worded(reading_record(data, rows), as_flag), indent=2)
        if as_json
        else worded(reading_text(data, rows), as_flag)
    )
    for note in data.source.notes if data.source else ():
        typer.echo(f"Note: {printable(worded(note, as_flag))}", err=True)
