"""Writes down all that a reading decided, and holds another file against it."""

import os
from dataclasses import fields, replace
from typing import Any

from qemfit.data.recipe import Recipe, checked_options, load_recipe
from qemfit.errors import DataError
from qemfit.problem import Mention
from qemfit.reading.options import COLUMN_ROLES, CONSTANT_ROLES
from qemfit.reading.proposal import Proposal
from qemfit.reading.table import MissingColumnError, Table, match_name, quoted

AnyRecipe = Recipe | str | os.PathLike[str] | None
_ROLES = (*COLUMN_ROLES, *CONSTANT_ROLES)
_REPLACED_BY = {"codes": "failed", "time": "value", "value": "time"}
_FOUND_AFRESH = ("failures and at_risk", "returns", "read point", "one unit", "period", "shipment", "shipped", "count")
"""Columns spread across the page, whose headers change from one export to the next."""


def recipe_of(proposal: Proposal, table: Table, roles: dict[str, str]) -> Recipe:
    options, named = proposal.options, proposal.sheet.named
    given = {each.name: value for each in fields(options) if (value := getattr(options, each.name)) is not each.default}
    settled = {
        name: value
        for name, value in (table.settled | given).items()
        if (name not in _ROLES or options.given(name)) and name not in (*named, "layout")
    }
    if "codes" in settled:
        settled.pop("failed", None)
    columns = {role: proposal.sheet.name(each) for role, each in proposal.roles.items() if role not in table.settled}
    return Recipe(proposal.layout.name, roles, columns | settled)


def with_recipe(given: dict[str, Any], recipe: AnyRecipe) -> tuple[dict[str, Any], Recipe | None]:
    """The user's options over the recipe's, and the recipe, checked. `given` has every option that the reader takes."""
    given = given | {"keep": [given["keep"]] if isinstance(given["keep"], str) else given["keep"]}
    given["keep"] = given["keep"] and [str(name) for name in given["keep"]]
    if recipe is None:
        return given, None
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    if (recipe.layout == "delays") != ("onset_lower" in given):
        raise DataError(f"The recipe is for the layout {quoted(recipe.layout)}, which this command does not read.")
    if strange := sorted(recipe.options.keys() - given.keys()):
        raise DataError(f"The recipe has an option {quoted(strange[0])} that this release lacks. Upgrade qemfit.")
    recipe = replace(recipe, options=checked_options(recipe))
    own = {name: value for name, value in given.items() if value is not None}
    own = {name: value for name, value in own.items() if value is not False or name == "inspected"}
    saved = {name: value for name, value in recipe.options.items() if _REPLACED_BY.get(name) not in own}
    kept = list(dict.fromkeys(map(str, [*saved.get("keep", ()), *own.get("keep", ())])))
    return given | saved | own | {"keep": kept or None}, recipe


def check_columns(recipe: Recipe, table: Table, given: dict[str, Any]) -> None:
    """Every column that played a part must be there, unless the user has named another for it."""
    names, saved = [column.name for column in table.columns], recipe.options
    for at, (header, role) in enumerate(recipe.roles.items()):
        called = saved.get(role)
        if role == "unused" or given.get(role, called) != called or (called is None and role in _FOUND_AFRESH):
            continue
        if called == str(at + 1) != header:
            # A header that repeats is known by its place.
            is_there = at < len(names) and header.startswith(names[at])
        else:
            firsts = [column.sample[0] for column in table.columns if not table.headed]
            is_there = header in (*names, *firsts) or match_name(names, header) is not None
        if not is_there:
            raise MissingColumnError(names, header, f"the recipe, which reads it as {role.replace('_', ' ')}")
    for option in ("as_of", "observed_until"):
        if (date := saved.get(option)) is not None and given[option] == date and not table.get(str(date)):
            table.note("The recipe's {} was used. For a later export, give its date.", Mention(option, str(date)))
