"""What was fitted: the data, of either kind, and the formulas."""

import numpy as np

from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.display import words
from qemfit.display.blocks import Summary
from qemfit.models.fits.regression import acts_on_log_life
from qemfit.models.fitted.model import FittedModel
from qemfit.models.formulas.covariates import MAIN


def add_data(summary: Summary, data: Intervals | Delays, positive: bool) -> None:
    """How the file was understood and what it holds, for the text and for the record."""
    is_plain = isinstance(data, Intervals)
    facts, record = words.data_facts(data, positive and is_plain), words.data_record(data, positive and is_plain)
    if isinstance(data, Delays):
        kinds = (
            ("exact_exposures", "an exact exposure", data.exposure_lower == data.exposure_upper),
            ("exact_onsets", "an exact onset", data.onset_lower == data.onset_upper),
            ("open_onsets", "an open onset", np.isinf(data.onset_lower) | np.isinf(data.onset_upper)),
            ("overlapping", "overlapping windows", data.onset_lower < data.exposure_upper),
        )
        record |= {key: float(data.counts[rows].sum()) for key, _, rows in kinds} | {"growth_rate": data.growth_rate}
        listed = [f"{record[key]:,.12g} with {kind}" for key, kind, _ in kinds if record[key]]
        facts["Data"] = "; ".join([words.size_of(data), *listed])
        exposure = f"growing at a rate of {words.number(data.growth_rate)}" if data.growth_rate else "uniform"
        facts["Assumed"] = f"exposure {exposure} within its window; {'right' if data.truncated else 'no'} truncation"
    summary.facts, summary.record["data"], summary.reading_notes = facts, record, words.reading_notes(data)


def add_model(summary: Summary, fit: FittedModel) -> None:
    """Each formula, with what it gives."""
    if fit.covariates is None:
        return
    sides = {MAIN: "log(value)" if acts_on_log_life(fit) else "value"}
    for target in fit.covariates.targets.values():
        if target.key:
            link = next((link for link in ("logit", "log") if f"{link}_" in target.prefix), "")
            sides[target.key] = f"{link}({target.key})" if link else target.key
    listed = "; ".join(f"{sides[key]} ~ {text.strip().lstrip('~ ')}" for key, text in fit.formulas.items())
    if fit.model.steps:
        listed += f"; cumulative exposure over {words.counted(len(fit.model.steps.data), 'step')}"
    summary.facts = {**summary.facts, "Model": listed}
