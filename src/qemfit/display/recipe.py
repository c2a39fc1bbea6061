"""A recipe in plain words."""

from collections.abc import Mapping
from typing import Any

from qemfit.data.recipe import Recipe
from qemfit.data.source import first_few

ROLES = {
    "value": "Value or result",
    "time": "Time or age",
    "lower": "Lower end",
    "upper": "Upper end",
    "exposure_lower": "Earliest exposure",
    "exposure_upper": "Latest exposure",
    "onset_lower": "Earliest onset",
    "onset_upper": "Latest onset",
    "status": "Failed or not",
    "qualifier": "Lab qualifier",
    "limit": "Detection limit",
    "count": "Count of units",
    "failures": "Failures",
    "suspensions": "Suspensions",
    "at_risk": "Units on test",
    "id": "Name of each unit",
    "reading": "Reading that drifts",
    "origin": "Start date or meter",
    "as_of": "As-of date",
    "truncated_below": "Entry: seen only above",
    "truncated_above": "Seen only up to",
    "stack": "One of several values",
    "keep": "Label, not data",
}
"""The reader's options that name a column."""
_FOUND = {"unused": "Not used", "kept": ROLES["keep"], "filter": "Chooses rows", "detect": "Detected or not"}
_SENTENCES = {
    "codes": "Codes: {}.",
    "failed": "A failure is marked {}; other rows were still running.",
    "detected": "A measured value is marked {}.",
    "limit": "Non-detects are below {}.",
    "runout": "Values of {} or more were still running.",
    "fails_at": "A unit failed when its readings reached {}.",
    "at_risk": "{} units began the test.",
    "origin": "Ages are counted from {}.",
    "as_of": "Units with no date were still running on {}.",
    "unit": "The unit is {}.",
    "date_order": "Dates are in the order {}.",
    "dilution": "Values lie on a dilution series.",
    "resolution": "Values were rounded to {}.",
    "truncated_below": "Rows could be seen only above {}.",
    "truncated_above": "Rows could be seen only up to {}.",
    "stack": "The columns {} are one sample.",
    "only": "Only rows where {} are read.",
    "exclude": "Rows where {} are left out.",
    "skip_missing": "Rows with no value are left out.",
    "sheet": "The sheet is {}.",
    "header": "The header is on line {}.",
    "separator": "The separator is {}.",
    "decimal": "The decimal mark is {}.",
    "encoding": "The encoding is {}.",
}
_SPECIAL: dict[tuple[str, Any], str] = {
    ("inspected", True): "A failure was found by inspection, so it came before its time.",
    ("inspected", False): "A failure came at just its time.",
    ("separator", "none"): "There is one column.",
    **{("separator", word): f"Cells are parted by {word}s." for word in ("comma", "semicolon", "tab", "space")},
    ("header", 0): "There is no header.",
}
_KINDS = {"exact": "an exact value", "right": "still running", "left": "below its value", "interval": "an interval"}


def role_words(role: str) -> str:
    """For any role in `Source.roles`."""
    return ROLES.get(role) or _FOUND.get(role) or role.replace("_", " ").capitalize()


def recipe_lines(recipe: Recipe) -> list[str]:
    """The columns of each role, and then each other thing that was decided."""
    headers: dict[str, list[str]] = {}
    for header, role in recipe.roles.items():
        headers.setdefault(role, []).append(header)
    lines = [f"{role_words(role)}: {_listed(names)}" for role, names in headers.items()]
    for option, given in recipe.to_dict()["options"].items():
        if not isinstance(given, list | dict) and (option, given) in _SPECIAL:
            lines.append(_SPECIAL[option, given])
        elif option in _SENTENCES and option not in headers:
            lines.append(_SENTENCES[option].format(_codes(given) if option == "codes" else _listed(given)))
    return [f"Layout: {recipe.layout}", *lines]


def _codes(codes: str | Mapping[str, str]) -> str:
    if isinstance(codes, str):
        return codes
    return ", ".join(f"{_listed(code)} is {_KINDS.get(kind, kind)}" for code, kind in codes.items())


def _listed(given: Any, most: int = 12) -> str:
    if isinstance(given, Mapping):
        return " and ".join(f"{name!r} is {_listed(values)}" for name, values in given.items())
    if isinstance(given, list):
        return first_few(given, most, _listed)
    return f"{given:.15g}" if isinstance(given, float) else "blank" if given == "" else repr(given)
