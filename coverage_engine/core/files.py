"""Find and record the files that a job reads, and write output files atomically."""

import errno
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from coverage_engine.core.errors import InputError, WriteError

PathLike = str | os.PathLike[str]

_SIDECAR_PATTERN = re.compile(
    r"(\.(dbf|shx|prj|cpg|hdr|aux|aux\.xml|msk|ovr|dat|map|id|gfs|xsd|ige|wld|\w\ww|tiff?w)|-wal)$"
)
_GDAL_DERIVED_ENDINGS = (
    ".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".msk.aux.xml",
)  # fmt: skip
_DERIVED_ENDINGS_BY_SUFFIX = {
    **dict.fromkeys(
        (".tif", ".tiff", ".nc", ".zarr", ".png", ".pdf", ".kmz", ".kml"), _GDAL_DERIVED_ENDINGS
    ),
    ".gpkg": (*_GDAL_DERIVED_ENDINGS, "-wal", "-shm", "-journal"),
}
"""What a GIS adds to a file's name for its statistics, pyramids, mask and database journal."""
_MAX_NAME_CHARACTERS = 255
_ERDAS_SIGNATURE = b"EHFA_HEADER_TAG"
_ERDAS_HEADER_BYTES = 65_536
_DRAFT_PATTERN = re.compile(r"\.[0-9a-f]{12}\.part")
_input_recorders: list[set[Path]] = []
_allowed_folder: ContextVar[Path | None] = ContextVar("confinement", default=None)


@contextmanager
def record_inputs() -> Iterator[set[Path]]:
    """Yield a set that collects every path that `existing_path` accepts within the block."""
    paths: set[Path] = set()
    _input_recorders.append(paths)
    try:
        yield paths
    finally:
        _input_recorders[:] = [recorder for recorder in _input_recorders if recorder is not paths]


@contextmanager
def restrict_reads_to(folder: Path) -> Iterator[None]:
    """Make `existing_path` refuse any path outside `folder`, in this thread, within the block."""
    token = _allowed_folder.set(folder.absolute())
    try:
        yield
    finally:
        _allowed_folder.reset(token)


def recorded_inputs() -> set[Path]:
    """Return the paths that all active `record_inputs` blocks have collected so far."""
    return set[Path]().union(*_input_recorders)


def cache_folder() -> Path:
    """Return the folder for downloads and parsed maps. COVERAGE_ENGINE_CACHE overrides it."""
    import platformdirs

    override = os.environ.get("COVERAGE_ENGINE_CACHE")
    return Path(override) if override else platformdirs.user_cache_path("coverage-engine", False)


def existing_path(path: PathLike) -> Path:
    """Return `path` as a Path and record it as an input. It must exist on this machine."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path is needed, not a {type(path).__name__}")
    if (folder := _allowed_folder.get()) and not Path(os.path.abspath(path)).is_relative_to(folder):
        raise InputError(
            f"{Path(path).name}: an upload may not name other files; put it all in one"
        )
    if not os.path.exists(path):
        raise InputError(f"{os.fspath(path)}: no such file or folder; check the path")
    for recorder in list(_input_recorders):
        recorder.add(Path(path).absolute())
    return Path(path)


def with_sidecar_files(path: Path) -> list[Path]:
    """Return `path` and the files beside it that GDAL reads with it, such as .dbf and .prj."""
    prefix = os.path.normcase(f"{path.stem}.")
    names = []
    with suppress(OSError):
        names = [
            name for name in os.listdir(path.parent) if os.path.normcase(name).startswith(prefix)
        ]
    return sorted(
        {path, *(path.with_name(name) for name in names if _SIDECAR_PATTERN.search(name.lower()))}
    )


def size_and_times(path: Path) -> list[int]:
    """Return a file's size in bytes and its mtime and ctime in ns, which reveal any change."""
    stat = path.stat()
    return [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]


def read_limited(path: Path, max_bytes: int) -> bytes:
    """Return a file's contents. Raise InputError if it is unreadable or larger than `max_bytes`."""
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > max_bytes else file.read(max_bytes + 1)
            if max(len(content), path.stat().st_size) > max_bytes:
                raise InputError(f"{path}: it is over {max_bytes // 10**6} MB; split it")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); name a readable file"
        ) from None
    return content


def check_writable(path: Path) -> None:
    """Raise InputError if a file cannot be created at `path`."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder; name a file")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    try:
        os.lstat(path)
    except OSError as error:
        # Windows reports a name that is too long as invalid or missing.
        if error.errno == errno.ENAMETOOLONG or len(path.name) > _MAX_NAME_CHARACTERS:
            raise InputError(f"{path}: the name is too long; shorten it") from None
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable; choose another")


def write_atomically(
    writers: Mapping[Path, Callable[[Path], object]], *, is_result: bool = False
) -> None:
    """Write files under temporary names, then move all of them into place, or none of them.

    Files that a GIS derived from an earlier file of the same name, such as its statistics and
    pyramids, are deleted in the same step.

    Parameters
    ----------
    writers
        For each path, a function that writes the file or folder to the temporary path (the draft)
        that it is given.
    is_result
        Whether the files would take long to compute again. If so, and another program has one of
        the paths open, the new files are saved beside the old ones as `NAME.new.SUFFIX`.
    """
    drafts = {path: _new_draft_path(path) for path in writers}
    try:
        for path, writer in writers.items():
            try:
                writer(drafts[path])
            except OSError as error:
                raise _write_error(path, error) from None
        try:
            _move_into_place(drafts)
        except _FileInUseError as in_use:
            if is_result and (saved := _save_under_new_names(drafts)):
                names = ", ".join(saved_path.name for saved_path in saved)
                remedy = f"the result was saved as {names} instead. Close the file and rename that"
            else:
                remedy = "close it there and try again"
            raise WriteError(
                f"{in_use.args[0]}: it is open in another program, such as Excel or QGIS, or it "
                f"is read-only; {remedy}"
            ) from None
    finally:
        _remove_quietly(drafts.values())


class _FileInUseError(Exception):
    """The file at a path cannot be replaced, which on Windows means that it is open."""


def _write_error(path: Path, error: OSError) -> WriteError:
    """Return the error to show when the operating system could not write `path`."""
    reason = error.strerror or " ".join(str(error).split())
    return WriteError(f"{path}: cannot be written ({reason}); make room, or choose another place")


def _move_into_place(drafts: Mapping[Path, Path]) -> None:
    """Move each draft to its final path. After a failure, restore the drafts and the old files."""
    backups: dict[Path, Path] = {}
    moved: list[Path] = []
    try:
        for path, draft in drafts.items():
            for derived in _derived_files(path):
                backups[derived] = derived.rename(_new_draft_path(derived))
            if draft.is_dir() and path.exists():  # a folder cannot be replaced in one step
                backups[path] = path.rename(_new_draft_path(path))
            elif len(drafts) > 1 and os.path.lexists(path) and not os.path.isdir(path):
                backups[path] = _make_backup(path)
            draft.replace(path)
            moved.append(path)
    except BaseException as error:
        for target in moved:
            with suppress(OSError):
                target.replace(drafts[target])
        for target in list(backups):
            backup = backups.pop(target)
            with suppress(OSError):  # a backup that cannot be restored is kept
                if not (os.path.lexists(target) and target.samefile(backup)):
                    backup.replace(target)
                backup.unlink(missing_ok=True)
        # Windows also denies permission when a file is to replace a folder.
        is_folder_in_the_way = os.path.isdir(path) and not draft.is_dir()
        if (
            isinstance(error, PermissionError)
            and os.path.lexists(path)
            and not is_folder_in_the_way
        ):
            raise _FileInUseError(path) from None
        if isinstance(error, OSError):
            raise _write_error(path, error) from None
        raise
    finally:
        _remove_quietly(backups.values())


def _derived_files(path: Path) -> list[Path]:
    """Return the files beside `path` that a GIS would trust more than a new file's own contents."""
    endings = _DERIVED_ENDINGS_BY_SUFFIX.get(path.suffix.lower(), ())
    names = (f"{path}{ending}" for ending in endings)
    derived = [Path(name) for name in names if os.path.isfile(name)]
    if endings and _is_erdas_pyramid_of(path, path.with_suffix(".aux")):
        derived.append(path.with_suffix(".aux"))
    return derived


def _is_erdas_pyramid_of(path: Path, candidate: Path) -> bool:
    """Return whether a file `STEM.aux` holds pyramids of `path`, and not other data."""
    with suppress(OSError), candidate.open("rb") as file:
        header = file.read(_ERDAS_HEADER_BYTES)
        return header.startswith(_ERDAS_SIGNATURE) and os.fsencode(path.name) + b"\0" in header
    return False


def _save_under_new_names(drafts: Mapping[Path, Path]) -> list[Path]:
    """Move the drafts to unused names such as `NAME.new.SUFFIX`, and return those paths.

    Return an empty list if the move fails.
    """
    for number in itertools.count(1):
        mark = ".new" if number == 1 else f".new{number}"
        renamed = {path.with_stem(path.stem + mark): draft for path, draft in drafts.items()}
        if not any(map(os.path.lexists, renamed)):
            break
    try:
        _move_into_place(renamed)
    except (_FileInUseError, WriteError):
        return []
    return list(renamed)


def _remove_quietly(paths: Iterable[Path]) -> None:
    """Delete files or folders, and ignore any failure."""
    for path in paths:
        with suppress(OSError):
            remove(path)


def _make_backup(path: Path) -> Path:
    """Give a file a hidden backup name, and return that name.

    The backup is a hard link where possible, so the file also keeps its own name. Otherwise the
    file is renamed.
    """
    backup = _new_draft_path(path)
    if os.name != "nt":  # on Windows, a link to a file that is open could not be deleted again
        with suppress(OSError, NotImplementedError):
            os.link(path, backup, follow_symlinks=False)
            return backup
    return path.rename(backup)


def _new_draft_path(path: Path) -> Path:
    """Return a random, hidden name for a temporary file in the same folder as `path`."""
    return path.with_name(f".{secrets.token_hex(6)}.part")


def is_draft(path: Path) -> bool:
    """Return whether `path` has the name of a temporary file from `write_atomically`."""
    return bool(_DRAFT_PATTERN.fullmatch(path.name))


def remove(path: Path) -> None:
    """Delete a file, or a folder with its contents. Do nothing if the path does not exist."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
