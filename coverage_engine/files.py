"""Write files whole or not at all."""

import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path

from coverage_engine.errors import InputError

PathLike = str | os.PathLike[str]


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
    drafts = {path: path.with_name(f".{secrets.token_hex(6)}.part") for path in writers}
    try:
        for path, writer in writers.items():
            writer(drafts[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        reason = error.strerror or " ".join(str(error).split())
        raise InputError(f"{path}: cannot be written ({reason}); choose another place") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
