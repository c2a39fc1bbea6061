"""What is true of a column beside the others of a proposal. `evidence.toml` names these as it does a column's facts."""

from collections import Counter
from itertools import compress, pairwise

import numpy as np

from qemfit._types import Flags, Floats
from qemfit.reading.cells.codes import is_blank
from qemfit.reading.facts import Facts
from qemfit.reading.pairing import stem
from qemfit.reading.proposal import Proposal
from qemfit.reading.table import SAMPLE_ROWS

_ROWS_TO_SCAN = 100_000
_SELDOM = 0.02
"""A chance this small is taken for design."""


def _main(proposal: Proposal) -> Facts:
    assert proposal.main is not None
    return proposal.main


def _side_by_side(each: Facts, proposal: Proposal) -> tuple[Floats, Floats]:
    """Its numbers and the lowest of the data's, where both are given. A sorted file shows its range only later."""
    other = proposal.roles.get("lower", _main(proposal))
    other = _main(proposal) if other is each else other
    a, b = each.numbers, other.numbers
    if each.rows > SAMPLE_ROWS and each.column.numbers is not None and other.column.numbers is not None:
        a, b = (one.numbers[:: each.rows // SAMPLE_ROWS] for one in (each.column, other.column))  # type: ignore[index]
    # WeibullR writes -1 for an open end.
    given = np.isfinite(a) & np.isfinite(b) & ~((b == -1) & (a >= 0))
    return a[given & _are_alike(each, other)], b[given & _are_alike(each, other)]


def _are_alike(one: Facts, other: Facts) -> bool:
    return not (one.marks or other.marks) and (one.holds_dates == other.holds_dates or not (one.cells and other.cells))


def is_never_above(each: Facts, proposal: Proposal) -> bool:
    if proposal.main is None:
        return False
    a, b = _side_by_side(each, proposal)
    return bool((a <= b).all()) and _are_alike(each, _main(proposal))


def is_mostly_below(each: Facts, proposal: Proposal) -> bool:
    """But for a few slips, which the reading will then point out."""
    a, b = _side_by_side(each, proposal)
    return len(a) > 0 and bool((a <= b).mean() >= 0.75)


def is_always_below(each: Facts, proposal: Proposal) -> bool:
    a, b = _side_by_side(each, proposal)
    return len(a) > 0 and bool((a < b).all())


def is_below_by_design(each: Facts, proposal: Proposal) -> bool:
    """Never above, though that would seldom be so if the rows were paired at random."""
    a, b = _side_by_side(each, proposal)
    larger = len(b) - np.searchsorted(np.sort(b), np.sort(a)[::-1]) - np.arange(len(a))
    return bool(
        len(a) and (a <= b).all() and np.prod(larger / np.arange(len(a), 0, -1)) < 5 * _SELDOM / max(len(a) / 8, 1) ** 2
    )


def is_start_of_another(each: Facts, proposal: Proposal) -> bool:
    ends = [
        other for other in proposal.sheet.free[:30] if other is not each and other.holds_data and not other.is_labelled
    ]
    pairs = (Proposal(proposal.sheet, proposal.layout, {"value": end}) for end in ends)
    return any(is_below_by_design(each, pair) or (each.holds_dates and is_never_above(each, pair)) for pair in pairs)


def is_of_like_size(each: Facts, proposal: Proposal) -> bool:
    a, b = (np.abs(one.numbers[np.isfinite(one.numbers)]) for one in (each, _main(proposal)))
    return len(a) > 0 < len(b) and bool(np.median(b) <= 5 * a.max() and np.median(a) <= 5 * b.max())


def _typical(each: Facts) -> float:
    positive = each.numbers[each.numbers > 0]
    return float(np.median(positive)) if len(positive) else np.nan


def is_sibling_of_censored(each: Facts, proposal: Proposal) -> bool:
    """Well 1 and Well 2, or any two of one size: one may have no censored value just by chance."""
    rivals = [other for other in proposal.sheet.free if other.holds_censored_values and not other.is_limit]
    return not each.marks and any(
        each.key.split()[:1] == other.key.split()[:1]
        or each.ranks.get("value") == 0
        or (
            not (each.is_labelled or each.counts_rows or each.is_balanced or each.hints("age", "count"))
            and "time" not in each.ranks
            and 0.2 < _typical(each) / _typical(other) < 5
        )
        for other in rivals[:5]
    )


def is_own(each: Facts, proposal: Proposal) -> bool:
    return proposal.sheet.pairing.holder(each) is proposal.main


def is_anothers(each: Facts, proposal: Proposal) -> bool:
    return proposal.sheet.pairing.holder(each) not in (None, *proposal.roles.values())


def has_marker(each: Facts, proposal: Proposal) -> bool:
    """Whether some other column of the table could be a status."""
    return any(_may_be_status(other, each, proposal) for other in proposal.sheet.facts.values())


def place(each: Facts, proposal: Proposal) -> tuple[int, int]:
    """In a table with no header, its place among the columns of data and their number."""
    data = [other for other in proposal.sheet.facts.values() if other.holds_data and other.cells]
    return (data.index(each) + 1, len(data)) if each in data and not proposal.sheet.table.headed else (0, 0)


def is_first(each: Facts, proposal: Proposal) -> bool:
    return place(each, proposal) in ((1, 2), (1, 3))


def is_second(each: Facts, proposal: Proposal) -> bool:
    return place(each, proposal) in ((2, 2), (2, 3))


def is_third(each: Facts, proposal: Proposal) -> bool:
    return place(each, proposal) == (3, 3)


def tied_codes(each: Facts, proposal: Proposal) -> list[str]:
    """The codes whose rows share the largest, the smallest or a few values, as run-outs and non-detects do."""
    main, codes = _main(proposal), each.coded
    if codes is None or not 1 < len(codes.cells) <= 32:
        return []
    values = main.numbers if main.column.numbers is None else main.column.numbers[:_ROWS_TO_SCAN]
    values, rows, found = values[np.isfinite(values)], codes.rows[: len(values)][np.isfinite(values)], []
    for code, cell in enumerate(codes.cells):
        own, rest = values[rows == code], values[rows != code]
        if len(own) < 2 or not len(rest):
            continue
        # A batch of two that happen to tie is no evidence where many values do.
        is_enough = len(own) > (2 if each.is_labelled or _tied_share(rest) > 0.3 else 1)
        at_an_end = np.ptp(own) == 0 and (own[0] > rest.max() or own[0] < rest.min()) and is_enough
        # Among many rows some measured values tie too, but far fewer of them to each value.
        different = len(np.unique(own))
        is_crowded = len(own) / different >= 3 * len(rest) / len(np.unique(rest))
        repeats = len(own) - different > 1 + each.is_labelled and len(rest) > 2 and _tied_share(own) >= 0.7
        if at_an_end or (repeats and (is_crowded or _tied_share(rest) <= 0.3 * (len(rest) > 8))):
            found.append(cell)
    return found


def _tied_share(values: Floats) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(counts[counts > 1].sum() / len(values))


def is_crossed(each: Facts, proposal: Proposal) -> bool:
    """Whether it and another patterned column meet equally often, as the factors of an experiment do."""
    others = [other for other in proposal.free[:20] if each.is_patterned and other.is_patterned]
    tallies = (Counter(zip(each.column.sample, other.column.sample, strict=True)) for other in others)
    return any(len(tally) >= 2 * len(each.levels) and len(set(tally.values())) == 1 for tally in tallies)


def blank_rows(each: Facts) -> Flags:
    return np.array([is_blank(cell) for cell in each.column.sample])


def is_blank_with_another(each: Facts, proposal: Proposal) -> bool:
    """As a claim's number and its cost are, for the units that have none."""
    others = [other for other in proposal.free[:50] if other is not each and other.has_blanks]
    return blank_rows(each).sum() > 1 and any((blank_rows(other) == blank_rows(each)).all() for other in others)


def has_open_ends(each: Facts, proposal: Proposal) -> bool:
    numbers = each.numbers if each.column.numbers is None else each.column.numbers
    return not np.isfinite(numbers).all() or (each.column.numbers is None and each.has_blanks)


def splits_like_rows(each: Facts, proposal: Proposal) -> bool:
    """Beside two bounds: its codes never mix true intervals with other rows, yet differ among rows of one form."""
    lower, upper = proposal.roles["lower"].numbers, _main(proposal).numbers
    forms = np.select([np.isnan(upper), lower == upper, ~(lower > 0)], [0, 1, 2], 3).tolist()
    pairs = set(zip(each.column.sample, forms, strict=True))
    inside, other = ({cell for cell, form in pairs if (form > 1) == is_inside} for is_inside in (True, False))
    return (
        len(inside) == 1 and not inside & other and len(other) > 1 and len({form for _, form in pairs if form < 2}) == 1
    )


def _keys(each: Facts, proposal: Proposal) -> list[tuple[str, ...]]:
    """Each row's ends and labels."""
    labels = [one for one in proposal.sheet.facts.values() if one.holds_codes or one.has_few_levels]
    labels = [one for one in labels[:20] if one is not each and 1 < len(set(one.column.sample)) < max(one.rows, 5)]
    ends = [proposal.roles.get("lower", _main(proposal)), _main(proposal)]
    return list(zip(*(one.column.sample for one in [*ends, *labels]), strict=False))


def has_distinct_rows(each: Facts, proposal: Proposal) -> bool:
    """As a frequency table has, in which like rows are merged."""
    keys = _keys(each, proposal)
    return len(set(keys)) == len(keys)


def is_too_short_to_tell(each: Facts, proposal: Proposal) -> bool:
    return each.rows < 4


def has_few_rows(each: Facts, proposal: Proposal) -> bool:
    return each.rows <= 30


def is_in_order(each: Facts, proposal: Proposal) -> bool:
    """Whether it rises or falls, perhaps over again for each of several tests."""
    steps = np.diff(each.numbers[np.isfinite(each.numbers)])
    return len(steps) > 0 and bool(min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) // 4)


def is_beside_bins(each: Facts, proposal: Proposal) -> bool:
    """Whether the rows are bins that do not overlap, one to a row."""
    if not proposal.has("lower"):
        return _main(proposal).holds_bins and has_distinct_rows(each, proposal)
    ends = np.fmax(proposal.roles["lower"].numbers, -np.inf), np.fmin(_main(proposal).numbers, np.inf)
    bins = np.unique(np.stack(ends, axis=1), axis=0)
    is_apart = (bins[1:, 0] >= bins[:-1, 1]).all() and (bins[:, 0] < bins[:, 1]).all()
    return len(bins) > 2 and bool(is_apart) and has_distinct_rows(each, proposal)


def adds_up_to_100(each: Facts, proposal: Proposal) -> bool:
    return abs(float(np.nansum(each.numbers)) - 100) <= 1 or "%" in each.name


def units_seen(each: Facts) -> Counter[str]:
    return Counter(cell for cell in each.column.sample if cell)


def repeats(each: Facts, proposal: Proposal) -> bool:
    return not each.has_blanks and 1 < len(units_seen(each)) < len(each.column.sample)


def has_many_units(each: Facts, proposal: Proposal) -> bool:
    return len(units_seen(each)) > 4 or 8 * len(units_seen(each)) >= len(each.column.sample) > 2 < len(units_seen(each))


def rises_within(each: Facts, proposal: Proposal) -> bool:
    """Whether each unit's ages rise from row to row, as they would seldom do by chance or by a sorting of the file."""
    ages, last, seen, chance = _main(proposal).numbers, dict[str, float](), Counter[str](), 1.0
    for unit, age in compress(zip(each.column.sample, ages.tolist(), strict=True), ~np.isnan(ages)):
        if age < last.get(unit, -np.inf):
            return False
        last[unit], seen[unit] = age, seen[unit] + 1
        chance /= seen[unit]
    return chance < 0.2 and bool((np.diff(ages) < 0).any())


def _rows_by_unit(each: Facts | None, proposal: Proposal) -> list[list[list[str]]]:
    """For each column that could be a status, each unit's codes in order of age."""
    order = np.argsort(ages := _main(proposal).numbers, kind="stable")[: np.isfinite(ages).sum()].tolist()
    found = []
    for status in [one for one in proposal.sheet.facts.values() if _may_be_status(one, each, proposal)][:10]:
        codes: dict[str, list[str]] = {}
        for row in order:
            codes.setdefault(each.column.sample[row] if each else "", []).append(status.column.sample[row].casefold())
        found.append(list(codes.values()))
    return found


def _may_be_status(one: Facts, unit: Facts | None, proposal: Proposal) -> bool:
    is_kept = one in proposal.sheet.kept and one is not proposal.sheet.named.get("status")
    return (
        not is_kept
        and one not in (unit, proposal.main)
        and one.holds_codes
        and one.has_few_codes
        and len(one.levels) < 5
        and not (one.is_labelled or one.holds_labels)
    )


def ends_once(each: Facts, proposal: Proposal) -> bool:
    """Whether some code closes each unit's rows and stands nowhere else, as the end of a log of repairs does."""
    for units in _rows_by_unit(None if each is proposal.main else each, proposal):
        inner, last = {code for codes in units for code in codes[:-1]}, Counter(codes[-1] for codes in units)
        if sum(map(len, units)) > max(len(units) + 1, 4) and any(
            code not in inner and 4 * count >= 3 * len(units) for code, count in last.items()
        ):
            return True
    return False


def turns_once(each: Facts, proposal: Proposal) -> bool:
    """Whether some code never changes back for a unit, and most units begin alike, as at visits."""
    for units in _rows_by_unit(each, proposal):
        runs = [
            tuple(code for code, before in zip(codes, [None, *codes], strict=False) if code != before)
            for codes in units
        ]
        turns = {run for run in runs if len(run) > 1}
        if len(turns) == 1 and len(first := turns.pop()) == 2 and runs.count(first) > 1 and len(units) > 4:
            return any((codes[-1] == first[0] and len(codes) > 1) or codes.count(first[1]) > 1 for codes in units)
    return False


def is_before_entry(each: Facts, proposal: Proposal) -> bool:
    return bool((each.numbers < proposal.roles["truncated_below"].numbers).mean() >= 0.5)


def is_rising(each: Facts, proposal: Proposal) -> bool:
    return len(each.numbers) > 1 and bool((np.diff(each.numbers) >= 0).all())


def is_schedule(each: Facts, proposal: Proposal) -> bool:
    """A few times in order, one to a row, perhaps over again for each of several tests."""
    return each.rows <= 30 and is_in_order(each, proposal) and bool(np.diff(each.numbers).all())


def follows_on(each: Facts, proposal: Proposal) -> bool:
    """Whether most rows begin where the row before ended, as bins do."""
    main = proposal.main
    return main is not None and each.rows > 1 and bool(np.mean(each.numbers[1:] == main.numbers[:-1]) > 0.6)


def is_falling(each: Facts, proposal: Proposal) -> bool:
    return len(each.numbers) > 1 and bool((np.diff(each.numbers) <= 0).all())


def is_log_of_repairs(each: Facts, proposal: Proposal) -> bool:
    return any(other.says("repair") for other in proposal.free)


def has_status_words(each: Facts, proposal: Proposal) -> bool:
    return any(other.holds_status_words or other.is_binary for other in proposal.sheet.facts.values())


def is_alone(each: Facts, proposal: Proposal) -> bool:
    return len(proposal.sheet.facts) == 1


def is_only_a_group(each: Facts, proposal: Proposal) -> bool:
    """Lives are often sorted within the groups that the user named, which makes those no units."""
    options = proposal.options
    is_unit = options.layout or options.fails_at is not None or (each.hints("subject") and ends_once(each, proposal))
    return each in proposal.sheet.kept and not is_unit


def has_companion(each: Facts, proposal: Proposal) -> bool:
    """Whether a flag or a limit is its own, as only values have."""
    others = list(proposal.sheet.facts.values())[:50]
    return any(
        not other.holds_numbers or other.is_binary for other in others if proposal.sheet.pairing.holder(other) is each
    )


def is_in_blocks(each: Facts, proposal: Proposal) -> bool:
    """Whether each unit's rows stand together, or all come round in turn."""
    cells, units = each.column.sample, len(units_seen(each))
    return sum(a != b for a, b in pairwise(cells)) == units - 1 or len(set(cells[:units])) == units


def is_alone_before(each: Facts, proposal: Proposal) -> bool:
    """Whether no other dates come before its own."""
    dated = [other for other in proposal.sheet.free if other.holds_dates and other is not each]
    return not any((other.numbers < each.numbers).mean() > 0.5 and not other.is_labelled for other in dated)


def is_unlike_origin(each: Facts, proposal: Proposal) -> bool:
    origin = proposal.sheet.named.get("origin")
    return origin is not None and each.holds_dates and not (origin.holds_dates or origin.holds_day_numbers)


def follows_another(each: Facts, proposal: Proposal) -> bool:
    """Whether it stands after other values, and its name or theirs suggests that it is theirs."""
    pairing, before = proposal.sheet.pairing, proposal.sheet.pairing.neighbour(each, -1)
    if before is None or before is proposal.main or pairing.holder(each) or not stem(each.name):
        return False
    return each.hints("flag") or before.hints("chemical")
