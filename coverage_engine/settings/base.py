"""Groups of settings, from which keywords, flags, plan keys and help all come."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any, ClassVar, Literal, NamedTuple, dataclass_transform

from coverage_engine.core.errors import InputError

ValueForm = Literal[
    "float", "int", "bool", "str", "file", "files", "floats", "texts", "bounds", "object"
]


class Option(NamedTuple):
    """One setting, as `option` and its group declare it."""

    default: object
    help: str
    low: float
    high: float
    above: float | None
    choices: Collection[str]
    form: ValueForm
    name_pattern: str
    purpose: str
    common: bool
    annotation: str = ""
    panel: str = ""

    def validate(self, name: str, value: object) -> object:
        """A value within its limits. None is the default; a file is checked when it is opened."""
        from coverage_engine.core import checks

        if value is None or value is self.default:
            return self.default
        if self.choices:
            return checks.choice(name, value, self.choices)
        if self.form == "bool":
            if isinstance(value, str):
                raise InputError(
                    f"{name} must be true or false, not {checks.short_repr(value)}", setting=name
                )
            return bool(value)
        if self.form == "int":
            return checks.integer(name, value, int(self.low), int(self.high))
        if self.form == "float" and self.above is not None:
            return checks.positive(name, value, self.high)
        return checks.number(name, value, self.low, self.high) if self.form == "float" else value

    def is_default(self, value: object) -> bool:
        """Whether a value asks for nothing."""
        if isinstance(value, list | tuple):
            return not value
        return value is None or (isinstance(value, str | int | float) and value == self.default)

    @property
    def help_with_choices(self) -> str:
        """The help, with the choices that it does not name itself."""
        if all(choice in self.help for choice in self.choices):
            return self.help
        *others, last = self.choices
        return f"{self.help.removesuffix('.')}: {', '.join(others)} or {last}."


def option(
    default: object,
    help: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    above: Literal[0] | None = None,
    choices: Collection[str] = (),
    form: ValueForm = "object",
    name_pattern: str = "",
    purpose: str = "",
    common: bool = False,
) -> Any:
    """Declare a setting. Its name carries its unit.

    Parameters
    ----------
    low, high, above, choices
        What it may be.
    form
        How a flag or a plan gives it, where the annotation is no plain type. An "object" can
        come only from Python.
    named
        For a file, a pattern for the text that is a name or a number, and so no path.
    only
        What it is for, to explain that it had no effect; by default its group's `scope`.
    common
        Whether the short help shows it.
    """
    declared = Option(default, help, low, high, above, choices, form, name_pattern, purpose, common)
    return dataclasses.field(default=default, metadata={"option": declared})


@dataclass_transform(frozen_default=True)
class _SettingsBase:
    options: ClassVar[dict[str, Option]] = {}
    panel: ClassVar[str] = "Model"
    scope: ClassVar[str] = "another kind of job"

    def __init_subclass__(cls) -> None:
        inherited = [getattr(base, "options", {}) for base in reversed(cls.__bases__)]
        cls.options = {name: setting for options in inherited for name, setting in options.items()}
        for field in dataclasses.fields(dataclasses.dataclass(frozen=True)(cls)):  # type: ignore[arg-type]
            if field.name not in cls.options:
                setting = field.metadata["option"]
                annotation = (
                    field.type.__name__ if isinstance(field.type, type) else str(field.type)
                )
                base_type = annotation.removesuffix(" | None")
                cls.options[field.name] = setting._replace(
                    annotation=annotation,
                    form=base_type
                    if base_type in ("float", "int", "bool", "str")
                    else setting.form,
                    purpose=setting.purpose or cls.scope,
                    panel=cls.panel,
                )


class Settings(_SettingsBase):
    """A frozen group of checked values. A group inherits those that it shares with another."""

    def __post_init__(self) -> None:
        values = self.__dict__
        values.update(
            {name: setting.validate(name, values[name]) for name, setting in self.options.items()}
        )
        self.check()

    def check(self) -> None:
        """Refuse values that contradict each other."""

    def setting_names(self, *excluded: str | bool | None) -> set[str]:
        """The names of the settings, less some."""
        return self.options.keys() - excluded
