"""Read criteria and rule sets from TOML files, in which each value can cite its source."""

import math
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, Field

from coverage_engine.core import checks, notes
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.tables.toml_files import STRICT_CONFIG, read_toml, validate_document

FORMAT_VERSION = 2
TomlTable = dict[str, Any]
T = TypeVar("T")
EntryT = TypeVar("EntryT", bound=BaseModel)


class SourcedValue(BaseModel, Generic[T]):
    """A value with its source, and the frequencies, ITU regions and latitudes where it applies.

    `confirmed` says whether the value was checked against its source. A plain number in a file is
    the user's own value, and counts as confirmed.
    """

    model_config = STRICT_CONFIG
    value: T
    up_to_khz: float = Field(math.inf, allow_inf_nan=True)
    regions: list[int] = [1, 2, 3]
    lat: list[float] = Field([-90, 90], min_length=2, max_length=2)
    source: str = ""
    confirmed: bool = True

    @property
    def is_zoned(self) -> bool:
        """Whether the value applies only in some ITU regions or at some latitudes."""
        return bool(self.model_fields_set & {"regions", "lat"})

    def covers_latitude(self, lat: float) -> bool:
        """Return whether the value applies at the latitude `lat`, in degrees."""
        return min(self.lat) <= lat <= max(self.lat)


def _normalise_bands(value: Any) -> Any:
    """Convert a plain value, a table or a list of tables to a list of `SourcedValue` tables."""
    bands = value if isinstance(value, list) and value and isinstance(value[0], dict) else [value]
    return [band if isinstance(band, dict) else {"value": band} for band in bands]


BandedNumber = Annotated[list[SourcedValue[float]], BeforeValidator(_normalise_bands)]
BandedNumberList = Annotated[list[SourcedValue[list[float]]], BeforeValidator(_normalise_bands)]


class ValueLookup:
    """A selector of values from a criterion or rule set, which records the unconfirmed ones."""

    def __init__(self) -> None:
        self.unconfirmed: dict[str, None] = {}

    def select(
        self,
        bands: list[SourcedValue[T]],
        label: str,
        frequency_khz: float,
        zone: tuple[int, float] | None = None,
    ) -> T:
        """Return the value that applies at a frequency and a site.

        Of the `bands` that apply, the first with the lowest `up_to_khz` is used. `zone` is the
        site's ITU region and its latitude in degrees. `label` names the value in errors and notes.
        """
        matching = [
            band
            for band in sorted(bands, key=lambda band: band.up_to_khz)
            if frequency_khz <= band.up_to_khz
            and (
                not band.is_zoned
                or (zone and zone[0] in band.regions and band.covers_latitude(zone[1]))
            )
        ]
        if not matching:
            site_text = " at this site" if any(band.is_zoned for band in bands) else ""
            raise InputError(
                f"{label} has no value for {frequency_khz:g} kHz{site_text}; add one to a copy of "
                "its file"
            )
        band = matching[0]
        if not band.confirmed:
            value_text = f" = {band.value:g}" if isinstance(band.value, float) else ""
            self.unconfirmed[f"{label}{value_text} ({band.source or 'no source'})"] = None
        return band.value

    @property
    def assumptions(self) -> list[str]:
        """A note for each unconfirmed value that has been selected."""
        return [notes.unconfirmed_note(line) for line in self.unconfirmed]


class Rulebook(Generic[EntryT]):
    """A catalogue of criteria or rule sets: the built-in entries, and those in users' files."""

    def __init__(
        self,
        setting_name: str,
        folder: Path,
        model: type[EntryT],
        upgrade: Callable[[Path, str, TomlTable], TomlTable],
    ) -> None:
        """Describe the catalogue. No file is read until an entry is needed.

        Parameters
        ----------
        setting_name
            The setting that selects an entry, for use in error messages.
        folder
            The folder of the built-in TOML files.
        model
            The class that validates an entry.
        upgrade
            A function that converts an entry of format 1 to the current format. It is given the
            file's path, the entry's name and the entry's table.
        """
        self._setting_name = setting_name
        self._folder = folder
        self._model = model
        self._upgrade = upgrade
        self.tables = cache(self._read_built_in_tables)
        self.built_in = cache(self._parse_built_in_entries)

    def _read_built_in_tables(self) -> dict[str, tuple[Path, TomlTable]]:
        """Return the file path and the raw TOML table of each built-in entry, by name."""
        return {
            name: (path, table)
            for path in sorted(self._folder.glob("*.toml"))
            for name, table in read_toml(path, FORMAT_VERSION)[0].items()
        }

    def _parse_built_in_entries(self) -> dict[str, tuple[Path, EntryT]]:
        """Return the file path and the validated form of each built-in entry, by name."""
        tables = self.tables().items()
        return {
            name: (path, self._parse_entry(table, path, name)) for name, (path, table) in tables
        }

    def _parse_entry(self, table: Any, path: Path, name: str) -> EntryT:
        """Validate an entry, after adding the keys that it inherits through `based_on`."""
        while isinstance(table, dict) and "based_on" in table:
            base_name = checks.choice(f"{path}: {name}.based_on", table["based_on"], self.tables())
            table = self.tables()[base_name][1] | {
                key: value for key, value in table.items() if key != "based_on"
            }
        return validate_document(self._model, table, path, name)

    def _read_user_file(self, path: Path) -> dict[str, EntryT]:
        """Return the validated entries of a user's file by name, upgrading format 1 entries."""
        document, version = read_toml(path, FORMAT_VERSION)
        for name, table in document.items():
            if version == 1 and isinstance(table, dict):
                document[name] = self._upgrade(path, name, table)
        return {name: self._parse_entry(table, path, name) for name, table in document.items()}

    def find(self, name_or_path: PathLike) -> tuple[str, EntryT]:
        """Return the name and the contents of an entry.

        `name_or_path` is a built-in name, a TOML file with one entry, or `file.toml:name`.
        """
        file, suffix, name = str(name_or_path).rpartition(".toml")
        if not suffix:
            name = checks.choice(self._setting_name, name_or_path, self.built_in())
            return name, self.built_in()[name][1]
        entries = self._read_user_file(existing_path(file + suffix))
        name = (
            _require_single_name(entries, file + suffix)
            if not name
            else checks.choice(f"the name in {file}{suffix}", name[1:], entries)
        )
        return name, entries[name]

    def entry_text(self, name: str) -> str:
        """Return a built-in entry as the text of a TOML file that the user can edit."""
        name = checks.choice(self._setting_name, name, self.built_in())
        paragraphs = self.built_in()[name][0].read_text("utf-8").split("\n\n")
        entry_paragraphs = [
            paragraph
            for paragraph in paragraphs
            if paragraph.startswith((f"[{name}]", f"[{name}.", f"[[{name}."))
        ]
        return "\n\n".join([paragraphs[0], *entry_paragraphs]).rstrip() + "\n"


def _require_single_name(names: Collection[str], path: str) -> str:
    """Return the only entry name of the file `path`; raise InputError unless there is just one."""
    if len(names) != 1:
        raise InputError(
            f"{path}: it holds {len(names)} entries; name one, as in "
            f"{path}:{next(iter(names), 'name')}"
        )
    return next(iter(names))
