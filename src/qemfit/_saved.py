"""The envelope of a saved result: versioned, strict JSON that holds the data and never any code."""

import os
from collections.abc import Mapping
from typing import Any

from qemfit._files import replacing
from qemfit._json import dumps
from qemfit._version import __version__

MARK = "qemfit saved fit"
VERSIONS = (1, 2, 3)


def write_saved(record: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write it whole, or not at all."""
    with replacing(path) as scratch:
        text = dumps({"format": MARK, "qemfit_version": __version__, **record}, indent=None)
        scratch.write_text(text + "\n", encoding="utf-8")
