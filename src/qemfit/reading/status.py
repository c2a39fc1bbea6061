"""What a column of codes says of each row: a status, a laboratory's qualifier, or a detect flag."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qemfit._types import Flags
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention, Problem
from qemfit.reading.cells.codes import MOST_CODES, OTHER, Coded, code_key, code_meanings, coded, is_blank, named_codes
from qemfit.reading.cells.numbers import constant
from qemfit.reading.code_choices import conventions, parted, splits
from qemfit.reading.facts import FEW_CODES
from qemfit.reading.options import Codes
from qemfit.reading.proposal import Proposal
from qemfit.reading.selection import leaving_out
from qemfit.reading.states import (
    KINDS,
    State,
    is_yes,
    is_yes_or_no,
    log_word,
    qualifier_word,
    says_non_detect,
    status_word,
)
from qemfit.reading.table import cited, folded, listed, quoted
from qemfit.reading.vocabulary import mentions

States = NDArray[np.int8]
_Found = list[State | None]


def parse_status(proposal: Proposal, two_bounds: bool = False, is_log: bool = False) -> States:
    """Words speak for themselves, and yes and no take their sense from the header. Digits are never guessed."""
    table, options, facts = proposal.sheet.table, proposal.options, proposal.roles["status"]
    codes, name = _coded(proposal, "status"), proposal.sheet.name(facts)
    cells = codes.cells
    if options.codes is not None:
        found = _by_codes(proposal, cells, list(map(status_word, cells)))
        advice = f"Add it there, or add {OTHER}=right or the like for the rest."
        unexplained = codes.where(_unknown(cells, found))
        table.refuse(unexplained, facts.column, Problem("which {codes} does not explain. ") + advice)
    elif options.failed is not None:
        found = _by_failed(proposal, codes, two_bounds)
    else:
        found = _by_standard(proposal, cells) or _by_words(facts.name, cells)
        found = [
            log_word(cell) if is_log and state is None else state for cell, state in zip(cells, found, strict=True)
        ]
    if options.codes is None:
        _check_side(proposal, cells)
    if unknown := _unknown(cells, found):
        choices = [*conventions(name, cells, two_bounds), *splits(proposal, "status", cells, found)]
        choices += leaving_out(proposal.sheet, facts, [""]) if "" in cells and len(cells) > 2 else []
        choices.append(Choice(f"{quoted(facts.name)} says nothing about censoring", {"status": "none"}))
        problem = f"which may mark a failure or a survivor. The column holds {listed(sorted(cells), FEW_CODES)}"
        remedy = Problem("say which mean a failure with {failed}, or what each means with {codes}.")
        table.refuse(codes.where(unknown), facts.column, f"{problem}: " + remedy, choices)
    if len(cells) <= 4 * FEW_CODES and options.codes is None and not proposal.has("qualifier", "detect"):
        kinds = {state: kind for kind, state in KINDS.items()}
        table.settled["codes"] = {
            cell: kinds[state] for cell, state in zip(cells, found, strict=True) if state is not None
        }
    return np.array(found, dtype=np.int8)[codes.rows]


def _unknown(cells: Sequence[str], found: _Found) -> list[str]:
    return [cell for cell, state in zip(cells, found, strict=True) if state is None]


def _by_words(header: str, cells: list[str]) -> _Found:
    name = re.sub(r"[(\[].*", "", header)
    running = mentions("hint", "running", name) and "uncens" not in name.lower()
    polar = running != mentions("hint", "failed", name) or mentions("hint", "negated", name)
    if polar and all(map(is_yes_or_no, cells)) and not (running and set(map(folded, cells)) == {"f"}):
        return [State.AT if is_yes(cell) != running else State.ABOVE for cell in cells]
    return [None if polar and folded(cell) == "f" and len(cells) == 1 else status_word(cell) for cell in cells]


def _by_codes(proposal: Proposal, cells: list[str], otherwise: _Found) -> _Found:
    meanings = code_meanings(proposal.options.codes or "")
    kinds = [meanings.get(code_key(cell), meanings.get(OTHER)) for cell in cells]
    return [state if kind is None else KINDS[kind] for kind, state in zip(kinds, otherwise, strict=True)]


def _by_standard(proposal: Proposal, cells: list[str]) -> _Found:
    """CDISC fixes the meaning of CNSR: 0 is the event, and each positive number a reason for censoring."""
    facts, numbers = proposal.roles["status"], [constant(cell) for cell in cells]
    if facts.key != "cnsr" or not all(number is not None and number >= 0 for number in numbers):
        return []
    proposal.sheet.table.note("{} was read as CDISC defines it: 0 is the event. See {failed}.", quoted(facts.name))
    return [State.AT if number == 0 else State.ABOVE for number in numbers]


def _by_failed(proposal: Proposal, codes: Coded, two_bounds: bool) -> _Found:
    table, facts, cells = proposal.sheet.table, proposal.roles["status"], codes.cells
    chosen = _chosen(proposal, "status", cells, proposal.options.failed, "failed")
    rest, keys = [cell for cell in cells if cell not in chosen], set(map(code_key, cells))
    several, as_given = len(set(map(code_key, rest))) > 1, parted(proposal, "status", cells, rest)
    if several and "" in rest and any(constant(cell) is not None or status_word(cell) == State.ABOVE for cell in cells):
        problem = "so its state is unknown. Fill it in or remove the row."
        table.refuse(codes.where([""]), facts.column, problem, [*leaving_out(proposal.sheet, facts, [""]), as_given])
    # 0, 1, 2 beside one time are more often two causes of failure. With -1, or with two bounds, they are not.
    is_sided = len(keys) > 2 and (-1 in keys or (two_bounds and 2 in keys))
    if is_sided and (usual := conventions(proposal.sheet.name(facts), cells, two_bounds)):
        raise DataError(
            Problem(
                "{} holds {}, and some of these may mark left-censored rows, which {failed} cannot say. Give the "
                "meaning of each with {codes}.",
                cited(facts.name),
                listed(cells),
            ),
            [*usual, as_given],
        )
    # With one code for failures, the other is for survivors, even if it is a letter such as L or I.
    sided = [cell for cell in rest if status_word(cell) in (State.BELOW, State.BETWEEN)]
    worded = [cell for cell in sided if len(cells) > 2 or len(cells) + len(cell) > 4]
    if several or rest == [""]:
        survivors = listed(cell for cell in rest if cell not in worded)
        table.note("In {}, read as still running: {}. See {codes}.", quoted(facts.name), survivors)
    return [State.AT if cell in chosen else status_word(cell) if cell in worded else State.ABOVE for cell in cells]


def _check_side(proposal: Proposal, cells: list[str]) -> None:
    """A mark of censoring is a non-detect beside a concentration, and a survivor beside an age."""
    status, main = proposal.roles["status"], proposal.main
    if main is None or proposal.is_life or status.hints("right") or proposal.options.inspected is not None:
        return
    # "Censored" and "Observed" are the only status words that do not say on which side.
    if status.states == {State.AT} or (status.holds_status_words and not any(map(says_non_detect, cells))):
        return
    is_flag = status.hints("detect_name") and not status.holds_status_words
    if proposal.is_laboratory or (
        is_flag and (proposal.options.failed is None or proposal.sheet.pairing.owner(status))
    ):
        as_flag = Proposal(proposal.sheet, proposal.layout, proposal.roles | {"qualifier": status})
        below = splits(as_flag, "qualifier", cells, [None] * len(cells))
        raise DataError(
            Problem(
                "{} does not say on which side {} is censored. For non-detects give {qualifier}; for survivors give "
                "{time}.",
                cited(status.name),
                quoted(main.name),
                qualifier=status.name,
                time=main.name,
            ),
            [
                *(Choice(each.meaning, each.options | {"status": "none"}) for each in below),
                *splits(proposal, "status", cells, [None] * len(cells)),
                Choice(f"{quoted(status.name)} says nothing about censoring", {"status": "none"}),
            ],
        )


def parse_qualifiers(proposal: Proposal, role: str, detected: Codes | None, valued: Flags) -> States:
    """A laboratory's qualifier (<, U, J) or detect flag (Y, N). `valued` are the rows that have a value."""
    table, options, facts, codes = proposal.sheet.table, proposal.options, proposal.roles[role], _coded(proposal, role)
    cells, negative = codes.cells, says_non_detect(facts.name)
    is_paired = proposal.sheet.pairing.owner(facts) is proposal.main
    asks = not negative and ("detect" in facts.key or (is_paired and facts.hints("detect_name")))
    # A star among blanks is a mark, not another way to write nothing.
    found = [None if cell == "*" and "" in cells else qualifier_word(cell) for cell in cells]
    if options.codes is not None and not code_meanings(options.codes).keys().isdisjoint(map(code_key, cells)):
        found = [State.NON_DETECT if new == State.BELOW else new for new in _by_codes(proposal, cells, found)]
        table.refuse(
            np.array([state == State.BETWEEN for state in found])[codes.rows], facts.column, "but has one value."
        )
    elif detected is not None:
        chosen = _chosen(proposal, role, cells, detected, "detected")
        unsaid = [State.NON_DETECT if state is None else state for state in found]
        found = [State.AT if cell in chosen else state for cell, state in zip(cells, unsaid, strict=True)]
    elif negative or asks:
        # ProUCL's D_ and NADA's Cen columns fix what 1 means. Under any other header, tools disagree.
        for index, cell in enumerate(cells):
            if is_yes_or_no(cell) or (is_paired and facts.keys <= {0, 1} and not is_blank(cell)):
                found[index] = State.AT if (is_yes(cell) or code_key(cell) == 1) != negative else State.NON_DETECT
    unknown = _unknown(cells, found)
    if len(cells) == 2 and len(unknown) == 1 and State.NON_DETECT in found and min(map(len, cells)) > 3:
        # Every row has one of two words, and one is "Non-detect".
        table.notes.append(f"In {quoted(facts.name)}, {quoted(unknown[0])} was read as a measured value.")
        found = [State.AT if state is None else state for state in found]
    elif unknown:
        choices = leaving_out(proposal.sheet, facts, unknown) if len(unknown) < len(cells) and "" not in unknown else []
        choices += [*splits(proposal, role, cells, found), Choice("Ignore all qualifiers", {"qualifier": "none"})]
        problem = f"which is not a known qualifier. The column holds {listed(sorted(cells), FEW_CODES)}"
        remedy = Problem("say which mean a measured value with {detected}, or what each means with {codes}.")
        table.refuse(codes.where(unknown), facts.column, f"{problem}: " + remedy, choices)
    if asks and facts.is_two_valued and options.codes is None:
        problem = "so it is not known whether the value was detected. Fill it in."
        table.refuse(codes.where(filter(is_blank, cells)) & valued, facts.column, problem)
    return np.array(found, dtype=np.int8)[codes.rows]


def _coded(proposal: Proposal, role: str) -> Coded:
    facts = proposal.roles[role]
    if (codes := coded(facts.column, facts.rows, facts.rows if facts.has_blanks else MOST_CODES)) is None:
        raise refusal(
            "{} has over {:,} different entries, so it is not a column of codes. Name the right one with {status} or "
            "{qualifier}, or give none.",
            cited(facts.name),
            MOST_CODES,
        )
    return codes


def _chosen(proposal: Proposal, role: str, cells: list[str], codes: Codes | None, option: str) -> set[str]:
    keys, name = set(map(code_key, cells)), cited(proposal.roles[role].name)
    parts = named_codes([] if codes is None else codes, cells)
    absent = [part for part in parts if code_key(part) not in keys]
    if absent and len(absent) == len(parts) and (len(keys) > 1 or status_word(cells[0]) == State.AT):
        given, held = Mention(option, absent if absent[1:] else absent[0]), listed(sorted(cells), FEW_CODES)
        raise refusal("{} matches nothing in {}, which holds {}. Give one of those.", given, name, held)
    if absent:
        proposal.sheet.table.notes.append(f"No row of {name} has {listed(absent)}.")
    return {cell for cell in cells if code_key(cell) in set(map(code_key, parts))}
