"""Download a file over HTTP, with retries and resumption. Only a complete file is delivered."""

import hashlib
import http.client
import os
import re
import shutil
import socket
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import certifi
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
_NETWORK_ERRORS = (
    urllib.error.URLError,
    http.client.HTTPException,
    TimeoutError,
    ConnectionError,
    ssl.SSLError,
)
_LASTING_TLS_REASONS = re.compile(
    "VERSION|PROTOCOL|HANDSHAKE_FAILURE|CIPHER|CERTIFICATE|RENEGOTIATION|TOO_SMALL|UNRECOGNIZED_NAME"
    "|RECORD_LAYER_FAILURE"
)
_CERTIFICATE_DATE_CODES = (9, 10)
"""OpenSSL's codes for a certificate that is not yet valid, or has expired."""
_CERTIFICATE_NAME_CODES = (62, 64)
"""OpenSSL's codes for a certificate that is for another host name or IP address."""


class DownloadError(Exception):
    """A download failed. The message gives the reason.

    `remedy` says what the user can do about a lasting fault. It is "" if the fault may pass.
    """

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(reason)
        self.remedy = remedy

    def for_user(self, url: str, alternative: str) -> InputError:
        """Return the error to show for the address `url`, with another way to get the data."""
        return InputError(
            f"{url}: the download failed ({self}), and the cache is as it was; "
            f"{self.remedy or 'try again'}, or {alternative}"
        )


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

    @cached_property
    def _tls_context(self) -> ssl.SSLContext:
        """The system's trusted certificates, and certifi's unless the user has named others."""
        context = ssl.create_default_context()
        if not (os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR")):
            context.load_verify_locations(certifi.where())  # Python on macOS may have no others
        return context

    def _open(self, url: str, method: str = "GET", **headers: str) -> Any:
        headers = {"User-Agent": f"coverage-engine/{__version__}", **headers}
        request = urllib.request.Request(url, headers=headers, method=method)
        return urllib.request.urlopen(request, timeout=self.timeout_s, context=self._tls_context)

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
        A lasting fault, such as an untrusted certificate, is not retried.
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
                    raise error_type(reason, _remedy_for_status(error.code)) from None
                wait_s = max(
                    wait_s, min(float(retry_after), _MAX_WAIT_S) if retry_after.isdecimal() else 0
                )
            except _NETWORK_ERRORS as error:
                if lasting_fault := _find_lasting_fault(error):
                    raise lasting_fault from None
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
            raise DownloadError(f"the reply is over {format_size(max_bytes)}", "check the address")
        if size < expected_size:
            raise ConnectionError("the reply was cut off")


def _remedy_for_status(code: int) -> str:
    """Return what the user can do about an HTTP status that will not change by itself."""
    if code == 407:
        return "put your proxy's user name and password in https_proxy"
    if code in (401, 403, 451):
        return "the server refuses this program, so use a mirror"
    return "check the address"


def _find_lasting_fault(error: Exception) -> DownloadError | None:
    """Return the error to raise for a network fault that another try cannot cure, or else None."""
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, ssl.SSLCertVerificationError):
        if cause.verify_code in _CERTIFICATE_DATE_CODES:
            remedy = "check this computer's clock"
        elif cause.verify_code in _CERTIFICATE_NAME_CODES:
            remedy = "check the address"
        else:
            remedy = (
                "if you trust its issuer, such as your company's proxy, set SSL_CERT_FILE to a PEM "
                "file with the issuer's certificate"
            )
        detail = cause.verify_message.rstrip(".")
        return DownloadError(f"the server's certificate is not trusted: {detail}", remedy)
    # The same errors during a transfer are not wrapped in URLError, and may pass.
    if isinstance(cause, ssl.SSLError) and cause is not error:
        reason = getattr(cause, "reason", None) or ""
        if _LASTING_TLS_REASONS.search(reason):
            return DownloadError(
                f"no secure connection can be agreed: {reason}",
                "check that the address and its port are for https",
            )
    if isinstance(cause, socket.gaierror) and cause.errno != socket.EAI_AGAIN:
        return DownloadError(
            "the server's name is not known", "check the address, your network and https_proxy"
        )
    if isinstance(cause, str | http.client.InvalidURL):
        return DownloadError(str(cause), "check the address and https_proxy")
    proxy_reply = re.match(r"Tunnel connection failed: (\d{3})", str(cause))
    if proxy_reply and (code := int(proxy_reply[1])) not in _TRANSIENT_HTTP_CODES:
        remedy = _remedy_for_status(code) if code == 407 else "ask for the proxy to allow it"
        return DownloadError(f"the proxy refused it with HTTP {code}", remedy)
    return None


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
