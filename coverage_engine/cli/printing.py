"""Write a command's output files, and print its tables, totals and progress."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from coverage_engine import InputError, jobs
from coverage_engine.cli.flag_builder import Keywords, with_option_groups
from coverage_engine.core import files, notices
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    import xarray as xr

_MAX_ROWS = 30


_presentation_keywords: ContextVar[Keywords] = ContextVar("presenting")


@with_option_groups(settings=jobs.WRITE)
def presentation_options(*, settings: Keywords) -> None:
    """Validate the presentation flags, and store them until the next command replaces them."""
    _presentation_keywords.set(settings)
    _current_presentation()


def _current_presentation() -> Presentation:
    """Return the presentation settings of the running command."""
    return jobs.WRITE.parse(_presentation_keywords.get({})).get(Presentation)


def save_and_summarise(
    result: "xr.Dataset",
    paths: list[str] | None,
    columns: Sequence[str] = (),
    dim: str | None = None,
    extra_files: Mapping[Path, bytes] | None = None,
) -> None:
    """Write a result's files, print a summary, and note any presentation flag that had no effect.

    Parameters
    ----------
    result
        The result of the command.
    paths
        The files to write.
    columns
        The columns to print, which are followed by the study's totals. If there are none, only
        the files' names are printed.
    dim
        The name of the table that has those columns. The default is the result's first table.
    extra_files
        The contents of any of `paths` that the command has produced itself.
    """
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
    if "study" in result.attrs:
        used |= {"units", "fields_in"}
    for note in jobs.WRITE.parse(_presentation_keywords.get({})).unused_notes(used):
        notices.announce(note)
    if paths:
        print("Wrote", ", ".join(paths))


def print_headlines(result: "xr.Dataset") -> None:
    """Print a study's totals, one on each line."""
    from coverage_engine.output import formatting

    print(
        *(
            f"{label}: {value}"
            for label, value in formatting.headline_totals(result, _current_presentation())
        ),
        sep="\n",
    )


def print_columns(result: "xr.Dataset", columns: Sequence[str], dim: str | None = None) -> None:
    """Print some columns of the result's table `dim`, or of its first table, for up to 30 rows."""
    from coverage_engine.output import formatting, result_extraction

    tables = result_extraction.extract_tables(result)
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
    """Hide the notes of a trial calculation, so that the final study can announce them again."""
    with notices.capture() as captured:
        yield
    notices.forget_announced(captured)


def check_inputs_not_overwritten(
    outputs: Iterable[Path], named_inputs: Iterable[Path] = ()
) -> None:
    """Raise InputError if an output would replace one of `named_inputs` or a file already read."""
    from coverage_engine.earth.rasters.file_dependencies import find_overwritten_input

    if clash := find_overwritten_input(outputs, {*named_inputs, *files.recorded_inputs()}):
        raise InputError(f"{clash}: this is one of the inputs; name another output")


def print_rows(
    result: "xr.Dataset", columns: dict[str, tuple[str, str]], rows: Iterable[int]
) -> None:
    """Print a result's variables as a table, at the indices `rows`.

    `columns` maps a variable's name to its heading and its format specification. Variables that
    the result does not have are skipped, and NaN is printed as an empty cell.
    """
    shown = {
        name: heading_and_format
        for name, heading_and_format in columns.items()
        if name in result.variables
    }

    def format_cell(value: object, format_spec: str) -> str:
        return format(value, format_spec) if value == value else ""  # only NaN differs from itself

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
    """Print up to 30 places of a result along `point`. `columns` is as for `print_rows`."""
    count = result.sizes["point"]
    print_rows(result, columns, range(min(count, _MAX_ROWS)))
    if count > _MAX_ROWS:
        print(f"and {count - _MAX_ROWS} more places, which -o saves")


def printable(text: str) -> str:
    """Return `text` with spaces in place of control characters, which a terminal might obey."""
    return (
        text
        if text.isprintable()
        else "".join(char if char.isprintable() else " " for char in text)
    )


def _display_width(text: str) -> int:
    """Return the number of terminal columns that `text` fills. A wide Asian character fills two."""
    wide_count = (
        0 if text.isascii() else sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    )
    return len(text) + wide_count


def print_table(
    headings: list[str], rows: list[list[str]], left_aligned: Collection[int] = ()
) -> None:
    """Print rows of text in aligned columns, without shortening any cell.

    Columns are aligned to the right unless their index is in `left_aligned`. The rich library's
    tables are not used, because they take about a minute for a long station list.
    """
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
    """Show a download's progress bar on a terminal, and yield a function that advances it.

    The function takes the number of bytes received. `total` is the size in bytes, if it is known.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = label, progress.BarColumn(), progress.DownloadColumn(), progress.TransferSpeedColumn()
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.advance(task, count)
