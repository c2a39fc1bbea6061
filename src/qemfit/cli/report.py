"""`qemfit report`: one page to send on."""

import json
import os
from dataclasses import replace
from typing import Annotated

from qemfit.cli.flags import Asking, Dist, Fix, assignments, flag, flag_groups
from qemfit.cli.formula_flags import Formulas
from qemfit.cli.job import Job
from qemfit.cli.outputs import PANEL, check_paths, described
from qemfit.cli.read_flags import DataFile, reads_file
from qemfit.cli.terminal import note, say
from qemfit.display.reading import printable
from qemfit.errors import DataError

EXAMPLES = (
    "qemfit report cracks.csv -o report.html",
    "qemfit report arsenic.csv --dist lognormal --at 10 -o arsenic.html",
    "qemfit report saved-fit.json -o report.html",
)


@reads_file
@flag_groups
def report(
    file: DataFile,
    *,
    output: Annotated[str, flag("--output -o", "PATH", PANEL, "The page to write.")],
    dist: Dist = None,
    fix: Fix = None,
    formulas: Formulas,
    asking: Asking,
) -> None:
    """Write a self-contained HTML report, from a data file or a saved fit."""
    from qemfit.display.report import write_report
    from qemfit.models.fits.estimate import Estimate, fitted_model
    from qemfit.models.saving import load

    check_paths(file.path, {"--output": output})
    if not _is_saved_fit(file.path):
        fixed, job = assignments(fix, "--fix"), Job.read(file, formulas)
        result, where = job.result("weibull" if dist is None else dist, asking.level, fixed=fixed), job.where
    elif dist or fix or file.options or formulas.keywords():
        raise DataError(
            "A saved fit has its own data and model. Leave out --dist, --fix, formulas and flags for reading."
        )
    else:
        result = load(file.path)
        covariates = fitted_model(result).covariates if isinstance(result, Estimate) else None
        where = formulas.conditions(covariates.table if covariates else ())
    summary = described(result, replace(asking.summary_options, where=where, for_report=True))
    write_report(summary, output)
    for sentence in summary.answer:
        if sentence.alarm:
            note(sentence.text)
    say(f"Wrote {printable(output)}")


def _is_saved_fit(path: str) -> bool:
    """By its start, whatever its name. A pipe is never looked into, since that would consume it."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        start = file.read(400)
    # As json.loads will, allow for a byte-order mark, and for the UTF-16 that PowerShell writes.
    return "".join(start.decode(json.detect_encoding(start), "ignore").split()).startswith('{"')
