"""Which of a regression's terms matter."""

from qemfit.display.blocks import Sentence, Table
from qemfit.display.cells import Cell, formatted
from qemfit.display.sections.draft import Draft
from qemfit.display.words import number
from qemfit.inference.goodness import TEST_LEVEL
from qemfit.models.fitted.model import MOST_WORK
from qemfit.models.fitted.nested import term_tests


def add(draft: Draft) -> None:
    """A likelihood-ratio test of each."""
    fit, summary = draft.fit, draft.summary
    if fit.covariates is None or fit.cause is not None:
        return
    summary.record["term_tests"] = None
    if not fit.run.converged and fit.run.maximum is None:
        return
    if len(fit.data) * fit.estimated > 10 * MOST_WORK:
        text = "The terms were not tested, since each needs a refit. The library's term_tests does that."
        summary.blocks.append(Sentence(text))
        return
    method = draft.request.method
    tests = term_tests(fit, method if method in ("auto", "calibrated") else "chi-square", draft.request.plan)
    summary.record["term_tests"] = {name: test.to_dict() for name, test in tests.items()}
    rows = [
        [
            name,
            number(test.statistic, 4),
            formatted(test.df, "d"),
            Cell("< 0.0001", test.p_value) if test.p_value < 1e-4 else number(test.p_value, 2),
        ]
        for name, test in tests.items()
    ]
    if rows:
        title = "Likelihood-ratio test of each term, given the others"
        title += "; p is calibrated by simulation" * any(test.method == "calibrated" for test in tests.values())
        summary.blocks.append(Table(title, ["Term", "Chi-square", "df", "p"], rows))
    clear = [name for name, test in tests.items() if test.p_value < TEST_LEVEL]
    unclear = [name for name, test in tests.items() if test.p_value >= TEST_LEVEL]
    for names, verdict in ((clear, "an effect"), (unclear, "no clear effect")):
        if names:
            draft.answer(f"At the {TEST_LEVEL:.0%} level, the data show {verdict} of {', '.join(names)}.")
