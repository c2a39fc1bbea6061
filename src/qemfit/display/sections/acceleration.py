"""How many times faster units age under test than in use."""

from qemfit.display.bounds import bound_cells
from qemfit.display.sections.draft import Draft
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
            is_outside = fit.is_outside(where)
            records.append(
                {"where": where, "use": use, **found.to_dict(), "extrapolated": is_outside or fit.is_outside(use)}
            )
            rows.append([condition_name(where), *bound_cells(found), "extrapolated" * is_outside])
    stretches_alike = len(fit.design.matrices) == 1 and not fit.family.edge_parameters
    title = f"Acceleration factors{' of the median' * (not stretches_alike)}, against {condition_name(use)}"
    title += ", which lies beyond those tested" * fit.is_outside(use)
    draft.table(title, ["Where", "Factor"], rows, remarks=True)
