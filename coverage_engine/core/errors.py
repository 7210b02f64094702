"""What bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the mend."""


class CannotWrite(InputError):
    """A file could not be written, which is no fault of what it was to hold."""


class UnknownOption(InputError, TypeError):
    """A keyword that the function does not take."""
