"""The run's folder: work kept under the name of its inputs, and the outputs made from it."""

import io
import json
import os
import struct
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from coverage_engine.errors import InputError
from coverage_engine.files import remove, state_of, write_whole
from coverage_engine.notices import announce
from coverage_engine.output import qgis
from coverage_engine.planning.runs.inputs import key_of, sha256

MANIFEST = "manifest.json"
_WORK = ".work"


@dataclass(frozen=True)
class Store:
    """Every file appears whole or not at all, so a run may stop at any moment."""

    folder: Path

    @property
    def work(self) -> Path:
        """Where work is kept. It may be deleted between runs."""
        return self.folder / _WORK

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Have the folder alone, and withdraw its manifest until the run is over."""
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.work / "lock")
            try:
                lock.acquire(blocking=False)
            except filelock.Timeout:
                announce(f"Another run is using {self.folder}; waiting for it to finish.")
                lock.acquire()
            try:
                (self.folder / MANIFEST).unlink(missing_ok=True)
                for draft in list(self.folder.rglob(".????????????.part")):
                    remove(draft)
                yield
            finally:
                lock.release()
        except OSError as error:
            raise InputError(
                f"{error.filename or self.folder}: {error.strerror or error}; mend that and "
                "run again"
            ) from None

    def save(self, key: str, facts: Any, **arrays: np.ndarray) -> None:
        """Keep plain facts, and arrays."""
        text = np.frombuffer(
            json.dumps(facts, default=lambda value: value.tolist()).encode(), np.uint8
        )

        def write(draft: Path) -> None:
            with draft.open("wb") as file:
                np.savez(
                    file,
                    allow_pickle=False,
                    facts=text,
                    **{name: np.ascontiguousarray(each) for name, each in arrays.items()},
                )
                if arrays:  # which are read back unchecked, even after a power cut
                    file.flush()
                    os.fsync(file.fileno())

        write_whole({self.work / f"{key}.npz": write})

    def facts(self, key: str) -> Any:
        """The facts kept under a key; None if there are none, or they are damaged."""
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            zipfile.ZipFile(self.work / f"{key}.npz") as kept,
        ):
            return json.loads(kept.read("facts.npy").partition(b"\n")[2])
        return None

    def arrays(self, key: str) -> dict[str, np.ndarray]:
        """The arrays kept under a key, mapped so that only the parts that are used are read."""
        path, arrays = self.work / f"{key}.npz", {}
        whole = np.asarray(np.memmap(path, mode="r"))
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                lengths = struct.unpack_from("<HH", whole.data, member.header_offset + 26)
                start = member.header_offset + 30 + sum(lengths)  # past the zip's own header
                end = start + 10 + struct.unpack_from("<H", whole.data, start + 8)[0]
                shape, _, dtype = _array_header(whole[start + 8 : end].tobytes())
                arrays[member.filename.removesuffix(".npy")] = np.ndarray(shape, dtype, whole, end)
        del arrays["facts"]
        return arrays

    def current(self, name: str, key: str) -> dict[str, Any] | None:
        """The record of an output, if it was made from `key` and has not been touched."""
        record = self.facts(self.record_key(name))
        return (
            record
            if record and record["key"] == key and record["state"] == self._state(name)
            else None
        )

    def publish(self, name: str, key: str, write: Callable[[Path], object]) -> dict[str, Any]:
        """Write an output, a file or a folder, unless it is current."""
        if record := self.current(name, key):
            return record
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix != ".qml" or qgis.is_replaceable(path):
            write_whole({path: write})
        digest = (
            sha256(path)
            if path.is_file()
            else key_of(
                [(each.relative_to(path).as_posix(), sha256(each)) for each in _files_in(path)]
            )
        )
        record = {"name": name, "key": key, "state": self._state(name), "sha256": digest}
        self.save(self.record_key(name), record)
        return record

    @staticmethod
    def record_key(name: str) -> str:
        """Where an output's record is kept."""
        return f"output-{key_of(name)}"

    def _state(self, name: str) -> str:
        path = self.folder / name
        return key_of(
            [state_of(each)[:2] for each in ([path] if path.is_file() else _files_in(path))]
        )

    def prune(self, keys: Collection[str]) -> None:
        """Remove other work, and outputs of earlier plans that nobody has touched."""
        for path in self.work.glob("*.npz"):
            if path.stem not in keys:
                record = self.facts(path.stem) if path.stem.startswith("output-") else None
                if (
                    record
                    and record["state"] == self._state(record["name"])
                    and path.stem == self.record_key(record["name"])
                ):
                    output = (self.folder / record["name"]).resolve()
                    is_users = output.suffix == ".qml" and not qgis.is_replaceable(output)
                    if self.folder.resolve() in output.parents and not is_users:
                        remove(output)
                path.unlink()


@lru_cache(maxsize=4096)
def _array_header(text: bytes) -> Any:
    return np.lib.format.read_array_header_1_0(io.BytesIO(text))


def _files_in(folder: Path) -> list[Path]:
    return [each for each in sorted(folder.rglob("*")) if each.is_file()]
