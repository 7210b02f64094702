"""The decorators that turn a Python function into a compiled kernel."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from coverage_engine.core import numba_private
from coverage_engine.core.notices import announce

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBA_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # NaN marks missing data, so the flags that assume finite numbers stay off.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "forceinline": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk and run it without the GIL.

    A kernel cannot allocate arrays. Its caller passes the results and any work space.
    """
    return _compile(function, _NUMBA_OPTIONS)


def kernel_not_inlined(function: Function) -> Function:
    """Compile `function` as `kernel` does, but let other kernels call it instead of inlining it.

    Use it for long functions.
    """
    return _compile(function, _NUMBA_OPTIONS | {"forceinline": False})


def _compile(function: Function, options: dict[str, Any]) -> Function:
    """Return `function` as a Numba kernel with these options, or uncompiled if the JIT is off."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # Compiled code overflows and divides by zero silently, so plain Python should too.
        return np.errstate(all="ignore")(function)
    if numba_private.is_usable():
        from coverage_engine.core.numba_private import kernel_cache

        return cast(Function, kernel_cache.compile_cached(function, options))
    announce(
        f"The kernels use only the public features of Numba {numba.__version__}, which is slower. "
        "For full speed, reinstall coverage-engine and unset COVERAGE_ENGINE_PUBLIC_NUMBA."
    )
    # Numba's own cache misses an edit to another file, so it is safe only in an installed copy.
    is_installed = "site-packages" in Path(__file__).parts
    return cast(Function, numba.njit(**options, cache=is_installed)(function))
