"""What changes the lifetime, and what it will be at other conditions."""

from typing import Any

from qemfit.analysis.analysis import COVARIATES, Analysis, options
from qemfit.analysis.covariates import formula_keywords
from qemfit.analysis.job import FITTING, PRODUCTS, SHOWN, Job
from qemfit.analysis.task import Offer, Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    if not formula_keywords(analysis):
        raise refusal("A regression needs covariates. Give {formula}, or use {task:fit}.")
    job = Job.read(analysis, source)
    return job.fit(), job


_SHOWN, _NO_TERMS = ("formula", "where", "dist", "steps", *SHOWN), {"formula": "Put a column in the model."}
TASK = Task(
    "Regression and accelerated life tests: effects, tests of them, and life at use conditions.",
    (
        'accelerated.csv --formula "arrhenius(celsius) + supplier" --where celsius=55,supplier=A',
        "parts.csv --formula supplier --scale-formula supplier --plot parts.png --plot-kind probability",
        'wells.csv --dist lognormal --formula "log(depth) + C(zone)" --json',
        "trial.csv --dist cure:weibull --formula dose --formula-for susceptible=treated",
        'steps.csv --steps unit --formula "log(volts)" --where volts=10',
    ),
    options(*FITTING, COVARIATES, "steps"),
    _run,
    (Offer("regression", "Regression", "Effects, and life at use", _SHOWN, _NO_TERMS),),
    PRODUCTS,
)
