"""Build a command's flags: from a job's declared settings, and from groups that commands share."""

import inspect
import os
from collections.abc import Callable
from typing import Annotated, Any

import typer

from coverage_engine.settings.base import Option
from coverage_engine.settings.job import Job

Function = Callable[..., Any]
Keywords = dict[str, Any]
"""For the function of the same job, which checks them."""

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
    """An option in one of the help's panels. Only --help-all shows a rare one."""
    return typer.Option(*flags, help=text, rich_help_panel=panel, hidden=advanced, **settings)


def with_option_groups(**groups: Function | Job) -> Callable[[Function], Function]:
    """Have each named parameter stand for a group's own, and get what the group returns."""

    def decorate(function: Function) -> Function:
        function.groups = groups  # type: ignore[attr-defined]
        return function

    return decorate


def expand_option_groups(function: Function) -> Function:
    """The function that Typer sees. A flag that it declares itself replaces a job's."""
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
    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    function.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return function


def _job_option_group(job: Job, declared_names: set[str]) -> Function:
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
        return values | ({"progress": True} if "progress" in options else {})

    return _set_signature(
        keywords,
        [_flag_parameter(name, options[name]) for name in flag_names if name != "progress"],
    )


def _flag_parameter(name: str, setting: Option) -> inspect.Parameter:
    is_list = setting.form in ("files", "floats", "texts")
    flag = option(
        setting.panel or None,
        setting.help_with_choices + " Repeat for more." * is_list,
        *["--" + name.replace("_", "-")] * (setting.default is False),
        advanced=not setting.common,
        show_default=False if setting.default in (None, (), False) else str(setting.default),
        metavar=None if setting.name_pattern and not is_list else _METAVARS.get(setting.form),
    )
    annotation = Annotated[_TYPE_BY_FORM.get(setting.form, str) | None, flag]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _parse_flag_value(setting: Option, value: Any) -> object:
    if value and setting.form == "files":
        return [number_or_path(text) for text in value]
    return (
        number_or_path(value)
        if value and setting.form == "file" and "float" in setting.annotation
        else value
    )


def number_or_path(text: str) -> float | str:
    """A number, unless the text is no number or a file has that name."""
    try:
        return text if os.path.exists(text) else float(text)
    except ValueError:
        return text
