"""Help that shows what a flag takes, and not its Python type."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_METAVAR_BY_TYPE = {"int": "N", "float": "NUMBER", "str": "TEXT"}


def _set_metavars(parameters: list[Any]) -> None:
    for parameter in parameters:
        if parameter.metavar is None and parameter.param_type_name == "option":
            type_name = parameter.bare_type().removeprefix("list[").removesuffix("]")
            parameter.metavar = "" if parameter.is_flag else _METAVAR_BY_TYPE.get(type_name)


class PlainHelpCommand(TyperCommand):
    """Typer would show a switch as taking a `<bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Name the values first."""
        _set_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainHelpGroup(TyperGroup):
    """The same for a group of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Name the values first."""
        _set_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)
