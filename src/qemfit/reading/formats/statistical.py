"""Make a table of a Stata, SPSS or SAS file, with its value labels in place of their codes."""

import io
from pathlib import Path

import polars as pl

from qemfit.errors import DataError
from qemfit.reading.formats.frames import Levels, typed_table
from qemfit.reading.options import Options
from qemfit.reading.table import Table, quoted

_KINDS = {b"$": ("SPSS", "read_sav"), b"\0": ("SAS", "read_sas7bdat"), b"H": ("SAS transport", "read_xport")}


def statistical_table(name: str, data: bytes, options: Options) -> Table:
    kind, function = _KINDS.get(data[:1], ("Stata", "read_dta"))
    try:
        import pyreadstat
    except ImportError:
        raise DataError(
            f"Reading a {kind} file needs an extra: pip install 'qemfit[stats]'. Or save it as CSV."
        ) from None
    try:
        frame, about = getattr(pyreadstat, function)(
            io.BytesIO(data), output_format="polars", encoding=options.encoding
        )
        labels = about.variable_value_labels
        # SAS keeps its labels in a catalogue beside the file.
        for catalogue in (Path(name).with_suffix(".sas7bcat"), Path(name).with_name("formats.sas7bcat")) * (
            kind == "SAS"
        ):
            formats = (
                pyreadstat.read_sas7bcat(catalogue, output_format="dict")[1].value_labels if catalogue.is_file() else {}
            )
            labels |= {column: formats[form] for column, form in about.variable_to_label.items() if form in formats}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        raise DataError(f"The {kind} file cannot be read ({quoted(str(error))}). Save it again, or as CSV.") from None
    return typed_table(
        name, kind, frame.columns, [_labelled(each, labels.get(each.name, {})) for each in frame], options
    )


def _labelled(cells: pl.Series, labels: dict[float | str, str]) -> tuple[pl.Series, Levels]:
    """A code with no label stays as it is. So 999 for "Refused", among ages, is a word and never an age."""
    present = cells.drop_nulls().unique().sort().to_list() if labels else []
    if not labels.keys() & present:
        return cells, None
    texts = {code: labels.get(code) or (code if isinstance(code, str) else f"{code:.15g}") for code in present}
    levels = list(texts.values()) if labels.keys() >= set(present) else None
    return cells.replace_strict(texts, default=None, return_dtype=pl.String), levels
