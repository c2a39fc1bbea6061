"""Options as the command spells them."""

from collections.abc import Mapping
from typing import Any

from qemfit._shell import shell_line
from qemfit.problem import Mention

_FLAGS = {"exclude": "except", "fixed": "fix", "quantiles": "quantile", "modes": "mode"}


def as_flag(mention: Mention) -> str:
    """With its value, quoted for the user's shell."""
    if mention.option == "task":
        return f"qemfit {mention.value}"
    flag, value = "--" + _FLAGS.get(mention.option, mention.option).replace("_", "-"), mention.value
    if value is False:
        return flag.replace("--", "--no-")
    return flag if value is None or value is True else f"{flag} {shell_line([_typed(value)]) or 'NAME'}"


def _typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{_typed(key)}={_typed(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_typed, value))
    return "VALUE" if value is ... else f"{value:.15g}" if isinstance(value, float) else str(value)
