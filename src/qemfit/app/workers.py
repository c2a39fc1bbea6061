"""Child processes for reading and fitting, so that work can be stopped and one tab's cannot touch another's."""

import contextlib
import multiprocessing
import signal
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from qemfit._work import watching
from qemfit.app.problems import Fault
from qemfit.errors import QemfitWarning

MOST_AT_ONCE = 4
_MOST_IDLE = 2
_GRACE = 0.5
"""Seconds for which cancelled work may still finish, since a new process takes longer than that to start."""
_POLL = 0.05
_LOADED_AHEAD = ("qemfit.app.reading", "qemfit.display.plots.files", "qemfit.app.answer", "qemfit.models.fits.fitting")

Work = Callable[[Path], Any]
"""Called with an empty folder, which is removed afterwards. It and its result must survive pickling."""


class Task:
    """Work under way. `result` is a `Fault` if the work failed."""

    def __init__(self) -> None:
        self.progress: tuple[str, int, int] | None = None
        self.result: Any = Fault("The work was stopped.")
        self.finished = threading.Event()
        self.stop_at = float("inf")

    def cancel(self, grace: float = _GRACE) -> None:
        self.stop_at = min(self.stop_at, time.monotonic() + grace)


class _Worker:
    def __init__(self) -> None:
        # A forked copy of a process that has threads may hang, so each starts afresh.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    def carry_out(self, task: Task, work: Work, folder: Path) -> bool:
        """Whether the work came to its end, so that the process can take more."""
        try:
            self.pipe.send((work, folder))
            while time.monotonic() < task.stop_at:
                if self.pipe.poll(_POLL):
                    is_result, news = self.pipe.recv()
                    if is_result:
                        task.result = news
                        return True
                    task.progress = news
        except (EOFError, OSError):
            task.result = Fault("The work ended early, perhaps for lack of memory. Try again, or with fewer rows.")
        return False

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class Workers:
    """Each process does one piece of work at a time. One is kept ready, since loading the libraries takes seconds."""

    def __init__(self) -> None:
        self._idle, self._lock, self._is_closed = [_Worker()], threading.Lock(), False
        self.busy: set[Task] = set()

    def start(self, work: Work) -> Task:
        task = Task()
        if len(self.busy) >= MOST_AT_ONCE:
            task.result = Fault(f"{MOST_AT_ONCE} other tabs are at work. Wait for one to finish, or cancel it.")
            task.finished.set()
        else:
            self.busy.add(task)
            threading.Thread(target=self._see_through, args=(task, work), daemon=True).start()
        return task

    def close(self) -> None:
        """Stop all work, and leave no process or folder behind."""
        with self._lock:
            self._is_closed = True
            while self._idle:
                self._idle.pop().end()
        for task in list(self.busy):
            task.cancel(grace=0)
            task.finished.wait()

    def _see_through(self, task: Task, work: Work) -> None:
        try:
            with self._lock:
                worker = self._idle.pop() if self._idle else _Worker()
            with tempfile.TemporaryDirectory(prefix="qemfit-") as folder:
                if not (is_sound := worker.carry_out(task, work, Path(folder))):
                    worker.end()
            with self._lock:
                if is_sound and (self._is_closed or len(self._idle) >= _MOST_IDLE):
                    worker.end()
                elif is_sound or not (self._is_closed or self._idle):
                    self._idle.append(worker if is_sound else _Worker())
        finally:
            self.busy.discard(task)
            task.finished.set()


def _serve(pipe: Any) -> None:
    """A child's whole life. It ends when the server does."""
    # Ctrl+C reaches every process of the terminal, and it is for the server to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Each warning is among the notes of its answer.
    warnings.simplefilter("ignore", QemfitWarning)
    for module in _LOADED_AHEAD:
        import_module(module)
    with contextlib.suppress(EOFError, OSError), watching(lambda *progress: pipe.send((False, progress))):
        while True:
            work, folder = pipe.recv()
            try:
                result = work(folder)
            except Exception as error:
                traceback.print_exc()
                result = Fault(f"qemfit met a fault of its own ({error!r}). The terminal has the details.")
            pipe.send((True, result))
