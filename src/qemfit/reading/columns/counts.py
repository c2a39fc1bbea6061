"""The column that says how many units each row stands for."""

import re

import numpy as np

from qemfit._shell import shell_word
from qemfit._types import Floats
from qemfit.errors import Choice, DataError
from qemfit.reading.cells.units import header_unit
from qemfit.reading.columns.casting import Casting
from qemfit.reading.columns.profile import Profile
from qemfit.reading.table import SAMPLE_ROWS, quoted

_MOST_CODES = 6
"""Up to this many levels that run 1, 2, 3 and all repeat are more likely numbered groups than counts."""


def cast_count(casting: Casting) -> None:
    found = casting.candidates("count", lambda each: each.holds_numbers or each.ranks["count"] == 0)
    found = [each for each in found if not re.search(r"\b[km]?hz\b", each.key)]
    if len(found) == 1 and found[0].key.startswith("freq") and _may_be_a_rate(casting, found[0]):
        raise _question(casting, found, "{} may be how fast the cycles ran, or may count units.")
    if len(found) == 1 and found[0].ranks["count"] > 0:
        numbers = found[0].numbers
        doubt = None
        if found[0].counts_rows and numbers[0] == 1:
            doubt = "runs 1, 2, 3, so it may number the rows or count units"
        elif found[0].key == "n" and (numbers % 1 > 0).any() and not casting.has("lower"):
            doubt = "holds fractions, so it may be a measurement or count units"
        if doubt:
            raise _question(casting, found, f"{{}} {doubt}.")
    casting.cast("count", found)


def _may_be_a_rate(casting: Casting, frequency: Profile) -> bool:
    """A fatigue rig runs at one or two frequencies, where counts of specimens vary and start from 1."""
    cycles = "cycle" in casting.main.key and not casting.main.marks and not casting.has("lower")
    return cycles and frequency.has_few_levels and not (frequency.numbers == 1).any()


def _choices(casting: Casting, found: list[Profile]) -> list[Choice]:
    counting = [casting.choice(f"{quoted(each.name)} counts the units of each row", count=each) for each in found[:6]]
    return [*counting, casting.choice("Each row is one unit", count="none")]


def find_hidden_count(casting: Casting, lower: Floats, upper: Floats) -> None:
    """Rows that all differ may be a frequency table, whatever its column of counts is called. Cast it, or ask."""
    if casting.has("count") or casting.options.count is not None:
        return
    numeric = [each for each in casting.free if each.holds_numbers and not each.hints("identifier")]
    numeric = [each for each in numeric if not (each.marks or np.isnan(each.numbers).all())]
    if not numeric:
        return
    rows = min(len(lower), SAMPLE_ROWS, *(len(each.column.sample) for each in casting.profiles.values()))
    lower, upper = np.fmax(lower[:rows], -np.inf), np.fmin(upper[:rows], np.inf)
    ends = list(zip(lower.tolist(), upper.tolist(), strict=True))
    labels = [each for each in casting.profiles.values() if _is_grouping(casting, each)][:3]
    different = len(set(zip(ends, *(each.column.sample[:rows] for each in labels), strict=True))) == rows
    if different and _are_bins(ends) and not casting.has("origin"):
        _count_bins(casting, [each for each in numeric if not each.hints("label", "stress")], ends)
    elif rows > 1 and (found := [c for c in numeric if _looks_like_counts(casting, c, lower, upper, different)]):
        raise _question(casting, found, "{} may say how many units each row stands for.")
    for each in () if casting.has("count") else numeric:
        lone = len(numeric) == 1 and different and each.holds_whole_numbers and not (each.is_binary or each.counts_rows)
        lone = lone and not (each.hints("label", "stress", "age") or header_unit(each.column.heading))
        if lone or re.search(r"counts?\b|^(?:number|no|num|n) \w|weight|freq", each.key):
            note = f"{quoted(each.name)} was not used. Each row is one unit; if it counts units, give --count."
            casting.table.notes.append(note)


def _question(casting: Casting, found: list[Profile], reason: str) -> DataError:
    name, word = quoted(found[0].name), shell_word(found[0].name)
    return DataError(f"{reason.format(name)} Give --count {word} or --count none.", _choices(casting, found))


def _count_bins(casting: Casting, numeric: list[Profile], ends: list[tuple[float, float]]) -> None:
    """Bins in order, one to a row, beside one column of whole numbers, are a frequency table."""
    numeric = [each for each in numeric if not (each.counts_rows and each.numbers[0] <= 1)]
    shares = [each for each in numeric if re.search(r"%|(?i:percent|share|prop|pct|prozent|anteil)", each.name)]
    whole = [each for each in numeric if each.holds_whole_numbers and each not in shares]
    whole = [each for each in whole if not each.hints("cumulative")] or whole
    bins = list(dict.fromkeys(ends))
    plain = len(whole) == 1 and (bins == sorted(bins) or bins == sorted(bins, reverse=True))
    if plain and not (whole[0].hints("cumulative", "survivors", "suspensions", "age") or "at_risk" in whole[0].ranks):
        # Whole percentages add up to about 100.
        is_share = abs(np.nansum(whole[0].numbers) - 100) <= 1 and not (shares or whole[0].hints("count"))
        if not (is_share or whole[0].has_blanks or header_unit(whole[0].column.heading)):
            casting.cast("count", whole)
            casting.table.notes.append(f"The rows are bins, so {quoted(whole[0].name)} was read as their counts.")
            return
    if found := whole or shares or (numeric if len(numeric) == 1 else []):
        raise _question(casting, found, "The rows are bins, and {} may count their units.")


def _is_grouping(casting: Casting, each: Profile) -> bool:
    if each.column in casting.roles.values():
        return False
    return each.column in casting.kept or (
        (not each.holds_data or each.hints("label", "stress")) and each.has_few_levels
    )


def _are_bins(ends: list[tuple[float, float]]) -> bool:
    bins = np.array(sorted(set(ends)))
    return len(bins) > 2 and bool((bins[1:, 0] >= bins[:-1, 1]).all() and (bins[:, 0] < bins[:, 1]).all())


def _looks_like_counts(casting: Casting, each: Profile, lower: Floats, upper: Floats, different: bool) -> bool:
    if not each.holds_whole_numbers or each.has_blanks or each.counts_rows or each.is_binary:
        return False
    if each.hints("label", "stress", "age", "limit") or casting.pairing.owner(each) is not None:
        return False
    if each.hints("count") and (different or each.key.split()[0] in ("qty", "quantity", "anzahl")):
        return not re.match(r"(?:cell|blood|cd4|platelet|colony|node|cycle|test) |.*hz$", each.key)
    counts, running = each.numbers[: len(lower)], upper == np.inf
    if len(counts) < len(lower) or len(set(counts)) == 1:
        return False
    # Failures are listed one by one, and survivors in lumps.
    if running.any() and not running.all() and np.mean(counts[~running] == 1) >= 0.75 and counts[running].mean() >= 3:
        return True
    levels, times = np.unique(counts, return_counts=True)
    numbered = len(levels) <= _MOST_CODES and levels[-1] - levels[0] == len(levels) - 1 and times.min() > 1
    if not different or each.is_balanced or (numbered and times[0] < 0.6 * len(counts)):
        return False
    values = np.where(np.isfinite(upper), upper, lower)
    steps = [np.diff(values[part]) for part in (running, ~running)]
    # Each of several groups starts again from its lowest value.
    restarts = min(sum((step < 0).sum() for step in steps), sum((step > 0).sum() for step in steps))
    in_order = restarts == 0 or (restarts <= len(values) // 5 and 2 * len(set(values)) <= len(values))
    return bool(in_order and len(values) > 2 and (levels[0] <= 10 or casting.options.dilution or casting.main.marks))
