"""Gives a column its points for a role, by the rules of `evidence.toml`."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from qemfit.reading import relations
from qemfit.reading.facts import Facts
from qemfit.reading.proposal import MEASURED, Layout, Proposal, Sheet
from qemfit.reading.vocabulary import mentions

EVIDENCE: dict[str, Any] = tomllib.loads(Path(__file__).with_name("evidence.toml").read_text(encoding="utf-8"))
MARGIN: float = EVIDENCE["margin"]
_RANKS = {"header": (0,), "weaker": (1,), "weakest": (2,), "any": (0, 1, 2)}
_MOST_CANDIDATES, _MOST_IGNORED = 12, 50


@cache
def _parsed(rule: str) -> list[list[tuple[bool, str, str, str]]]:
    def term(text: str) -> tuple[bool, str, str, str]:
        subject, _, fact = text.lstrip("!").rpartition(".")
        return not text.startswith("!"), subject, *fact.partition(":")[::2]

    return [[term(text) for text in part.split("|")] for part in rule.split(" & ")]


def holds(rule: str, column: Facts | None, proposal: Proposal) -> bool:
    # Plain loops, as a small file takes some thousands of these.
    for alternatives in _parsed(rule):
        for wanted, subject, name, word in alternatives:
            if _fact(subject, name, word, column, proposal) == wanted:
                break
        else:
            return False
    return True


def _fact(subject: str, name: str, word: str, column: Facts | None, proposal: Proposal) -> bool:
    if name in ("has", "given"):
        return proposal.has(word) if name == "has" else proposal.options.given(word)
    if name == "sure":
        return word in proposal.sure or word in proposal.sheet.named
    if name == "declined":
        return getattr(proposal.options, word) is not None and not proposal.options.given(word)
    if subject == "reading":
        return getattr(proposal, name)
    if (column := proposal.main if subject == "main" else proposal.roles.get(subject) if subject else column) is None:
        return False
    if name in _RANKS:
        return column.ranks.get(word) in _RANKS[name]
    if name in ("hint", "says"):
        return mentions("hint", word, column.name) if name == "hint" else bool(column.says(word))
    if name == "named":
        return column in proposal.sheet.named.values()
    if name not in vars(relations):
        return bool(getattr(column, name))
    beside = proposal.main, proposal.roles.get("lower"), subject and proposal.roles.get("truncated_below")
    key, known = (name, column, *beside), proposal.sheet.known
    if key not in known:
        known[key] = bool(getattr(relations, name)(column, proposal))
    return known[key]


@cache
def _best_first(table: str) -> list[tuple[str, float]]:
    return sorted(EVIDENCE[table].get("best", {"": 0}).items(), key=lambda rule: -rule[1])


def points(table: str, column: Facts | None, proposal: Proposal) -> float | None:
    """The best of what speaks for it, with all that adds to that. None if it is struck out."""
    rules = EVIDENCE[table]
    if "needs" in rules and not holds(rules["needs"], column, proposal):
        return None
    best = next((worth for rule, worth in _best_first(table) if not rule or holds(rule, column, proposal)), None)
    if best is None:
        return None
    return best + sum(worth for rule, worth in rules.get("also", {}).items() if holds(rule, column, proposal))


def candidates(role: str, table: str, proposal: Proposal) -> list[tuple[Facts, float]]:
    """The columns that could play a role beside those that have one, the likeliest first."""
    sheet = proposal.sheet
    if role in sheet.named or getattr(sheet.options, role) is not None:
        return [(sheet.named[role], 0.0)] if role in sheet.named else []
    # A unit's name is a label still, so `by` may give a result for each unit.
    columns = proposal.free + [each for each in sheet.kept if role == "id"]
    found = [(each, points(table, each, extended(proposal, role, each))) for each in columns]
    return sorted(((each, worth) for each, worth in found if worth is not None), key=lambda c: -c[1])[:_MOST_CANDIDATES]


def extended(proposal: Proposal, role: str, column: Facts, worth: float = 0.0) -> Proposal:
    sheet, layout, roles = proposal.sheet, proposal.layout, proposal.roles | {role: column}
    return Proposal(sheet, layout, roles, proposal.points + worth, proposal.settings, proposal.meaning)


def filled(proposal: Proposal, /, **tables: str) -> Iterator[Proposal]:
    """With each likely column in each of these roles, which are given with their tables."""
    if not tables:
        yield proposal
        return
    role, *rest = tables
    for column, worth in (found := candidates(role, tables[role], proposal)):
        if worth > found[0][1] - 4 * MARGIN:
            yield from filled(extended(proposal, role, column, worth), **{each: tables[each] for each in rest})


def role_of_values(sheet: Sheet, column: Facts) -> str:
    is_end = "upper" in column.ranks and (column.holds_dates or sheet.options.given("origin"))
    is_beside_status = not sheet.table.headed and any(each.holds_status_words for each in sheet.facts.values())
    return "time" if "time" in column.ranks or is_end or is_beside_status else "value"


def with_values(sheet: Sheet, layout: Layout, role: str | None = None) -> list[Proposal]:
    """One proposal for each column that could hold the values: as "time" if its header says so, unless `role` does."""
    empty = Proposal(sheet, layout)
    if named := [(each, column) for each, column in sheet.named.items() if each in MEASURED[2:]]:
        return [extended(empty, role or named[0][0], named[0][1])]
    if "values" not in sheet.known:
        sheet.known["values"] = [(each, points("value", each, extended(empty, "value", each))) for each in sheet.free]
    found = sorted((pair for pair in sheet.known["values"] if pair[1] is not None), key=lambda pair: -pair[1])
    return [
        extended(empty, role or role_of_values(sheet, column), column, worth)
        for column, worth in found[:_MOST_CANDIDATES]
        if worth > found[0][1] - 5 * MARGIN
    ]


def with_companions(core: Proposal) -> Iterator[Proposal]:
    """Every way to fill the layout's further roles, or to leave them empty, that could come near the best."""
    options, ways = core.options, list[Sequence[tuple[str, Facts, float] | None]]()
    # Whoever says which column marks censored rows, or that none does, is not asked about the others.
    is_settled = options.status is not None or options.qualifier is not None
    for role, table in core.layout.companions.items():
        if core.has(role) or core.sheet.named.get(role) in core.roles.values():
            continue
        found = [] if role == "detect" and options.qualifier else candidates(role, table, core)
        if role in core.sheet.named:
            ways.append([(role, *pair) for pair in found] or [None])
            continue
        least = MARGIN - 1e-9 if is_settled and role in ("status", "qualifier", "detect") else -MARGIN
        ways.append([*[(role, column, worth) for column, worth in found if worth > least][:4], None])
    ignored = {each: worth for each in core.free[:_MOST_IGNORED] if (worth := points("unused", each, core))}
    for way in product(*ways):
        proposal = core
        for each in filter(None, way):
            proposal = extended(proposal, *each)
        proposal = replace(proposal, sure={each[0] for each in way if each and each[2] >= MARGIN})
        added = [each[1] for each in way if each and each[0] not in core.sheet.named]
        if len(set(added)) == len(added) and (worth := points("together", None, proposal)) is not None:
            worth += sum(cost for each, cost in ignored.items() if each not in added)
            yield replace(proposal, points=proposal.points + worth)
