"""The run's folder: work kept under the name of its inputs, and the outputs made from it."""

import itertools
import json
import os
import re
import zipfile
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
"""Text after a first line, which is how every release has kept its records of outputs."""


class _OutputRecord(NamedTuple):
    """What a run knows of an output that it made."""

    name: str
    key: str
    state: str
    sha256: str
    earlier_sha256: str = ""

    def hash_if_unchanged(self, path: Path) -> str | None:
        """The hash of a file, if it is as a run left it."""
        if not path.exists():
            return None
        digest = self.sha256 if self.state == _file_state_key(path) else _content_hash(path)
        return digest if digest in (self.sha256, self.earlier_sha256) else None


@dataclass(frozen=True)
class RunStore:
    """Every file appears whole or not at all, so a run may stop at any moment."""

    folder: Path
    memory_cache: dict[str, dict[str, np.ndarray]] | None = None
    """If given, the arrays that are saved stay here too, and need not be read back."""

    @property
    def work_folder(self) -> Path:
        """Where work is kept. It may be deleted between runs."""
        return self.folder / _WORK_FOLDER

    def check_no_overwrite(self, names: Iterable[str], inputs: Collection[Path]) -> None:
        """Refuse, before any work, outputs that would replace an input or a file of the user's."""
        remedy = "move it, or give the plan another output"
        existing = [name for name in names if os.path.lexists(self.folder / name)]
        if clash := find_overwritten_input((self.folder / name for name in existing), inputs):
            raise InputError(f"{clash}: this is one of the plan's inputs; {remedy}")
        manifest_outputs = self._read_manifest_outputs()
        for name in [MANIFEST] * (manifest_outputs is None) + existing:
            is_ours = name in (manifest_outputs or ()) or self._read_record(name)
            if not is_ours and not name.endswith(".qml"):  # a user's style is simply left
                raise InputError(f"{self.folder / name}: no run of a plan made this; {remedy}")

    def _read_manifest_outputs(self) -> dict[str, str] | None:
        """The hash of each output in the manifest; None if that file is somebody else's."""
        try:
            manifest = json.loads((self.folder / MANIFEST).read_bytes())
            return dict(manifest["outputs"]) if manifest["versions"]["coverage-engine"] else None
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, KeyError, TypeError):
            return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Have the folder alone, and withdraw its manifest until the run is over."""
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
                    if not self._read_record(name):  # the manifest is all that says that it is ours
                        self.save(
                            self.record_key(name), _OutputRecord(name, "", "", digest)._asdict()
                        )
                (self.folder / MANIFEST).unlink(missing_ok=True)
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

    def save(self, key: str, metadata: object, **arrays: np.ndarray) -> None:
        """Keep plain facts, and arrays. Maps in single precision are rounded in place."""

        def write(draft: Path) -> None:
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    text = json.dumps(metadata, default=lambda value: value.tolist())
                    archive.writestr(_METADATA_FILE, "\n" + text)
                    for name, values in arrays.items():
                        archive.writestr(name, compress_array(values))
                if arrays:  # the facts vouch for them, even after a power cut
                    file.flush()
                    os.fsync(file.fileno())

        write_atomically({self.work_folder / f"{key}.npz": write})
        if self.memory_cache is not None:
            self.memory_cache[key] = arrays

    def read_metadata(self, key: str) -> Any:
        """The facts kept under a key; None if there are none, or they are damaged."""
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            zipfile.ZipFile(self.work_folder / f"{key}.npz") as archive,
        ):
            return json.loads(archive.read(_METADATA_FILE).partition(b"\n")[2])
        return None

    def read_arrays(
        self, key: str, *suffixes: str, rows: slice = slice(None)
    ) -> dict[str, np.ndarray]:
        """The arrays kept under a key; or those whose names end in some ways, in some rows."""
        if self.memory_cache and key in self.memory_cache:
            return {
                name: values
                for name, values in self.memory_cache[key].items()
                if name.endswith(suffixes or "")
            }
        path = self.work_folder / f"{key}.npz"
        try:
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.endswith(suffixes or "")]
                return {
                    name: decompress_array(archive.read(name), rows)
                    for name in names
                    if name != _METADATA_FILE
                }
        except zipfile.BadZipFile:
            path.unlink(missing_ok=True)
            raise WriteError(f"{path} was damaged, and is removed; run the plan again") from None

    def _read_record(self, name: str) -> _OutputRecord | None:
        metadata = self.read_metadata(self.record_key(name))
        return metadata and _OutputRecord(**metadata)

    def current_record(self, name: str, key: str) -> _OutputRecord | None:
        """The record of an output, if it was made from `key` and has not been touched."""
        record = self._read_record(name)
        is_current = (
            record and record.key == key and record.state == _file_state_key(self.folder / name)
        )
        return record if is_current else None

    def write_output(self, name: str, key: str, write: Callable[[Path], object]) -> str:
        """Write an output, a file or a folder, unless it is current; and return its hash."""
        if record := self.current_record(name, key):
            return record.sha256
        path = self.folder / name
        previous_record = self._read_record(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".qml" and not qgis.is_replaceable(path):
            return file_sha256(path)
        previous_hash = previous_record and previous_record.hash_if_unchanged(path)

        def write_and_record(draft: Path) -> None:
            # The record comes first, so that a run that is killed here still knows its own file.
            nonlocal record
            write(draft)
            record = _OutputRecord(
                name, key, _file_state_key(draft), _content_hash(draft), previous_hash or ""
            )
            self.save(self.record_key(name), record._asdict())
            if path.exists() and not previous_hash:
                _back_up_edited_output(path)

        write_atomically({path: write_and_record})
        assert record is not None
        return record.sha256

    @staticmethod
    def record_key(name: str) -> str:
        """Where an output's record is kept."""
        return f"output-{cache_key(name)}"

    def prune(self, keys: Collection[str], inputs: Collection[Path]) -> None:
        """Remove other work, and outputs of earlier plans that nobody has touched or reads."""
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


def _back_up_edited_output(path: Path) -> None:
    """Keep an output that was changed by hand, under a name that no run uses."""
    names = (path.with_name(f"{path.name}.edited{number or ''}") for number in itertools.count())
    backup = path.rename(next(candidate for candidate in names if not os.path.lexists(candidate)))
    announce(f"{path} was changed since the last run, so that copy is kept as {backup.name}.")


def _file_state_key(path: Path) -> str:
    return cache_key(
        [size_and_times(file)[:2] for file in ([path] if path.is_file() else _list_files(path))]
    )


def _content_hash(path: Path) -> str:
    if path.is_file():
        return file_sha256(path)
    return cache_key(
        [(file.relative_to(path).as_posix(), file_sha256(file)) for file in _list_files(path)]
    )


def _list_files(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]
