"""The `coverage-engine` program: its list of commands, its entry point and its error reports."""

import gc
import inspect
import io
import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer

from coverage_engine import InputError, __version__
from coverage_engine.cli import printing, standard_output
from coverage_engine.cli.commands import (
    allocation,
    curves,
    data,
    frequencies,
    hours,
    interference,
    loran,
    maps,
    planner,
    points,
    profile,
    runs,
    service,
    stations,
    survey,
)
from coverage_engine.cli.flag_builder import (
    Function,
    expand_option_groups,
    option,
    with_option_groups,
)
from coverage_engine.cli.help_format import PlainHelpCommand, PlainHelpGroup
from coverage_engine.cli.repeated_flags import check_repeated_flags
from coverage_engine.core import files, memory_tuning, notices, progress
from coverage_engine.core.errors import describe_system_failure, is_lack_of_memory

_COMMANDS: dict[str, Function] = {
    "map": maps.command,
    "profile": profile.command,
    "points": points.command,
    "hours": hours.command,
    "loran": loran.command,
    "curves": curves.command,
    "service": service.command,
    "report": service.report_command,
    "interference": interference.command,
    "impact": allocation.impact,
    "allocation": allocation.allocation,
    "night-limit": allocation.night_limit,
    "design": allocation.design,
    "reuse": interference.reuse,
    "frequencies": frequencies.command,
    "planner": planner.command,
    "run": runs.command,
    "compare": runs.compare,
    "survey": survey.command,
    "score": hours.score,
    "tilt": survey.tilt,
    "stations": stations.command,
}
_DATA_COMMANDS: dict[str, Function] = {
    "download": data.download,
    "add": data.add,
    "list": data.list_cache,
    "remove": data.remove,
    "convert": data.export_conductivity,
    "plot": data.export_conductivity,
}


def build_app(command_name: str = "") -> typer.Typer:
    """Return the Typer application.

    If `command_name` is the name of a command, only that command is built, which is faster.
    """
    help_style: dict[str, Any] = {"cls": PlainHelpGroup, "rich_markup_mode": "markdown"}
    application = typer.Typer(add_completion=False, pretty_exceptions_enable=False, **help_style)
    application.callback()(_root_options)
    data_application = typer.Typer(
        help="Download and manage terrain, population, conductivity, station lists and boundaries.",
        **help_style,
    )
    for name, function in _COMMANDS.items():
        if command_name == name or command_name not in (*_COMMANDS, "data"):
            application.command(name, cls=PlainHelpCommand)(_add_common_options(function))
    if command_name not in _COMMANDS:
        for name, function in _DATA_COMMANDS.items():
            data_application.command(name, cls=PlainHelpCommand)(_add_common_options(function))
        application.add_typer(data_application, name="data")
    return application


def __getattr__(name: str) -> typer.Typer:
    """Build the complete application when the module's attribute `app` is read."""
    if name != "app":
        raise AttributeError(name)
    return build_app()


def _show_all_help(context: typer.Context, is_requested: bool) -> None:
    """Print the command's help with its hidden options and exit, if --help-all was given."""
    if is_requested:
        for parameter in context.command.params:
            parameter.hidden = False  # type: ignore[attr-defined]
        typer.echo(context.get_help())
        raise typer.Exit


def _add_common_options(function: Function) -> Function:
    """Return a command ready for Typer, with --help-all and any presentation flags added.

    Only a command that has --output gets the presentation flags.
    """
    help_all_flag = option(
        None,
        "Show the help with all options, including the advanced ones.",
        "--help-all",
        callback=_show_all_help,
        is_eager=True,
    )

    has_outputs = "output" in inspect.signature(function).parameters

    @with_option_groups(
        __=printing.presentation_options if has_outputs else lambda: None, _=function
    )
    def command(*, _: None, __: None, help_all: Annotated[bool, help_all_flag] = False) -> None: ...

    command.__doc__ = function.__doc__
    return expand_option_groups(command)


def _show_version(is_requested: bool) -> None:
    if is_requested:
        print(f"coverage-engine {__version__}")
        raise typer.Exit


def _root_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Predict the field strength and coverage of radio stations from 10 kHz to 30 MHz.

    Positions are in WGS84 degrees, with north and east positive. Field strengths are in dB(µV/m).
    """


def main(arguments: Sequence[str], *, may_exit: bool = False) -> int:
    """Run the command that `arguments` describe, and return its exit status.

    `arguments` are the words after the program's name. The status is 0 for success, 1 if a plan's
    run had failures, 2 for bad input or a lack of memory or disk space, and 130 after an
    interruption. Errors and notes are printed to standard error. `may_exit` allows the process to
    be ended at once where its normal exit would be unsafe.
    """
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    notices.logger.addHandler(handler)
    notices.forget_announced()
    command = typer.main.get_command(build_app(*arguments[:1]))
    try:
        flag_notes = check_repeated_flags(_invoked_parameters(command, arguments), arguments)
        with standard_output.defer_print_errors(), files.record_inputs(), progress.show_all_steps():
            status = command(
                [*arguments, "--help"] if list(arguments) in ([], ["data"]) else list(arguments),
                prog_name="coverage-engine",
                standalone_mode=False,
            )
        for note in flag_notes:
            notices.announce(note)
    except InputError as error:
        return _report_error(_message_with_flags(error, _invoked_parameters(command, arguments)))
    except typer.TyperException as error:
        return _report_error(f"{error.format_message()} See --help.")
    except (typer.Abort, KeyboardInterrupt):
        return 130
    except Exception as error:
        message = describe_system_failure(error)
        if message is None:
            raise
        error_status = _report_error(message)
        if may_exit and is_lack_of_memory(error) and "h5py" in sys.modules:
            # HDF5 crashes at exit if it ran out of memory while a NetCDF file was open.
            standard_output.discard_unwritable_text()
            os._exit(error_status)
        return error_status
    finally:
        notices.logger.removeHandler(handler)
    return status if isinstance(status, int) else 0


def _invoked_parameters(command: Any, arguments: Sequence[str]) -> list[Any]:
    """Return the parameters of the command or subcommand that the first arguments name."""
    for word in arguments[:2]:
        command = getattr(command, "commands", {}).get(word, command)
    return list(command.params)


def _message_with_flags(error: InputError, parameters: list[Any]) -> str:
    """Return an error's message with the command's flags in place of the function's keywords.

    A keyword with no underscore, such as `time`, is also an ordinary word. It becomes a flag only
    where it is the setting at fault and starts the message.
    """
    names = {parameter.name for parameter in parameters}

    def as_flag(word: re.Match[str]) -> str:
        is_leading_setting = word.start() == 0 and word[0] == error.setting
        is_keyword = word[0] in names and ("_" in word[0] or is_leading_setting)
        return "--" + word[0].replace("_", "-") if is_keyword else word[0]

    return re.sub(r"(?<!\S)\w+(?=[,;.]?(\s|$))", as_flag, str(error))


def _report_error(message: str) -> int:
    """Print an error message to standard error, and return the exit status 2."""
    # Only a list of a table's problems has several lines. Its later lines are indented.
    lines = [printing.printable(line) for line in message.split("\n  ")]
    with suppress(OSError):
        print("error:", "\n  ".join(lines), file=sys.stderr)
    return 2


def _report_unraisable(failure: "sys.UnraisableHookArgs") -> None:
    """Report an error in a finaliser, unless it only repeats a failure such as a full disk."""
    if not (failure.exc_value and describe_system_failure(failure.exc_value)):
        sys.__unraisablehook__(failure)


def run() -> NoReturn:
    """Run the program with the process's arguments, then exit. This is the script's entry point."""
    # The planner runs for hours, so it must collect garbage more often than other commands.
    is_server = sys.argv[1:2] == ["planner"]
    memory_tuning.tune_memory(collection_threshold=50_000 if is_server else 1_000_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name may not fit the console's code page
    sys.unraisablehook = _report_unraisable
    status = main(sys.argv[1:], may_exit=True)
    standard_output.discard_unwritable_text()
    gc.freeze()
    sys.exit(status)
