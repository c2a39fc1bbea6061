"""Standard error, and terminals of every kind."""

import codecs
import io
import logging
import re
import sys
import threading
import time
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qemfit._work import watching
from qemfit.analysis.spelling import as_flag, as_flags
from qemfit.display.reading import printable
from qemfit.errors import QemfitError, QemfitWarning, warning_text
from qemfit.problem import worded

_PATIENCE = 1.0
"""Seconds of work before progress is shown."""
_PLAIN = {"≤": "<=", "≥": ">=", "²": "^2", "−": "-", "–": "-", "×": "x", "±": "+/-", "∞": "inf", "µ": "u", "³": "^3"}
# The Greek letter, which is a parameter's name when alone and the prefix micro before a unit.
_MICRO = re.compile(r"μ(?:[A-Za-zΩ]| (?:[gmsLl]|mol)\b)")

_pending: dict[str, None] = {}


def note(text: str) -> None:
    """Say this on standard error as the command ends, once however often it is raised."""
    _pending[worded(text, as_flag)] = None


def noted() -> list[str]:
    """The notes so far."""
    return list(_pending)


def error_text(error: QemfitError) -> str:
    """Its message, with a question's choices as flags that can be pasted into a shell."""
    choices = (f"  {worded(each.meaning, as_flag)}:\n      {as_flags(each.options)}" for each in error.problem.choices)
    return "\n".join([worded(error.problem, as_flag), *choices])


def complain(message: str, advice: str = "") -> None:
    """Report the error that ends the command."""
    lines = [*f"Error: {message}".split("\n"), *([advice] if advice else [])]
    print("\n".join(map(printable, lines)), file=sys.stderr)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Turn each warning raised inside, a library's too, into a note, and print the notes at the end."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", QemfitWarning)

        def show(message: Warning | str, *rest: Any, **named: Any) -> None:
            note(warning_text(message))

        # Matplotlib logs its remarks on fonts and its cache, none of which a user can act on.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        warnings.showwarning = show
        try:
            yield
        finally:
            notes = noted()
            _pending.clear()
            for text in notes:
                print(f"Note: {printable(text)}", file=sys.stderr)


def spell_out_symbols() -> None:
    """Have the standard streams write "beta" where their encoding has no β."""
    codecs.register_error("qemfit", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qemfit")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    if _MICRO.match(error.object, error.start):
        return "u", error.start + 1
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK") and " WITH " not in name:
        # Unicode spells it "lamda".
        return name.split()[-1].lower().replace("lamda", "lambda"), error.start + 1
    return _PLAIN.get(letter, ascii(letter)[1:-1]), error.start + 1


class _Bars:
    """A bar for each piece of work under way, once the command has run for a while."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.display: Any = None
        self.tasks: dict[str, Any] = {}
        self.lock = threading.RLock()

    def __call__(self, label: str, done: int, total: int | None) -> None:
        with self.lock:
            if total is not None and done >= total:
                if label in self.tasks:
                    self.display.remove_task(self.tasks.pop(label))
                if not self.tasks:
                    self.close()
            elif time.monotonic() - self.began >= _PATIENCE:
                if self.display is None:
                    self._open()
                if label not in self.tasks:
                    self.tasks[label] = self.display.add_task(printable(label), total=total)
                self.display.update(self.tasks[label], completed=done, total=total)

    def _open(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        self.display = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.display.start()

    def close(self) -> None:
        with self.lock:
            if self.display is not None:
                self.display.stop()
            self.display, self.tasks = None, {}


_bars: list[_Bars] = []


@contextmanager
def progress() -> Iterator[None]:
    """Show the progress that long work inside reports, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    _bars.append(_Bars())
    try:
        with watching(_bars[-1]):
            yield
    finally:
        _bars.pop().close()


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show that work which reports no progress of its own is going on, if it takes long."""
    if not _bars:
        yield
        return
    timer = threading.Timer(_PATIENCE, _bars[-1], (label, 0, None))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        _bars[-1](label, 1, 1)


def say(text: str) -> None:
    """Print a result, clearing first any bar whose work ended early."""
    for bars in _bars:
        bars.close()
    print(text, flush=True)
