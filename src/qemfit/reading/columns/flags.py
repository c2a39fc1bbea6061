"""Find the columns that say how each value is censored: a status, a qualifier, a detect flag, a limit."""

import re

import numpy as np

from qemfit._shell import shell_word
from qemfit.errors import DataError
from qemfit.reading import answers
from qemfit.reading import vocabulary as known
from qemfit.reading.cells.codes import code_key
from qemfit.reading.columns.casting import Casting
from qemfit.reading.columns.profile import Profile
from qemfit.reading.states import State, is_yes_or_no, qualifier_word, says_non_detect
from qemfit.reading.table import quoted
from qemfit.reading.vocabulary import is_one_of, words

_EVERYDAY_WORDS = r"ok|good|pass|passed|fail|failed|active|left|right|[a-z]"
"""Status words that also serve for a check, a side or a grade."""
_DETECT_NAME = r"^d |cen$|\b(?:cens|censored|nd|det|detect|detected|nondetect|bdl|blq)\b"


def cast_beside_bounds(casting: Casting) -> None:
    options = casting.options
    if not casting.has("status") and not casting.guess("status", lambda each: each.holds_status_words):
        # Digits beside two bounds matter only if the bounds do not themselves show who is still running.
        if options.failed is not None or options.codes is not None or not (_has_open_ends(casting) or casting.named):
            casting.guess("status", lambda each: each.holds_codes and len(each.levels) > 1)
        if options.codes is not None or options.failed is not None:
            _cast_by_codes(casting, "status")
        elif "status" not in casting.settled and not casting.has("status") and not _has_open_ends(casting):
            casting.cast("status", [each for each in casting.free if _is_plain_status(casting, each)])
    if casting.has("status") and casting.has("upper") and not casting.named:
        _check_start_and_stop(casting)
    _failures_as_count(casting)


def _has_open_ends(casting: Casting) -> bool:
    upper = casting.main.column
    if upper.numbers is not None:
        return not np.isfinite(upper.numbers).all()
    return bool(upper.matches(f"{known.MISSING}|{known.INFINITE}").any())


def _check_start_and_stop(casting: Casting) -> None:
    start, stop, status = (casting[role] for role in ("lower", "upper", "status"))
    if start.ranks.get("lower", 0) == 0 or stop.has_blanks or start.key == "xl":
        return
    if (start.numbers[: len(stop.numbers)] == stop.numbers[: len(start.numbers)]).any() and len(status.levels) > 2:
        return  # No watch ends as it begins.
    first = "origin" if start.holds_dates else "truncated_below"
    a, b = quoted(start.name), quoted(stop.name)
    choices = [
        casting.choice(f"Each unit was watched from {a} to {b}", **{first: start}, time=stop, status=status),
        casting.choice(f"Each failure lies between {a} and {b}", lower=start, upper=stop, status=status),
    ]
    if not start.holds_dates:
        choices.append(casting.choice(f"Each unit's age is {b} less {a}", origin=start, time=stop, status=status))
    raise DataError(
        f"{a} and {b} may bound each failure (give --lower and --upper), or may be when watching began and ended "
        f"(give --{first.replace('_', '-')} and --time).",
        choices,
    )


def _failures_as_count(casting: Casting) -> None:
    """Beside rows that show their own censoring, a column of failures can only count them."""
    if casting.has("status") or "count" in casting.settled or casting.candidates("count", lambda c: c.holds_numbers):
        return
    failures = casting.candidates("failures", lambda each: each.holds_numbers and not each.holds_codes)
    casting.cast("count", failures or casting.candidates("failures", lambda c: c.holds_numbers and c.key != "failed"))


def cast_beside_values(casting: Casting) -> None:
    """One column of values, with whatever says how each is censored."""
    roles, options = casting.roles, casting.options
    if "qualifier" not in casting.settled:
        _cast_qualifiers(casting)
    if casting.has("status") and options.codes is None:
        status = casting["status"]
        if status.holds_qualifiers or "detect" in status.ranks:
            roles["detect"] = roles.pop("status")
    if not casting.has("status", "qualifier", "detect"):
        _cast_status(casting)
        if casting.main.marks:
            _failures_as_count(casting)
    if casting.has("status") and options.codes is None:
        _check_side(casting)
    if "limit" not in casting.settled:
        limits = casting.pairing.own(casting.candidates("limit", lambda each: each.holds_numbers)) or limit_columns(
            casting
        )
        if len(limits) == 1 and (not casting.is_life or "limit" in limits[0].ranks):
            casting.cast("limit", limits)


def limit_columns(casting: Casting) -> list[Profile]:
    """The free columns that may hold the values' detection limits."""
    found = [each for each in casting.free if each.hints("limit") and each.holds_numbers and not each.is_binary]
    return casting.pairing.own(found)


def _cast_qualifiers(casting: Casting) -> None:
    pairing, free = casting.pairing, casting.free
    by_header = [each for each in free if "qualifier" in each.ranks and casting.has("value")]
    # An Operator is a sign in a table of MICs, and a person elsewhere.
    by_header = [each for each in by_header if each.key != "operator" or each.holds_qualifiers]
    by_content = [each for each in free if each.holds_qualifiers and "detect" not in each.ranks]
    if casting.is_life:
        by_content = [
            each for each in by_content if each.hints("flag") or not {"u", "uj"} >= set(map(str.lower, each.levels))
        ]
    own = pairing.own([each for each in free if each in by_header or each in by_content])
    marking = [each for each in own if each.holds_qualifiers]
    detects = [each for each in free if "detect" in each.ranks and (each.holds_codes or each.holds_qualifiers)]
    if "status" not in casting.settled:
        detects += [each for each in free if each not in detects and each not in own and _is_paired_flag(casting, each)]
    detects = pairing.own(detects)
    if len(marking) > 1 and len({_flagged_rows(each) for each in marking}) == 1:
        marking = marking[:1]  # The laboratory and its validator agree.
    # Two columns can be read together, as a condition in words and a code, unless they are rival codes.
    if len(marking) == 2 and not detects and any(len(cell) > 5 for each in marking for cell in each.levels):
        detects = [marking.pop()]
    casting.cast("qualifier", marking or [each for each in own if not each.is_empty] or own[:1])
    casting.cast("detect", detects)


def _flagged_rows(qualifier: Profile) -> bytes | None:
    if qualifier.coded is None:
        return None
    states = [qualifier_word(cell) for cell in qualifier.coded.cells]
    return np.array([-1 if state is None else state for state in states], dtype=np.int8)[qualifier.coded.rows].tobytes()


def _is_paired_flag(casting: Casting, flag: Profile) -> bool:
    """ProUCL's D_Lead or NADA's LeadCen, beside Lead."""
    if casting.is_life or not re.search(_DETECT_NAME, flag.key) or "right" in flag.key:
        return False
    two_valued = all(code_key(cell) in (0, 1) or is_yes_or_no(cell) for cell in flag.levels)
    return two_valued and bool(flag.levels) and casting.pairing.owner(flag) is casting.main


def _cast_status(casting: Casting) -> None:
    options = casting.options
    if "status" in casting.settled:
        return
    explained = options.failed is not None or options.codes is not None

    counted = not explained and any(
        each.hints("survivors", "suspensions") and not each.holds_codes for each in casting.free
    )

    def suits(each: Profile) -> bool:
        # Beside a result, a Status of "Final" is the laboratory's own business.
        if casting.has("value") and is_one_of("status|state|outcome|condition", each.key) and not explained:
            return each.is_binary or each.holds_status_words or each.states == {State.AT}
        # Dead, with 2 and 1 in it, beside Alive, counts units.
        return each.holds_codes and not (
            counted and each.hints("failures") and each.holds_numbers and not each.is_binary
        )

    found = casting.pairing.own(casting.candidates("status", suits))
    plain = casting.pairing.own([each for each in casting.free if _is_plain_status(casting, each)])
    if not casting.cast("status", [each for each in found if each.holds_status_words] or found or plain) and explained:
        _cast_by_codes(casting, "status" if casting.is_life or options.codes is not None else "")
    if casting.has("status") or options.detected is None:
        return
    _cast_by_codes(casting, "qualifier" if "qualifier" not in casting.settled else "")


def _is_plain_status(casting: Casting, each: Profile) -> bool:
    """Status words under a header that does not say so."""
    if not each.holds_status_words:
        return False
    if not all(is_one_of(_EVERYDAY_WORDS, words(cell)) for cell in each.levels) or each.hints("status"):
        return True
    if each.hints("label", "quality") or casting.is_laboratory:
        return False
    # Left and Right alone may be sides, and OK alone a check.
    return State.AT in each.states


def _cast_by_codes(casting: Casting, role: str) -> None:
    """Codes were given but their column was not: it is the only one that could hold codes."""
    found = [each for each in casting.free if each.holds_codes and 1 < len(each.levels) + each.has_blanks <= 4]
    found = [each for each in found if not each.hints("label", "identifier") and "count" not in each.ranks]
    if role and role not in casting.settled and not casting.has(role) and len(found) == 1:
        casting.cast(role, found)


def _check_side(casting: Casting) -> None:
    """A mark of censoring beside a concentration is a non-detect; beside an age, a survivor."""
    roles, options, status = casting.roles, casting.options, casting["status"]
    if "left" in status.key and "cens" in status.key:
        roles["detect"] = roles.pop("status")
        return
    if not casting.has("value") or "right" in status.key or options.inspected is not None:
        return
    # "Censored" and "Observed" are the only status words that do not say on which side.
    if status.holds_status_words and not (casting.is_laboratory and any(map(says_non_detect, status.levels))):
        return
    named, says_censored = "status" in casting.settled, bool(re.search("cens|cen$", status.key))
    laboratory = casting.is_laboratory or (casting.main.hints("laboratory") and status.hints("flag"))
    value, flag, time = quoted(casting.main.name), quoted(status.name), shell_word(casting.main.name)
    if laboratory and not named and "qualifier" in casting.settled:
        del roles["status"]
        return
    if says_censored and (laboratory or options.detected is not None) and not named and not status.holds_status_words:
        casting.table.notes.append(
            f"Rows marked in {flag} were read as non-detects. If they are lower bounds, give --time {time}."
        )
        roles["detect"] = roles.pop("status")
    elif laboratory or (
        not casting.is_life and (_is_paired_flag(casting, status) or (says_censored and options.failed is None))
    ):
        if status.states == {State.AT} or status.coded is None:
            return
        name, cells = casting.name(status), status.coded.cells
        ways = _censored_codes(status, cells)
        raise DataError(
            f"{flag} does not say on which side {value} is censored. For non-detects give --qualifier "
            f"{shell_word(status.name)}; for units that had not yet failed give --time {time}.",
            [
                *(answers.non_detects(name, cells, way, options) for way in ways),
                *(answers.running(name, cells, way, plain=False) for way in ways),
                casting.choice(f"{flag} says nothing about censoring", status="none"),
            ],
        )


def _censored_codes(status: Profile, cells: list[str]) -> list[list[str]]:
    worded = [cell for cell in cells if says_non_detect(cell) and not re.search("uncens|not cens", words(cell))]
    if not worded and says_non_detect(status.name):
        worded = [cell for cell in cells if is_one_of(known.YES_WORDS, cell)]
    return [worded] if worded else answers.splits(cells)
