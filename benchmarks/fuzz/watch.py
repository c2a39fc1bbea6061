"""Notices when a user's text is compiled, or makes the program import, open or start something."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

CANARY = "zq7"
"""Every name in a hostile text holds this."""
MODULES = ("colorsys", "wave", "tabnanny")
"""Real modules that hostile texts name, and that nothing else imports."""
_NEVER = (
    "os.system",
    "os.exec",
    "os.spawn",
    "os.posix_spawn",
    "subprocess.Popen",
    "socket.connect",
    "pickle.find_class",
)


class Watch:
    """An audit hook cannot be removed, so make one of these in a process of its own."""

    def __init__(self) -> None:
        self._seen: list[str] | None = None
        self._folder = ""
        self._allowed: tuple[str, ...] = ()
        sys.addaudithook(self._hear)

    @contextmanager
    def over(self, *allowed: str) -> Iterator[list[str]]:
        """The breaches inside. In the working folder, only files that end in one of `allowed` may be opened."""
        self._seen, self._folder, self._allowed = [], os.getcwd(), allowed
        try:
            yield self._seen
        finally:
            self._seen = None

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self._seen is not None and self._is_breach(event, arguments):
            self._seen.append(f"{event} {str(arguments[0])[:100]!r}")

    def _is_breach(self, event: str, arguments: tuple[Any, ...]) -> bool:
        if event == "compile":
            return CANARY in str(arguments[0])
        if event == "import":
            return CANARY in arguments[0] or arguments[0] in MODULES
        if event == "open" and not isinstance(arguments[0], int):
            path = os.path.abspath(os.fsdecode(arguments[0]))
            is_ours = path.endswith(self._allowed)
            return CANARY in path.removeprefix(self._folder) or (path.startswith(self._folder) and not is_ours)
        return event in _NEVER
