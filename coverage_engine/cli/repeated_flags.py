"""Check for flags that take one value but were given several. The parser keeps only the last."""

import os
from collections.abc import Sequence
from itertools import islice
from typing import Any

from coverage_engine import InputError, jobs
from coverage_engine.settings.job import Job

_FILE_METAVARS = "FILE", "FOLDER", "URL"


def check_repeated_flags(parameters: Sequence[Any], arguments: Sequence[str]) -> list[str]:
    """Raise InputError if a repeated flag would drop a file. Return notes on other repeats.

    `parameters` are those of the command, and `arguments` are the words of the command line.
    """
    flags = [parameter for parameter in parameters if parameter.param_type_name == "option"]
    values_by_name = _values_given(flags, arguments)
    repeated = [flag for flag in flags if not flag.multiple and len(values_by_name[flag.name]) > 1]
    for flag in repeated:
        values = values_by_name[flag.name]
        if _can_name_file(flag) or any(map(os.path.isfile, values)):
            raise InputError(
                f"{flag.opts[0]} takes one value, but was given {' and '.join(map(repr, values))}; "
                "give it once"
            )
    return [f"{flag.opts[0]} takes one value, so only the last was used." for flag in repeated]


def _values_given(flags: Sequence[Any], arguments: Sequence[str]) -> dict[str, list[str]]:
    """Return the distinct values of each flag, by name. A switch's value is its spelling."""
    flag_by_spelling = {
        spelling: flag for flag in flags for spelling in (*flag.opts, *flag.secondary_opts)
    }
    values_by_name: dict[str, list[str]] = {flag.name: [] for flag in flags}
    words = iter(arguments)
    for word in words:
        if word == "--":
            break
        spelling, has_value, attached_value = word.partition("=")
        flag = flag_by_spelling.get(spelling)
        if flag is None:
            continue
        if flag.is_flag:
            value = spelling
        else:
            parts = [attached_value] if has_value else []
            value = " ".join([*parts, *islice(words, flag.nargs - len(parts))])
        if value not in values_by_name[flag.name]:
            values_by_name[flag.name].append(value)
    return values_by_name


def _can_name_file(flag: Any) -> bool:
    """Return whether a flag's value may be a file, a folder or the address of a file."""
    if flag.metavar in _FILE_METAVARS or flag.name == "url":
        return True
    # A setting that takes either a built-in name or a file has no placeholder in the help.
    settings = (job.options.get(flag.name) for job in vars(jobs).values() if isinstance(job, Job))
    return any(setting and setting.form == "file" for setting in settings)
