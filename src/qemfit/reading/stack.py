"""Columns side by side that are one sample: wells, designs, lots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qemfit._types import Ints
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError, refusal
from qemfit.problem import Choice, Mention
from qemfit.reading.cells.codes import named_codes
from qemfit.reading.cells.units import check_headers_agree, header_unit
from qemfit.reading.facts import Facts
from qemfit.reading.formats.loading import without_summaries
from qemfit.reading.options import Options
from qemfit.reading.pairing import Pairing
from qemfit.reading.proposal import Sheet
from qemfit.reading.table import Column, Table, listed, quoted
from qemfit.reading.vocabulary import MISSING


@dataclass(frozen=True)
class Stacked:
    """The long table, the options that name its new columns, and the roles of the file's own."""

    table: Table
    options: dict[str, Any]
    roles: dict[str, str]
    description: str
    apart: tuple[str, ...]

    def accounted(self, data: Intervals) -> Intervals:
        """With its account in the file's own terms."""
        assert data.source and data.source.recipe
        source, recipe = data.source, data.source.recipe
        roles = {name: role or source.roles[name] for name, role in self.roles.items() if role or name in source.roles}
        recipe = replace(
            recipe, roles=roles, options={k: v for k, v in recipe.options.items() if k not in self.options}
        )
        description = f"{source.description}; {self.description}"
        source = replace(
            source, description=description, roles=roles, quantity=None, recipe=recipe, apart=source.apart + self.apart
        )
        data.source = source.mentioning([name for name in source.notable if name in roles])
        return data


def stack_choices(sheet: Sheet) -> list[Choice]:
    """Where several columns could each hold the data, they may all do."""
    alike = [each for each in sheet.free if each.holds_numbers and not (each.counts_rows or each.is_limit)]
    alike = [
        each
        for each in alike
        if not each.is_labelled
        or (each.hints("label") and not each.has_few_levels and not each.hints("stress"))
        or each.marks
    ]
    alike = [each for each in alike if not (each.holds_codes or each.hints("count", "survivors", "suspensions"))]
    meaning = f"{listed((each.name for each in alike), 6)} are one sample, side by side"
    return [Choice(meaning, {"stack": list(map(sheet.name, alike))})] * (
        1 < len(alike) <= 50 and sheet.options.stack is None
    )


def stacked(table: Table, options: Options) -> Stacked:
    """The values go in one column, and their headers in another called "group". Flags and limits go with them."""
    if clash := [name for name in ("lower", "upper", "time", "value") if options.given(name)]:
        raise refusal("{stack} names the columns of values, so leave out {}.", Mention(clash[0]))
    if options.layout not in (None, "values"):
        raise refusal("{stack} makes one column of values, so leave out {layout}.", layout=options.layout)
    names = named_codes(options.stack or [], [column.name for column in table.columns])
    places = list(dict.fromkeys(table.columns.index(table.find(name, "stack")) for name in names))
    if not places:
        raise refusal("{stack} needs the columns that are one sample, such as {stack:A,B,C}.")
    table = without_summaries(table, [table.columns[place] for place in places])
    columns = [table.columns[place] for place in places]
    check_headers_agree(columns)
    facts = {column: Facts(column, len(table)) for column in table.columns}
    companions = _companions(facts, columns)
    filled = np.stack([~column.matches(MISSING) for column in columns], axis=1)
    for block in companions.values():
        for at, flag in enumerate(block):
            filled[:, at] |= ~flag.matches(MISSING) & (flag in facts and not facts[flag].holds_data)
    if not filled.any():
        raise DataError(f"{listed(column.name for column in columns)} hold no values.")
    rows, picks = np.nonzero(filled)
    role = "time" if all(facts[column].hints("age") for column in columns) else "value"
    unit = next(filter(None, (header_unit(column.heading) for column in columns)), None)
    value, group = _fresh(table, f"stacked {role}" + f" ({unit})" * bool(unit)), _fresh(table, "group")
    new = [_joined(value, columns, rows, picks), Column.of_cells(group, [columns[pick].name for pick in picks])]
    new += [_joined(name.replace("\0", value), block, rows, picks) for name, block in companions.items()]
    used = [*columns, *(column for block in companions.values() for column in block)]
    others = [column.take(rows) for column in table.columns if column not in used]
    long = replace(table, columns=[*others, *new], lines=table.lines[rows], notes=list(table.notes), headed=True)
    if blanks := filled.size - len(rows):
        long.notes.append(f"{blanks:,} empty cell{'s' * (blanks > 1)} in the stacked columns held no observation.")
    roles = {
        each.name: role if each in columns else "stacked with its values" * (each in used) for each in table.columns
    }
    description = f"{listed((column.name for column in columns), 6)} stacked, and labelled in {quoted(group)}"
    analytes = {each.key.split()[0] for each in map(facts.__getitem__, columns) if each.hints("chemical")}
    return Stacked(long, {role: value}, roles, description, (group,) * (len(analytes) > 1))


def _fresh(table: Table, name: str) -> str:
    taken = {column.name.casefold() for column in table.columns}
    return next(new for copy in range(len(taken) + 1) if (new := name + "_" * copy).casefold() not in taken)


def _companions(facts: dict[Column, Facts], columns: list[Column]) -> dict[str, list[Column]]:
    """Flags and limits of which each stacked column has its own, by a name in which \\0 stands for the values'."""
    stacked, pairing = [facts[column] for column in columns], Pairing([*facts.values()])
    blocks: dict[str, dict[Facts, Column]] = {}
    for column, each in facts.items():
        if column in columns or not (each.holds_codes or each.hints("limit", "count")):
            continue
        owner = pairing.owner(each)
        if owner is None and (
            each.hints("flag", "status", "limit") or each.holds_qualifiers or each.holds_status_words
        ):
            owner = pairing.neighbour(each, -1)
        if owner in stacked and owner is not None:
            key, own = each.key, owner.key
            kind = (
                key.replace(own, "").strip()
                if own in key and len(own) > 1
                else " ".join(w for w in key.split() if w not in own.split())
            )
            kind = "" if kind.startswith("column ") else kind.rstrip("0123456789 ")
            blocks.setdefault({"d": "D_\0", "cen": "\0 cen"}.get(kind, kind or "flag"), {})[owner] = column
    # A lone column of codes after the last of the values serves them all, and is left as it is.
    blocks = {
        name: block
        for name, block in blocks.items()
        if len(block) > 1 or pairing.owner(facts[next(iter(block.values()))])
    }
    blank = Column.of_cells("", [""] * stacked[0].rows)
    return {name: [block.get(each, blank) for each in stacked] for name, block in blocks.items()}


def _joined(name: str, columns: Sequence[Column], rows: Ints, picks: Ints) -> Column:
    import polars as pl

    size = len(columns[0].text)
    text = pl.concat([column.text for column in columns]).gather(picks * size + rows)
    if all(column.typed is None for column in columns):
        return Column.of_text(name, text)
    typed = np.stack([np.full(size, np.nan) if column.typed is None else column.typed for column in columns])
    return Column.of_text(name, text, typed[picks, rows])
