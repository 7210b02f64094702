"""What commands print."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from coverage_engine import InputError, jobs
from coverage_engine.cli.option_groups import Keywords, with_option_groups
from coverage_engine.core import files, notices
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    import xarray as xr

_MAX_ROWS = 30


_presentation_keywords: ContextVar[Keywords] = ContextVar("presenting")


@with_option_groups(settings=jobs.WRITE)
def presentation_options(*, settings: Keywords) -> None:
    """The flags of every command that has outputs. They hold until the next command."""
    _presentation_keywords.set(settings)
    _current_presentation()


def _current_presentation() -> Presentation:
    return jobs.WRITE.parse(_presentation_keywords.get({})).get(Presentation)


def save_and_summarise(
    result: "xr.Dataset",
    paths: list[str] | None,
    columns: Sequence[str] = (),
    dim: str | None = None,
    extra_files: Mapping[Path, bytes] | None = None,
) -> None:
    """Write the outputs and name them, after showing some columns of the first or a named table."""
    from coverage_engine.output import writing

    output_paths = list(map(Path, paths or ()))
    extra_files = extra_files or {}
    if output_paths:
        check_inputs_not_overwritten(output_paths)
        writing.write_outputs(
            result,
            [path for path in output_paths if path not in extra_files],
            _current_presentation(),
            extra_files,
        )
    if columns:
        print_columns(result, columns, dim)
        print_headlines(result)
    used = writing.settings_used(
        writing.detect_kind(result), [path.suffix for path in output_paths]
    )
    used |= {"units", "fields_in"} if "study" in result.attrs else set()
    for note in jobs.WRITE.parse(_presentation_keywords.get({})).unused_notes(used):
        notices.announce(note)
    if paths:
        print("Wrote", ", ".join(paths))


def print_headlines(result: "xr.Dataset") -> None:
    """A study's totals."""
    from coverage_engine.output import formatting

    print(
        *(
            f"{label}: {value}"
            for label, value in formatting.headline_totals(result, _current_presentation())
        ),
        sep="\n",
    )


def print_columns(result: "xr.Dataset", columns: Sequence[str], dim: str | None = None) -> None:
    """Some columns of the first or a named table."""
    from coverage_engine.output import formatting, result_parts

    tables = result_parts.extract_tables(result)
    full_table = tables[dim or next(iter(tables))]
    table = formatting.display_table(full_table[list(columns)], result, _current_presentation())
    if "level_dbuvm" in full_table and "name" in table:
        table["name"] = formatting.display_table(full_table, result, _current_presentation())[
            "name"
        ]
    columns = list(table)
    records = table.head(_MAX_ROWS).to_dict("records")
    text_columns = [
        index for index, name in enumerate(columns) if records and isinstance(records[0][name], str)
    ]
    print_table(
        list(columns),
        [[formatting.format_value(value, name) for name, value in row.items()] for row in records],
        text_columns,
    )
    if len(table) > _MAX_ROWS:
        print(f"and {len(table) - _MAX_ROWS} more, which -o FILE.{'json' if dim else 'csv'} saves")


@contextmanager
def suppress_notices() -> Iterator[None]:
    """For a trial, whose notices the real study will give again."""
    with notices.capture() as captured:
        yield
    notices.forget_announced(captured)


def check_inputs_not_overwritten(
    outputs: Iterable[Path], named_inputs: Iterable[Path] = ()
) -> None:
    """Refuse an output that would replace a named file, or any that the command has read."""
    from coverage_engine.earth.rasters.file_dependencies import find_overwritten_input

    if clash := find_overwritten_input(outputs, {*named_inputs, *files.recorded_inputs()}):
        raise InputError(f"{clash}: this is one of the inputs; name another output")


def print_rows(
    result: "xr.Dataset", columns: dict[str, tuple[str, str]], rows: Iterable[int]
) -> None:
    """Some rows of those variables that a result has, each with its heading and format."""
    shown = {
        name: heading_and_format
        for name, heading_and_format in columns.items()
        if name in result.variables
    }

    def format_cell(value: object, format_spec: str) -> str:
        return format(value, format_spec) if value == value else ""

    print_table(
        [heading for heading, _ in shown.values()],
        [
            [
                format_cell(result[name].values[row], format_spec)
                for name, (_, format_spec) in shown.items()
            ]
            for row in rows
        ],
        [index for index, name in enumerate(shown) if name.endswith("name")],
    )


def print_places(result: "xr.Dataset", columns: dict[str, tuple[str, str]]) -> None:
    """The first rows along `point`, and how many more there are."""
    count = result.sizes["point"]
    print_rows(result, columns, range(min(count, _MAX_ROWS)))
    if count > _MAX_ROWS:
        print(f"and {count - _MAX_ROWS} more places, which -o saves")


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return (
        text
        if text.isprintable()
        else "".join(char if char.isprintable() else " " for char in text)
    )


def _display_width(text: str) -> int:
    wide_count = (
        0 if text.isascii() else sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    )
    return len(text) + wide_count


def print_table(
    headings: list[str], rows: list[list[str]], left_aligned: Collection[int] = ()
) -> None:
    """Aligned columns, never cut to fit. A rich table would take a minute over a long list."""
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(_display_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(index: int, cell: str) -> str:
        gap = " " * (widths[index] - _display_width(cell))
        return cell + gap if index in left_aligned else gap + cell

    print(
        "\n".join(
            "  ".join(padded(*indexed_cell) for indexed_cell in enumerate(line)).rstrip()
            for line in lines
        )
    )


@contextmanager
def download_progress(label: str, total: float | None) -> Iterator[Callable[[int], None]]:
    """A progress bar for a download."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = label, progress.BarColumn(), progress.DownloadColumn(), progress.TransferSpeedColumn()
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.advance(task, count)
