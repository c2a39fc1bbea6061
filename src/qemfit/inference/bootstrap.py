"""The bootstrap: units are drawn with replacement, each keeping its own interval and truncation window."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qemfit._numeric import MOST_UNITS
from qemfit._results import Tabular
from qemfit._types import Floats
from qemfit._work import chosen, run_chunks
from qemfit.data.source import locate
from qemfit.errors import DataError, NoMaximumError
from qemfit.optimize.solution import Solution

if TYPE_CHECKING:
    from concurrent.futures import Executor

Refit = Callable[[Floats], Solution]
"""From counts (resamples, rows) to their fits. It must pickle, to reach other processes."""

MOST_RESAMPLES = 1_000_000
_ROWS_PER_CHUNK = 200_000
_RESAMPLES_PER_CHUNK = 250
# Every task carries the data, so large data go out in fewer and longer tasks.
_MOST_ROWS_SENT = 20_000_000
_FEWEST_TASKS = 8


@dataclass(frozen=True, eq=False)
class Bootstrap(Tabular):
    """The estimates from the resamples that have a maximum, and a count of those that do not.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> fit.bootstrap(100).no_maximum
    0
    """

    params: Mapping[str, Floats]
    resamples: int
    no_maximum: int
    not_converged: int


def bootstrap(
    refit: Refit, counts: Floats, names: tuple[str, ...], resamples: int, seed: int, executor: "Executor | None"
) -> Bootstrap:
    """Each chunk has its own stream of the seed, so the result is the same on any executor."""
    fractional = counts != np.round(counts)
    if fractional.any():
        raise DataError(
            locate(None, int(fractional.argmax()))
            + f": the count {counts[fractional.argmax()]:g} is not a whole number, and "
            "the bootstrap draws whole units. Use profile bounds."
        )
    if counts.sum() >= MOST_UNITS:
        raise DataError(f"The bootstrap cannot draw {counts.sum():.3g} units exactly. Use profile bounds.")
    each = int(np.clip(_ROWS_PER_CHUNK // len(counts), 1, _RESAMPLES_PER_CHUNK))
    sizes = np.diff([*range(0, resamples, each), resamples]).tolist()
    streams = np.random.SeedSequence(seed).spawn(len(sizes))
    chunks = list(zip(sizes, streams, strict=True))
    most_tasks = len(chunks) if chosen(executor) is None else max(_MOST_ROWS_SENT // len(counts), _FEWEST_TASKS)
    per_task = -(-len(chunks) // most_tasks)
    tasks = [(refit, counts, chunks[first : first + per_task]) for first in range(0, len(chunks), per_task)]
    solutions = [part for parts in run_chunks("Bootstrap", _draw_and_fit, tasks, executor) for part in parts]
    kept = np.concatenate([np.delete(part.params, list(part.errors), axis=0) for part in solutions])
    missing = Counter(isinstance(error, NoMaximumError) for part in solutions for error in part.errors.values())
    return Bootstrap(dict(zip(names, kept.T, strict=True)), resamples, missing[True], missing[False])


def _draw_and_fit(refit: Refit, counts: Floats, chunks: list[tuple[int, np.random.SeedSequence]]) -> list[Solution]:
    total = counts.sum()
    return [
        refit(np.random.default_rng(stream).multinomial(round(total), counts / total, size).astype(float))
        for size, stream in chunks
    ]
