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

from coverage_engine.core.errors import CannotWrite, InputError
from coverage_engine.core.files import is_draft, remove, state_of, write_whole
from coverage_engine.core.notices import announce
from coverage_engine.earth.rasters.behind import input_among
from coverage_engine.output.rasters import qgis
from coverage_engine.planning.runs.inputs import key_of, sha256
from coverage_engine.planning.runs.packing import packed, unpacked

MANIFEST = "manifest.json"
_WORK = ".work"
_FACTS = "facts.npy"
"""Text after a first line, which is how every release has kept its records of outputs."""


class _Record(NamedTuple):
    """What a run knows of an output that it made."""

    name: str
    key: str
    state: str
    sha256: str
    earlier_sha256: str = ""

    def hash_if_made(self, path: Path) -> str | None:
        """The hash of a file, if it is as a run left it."""
        if not path.exists():
            return None
        digest = self.sha256 if self.state == _state(path) else _digest(path)
        return digest if digest in (self.sha256, self.earlier_sha256) else None


@dataclass(frozen=True)
class Store:
    """Every file appears whole or not at all, so a run may stop at any moment."""

    folder: Path
    saved: dict[str, dict[str, np.ndarray]] | None = None
    """If given, the arrays that are saved stay here too, and need not be read back."""

    @property
    def work(self) -> Path:
        """Where work is kept. It may be deleted between runs."""
        return self.folder / _WORK

    def check_room(self, names: Iterable[str], inputs: Collection[Path]) -> None:
        """Refuse, before any work, outputs that would replace an input or a file of the user's."""
        mend = "move it, or give the plan another output"
        taken = [name for name in names if os.path.lexists(self.folder / name)]
        if clash := input_among((self.folder / name for name in taken), inputs):
            raise InputError(f"{clash}: this is one of the plan's inputs; {mend}")
        listed = self._listed()
        for name in [MANIFEST] * (listed is None) + taken:
            is_ours = name in (listed or ()) or self._record(name)
            if not is_ours and not name.endswith(".qml"):  # a user's style is simply left
                raise InputError(f"{self.folder / name}: no run of a plan made this; {mend}")

    def _listed(self) -> dict[str, str] | None:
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
            self.work.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.work / "lock")
            try:
                lock.acquire(blocking=False)
            except filelock.Timeout:
                announce(f"Another run is using {self.folder}; waiting for it to finish.")
                lock.acquire()
            try:
                for name, digest in (self._listed() or {}).items():
                    if not self._record(name):  # the manifest is all that says that it is ours
                        self.save(self.record_key(name), _Record(name, "", "", digest)._asdict())
                (self.folder / MANIFEST).unlink(missing_ok=True)
                for home in ("", f"{_WORK}/", "stations/", "cases/**/"):
                    for draft in filter(is_draft, list(self.folder.glob(f"{home}.*.part"))):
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

    def save(self, key: str, facts: object, **arrays: np.ndarray) -> None:
        """Keep plain facts, and arrays. Maps in single precision are rounded in place."""

        def write(draft: Path) -> None:
            with draft.open("wb") as file:
                with zipfile.ZipFile(file, "w") as archive:
                    text = json.dumps(facts, default=lambda value: value.tolist())
                    archive.writestr(_FACTS, "\n" + text)
                    for name, values in arrays.items():
                        archive.writestr(name, packed(values))
                if arrays:  # the facts vouch for them, even after a power cut
                    file.flush()
                    os.fsync(file.fileno())

        write_whole({self.work / f"{key}.npz": write})
        if self.saved is not None:
            self.saved[key] = arrays

    def facts(self, key: str) -> Any:
        """The facts kept under a key; None if there are none, or they are damaged."""
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            zipfile.ZipFile(self.work / f"{key}.npz") as kept,
        ):
            return json.loads(kept.read(_FACTS).partition(b"\n")[2])
        return None

    def arrays(self, key: str, *endings: str, rows: slice = slice(None)) -> dict[str, np.ndarray]:
        """The arrays kept under a key; or those whose names end in some ways, in some rows."""
        if self.saved and key in self.saved:
            return {
                name: each for name, each in self.saved[key].items() if name.endswith(endings or "")
            }
        path = self.work / f"{key}.npz"
        try:
            with zipfile.ZipFile(path) as kept:
                names = [each for each in kept.namelist() if each.endswith(endings or "")]
                return {name: unpacked(kept.read(name), rows) for name in names if name != _FACTS}
        except zipfile.BadZipFile:
            path.unlink(missing_ok=True)
            raise CannotWrite(f"{path} was damaged, and is removed; run the plan again") from None

    def _record(self, name: str) -> _Record | None:
        facts = self.facts(self.record_key(name))
        return facts and _Record(**facts)

    def current(self, name: str, key: str) -> _Record | None:
        """The record of an output, if it was made from `key` and has not been touched."""
        record = self._record(name)
        is_current = record and record.key == key and record.state == _state(self.folder / name)
        return record if is_current else None

    def publish(self, name: str, key: str, write: Callable[[Path], object]) -> str:
        """Write an output, a file or a folder, unless it is current; and return its hash."""
        if record := self.current(name, key):
            return record.sha256
        path, before = self.folder / name, self._record(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".qml" and not qgis.is_replaceable(path):
            return sha256(path)
        was = before and before.hash_if_made(path)

        def recorded(draft: Path) -> None:
            # The record comes first, so that a run that is killed here still knows its own file.
            nonlocal record
            write(draft)
            record = _Record(name, key, _state(draft), _digest(draft), was or "")
            self.save(self.record_key(name), record._asdict())
            if path.exists() and not was:
                _set_aside(path)

        write_whole({path: recorded})
        assert record is not None
        return record.sha256

    @staticmethod
    def record_key(name: str) -> str:
        """Where an output's record is kept."""
        return f"output-{key_of(name)}"

    def prune(self, keys: Collection[str], inputs: Collection[Path]) -> None:
        """Remove other work, and outputs of earlier plans that nobody has touched or reads."""
        for path in self.work.glob("*.npz"):
            if path.stem in keys or not re.fullmatch("(output-)?[0-9a-f]{32}", path.stem):
                continue
            facts = self.facts(path.stem) if path.stem.startswith("output-") else None
            if facts and path.stem == self.record_key(facts["name"]):
                output = (self.folder / facts["name"]).resolve()
                if (
                    self.folder.resolve() in output.parents
                    and _Record(**facts).hash_if_made(output)
                    and (output.suffix != ".qml" or qgis.is_replaceable(output))
                    and not input_among([output], inputs)
                ):
                    remove(output)
            path.unlink()


def _set_aside(path: Path) -> None:
    """Keep an output that was changed by hand, under a name that no run uses."""
    names = (path.with_name(f"{path.name}.edited{number or ''}") for number in itertools.count())
    kept = path.rename(next(each for each in names if not os.path.lexists(each)))
    announce(f"{path} was changed since the last run, so that copy is kept as {kept.name}.")


def _state(path: Path) -> str:
    return key_of([state_of(each)[:2] for each in ([path] if path.is_file() else _files_in(path))])


def _digest(path: Path) -> str:
    if path.is_file():
        return sha256(path)
    return key_of([(each.relative_to(path).as_posix(), sha256(each)) for each in _files_in(path)])


def _files_in(folder: Path) -> list[Path]:
    return [each for each in sorted(folder.rglob("*")) if each.is_file()]
