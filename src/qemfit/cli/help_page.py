"""The order and the look of `--help`, for every command."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_COMMON = "Common flags"
_COMMON_FLAGS = (
    *("--dist", "--formula", "--where", "--mode", "--by", "--quick", "--rows"),
    *("--quantile", "--at", "--ask", "--period", "--level"),
    *("--plot", "--report", "--json", "--output", "--help"),
)
# Panels that many commands share, the least used last. Any other is a command's own, and goes before these.
_SHARED_PANELS = ("Answers", "Output", "Reading", "Algorithm", "Cluster")


class HelpedCommand(TyperCommand):
    """A command whose help opens with the flags that most runs need."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = _without_types(super().get_params(ctx))
        for each in parameters:
            if each.param_type_name == "option" and (each.required or set(each.opts).intersection(_COMMON_FLAGS)):
                each.rich_help_panel = _COMMON
        return sorted(parameters, key=_place)


class Group(TyperGroup):
    """`qemfit` itself."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


def _without_types(parameters: list[Any]) -> list[Any]:
    """Newer versions of Typer show a Python type wherever there is no placeholder."""
    for each in parameters:
        if each.param_type_name == "argument" or not each.metavar:
            each.display_type_rich = lambda ctx: None
    return parameters


def _place(parameter: Any) -> tuple[int, int]:
    panel = getattr(parameter, "rich_help_panel", None) or ""
    if panel == _COMMON:
        return 0, next((place for place, name in enumerate(_COMMON_FLAGS) if name in parameter.opts), -1)
    return 1, next((place for place, name in enumerate(_SHARED_PANELS) if panel.startswith(name)), -1)
