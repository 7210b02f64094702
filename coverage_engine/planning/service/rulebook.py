"""Planning values in TOML files, each with its source and whether that was confirmed."""

import math
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, Field

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.tables.documents import STRICT, read_toml, validated

FORMAT_VERSION = 1
T = TypeVar("T")
Entry = TypeVar("Entry", bound=BaseModel)


class Sourced(BaseModel, Generic[T]):
    """A value. A bare one is the user's own, and needs no confirming."""

    model_config = STRICT
    value: T
    up_to_khz: float = Field(math.inf, allow_inf_nan=True)
    source: str = ""
    confirmed: bool = True


def _as_bands(given: Any) -> Any:
    bands = given if isinstance(given, list) and given and isinstance(given[0], dict) else [given]
    return [band if isinstance(band, dict) else {"value": band} for band in bands]


Number = Annotated[list[Sourced[float]], BeforeValidator(_as_bands)]
Numbers = Annotated[list[Sourced[list[float]]], BeforeValidator(_as_bands)]


class Ledger:
    """Takes values from rules, and remembers the unconfirmed ones that were used."""

    def __init__(self) -> None:
        self.unconfirmed: dict[str, None] = {}

    def take(self, bands: list[Sourced[T]], label: str, frequency_khz: float) -> T:
        """The value for a frequency."""
        band = next(
            (
                each
                for each in sorted(bands, key=lambda b: b.up_to_khz)
                if frequency_khz <= each.up_to_khz
            ),
            None,
        )
        if band is None:
            raise InputError(
                f"{label} has no value for {frequency_khz:g} kHz; add one to a copy of its file"
            )
        if not band.confirmed:
            shown = f" = {band.value:g}" if isinstance(band.value, float) else ""
            self.unconfirmed[f"{label}{shown} ({band.source or 'no source'})"] = None
        return band.value

    @property
    def assumptions(self) -> list[str]:
        """A line for each unconfirmed value."""
        return [f"Unconfirmed value: {line}." for line in self.unconfirmed]


class Rulebook(Generic[Entry]):
    """The built-in entries of one folder, and users' files of the same form."""

    def __init__(self, what: str, folder: Path, model: type[Entry]) -> None:
        self._what, self._folder, self._model = what, folder, model
        self.built_in = cache(self._built_in)

    def _built_in(self) -> dict[str, tuple[Path, Entry]]:
        files = sorted(self._folder.glob("*.toml"))
        return {name: (path, entry) for path in files for name, entry in self._read(path).items()}

    def _read(self, path: Path) -> dict[str, Entry]:
        document = read_toml(path, FORMAT_VERSION)
        return {name: validated(self._model, table, path, name) for name, table in document.items()}

    def find(self, wanted: PathLike) -> tuple[str, Entry]:
        """An entry by its name, by a file that holds only it, or as `file.toml:name`."""
        file, suffix, name = str(wanted).rpartition(".toml")
        if not suffix:
            name = checks.choice(self._what, wanted, self.built_in())
            return name, self.built_in()[name][1]
        entries = self._read(existing_path(file + suffix))
        name = (
            _only(entries, file + suffix)
            if not name
            else checks.choice(f"the name in {file}{suffix}", name[1:], entries)
        )
        return name, entries[name]

    def text(self, name: str) -> str:
        """A built-in entry as a file to copy and edit."""
        name = checks.choice(self._what, name, self.built_in())
        paragraphs = self.built_in()[name][0].read_text("utf-8").split("\n\n")
        own = [
            each for each in paragraphs if each.startswith((f"[{name}]", f"[{name}.", f"[[{name}."))
        ]
        return "\n\n".join([paragraphs[0], *own]).rstrip() + "\n"


def _only(names: Collection[str], path: str) -> str:
    if len(names) != 1:
        raise InputError(
            f"{path}: it holds {len(names)} entries; name one, as in "
            f"{path}:{next(iter(names), 'name')}"
        )
    return next(iter(names))
