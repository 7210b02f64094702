"""Describe a dataset in the user's cache, and name the public station lists and boundaries."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, cache_folder, existing_path


@dataclass(frozen=True)
class CachedDataset:
    """A dataset that can be stored in the cache.

    Settings refer to it by `name`. Results and messages refer to it by `title`.
    """

    name: str
    relative_path: str
    title: str
    fetch_command: str
    """The arguments of `coverage-engine data` that put the dataset in the cache."""
    credit: str

    @property
    def path(self) -> Path:
        """The dataset's file or folder in the cache, which may not exist yet."""
        return cache_folder() / self.relative_path

    def is_named_by(self, value: object) -> bool:
        """Return whether a setting's value is this dataset's name or its path in the cache.

        If the user has a file with the same name, the value means that file instead.
        """
        if not isinstance(value, str | os.PathLike):
            return False
        is_named = isinstance(value, str) and value.lower() == self.name
        return (is_named and not os.path.exists(value)) or Path(value) == self.path

    def require_path(self) -> Path:
        """Return the dataset's path, or raise InputError saying how to get it if it is missing."""
        if not self.path.exists():
            raise InputError(
                f"{self.title} is not in {self.path.parent}; fetch it with: coverage-engine data "
                f"{self.fetch_command}"
            )
        return self.path


@dataclass(frozen=True)
class PublicFile(CachedDataset):
    """A station list, a set of tower tables or a set of boundaries, which is cached as one file."""

    usage: str
    """The option that selects the dataset, with an example of its value."""
    base_url: str
    remote_path: str
    """The rest of the publisher's address. It may contain `{table}` and `{date}`."""
    tables: tuple[str, ...] = ()
    """The tables, if the publisher has one zip for each. The cache holds them in a single zip."""

    @property
    def holds_areas(self) -> bool:
        """Whether the dataset is a set of boundaries."""
        return self.relative_path.startswith("boundaries/")


LMS = PublicFile(
    "lms",
    "lists/lms.zip",
    "the FCC's LMS tables",
    "download lms",
    "Stations: the Licensing and Management System of the US Federal Communications Commission.",
    "--stations lms",
    "https://enterpriseefiling.fcc.gov/dataentry/api/download/dbfile",
    "{date}/{table}.zip",
    ("facility", "app_am_antenna"),
)
CDBS = PublicFile(
    "cdbs",
    "lists/cdbs.zip",
    "the FCC's CDBS tower tables",
    "download cdbs",
    "Towers: the CDBS database of the US Federal Communications Commission, frozen in 2024.",
    "--tower-tables cdbs",
    "https://transition.fcc.gov/ftp/Bureaus/MB/Databases/cdbs",
    "{table}.zip",
    ("am_ant_sys", "am_towers"),
)
ISED = PublicFile(
    "ised",
    "lists/baserad.zip",
    "ISED's AM stations",
    "download ised",
    "Stations: Innovation, Science and Economic Development Canada, under its own terms.",
    "--stations ised",
    "https://www.ic.gc.ca/engineering/BC_DBF_FILES",
    "baserad.zip",
)
OFCOM = PublicFile(
    "ofcom",
    "lists/txparamsmf.csv",
    "Ofcom's list",
    "download ofcom",
    "Stations: Ofcom's technical parameters of MF transmitters, under Ofcom's own terms.",
    "--stations ofcom",
    "https://www.ofcom.org.uk/siteassets/resources/documents/spectrum/tv-transmitter-guidance/"
    "tech-parameters",
    "txparamsmf.csv",
)
OURAIRPORTS = PublicFile(
    "ourairports",
    "lists/navaids.csv",
    "OurAirports' navaids",
    "download ourairports",
    "Beacons: OurAirports (public domain).",
    "--stations ourairports",
    "https://davidmegginson.github.io/ourairports-data",
    "navaids.csv",
)
COUNTRIES = PublicFile(
    "countries",
    "boundaries/countries.zip",
    "Natural Earth's countries",
    "download countries",
    "Countries: Natural Earth, at 1:10 million (public domain).",
    "--community countries:NAME",
    "https://naciscdn.org/naturalearth/10m/cultural",
    "ne_10m_admin_0_countries.zip",
)
STATION_LISTS = (LMS, ISED, OFCOM, OURAIRPORTS)
PUBLIC_FILES = {dataset.name: dataset for dataset in (*STATION_LISTS, CDBS, COUNTRIES)}
GEOBOUNDARIES_EXAMPLE = "geoboundaries-esp-adm2"
_GEOBOUNDARIES_NAME = re.compile(r"geoboundaries-([a-z]{3})-(adm[0-5])")


def find_public_file(name: str) -> PublicFile | None:
    """Return the public file that has this name, or None.

    geoBoundaries has a file for each country and level, such as `geoboundaries-esp-adm2`.
    """
    name = name.lower()
    match = _GEOBOUNDARIES_NAME.fullmatch(name)
    if not match:
        return PUBLIC_FILES.get(name)
    country, level = map(str.upper, match.groups())
    return PublicFile(
        name,
        f"boundaries/{name}.geojson",
        f"geoBoundaries' {level} areas of {country}",
        f"download {name}",
        "Boundaries: geoBoundaries. The licence differs by country, and may be share-alike.",
        f"--community {name}:NAME",
        "https://www.geoboundaries.org/api/current/gbOpen",
        f"{country}/{level}/",
    )


def cached_geoboundaries() -> list[PublicFile]:
    """Return the files of geoBoundaries that are in the cache."""
    paths = sorted(COUNTRIES.path.parent.glob("geoboundaries-*.geojson"))
    return [dataset for path in paths if (dataset := find_public_file(path.stem))]


def station_list_path(path: PathLike) -> Path:
    """Return the existing file of a station list, given its path or the name of a public list."""
    for dataset in STATION_LISTS:
        if dataset.is_named_by(path):
            return existing_path(dataset.require_path())
    return existing_path(path)


def path_or_public_file(folder: Path, value: str) -> Path:
    """Return the path that `value` has from `folder`, or else that of the public file it names."""
    dataset = PUBLIC_FILES.get(value.lower())
    if dataset and not (folder / value).exists():
        return dataset.require_path()
    return folder / value
