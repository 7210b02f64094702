"""Download a file over HTTP, with retries and resumption. Only a complete file is delivered."""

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
from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.core.files import cache_folder

ProgressCallback = Callable[[int], object]
_MAX_TRIES_WITHOUT_PROGRESS = 6
_MAX_TRIES = 200
_MAX_WAIT_S = 60.0
_MIN_BYTES_PER_TIMEOUT = 60_000
_TRANSIENT_HTTP_CODES = (408, 425, 429, 500, 502, 503, 504)
_NETWORK_ERRORS = (urllib.error.URLError, http.client.HTTPException, TimeoutError, ConnectionError)


class DownloadError(Exception):
    """A download failed. The message gives the reason."""


class NotOnServerError(DownloadError):
    """The server has no such file."""


class CorruptDownloadError(DownloadError):
    """The downloaded bytes are damaged, or are not the expected file."""


def partial_downloads_folder() -> Path:
    """Return the cache folder that keeps unfinished downloads so that they can be resumed."""
    return cache_folder() / "partial"


def ensure_folder(folder: Path) -> Path:
    """Create a cache folder if it is missing, and return it. Raise WriteError if that fails."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WriteError(
            f"{folder}: {error.strerror}; set COVERAGE_ENGINE_CACHE to a writable folder"
        ) from None
    return folder


def check_disk_space(size_bytes: float) -> None:
    """Raise WriteError if the cache's disk has less than `size_bytes` free."""
    free_bytes = shutil.disk_usage(ensure_folder(cache_folder())).free
    if size_bytes > free_bytes:
        raise WriteError(
            f"{cache_folder()}: the download needs {format_size(size_bytes)}, and the disk has "
            f"{format_size(free_bytes)} free; make room, or set COVERAGE_ENGINE_CACHE"
        )


def format_size(size_bytes: float) -> str:
    """Return a size as text in MB or GB, such as "4.0 MB"."""
    return f"{size_bytes / 1e9:.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"


def validate_url(url: str) -> str:
    """Return `url` if it is a valid http or https address, or else raise InputError."""
    try:
        parts = urllib.parse.urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"[^!-~]", url):
        raise InputError(
            "url must start with https:// or http://, and be a valid address, "
            f"not {checks.short_repr(url)}",
            setting="url",
        )
    return url


@dataclass(frozen=True)
class Downloader:
    """An HTTP client that retries and resumes. `timeout_s` is how long a server may be silent."""

    timeout_s: float = 60.0

    def __post_init__(self) -> None:
        checks.positive("timeout_s", self.timeout_s, 3600)

    def _open(self, url: str, method: str = "GET", **headers: str) -> Any:
        headers = {"User-Agent": f"coverage-engine/{__version__}", **headers}
        request = urllib.request.Request(url, headers=headers, method=method)
        return urllib.request.urlopen(request, timeout=self.timeout_s)

    def remote_size_bytes(self, url: str) -> int | None:
        """Return the size that the server states for a file, or None. A failure is not retried."""
        for method in ("HEAD", "GET"):
            try:
                with self._open(url, method) as reply:
                    return _content_length(reply)
            except urllib.error.HTTPError as error:
                if error.code not in (405, 501):
                    break
            except _NETWORK_ERRORS:
                break
        return None

    @contextmanager
    def download(
        self,
        url: str,
        max_bytes: int,
        check: Callable[[Path], object],
        on_progress: ProgressCallback = int,
    ) -> Iterator[Path]:
        """Download a file of at most `max_bytes`, and yield its temporary path.

        The file is deleted after the `with` block, unless the caller has moved it. `check` is
        called with the complete file, and may raise CorruptDownloadError to start the download
        again. `on_progress` is called with each number of new bytes.
        """
        partial_file = (
            ensure_folder(partial_downloads_folder())
            / f"{hashlib.sha256(url.encode()).hexdigest()[:24]}.part"
        )
        with _hold_file_lock(partial_file.with_suffix(".lock")):
            try:
                self._download_with_retries(url, partial_file, max_bytes, check, on_progress)
                try:
                    yield partial_file
                finally:
                    _delete_partial_file(partial_file)
            except OSError as error:
                raise WriteError(
                    f"{cache_folder()}: cannot be written ({error.strerror}); make room, or set "
                    "COVERAGE_ENGINE_CACHE"
                ) from None

    def _download_with_retries(
        self,
        url: str,
        partial_file: Path,
        max_bytes: int,
        check: Callable[[Path], object],
        on_progress: ProgressCallback,
    ) -> None:
        """Download into `partial_file` until `check` accepts it, or raise DownloadError.

        Network errors and transient HTTP errors are retried after a wait that doubles each time,
        until six tries in a row make no progress. A corrupt file is downloaded up to three times.
        """
        failed_tries = largest_size = corrupt_count = 0

        def report_size(size: int) -> None:
            nonlocal largest_size, failed_tries
            if size > largest_size:
                on_progress(size - largest_size)
                largest_size = size
                failed_tries = 0

        for _ in range(_MAX_TRIES):
            wait_s = min(0.25, self.timeout_s / 30) * 2**failed_tries
            try:
                self._download_or_resume(url, partial_file, max_bytes, report_size)
                check(partial_file)
                return
            except CorruptDownloadError:
                _delete_partial_file(partial_file)
                corrupt_count += 1
                if corrupt_count > 2:
                    raise
                continue
            except urllib.error.HTTPError as error:
                reason = f"HTTP {error.code}"
                retry_after = error.headers.get("Retry-After", "")
                if error.code == 416:
                    _delete_partial_file(partial_file)
                elif error.code not in _TRANSIENT_HTTP_CODES:
                    error_type = NotOnServerError if error.code in (404, 410) else DownloadError
                    raise error_type(reason) from None
                wait_s = max(
                    wait_s, min(float(retry_after), _MAX_WAIT_S) if retry_after.isdecimal() else 0
                )
            except (*_NETWORK_ERRORS, ssl.SSLError) as error:
                reason = " ".join(str(getattr(error, "reason", error)).split()) or "no reply"
            failed_tries += 1
            if failed_tries >= _MAX_TRIES_WITHOUT_PROGRESS:
                break
            time.sleep(wait_s)
        raise DownloadError(reason)

    def _download_or_resume(
        self, url: str, partial_file: Path, max_bytes: int, report_size: ProgressCallback
    ) -> None:
        """Make one request that continues `partial_file`, or restarts it if the file has changed.

        `report_size` is called with the total size so far.
        """
        tag_file = partial_file.with_suffix(".tag")
        start = partial_file.stat().st_size if partial_file.exists() else 0
        headers = {"Range": f"bytes={start}-"} if start else {}
        if start and tag_file.exists() and (version := tag_file.read_text("latin-1")):
            headers["If-Range"] = version
        with self._open(url, **headers) as reply:
            if reply.status != 206:
                start = 0
            elif not reply.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
                raise CorruptDownloadError("the server sent the wrong part of the file")
            expected_size = start + (_content_length(reply) or 0)
            size = start
            start_time = time.monotonic()
            version = reply.headers.get("ETag", "")
            version = version if version.startswith('"') else reply.headers.get("Last-Modified", "")
            tag_file.write_text(version, "latin-1")
            with partial_file.open("ab" if start else "wb") as file:
                while max(size, expected_size) <= max_bytes and (chunk := reply.read1(1 << 20)):
                    size += file.write(chunk)
                    report_size(size)
                    timeouts = (time.monotonic() - start_time) / self.timeout_s
                    if timeouts > 60 + (size - start) / _MIN_BYTES_PER_TIMEOUT:
                        raise DownloadError("it took too long")
        if max(size, expected_size) > max_bytes:
            _delete_partial_file(partial_file)
            raise DownloadError(f"the reply is over {format_size(max_bytes)}")
        if size < expected_size:
            raise ConnectionError("the reply was cut off")


@contextmanager
def _hold_file_lock(path: Path) -> Iterator[None]:
    """Hold a file lock. Its file is deleted after release, as Windows cannot delete open files."""
    try:
        with FileLock(path):
            yield
    finally:
        with suppress(OSError):  # another download may hold it by now
            path.unlink()


def _content_length(reply: Any) -> int | None:
    text = reply.headers.get("Content-Length", "")
    return int(text) if text.isdecimal() else None


def _delete_partial_file(partial_file: Path) -> None:
    """Delete an unfinished download, and the file that records its version on the server."""
    for file in (partial_file, partial_file.with_suffix(".tag")):
        file.unlink(missing_ok=True)
