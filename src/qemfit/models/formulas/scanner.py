"""The letters of a formula: names, numbers, text and signs, each read where the grammar asks for it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager

from qemfit.errors import DataError
from qemfit.models.formulas.tree import CLOSING, Column, Constant, backticked
from qemfit.problem import concerning

MOST_DEPTH = 50
_SHOWN = 60
_SPACE = re.compile(r"\s*")
_BACKTICKED = re.compile(r"`((?:[^`]|``)++)`")
_TEXT_START = re.compile(r"""([rRuU]?)('''|\"\"\"|'|")""")
_ESCAPE = re.compile(r"""\\(?:[\n\\'"abfnrtv]|[0-3]?[0-7]{1,2}|x.{0,2}|u.{0,4}|U.{0,8}|N\{[^}]*\}?)""", re.DOTALL)
_DIGITS = r"[0-9](?:_?[0-9])*"
_WHOLE = re.compile(rf"0[xX](?:_?[0-9a-fA-F])+|0[oO](?:_?[0-7])+|0[bB](?:_?[01])+|(?>{_DIGITS})(?![.eE])")
_DECIMAL = re.compile(rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?")
_LONGEST_NUMBER = 300
_ADVICE = "Join terms with +, and put a name that has spaces or signs in backticks: `Temp (C)`."


def in_the_formula(message: str) -> DataError:
    """An error that is about the option `formula`, though it does not name it."""
    return DataError(concerning(message, option="formula"))


def fault(text: str, at: int, reason: str) -> DataError:
    """The error for what is wrong at this place in a formula."""
    start = max(at - _SHOWN, 0)
    shown = "..." * (start > 0) + text[start : at + _SHOWN] + "..." * (at + _SHOWN < len(text))
    return in_the_formula(f"The formula {shown!r} cannot be read at character {at + 1:,}. {reason}")


class Scanner:
    """A place in a formula. It always rests after any spaces."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0
        self._depth = 0
        self._numbers: dict[str, int] = {}
        self.move_to(0)

    def move_to(self, at: int) -> None:
        """Go there, and past any spaces."""
        self.at = _SPACE.match(self.text, at).end()  # type: ignore[union-attr]

    @property
    def letter(self) -> str:
        """The next one; none at the end."""
        return self.text[self.at : self.at + 1]

    def take(self, *signs: str) -> str:
        """The first of these that comes next, if any does."""
        sign = next((each for each in signs if self.text.startswith(each, self.at)), "")
        self.move_to(self.at + len(sign))
        return sign

    def word(self, also: str = "") -> str:
        """Letters, digits, underscores and the accents of any script."""
        start = end = self.at
        while end < len(self.text) and ((c := self.text[end]).isalnum() or c in also or f"a{c}".isidentifier()):
            end += 1
        self.move_to(end)
        return self.text[start:end]

    def quoted_name(self) -> Column | None:
        """Between backticks every character stands for itself, except that two backticks stand for one."""
        if self.letter != "`":
            return None
        if not (match := _BACKTICKED.match(self.text, self.at)):
            raise self.fault("This ` opens a name that is empty or never closed. Within a name, write a ` twice.")
        name = match[1].replace("``", "`")
        self.move_to(match.end())
        return Column(match.start(), name, backticked(name), self._numbers.setdefault(name, len(self._numbers)))

    def number(self) -> Constant | None:
        """With no sign."""
        whole = _WHOLE.match(self.text, self.at)
        if not (match := whole or _DECIMAL.match(self.text, self.at)):
            return None
        if len(digits := match[0]) > _LONGEST_NUMBER:
            raise self.fault("This number has too many digits. Write it with an exponent, as in 1e30.")
        self.move_to(match.end())
        return Constant(match.start(), int(digits, 0 if digits[1:2].isalpha() else 10) if whole else float(digits))

    def quoted_text(self) -> Constant | None:
        """Text in quotes, with the usual escapes. Pieces side by side are joined."""
        start, pieces = self.at, []
        while opening := _TEXT_START.match(self.text, self.at):
            prefix, quote = opening.groups()
            body = re.compile(rf"((?:\\.|(?!{quote})[^\\])*+){quote}", re.DOTALL).match(self.text, opening.end())
            if not body:
                raise self.fault("This quote is never closed. Close it.")
            try:
                pieces.append(body[1] if prefix.lower() == "r" else _ESCAPE.sub(_unescaped, body[1]))
            except UnicodeError:
                raise self.fault("This text has a \\ that stands for no character. Write a \\ twice.") from None
            self.move_to(body.end())
        return Constant(start, "".join(pieces), "u" * (self.text[start] == "u")) if pieces else None

    @contextmanager
    def deeper(self) -> Iterator[None]:
        """One more level of nesting."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self.fault(f"It is nested more deeply than the limit of {MOST_DEPTH}. Work a part out as a column.")
        yield
        self._depth -= 1

    @contextmanager
    def bracket(self) -> Iterator[None]:
        """From the bracket that comes next to the one that closes it."""
        start, opening = self.at, self.letter
        with self.deeper():
            self.take(opening)
            yield
        if not self.letter:
            raise self.fault(f"This {opening} is never closed. Add a {CLOSING[opening]}.", start)
        if not self.take(CLOSING[opening]):
            raise self.unexpected()

    def fault(self, reason: str, at: int | None = None) -> DataError:
        """The error for what is wrong here."""
        return fault(self.text, self.at if at is None else at, reason)

    def unexpected(self) -> DataError:
        """The error for a letter that the grammar has no place for."""
        if self.letter in ("~", "|"):
            return self.fault(f"It has a {self.letter}. The response is the data, so give only what explains it.")
        return self.fault(
            f"{self.letter!r} has no meaning here. {_ADVICE}" if self.letter else f"It ends early. {_ADVICE}"
        )


def _unescaped(escape: re.Match[str]) -> str:
    return codecs.decode(escape[0].encode("ascii"), "unicode_escape")
