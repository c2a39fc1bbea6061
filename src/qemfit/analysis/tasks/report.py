"""A fit or a regression of a file, or the questions put to a saved fit."""

import json
import os
from typing import Any

from qemfit.analysis.analysis import ANSWERS, COVARIATES, Analysis, given, options
from qemfit.analysis.covariates import conditions, formula_keywords
from qemfit.analysis.job import Job
from qemfit.analysis.task import Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    from qemfit.models.fits.estimate import Estimate, fitted_model
    from qemfit.models.saving import load

    if not _is_saved_fit(source):
        job = Job.read(analysis, source)
        return job.fit(), job
    if given(analysis, "dist", "fixed") or analysis.reading or analysis.recipe or formula_keywords(analysis):
        raise refusal(
            "A saved fit has its own data and model. Leave out {dist}, {fixed}, formulas and options for reading."
        )
    result = load(source)
    covariates = fitted_model(result).covariates if isinstance(result, Estimate) else None
    where = conditions(analysis, list(covariates.table if covariates else ()))
    return result, Job(analysis, result.data, {}, {}, where, is_saved=True)


def _is_saved_fit(path: Any) -> bool:
    """By its start, whatever its name. A pipe is never looked into, since that would consume it."""
    if not (isinstance(path, str | os.PathLike) and os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        start = file.read(400)
    # As json.loads will, allow for a byte-order mark, and for the UTF-16 that PowerShell writes.
    return "".join(start.decode(json.detect_encoding(start), "ignore").split()).startswith('{"')


TASK = Task(
    "Write a self-contained HTML report, from a data file or a saved fit.",
    (
        "cracks.csv -o report.html",
        "arsenic.csv --dist lognormal --at 10 -o arsenic.html",
        "saved-fit.json -o report.html",
    ),
    options("dist", "fixed", COVARIATES, ANSWERS),
    _run,
    products=("page", "scheduler"),
)
