"""Tries each choice of a question before it is offered, so that it says what it gives and none is a dead end."""

from collections.abc import Callable
from typing import Any

from qemfit.data.intervals import Intervals
from qemfit.data.source import are_repairs
from qemfit.errors import DataError
from qemfit.problem import Choice, Problem
from qemfit.reading.decide import rows_of

_MOST_TRIED, _MOST_OFFERED = 60, 48
_OF_LIVES = {"exact": "failed", "interval": "failed in an interval", "left": "failed before", "right": "still running"}
_OF_VALUES = {"exact": "exact", "interval": "in an interval", "left": "below a limit", "right": "above a limit"}

Reader = Callable[[dict[str, Any]], Intervals]
"""Reads the file again, with these further options."""


def tried(question: DataError, read: Reader) -> DataError:
    """The same question with the choices that lead on. Of several that give the same rows, the likeliest stays."""
    choices: dict[Any, Choice] = {}
    message = question.message
    for at, choice in enumerate(question.choices[:_MOST_TRIED]):
        options = {name: value for name, value in choice.options.items() if value is not None}
        try:
            data = read(options)
            key = rows_of(data), are_repairs(data.source)
            choices.setdefault(key, Choice(choice.meaning + f" ({effect(data)})", options))
        except DataError as error:
            if error.message == question.message:
                continue
            if any(_leads_on(read, options | each.options) for each in error.choices):
                choices.setdefault(str(options), Choice(choice.meaning + " (another question follows)", options))
            elif at == 0:
                # The true reading may be the one with a bad cell, so the likeliest is not passed over in silence.
                message += Problem(" {}? Then: {}", choice.meaning, error.message)
    return DataError(message, list(choices.values())[:_MOST_OFFERED])


def _leads_on(read: Reader, options: dict[str, Any]) -> bool:
    try:
        read(options)
    except DataError as error:
        return bool(error.choices)
    return True


def effect(data: Intervals) -> str:
    """Such as "31 failed, 125 still running"."""
    roles = set(data.source.roles.values()) if data.source else set()
    is_life = not roles & {"qualifier", "detect", "limit"} and (data.kinds["right"] > 0 or "value" not in roles)
    said = [
        f"{data.kinds[kind]:,.10g} {word}"
        for kind, word in (_OF_LIVES if is_life else _OF_VALUES).items()
        if data.kinds[kind]
    ]
    ends = [end for end in (*data.lower[:1000], *data.upper[:1000]) if abs(end) < float("inf")]
    late = (
        0 if data.truncated_below is None or are_repairs(data.source) else data.counts[data.truncated_below > 0].sum()
    )
    return ", ".join(
        [*said, *[f"{late:,.10g} entered late"] * bool(late)]
    ) + f"; from {min(ends):.6g} to {max(ends):.6g}" * (len(data) <= 1000)
