"""`--by`: the columns that put rows into groups."""

from collections.abc import Sequence
from typing import Any

from qemfit.cli.read_flags import DataFile
from qemfit.errors import DataError


def load_grouped(file: DataFile, by: Sequence[str], keep: Sequence[str] = ()) -> tuple[Any, dict[str, Any]]:
    """The file's rows, with the columns in `keep`, and the labels in each column that --by names.

    Analytes that neither of those tells apart are groups too.
    """
    from qemfit.data.labels import pooled_columns
    from qemfit.reading.others import column_labels, column_name
    from qemfit.reading.table import folded

    names = list(dict.fromkeys(name.strip() for text in by for name in text.split(",")))
    if not all(names):
        raise DataError("--by has an empty name. Give columns, such as --by part,site.")
    data = file.load(keep=[*keep, *names])
    # The reader has found each column, by position too, and lists them as they were named, after any recipe's.
    before = len(file.options.get("keep") or ()) + len(keep)
    is_in_order = len(data.columns) == before + len(names) and not file.options.get("recipe")
    keys = list(data.columns)[before:] if is_in_order else [column_name(data, name, "by") for name in names]
    parts = [column_labels(data, key, "by") for key in keys] if data.source and data.source.apart else []
    keys += [name for name in pooled_columns(data, parts) if not any(folded(name) == folded(each) for each in keep)]
    return data, {key: column_labels(data, key, "by") for key in keys}
