"""Long work in chunks: on any executor, with progress for whoever is watching."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

Result = TypeVar("Result")
Watcher = Callable[[str, int, int], None]
"""Told the name of the work, the chunks done and their total."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Report the progress of the work done inside."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(label: str, done: int, total: int) -> None:
    """Tell the watcher, if there is one."""
    if watcher := _watcher.get():
        watcher(label, done, total)


def run_chunks(
    label: str, function: Callable[..., Result], chunks: Sequence[tuple[Any, ...]], executor: "Executor | None" = None
) -> list[Result]:
    """function(*chunk) for each chunk, in order. Chunks are cut by the data alone, so no result depends on workers."""
    futures = [] if executor is None else [executor.submit(function, *chunk) for chunk in chunks]
    results: list[Result] = []
    try:
        for done, chunk in enumerate(chunks):
            report(label, done, len(chunks))
            results.append(futures[done].result() if futures else function(*chunk))
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    report(label, len(chunks), len(chunks))
    return results
