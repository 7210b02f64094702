"""The project's one Numba policy."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from coverage_engine.notices import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # NaN marks missing data, so the flags that assume finite numbers stay off.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    # Kernels fill arrays that their callers own. Without reference counts, threads that
    # share an array do not contend for its counter.
    "_nrt": False,
    "forceinline": True,
}


def _fingerprint() -> int:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return zlib.crc32(b"".join(source for source in sources if b"@kernel" in source))


_FINGERPRINT = _fingerprint()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk and run it without the GIL."""
    return _compiled(function, _OPTIONS)


def kernel_apart(function: Function) -> Function:
    """The same for a long kernel, which its callers call and do not copy."""
    return _compiled(function, _OPTIONS | {"forceinline": False})


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    # Numba sees a change to a kernel's own file, but not to the kernels that it calls. It
    # names cache files by __qualname__, so this retires them when any kernel changes.
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        announce(
            "No folder for compiled code is writable, so every run compiles afresh. "
            "Set NUMBA_CACHE_DIR to one that is."
        )
        return cast(Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Explains the pause when a kernel is not in the cache."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("coverage_engine."):
            announce("Compiling kernels for this machine; later runs reuse them.")

    def on_end(self, event: Any) -> None:
        """Nothing needs saying at the end."""


event.register("numba:compile", _CompileNotice())
