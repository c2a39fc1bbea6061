"""Each failure mode's life."""

from qemfit.display.blocks import Sentence
from qemfit.display.figures import figure_cells
from qemfit.display.sections.draft import Draft, placed, titled
from qemfit.display.wording import quantile_label
from qemfit.quantities.figure import bounds_record


def add(draft: Draft) -> None:
    """Its failures, and its quantiles were it the only one."""
    if not draft.fit.family.causes:
        return
    summary, records, parts = draft.summary, draft.summary.record["modes"], draft.fit.family.components
    listed = [
        f"{mode['mode']} ({part.title}) {mode['failures']:,.12g}" for mode, part in zip(records, parts, strict=True)
    ]
    unknown = summary.record["unknown_failures"]
    summary.facts = {**summary.facts, "Failures": ", ".join(listed + [f"unknown {unknown:,.12g}"] * bool(unknown))}
    for where in draft.conditions:
        rows = []
        for record, alone in zip(records, draft.fit.modes.values(), strict=True):
            for p in draft.asked.quantiles if len(draft.asked.quantiles) else draft.wording.headline:
                found = draft.figure("quantile", where, alone, p=p)
                record.setdefault("quantiles", []).append(placed({"p": p, **bounds_record(found)}, where))
                rows.append([record["mode"], quantile_label(p), *figure_cells(found)])
        header = ["Mode", "Quantile", draft.subject.heading]
        draft.table(titled("Each mode's life, were it the only one", where), header, rows, remarks=True)
    summary.blocks.append(Sentence("The system, which fails with its first mode:"))
    draft.answer("These figures are for the system, which fails with the first of its modes.")
