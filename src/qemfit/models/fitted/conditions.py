"""The covariates at which a summary answers."""

from collections.abc import Sequence
from typing import Any

from qemfit.models.formulas.conditions import Condition, single_condition, tested_conditions, typical_condition
from qemfit.models.formulas.covariates import Covariates


def answered_conditions(covariates: Covariates | None, chosen: Sequence[Any], most: int = 0) -> list[Condition]:
    """The user's; else those in the data, if they are no more than `most`; else a typical one."""
    if chosen or covariates is None:
        return [single_condition(covariates, where, "where") for where in chosen] or [{}]
    return (most and tested_conditions(covariates, most)) or [typical_condition(covariates)]
