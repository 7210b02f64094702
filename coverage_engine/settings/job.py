"""Declare which settings a public function takes, validate them, and report the unused ones."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from coverage_engine.core.errors import UnknownOptionError
from coverage_engine.core.notes import (
    Note,
    NoteKind,
)
from coverage_engine.settings.base import Option, Settings

Group = TypeVar("Group", bound=Settings)
Function = TypeVar("Function", bound=Callable[..., object])
Groups = Iterable[type[Settings]]

# The sections that follow "Other Parameters" in a NumPy docstring.
_LATER_SECTION = re.compile(r"\n\n(?:Raises|See Also|Notes|References|Examples)\n-{3,}\n")


@dataclass(frozen=True)
class Job:
    """The settings that a public function, its command or a table of a plan takes.

    A Job is also a decorator that adds the settings to the function's signature and docstring.

    Attributes
    ----------
    name
        The function's name, for error messages.
    fixed_groups
        The groups of settings that are known at import.
    extra_groups
        A function that returns further groups. It is called at each use, so that it includes the
        groups of any model that was registered later.
    excluded
        The names of settings in those groups that the function does not take.
    """

    name: str
    fixed_groups: tuple[type[Settings], ...]
    extra_groups: Callable[[], Groups] = tuple
    excluded: tuple[str, ...] = ()

    @property
    def groups(self) -> list[type[Settings]]:
        """All the job's groups of settings."""
        return [*self.fixed_groups, *self.extra_groups()]

    @property
    def options(self) -> Mapping[str, Option]:
        """The declaration of each setting that the job takes, by name."""
        groups: Any = tuple(self.groups)  # mypy wrongly treats these classes as unhashable
        return _collect_options(groups, self.excluded)

    def parse(self, keywords: Mapping[str, object], /, **explicit: object) -> "Arguments":
        """Validate a function's settings, and return those that are not None.

        `keywords` are the function's `**options`; an unknown name raises UnknownOptionError.
        `explicit` are settings that the function has as named parameters or sets itself.
        """
        options = self.options
        values = {**keywords, **explicit}
        for name in sorted(keywords.keys() - options.keys()):
            from coverage_engine.core.checks import spelling_hint

            hint = spelling_hint(name, options) or "; leave it out"
            raise UnknownOptionError(f"{self.name} has no option {name}{hint}", setting=name)
        return Arguments(
            options,
            {
                name: options[name].validate(name, value) if name in options else value
                for name, value in values.items()
                if value is not None
            },
        )

    def __call__(self, function: Function) -> Function:
        """Add the job's settings to the signature and docstring of `function`, and return it."""
        signature = inspect.signature(function)
        declared = [
            parameter
            for parameter in signature.parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        options = {
            name: setting
            for name, setting in self.options.items()
            if name not in signature.parameters
        }
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=setting.default,
                annotation=setting.annotation,
            )
            for name, setting in options.items()
        ]
        function.__signature__ = signature.replace(parameters=declared + added)  # type: ignore[attr-defined]
        function.__doc__ = _with_other_parameters(inspect.cleandoc(function.__doc__ or ""), options)
        return function


@cache
def _collect_options(
    groups: tuple[type[Settings], ...], excluded: tuple[str, ...]
) -> Mapping[str, Option]:
    """Return the declarations of all the groups' settings by name, except those in `excluded`."""
    options = {name: setting for group in groups for name, setting in group.options.items()}
    return {name: setting for name, setting in options.items() if name not in excluded}


def _with_other_parameters(docstring: str, options: Mapping[str, Option]) -> str:
    """Return `docstring` with an "Other Parameters" section, in the NumPy order of sections."""
    entries = "".join(f"\n{name}\n{_docstring_entry(setting)}" for name, setting in options.items())
    section = f"\n\nOther Parameters\n----------------{entries}"
    later_section = _LATER_SECTION.search(docstring)
    position = later_section.start() if later_section else len(docstring)
    return f"{docstring[:position]}{section}{docstring[position:]}\n"


def _docstring_entry(option: Option) -> str:
    """Return a setting's help, choices and range as an indented line of a docstring."""
    has_range = option.high - option.low < float("inf")
    text = option.help_with_choices
    if has_range:
        text += f" From {option.low:g} to {option.high:g}."
    return textwrap.indent(text, "    ")


def unused_setting_note(name: str, purpose: str) -> Note:
    """Return the warning that the setting `name` had no effect, and that it is for `purpose`."""
    text = f"{name} has no effect here; it is for {purpose}."
    return Note(text, NoteKind.UNUSED_SETTING, setting=name)


@dataclass(frozen=True)
class Arguments:
    """The validated values of the settings that a user gave to one job.

    `options` has the declaration of every setting that the job takes.
    """

    options: Mapping[str, Option]
    _values: Mapping[str, object]

    def get(self, group: type[Group]) -> Group:
        """Return an instance of `group` with the user's values, and defaults for the others."""
        return group(**{name: self._values[name] for name in group.options.keys() & self._values})

    def with_values(self, **values: object) -> "Arguments":
        """Return a copy in which `values` are added or replaced, without validating them."""
        return Arguments(self.options, {**self._values, **values})

    def defaults_not_overridden(self, defaults: Mapping[Any, object]) -> dict[str, object]:
        """Return the entries of `defaults` for whose settings the user gave no value."""
        return {name: value for name, value in defaults.items() if name not in self._values}

    def unused_notes(self, used: Collection[str]) -> list[str]:
        """Return a warning for each setting that differs from its default and is not in `used`."""
        return [
            unused_setting_note(name, setting.purpose)
            for name, setting in self.options.items()
            if name in self._values
            and name not in used
            and not setting.is_default(self._values[name])
        ]
