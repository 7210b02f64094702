"""Fetch one file patiently: retry, resume, and hand over nothing that is not whole."""

import hashlib
import http.client
import re
import shutil
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from coverage_engine import __version__
from coverage_engine.core import checks
from coverage_engine.core.errors import CannotWrite, InputError
from coverage_engine.core.files import cache_folder

Advance = Callable[[int], object]
_TRIES, _MOST_TRIES, _LONGEST_WAIT_S = 6, 200, 60.0
_SLOWEST_BYTES_A_TIMEOUT = 60_000
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_TROUBLE = (urllib.error.URLError, http.client.HTTPException, TimeoutError, ConnectionError)


class Failed(Exception):
    """Why a file could not be had."""


class NotThere(Failed):
    """The server has no such file."""


class Unsound(Failed):
    """The bytes are not what they should be."""


def partial_folder() -> Path:
    """Where unfinished downloads wait to be resumed."""
    return cache_folder() / "partial"


def made(folder: Path) -> Path:
    """A folder of the cache, which then exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CannotWrite(
            f"{folder}: {error.strerror}; set COVERAGE_ENGINE_CACHE to a writable folder"
        ) from None
    return folder


def check_room(size: float) -> None:
    """Refuse a download that the disk cannot hold."""
    if size > (free := shutil.disk_usage(made(cache_folder())).free):
        raise CannotWrite(
            f"{cache_folder()}: it needs {size_text(size)}, and has {size_text(free)} free; make "
            "room, or set COVERAGE_ENGINE_CACHE"
        )


def size_text(size: float) -> str:
    """Bytes, as people say them."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def checked_url(url: str) -> str:
    """An address on the web."""
    try:
        parts = urllib.parse.urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound or re.search(r"[^!-~]", url):
        raise InputError(
            "url must start with https:// or http://, and be an address, "
            f"not {checks.shorten(url)}",
            setting="url",
        )
    return url


@dataclass(frozen=True)
class Fetcher:
    """`timeout_s` is how long a server may be silent."""

    timeout_s: float = 60.0

    def __post_init__(self) -> None:
        checks.positive("timeout_s", self.timeout_s, 3600)

    def _open(self, url: str, method: str = "GET", **headers: str) -> Any:
        headers = {"User-Agent": f"coverage-engine/{__version__}", **headers}
        request = urllib.request.Request(url, headers=headers, method=method)
        return urllib.request.urlopen(request, timeout=self.timeout_s)

    def size(self, url: str) -> int | None:
        """A file's bytes, if the server tells them at the first asking."""
        for method in ("HEAD", "GET"):
            try:
                with self._open(url, method) as reply:
                    return _length(reply)
            except urllib.error.HTTPError as error:
                if error.code not in (405, 501):
                    break
            except _TROUBLE:
                break
        return None

    @contextmanager
    def whole(
        self, url: str, most_bytes: int, check: Callable[[Path], object], advance: Advance = int
    ) -> Iterator[Path]:
        """The file, once `check` has not found it Unsound. Move it, or it is deleted."""
        part = made(partial_folder()) / f"{hashlib.sha256(url.encode()).hexdigest()[:24]}.part"
        with _locked(part.with_suffix(".lock")):
            try:
                self._persist(url, part, most_bytes, check, advance)
                try:
                    yield part
                finally:
                    _discard(part)
            except OSError as error:
                raise CannotWrite(
                    f"{cache_folder()}: cannot be written ({error.strerror}); make room, or set "
                    "COVERAGE_ENGINE_CACHE"
                ) from None

    def _persist(
        self,
        url: str,
        part: Path,
        most_bytes: int,
        check: Callable[[Path], object],
        advance: Advance,
    ) -> None:
        setbacks = farthest = unsound = 0

        def count(size: int) -> None:
            nonlocal farthest, setbacks
            if size > farthest:
                advance(size - farthest)
                farthest, setbacks = size, 0

        for _ in range(_MOST_TRIES):
            wait_s = min(0.25, self.timeout_s / 30) * 2**setbacks
            try:
                self._receive(url, part, most_bytes, count)
                check(part)
                return
            except Unsound:
                _discard(part)
                if (unsound := unsound + 1) > 2:
                    raise
                continue
            except urllib.error.HTTPError as error:
                reason, asked = f"HTTP {error.code}", error.headers.get("Retry-After", "")
                if error.code == 416:
                    _discard(part)
                elif error.code not in _PASSING:
                    raise (NotThere if error.code in (404, 410) else Failed)(reason) from None
                wait_s = max(wait_s, min(float(asked), _LONGEST_WAIT_S) if asked.isdecimal() else 0)
            except (*_TROUBLE, ssl.SSLError) as error:
                reason = " ".join(str(getattr(error, "reason", error)).split()) or "no reply"
            if (setbacks := setbacks + 1) >= _TRIES:
                break
            time.sleep(wait_s)
        raise Failed(reason)

    def _receive(self, url: str, part: Path, most_bytes: int, count: Advance) -> None:
        """Add to what there is of a file, or start again if the server's has changed."""
        tag, start = part.with_suffix(".tag"), part.stat().st_size if part.exists() else 0
        headers = {"Range": f"bytes={start}-"} if start else {}
        if start and tag.exists() and (version := tag.read_text("latin-1")):
            headers["If-Range"] = version
        with self._open(url, **headers) as reply:
            if reply.status != 206:
                start = 0
            elif not reply.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
                raise Unsound("the server sent another part of the file")
            promised, size, began = start + (_length(reply) or 0), start, time.monotonic()
            version = reply.headers.get("ETag", "")
            version = version if version.startswith('"') else reply.headers.get("Last-Modified", "")
            tag.write_text(version, "latin-1")
            with part.open("ab" if start else "wb") as file:
                while max(size, promised) <= most_bytes and (chunk := reply.read1(1 << 20)):
                    count(size := size + file.write(chunk))
                    timeouts = (time.monotonic() - began) / self.timeout_s
                    if timeouts > 60 + (size - start) / _SLOWEST_BYTES_A_TIMEOUT:
                        raise Failed("it took too long")
        if max(size, promised) > most_bytes:
            _discard(part)
            raise Failed(f"the reply is over {size_text(most_bytes)}")
        if size < promised:
            raise ConnectionError("the reply was cut off")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock. Its file is deleted after the release, since Windows deletes no open file."""
    try:
        with FileLock(path):
            yield
    finally:
        with suppress(OSError):  # another download may hold it by now
            path.unlink()


def _length(reply: Any) -> int | None:
    text = reply.headers.get("Content-Length", "")
    return int(text) if text.isdecimal() else None


def _discard(part: Path) -> None:
    for each in (part, part.with_suffix(".tag")):
        each.unlink(missing_ok=True)
