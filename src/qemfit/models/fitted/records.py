"""A fitted model as plain values, with its data and never any code."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qemfit._numeric import quiet
from qemfit.data import delays, records
from qemfit.data.source import are_repairs
from qemfit.distributions import from_spec
from qemfit.likelihood.observations.with_cause import NO_CAUSE
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.running import Run
from qemfit.models.formulas.columns import FormulaColumns
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.formulas.table import table_from_record, table_to_record
from qemfit.models.formulas.temperature import CELSIUS
from qemfit.models.specification.model import Dataset, Model
from qemfit.models.specification.modes import check_count, system_of
from qemfit.models.specification.steps import unit_codes

KINDS = ("fit", "mixture", "regression", "delays", "modes")


def to_record(fitted: FittedModel) -> dict[str, Any]:
    """The headline results come first, for other programs; `from_record` rebuilds them from the rest."""
    model = fitted.whole_model()
    data = model.dataset.data
    record = fitted.to_dict() | {
        "format_version": _version(fitted),
        "run": fitted.run.to_record() | {"notes": fitted.notes},
    }
    record["data"] = delays.to_record(data) if isinstance(data, delays.Delays) else records.to_record(data)
    if model.causes is None:
        record["family"] = model.family.spec()
    else:
        record["labels"] = [label if isinstance(label, str | int | float) else str(label) for label in model.labels]
        record |= {"families": [each.spec() for each in model.family.components], "codes": model.causes}
    if covariates := model.covariates:
        learned = [each.learned for each in covariates.formulas.values()]
        record |= {"covariates": table_to_record(covariates.table), "learned": learned}
    return record | ({"step_units": model.steps.steps} if model.steps else {})


def _version(fitted: FittedModel) -> int:
    """The oldest version of the format that holds it, so that older releases open all that they can understand."""
    family, kind = fitted.family, fitted.kind
    if are_repairs(fitted.data.source):
        return 3
    if fitted.model.steps:
        return 2
    if fitted.covariates is None:
        return 2 if kind != "mixture" and any(each.is_mixed for each in (family, *family.components)) else 1
    states = [state for each in fitted.covariates.formulas.values() for state in each.learned.items()]
    has_unit = any("unit" in state and (state["unit"] != CELSIUS or "," in call) for call, state in states)
    return 1 if kind == "regression" and family.law and not has_unit and fitted.formulas.keys() <= {"", "sigma"} else 2


@quiet
def from_record(record: Mapping[str, Any], dist: Any) -> FittedModel:
    """The inverse of `to_record`. `dist` is the user's own family, if they gave one to `load`."""
    data: Any = (delays if record["model"] == "delays" else records).from_record(record["data"])
    labels, causes, formulas, table = record.get("labels", ()), None, {}, {}
    if record["model"] == "modes":
        check_count(labels)
        causes = np.array(record["codes"], dtype=np.intp)
        if causes.shape != (len(data),) or causes.min() < NO_CAUSE or causes.max() >= len(labels):
            raise ValueError("its modes do not match its rows")
        specs = zip(labels, record["families"], strict=True)
        own = {label: from_spec(spec, dist.get(label) if isinstance(dist, Mapping) else dist) for label, spec in specs}
    family = from_spec(record["family"], dist) if causes is None else system_of(labels, own)
    if record["model"] == "regression" or "formula" in record:
        parsed = parsed_formulas(record["formula"], record["scale_formula"], record.get("formula_for"))
        for (key, formula), learned in zip(parsed.items(), record["learned"], strict=True):
            formulas[key] = FormulaColumns.from_record(formula, learned)
        table = table_from_record(record["covariates"], len(data))
    steps = unit_codes(data, record["step_units"]) if "step_units" in record else None
    model = Model.assembled(Dataset(data, table, None, steps), family, record["fixed"], formulas, labels, causes)
    run, size = Run.from_record(record["run"]), (len(model.design.names),)
    if run.steps.shape[1:] != size or (run.maximum is not None and run.maximum.shape != size):
        raise ValueError("its parameters do not match its model")
    fitted = FittedModel(model, run)
    # An edited number would otherwise give wrong bounds without a word.
    loglik, found = fitted.run.loglik, fitted.uncertainty.loglik_at(fitted.estimate)
    if (
        (fitted.run.converged or formulas)
        and np.isfinite(loglik)
        and not np.isclose(found, loglik, rtol=1e-6, atol=1e-4)
    ):
        raise ValueError("its data and parameters do not give its log-likelihood")
    return fitted
