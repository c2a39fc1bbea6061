"""In a ranking, each family's quantile and that of their weighted mean."""

import numpy as np

from qemfit.display import words
from qemfit.display.blocks import Picture, Sentence, Summary, SummaryOptions, Table
from qemfit.display.bounds import bound_cells, bound_header, bound_request, bounds_legend
from qemfit.display.drawing import drawn_by
from qemfit.display.rounding import in_words
from qemfit.display.sections.draft import placed, titled
from qemfit.display.wording import quantile_label, subject_of_fit, wording_for
from qemfit.inference.bounds import Bounds
from qemfit.models.comparisons.comparison import Comparison, averaged, family_quantiles
from qemfit.models.fits.estimate import fitted_model
from qemfit.models.formulas.columns import condition_name
from qemfit.models.formulas.conditions import outside_data, single_condition

_AVERAGE = "weighted mean"
_METHOD = (
    "The weighted mean is the quantile of the families' averaged CDF, and its bounds allow for the doubt between them."
)


def add_averaged_quantiles(summary: Summary, ranked: Comparison, asked: SummaryOptions) -> None:
    """A table and a plot for each quantile that was asked for, at each condition."""
    if not len(asked.quantiles):
        return
    best, records = fitted_model(ranked.best), summary.record.setdefault("quantiles", [])
    shown: list[Bounds] = []
    request = bound_request(best, asked)
    unit, subject = words.unit_of(best.data), subject_of_fit(best)
    for where in [single_condition(best.covariates, given, "where") for given in asked.where] or [{}]:
        for p in asked.quantiles:
            each = family_quantiles(ranked, p, where or None, request)
            mean = averaged(ranked, each, p, where, request)
            found, label = {**each, _AVERAGE: mean}, quantile_label(p, wording_for(best).is_life)
            is_outside = bool(best.covariates and outside_data(best.covariates, where))
            beyond = {name: is_outside or bool(best.reach.excludes(one.estimate)[0]) for name, one in found.items()}
            rows = [[name, *bound_cells(one), "extrapolated" * beyond[name]] for name, one in found.items()]
            header = ["Family", subject.heading, *bound_header(request), ""]
            summary.blocks.append(Table(titled(f"The {label} quantile", where), header, rows, (0, len(header) - 1)))
            figures = {name: {**one.to_dict(), "extrapolated": beyond[name]} for name, one in found.items()}
            records.append(placed({"p": p, "averaged": figures.pop(_AVERAGE), "families": figures}, where))
            text = f"Averaged over the families, the {label} quantile{f' where {condition_name(where)}' * bool(where)}"
            text += f" is {in_words(mean, unit)}.{' This lies beyond the data.' * beyond[_AVERAGE]}"
            summary.answer.append(Sentence(text))
            summary.pictures.setdefault("quantile", _picture(found, f"{label} quantile", subject.label))
            shown += each.values()
    summary.blocks.append(Sentence(f"{bounds_legend(request, shown)} {_METHOD}"))


def _picture(found: dict[str, Bounds], name: str, label: str) -> Picture:
    columns, mean = np.array([[one.estimate, one.lower, one.upper] for one in found.values()]).T, found[_AVERAGE]
    options = {
        "labels": list(found),
        "name": name,
        "x_label": f"{label}, {name}",
        "level": mean.level,
        "by": "family",
        "mark": mean.estimate,
    }
    caption = "The dotted line is the quantile of the weighted mean of the families."
    return Picture(f"The {name} by family", caption, drawn_by("plots.groups:plot_groups", columns, **options))
