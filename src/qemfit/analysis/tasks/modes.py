"""Competing failure modes."""

from collections.abc import Iterable, Mapping
from typing import Any

from qemfit.analysis.analysis import Analysis, options
from qemfit.analysis.job import FITTING, PRODUCTS, RANKING, SHOWN, Job, is_ranking
from qemfit.analysis.option import TEXTS
from qemfit.analysis.task import Offer, Task
from qemfit.errors import refusal


def _run(analysis: Analysis, source: Any) -> tuple[Any, Job]:
    from qemfit.models.specification.modes import coded_modes

    if is_ranking(analysis):
        if any("=" in item for item in analysis.dist or () if isinstance(item, str)):
            raise refusal("{compare} tries each family for all the modes. List them without MODE=.")
        job = Job.read(analysis, source, has_modes=True)
        return job.rank(), job
    own, job = _families(analysis.dist or ()), Job.read(analysis, source, has_modes=True)
    common = own.pop("", "weibull")
    known = (
        {str(label): label for label in coded_modes(job.data, job.keywords["modes"], analysis.unknown, [])[0]}
        if own
        else {}
    )
    if strange := [name for name in own if name not in known]:
        raise refusal("{dist} names the mode {!r}, but the modes are {}.", strange[0], ", ".join(map(repr, known)))
    return job.fit({label: own.get(name, common) for name, label in known.items()} or common), job


def _families(items: Iterable[Any]) -> dict[str, Any]:
    """By mode, with "" for all the rest."""
    chosen: dict[str, Any] = {}
    for item in items:
        label, _, family = map(str.strip, item.rpartition("=")) if isinstance(item, str) else ("", "", item)
        for key, each in item.items() if isinstance(item, Mapping) else [(label, family)]:
            if str(key) in chosen:
                raise refusal("{dist} gives two families for {}. Give one.", repr(key) if key else "all modes")
            chosen[str(key)] = each
    return chosen


_DISTS = {"type": TEXTS, "placeholder": "[MODE=]FAMILY", "help": "For all modes (weibull by default), or for one."}
TASK = Task(
    "Fit competing failure modes: each mode's life, its share of failures, and the system's life.",
    (
        "modes.csv --at 1000 --plot modes.png",
        "modes.csv --mode mode --dist weibull --dist seal=lognormal --fix bearing.shape=3",
        'pumps.csv --formula "log(load)" --where load=20',
    ),
    options(*FITTING, *RANKING, "modes", "unknown", dist=_DISTS),
    _run,
    (Offer("modes", "Failure modes", "A life for each cause", ("modes", "dist", *SHOWN)),),
    PRODUCTS,
)
