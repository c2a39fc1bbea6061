"""Whether the files asked for can be written without harm."""

import os
from collections.abc import Mapping

from qemfit.errors import DataError


def check_paths(inputs: Mapping[str, str], paths: Mapping[str, str | None]) -> None:
    """Each path must be writable, and neither an input nor another output."""
    taken = dict(inputs)
    for name, path in paths.items():
        if path is None:
            continue
        for owner, other in taken.items():
            if path != "-" and _is_same(path, other):
                raise DataError(f"{name} {path!r} would overwrite {owner}. Give another name.")
        taken[f"the file for {name}"] = path
        target = os.path.realpath(path)
        folder, exists = os.path.dirname(target), os.path.exists(target)
        if path == "-" or path.endswith(("/", os.sep)) or (exists and not os.path.isfile(target)):
            raise DataError(f"{name} {path!r} is not an ordinary file. Give a file name.")
        if not os.path.isdir(folder):
            raise DataError(f"{name} {path!r} is in a folder that does not exist. Create it, or give another path.")
        if not os.access(folder, os.W_OK) or (exists and not os.access(target, os.W_OK)):
            raise DataError(f"{name} {path!r} cannot be written. Give a path that you may write to.")


def _is_same(first: str, second: str) -> bool:
    try:
        return os.path.samestat(os.stat(first), os.fstat(0) if second == "-" else os.stat(second))
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
