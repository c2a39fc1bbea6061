"""In a report, how the usual families do on the same data, with the same covariates and modes."""

from qemfit.display.blocks import Sentence
from qemfit.display.sections.draft import Draft
from qemfit.display.titles import model_noun
from qemfit.errors import QemfitError
from qemfit.models.fits.estimate import fitted_model


def add(draft: Draft) -> None:
    """The answer says so if one of them is clearly better."""
    if not draft.asked.for_report or draft.fit.cause is not None:
        return
    from qemfit.display.ranking import CLOSE, ranking_blocks
    from qemfit.models.comparisons.rivals import CLEAR_LEAD, with_rivals

    try:
        ranked = with_rivals(draft.fit)
    except QemfitError as error:
        draft.summary.ranking = [Sentence(error.problem)]
        return
    draft.summary.ranking = [
        Sentence(f"A lower AIC is better, and a difference below {CLOSE:g} means little."),
        *ranking_blocks(ranked, estimates=False),
        *map(Sentence, ranked.notes),
    ]
    # After a poor fit, a better model has been named already.
    if (lead := draft.fit.criterion("aic") - ranked.best.aic) > CLEAR_LEAD and not draft.summary.record.get(
        "better_model"
    ):
        best = fitted_model(ranked.best).family
        noun = model_noun(best.components[0] if best.causes else best)
        text = f"The {noun} describes these data better (its AIC is lower by {lead:.1f})."
        draft.summary.answer.append(Sentence(f"{text} Check whether it would change your decision.", alarm=True))
