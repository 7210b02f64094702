"""Help that shows what a flag takes, and not its Python type."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_WORDS = {"int": "N", "float": "NUMBER", "str": "TEXT"}


def _name_values(parameters: list[Any]) -> None:
    for each in parameters:
        if each.metavar is None and each.param_type_name == "option":
            kind = each.bare_type().removeprefix("list[").removesuffix("]")
            each.metavar = "" if each.is_flag else _WORDS.get(kind)


class PlainCommand(TyperCommand):
    """Typer would show a switch as taking a `<bool>`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Name the values first."""
        _name_values(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainGroup(TyperGroup):
    """The same for a group of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Name the values first."""
        _name_values(self.get_params(ctx))
        super().format_help(ctx, formatter)
