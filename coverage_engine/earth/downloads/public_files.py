"""Download the public station lists, tower tables and boundaries, or add them by hand."""

import datetime
import json
import shutil
import tempfile
import urllib.parse
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from coverage_engine.core.downloadable_files import PublicFile
from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.core.files import PathLike, existing_path, read_limited, write_atomically
from coverage_engine.earth.downloads.http_client import (
    Downloader,
    DownloadError,
    NotOnServerError,
    ProgressCallback,
    ensure_folder,
    partial_downloads_folder,
    validate_url,
)
from coverage_engine.tables import zip_archives

FileCheck = Callable[[Path], object]
"""A function that raises InputError unless a file holds the dataset."""

_MAX_BYTES = 400_000_000
_MAX_INDEX_BYTES = 1_000_000
_DAYS_TRIED = 3
_US_EASTERN = datetime.timezone(datetime.timedelta(hours=-5))
_OPTIONAL_TABLES = {"cdbs": ("am_augs",)}


def candidate_urls(dataset: PublicFile, url: str | None, table: str = "") -> list[str]:
    """Return the addresses to try for a dataset, or for one of its tables.

    `url` replaces the publisher's folder. It may also name the file itself, with `{table}` for the
    name of each table. The FCC dates its folders, and today's may not exist yet.
    """
    base = validate_url(url or dataset.base_url)
    names_file = PurePosixPath(urllib.parse.urlsplit(base).path).suffix.lower() in (
        ".zip",
        ".csv",
        ".json",
        ".geojson",
    )
    if names_file and dataset.tables and "{table}" not in base:
        raise InputError(
            f"{dataset.name} has several tables, so url must be their folder, or contain {{table}}",
            setting="url",
        )
    if names_file or "{table}" in base or "?" in base:
        templates = [base]
    else:
        templates = [f"{base.rstrip('/')}/{dataset.remote_path}"]
        if url:
            templates.append(f"{base.rstrip('/')}/{{table}}.zip" if table else base)
    today = datetime.datetime.now(_US_EASTERN)
    dates = [f"{today - datetime.timedelta(days):%m-%d-%Y}" for days in range(_DAYS_TRIED)]
    return list(
        dict.fromkeys(
            template.replace("{table}", table).replace("{date}", date)
            for template in templates
            for date in dates
        )
    )


def download(
    dataset: PublicFile,
    url: str | None,
    downloader: Downloader,
    check: FileCheck,
    on_progress: ProgressCallback,
) -> str:
    """Download a dataset to the cache, and return the licence that the server states, if any.

    A failure leaves the cache unchanged, and its message says how to add the file by hand.
    """
    address = licence = ""

    def fetch(urls: list[str], target: Path) -> None:
        nonlocal address
        for address in urls:
            try:
                with downloader.download(address, _MAX_BYTES, bool, on_progress) as downloaded:
                    shutil.move(downloaded, target)
                    return
            except NotOnServerError:
                if address == urls[-1]:
                    address = urls[0]
                    raise

    with _work_folder() as folder:
        files = {table: folder / f"{table or 'reply'}.zip" for table in dataset.tables or [""]}
        urls = {table: candidate_urls(dataset, url, table) for table in files}
        try:
            for table, file in files.items():
                fetch(urls[table], file)
            if dataset.path.suffix == ".geojson" and (index := _read_index(files[""])):
                geojson_url, licence = index
                fetch([geojson_url], files[""])
            try:
                _store(dataset, list(files.values()), check, folder)
            except WriteError:
                raise
            except InputError:
                raise DownloadError(
                    f"the reply cannot be read as {dataset.title}", "check the address"
                ) from None
        except DownloadError as error:
            raise error.for_user(address, _advice_for_adding(dataset)) from None
    return licence


def add(dataset: PublicFile, paths: Sequence[PathLike], check: FileCheck) -> None:
    """Copy the user's own file of a dataset, or the files of its tables, to the cache."""
    files = [existing_path(path) for path in paths]
    if not dataset.tables and (len(files) != 1 or files[0].is_dir()):
        raise InputError(f"{dataset.name} is a single file; name just that file")
    with _work_folder() as folder:
        try:
            _store(dataset, files, check, folder)
        except WriteError:
            raise
        except InputError as error:
            given = ", ".join(map(str, files))
            raise InputError(str(error).replace(str(folder / dataset.path.name), given)) from None


def _advice_for_adding(dataset: PublicFile) -> str:
    """Return a clause that says how to get a dataset without this program's download."""
    files = " ".join(f"{table}.zip" for table in dataset.tables)
    what = "the tables" if files else "the file"
    if dataset.path.suffix == ".geojson":
        what = "the GeoJSON file (its gjDownloadURL)"
    return (
        f"give another url, or fetch {what} with a browser and run: coverage-engine data add "
        f"{dataset.name} {files or 'FILE'}"
    )


@contextmanager
def _work_folder() -> Iterator[Path]:
    """Yield a temporary folder on the cache's disk."""
    parent = ensure_folder(partial_downloads_folder())
    try:
        with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise WriteError(
            f"{error.filename or parent}: {error.strerror}; check it, make room, or set "
            "COVERAGE_ENGINE_CACHE"
        ) from None


def _read_index(reply: Path) -> tuple[str, str] | None:
    """Return the GeoJSON's address and licence from geoBoundaries' reply, or else None."""
    if reply.stat().st_size > _MAX_INDEX_BYTES:
        return None
    try:
        index = json.loads(reply.read_bytes())
        return validate_url(str(index["gjDownloadURL"])), str(index.get("boundaryLicense", ""))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def _store(dataset: PublicFile, files: list[Path], check: FileCheck, folder: Path) -> None:
    """Assemble the dataset in the work `folder`, check it, and only then replace the cached one."""
    candidate = folder / dataset.path.name
    if dataset.tables:
        _join_tables(dataset, files, candidate)
    else:
        candidate.write_bytes(read_limited(files[0], _MAX_BYTES))
    check(candidate)
    ensure_folder(dataset.path.parent)
    write_atomically({dataset.path: lambda draft: shutil.copyfile(candidate, draft)})


def _join_tables(dataset: PublicFile, sources: list[Path], target: Path) -> None:
    """Write one zip of the dataset's tables, which `sources` hold as files, zips or folders."""
    wanted = dataset.tables + _OPTIONAL_TABLES.get(dataset.name, ())

    def is_wanted(name: str) -> bool:
        return PurePosixPath(name).stem.lower() in wanted and not name.endswith("/")

    files = []
    for source in sources:
        if source.is_dir():
            inside = [file for file in sorted(source.iterdir()) if is_wanted(file.name)]
            # An unpacked table comes last, and so replaces the zip that it came from.
            files += sorted(inside, key=lambda file: file.suffix.lower() != ".zip")
        else:
            files.append(source)
    content_by_table = {}
    for file in files:
        raw = read_limited(file, _MAX_BYTES)
        members = {file.name: raw} if is_wanted(file.name) else {}
        if file.suffix.lower() == ".zip":
            members = zip_archives.unpack(raw, file, _MAX_BYTES, is_wanted)
        if not members:
            raise InputError(f"{file}: it holds none of the tables {', '.join(wanted)}")
        for name, content in members.items():
            content_by_table[PurePosixPath(name).stem.lower()] = content
    if missing := [table for table in dataset.tables if table not in content_by_table]:
        raise InputError(
            f"{dataset.name} also needs {' and '.join(missing)}; name each table's file"
        )
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for table, content in content_by_table.items():
            archive.writestr(f"{table}.dat", content)
