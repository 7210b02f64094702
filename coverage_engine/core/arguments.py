"""Share a public function's keyword arguments among the parts that do its work."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError

Part = TypeVar("Part")


def build(part: Callable[..., Part], options: dict[str, Any]) -> Part:
    """Make a part from those of the options that it takes, and remove them."""
    names = inspect.signature(part).parameters.keys() & options.keys()
    return part(**{name: options.pop(name) for name in names})


def as_list(given: Any, kinds: Any, name: str, wanted: str) -> list[Any]:
    """One thing or several, as a list."""
    listed = (
        [given]
        if isinstance(given, kinds | str) or not isinstance(given, Iterable)
        else list(given)
    )
    for each in listed:
        if not isinstance(each, kinds):
            raise InputError(f"{name} must be {wanted}, not {checks.shorten(each)}")
    return listed
