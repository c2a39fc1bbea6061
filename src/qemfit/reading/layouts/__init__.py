"""The layouts. Each file of this folder defines `LAYOUTS`, and knows no other, so a new layout is one new file."""

from importlib import import_module
from pkgutil import iter_modules

from qemfit.reading.proposal import Layout

_MODULES = sorted({module.name for module in iter_modules(__path__)})
LAYOUTS: dict[str, Layout] = {
    each.name: each for name in _MODULES for each in import_module(f"{__name__}.{name}").LAYOUTS
}
