"""Write files whole or not at all."""

import glob
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from coverage_engine.errors import CannotWrite, InputError

PathLike = str | os.PathLike[str]


_SIDE_FILES = (
    ".dbf",
    ".shx",
    ".prj",
    ".cpg",
    ".tfw",
    ".hdr",
    ".aux.xml",
    ".msk",
    ".dat",
    ".map",
    "-wal",
)


def cache_folder() -> Path:
    """The user's folder for downloads and parsed maps."""
    import platformdirs

    chosen = os.environ.get("COVERAGE_ENGINE_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("coverage-engine", False)


def existing_path(path: PathLike) -> Path:
    """`path`, which must be on this machine."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path is needed, not a {type(path).__name__}")
    if not os.path.exists(path):
        raise InputError(f"{os.fspath(path)}: no such file or folder; check the path")
    return Path(path)


def family_of(path: Path) -> list[Path]:
    """A file with those beside it that GDAL reads as part of it."""
    stem = glob.escape(path.stem)
    beside = (
        each for each in path.parent.glob(f"{stem}.*") if each.name.lower().endswith(_SIDE_FILES)
    )
    return sorted({path, *beside})


def state_of(path: Path) -> list[int]:
    """What changes whenever a file does, its size first."""
    state = path.stat()
    return [state.st_size, state.st_mtime_ns, state.st_ctime_ns]


def read_limited(path: Path, most_bytes: int) -> bytes:
    """A whole file, unless it is larger than a limit."""
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > most_bytes else file.read(most_bytes + 1)
            if max(len(content), path.stat().st_size) > most_bytes:
                raise InputError(f"{path}: it is over {most_bytes // 10**6} MB; split it")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); name a file that can"
        ) from None
    return content


def check_writable(path: Path) -> None:
    """Refuse a place that cannot take a new file."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder; name a file")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable; choose another")


def write_whole(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Run each writer on a hidden draft, and move them all into place once all have finished."""
    drafts = {path: _draft_of(path) for path in writers}
    try:
        for path, writer in writers.items():
            writer(drafts[path])
        for path, draft in drafts.items():
            if draft.is_dir() and path.exists():  # a folder cannot be replaced in one step
                drafts[path] = path.rename(_draft_of(path))
            draft.replace(path)
    except OSError as error:
        reason = error.strerror or " ".join(str(error).split())
        raise CannotWrite(
            f"{path}: cannot be written ({reason}); make room, or choose another place"
        ) from None
    finally:
        for draft in drafts.values():
            remove(draft)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
