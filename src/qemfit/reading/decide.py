"""Lists every reading that a table allows, and takes the best if no other rows come near it. Otherwise it asks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

from qemfit.data.intervals import Intervals
from qemfit.data.recipe import Recipe
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention, Problem, joined, with_parts
from qemfit.reading.evidence import EVIDENCE, MARGIN, extended, with_companions
from qemfit.reading.facts import Facts
from qemfit.reading.layouts import LAYOUTS
from qemfit.reading.observations import UnfitError
from qemfit.reading.options import COLUMN_ROLES, CONSTANT_ROLES
from qemfit.reading.proposal import FLAGS, Proposal, Sheet
from qemfit.reading.stack import stack_choices
from qemfit.reading.table import cited, listed, quoted

_MOST_TRIED, _MOST_JOINED = 40, 4
_NEXT_CHOICE = 0.35
"""The points by which each further choice of a reading's own question falls behind."""
_NEEDS = {
    **dict.fromkeys(("failed", "codes"), "a column of codes. Name it with {status}"),
    "detected": "a column of codes. Name it with {qualifier}",
    **dict.fromkeys(("dilution", "limit", "qualifier"), "one column of values. Name it with {value}"),
    "inspected": "one column of ages. Name it with {time}",
    **dict.fromkeys(("failures", "at_risk", "suspensions"), "{time}, {failures}, and {at_risk} or {suspensions}"),
    **dict.fromkeys(("count", "status", "runout"), "a layout with one observation in each row. Leave it out"),
    **dict.fromkeys(("fails_at", "reading"), "{id}, {time}, {reading} and {fails_at}, or read points as headers"),
    "id": "{layout:repairs}, replacements, visits or readings, and {time}",
    **dict.fromkeys(("time", "value"), "a layout with one column of values"),
    "lower": "{upper} as well. For data in a single column, use {time} or {value}",
    "upper": "{lower} as well. For data in a single column, use {time} or {value}",
}
"""What each option needs if it is to have an effect, as templates."""
_CODED = {"failed": FLAGS, "codes": FLAGS, "detected": ("qualifier", "detect")}
"""The options that explain codes, with the roles of the columns that could hold those."""
_ALIKE = {
    "value": "time",
    "time": "value",
    "upper": "time",
    "lower": "truncated_below",
    "status": "detect",
    "qualifier": "detect",
}


def ranked(sheet: Sheet) -> list[Proposal]:
    """Those that obey every option, the best first."""
    name = sheet.options.layout
    if name is not None and name not in LAYOUTS:
        raise refusal("{layout} must be one of {}, not {!r}.", listed(LAYOUTS), name)
    cores = [core for layout in LAYOUTS.values() if name in (None, layout.name) for core in layout.propose(sheet)]
    for role in sheet.named.keys() & CONSTANT_ROLES:
        cores = [core if core.has(role) else extended(core, role, sheet.named[role]) for core in cores]
    cores = sorted((core for core in cores if not _unheeded(core, with_codes=False)), key=lambda core: -core.points)
    cores = [core for core in cores if core.points > cores[0].points - 8 * MARGIN]
    found = sorted((each for core in cores for each in with_companions(core)), key=lambda each: -each.points)
    if obedient := [each for each in found if not _unheeded(each)]:
        return obedient
    given = [option for option in _NEEDS if sheet.options.given(option) and option not in ("time", "value")]
    idle = _unheeded(found[0]) if found else next(iter(given), None)
    _refuse_idle(idle)
    if name:
        raise refusal("{layout} finds no columns for it. Name them.", layout=name)
    raise refusal(
        "Cannot tell which columns hold the data among {}. Name them with {lower} and {upper}, with {time} and "
        "{status}, or with {value}.",
        listed(each.name for each in sheet.facts),
    )


def replayed(recipe: Recipe, sheet: Sheet) -> list[Proposal]:
    """The one reading that a recipe and the options name."""
    if (layout := LAYOUTS.get(name := sheet.options.layout or recipe.layout)) is None:
        raise DataError(f"The recipe is for the layout {quoted(name)}, which this release lacks. Upgrade qemfit.")
    proposal = Proposal(sheet, layout, dict(sheet.named))
    if lacking := [role for role in layout.needs if not (proposal.main if role == "main" else proposal.has(role))]:
        raise DataError(f"The recipe names no column as {lacking[0].replace('main', 'the values')}. Save it again.")
    _refuse_idle(_unheeded(proposal))
    return [proposal]


def _refuse_idle(option: str | None) -> None:
    if option is not None:
        raise refusal("{} needs {}.", Mention(option), Problem(_NEEDS[option]))


def _unheeded(proposal: Proposal, with_codes: bool = True) -> str | None:
    """An option that would have no effect shows that this is not the reading that the user means."""
    options, layout, roles = proposal.sheet.options, proposal.layout, proposal.roles
    needs_codes = with_codes and layout.companions and options.status is None
    for option in filter(options.given, _NEEDS):
        if option in proposal.sheet.named and option != "limit":
            is_used = proposal.sheet.named[option] in (roles.get(option), roles.get(_ALIKE.get(option, "")))
            if not (is_used or option in layout.companions):
                return option
        elif option not in layout.takes or (needs_codes and option in _CODED and not proposal.has(*_CODED[option])):
            return option
    is_overruled = options.inspected is not None and proposal.options.inspected != options.inspected
    return "inspected" if is_overruled else None


@dataclass
class _Tried:
    proposal: Proposal
    outcome: Intervals | DataError

    @classmethod
    def of(cls, proposal: Proposal, apply: Callable[[Proposal], Intervals]) -> "_Tried":
        try:
            return cls(proposal, apply(proposal))
        except DataError as error:
            return cls(proposal, error)

    @property
    def is_struck(self) -> bool:
        return isinstance(self.outcome, UnfitError)

    @property
    def message(self) -> str:
        return self.outcome.message if isinstance(self.outcome, DataError) else ""

    @property
    def choices(self) -> tuple[Choice, ...]:
        return self.outcome.choices if isinstance(self.outcome, DataError) else ()


def decide(proposals: list[Proposal], apply: Callable[[Proposal], Intervals]) -> Intervals:
    """A reading whose numbers contradict it is struck out. One with a bad cell is not, as it may be the true one."""
    tried = (_Tried.of(proposal, apply) for proposal in proposals[:_MOST_TRIED])
    near: list[_Tried] = []
    struck: list[_Tried] = []
    for proposal in proposals[:_MOST_TRIED]:
        if proposal.points <= (near[0].proposal.points if near else proposals[0].points - 3 * MARGIN) - MARGIN:
            break
        (struck if (each := next(tried)).is_struck else near).append(each)
    # What the headers insist on is not given up for a far weaker reading without a word.
    if struck and (not near or struck[0].proposal.points >= near[0].proposal.points + MARGIN):
        near.insert(0, struck[0])
    first, near = near[0].outcome, [near[0], *(each for each in near[1:] if not _same(each, near[0]))]
    # No table can show what was done to a unit that repeats, so that is never taken unasked.
    options = near[0].proposal.options
    is_log = near[0].proposal.has("id") and len(proposals) > 1 and not options.layout and options.fails_at is None
    if len(near) == 1 and isinstance(first, Intervals) and not is_log:
        return first
    if len(near) == 1 and not near[0].choices and isinstance(first, DataError):
        raise first
    # Once there is a question, less likely readings are worth offering too.
    further = takewhile(lambda each: each.proposal.points > near[0].proposal.points - 2 * MARGIN, tried)
    offered = [
        *near,
        *(each for each in further if not each.is_struck and _core(each.proposal) != _core(near[0].proposal)),
    ]
    if all(each.proposal.has("id") for each in offered):
        # Units may repeat by chance, or be mere labels.
        offered += [_Tried.of(each, apply) for each in islice((one for one in proposals if not one.has("id")), 2)]
    rivals = [each.proposal for each in near]
    is_of_values = len({each.main for each in rivals} - {None}) > 1
    stacks, place = stack_choices(rivals[0].sheet) * is_of_values, 3 if rivals[0].main and rivals[0].main.marks else 5
    is_of_codes = _doubted(rivals).keys() <= set(FLAGS) and all(_core(each) == _core(rivals[0]) for each in rivals)
    message = near[0].message if near[0].message and (is_of_codes or not near[0].choices) else _question(rivals)
    choices = [choice for _, choice in sorted(_choices(offered, proposals, message), key=lambda pair: -pair[0])]
    raise DataError(message, [*choices[:place], *stacks, *choices[place:]])


def _same(one: _Tried, other: _Tried) -> bool:
    if isinstance(one.outcome, Intervals) and isinstance(other.outcome, Intervals):
        return rows_of(one.outcome) == rows_of(other.outcome)
    # Until a question that both raise is answered, the column of limits makes no difference.
    first, second = (_terms(each.proposal) | {"limit": None} for each in (one, other))
    return one.message == other.message and (first == second or not one.choices)


def rows_of(data: Intervals) -> tuple[bytes, ...]:
    """Equal for two readings that give the same fit."""
    parts = data.lower, data.upper, data.counts, data.truncated_below, data.truncated_above
    return tuple(b"" if part is None else part.tobytes() for part in parts)


def _terms(proposal: Proposal) -> dict[str, Any]:
    """As options, with columns still as their facts. One column of values is the same under either of its names."""
    terms = {
        role: proposal.roles[role]
        for role in sorted(proposal.roles, key=lambda role: role not in ("lower", "upper", "time", "value"))
    }
    if "detect" in terms:
        terms.setdefault("qualifier", terms.pop("detect"))
    return terms | {"layout": proposal.layout.name} | proposal.settings


def _pinned(proposal: Proposal, proposals: list[Proposal]) -> dict[str, Any]:
    """Few options that leave no other reading near this one."""
    own, pins = _terms(proposal), {}
    near = [each for each in proposals if each.points > proposal.points - MARGIN]
    rivals = [each for each in map(_terms, near) if each != own]
    others = [key for each in rivals for key in each if key not in own]
    for key in dict.fromkeys([*own, *(key for key in others if getattr(proposal.sheet.options, key) is None)]):
        alike = ("time", "value") if key in ("time", "value") else (key,)
        left = [
            each
            for each in rivals
            if own.get(key) in ([each.get(name) for name in alike] if key in own else [each.get(key)])
        ]
        if len(left) < len(rivals):
            rivals, pins[key] = left, own.get(key, False if key == "inspected" else "none")
    if any(each.has("id") for each in near) or (pins and not proposal.layout.companions):
        pins["layout"] = own["layout"]
    if pins.get("layout") not in (None, "values"):
        # A layout that is named proposes more than it does unasked.
        pins = {
            role: own[role] for role in own if role in COLUMN_ROLES and role not in proposal.layout.companions
        } | pins
    if pins.keys() & {"lower", "upper"} and "upper" in own:
        pins = {"lower": own["lower"], "upper": own["upper"]} | pins
    return proposal.sheet.choice("", **pins).options


def _choices(offered: list[_Tried], proposals: list[Proposal], message: str) -> Iterator[tuple[float, Choice]]:
    """A reading's own question is asked along with this one, unless it is long and would be repeated for several."""
    rivals = [each.proposal for each in offered]
    for each in offered:
        is_repeated = each.message != message and sum(other.message == each.message for other in offered[:4]) > 1
        own = () if is_repeated and len(each.choices) > _MOST_JOINED else each.choices
        pins, meaning = _pinned(each.proposal, proposals), _meaning(each.proposal, rivals, own)
        for at, choice in enumerate(own or [Choice("", {})]):
            text = joined(". ", filter(None, (meaning, choice.meaning)))
            behind = at * _NEXT_CHOICE + MARGIN * ("none" in choice.options.values())
            yield each.proposal.points - behind, Choice(text, pins | choice.options)


def _core(proposal: Proposal) -> Any:
    roles = {
        "main" if role in ("time", "value") else role: each
        for role, each in proposal.roles.items()
        if role not in proposal.layout.companions
    }
    return proposal.layout.name, roles, proposal.settings


def _doubted(proposals: list[Proposal]) -> dict[str, dict[str, Any]]:
    """The companions on which they differ, each with its evidence."""
    tables = {role: EVIDENCE[table] for each in proposals for role, table in each.layout.companions.items()}
    differ = (
        role
        for role in tables
        if len({each.roles.get(role) for each in proposals if role in each.layout.companions}) > 1
    )
    return {role: EVIDENCE.get(role, {}) | tables[role] for role in differ}


def _meaning(proposal: Proposal, rivals: list[Proposal], own: tuple[Choice, ...]) -> str:
    """What sets it apart from its rivals. Its `own` choices go on to say what its codes mean."""
    names = {role: quoted(each.name) for role, each in proposal.roles.items()}
    names = {"main": quoted(proposal.main.name) if proposal.main else "", "at_risk": "the units given"} | names
    doubted, layout = _doubted(rivals), proposal.layout
    parts = [
        doubted[role]["means"].format(names[role])
        for role in doubted
        if proposal.has(role) and not (own and role in FLAGS)
    ]
    if any(each.has("id") for each in rivals) and layout.name == "values":
        parts.insert(0, f"each row is a separate life, of the length in {names['main']}")
    elif any(_core(each) != _core(proposal) for each in rivals):
        parts.insert(0, _with_columns(proposal.meaning or layout.meaning, names))
    absent = [
        role for role in doubted if role in layout.companions and not proposal.has(role, *FLAGS * (role in FLAGS))
    ]
    parts += [doubted[role]["absent"] for role in absent if role in FLAGS or not parts]
    first, *rest = joined("; ", dict.fromkeys(parts)).parts or ["the other columns are labels" * (not own)]
    return joined("", [first[:1].upper() + first[1:] if isinstance(first, str) else first, *rest])


def _with_columns(template: str, names: dict[str, str]) -> Problem:
    """Each role becomes its column's name. Any other option stays a mention."""
    return with_parts(Problem(template), lambda p: names.get(p.option, p) if isinstance(p, Mention) else p)


def _question(proposals: list[Proposal]) -> str:
    sheet, sentences = proposals[0].sheet, []
    if units := [each.roles["id"] for each in proposals if each.has("id")]:
        sentences.append(
            Problem(
                "Units repeat in {}. Were they repaired, replaced or inspected? See {layout}.", cited(units[0].name)
            )
        )
    mains: dict[Facts, None] = dict.fromkeys(each.main for each in proposals if each.main)
    if len(mains) > 1:
        names = " or ".join(quoted(each.name) for each in mains)
        sentences.append(
            Problem("Either {} could hold the data. Choose with {time} or {value}, or with {lower} and {upper}.", names)
        )
    elif not units and any(_core(each) != _core(proposals[0]) for each in proposals):
        columns = (
            listed(dict.fromkeys(one.name for each in proposals for one in _core(each)[1].values())) or "its columns"
        )
        sentences.append(Problem("The table can be read in several ways, by {}. See {layout}.", columns))
    for role, words in _doubted(proposals).items():
        names = joined(" or ", dict.fromkeys(cited(each.roles[role].name) for each in proposals if each.has(role)))
        option = Mention("qualifier" if role == "detect" else role)
        remedy = Problem("{status} or {qualifier}") if role in FLAGS and not proposals[0].is_life else option
        sentences.append(Problem("{} {} ({}).", names, words["doubt"], remedy))
    return joined(" ", ["There is no header."] * (not sheet.table.headed) + list(dict.fromkeys(sentences)))
