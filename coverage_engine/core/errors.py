"""What bad input raises."""

import copy
from typing import Self


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then how to fix it.

    Attributes
    ----------
    setting
        The name of the keyword that is at fault, or None if no single one is.
    """

    def __init__(self, *message: object, setting: str | None = None) -> None:
        super().__init__(*message)
        self.setting = setting

    @property
    def starts_with_setting(self) -> bool:
        """Whether the message starts with the setting's name, so that a prefix can qualify it."""
        return self.setting is not None and str(self).startswith(f"{self.setting} ")

    def prefixed(self, prefix: str) -> Self:
        """The same error, with its class and attributes, and with `prefix` before its message."""
        error = copy.copy(self)
        error.args = (f"{prefix}{self}",)
        return error


class FrequencyUnitError(InputError):
    """A frequency that is out of range in kHz, but would be in range in another unit.

    Attributes
    ----------
    likely_unit
        "MHz" or "Hz".
    """

    def __init__(self, *message: object, setting: str | None = None, likely_unit: str = "") -> None:
        super().__init__(*message, setting=setting)
        self.likely_unit = likely_unit


class WriteError(InputError):
    """A file could not be written, which is no fault of what it was to hold."""


class UnknownOptionError(InputError, TypeError):
    """A keyword that the function does not take."""
