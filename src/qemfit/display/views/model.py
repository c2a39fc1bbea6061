"""The summary of any fitted model. A new feature is one more section in this list."""

from qemfit.display.blocks import Summary
from qemfit.display.sections import (
    acceleration,
    answers,
    answers_where,
    asked,
    assumptions,
    classes,
    effects,
    failure_rate,
    goodness,
    heading,
    likelihood,
    mode_lives,
    mode_shares,
    parameters,
    pictures,
    ranking,
    ratios,
    repairs,
    shape_bias,
    term_tests,
    trace,
    upper_limits,
)
from qemfit.display.sections.draft import Draft
from qemfit.models.fits.estimate import Estimate, fitted_model
from qemfit.quantities.questions import Questions

# A section that gives bounds goes before `likelihood`, which explains them.
SECTIONS = (
    heading,
    parameters,
    effects,
    repairs,
    shape_bias,
    ratios,
    classes,
    mode_lives,
    asked,
    answers,
    answers_where,
    failure_rate,
    mode_shares,
    acceleration,
    term_tests,
    likelihood,
    upper_limits,
    assumptions,
    goodness,
    pictures,
    trace,
    ranking,
)


def describe(result: Estimate, questions: Questions) -> Summary:
    """Each section in turn adds what it has to say of this model, which may be nothing."""
    draft = Draft(fitted_model(result), questions)
    for section in SECTIONS:
        section.add(draft)
    return draft.summary
