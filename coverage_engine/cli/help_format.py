"""Typer classes whose help shows N, NUMBER or TEXT for a flag's value, not its Python type."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_METAVAR_BY_TYPE = {"int": "N", "float": "NUMBER", "str": "TEXT"}


def _set_metavars(parameters: list[Any]) -> None:
    """Give a placeholder for its value to each option that has none. A switch gets an empty one."""
    for parameter in parameters:
        if parameter.metavar is None and parameter.param_type_name == "option":
            type_name = parameter.bare_type().removeprefix("list[").removesuffix("]")
            parameter.metavar = "" if parameter.is_flag else _METAVAR_BY_TYPE.get(type_name)


class PlainHelpCommand(TyperCommand):
    """A command with plain placeholders. Typer's own help shows a switch as taking a `<bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Set the options' placeholders, then format the help as Typer does."""
        _set_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainHelpGroup(TyperGroup):
    """A group of commands whose help has plain placeholders for the options' values."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Set the options' placeholders, then format the help as Typer does."""
        _set_metavars(self.get_params(ctx))
        super().format_help(ctx, formatter)
