"""Columns which show that the rows are not one sample: analytes, and units of measurement.

A check never changes the rows. It raises a question, or says which columns must keep the results apart.
"""

import re

import numpy as np

from qemfit._types import Ints
from qemfit.errors import DataError
from qemfit.problem import Choice, Problem
from qemfit.reading.cells.codes import coded
from qemfit.reading.cells.units import different_units, unit_of
from qemfit.reading.evidence import points
from qemfit.reading.facts import Facts
from qemfit.reading.observations import Observations
from qemfit.reading.pairing import stem
from qemfit.reading.proposal import Proposal
from qemfit.reading.selection import only
from qemfit.reading.table import cited, folded, listed, quoted
from qemfit.reading.vocabulary import mentions

_MOST_LABELS = 20_000


def kept_apart(proposal: Proposal, found: Observations) -> list[str]:
    """The kept columns that tell analytes apart. If the rows hold several and none does, it asks."""
    sheet, apart = proposal.sheet, []
    for each in [*proposal.free, *sheet.kept]:
        if each.column.numbers is None and _may_name_analytes(proposal, each, found) and (codes := each.coded):
            kinds = {folded(cell): cell for code in np.unique(codes.rows) if (cell := codes.cells[code]) in each.levels}
            if len(kinds) < 2:
                continue
            if not (parting := [each.name] if each in sheet.kept else _parting(proposal, codes.rows)):
                raise DataError(
                    Problem(
                        "{} shows that the rows measure different things: {}. Choose one with {only}, or fit each "
                        "apart with {by}.",
                        cited(each.name),
                        listed(kinds.values(), 8),
                        by=each.name,
                    ),
                    [
                        *(only(sheet, each, [cell]) for cell in list(kinds.values())[:47]),
                        Choice("Read them all, for one result each", {"keep": sheet.options.keeping(sheet.name(each))}),
                    ],
                )
            apart += parting
    return apart


def _may_name_analytes(proposal: Proposal, each: Facts, found: Observations) -> bool:
    main = proposal.roles.get("value")
    if proposal.is_life and (found.values is None or proposal.has("time", "value")):
        return each.hints("endpoint")
    is_measured = proposal.is_laboratory or (main and main.ranks.get("value") == 0) or proposal.options.dilution
    chemicals = 2 * sum(mentions("hint", "chemical", cell) for cell in set(each.cells)) > len(set(each.cells))
    if each.hints("analyte", "assay"):
        return bool(is_measured or chemicals) and (each.hints("analyte") or not each.holds_data)
    is_free = not (each.holds_data or each.hints("label", "unit", "flag"))
    return bool(is_measured and (chemicals or (is_free and _crosses_samples(proposal, each))))


def _crosses_samples(proposal: Proposal, each: Facts) -> bool:
    """Each sample has one row for each label, as when a laboratory reports several analytes."""
    labels = each.column.sample
    if not each.has_few_levels or each.has_blanks or each.hints("age") or each in proposal.sheet.kept:
        return False
    for sample in (one for one in list(proposal.sheet.facts.values())[:12] if one.hints("identifier", "sample")):
        pairs, samples = set(zip(sample.column.sample, labels, strict=False)), len(set(sample.column.sample))
        if sample is not each and len(pairs) == len(labels) >= 0.8 * samples * len(set(labels)) and samples > 2:
            return True
    return False


def _parting(proposal: Proposal, kinds: Ints) -> list[str]:
    """The kept columns, if the rows of each group that they make are all of one kind."""
    groups, names = np.zeros(len(kinds), dtype=np.intp), []
    for each in proposal.sheet.kept:
        if (not each.holds_numbers or each.has_few_levels) and (codes := coded(each.column, len(kinds), _MOST_LABELS)):
            groups = np.unique(groups * len(codes.cells) + codes.rows, return_inverse=True)[1]
            names.append(each.name)
    groups, kinds = groups[kinds >= 0], kinds[kinds >= 0]
    return names if len(np.unique(groups)) == len(np.unique(groups * (int(kinds.max()) + 1) + kinds)) else []


def check_count(proposal: Proposal) -> None:
    """A count that the user named may be only the failures' half of a tally."""
    sheet, count = proposal.sheet, proposal.sheet.named.get("count")
    if count is None or proposal.has("status", "lower"):
        return
    for each in proposal.free[:50]:
        if (count.hints("failures") or each.hints("suspensions", "survivors", "failures")) and points(
            "unused", each, proposal
        ):
            raise DataError(
                Problem(
                    "{} may count units too, beside {}. If so, give {failures}, and {at_risk} or {suspensions}, in "
                    "place of {count}.",
                    cited(each.name),
                    quoted(count.name),
                ),
                [
                    Choice("Both count units", {"count": "none", "failures": sheet.name(count)}),
                    Choice(f"{quoted(each.name)} is a label", {"keep": sheet.options.keeping(sheet.name(each))}),
                ],
            )


def unit_columns(proposal: Proposal) -> tuple[list[Facts], list[Facts]]:
    """The columns that give the units of the values, and those that give the units of their limits."""
    sheet, limit = proposal.sheet, proposal.roles.get("limit")
    found = [each for each in sheet.facts.values() if each not in proposal.roles.values() and _holds_units(each)]
    own = [each for each in found if not each.hints("limit") and _belongs(proposal, each)]
    # Result, Units, Limit, Units.
    place = sheet.table.columns.index
    after = [each for each in own[1:] if limit and place(each.column) == place(limit.column) + 1]
    of_limits = [each for each in found if each.hints("limit") and sheet.pairing.owner(each) in (None, proposal.main)]
    return [each for each in own if each not in after], of_limits + after


def _holds_units(each: Facts) -> bool:
    if each.column.numbers is not None or not (cells := set(each.cells[:40])) or each.holds_data:
        return False
    if each.hints("unit"):
        # Among the units A to H, the letters D and H are no days and hours.
        spelled = cells if len(cells) < 4 else [cell for cell in cells if len(cell) > 1]
        return bool(different_units(spelled)) and not any(re.search(r"\d{3}|^\w\d", c) and "/" not in c for c in cells)
    # Under another header, short codes such as D, H or MI are more likely to be something else.
    return all(unit_of(cell) for cell in cells) and any(len(cell) > 2 for cell in cells)


def _belongs(proposal: Proposal, each: Facts) -> bool:
    pairing, used = proposal.sheet.pairing, proposal.roles.values()
    if (owner := pairing.owner(each)) is not None:
        return owner in used
    units, before = [unit for cell in set(each.cells[:40]) if (unit := unit_of(cell))], pairing.neighbour(each, -1)
    suits = any(unit.is_age if proposal.is_life else unit.is_concentration for unit in units)
    if any(unit.basis and not unit.kind for unit in units):
        return True
    if stem(each.name) and each.hints("unit"):
        # It is named after something, such as a depth, whose own column may be absent.
        return suits and (before in used or (before is None and not proposal.is_life))
    if before is None:
        return suits or not stem(each.name)
    return before in used or (suits and not before.hints("age", "laboratory", "chemical"))


def check_units(proposal: Proposal, columns: list[Facts]) -> tuple[str | None, list[str]]:
    """The one unit that these columns give; or else the kept columns that tell the units apart."""
    single = []
    for each, codes in ((each, each.coded) for each in columns if each.coded):
        groups = different_units(cell for code in np.unique(codes.rows) if (cell := codes.cells[code]) in each.levels)
        single += [group[0] for group in groups]
        if len(groups) > 1:
            units = listed(group[0] for group in groups)
            problem = cited(each.name) + f" gives more than one unit ({units}), and values are not converted. "
            places = {cell: at for at, group in enumerate(groups) for cell in group}
            kinds = np.array([places.get(cell, -1) for cell in codes.cells])[codes.rows]
            if not (parting := _parting(proposal, kinds)):
                advice = Problem("Put them in one unit, choose one with {only}, or fit each apart with {by}.")
                raise DataError(problem + advice, [only(proposal.sheet, each, group) for group in groups])
            proposal.sheet.table.notes.append(problem + "Each group is in its own unit.")
            return None, parting
    return " ".join(dict.fromkeys(single[:1] + [text for text in single[1:] if text.startswith("as ")])) or None, []
