"""One column of values, perhaps with a status or a qualifier, a count, an entry age or an origin."""

from qemfit.reading.evidence import extended, with_values
from qemfit.reading.proposal import EACH_ROW, Layout, Proposal, Sheet
from qemfit.reading.row_values import observe_values


def propose(sheet: Sheet) -> list[Proposal]:
    cores, status = with_values(sheet, VALUES), sheet.named.get("status")
    if status and sheet.options.codes is None and (status.holds_qualifiers or "detect" in status.ranks):
        return [extended(each, "detect", status) for each in cores]
    return cores


VALUES = Layout(
    "values",
    "{main} holds the data",
    propose,
    observe_values,
    needs=("main",),
    takes=("dilution", "limit", "inspected", "runout", "failed", "codes", "detected"),
    companions={role: role for role in ("status", "qualifier", "detect", "limit")} | EACH_ROW,
)
LAYOUTS = [VALUES]
