"""Words that users may paste into a shell. A file's own text must stay text there."""

import os
import re
import shlex
import unicodedata
from collections.abc import Sequence

_IS_WINDOWS = os.name == "nt"
# What cmd.exe or PowerShell acts on even between double quotes.
_LIVE_ON_WINDOWS = re.compile(r'["“”„$`%!]|\\$')
_BARE_ON_WINDOWS = re.compile(r"--[a-z-]+|[A-Za-z][A-Za-z0-9_.=-]*|[0-9]+(?:\.[0-9]+)?")


def shell_line(words: Sequence[str], is_windows: bool | None = None) -> str | None:
    """For a POSIX shell, or for both of Windows' shells. None if some word could not be kept as text there."""
    if any(unicodedata.category(letter) == "Cc" for word in words for letter in word):
        return None
    if not (_IS_WINDOWS if is_windows is None else is_windows):
        return shlex.join(words)
    if any(map(_LIVE_ON_WINDOWS.search, words)):
        return None
    return " ".join(word if _BARE_ON_WINDOWS.fullmatch(word) else f'"{word}"' for word in words)
