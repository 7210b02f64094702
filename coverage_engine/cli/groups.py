"""Let commands share groups of options."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

Function = Callable[..., Any]


def option(panel: str | None, text: str, *flags: str, **settings: Any) -> Any:
    """An option in one of the help's panels."""
    return typer.Option(*flags, help=text, rich_help_panel=panel, **settings)


def takes(**groups: Function) -> Callable[[Function], Function]:
    """Replace each named parameter by a group's own, and pass it what the group returns."""

    def decorate(function: Function) -> Function:
        parameters: dict[str, inspect.Parameter] = {}
        for name, parameter in inspect.signature(function).parameters.items():
            inner = (
                inspect.signature(groups[name]).parameters if name in groups else {name: parameter}
            )
            parameters |= {key: each.replace(kind=each.KEYWORD_ONLY) for key, each in inner.items()}

        @wraps(function)
        def expanded(**given: Any) -> Any:
            made = {name: group(**_own(group, given)) for name, group in groups.items()}
            return function(**_own(function, given | made))

        expanded.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        expanded.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return expanded

    return decorate


def _own(function: Function, given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] for name in inspect.signature(function).parameters}
