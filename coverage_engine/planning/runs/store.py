"""The folder of a run: its cache of intermediate results, and its output files."""

import itertools
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np

from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.core.files import is_draft, remove, size_and_times, write_atomically
from coverage_engine.core.notices import announce
from coverage_engine.earth.rasters.file_dependencies import find_overwritten_input
from coverage_engine.output.rasters import qgis
from coverage_engine.planning.runs.input_hashes import cache_key, file_sha256
from coverage_engine.planning.runs.map_compression import compress_array, decompress_array

MANIFEST = "manifest.json"
_WORK_FOLDER = ".work"
_METADATA_FILE = "facts.npy"
"""The archive member that holds JSON after its first line, as in every earlier release.

The first line lists the arrays, so that damage to the archive's directory cannot hide one.
"""
_READ_ERRORS = OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error
"""The errors that `zipfile` and `json` raise for a missing or damaged file."""
_BROWSER_FILE_PATTERN = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|.*\.aux\.xml")
"""The names of the files that a file manager or a GIS leaves in a folder that it has shown."""


class DamagedCacheError(WriteError):
    """A file of the cache cannot be read. `RunStore.remove_damaged_entries` repairs the cache."""


class _OutputRecord(NamedTuple):
    """The record of an output file that a run wrote.

    `key` is the cache key of its inputs, and `state` is a hash of its size and modification time.
    `earlier_sha256` is the hash of the version that it replaced, which is still on disk if the run
    was killed before the replacement.
    """

    name: str
    key: str
    state: str
    sha256: str
    earlier_sha256: str = ""

    def hash_if_unchanged(self, path: Path) -> str | None:
        """Return the hash of the file at `path`, or None if it is missing or has been edited."""
        if not path.exists():
            return None
        digest = self.sha256 if self.state == _file_state_key(path) else content_hash(path)
        return digest if digest in (self.sha256, self.earlier_sha256) else None


@dataclass(frozen=True)
class RunStore:
    """The cache and outputs in a run's folder.

    Every file is written atomically, so a run can be stopped at any moment.
    """

    folder: Path
    memory_cache: dict[str, dict[str, np.ndarray]] | None = None
    """If given, saved arrays are also kept here by key, so that they need not be read back."""

    @property
    def work_folder(self) -> Path:
        """The folder of the cache. It may be deleted between runs."""
        return self.folder / _WORK_FOLDER

    def check_no_overwrite(self, names: Iterable[str], inputs: Collection[Path]) -> None:
        """Raise InputError if an output in `names` would replace an input or a user's own file."""
        remedy = "move it, or give the plan another output"
        existing = [name for name in names if os.path.lexists(self.folder / name)]
        clash = find_overwritten_input((self.folder / name for name in existing), inputs)
        if clash:
            raise InputError(f"{clash}: this is one of the plan's inputs; {remedy}")
        manifest_outputs = self._read_manifest_outputs()
        if manifest_outputs is None and not self._has_damaged_manifest():
            raise InputError(
                f"{self.folder / MANIFEST}: no run of a plan made this, or it is damaged; {remedy}"
            )
        for name in existing:
            is_ours = (
                name in (manifest_outputs or ()) or self._entry_path(self.record_key(name)).exists()
            )
            if not is_ours and not name.endswith(".qml"):  # a user's style is left in place
                raise InputError(f"{self.folder / name}: no run of a plan made this; {remedy}")

    def _read_manifest_outputs(self) -> dict[str, str] | None:
        """Return the hash of each output in the manifest, by name.

        The result is empty if there is no manifest, and None if the file was not written by a run.
        """
        try:
            manifest = json.loads((self.folder / MANIFEST).read_bytes())
            return dict(manifest["outputs"]) if manifest["versions"]["coverage-engine"] else None
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _has_damaged_manifest(self) -> bool:
        """Return whether the manifest is not JSON, although a run has written outputs here."""
        try:
            json.loads((self.folder / MANIFEST).read_bytes())
        except ValueError:
            return any(self.work_folder.glob("output-*.npz"))
        except OSError:
            pass
        return False

    def _remove_manifest(self) -> None:
        """Remove the manifest. If it is damaged but not empty, keep it under another name."""
        path = self.folder / MANIFEST
        if self._has_damaged_manifest():
            has_content = path.stat().st_size > 0
            kept = f" It is kept as {_rename_aside(path, 'damaged').name}." if has_content else ""
            announce(f"{path} was empty or damaged, so this run writes a new one.{kept}")
        path.unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder against other runs, and remove its manifest and partly written files.

        If another run holds the lock, wait for it. An OSError in the block becomes an InputError.
        """
        try:
            self.work_folder.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.work_folder / "lock")
            try:
                lock.acquire(blocking=False)
            except filelock.Timeout:
                announce(f"Another run is using {self.folder}; waiting for it to finish.")
                lock.acquire()
            try:
                for name, digest in (self._read_manifest_outputs() or {}).items():
                    # Without a record, only the manifest shows that a run made this file.
                    if not self._read_record(name):
                        self.save(
                            self.record_key(name), _OutputRecord(name, "", "", digest)._asdict()
                        )
                self._remove_manifest()
                for prefix in ("", f"{_WORK_FOLDER}/", "stations/", "cases/**/"):
                    for draft in filter(is_draft, list(self.folder.glob(f"{prefix}.*.part"))):
                        remove(draft)
                yield
            finally:
                lock.release()
        except OSError as error:
            remedy = "correct that"
            if isinstance(error, PermissionError):
                remedy = "close it if it is open in another program, or make it writable,"
            raise InputError(
                f"{error.filename or self.folder}: {error.strerror or error}; {remedy} and "
                "run again. Finished stations are reused"
            ) from None

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Write the manifest, and flush it to the disk so that a power cut cannot empty it."""

        def write(draft: Path) -> None:
            with draft.open("w", encoding="utf-8") as file:
                file.write(json.dumps(manifest, indent=1))
                file.flush()
                os.fsync(file.fileno())

        write_atomically({self.folder / MANIFEST: write})

    def save(self, key: str, metadata: object, **arrays: np.ndarray) -> None:
        """Cache JSON metadata and arrays under `key`. Maps in float32 are rounded in place."""

        def write(draft: Path) -> None:
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    text = json.dumps(metadata, default=lambda value: value.tolist())
                    archive.writestr(_METADATA_FILE, f"{json.dumps(list(arrays))}\n{text}")
                    for name, values in arrays.items():
                        archive.writestr(name, compress_array(values))
                if arrays:  # readable metadata must imply complete arrays, even after a power cut
                    file.flush()
                    os.fsync(file.fileno())

        write_atomically({self._entry_path(key): write})
        if self.memory_cache is not None:
            self.memory_cache[key] = arrays

    def read_metadata(self, key: str) -> Any:
        """Return the metadata cached under `key`, or None if it is missing or damaged."""
        with suppress(*_READ_ERRORS), zipfile.ZipFile(self._entry_path(key)) as archive:
            return json.loads(_read_metadata_text(archive))
        return None

    def read_arrays(
        self, key: str, *suffixes: str, rows: slice = slice(None)
    ) -> dict[str, np.ndarray]:
        """Return the arrays cached under `key`, by name.

        If `suffixes` are given, only arrays whose names end in one of them are read. Maps have
        their full shape, but only `rows` are certain to hold valid values.
        """
        if self.memory_cache and key in self.memory_cache:
            return {
                name: values
                for name, values in self.memory_cache[key].items()
                if name.endswith(suffixes or "")
            }
        path = self._entry_path(key)
        try:
            with zipfile.ZipFile(path) as archive:
                _read_metadata_text(archive)
                names = [name for name in archive.namelist() if name.endswith(suffixes or "")]
                return {
                    name: decompress_array(archive.read(name), rows)
                    for name in names
                    if name != _METADATA_FILE
                }
        except _READ_ERRORS as error:
            raise DamagedCacheError(
                f"{path}: it is damaged or cannot be read ({error}); check the disk, and run the "
                "plan again"
            ) from None

    def remove_damaged_entries(self) -> int:
        """Read every cached result in full, remove the damaged ones, and return their number."""
        results = filter(_is_result_entry, self.work_folder.glob("*.npz"))
        damaged = [path for path in results if not _is_intact(path)]
        for path in damaged:
            path.unlink(missing_ok=True)
        return len(damaged)

    def _entry_path(self, key: str) -> Path:
        return self.work_folder / f"{key}.npz"

    def _read_record(self, name: str) -> _OutputRecord | None:
        metadata = self.read_metadata(self.record_key(name))
        return _OutputRecord(**metadata) if metadata else None

    def current_record(self, name: str, key: str) -> _OutputRecord | None:
        """Return the record of an output if it was made from `key` and is unmodified, else None."""
        record = self._read_record(name)
        is_current = (
            record and record.key == key and record.state == _file_state_key(self.folder / name)
        )
        return record if is_current else None

    def write_output(self, name: str, key: str, write: Callable[[Path], object]) -> str:
        """Write an output file or folder unless it is current, and return the hash of its contents.

        `write` is called with a temporary path. An output that the user has edited is kept under
        another name, and a user's own QGIS style is left in place.
        """
        record = self.current_record(name, key)
        if record:
            return record.sha256
        path = self.folder / name
        previous_record = self._read_record(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".qml" and not qgis.is_replaceable(path):
            return file_sha256(path)
        previous_hash = previous_record and previous_record.hash_if_unchanged(path)

        def write_and_record(draft: Path) -> None:
            """Write the output to `draft`, record it, and back up any edited earlier version."""
            # The record is saved before the file is moved into place, so that the next run
            # recognises the file even if this run is killed in between.
            nonlocal record
            write(draft)
            record = _OutputRecord(
                name, key, _file_state_key(draft), content_hash(draft), previous_hash or ""
            )
            self.save(self.record_key(name), record._asdict())
            if path.exists() and not previous_hash and content_hash(path) != record.sha256:
                _back_up_edited_output(path)

        write_atomically({path: write_and_record})
        assert record is not None
        return record.sha256

    @staticmethod
    def record_key(name: str) -> str:
        """Return the cache key under which the record of the output `name` is saved."""
        return f"output-{cache_key(name)}"

    def prune(self, keys: Collection[str], inputs: Collection[Path]) -> None:
        """Remove the cache entries that are not in `keys`, and the outputs that they record.

        An output is kept if the user has edited it, or if it is one of the plan's `inputs`.
        """
        for path in self.work_folder.glob("*.npz"):
            if path.stem in keys or not re.fullmatch("(output-)?[0-9a-f]{32}", path.stem):
                continue
            metadata = self.read_metadata(path.stem) if path.stem.startswith("output-") else None
            if metadata and path.stem == self.record_key(metadata["name"]):
                output = (self.folder / metadata["name"]).resolve()
                if (
                    self.folder.resolve() in output.parents
                    and _OutputRecord(**metadata).hash_if_unchanged(output)
                    and (output.suffix != ".qml" or qgis.is_replaceable(output))
                    and not find_overwritten_input([output], inputs)
                ):
                    remove(output)
            path.unlink()


def _read_metadata_text(archive: zipfile.ZipFile) -> bytes:
    """Return the JSON of a cache entry. Raise BadZipFile if any of its arrays is missing."""
    first_line, _, text = archive.read(_METADATA_FILE).partition(b"\n")
    if first_line.startswith(b"[") and json.loads(first_line) != archive.namelist()[1:]:
        raise zipfile.BadZipFile("an array is missing")
    return text


def _is_result_entry(path: Path) -> bool:
    """Return whether a file in the cache has the name of a station's or a tile's result."""
    return bool(re.fullmatch("[0-9a-f]{32}", path.stem))


def _is_intact(path: Path) -> bool:
    """Return whether a cache entry has all its parts, and each has the right checksum."""
    with suppress(*_READ_ERRORS), zipfile.ZipFile(path) as archive:
        _read_metadata_text(archive)
        return archive.testzip() is None
    return False


def _rename_aside(path: Path, mark: str) -> Path:
    """Rename a file or folder to `<name>.<mark>`, numbered if necessary, and return that path."""
    names = (path.with_name(f"{path.name}.{mark}{number or ''}") for number in itertools.count())
    return path.rename(next(candidate for candidate in names if not os.path.lexists(candidate)))


def _back_up_edited_output(path: Path) -> None:
    """Rename an output that the user has edited to `<name>.edited`, numbered if necessary."""
    backup = _rename_aside(path, "edited")
    announce(f"{path} was changed since the last run, so that copy is kept as {backup.name}.")


def _file_state_key(path: Path) -> str:
    """Return a hash of the size and modification time of a file, or of each file in a folder."""
    return cache_key(
        [size_and_times(file)[:2] for file in ([path] if path.is_file() else _list_files(path))]
    )


def content_hash(path: Path) -> str:
    """Return a hash of the contents of a file, or of the names and contents of a folder's files."""
    if path.is_file():
        return file_sha256(path)
    return cache_key(
        [(file.relative_to(path).as_posix(), file_sha256(file)) for file in _list_files(path)]
    )


def _list_files(folder: Path) -> list[Path]:
    """Return the files in a folder, except those that other programs leave when they show it."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return [path for path in files if not _BROWSER_FILE_PATTERN.fullmatch(path.name)]
