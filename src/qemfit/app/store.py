"""Uploads and results, which are kept in memory and so end with the process."""

import io
import os
import secrets
from collections import OrderedDict
from dataclasses import dataclass
from typing import Generic, TypeVar

from qemfit.display.reading import printable
from qemfit.errors import DataError

UPLOAD_BYTES = 100 * 10**6
KEPT_BYTES = 5 * UPLOAD_BYTES
TOO_LARGE = (
    f"The file is larger than the page's limit of {UPLOAD_BYTES // 10**6} MB. "
    "Remove unused columns, merge equal rows into counts, or use the qemfit command, which takes more."
)
_NAME_LETTERS = 255

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Upload:
    """`name` is only ever shown: nothing is opened or written by it."""

    name: str
    content: bytes

    def opened(self) -> io.BytesIO:
        """For the reader."""
        file = io.BytesIO(self.content)
        file.name = self.name
        return file

    @classmethod
    def named(cls, name: str, content: bytes) -> "Upload":
        """Under the last part of a name, with nothing in it that could drive a terminal."""
        last = name.replace("\\", "/").rpartition("/")[2]
        return cls(printable(last[-_NAME_LETTERS:]) or "data", content)

    @classmethod
    def of_path(cls, path: str | os.PathLike[str]) -> "Upload":
        """For the command's FILE and the examples, never for a request's text."""
        try:
            with open(os.path.expanduser(path), "rb") as file:
                content = file.read(UPLOAD_BYTES + 1)
        except OSError as error:
            raise DataError(f"Cannot read {os.fspath(path)!r}: {error.strerror}. Check its name and folder.") from None
        if len(content) > UPLOAD_BYTES:
            raise DataError(TOO_LARGE)
        return cls.named(os.fspath(path), content)


class Store(Generic[Kept]):
    """Things under random keys. Past `KEPT_BYTES`, those that have gone unused for longest are dropped."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, tuple[Kept, int]] = OrderedDict()

    def add(self, thing: Kept, size: int) -> str:
        key = secrets.token_hex(16)
        self._kept[key] = thing, size
        while len(self._kept) > 1 and sum(size for _, size in self._kept.values()) > KEPT_BYTES:
            self._kept.popitem(last=False)
        return key

    def get(self, key: object) -> Kept | None:
        if not isinstance(key, str) or key not in self._kept:
            return None
        self._kept.move_to_end(key)
        return self._kept[key][0]
