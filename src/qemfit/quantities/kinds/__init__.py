"""Each module here defines KINDS, and is found without being listed anywhere."""

import difflib
import pkgutil
from collections.abc import Collection
from functools import cache
from importlib import import_module

from qemfit.errors import DataError
from qemfit.quantities.kind import QuantityKind


@cache
def all_kinds() -> tuple[QuantityKind, ...]:
    """In the order of their modules' names."""
    modules = (import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return tuple(kind for module in modules for kind in module.KINDS)


def kind_named(name: str, named: Collection[str], unnamed: int = 0) -> QuantityKind:
    """The one that takes so many arguments by position, and then those that are named."""
    known = all_kinds()
    if not (kinds := [kind for kind in known if kind.name == name]):
        close = difflib.get_close_matches(name, [kind.name for kind in known], n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise DataError(f"There is no quantity {name!r}.{hint} Choose from {', '.join(kind.usage for kind in known)}.")
    for kind in kinds:
        if len(kind.arguments) == unnamed + len(named) and set(list(kind.arguments)[unnamed:]) == set(named):
            return kind
    raise DataError(f"Those are not the arguments of {name}. Write {' or '.join(kind.usage for kind in kinds)}.")
