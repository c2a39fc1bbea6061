"""Widen rounded values into the intervals that they stand for."""

import numpy as np

from qemfit._types import Flags, Floats, Ints
from qemfit.problem import Problem
from qemfit.reading.cells.values import Values
from qemfit.reading.table import Column, Table

_LABEL_ERROR = 0.08
"""In doublings: 0.06 and 0.13 are labels for 1/16 and 1/8, where a half step such as 0.19 is not."""
_MOST_BINS = 10_000
_STRIP = np.array([
    0.001, 0.0015, 0.002, 0.003, 0.004, 0.006, 0.008, 0.012, 0.016, 0.023, 0.032, 0.047, 0.064, 0.094, 0.125, 0.19,
    0.25, 0.38, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024,
])  # fmt: skip
"""The scale printed on a gradient strip: the doubling series at even places, and half steps between."""
_STRIP_ERROR = 0.1
"""In doublings: 0.06 is also written for 0.064."""


def on_dilution_series(table: Table, column: Column, values: Values) -> tuple[Floats, Floats]:
    """A MIC of 2 is (1, 2]; >8 is above 8; and ≥8, which includes a MIC of 8, is above 4."""
    ends = np.stack([values.lower, values.upper])
    given = np.isfinite(ends) & ~((ends == 0) & (ends < values.upper))
    table.refuse(
        (given & (ends <= 0)).any(axis=0),
        column,
        Problem("but a dilution is above 0. Correct it, or drop {dilution:True}."),
    )
    labels = np.where(given, ends, 1.0)
    if (places := _on_gradient_strip(labels, given)) is not None:
        table.notes.append("The values include half steps, so they were read as from a gradient strip: 2 is (1.5, 2].")
        lower, upper = np.where(given, _STRIP[places], ends)
        return np.where((lower == upper) | values.at_least, _STRIP[places[0] - 1], lower), upper
    # The usual series passes through 1. Any other, such as titres of 10, 20, 40, is fixed by its largest label.
    misses = []
    for anchor in (1.0, labels[given].max(initial=0) or 1.0):
        steps = np.log2(labels) - np.log2(anchor)
        slack = np.where(labels == 0.007, 0.2, np.where((anchor == 1) & (labels >= 0.25), 0.04, _LABEL_ERROR))
        misses.append((given & (np.abs(steps - np.rint(steps)) > slack)).any(axis=0))
        if not misses[-1].any():
            break
    else:
        table.refuse(
            min(misses, key=np.count_nonzero),
            column,
            "which is not on the doubling series of the other values. Correct it, or give both ends of each interval.",
        )
    lower, upper = np.where(given, anchor * np.exp2(np.rint(steps)), ends)
    return np.where((lower == upper) | values.at_least, lower / 2, lower), upper


def _on_gradient_strip(labels: Floats, given: Flags) -> Ints | None:
    """Each label's place on a strip's scale, if all are on it and several are half steps: one may be a slip."""
    logs = np.log2(_STRIP)
    steps = np.searchsorted((logs[1:] + logs[:-1]) / 2, np.log2(labels))
    near = np.abs(np.log2(labels) - logs[steps]) < _STRIP_ERROR
    halves = np.unique(steps[given & (steps % 2 == 1)])
    return steps if len(halves) > 1 and (near & (steps > 0))[given].all() else None


def at_resolution(table: Table, lower: Floats, upper: Floats, resolution: float) -> tuple[Floats, Floats]:
    """Exact values gain half a step on each side, and so do bins such as 11-20, 21-25 that stop a step apart."""
    exact, half = lower == upper, resolution / 2
    with np.errstate(all="ignore"):
        steps = lower[exact] / resolution
        finer = np.abs(steps - np.rint(steps)) > 1e-6 * np.maximum(1, np.abs(steps))
    if finer.any():
        table.note(
            "Some values, such as {:.15g}, are finer than {resolution}.",
            lower[exact][finer][0],
            resolution=float(resolution),
        )
    down, up = np.where(exact, half, 0.0), np.where(exact, half, 0.0)
    if find_gap(lower, upper, resolution):
        closed = np.isfinite(lower) & np.isfinite(upper)
        # An open bin meets its neighbour, whether it was written 26+ or >25, ≤10 or <11.
        down = np.where(closed | ~np.isin(lower, upper[closed]), half, -half)
        up = np.where(closed | ~np.isin(upper, lower[closed]), half, -half)
        down[(lower == 0) & ~exact] = 0
    elif not exact.any():
        table.note("{resolution} changed nothing: there are no exact values, and no gaps of that size between bins.")
    return _tidy(lower, -down, resolution), _tidy(upper, up, resolution)


def _tidy(ends: Floats, shift: Floats, resolution: float) -> Floats:
    """Rounded, so that neighbours meet exactly: 1.1 + 0.05 and 1.2 - 0.05 differ in the last bit."""
    with np.errstate(all="ignore"):
        moved = ends + shift
        rounded = np.round(moved, int(np.clip(7 - np.floor(np.log10(resolution)), 0, 22)))
        return np.where((shift != 0) & (np.abs(rounded - moved) < resolution * 1e-6), rounded, moved)


def find_gap(lower: Floats, upper: Floats, step: float) -> tuple[float, float] | None:
    """The first gap, if the rows are bins that never overlap and mostly stop one step short of each other."""
    for rows in (200, _MOST_BINS):
        bins = np.unique(np.stack([lower[:rows], upper[:rows]], axis=1), axis=0)
        bins = bins[~np.isnan(bins).any(axis=1)]
        with np.errstate(all="ignore"):
            gaps = bins[1:, 0] - bins[:-1, 1]
            single = np.abs(gaps - step) < 1e-9 * step
        closed = np.isfinite(bins[:, 0]) & np.isfinite(bins[:, 1])
        if (gaps < 0).any() or ((gaps == 0) & closed[1:] & closed[:-1]).any():
            return None
    if len(bins) == 2 and not closed.all():
        return None
    if not single.any() or 2 * single.sum() < (gaps > 0).sum() or not (closed & (bins[:, 0] < bins[:, 1])).any():
        return None
    first = int(single.argmax())
    return float(bins[first, 1]), float(bins[first + 1, 0])
