"""The summary of an answer: that of its result, with what the run itself had to say."""

from dataclasses import replace
from typing import Any

from qemfit.analysis.answer import Answer
from qemfit.display import views
from qemfit.display.blocks import ASKED, Block, Sentence, Summary, Table
from qemfit.display.titles import model_noun
from qemfit.distributions import resolve
from qemfit.errors import noting_warnings
from qemfit.models.grouped import Grouped
from qemfit.problem import Problem, joined
from qemfit.quantities.questions import Questions


def describe(answer: Answer, asked: Questions) -> Summary:
    """Concentrations with no family named lead with the ranking. The record is always that of the result itself."""
    with noting_warnings() as warned:
        summary = views.describe(answer.result, asked)
        if not asked.for_record and answer._rivals:
            summary = _led_by_ranking(summary, answer._rivals, asked)
    summary.notes = list(dict.fromkeys([*summary.notes, *answer._warned, *warned]))
    return summary


def _led_by_ranking(summary: Summary, ranked: Any, asked: Questions) -> Summary:
    are_groups, best = isinstance(ranked, Grouped), ranked.rows()[0]["dist"]
    ranking = views.describe(ranked, Questions(where=() if are_groups else asked.where))
    if not ranking.answer:
        return summary
    picture, answers = next(iter(ranking.pictures.values())), summary.answer
    lead = Sentence("No family was named. " + ranking.answer[0].text, rank=ASKED + 1, picture=picture)
    blocks: list[Block] = [*(each for each in ranking.blocks if isinstance(each, Table)), lead]
    if best != "weibull":
        own = [] if are_groups else views.describe(ranked.best, replace(asked, for_report=False)).answer
        own = [Sentence(f"By the {model_noun(resolve(best))}:"), *own] * bool(own)
        advice = Problem(
            "Give {dist} for its full figures. The tables below are the Weibull's, the default.", dist=best
        )
        answers = [*own, Sentence(advice)]
        blocks.append(Sentence(joined(" ", (each.text for each in answers))))
    blocks += [Sentence(f"The default {summary.title}{', for comparison' * (best != 'weibull')}:"), *summary.blocks]
    title = f"Families compared, and the default {summary.title}"
    return replace(summary, title=title, blocks=blocks, answer=[lead, *answers], ranking=[])
