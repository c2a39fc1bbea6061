"""Several rows for each unit: its repairs, replacements, visits or readings, in order of age."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.errors import DataError
from qemfit.problem import Choice, Problem
from qemfit.reading.evidence import extended, filled, points, role_of_values, with_values
from qemfit.reading.measures import FIRST_ROW, Measures
from qemfit.reading.observations import Observations, UnfitError
from qemfit.reading.proposal import Layout, Proposal, Sheet
from qemfit.reading.states import State
from qemfit.reading.status import parse_status
from qemfit.reading.table import SAMPLE_ROWS, Column, Table, cited, skipped

_MOST_COLUMNS, _ROWS_OF_A_UNIT = 20, 10


def by_unit(sheet: Sheet, layout: Layout) -> Iterator[Proposal]:
    """Each column of ages with each column in which units repeat. Rows that count units are no unit's history."""
    is_counted = any(each.ranks.get("count") == 0 for each in sheet.free)
    for core in with_values(sheet, layout, "time")[:3]:
        as_value = Proposal(sheet, layout, {role_of_values(sheet, core.roles["time"]): core.roles["time"]})
        if (
            sheet.options.layout
            or sheet.options.given("id")
            or not (is_counted or as_value.is_laboratory or sheet.options.stack)
        ):
            found = sorted([*filled(core, id="id"), *_beyond_the_sample(core)], key=lambda each: each.points)
            yield from {each.roles["id"]: each for each in found}.values()


def _beyond_the_sample(core: Proposal) -> Iterator[Proposal]:
    """In a long log the first rows may all be of different units, or of one. So some units' last rows are judged."""
    sheet = core.sheet
    columns = [*core.free, *sheet.kept][:_MOST_COLUMNS] if len(sheet.table) > SAMPLE_ROWS else []
    for each in columns if sheet.options.id is None else ():
        is_name = not each.holds_data or (each.hints("subject") and each.holds_whole_numbers)
        if not is_name or each.holds_status_words or 1 < len(set(each.column.sample)) < SAMPLE_ROWS / 2:
            continue
        if (few := sheet.known.get(key := ("few units", each))) is None:
            few = sheet.known[key] = _few_units(sheet, each.column)
        alike = dict(zip(sheet.facts.values(), few.facts.values(), strict=True))
        small = Proposal(few, core.layout, {"time": alike[core.roles["time"]], "id": alike[each]})
        if (worth := points("id", alike[each], small)) is not None:
            yield extended(core, "id", each, worth)


def _few_units(sheet: Sheet, column: Column) -> Sheet:
    import polars as pl

    names = column.text if column.numbers is None else pl.Series(column.numbers)
    units = names.unique(maintain_order=True).head(SAMPLE_ROWS // _ROWS_OF_A_UNIT)
    rows = np.concatenate([(names == unit).arg_true().to_numpy()[-_ROWS_OF_A_UNIT:] for unit in units])
    return Sheet(sheet.table.without(~np.isin(np.arange(len(names)), rows), ""), sheet.options)


@dataclass(frozen=True)
class Histories:
    """The table's `rows`, unit by unit and then by age, and which of them is its unit's first."""

    rows: Ints
    ages: Floats
    is_first: Flags

    @classmethod
    def of(cls, measures: Measures, used: Flags | None = None, later: Flags | None = None) -> "Histories":
        """Of rows with one age, those marked `later` come last."""
        if measures.proposal.roles["time"].holds_dates and not measures.from_origin:
            raise DataError(
                Problem(
                    "{} holds dates. Give the date from which ages are counted with {origin}.",
                    cited(measures.main.name),
                ),
                [Choice("Ages are counted from each unit's first row", {"origin": FIRST_ROW})],
            )
        table, ages = measures.table, measures.column("time")
        used, units = np.full(len(table), True) if used is None else used, np.zeros(len(table), dtype=np.intp)
        if (column := measures.roles.get("id")) is not None:
            table.refuse(column.matches(""), column, "so it is not known which unit the row is of. Fill it in.")
            units = column.text.rank("dense").to_numpy()
        if (unaged := used & np.isnan(ages)).any() and measures.options.skip_missing:
            table.notes.append(skipped(table.lines[unaged], "no age", table.row_word))
        else:
            skip = Choice("Leave out the rows with no age", {"skip_missing": True})
            table.refuse(unaged, measures.roles["time"], "but each of a unit's rows needs its age. Fill it in.", [skip])
        is_no_age = used & (np.isinf(ages) | (ages < 0))
        table.refuse(is_no_age, measures.roles["time"], "which is not an age. Correct it.", kind=UnfitError)
        if not len(rows := np.flatnonzero(used & ~unaged)):
            raise UnfitError(
                Problem("No row has an age in {}. Name the ages with {time}.", cited(measures.roles["time"].name))
            )
        rows = rows[np.lexsort((rows if later is None else later[rows], ages[rows], units[rows]))]
        return cls(rows, ages[rows], np.diff(units[rows].astype(np.intp), prepend=-1) != 0)

    @property
    def is_last(self) -> Flags:
        return np.roll(self.is_first, -1)

    @property
    def before(self) -> Floats:
        """The age of the unit's row before; 0 for its first."""
        return np.where(self.is_first, 0.0, np.roll(self.ages, 1))

    def refuse(self, measures: Measures, bad: Flags, problem: str) -> None:
        """Strike the layout out, for the age of the first bad row in the file."""
        in_table = np.isin(np.arange(len(measures.table)), self.rows[bad])
        measures.table.refuse(in_table, measures.roles["time"], problem, kind=UnfitError)

    def so_far(self, marked: Flags) -> Ints:
        """How many of its unit's rows are marked, up to each."""
        total = np.cumsum(marked)
        return total - np.maximum.accumulate(np.where(self.is_first, total - marked, 0))


def logged(measures: Measures) -> tuple[Histories, Flags]:
    """A log of events, and which of them are failures. With no status, all are."""
    running = np.zeros(len(measures.table), dtype=bool)
    if "status" in measures.roles:
        states = parse_status(measures.proposal, is_log=True)
        problem = Problem("but each row of a unit must say that it had failed, or that it had not. See {codes}.")
        measures.table.refuse(~np.isin(states, (State.AT, State.ABOVE)), measures.roles["status"], problem)
        running = states == State.ABOVE
    histories = Histories.of(measures, later=running)
    return histories, ~running[histories.rows]


def log_layout(
    name: str, meaning: str, propose: Callable[[Sheet], Iterator[Proposal]], observe: Callable[[Measures], Observations]
) -> Layout:
    """A layout that reads its rows through `logged`, with the roles and options which that obeys."""
    companions = {"status": "status", "origin": "origin"}
    return Layout(name, meaning, propose, observe, needs=("time",), takes=("failed", "codes"), companions=companions)


def first_failures(table: Table, histories: Histories, failed: Flags) -> Observations:
    """Each unit failed between its last sound row and its first failed one, or was running at its last."""
    count = histories.so_far(failed)
    decisive = (failed & (count == 1)) | (histories.is_last & (count == 0))
    lower = np.where(failed, np.where(histories.is_first, -np.inf, histories.before), histories.ages)
    upper = np.where(failed, histories.ages, np.inf)
    if (at_once := decisive & (upper == 0)).any():
        place = table.place(int(histories.rows[at_once][0]))
        raise UnfitError(Problem("{}: the unit had already failed at age 0. Leave it out with {exclude}.", place))
    if (recovered := ~failed & (count > 0)).any():
        place = table.place(int(histories.rows[recovered].min()))
        table.notes.append(place + " is sound, though its unit had failed before. The first failure counts.")
    order = np.argsort(histories.rows[decisive])
    return Observations("", lower[decisive][order], upper[decisive][order], rows=histories.rows[decisive][order])


def reached(readings: Floats, firsts: Floats, limit: float, notes: list[str]) -> Flags:
    """Which readings are at or past the limit, on the side away from where the units began."""
    is_rising = np.nanmedian(firsts) < limit
    notes.append(f"A unit failed when its readings first {'rose' if is_rising else 'fell'} to {limit:.15g}.")
    return readings >= limit if is_rising else readings <= limit
