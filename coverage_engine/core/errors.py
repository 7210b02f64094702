"""What bad input raises."""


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


class CannotWrite(InputError):
    """A file could not be written, which is no fault of what it was to hold."""


class UnknownOption(InputError, TypeError):
    """A keyword that the function does not take."""
