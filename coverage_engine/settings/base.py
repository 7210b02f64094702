"""The base class for groups of settings, and the function that declares one setting.

Python keywords, command-line flags, plan keys and help are all generated from these declarations.
"""

import dataclasses
import math
from collections.abc import Collection
from typing import Any, ClassVar, Literal, NamedTuple, dataclass_transform

from coverage_engine.core.errors import InputError

ValueForm = Literal[
    "float", "int", "bool", "str", "file", "files", "floats", "texts", "bounds", "object"
]


class Option(NamedTuple):
    """The declaration of one setting.

    `option` describes most fields. The setting's group adds `annotation`, which is the type as
    text, and `panel`, which is the heading under which the help lists the setting.
    """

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
        """Return `value` in the setting's type, or raise InputError if it is outside the limits.

        None gives the default. Texts, files, lists and objects are returned unchanged, and are
        checked where they are used. `name` is the setting's name, for the error message.
        """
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
        """Return whether `value` is None, an empty list or equal to the default."""
        if isinstance(value, list | tuple):
            return not value
        return value is None or (isinstance(value, str | int | float) and value == self.default)

    @property
    def help_with_choices(self) -> str:
        """The help text, followed by the list of choices unless the text names them all."""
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
    """Declare a setting as a field of a `Settings` class. The field's name includes its unit.

    Parameters
    ----------
    default
        The value that is used if the user gives none.
    help
        The description for the command line, the docstrings, the manual and the planner. It must
        make sense when it is read alone.
    low, high
        The minimum and maximum of a number.
    above
        0 if the number must be greater than zero. It replaces `low`.
    choices
        The permitted values of a text.
    form
        How a flag or a plan gives the value, if the annotation is not float, int, bool or str. An
        "object" can be given only from Python.
    name_pattern
        For a setting that takes a file: a regular expression for values that are built-in names,
        and so are not paths.
    purpose
        The end of the note "NAME has no effect here; it is for ...". The default is the `scope` of
        the setting's group.
    common
        Whether --help shows the setting. --help-all shows every setting.
    """
    declared = Option(default, help, low, high, above, choices, form, name_pattern, purpose, common)
    return dataclasses.field(default=default, metadata={"option": declared})


@dataclass_transform(frozen_default=True)
class _SettingsBase:
    """A base class that makes each subclass a frozen dataclass and collects its declarations.

    Attributes
    ----------
    options
        The declaration of each setting by name, including inherited settings.
    panel
        The heading under which the help lists the group's own settings.
    scope
        The `purpose` of the settings that declare none.
    """

    options: ClassVar[dict[str, Option]] = {}
    panel: ClassVar[str] = "Model"
    scope: ClassVar[str] = "another kind of calculation"

    def __init_subclass__(cls) -> None:
        """Make the subclass a frozen dataclass, and fill in its `options`."""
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
    """An immutable group of settings, whose values are validated when the group is created.

    Groups that share settings inherit them from a common group.
    """

    def __post_init__(self) -> None:
        values = self.__dict__
        values.update(
            {name: setting.validate(name, values[name]) for name, setting in self.options.items()}
        )
        self.check()

    def check(self) -> None:
        """Raise InputError if the values contradict each other. Subclasses override this method."""

    def setting_names(self, *excluded: str | bool | None) -> set[str]:
        """Return the names of the group's settings, except those in `excluded`."""
        return self.options.keys() - excluded
