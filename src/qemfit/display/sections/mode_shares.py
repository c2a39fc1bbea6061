"""Each failure mode's share of the failures."""

import numpy as np

from qemfit.display.figures import caution, figure_cells, figure_in_words
from qemfit.display.sections.draft import Draft, placed, titled
from qemfit.quantities.figure import bounds_record


def add(draft: Draft) -> None:
    """By each age that was asked for, or else by the end of the data, and in the end."""
    fit = draft.fit
    for where in draft.conditions if fit.family.causes else ():
        possible = [x for x in draft.asked.at if fit.family.tails(x, *fit.parameters_at(where))[0] > -np.inf]
        rows = []
        for age in [*(possible or draft.data_range[1:]), np.inf]:
            span = "in the end" if age == np.inf else f"by {draft.value(age, 12 if possible else 6)}"
            shares = {mode: draft.figure("share", where, mode=mode, age=age) for mode in fit.family.causes}
            for record, figure in zip(draft.summary.record["modes"], shares.values(), strict=True):
                rows.append([span, record["mode"], *figure_cells(figure)])
                if age == np.inf:
                    record.setdefault("share", placed(bounds_record(figure), where))
                else:
                    record.setdefault("shares_by", []).append(placed({"x": age, **bounds_record(figure)}, where))
            if age < np.inf:
                label, most = max(shares.items(), key=lambda item: item[1].bounds.estimate)
                text = f"Of the failures {span}, mode {label} causes the most: {figure_in_words(most, '')}."
                draft.answer(text + caution(most), where)
        draft.table(titled("Share of failures", where), ["When", "Mode", "Estimate"], rows, remarks=True)
