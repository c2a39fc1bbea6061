"""The estimates."""

from qemfit.display.blocks import Sentence, Table
from qemfit.display.bounds import bound_cells, bound_header
from qemfit.display.rounding import supported, supported_error
from qemfit.display.sections.draft import Draft
from qemfit.display.words import number


def add(draft: Draft) -> None:
    """With their errors and bounds, and in other notations."""
    fit, summary, errors, rows = draft.fit, draft.summary, draft.fit.se, []
    for name, bounds in draft.parameter_bounds.items():
        estimate, *ends = bound_cells(bounds)
        if name in fit.design.fixed:
            rows.append([draft.titles[name], number(bounds.estimate, 12), "fixed", *[""] * len(ends)])
        else:
            rows.append([draft.titles[name], estimate, supported_error(errors[name]), *ends])
    summary.blocks.append(Table("", ["Parameter", "Estimate", "Std. error", *bound_header(draft.request)], rows))
    forms = {} if fit.covariates else fit.family.other_forms(*fit.params.values())
    summary.record["other_forms"] = forms
    summary.record["bounds"] = {name: found.to_dict() for name, found in draft.parameter_bounds.items()}
    if forms:
        share = min((abs(errors[name] / x) for name, x in fit.params.items() if x and errors[name]), default=0)
        listed = ", ".join(f"{form} = {supported(value, 2 * share * abs(value))}" for form, value in forms.items())
        summary.blocks.append(Sentence(f"In other forms: {listed}."))
