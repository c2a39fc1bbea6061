"""Which of a table's quantities a listing of groups shows, and under what headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qemfit.display.figures import form_of
from qemfit.display.rounding import Form
from qemfit.display.words import capitalised, number, percent
from qemfit.models.groups.table import Wanted
from qemfit.problem import Problem
from qemfit.quantities.ask import Ask

_MEDIAN = 0.5


@dataclass(frozen=True)
class Headings:
    """Concentrations go by the names that laboratories use, and anything else by its column's."""

    wanted: Wanted
    are_concentrations: bool
    has_chosen_quantiles: bool
    further: Sequence[Ask]
    coefficients: Mapping[str, str]
    """Their titles, by name."""

    @property
    def names(self) -> list[str]:
        """For concentrations, without the low default quantile and the complement of each exceedance."""
        asked = self.wanted.asked
        if not self.are_concentrations:
            return self.wanted.names
        means = [name for name, ask in asked.items() if ask.traits.whole_form == "mean"]
        rest = [name for name, ask in asked.items() if name not in means and self._is_of_interest(ask)]
        return [*self.wanted.parameters, *means, *rest]

    def _is_of_interest(self, ask: Ask) -> bool:
        form, is_high = ask.traits.whole_form, self.has_chosen_quantiles or ask.traits.point > _MEDIAN
        return ask in self.further or not form or (ask.traits.direction < 0 if form == "share" else is_high)

    def form(self, name: str) -> Form:
        """How its values are shown."""
        return form_of(self.wanted.asked[name]) if name in self.wanted.asked else "value"

    def title(self, name: str) -> str:
        """Of the estimate."""
        if (ask := self.wanted.asked.get(name)) is None:
            return self.coefficients.get(name, name)
        if self.are_concentrations and ask.traits.whole_form == "share" and ask.traits.direction < 0:
            return f"Exceedance of {number(ask.traits.point, 12)}"
        return capitalised(ask.label()) if self.are_concentrations or not ask.traits.whole_form else name

    def bound_title(self, name: str, end: str) -> str:
        """Only a one-sided upper bound is a UCL or an upper tolerance limit."""
        if self.are_concentrations and self.wanted.request.side == "upper":
            return {"mean": "UCL", "quantile": "UTL"}.get(self.wanted.asked[name].traits.whole_form, end.title())
        return end.title()

    @property
    def legend(self) -> str:
        """What those headings mean, or how to get them."""
        request = self.wanted.request
        if not self.are_concentrations or not self.wanted.asked:
            return ""
        if request.side != "upper":
            return Problem("For each group's UCL and upper tolerance limit, which are one-sided, give {side:upper}.")
        return (
            f"UCL is the {percent(request.level)} upper confidence limit of the mean, and UTL the upper tolerance "
            "limit: that of the quantile beside it. An exceedance is the share of values above a limit."
        )
