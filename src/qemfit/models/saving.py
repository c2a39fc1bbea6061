"""Saved fits: versioned, strict JSON that holds the data and never any code."""

import json
import os
from pathlib import Path
from typing import Any

from qemfit._saved import MARK, VERSIONS
from qemfit._version import __version__
from qemfit.errors import DataError
from qemfit.models.curves.turnbull import from_saved
from qemfit.models.fits.fit import as_result
from qemfit.models.fitted import records
from qemfit.problem import Problem
from qemfit.typing import FamilyByMode

NONPARAMETRIC = ("turnbull", "turnbull_groups")
MOST_BYTES = 4 * 2**30


def load(path: str | os.PathLike[str], dist: FamilyByMode | None = None) -> Any:
    """Read a result that `save` or `--save` wrote.

    Parameters
    ----------
    path : path
        The file.
    dist : family, optional
        For a fit of your own family, that family again. Code is never saved.

    Returns
    -------
    Fit, Regression, Turnbull or TurnbullGroups
        Whichever was saved.

    Raises
    ------
    DataError
        If the file is not a saved fit, is damaged, needs a newer release, or needs `dist`.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> fit.save("cracks.json")
    >>> qemfit.load("cracks.json").params == fit.params
    True
    """
    name, remedy = repr(os.fspath(path)), Problem("Give a file written by {save}.")
    try:
        if Path(path).stat().st_size > MOST_BYTES:
            raise DataError(f"{name} is larger than the limit of {MOST_BYTES >> 30} GiB for a saved fit. " + remedy)
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise DataError(f"Cannot open {name}: {error.strerror}. " + remedy) from error
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name} is not whole JSON ({error}). " + remedy) from error
    if not isinstance(record, dict) or record.get("format") != MARK:
        raise DataError(f"{name} is not a saved fit. " + remedy)
    version, model = record.get("format_version"), str(record.get("model"))
    if version not in VERSIONS or model not in (*records.KINDS, *NONPARAMETRIC):
        raise DataError(
            f"{name} holds a {model!r} in format version {version!r}, which qemfit {__version__} does not know. "
            "Upgrade qemfit."
        )
    try:
        return from_saved(record) if model in NONPARAMETRIC else as_result(records.from_record(record, dist))
    except DataError as error:
        raise DataError(f"{name}: " + error.problem) from error
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise DataError(f"{name} is damaged ({type(error).__name__}: {error}). Save the fit again.") from error
