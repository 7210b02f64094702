"""The `coverage-engine` command: its subcommands, and how it reports."""

import gc
import io
import logging
import re
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from coverage_engine import InputError, __version__
from coverage_engine.cli import report
from coverage_engine.cli.commands import (
    curves,
    data,
    frequencies,
    hours,
    interference,
    maps,
    profile,
    runs,
    service,
    stations,
    survey,
)
from coverage_engine.core import files, notices

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
app.command("map")(maps.command)
app.command("profile")(profile.command)
app.command("hours")(hours.command)
app.command("curves")(curves.command)
app.command("service")(service.command)
app.command("interference")(interference.command)
app.command("impact")(interference.impact)
app.command("reuse")(interference.reuse)
app.command("frequencies")(frequencies.command)
app.command("run")(runs.command)
app.command("compare")(runs.compare)
app.command("survey")(survey.command)
app.command("tilt")(survey.tilt)
app.command("stations")(stations.command)
app.add_typer(data.app, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"coverage-engine {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Field strength and coverage of radio stations from 10 kHz to 30 MHz.

    Positions are WGS84 degrees, north and east positive. Fields are dB(µV/m).
    """


def main(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status: 2 for bad input, after one line about it."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    notices.logger.addHandler(handler)
    notices.forget()
    try:
        with files.watching_inputs():
            status = app(
                [*arguments, "--help"] if list(arguments) in ([], ["data"]) else list(arguments),
                prog_name="coverage-engine",
                standalone_mode=False,
            )
    except InputError as error:
        return _refuse(_with_flags(str(error), arguments))
    except typer.TyperException as error:
        return _refuse(f"{error.format_message()} See --help.")
    except (typer.Abort, KeyboardInterrupt):
        return 130
    finally:
        notices.logger.removeHandler(handler)
    return status if isinstance(status, int) else 0


def _with_flags(message: str, arguments: Sequence[str]) -> str:
    """A message with the command's flags in place of the function's arguments."""
    command = typer.main.get_command(app)
    for word in arguments[:2]:
        command = getattr(command, "commands", {}).get(word, command)
    names = {each.name for each in command.params}

    def flag(word: re.Match[str]) -> str:
        leads = word.start() == 0 and message.startswith(f"{word[0]} must ")
        known = word[0] in names and ("_" in word[0] or leads)
        return "--" + word[0].replace("_", "-") if known else word[0]

    return re.sub(r"(?<!\S)\w+(?=[,;.]?(\s|$))", flag, message)


def _refuse(message: str) -> int:
    # Only a list of a table's problems has more than one line, and those are indented.
    lines = [report.printable(line) for line in message.split("\n  ")]
    print("error:", "\n  ".join(lines), file=sys.stderr)
    return 2


def run() -> NoReturn:
    """The entry point."""
    # Importing the libraries makes a million lasting objects; searching them for cycles is waste.
    gc.set_threshold(1_000_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name may not fit the console's code page
    status = main(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
