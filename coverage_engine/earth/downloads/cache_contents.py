"""List the entries in the cache, add a local file to it, and remove entries."""

from collections.abc import Iterable
from pathlib import Path

from coverage_engine.core import checks, downloadable_files
from coverage_engine.core.errors import WriteError
from coverage_engine.core.files import (
    PathLike,
    cache_folder,
    existing_path,
    remove,
    write_atomically,
)
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.conductivity.formats.m3 import M3Layer
from coverage_engine.earth.downloads.http_client import ensure_folder, partial_downloads_folder
from coverage_engine.tables.table_reader import read_text

_ENTRY_GROUPS = {
    "terrain": ["copernicus"],
    "population": ["ghs"],
    "p832": [dataset.name for dataset in cached_datasets.P832.values()],
} | {key: [dataset.name] for key, dataset in cached_datasets.P832.items()}


def entry_paths() -> dict[str, Path]:
    """Return the path of each cache entry by name: the datasets, and then the working files."""
    derived = {name: cache_folder() / name for name in ("polygons", "towns")}
    public_files = [
        *downloadable_files.PUBLIC_FILES.values(),
        *downloadable_files.cached_geoboundaries(),
    ]
    return (
        {name: dataset.path for name, dataset in cached_datasets.DATASETS.items()}
        | {dataset.name: dataset.path for dataset in public_files}
        | derived
        | {"partial": partial_downloads_folder()}
    )


def files_in(path: Path) -> list[Path]:
    """Return the files directly inside a folder, or the path itself if it is a file."""
    return [file for file in (path.iterdir() if path.is_dir() else [path]) if file.is_file()]


def add_m3(source: PathLike) -> None:
    """Copy the FCC's M3 map into the cache, after checking that it can be parsed."""
    path = existing_path(source)
    text = read_text(path)[0]
    M3Layer(text, path)
    ensure_folder(cached_datasets.M3.path.parent)
    write_atomically({cached_datasets.M3.path: lambda draft: draft.write_bytes(text.encode())})


def remove_entries(names: Iterable[str]) -> dict[str, int]:
    """Delete the named cache entries or groups, and return the bytes freed for each entry."""
    paths = entry_paths()
    names = list(names)
    paths |= {
        file.name: file.path for file in map(downloadable_files.find_public_file, names) if file
    }
    boundaries = [dataset.name for dataset in downloadable_files.cached_geoboundaries()]
    groups = _ENTRY_GROUPS | {"geoboundaries": boundaries}
    valid_names = [checks.choice("a name", name, [*paths, *groups]) for name in names]
    freed_bytes = {}
    for name in dict.fromkeys(
        entry for group in valid_names for entry in groups.get(group, [group])
    ):
        freed_bytes[name] = sum(file.stat().st_size for file in files_in(paths[name]))
        try:
            remove(paths[name])
        except OSError as error:
            raise WriteError(
                f"{paths[name]}: cannot be removed ({error.strerror}); delete it yourself"
            ) from None
    return freed_bytes
