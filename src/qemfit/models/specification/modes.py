"""From a user's labels, families and fixed values to a model of competing modes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from qemfit._types import Ints
from qemfit.data.columns import is_missing, unmasked
from qemfit.data.delays import Delays
from qemfit.data.intervals import Intervals
from qemfit.data.labels import column_name, spelling_cautions
from qemfit.data.pairing import check_pairing
from qemfit.data.source import locate
from qemfit.distributions import resolve
from qemfit.distributions.combinators.competing_risks import CompetingRisks
from qemfit.errors import DataError
from qemfit.likelihood.observations.with_cause import NO_CAUSE

MOST_MODES = 20
_UNKNOWN = ("unknown", "?")


def checked_labels(data: Intervals | Delays, modes: Any) -> Sequence[Hashable]:
    """A user's column of modes, as a list."""
    if isinstance(data, Delays):
        raise DataError(
            "Failure modes cannot be fitted to Delays: the likelihood of a cause between two windows is not offered. "
            "Fit the delays of each outcome as a group, which describes those who had that outcome."
        )
    if isinstance(modes, str) and modes:
        modes = data.columns[column_name(modes, data, "modes")]
    if isinstance(modes, str | Mapping) or not hasattr(modes, "__len__"):
        raise DataError(f"modes is {modes!r:.60}. Give a label for each row, such as data.columns['mode'].")
    if len(modes) != len(data):
        raise DataError(f"modes has {len(modes)} labels, but the data have {len(data)} rows. Give one per row.")
    check_pairing(data, {"modes": modes})
    modes = unmasked(modes)
    return modes if isinstance(modes, list | tuple) else np.asarray(modes, dtype=object).tolist()


def coded_modes(
    data: Intervals | Delays,
    cells: Sequence[Hashable],
    unknown: Any,
    listed: Sequence[Hashable],
    is_group: bool = False,
) -> tuple[list[Hashable], Ints, list[str]]:
    """The modes in order, each row's place among them, and notes. Those `listed` count even with no failures."""
    places: dict[Any, int] = {}
    try:
        numbers = np.array([places.setdefault(None if is_missing(cell) else cell, len(places)) for cell in cells])
    except TypeError:
        raise DataError("modes holds lists or the like. Use text or numbers as labels.") from None
    found = [_tidied(cell) for cell in places]
    marks = [] if unknown is None else list(unknown) if isinstance(unknown, list | tuple | set) else [unknown]
    if not is_group and (absent := [mark for mark in marks if mark not in found]):
        raise DataError(f"No row has the label {absent[0]!r}, which was to mark an unknown cause. Check its spelling.")
    if unknown is None:
        marks = [cell for cell in found if str(cell).lower() in _UNKNOWN and cell not in listed]
    failed, present = data.upper < np.inf, data.counts > 0
    named = {found[number] for number in np.unique(numbers[failed & present]).tolist()} - {None, *marks}
    labels = _ordered({*named, *map(_tidied, listed)})
    if not labels:
        raise DataError("No failure has a mode. Label the failed rows with their causes, or use a plain fit.")
    check_count(labels)
    codes = np.array([labels.index(cell) if cell in labels else NO_CAUSE for cell in found], dtype=np.intp)[numbers]
    if (muddled := (codes != NO_CAUSE) & ~failed & present).any():
        row = int(muddled.argmax())
        raise DataError(
            locate(data.source, row) + f": the mode is {labels[codes[row]]!r}, but the unit had not failed. Give the "
            "time of its failure, or leave a survivor's mode empty."
        )
    notes = []
    if idle := {found[number] for number in np.unique(numbers[~failed & present]).tolist()} - {None, *marks}:
        shown = ", ".join(map(repr, _ordered(idle)[:8]))
        notes.append(f"Only survivors have the label{'s' * (len(idle) > 1)} {shown}, which is not taken as a mode.")
    if masked := float(data.counts[failed & (codes == NO_CAUSE)].sum()):
        notes.append(
            f"The cause is unknown for {masked:,.10g} of the failures. Each may be of any mode; the fit assumes that "
            "whether a cause was found does not depend on what it was."
            + " If those units had not failed, give their rows an open upper end."
            * bool(failed.all())
        )
    return labels, codes, notes + spelling_cautions("modes", labels)


def check_count(labels: Sequence[Hashable]) -> None:
    """Refuses more modes than can be fitted."""
    if len(labels) > MOST_MODES:
        raise DataError(f"There are {len(labels):,} modes, and the limit is {MOST_MODES}. Merge the rare ones.")


def system_of(labels: Sequence[Hashable], dist: Any) -> CompetingRisks:
    """The system of these modes."""
    if len(set(map(str, labels))) < len(labels):
        raise DataError("Two modes are written alike, such as 1 and '1'. Give all the labels one type.")
    if isinstance(dist, Mapping) and (missing := [label for label in labels if label not in dist]):
        raise DataError(f"Mode {missing[0]!r} has no family. Give one for each of {', '.join(map(repr, labels))}.")
    return CompetingRisks({str(label): resolve(dist[label] if isinstance(dist, Mapping) else dist) for label in labels})


def by_mode(given: Any, causes: Sequence[str], names: Sequence[str], option: str = "fixed") -> dict[str, Any]:
    """A user's values under their full names. One that names no mode is for every mode that has it."""
    if not isinstance(given, Mapping | None):
        raise DataError(f"{option} must map names to values, such as {{{names[0]!r}: 1}}.")
    shared, own = {}, {}
    for key, value in (given or {}).items():
        if causes and isinstance(value, Mapping):
            own.update({f"{key}.{name}": each for name, each in value.items()})
        elif owners := [name for cause in causes if (name := f"{cause}.{key}") in names]:
            shared.update(dict.fromkeys(owners, value))
        else:
            own[key] = value
    return shared | own


def applies_to(key: Any, value: Any, causes: Sequence[str]) -> bool:
    """Whether a fixed value is for all modes or for one of these."""
    if isinstance(value, Mapping):
        return str(key) in causes
    return "." not in str(key).partition("[")[0] or any(str(key).startswith(f"{cause}.") for cause in causes)


def _tidied(label: Any) -> Any:
    """A column of whole numbers with gaps comes as floats, and a blank cell as empty text."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return None if is_missing(label) or (isinstance(label, str) and not label.strip()) else label


def _ordered(labels: set[Any]) -> list[Any]:
    return sorted(labels, key=lambda label: (0, label) if isinstance(label, int | float) else (1, str(label)))
