"""The exceptions that bad input raises, and the messages for a lack of memory or disk space."""

import copy
import errno
import re
from typing import Self

_NO_MEMORY_PATTERN = re.compile(
    r"out of memory|bad[_ ]alloc|(cannot|unable to|failed to) allocate|memory allocation failed"
    r"|failed to map segment|can't start new thread|paging file is too small",
    re.IGNORECASE,
)
"""The words in which compiled libraries and the system report a lack of memory."""


class InputError(ValueError):
    """The error for input that cannot be used, such as a value out of range or a damaged file.

    It is a subclass of ValueError. Its message is one line that gives the cause and then the
    remedy. Only a list of the problems in a table has several lines.

    Parameters
    ----------
    *message
        The text of the error.
    setting
        The name of the keyword that is at fault.

    Attributes
    ----------
    setting
        The name of the keyword that is at fault, or None if the error does not name one.

    Notes
    -----
    The command line prints the message without a traceback, and exits with the status 2.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> try:
    ...     ce.Ground(-1)
    ... except ce.InputError as error:
    ...     print(error.setting)
    conductivity_ms_m
    """

    def __init__(self, *message: object, setting: str | None = None) -> None:
        super().__init__(*message)
        self.setting = setting

    @property
    def starts_with_setting(self) -> bool:
        """Whether the message starts with the setting's name, so that a prefix can qualify it."""
        return self.setting is not None and str(self).startswith(f"{self.setting} ")

    def prefixed(self, prefix: str) -> Self:
        """Return a copy of the error whose message starts with `prefix`.

        Parameters
        ----------
        prefix
            The text to put before the message, such as a file's name. Include any separator.

        Returns
        -------
        InputError
            An error of the same class, with the same attributes.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> print(ce.InputError("lat is missing").prefixed("stations.csv: "))
        stations.csv: lat is missing
        """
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
    """A file could not be written, because of the file system and not because of the data."""


class UnknownOptionError(InputError, TypeError):
    """A keyword that the function does not take."""


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Return whether an error reports a lack of memory, or arose while cleaning up after one."""
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or bool(_NO_MEMORY_PATTERN.search(str(error)))
        or is_lack_of_memory(error.__context__)
    )


def describe_system_failure(error: BaseException) -> str | None:
    """Return one line for a lack of memory or a refusal by the system, or None for other errors."""
    if is_lack_of_memory(error):
        return (
            "there is not enough memory for this job; use larger pixels, a smaller area, fewer "
            "stations or places, or fewer threads"
        )
    if isinstance(error, OSError) and error.errno is not None:
        place = f"{error.filename}: " if error.filename else ""
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "make room" if is_full else "correct that"
        return f"{place}{error.strerror}; {remedy} and try again"
    return describe_system_failure(error.__cause__) if error.__cause__ else None
