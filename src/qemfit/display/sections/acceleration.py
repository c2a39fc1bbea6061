"""How many times faster units age under test than in use."""

from qemfit.display.sections.draft import Draft, Figure
from qemfit.models.fits.regression import acceleration, acts_on_log_life
from qemfit.models.formulas.columns import condition_name

_MEDIAN = 0.5


def add(draft: Draft) -> None:
    """Of the other chosen conditions, or else of the tested ones, against the first."""
    fit, rows = draft.fit, []
    if fit.covariates is None:
        return
    records = draft.summary.record["acceleration"] = []
    # Delays do not age, and where some units never fail there may be no median. Both have their time ratios.
    if not (draft.chosen and acts_on_log_life(fit)) or fit.model.is_of_delays or fit.family.cure_fractions:
        return
    use, *others = draft.chosen
    for where in others or draft.tested:
        if where != use:
            draft.shown.append(found := acceleration(fit, where, use, _MEDIAN, draft.request))
            figure = Figure(found, draft.is_outside(where) or draft.is_outside(use))
            records.append({"where": where, "use": use, **figure.record()})
            rows.append([condition_name(where), *figure.cells()])
    stretches_alike = len(fit.design.matrices) == 1 and not fit.family.edge_parameters
    title = f"Acceleration factors{' of the median' * (not stretches_alike)}, against {condition_name(use)}"
    draft.table(title, ["Where", "Factor"], rows, remarks=True)
