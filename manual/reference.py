"""Write the reference from the code: `python -m manual.reference`."""

import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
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
_MARK = "<!-- `python tasks.py keywords` writes this page from the code. -->"
_JOBS = {each.name: each for each in vars(jobs).values() if isinstance(each, Job)}
_SETTINGS = {name: each for job in _JOBS.values() for name, each in job.options.items()}
_SHARED_FROM = 4


def _table(headings: str, rows: Iterable[Iterable[str]]) -> str:
    names = headings.split(", ")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "or") for cell in line) + " |"
        for line in lines
    )


def _panel(option: Option) -> str:
    return option.panel or "Running"


def _anchor(panel: str) -> str:
    return re.sub(r"[^\w -]", "", panel.lower()).replace(" ", "-")


def _panels(names: Iterable[str]) -> str:
    panels = dict.fromkeys(_panel(_SETTINGS[name]) for name in names)
    return ", ".join(f"[{each}](settings.md#{_anchor(each)})" for each in panels)


def _docstring(thing: Any) -> str:
    """A docstring in NumPy's form as Markdown, without the settings."""
    text = (inspect.getdoc(thing) or "").partition("\n\nOther Parameters")[0]
    first, *sections = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.M)
    parts = [first.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = [
            (name, " ".join(words.split()))
            for name, words in re.findall(r"^(\S.*)\n((?:(?: .*)?\n)*)", f"{body}\n", re.M)
        ]
        if title == "Examples":
            parts.append(f"```pycon\n{textwrap.dedent(body).strip()}\n```")
        elif title == "Returns":
            parts += [f"Returns `{name}`. {words}".strip() for name, words in entries]
        else:
            parts.append("\n".join(f"- `{name}`: {words}" for name, words in entries))
    return "\n\n".join(parts)


def _call(name: str, thing: Any, job: Job | None = None) -> str:
    own = own_arguments(job) if job else set()
    words = []
    for each in inspect.signature(thing).parameters.values():
        if each.name == "self" or (job and each.name in job.options and each.name not in own):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        words.append(str(each.replace(annotation=each.empty)))
    call = f"{name}({', '.join(words + ['**settings'] * bool(job))})"
    return f"```python\n{textwrap.fill(call, 80, subsequent_indent='    ')}\n```"


def functions() -> Iterator[str]:
    """Every public name."""
    yield "# Functions and classes\n\nThese are all the public names of `coverage_engine`."
    for name in sorted(ce.__all__, key=str.lower):
        thing, job = getattr(ce, name), _JOBS.get(name)
        if not callable(thing):
            continue
        yield f"## {name}"
        yield from [_call(f"ce.{name}", thing, job)] if thing is not ce.InputError else []
        yield _docstring(thing)
        yield from [f"Its settings are under {_panels(job.options)}."] if job else []
        members = vars(thing) if inspect.isclass(thing) else {}
        rows = [
            (f"`{key}`", inspect.getdoc(getattr(thing, key)) or "")
            for key, each in members.items()
            if key[0] != "_" and hasattr(each, "__get__") and not inspect.ismemberdescriptor(each)
        ]
        yield from [_table("member, meaning", rows)] if rows else []


def _commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, each in group.commands.items():
        yield from _commands(each, f"{name} ") if name == "data" else [(prefix + name, each)]


def _flag(parameter: Any) -> tuple[str, str]:
    words = [each if each[0] == "-" else each.upper() for each in parameter.opts]
    return ", ".join(f"`{each}`" for each in words), parameter.help or ""


def commands() -> Iterator[str]:
    """Every command and flag."""
    found = dict(_commands(typer.main.get_command(build_app())))
    flags = {
        name: [_flag(each) for each in command.params if each.name not in _SETTINGS]
        for name, command in found.items()
    }
    counts = Counter(each for own in flags.values() for each in own)
    shared = [each for each, count in counts.items() if count >= _SHARED_FROM]
    yield "# Commands\n\n`--help` shows a command's usual flags, and `--help-all` all of them."
    for name, command in found.items():
        yield f"## {name}"
        yield from (" ".join(each.split()) for each in command.help.split("\n\n"))
        if own := [each for each in flags[name] if each not in shared]:
            yield _table("flag, meaning", own)
        if settings := [each.name for each in command.params if each.name in _SETTINGS]:
            yield f"Its settings are under {_panels(settings)}."
    yield "## Shared flags\n\nMost commands that take a station take these."
    yield _table("flag, meaning", shared)


def _row(name: str, each: Option) -> tuple[str, ...]:
    has_range = each.high - each.low < float("inf")
    default = "" if each.default in (None, ()) else f"{each.default}"
    limits = f" From {each.low:g} to {each.high:g}." if has_range else ""
    return (
        f"`{name}`",
        default,
        each.help_with_choices + limits + " In Python only." * (each.form == "object"),
    )


def settings() -> Iterator[str]:
    """Every setting."""
    yield "# Settings"
    yield (
        "A setting is a keyword, a flag and a plan's key alike: `radius_km` is `--radius-km`. "
        "One that has no effect on a job gets a notice."
    )
    for panel in dict.fromkeys(map(_panel, _SETTINGS.values())):
        rows = [_row(name, each) for name, each in _SETTINGS.items() if _panel(each) == panel]
        yield f"## {panel}\n\n{_table('name, default, meaning', rows)}"


def plan_keys() -> Iterator[str]:
    """Every key of a plan."""
    yield "# Plan keys"
    yield (
        f"A plan of `format_version = {plan.FORMAT_VERSION}` has these keys. "
        "[The plan](../runs.md#the-plan) explains its own; the rest are [settings](settings.md)."
    )
    rows = [
        (f"`[{table}]`" if table else "at the top", ", ".join(f"`{key}`" for key in keys))
        for table, keys in plan.keys_by_table().items()
    ]
    yield _table("table, keys", rows)


def variables() -> Iterator[str]:
    """Every labelled variable."""
    yield "# Output variables"
    yield (
        "A name may start with a time, as in `night_margin`. A study's tables are variables named "
        "`<dimension>_<column>`, with their units. [Each function](functions.md) has its own."
    )
    rows = [(f"`{name}`", *GLOSSARY[name]) for name in sorted(GLOSSARY)]
    yield _table("variable, meaning, unit", rows)


def pages() -> dict[Path, str]:
    """Each page's text."""
    makers = {"plan": plan_keys} | {
        e.__name__: e for e in (functions, commands, settings, variables)
    }
    return {
        FOLDER / f"{name}.md": "\n\n".join([*make(), _MARK]) + "\n" for name, make in makers.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
