"""Which of a table's quantities a listing of groups shows, and under what headings."""

from dataclasses import dataclass

from qemfit.display.words import number, percent
from qemfit.models.groups.table import Wanted

_MEDIAN = 0.5


@dataclass(frozen=True)
class Headings:
    """Concentrations go by the names that laboratories use, and anything else by its column's."""

    wanted: Wanted
    are_concentrations: bool
    has_chosen_quantiles: bool

    @property
    def names(self) -> list[str]:
        """For concentrations, without the low default quantile and the complement of each exceedance."""
        asked = self.wanted.asked
        if not self.are_concentrations:
            return self.wanted.names
        means = [name for name, (kind, _) in asked.items() if kind == "mean"]
        rest = [
            name
            for name, (kind, point) in asked.items()
            if kind == "sf" or (kind == "quantile" and (self.has_chosen_quantiles or point > _MEDIAN))
        ]
        return [*self.wanted.parameters, *means, *rest]

    def is_share(self, name: str) -> bool:
        """Whether it is shown as a percentage."""
        return self.wanted.asked.get(name, ("",))[0] in ("cdf", "sf")

    def title(self, name: str) -> str:
        """Of the estimate."""
        if not self.are_concentrations or name not in self.wanted.asked:
            return name
        kind, point = self.wanted.asked[name]
        if kind == "quantile":
            return f"{percent(point, 10)} quantile"
        return f"Exceedance of {number(point, 12)}" if kind == "sf" else "Mean" if kind == "mean" else name

    def bound_title(self, name: str, end: str) -> str:
        """Only a one-sided upper bound is a UCL or an upper tolerance limit."""
        if self.are_concentrations and self.wanted.request.side == "upper":
            return {"mean": "UCL", "quantile": "UTL"}.get(self.wanted.asked[name][0], end.title())
        return end.title()

    @property
    def legend(self) -> str:
        """What those headings mean, or how to get them."""
        request = self.wanted.request
        if not self.are_concentrations or not self.wanted.asked:
            return ""
        if request.side != "upper":
            return "For each group's UCL and upper tolerance limit, which are one-sided, give --side upper."
        return (
            f"UCL is the {percent(request.level)} upper confidence limit of the mean, and UTL the upper tolerance "
            "limit: that of the quantile beside it. An exceedance is the share of values above a limit."
        )
