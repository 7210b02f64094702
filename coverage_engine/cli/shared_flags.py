"""Flags that several commands share but that are not settings, and the check of output files."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from coverage_engine.cli import printing
from coverage_engine.cli.flag_builder import option, with_option_groups

ToLat = Annotated[float, option("Path", "Latitude of the receiver in degrees, north positive.")]
ToLon = Annotated[float, option("Path", "Longitude of the receiver in degrees, east positive.")]


def output_option(suffixes: str) -> Any:
    """Return the repeatable -o option. `suffixes` describes the file types for the help."""
    return option(
        None, f"File to write: {suffixes}. Repeat for more.", "--output", "-o", metavar="FILE"
    )


StudyOutputs = Annotated[
    list[str] | None,
    output_option(".html, .png, .tif, .nc, .geojson, .gpkg, .kmz, .xlsx, .csv or .json"),
]
TableOutputs = Annotated[list[str] | None, output_option(".csv, .xlsx, .nc, .png, .pdf or .svg")]


def _rulebook_flags(panel: str, module: str, plural: str) -> tuple[Any, Any]:
    """Return the option that lists the built-in criteria or rule sets, and the one that prints one.

    `plural` is "criteria" or "rules", and `module` is the module in `planning` that holds them. It
    is imported only when one of the flags is given.
    """

    def show(flag_value: bool | str | None) -> None:
        """Print the named entry, or a table of all entries for the switch, and then exit."""
        if not flag_value:
            return
        rulebook = getattr(import_module(f"coverage_engine.planning.{module}"), plural.upper())
        if isinstance(flag_value, str):
            print(rulebook.entry_text(flag_value), end="")
        else:
            rows = []
            for key, (_, entry) in rulebook.built_in().items():
                is_unconfirmed = "confirmed = false" in rulebook.entry_text(key)
                rows.append([key, entry.title, "has unconfirmed values" if is_unconfirmed else ""])
            printing.print_table(["Name", "What it is", ""], rows, left_aligned=(0, 1, 2))
        raise typer.Exit

    flag_settings: dict[str, Any] = {"callback": show, "is_eager": True, "advanced": True}
    return (
        option(
            panel,
            f"List the built-in {panel.lower()} {plural} and exit.",
            f"--list-{plural}",
            **flag_settings,
        ),
        option(
            panel,
            f"Print the entry of --list-{plural} that has this name, as TOML to copy and edit.",
            **flag_settings,
        ),
    )


_CRITERIA_FLAGS = _rulebook_flags("Threshold", "rules.threshold", "criteria")
_RULES_FLAGS = _rulebook_flags("Interference", "rules.protection", "rules")


def criteria_listing(
    list_criteria: Annotated[bool, _CRITERIA_FLAGS[0]] = False,
    show_criterion: Annotated[str | None, _CRITERIA_FLAGS[1]] = None,
) -> None:
    """Declare --list-criteria and --show-criterion, which print their answer and exit."""


def rules_listing(
    list_rules: Annotated[bool, _RULES_FLAGS[0]] = False,
    show_rules: Annotated[str | None, _RULES_FLAGS[1]] = None,
) -> None:
    """Declare --list-rules and --show-rules, which print their answer and exit."""


def check_outputs(context: typer.Context, kind: str, paths: Iterable[str] | None) -> None:
    """Raise InputError if an output cannot be written, or would replace a file named in a flag.

    `kind` is the kind of result, a key of `output.result_kinds.KINDS`. Commands call this before
    they compute, so that the user learns of the error at once.
    """
    from coverage_engine.output import writing

    values = [
        value for name, value in context.params.items() if name not in ("output", "name", "title")
    ]
    words = [
        word for value in values for word in (value if isinstance(value, list | tuple) else [value])
    ]
    inputs = [Path(word) for word in words if isinstance(word, str) and os.path.exists(word)]
    printing.check_inputs_not_overwritten(writing.check_outputs(kind, paths or ()), inputs)


def check_workbook_rows(paths: Iterable[str] | None, row_count: int) -> None:
    """Raise InputError if an output is a workbook, and a table of `row_count` rows does not fit."""
    for path in paths or ():
        if Path(path).suffix.lower() == ".xlsx":
            from coverage_engine.output.tables import workbook

            workbook.check_row_count(row_count, f"write .csv or .nc instead of {path}")


@with_option_groups(_=criteria_listing, __=rules_listing)
def rulebook_listings(*, _: None, __: None) -> None:
    """Declare the flags that list and print both the criteria and the rule sets."""
