"""Columns which show that the rows are not one sample: analytes, units of measurement, a unit that repeats."""

import re
from collections import Counter

import numpy as np

from qemfit._shell import shell_word
from qemfit._types import Floats, Ints
from qemfit.errors import Choice, DataError
from qemfit.reading import answers
from qemfit.reading.cells.codes import coded
from qemfit.reading.cells.units import different_units, unit_of
from qemfit.reading.columns.casting import Casting
from qemfit.reading.columns.hints import hints
from qemfit.reading.columns.pairing import stem
from qemfit.reading.columns.profile import Profile
from qemfit.reading.table import folded, listed, quoted
from qemfit.reading.vocabulary import words

_MOST_LABELS = 20_000


def check_analytes(casting: Casting) -> None:
    for each in casting.free:
        if each.column.numbers is None and _may_name_analytes(casting, each) and (codes := each.coded):
            present = [codes.cells[code] for code in np.unique(codes.rows)]
            kinds = {folded(cell): cell for cell in present if cell in each.levels}
            if len(kinds) > 1 and not _parted_by_kept(casting, codes.rows):
                name = quoted(each.name)
                raise DataError(
                    f"{name} shows that the rows measure different things: {listed(kinds.values(), 8)}. Choose "
                    f"one with "
                    f"--only, or fit each apart with --by {shell_word(each.name)}.",
                    [
                        *(_only(casting, each, [cell]) for cell in list(kinds.values())[: 4 * answers.MOST_CHOICES]),
                        casting.choice(f"Read them all, with {name} as a label", keep=[each]),
                    ],
                )


def _only(casting: Casting, each: Profile, cells: list[str]) -> Choice:
    only = answers.with_rows(casting.options.only, casting.name(each), cells, narrow=True)
    return Choice(f"Only the rows with {answers.shown(cells)}", {"only": only})


def _may_name_analytes(casting: Casting, each: Profile) -> bool:
    if casting.is_life:
        return bool(re.search(r"^param(?:cd)?$|endpoint|analyte", each.key))
    if each.holds_data and not each.hints("analyte"):
        return False
    measured = casting.is_laboratory or casting.main.ranks.get("value") == 0 or casting.options.dilution
    cells = set(each.cells)
    chemicals = 2 * sum(hints("chemical", words(cell)) for cell in cells) > len(cells)
    if each.hints("analyte", "assay"):
        return measured or chemicals
    return measured and not each.hints("label", "unit", "flag") and (chemicals or _crosses_samples(casting, each))


def _crosses_samples(casting: Casting, each: Profile) -> bool:
    """Each sample has one row for each label, as when a laboratory reports several analytes."""
    labels = each.column.sample
    if not each.has_few_levels or each.has_blanks or each.hints("age") or len(set(labels)) < 2:
        return False
    for sample in list(casting.profiles.values())[:12]:
        if sample is not each and (sample.hints("identifier") or re.search(r"sample|probe|echantillon", sample.key)):
            pairs = list(zip(sample.column.sample, labels, strict=False))
            samples = len(set(sample.column.sample))
            if len(set(pairs)) == len(pairs) and samples > 2 and len(pairs) >= 0.8 * samples * len(set(labels)):
                return True
    return False


def _parted_by_kept(casting: Casting, kinds: Ints) -> bool:
    """Whether the rows of each group that the kept columns make are all of one kind."""
    groups = np.zeros(len(kinds), dtype=np.intp)
    for column in casting.kept:
        profile = casting.profiles[column]
        if (not profile.holds_numbers or profile.has_few_levels) and (codes := coded(column, len(kinds), _MOST_LABELS)):
            groups = np.unique(groups * len(codes.cells) + codes.rows, return_inverse=True)[1]
    known = kinds >= 0
    return len(np.unique(groups[known])) == len(np.unique(groups[known] * (int(kinds.max()) + 1) + kinds[known]))


def unit_columns(casting: Casting) -> tuple[list[Profile], list[Profile]]:
    """The columns that give the units of the values, and those that give the units of their limits."""
    taken = set(casting.roles.values())
    found = [each for column, each in casting.profiles.items() if column not in taken and _holds_units(each)]
    of_limits = [each for each in found if each.hints("limit")]
    rest = [each for each in found if each not in of_limits]
    own = [each for each in rest if _belongs(casting, each)]
    if len(own) > 1 and casting.has("limit"):
        # Result, Units, Limit, Units.
        place = casting.table.columns.index
        after = [each for each in own if place(each.column) == place(casting.roles["limit"]) + 1]
        own, of_limits = [each for each in own if each not in after], of_limits + after
    return own, casting.pairing.own(of_limits)


def _holds_units(each: Profile) -> bool:
    if each.column.numbers is not None or not each.cells or each.holds_data:
        return False
    cells = set(each.cells[:40])
    if each.hints("unit"):
        return bool(different_units(cells)) and not any(
            re.search(r"\d{3}|^\w\d", cell) and "/" not in cell for cell in cells
        )
    # Under another header, short codes such as D, H or MI are more likely to be something else.
    return all(unit_of(cell) for cell in cells) and any(len(cell) > 2 for cell in cells)


def _belongs(casting: Casting, each: Profile) -> bool:
    pairing, main = casting.pairing, casting.main
    if (owner := pairing.owner(each)) is not None:
        return owner is main or owner.column in casting.roles.values()
    units = [unit for cell in set(each.cells[:40]) if (unit := unit_of(cell))]
    if any(unit.basis and not unit.kind for unit in units):
        return True
    before = pairing.neighbour(each, -1)
    follows = before is not None and before.column in casting.roles.values()
    suits = any(unit.is_age if casting.is_life else unit.is_concentration for unit in units)
    if stem(each.name) and each.hints("unit"):
        # It is named after something, such as a depth, whose own column may be absent.
        return suits and (follows or (before is None and not casting.is_life))
    if follows:
        return True
    return (
        suits or (before is None and not stem(each.name))
        if before is None or not before.hints("age", "laboratory", "chemical")
        else False
    )


def check_units(casting: Casting, columns: list[Profile]) -> str | None:
    """The one unit that these columns give, if they do."""
    single = []
    for each in columns:
        if (codes := each.coded) is None:
            continue
        groups = different_units(
            codes.cells[code] for code in np.unique(codes.rows) if codes.cells[code] in each.levels
        )
        if len(groups) == 1:
            single.append(groups[0][0])
        if len(groups) < 2:
            continue
        spellings = listed(group[0] for group in groups)
        problem = f"{quoted(each.name)} gives more than one unit ({spellings}), and values are not converted."
        places = {cell: at for at, group in enumerate(groups) for cell in group}
        if not _parted_by_kept(casting, np.array([places.get(cell, -1) for cell in codes.cells])[codes.rows]):
            advice = "Put them in one unit, choose one with --only, or fit each apart with --by."
            raise DataError(f"{problem} {advice}", [_only(casting, each, group) for group in groups])
        casting.table.notes.append(f"{problem} Each group is in its own unit.")
        return None
    return " ".join(dict.fromkeys(single[:1] + [text for text in single[1:] if text.startswith("as ")])) or None


def note_repeats(casting: Casting, upper: Floats) -> None:
    """Several rows for one unit are repairs or visits, which are not independent lives."""
    if not casting.is_life or casting.has("count", "failures") or casting.layout == "steps":
        return
    for each in casting.free[:50]:
        labels = [cell for cell in each.column.sample[: len(upper)] if cell]
        tally = Counter(labels)
        if (
            not 2 < len(tally) < len(labels)
            or each.holds_dates
            or (each.holds_numbers and not each.holds_whole_numbers)
        ):
            continue
        # Each history ends in one row of a unit still running.
        ends = Counter(label for label, end in zip(labels, upper, strict=False) if not np.isfinite(end))
        histories = len(ends) == len(tally) and max(ends.values()) == 1
        if histories or (each.hints("subject") and not each.hints("age", "count") and 8 * len(tally) >= len(labels)):
            label, rows = tally.most_common(1)[0]
            casting.table.notes.append(
                f"{quoted(each.name)} repeats ({quoted(label)} is on {rows} rows or more), yet each row was read as a "
                "separate unit. If they are repeated repairs or visits, keep one life to a row."
            )
            return


def note_near_labels(casting: Casting) -> None:
    """Labels that differ only in case, spacing or Unicode form make separate groups."""
    for column in casting.kept:
        if column.numbers is not None or (codes := coded(column, len(casting.table), _MOST_LABELS)) is None:
            continue
        alike: dict[str, list[str]] = {}
        for cell in codes.cells:
            alike.setdefault(folded(cell).replace(" ", ""), []).append(cell)
        if twins := [cells for cells in alike.values() if len(cells) > 1]:
            # Two Unicode forms of one word print alike, unless they are escaped.
            same_look = (
                len({cell.isascii() or folded(cell) + str(cell.istitle()) for cell in twins[0]}) == 1
                and not twins[0][0].isascii()
            )
            shown = " and ".join(map(ascii if same_look else quoted, twins[0][:4]))
            casting.table.notes.append(
                f"In {quoted(column.name)}, {shown} differ only in case, spacing or Unicode form, and are separate "
                f"labels{f' (as do {len(twins) - 1:,} more sets)' if twins[1:] else ''}. If they are one, spell "
                f"them alike."
            )
