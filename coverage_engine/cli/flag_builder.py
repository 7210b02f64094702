"""Build a command's flags from a job's settings and from option groups that commands share.

An option group is a function whose parameters become flags. The command receives its result.
"""

import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any

import typer

from coverage_engine.settings.base import Option
from coverage_engine.settings.job import Job

Function = Callable[..., Any]
Keywords = dict[str, Any]
"""Keyword arguments from flags. The public function that receives them validates them."""

_TYPE_BY_FORM: dict[str, Any] = {
    "float": float,
    "int": int,
    "bool": bool,
    "files": list[str],
    "floats": list[float],
    "texts": list[str],
    "bounds": tuple[float, float, float, float],
}
_METAVARS = {"file": "FILE", "files": "FILE", "bounds": "W S E N"}


def option(
    panel: str | None, text: str, *flags: str, advanced: bool = False, **settings: Any
) -> Any:
    """Return a Typer option with the help `text`, listed under the heading `panel`.

    `flags` replace the name that Typer derives from the parameter. An `advanced` option is shown
    only by --help-all. `settings` are passed to `typer.Option`.
    """
    return typer.Option(*flags, help=text, rich_help_panel=panel, hidden=advanced, **settings)


def with_option_groups(**groups: Function | Job) -> Callable[[Function], Function]:
    """Return a decorator that links parameters of a command to option groups or jobs.

    Each keyword is the name of a parameter. `expand_option_groups` replaces that parameter with
    the group's flags, and passes it the group's result. A Job's result is a dict of settings.
    """

    def decorate(function: Function) -> Function:
        function.groups = groups  # type: ignore[attr-defined]
        return function

    return decorate


def expand_option_groups(function: Function) -> Function:
    """Return a wrapper of `function` that has one parameter for each flag, as Typer requires.

    A flag that `function` declares itself replaces a job's setting of the same name.
    """
    declared = inspect.signature(function).parameters
    groups = {
        name: _job_option_group(group, set(declared))
        if isinstance(group, Job)
        else expand_option_groups(group)
        for name, group in getattr(function, "groups", {}).items()
    }
    group_parameters = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def call(**values: object) -> object:
        for name, group in groups.items():
            values[name] = group(**{key: values[key] for key in group_parameters[name]})
        return function(**{name: values[name] for name in declared})

    call.__doc__ = function.__doc__
    return _set_signature(
        call,
        [
            parameter
            for name in declared
            for parameter in group_parameters.get(name, {name: declared[name]}).values()
        ],
    )


def _set_signature(function: Function, parameters: list[inspect.Parameter]) -> Function:
    """Give `function` a signature of these parameters, all keyword-only, and return it."""
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return function


def _job_option_group(job: Job, declared_names: set[str]) -> Function:
    """Return an option group with a flag for each of a job's settings that is not declared already.

    The group returns the settings that the user gave. `progress` has no flag and is always on.
    """
    options = job.options
    flag_names = [
        name
        for name, setting in options.items()
        if setting.form != "object" and name not in declared_names
    ]

    def keywords(**flag_values: Any) -> Keywords:
        values = {
            name: _parse_flag_value(options[name], value) for name, value in flag_values.items()
        }
        values = {name: value for name, value in values.items() if value not in (None, [], ())}
        if "progress" in options:
            values["progress"] = True
        return values

    return _set_signature(
        keywords,
        [_flag_parameter(name, options[name]) for name in flag_names if name != "progress"],
    )


def _flag_parameter(name: str, setting: Option) -> inspect.Parameter:
    """Return the parameter from which Typer makes the flag for one setting.

    Its default is None, so that a flag that was left out can be told from one that was given.
    """
    is_list = setting.form in ("files", "floats", "texts")
    help_text = setting.help_with_choices
    if is_list:
        help_text += " Repeat for more."
    # A switch that is off by default is named explicitly, so that Typer adds no --no-... form.
    flag_names = ["--" + name.replace("_", "-")] if setting.default is False else []
    flag = option(
        setting.panel or None,
        help_text,
        *flag_names,
        advanced=not setting.common,
        show_default=False if setting.default in (None, (), False) else str(setting.default),
        metavar=None if setting.name_pattern and not is_list else _METAVARS.get(setting.form),
    )
    annotation = Annotated[_TYPE_BY_FORM.get(setting.form, str) | None, flag]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parse_flag_value(setting: Option, value: Any) -> object:
    """Return a flag's value, with numeric text converted if the setting takes files or numbers."""
    if value and setting.form == "files":
        return [number_or_path(text) for text in value]
    if value and setting.form == "file" and "float" in setting.annotation:
        return number_or_path(value)
    return value


def number_or_path(text: str) -> float | str:
    """Return `text` as a float, or unchanged if it is not a number or if a file has that name."""
    try:
        return text if os.path.exists(text) else float(text)
    except ValueError:
        return text
