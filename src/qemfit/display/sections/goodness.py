"""Whether the model suits the data."""

from dataclasses import asdict

from qemfit._json import plain
from qemfit.display.blocks import Sentence, Summary
from qemfit.display.sections.draft import Draft
from qemfit.display.titles import model_noun
from qemfit.display.words import counted
from qemfit.distributions import resolve
from qemfit.errors import QemfitError
from qemfit.inference.goodness import TEST_LEVEL
from qemfit.models.fitted.model import FittedModel
from qemfit.problem import Problem


def add(draft: Draft) -> None:
    """See `add_fit_test`."""
    add_fit_test(draft.summary, draft.fit)


def add_fit_test(summary: Summary, fit: FittedModel) -> None:
    """Say in plain words whether it fits, or why that cannot be tested."""
    name = "model" if fit.family.causes or fit.covariates else model_noun(fit.family)
    try:
        test = fit.goodness_of_fit()
    except QemfitError as error:
        summary.record["goodness_of_fit"] = None
        summary.blocks.append(Sentence("The fit was not tested. " + error.problem))
        summary.answer.append(Sentence(f"Whether the {name} suits these data could not be tested, so check the plots."))
        return
    summary.record["goodness_of_fit"] = test.to_dict()
    summary.notes.extend(test.notes)
    p_value = "p < 0.0001" if test.p_value < 1e-4 else f"p = {test.p_value:.2g}"
    figures = f"{test.test}: {test.statistic:.2f} on {counted(test.df, 'degree')} of freedom, {p_value}"
    figures += f", for values rounded to {test.resolution:.12g}" if test.resolution else ""
    if test.p_value < TEST_LEVEL:
        verdict = f"The {name} fits these data poorly"
        advice = "The estimates and bounds assume that it is right, so treat them as rough"
        summary.blocks.append(Sentence(f"POOR FIT: {verdict} ({figures}). {advice}.", alarm=True))
        summary.answer.append(Sentence(f"{verdict} ({p_value}). {advice}.", alarm=True))
        _add_better_model(summary, fit)
    else:
        verdict = f"A test finds no clear evidence against the {name}"
        summary.blocks.append(Sentence(f"{verdict} ({figures})."))
        summary.answer.append(Sentence(f"{verdict} ({p_value}), though that does not prove it right."))


def _add_better_model(summary: Summary, fit: FittedModel) -> None:
    from qemfit.models.comparisons.rivals import better_formula, better_model

    better, regression = better_model(fit), better_formula(fit)
    summary.record["better_model"] = better and plain(asdict(better))
    summary.record["better_formula"] = regression and plain(asdict(regression))
    text: str
    if regression is not None:
        text = (
            f"The values depend on {regression.column!r}, which this fit ignores: a regression on it has an AIC lower "
            f"by {regression.lead:.1f}."
        ) + Problem(" Try {task:regress} with {formula}.", formula=regression.formula)
    elif better is None:
        text = "A quick search found no other family that does clearly better."
        text += Problem(" The formula may be at fault: see {plot_kind:residuals}.") * bool(
            fit.covariates and not fit.model.is_of_delays
        )
    else:
        subset = f", on {better.rows:,} of the rows" * (better.rows < len(fit.data))
        text = f"The {model_noun(resolve(better.dist))} does better (its AIC is lower by {better.lead:.1f}{subset})"
        text += " and passes this test" * (better.p_value >= TEST_LEVEL)
        text += ", though it too fits poorly" * (better.p_value < TEST_LEVEL)
        text += Problem(". Try {dist}.", dist=better.dist.replace("(", ":").removesuffix(")"))
    summary.blocks.append(Sentence(text))
    summary.answer.append(Sentence(text, alarm=bool(better or regression)))
