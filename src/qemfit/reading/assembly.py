"""From one proposal to Intervals, with the account of every column and the recipe that reads the file again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qemfit.data.intervals import Intervals, annotated
from qemfit.data.source import UNUSED, Source
from qemfit.reading import cautions, checks
from qemfit.reading.cells.rounding import at_resolution, on_dilution_series
from qemfit.reading.cells.units import check_headers_agree
from qemfit.reading.measures import Measures
from qemfit.reading.missing import without_missing
from qemfit.reading.observations import Observations
from qemfit.reading.options import CONSTANT_ROLES
from qemfit.reading.others import OtherColumns, distinct_names
from qemfit.reading.proposal import FLAGS, MEASURED, Proposal
from qemfit.reading.recipe import recipe_of
from qemfit.reading.table import Column, Table, quoted

_ROLE_ORDER = (
    "id",
    *MEASURED,
    "reading",
    *FLAGS,
    "at_risk",
    "failures",
    "suspensions",
    "count",
    *CONSTANT_ROLES,
    "fails_at",
)
_ON_ONE_SCALE = (*MEASURED, "truncated_below", "truncated_above")


def assembled(proposal: Proposal, filters: Sequence[Column]) -> Intervals:
    """`filters` are the columns that chose the rows."""
    sheet, untouched = proposal.sheet, proposal.sheet.table
    # Each proposal that is tried keeps its own notes.
    sheet.table = replace(untouched, notes=list(untouched.notes), settled=dict(untouched.settled))
    try:
        return _assembled(Measures(proposal), filters)
    finally:
        sheet.table = untouched


def _assembled(measures: Measures, filters: Sequence[Column]) -> Intervals:
    proposal, options, found = measures.proposal, measures.options, _observed(measures)
    table, rows = found.table or measures.table, slice(None) if found.rows is None else found.rows
    apart = [*checks.kept_apart(proposal, found), *measures.apart]
    checks.check_count(proposal)
    below, above = (measures.get(role) for role in ("truncated_below", "truncated_above"))
    if below is None or found.entries is None:
        below = found.entries if below is None else below[rows]
    else:
        below = np.fmax(below[rows], found.entries)
    roles = _roles(measures, found, table, filters)
    numbered = table.row_word == "Line" or found.rows is not None or table.lines[-1] > len(table)
    is_chart = "shipped" in found.roles.values()
    source = Source(
        table.name,
        _description(measures, found),
        tuple(table.notes),
        (table.lines[rows] if found.lines is None else found.lines) if numbered else None,
        measures.unit or found.unit,
        roles,
        "Age" if measures.from_origin or is_chart else _quantity(measures),
        found.unaged,
        column_units=table.column_units,
        is_unit_read=options.unit is None and not measures.from_origin and not is_chart,
        recipe=recipe_of(proposal, measures.table, roles),
        apart=tuple(dict.fromkeys(apart)),
    ).mentioning(cautions.notable(proposal, roles))
    # A column with two uses must be copied, as opening its ends in place would change the other use.
    others = _other_columns(measures, found, table)
    return annotated(
        found.lower,
        found.upper,
        found.counts,
        truncated_below=below,
        truncated_above=None if above is None else above[rows],
        source=source,
        columns=OtherColumns(others, measures.mark, options.decimal is not None or measures.mark == ",", found.rows),
        adopt=proposal.is_alone and len({*measures.roles.values(), *others}) == len(measures.roles) + len(others),
    )


def _observed(measures: Measures) -> Observations:
    options, roles, found = measures.options, measures.roles, measures.proposal.layout.apply(measures)
    table = found.table or measures.table
    if options.runout is not None:
        reached = (found.lower == found.upper) & (found.lower >= options.runout)
        found.upper = np.where(reached, np.inf, found.upper)
        share = f"{reached.sum():,} of {len(reached):,} rows"
        table.note("{} reached {runout}, and were read as still running.", share, runout=float(options.runout))
    if options.dilution:
        spread = found.rows is not None and replace(table, lines=table.lines[found.rows])
        column = (
            Column.of_cells("the header", [f"{end:g}" for end in np.fmin(found.upper, found.lower * 2)])
            if spread
            else measures.main.column
        )
        found.layout = f"{found.layout}; " * bool(spread) + "a dilution series"
        found.lower, found.upper = on_dilution_series(
            spread or table, column, replace(found.values, lower=found.lower, upper=found.upper)
        )
    if found.rows is None:
        found.counts = measures.counts("count") if "count" in roles else None
        found = without_missing(measures, found)
    if not measures.from_origin:
        check_headers_agree(roles[role] for role in _ON_ONE_SCALE if role in roles)
    cautions.add(measures, found, table)
    if options.resolution is not None:
        opened = np.fmax(found.lower, -np.inf), np.fmin(found.upper, np.inf)
        found.lower, found.upper = at_resolution(table, *opened, options.resolution)
    return found


def _other_columns(measures: Measures, found: Observations, table: Table) -> list[Column]:
    if measures.options.keep is not None:
        return [table.find(name, "keep") for name in dict.fromkeys(measures.options.keep)]
    roles = measures.proposal.roles
    is_label = {
        "id": True,
        "limit": "limit" in roles and "limit" not in roles["limit"].ranks and not measures.options.given("limit"),
    }
    taken = {column for role, column in measures.roles.items() if not is_label.get(role)}
    spread = {name for name, role in found.roles.items() if role != "shipment"}
    return [each for each in table.columns if each not in taken and each.name not in spread and not _is_padding(each)]


def _is_padding(column: Column) -> bool:
    return column.name.startswith("column ") and not any(column.sample)


def _roles(measures: Measures, found: Observations, table: Table, filters: Sequence[Column]) -> dict[str, str]:
    if found.as_written is not None:
        first, *rest = distinct_names(found.as_written.columns)
        return {first: "period"} | {name: "shipment" if name in table.columns[0].sample else UNUSED for name in rest}
    parts: dict[Column, str] = dict.fromkeys(filters, "filter") | dict.fromkeys(measures.grouping, "test")
    aside = {"limit_unit": measures.limit_units, "unit": measures.units, "kept": measures.sheet.kept}
    parts |= {each.column: role for role, columns in aside.items() for each in columns}
    parts |= {column: role for role, column in measures.roles.items()}
    named = distinct_names([column for column in table.columns if column in parts or not _is_padding(column)])
    by_name = {column.name: role for column, role in parts.items()} if found.table else {}
    return {
        name: found.roles.get(name) or parts.get(column) or by_name.get(name, UNUSED) for name, column in named.items()
    }


def _quantity(measures: Measures) -> str | None:
    main = measures.proposal.main
    return main.name if main and measures.table.headed and "upper" not in measures.roles else None


def _description(measures: Measures, found: Observations) -> str:
    table, roles, options = found.table or measures.table, measures.roles, measures.options
    parts = [
        f"{role.replace('_', ' ')} = {quoted(roles[role].name) if role in roles else getattr(options, role)}"
        for role in _ROLE_ORDER
        if role in roles or (role in (*CONSTANT_ROLES, "at_risk", "fails_at") and options.given(role))
    ]
    if (codes := options.codes) is not None:
        parts.append(f"codes {codes if isinstance(codes, str) else ','.join(f'{a}={b}' for a, b in codes.items())}")
    elif options.failed is not None:
        parts.append(f"failed = {options.failed}")
    parts += [f"ages in {measures.unit}"] if measures.from_origin and measures.unit else []
    parts += [f"rounded to {options.resolution:g}"] if options.resolution else []
    kind = table.format + (", decimal comma" if measures.mark == "," else "") + ("" if table.headed else ", no header")
    return f"{kind}; {found.layout}{': ' * bool(parts)}{', '.join(parts)}"
