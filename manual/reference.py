"""Generate the reference pages of the manual from the code: `python -m manual.reference`."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli.main import build_app
from coverage_engine.mapping.labels import GLOSSARY
from coverage_engine.planning.runs import plan
from coverage_engine.settings.base import Option
from coverage_engine.settings.job import Job
from tests.settings.keywords import own_arguments

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_BIBLIOGRAPHY = FOLDER.parent / "bibliography.md"
_GENERATED_NOTICE = "<!-- `python tasks.py keywords` writes this page from the code. -->"
_JOBS = {job.name: job for job in vars(jobs).values() if isinstance(job, Job)}
_SETTINGS = {name: option for job in _JOBS.values() for name, option in job.options.items()}
_MIN_COMMANDS_FOR_SHARED_FLAG = 4
"""A flag that this many commands take is described once, under "Shared flags"."""

_SECTION_HEADING = re.compile(r"^([A-Z][A-Za-z ]*)\n-{3,}\n", re.M)
_ENTRY = re.compile(r"^(\S.*)\n((?:(?: .*)?\n)*)", re.M)
"""An entry of a docstring section: an unindented line, and the indented lines below it."""
_DOCTEST = re.compile(r"(^>>>.*\n(?:.+\n|\n(?=>>>))*)", re.M)
"""Lines of code and output, up to a blank line that is not followed by more code."""
_LIST_ITEM = re.compile(r"([-*]|\d+\.) ")


def _table(headings: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """Return a Markdown table. A `|` would end a cell, so it is written as "or"."""
    lines = []
    for row in [headings, ["---"] * len(headings), *rows]:
        cells = [" ".join(cell.split()).replace("|", "or") for cell in row]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _anchor(heading: str) -> str:
    """Return the anchor that links to a Markdown heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _panel(option: Option) -> str:
    """Return the heading under which the page of settings lists `option`."""
    return option.panel or "Running"


def _links_to_settings(names: Iterable[str]) -> str:
    """Return a sentence with links to the sections that describe the named settings."""
    panels = dict.fromkeys(_panel(_SETTINGS[name]) for name in names)
    links = ", ".join(f"[{panel}](settings.md#{_anchor(panel)})" for panel in panels)
    return f"**Settings:** see {links}."


def _prose(text: str) -> str:
    """Return docstring text as Markdown, with the blank line that must come before a list."""
    lines = []
    is_in_list = False
    for line in textwrap.dedent(text).strip().splitlines():
        follows_text = bool(lines and lines[-1])
        if _LIST_ITEM.match(line):
            if follows_text and not is_in_list:
                lines.append("")
            is_in_list = True
        elif not line:
            is_in_list = False
        lines.append(line)
    return "\n".join(lines)


def _entries(body: str) -> list[tuple[str, str]]:
    """Return the name and the Markdown description of each entry in a docstring section."""
    return [(name, _prose(description)) for name, description in _ENTRY.findall(f"{body}\n")]


def _entry_list(body: str) -> str:
    """Return a section such as Parameters as a list, with one item for each entry."""
    items = []
    for name, description in _entries(body):
        first_paragraph, _, rest = description.partition("\n\n")
        item = f"- `{name}`"
        if first_paragraph:
            item += f": {' '.join(first_paragraph.split())}"
        if rest:
            item += f"\n\n{textwrap.indent(rest, '    ')}\n"
        items.append(item)
    return "\n".join(items).strip()


def _return_values(body: str) -> str:
    """Return a Returns section as paragraphs: each type, followed by its description."""
    paragraphs = []
    for name, description in _entries(body):
        separator = "\n\n" if _LIST_ITEM.match(description) else " "
        paragraphs.append(f"`{name}`.{separator}{description}".strip())
    return "\n\n".join(paragraphs)


def _link_to_source(citation: str, keys: Iterable[str]) -> str:
    """Return a citation as a link to the bibliography.

    The citation starts with one of the bibliography's `keys`. An edition or a section may follow
    the key, as in "ITU-R P.1147-4" or "ITU-R P.368-10, Annex 2".
    """
    matching_keys = [key for key in keys if re.match(rf"{re.escape(key)}(?!\w)", citation)]
    if not matching_keys:
        raise ValueError(f"a docstring cites {citation!r}; add a heading for it to {_BIBLIOGRAPHY}")
    return f"[{citation}](../{_BIBLIOGRAPHY.name}#{_anchor(max(matching_keys, key=len))})"


def _reference_list(body: str) -> str:
    """Return a References section, which has one source on each line, as a list of links."""
    keys = re.findall(r"^### (.+)", _BIBLIOGRAPHY.read_text("utf-8"), re.M)
    citations = [line.strip() for line in body.splitlines() if line.strip()]
    return "\n".join(f"- {_link_to_source(citation, keys)}" for citation in citations)


def _examples(body: str) -> str:
    """Return an Examples section, with each doctest in a code block and the rest as prose."""
    blocks = []
    for block in _DOCTEST.split(f"{body.strip()}\n"):
        if block.startswith(">>>"):
            blocks.append(f"```pycon\n{block}```")
        elif block.strip():
            blocks.append(_prose(block))
    return "\n\n".join(blocks)


_SECTION_RENDERERS = {
    "Parameters": _entry_list,
    "Attributes": _entry_list,
    "Raises": _entry_list,
    "Warns": _entry_list,
    "Returns": _return_values,
    "Yields": _return_values,
    "References": _reference_list,
    "Examples": _examples,
}
"""The function that renders each section of a docstring. Any other section is prose."""


def _docstring_as_markdown(member: Any) -> str:
    """Return the NumPy-format docstring of a function or class as Markdown.

    The section "Other Parameters" is omitted, because the page of settings describes those.
    """
    description, *sections = _SECTION_HEADING.split(inspect.getdoc(member) or "")
    blocks = [_prose(description)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title != "Other Parameters":
            render = _SECTION_RENDERERS.get(title, _prose)
            blocks += [f"**{title}**", render(body)]
    return "\n\n".join(blocks)


def _signature_block(name: str, function: Any, job: Job | None) -> str:
    """Return a code block with a call's parameters. A job's settings appear as `**settings`."""
    setting_names = job.options.keys() - own_arguments(job) if job else set()
    arguments = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name == "self" or parameter.name in setting_names:
            continue
        has_star = any(argument.startswith("*") for argument in arguments)
        if parameter.kind is parameter.KEYWORD_ONLY and not has_star:
            arguments.append("*")
        arguments.append(str(parameter.replace(annotation=parameter.empty)))
    if job:
        arguments.append("**settings")
    call = textwrap.fill(f"{name}({', '.join(arguments)})", 80, subsequent_indent="    ")
    return f"```python\n{call}\n```"


def _member_rows(public_class: type) -> list[tuple[str, str]]:
    """Return the name and the summary line of each public method and property of a class."""
    rows = []
    for name, member in vars(public_class).items():
        if name.startswith("_") or inspect.ismemberdescriptor(member):
            continue
        if hasattr(member, "__get__"):
            docstring = inspect.getdoc(getattr(public_class, name)) or ""
            rows.append((f"`{name}`", docstring.partition("\n\n")[0]))
    return rows


def functions_page() -> Iterator[str]:
    """Yield the blocks of the page that describes every public function and class."""
    yield "# Functions and classes"
    yield (
        "This page describes every public function and class of `coverage_engine`. "
        "In a signature, `**settings` means that the function also takes "
        "[settings](settings.md) as keyword arguments."
    )
    for name in sorted(ce.__all__, key=str.lower):
        member = getattr(ce, name)
        if not callable(member):
            continue
        job = _JOBS.get(name)
        yield f"## {name}"
        if member is not ce.InputError:
            yield _signature_block(f"ce.{name}", member, job)
        yield _docstring_as_markdown(member)
        if job:
            yield _links_to_settings(job.options)
        rows = _member_rows(member) if inspect.isclass(member) else []
        if rows:
            yield _table(["Method or property", "Description"], rows)


def _list_commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the full name and the object of each command, including the subcommands of `data`."""
    for name, command in group.commands.items():
        if name == "data":
            yield from _list_commands(command, f"{name} ")
        else:
            yield prefix + name, command


def _flag_row(parameter: Any) -> tuple[str, str]:
    """Return the spellings and the help of a flag. A positional argument is shown in capitals."""
    spellings = [name if name.startswith("-") else name.upper() for name in parameter.opts]
    return ", ".join(f"`{spelling}`" for spelling in spellings), parameter.help or ""


def commands_page() -> Iterator[str]:
    """Yield the blocks of the page that describes every command and its flags."""
    commands = dict(_list_commands(typer.main.get_command(build_app())))
    rows_by_command = {
        name: [_flag_row(flag) for flag in command.params if flag.name not in _SETTINGS]
        for name, command in commands.items()
    }
    counts = Counter(row for rows in rows_by_command.values() for row in rows)
    shared_rows = [row for row, count in counts.items() if count >= _MIN_COMMANDS_FOR_SHARED_FLAG]
    yield "# Commands"
    yield (
        "`--help` shows the common flags of a command, and `--help-all` shows all of them. "
        "Flags that many commands take are listed once, under [Shared flags](#shared-flags). "
        "The flags of settings are on the page [Settings](settings.md)."
    )
    for name, command in commands.items():
        yield f"## {name}"
        for paragraph in command.help.split("\n\n"):
            yield " ".join(paragraph.split())
        unshared_rows = [row for row in rows_by_command[name] if row not in shared_rows]
        if unshared_rows:
            yield _table(["Flag", "Description"], unshared_rows)
        setting_names = [flag.name for flag in command.params if flag.name in _SETTINGS]
        if setting_names:
            yield _links_to_settings(setting_names)
    yield "## Shared flags"
    yield "Most commands that work on a station take these flags."
    yield _table(["Flag", "Description"], shared_rows)


def _setting_row(name: str, option: Option) -> tuple[str, str, str]:
    """Return the name, the default value and the description of a setting."""
    default = "" if option.default in (None, ()) else f"{option.default}"
    description = option.help_with_choices
    if option.high - option.low < float("inf"):
        description += f" The range is {option.low:g} to {option.high:g}."
    if option.form == "object":
        description += " This setting is available only in Python."
    return f"`{name}`", default, description


def settings_page() -> Iterator[str]:
    """Yield the blocks of the page that describes every setting."""
    yield "# Settings"
    yield (
        "A setting has the same name as a keyword argument in Python and as a key in a plan. "
        "On the command line it is a flag with hyphens: `radius_km` becomes `--radius-km`. "
        "If you give a setting that has no effect on the calculation, the result has a warning."
    )
    for panel in dict.fromkeys(map(_panel, _SETTINGS.values())):
        rows = [
            _setting_row(name, option)
            for name, option in _SETTINGS.items()
            if _panel(option) == panel
        ]
        yield f"## {panel}"
        yield _table(["Name", "Default", "Description"], rows)


def plan_page() -> Iterator[str]:
    """Yield the blocks of the page that lists every key of a plan."""
    yield "# Plan keys"
    yield (
        f"A plan with `format_version = {plan.FORMAT_VERSION}` can have the keys below. "
        "[Regional runs](../runs.md) explains the keys that only plans have. "
        "The other keys are [settings](settings.md)."
    )
    rows = [
        (f"`[{table}]`" if table else "Top level", ", ".join(f"`{key}`" for key in keys))
        for table, keys in plan.keys_by_table().items()
    ]
    yield _table(["Table", "Keys"], rows)


def variables_page() -> Iterator[str]:
    """Yield the blocks of the page that lists the variables of results, with their units."""
    yield "# Output variables"
    yield (
        "This page lists the variables that results can have. A unit of 1 means that the variable "
        "has no unit. A name may have a time as its prefix, as in `night_margin`."
    )
    yield (
        "The columns of a study's tables are also variables. They are named "
        "`<dimension>_<column>`, and the name includes the unit, as in `station_area_km2`. "
        "[Functions and classes](functions.md) gives the tables that each function returns."
    )
    rows = [(f"`{name}`", *GLOSSARY[name]) for name in sorted(GLOSSARY)]
    yield _table(["Variable", "Description", "Unit"], rows)


def pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    blocks_by_page = {
        "plan": plan_page(),
        "functions": functions_page(),
        "commands": commands_page(),
        "settings": settings_page(),
        "variables": variables_page(),
    }
    return {
        FOLDER / f"{name}.md": "\n\n".join([*blocks, _GENERATED_NOTICE]) + "\n"
        for name, blocks in blocks_by_page.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
