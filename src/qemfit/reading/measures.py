"""The columns that measure, as numbers on one scale: as written, or as ages from an origin."""

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention, Problem
from qemfit.reading.cells.dates import DAY, DAY_NUMBERS, holds_dates, one_date, parse_dates, seconds_in, unit_name
from qemfit.reading.cells.numbers import constant, decimal_mark, parse_numbers
from qemfit.reading.cells.units import different_units, header_unit, without_units
from qemfit.reading.checks import check_units, unit_columns
from qemfit.reading.facts import Facts
from qemfit.reading.proposal import MEASURED, Proposal
from qemfit.reading.table import Column, MissingColumnError, folded, listed, quoted

FIRST_ROW = "first"
"""As an origin, the date of each unit's first row."""
_ON_THE_SCALE = ("lower", "upper", "time", "value", "origin", "as_of", "truncated_below", "truncated_above")
_COUNTING = ("count", "at_risk", "failures", "suspensions", "limit", "reading")


class Measures:
    def __init__(self, proposal: Proposal) -> None:
        self.proposal, self.sheet = proposal, proposal.sheet
        table, options = self.table, self.options = proposal.sheet.table, proposal.options
        roles = self.roles = {role: each.column for role, each in proposal.roles.items()}
        self.grouping: list[Column] = []
        """The columns that were found to tell several tests apart."""
        self.from_origin = "origin" in roles or self._given("origin") is not None
        if self._given("as_of") is not None and not self.from_origin:
            raise refusal("{as_of} needs {origin}, the date from which each age is counted.")
        scaled = {role: roles[role] for role in _ON_THE_SCALE if role in roles}
        self._dated = {role for role, column in scaled.items() if self.from_origin and holds_dates([column])}
        self.bare = dict(roles)
        """Each role's column, with no units in its cells."""
        self.units, self.limit_units = ([], []) if self._dated or not proposal.main else unit_columns(proposal)
        self.unit = self._find_unit([role for role in scaled if role not in self._dated])
        numeric = [
            self.bare[role] for role in (*_ON_THE_SCALE, *_COUNTING) if role in roles and role not in self._dated
        ]
        self.mark = decimal_mark(table, [c for c in numeric if not holds_dates([c])], options.decimal)
        self._ages: dict[str, Floats] = {}
        if self.from_origin:
            self._ages = self._from_origin(scaled)

    @property
    def main(self) -> Facts:
        assert self.proposal.main is not None
        return self.proposal.main

    def _find_unit(self, scaled: list[str]) -> str | None:
        found = []
        for role in scaled:
            self.bare[role], unit = without_units(self.table, self.roles[role])
            found += [unit] if unit else []
        if len(different_units(found)) > 1:
            raise DataError(f"The columns hold more than one unit ({listed(found)}). Put them in one unit.")
        in_column, self.apart = check_units(self.proposal, self.units)
        in_headers = (header_unit(self.roles[role].heading) for role in MEASURED if role in scaled)
        mixed = in_column is None and any(len(different_units(each.levels)) > 1 for each in self.units)
        return self.options.unit or (None if mixed else next(filter(None, (*found, in_column, *in_headers)), None))

    def get(self, role: str, remedy: str = "Correct the cell.") -> Floats | None:
        """A role's numbers, from its column or its constant, or None if nothing plays it."""
        if role in self._ages:
            return self._ages[role]
        if role in self.roles:
            return parse_numbers(self.table, self.bare.get(role, self.roles[role]), self.mark, remedy)
        given = self._given(role)
        if given is None:
            return None
        if (number := constant(given)) is None:
            raise MissingColumnError([column.name for column in self.table.columns], str(given), Mention(role))
        return np.full(len(self.table), number)

    def column(self, role: str, remedy: str = "Correct the cell.") -> Floats:
        numbers = self.get(role, remedy)
        assert numbers is not None
        return numbers

    def times(self) -> Floats:
        """Those of a table that counts units at each time."""
        times = self.column("time")
        self.table.refuse(~np.isfinite(times), self.roles["time"], "but every readout needs its time. Fill it in.")
        return times

    def running_as_of(self, lower: Floats, undated: Flags) -> Floats:
        """Rows with no date of their own were still running on the as-of date."""
        table, roles, column = self.table, self.roles, self.main.column
        as_of = self.get("as_of")
        if as_of is None:
            if undated.any() and not self.options.skip_missing:
                dated = [
                    each for each in self.proposal.free if each.holds_data and not each.hints("identifier", "money")
                ]
                dated = [each for each in dated if each.cells and each.holds_dates == self.main.holds_dates][:6]
                choices = [
                    self.sheet.choice(f"They were still running as of {quoted(each.name)}", as_of=each)
                    for each in dated
                ]
                if days := [np.nanmax(each.numbers) for each in self.sheet.facts.values() if each.holds_dates]:
                    last = str(np.datetime64(int(np.ceil(max(days))), "D"))
                    choices.append(Choice(f"They were still running on {last}, the file's last date", {"as_of": last}))
                choices.append(Choice("Leave them out, even if they are survivors", {"skip_missing": True}))
                problem = Problem("so the row has no age. If the unit is still running, give the date with {as_of}.")
                table.refuse(undated, column, problem, choices)
            return lower
        problem = Problem("and the unit starts after the {as_of} date. Correct one.")
        table.refuse(undated & (as_of < 0), roles.get("origin", column), problem)
        if "lower" in roles:
            table.note("{as_of} was used only for rows with no date in {}.", quoted(roles["lower"].name))
        return np.where(undated, as_of, lower)

    def counts(self, role: str, blank: float | None = None) -> Floats:
        counts = self.column(role, "Give the number of units.")
        counts = counts if blank is None else np.where(np.isnan(counts), blank, counts)
        if not (counts.min() >= 0 and counts.max() < np.inf):
            bad = ~((counts >= 0) & (counts < np.inf))
            self.table.refuse(bad, self.roles[role], "which is not a count. Give the number of units, 0 or more.")
        return counts

    def _given(self, role: str) -> object:
        given = getattr(self.options, role)
        return None if isinstance(given, str) and role not in self.roles and folded(given) in ("", "none") else given

    def _from_origin(self, scaled: dict[str, Column]) -> dict[str, Floats]:
        table, options = self.table, self.options
        dated = {role: column for role, column in scaled.items() if role in self._dated}
        parsed = parse_dates(table, list(dated.values()), options.date_order) if dated else []
        moments = {role: dates.seconds for role, dates in zip(dated, parsed, strict=True)}
        if "origin" not in scaled and options.origin == FIRST_ROW and "time" in moments and "id" in self.roles:
            firsts = np.full(len(table) + 1, np.nan)
            np.fmin.at(firsts, units := self.roles["id"].text.rank("dense").to_numpy(), moments["time"])
            moments["origin"] = firsts[units]
        for role in ("origin", "as_of", "truncated_below", "truncated_above"):
            given = self._given(role)
            if (
                role not in (*scaled, *moments)
                and given is not None
                and (constant(given) is None or (dated and role == "as_of"))
            ):
                moments[role] = np.full(len(table), one_date(given, options.date_order, role, parsed, table.notes))
        wanted = [
            role
            for role in _ON_THE_SCALE
            if role in scaled or (role in ("origin", "as_of") and self._given(role) is not None)
        ]
        # Beside dates, a truncation limit that is a number is already an age.
        numbers = {
            r: self.column(r) for r in wanted if r not in moments and not (moments and r.startswith("truncated"))
        }
        finite = {role: values[np.isfinite(values)] for role, values in numbers.items()}
        serials = all(((values > DAY_NUMBERS[0]) & (values < DAY_NUMBERS[1])).all() for values in finite.values())
        if moments or (serials and options.unit is not None):
            for role, values in numbers.items():
                if role not in scaled:
                    raise refusal(
                        "{} must be a column or a date such as 2024-01-31, as the data are dates.", Mention(role)
                    )
                odd = np.isfinite(values) & ~((values > DAY_NUMBERS[0]) & (values < DAY_NUMBERS[1]))
                table.refuse(
                    odd,
                    scaled[role],
                    Problem("which is not a date. If the column already holds ages, leave out {origin}."),
                )
                moments[role] = (values - table.day_of_1970) * DAY
            if any(len(values) for values in finite.values()):
                table.notes.append("Numbers in the date columns were read as a spreadsheet's day numbers.")
            self.unit, scale = unit_name(options.unit), seconds_in(options.unit)
        else:
            table.notes.append("The origin is a number, not a date, so it was subtracted and the file's own unit kept.")
            moments, scale = numbers, 1.0
        origin = moments.pop("origin")
        if "origin" in scaled:
            problem = Problem(
                "so the row has no age. Give its starting date, or {skip_missing:True} to leave such rows out."
            )
            skip = Choice("Leave out the rows with no origin", {"skip_missing": True})
            table.refuse(~np.isfinite(origin), scaled["origin"], problem, [] if options.skip_missing else [skip])
        with np.errstate(all="ignore"):
            ages = {role: (values - origin) / scale for role, values in moments.items()}
        for role in ("lower", "upper", "time", "value"):
            if role in ages:
                early = np.isfinite(ages[role]) & (ages[role] < 0)
                table.refuse(early, scaled[role], "which is before its origin. Correct one of the dates.")
                if "as_of" in ages:
                    late = np.isfinite(ages[role]) & (
                        ages[role] > ages["as_of"] + (DAY / scale if dated else 0) * 0.99999
                    )
                    table.refuse(late, scaled[role], Problem("which is after the {as_of} date. Correct one of them."))
        if "truncated_below" in ages:
            ages["truncated_below"] = np.where(ages["truncated_below"] > 0, ages["truncated_below"], np.nan)
        return ages
