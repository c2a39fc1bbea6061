"""Get a source's bytes, and turn text in any encoding into UTF-8 with plain line ends."""

import codecs
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from qemfit.errors import DataError, refusal
from qemfit.problem import Problem
from qemfit.reading.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "big5", "mac_roman", "cp850"]
_BLOCK = 2**24
_GZIP_BLOCK = 2**20
_USUAL_PACKING = 30
"""Tables of data seldom shrink more than this many times."""


def fetch(source: Any) -> tuple[str, bytes, bool]:
    """The name and bytes of a path, "-" or an open file, and whether they came as text and so are UTF-8."""
    name = "the file"
    try:
        if isinstance(source, str) and source == "-":
            name = "standard input"
            return name, *_drain(getattr(sys.stdin, "buffer", sys.stdin))
        if not isinstance(source, str | os.PathLike):
            name = os.path.basename(str(getattr(source, "name", "an open file")))
            return name, *_drain(source)
        name = os.fsdecode(source)
        with open(os.path.expanduser(name), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check_file_size(size)
            return name, *_drain(file, max(size + 1, _BLOCK))
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"There is no file {name[:300]!r}. Check its name and folder.") from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {name[:300]!r}: {reason}. Give a readable data file.") from None


def _drain(file: Any, block: int = _BLOCK) -> tuple[bytes, bool]:
    parts, size, was_text = [], 0, False
    while part := file.read(block):
        was_text = isinstance(part, str)
        parts.append(part.encode("utf-8", "replace") if was_text else part)
        size += len(parts[-1])
        limits.check_file_size(size)
    data = b"".join(parts)
    return _gunzipped(data) if data.startswith(b"\x1f\x8b") else data, was_text


def _gunzipped(data: bytes) -> bytes:
    """In blocks, so that memory follows the real size. A file that swells is measured before it is kept."""
    import gzip

    def blocks() -> Iterator[bytes]:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while block := file.read(_GZIP_BLOCK):
                yield block
                limits.check_file_size(file.tell())

    kept, size, stream = [], 0, blocks()
    for block in stream:
        kept.append(block)
        size += len(block)
        if size > _USUAL_PACKING * len(data):
            kept.clear()
            for _ in stream:
                pass
            return b"".join(blocks())
    return b"".join(kept)


def as_utf8(data: bytes, encoding: str | None, names: list[str], notes: list[str]) -> tuple[bytes, str]:
    """UTF-8 whose lines end in LF or CRLF, and the encoding that it had. `names` are expected in the header."""
    encoding = encoding or _marked(data)
    if encoding is None and not _is_utf8(data):
        encoding = _code_page(data, names)
        notes.append(
            Problem("The text is not UTF-8, and was read as {}. If letters look wrong, give {encoding}.", encoding)
        )
        data = _decode_legacy(data, encoding).encode()
    elif encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise refusal("{encoding} is unknown. Give one such as utf-8 or cp1252.", encoding=encoding) from None
        except ValueError:
            raise refusal("The file is not valid {}. Give its real encoding with {encoding}.", encoding) from None
    head = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(8, len(head) // 10) or head.startswith(b"%PDF"):
        raise refusal("The file is not text, Excel or Parquet. Save it as CSV, or give its {encoding}.")
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data and _has_lone_returns(data):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding or "utf-8"


def _has_lone_returns(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[at : at + 2**17 + 1] for at in range(0, len(codes), 2**17))
    return data.endswith(b"\r") or any(((block[:-1] == 13) & (block[1:] != 10)).any() for block in blocks)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _code_page(data: bytes, names: list[str]) -> str:
    sample = b"\n".join([line for line in data[: 2**20].splitlines() if not line.isascii()][:200])
    readings = {}
    for page in _CODE_PAGES:
        try:
            readings[page] = sample.decode(page)
        except UnicodeDecodeError:
            continue
    wanted = [name.strip().casefold() for name in names if not name.isascii()]
    for page, text in readings.items():
        if any(name in text.casefold() for name in wanted):
            return page
    mixed = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", mixed)) > mixed.count("\ufffd"):
        return "cp1252"
    signs = r"(?m)(?:^|[,;\t\" ])[≤≥≦≧] ?\d|\d ?[–−~～] ?\d"
    readings = {page: text for page, text in readings.items() if re.search(signs, text)} or readings
    # Detectors go astray on short Western text, where accented letters stand among plain ones.
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}|[\x80-\xff]{2}(?![a-z])", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best()
    return best.encoding if best else next(iter(readings))


def _decode_legacy(data: bytes, encoding: str) -> str:
    if encoding != "cp1252":
        return data.decode(encoding, "replace")
    # A UTF-8 file with a few stray Western bytes keeps its real UTF-8 characters.
    text = data.decode("utf-8", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(encoding, "replace"), text)
