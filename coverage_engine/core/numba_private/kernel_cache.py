"""Compile kernels without reference counts, and cache them so that any change recompiles them."""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime.nrt import rtsys

from coverage_engine.core.notices import announce
from coverage_engine.core.numba_private import simd_llvm


def compile_cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return `numba.njit(**options)(function)` with a disk cache. It must allocate no array."""
    # Without reference counts, threads that share an array do not compete for its counter.
    dispatcher: Any = numba.njit(**options, _nrt=False)(function)  # type: ignore[call-overload]
    try:
        dispatcher._cache = _KernelCache(dispatcher)
    except RuntimeError:
        announce(
            "No folder for compiled code is writable, so every run compiles the kernels again. "
            "Set NUMBA_CACHE_DIR to a writable folder."
        )
    return dispatcher


class _KernelCache(caching.FunctionCache):
    """A disk cache whose key covers everything that a kernel uses, and that survives damage.

    Numba's own cache notices a change to the kernel's file. It misses a change to a kernel or a
    constant from another file, although it compiles both into the kernel.
    """

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def _cache_key(self, signature: Any, codegen: Any) -> str:
        """Return a key made from the argument types, the processor and the kernel's hash."""
        parts = _fingerprint(signature), codegen.magic_tuple(), _kernel_digest(self._dispatcher)
        return repr(parts)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code for `signature`, or None if it is missing, outdated or damaged."""
        rtsys.initialize(context)  # loading needs only this part of the compiler's set-up
        key = self._cache_key(signature, context.codegen())
        try:
            saved_key, checksum, code = self._cache_file.load(key) or ("", 0, b"")
            # Two processes that compile at once may leave one's index with the other's code.
            if saved_key == key and checksum == zlib.crc32(code):
                return self._impl.rebuild(context, pickle.loads(code))
        except Exception:  # a damaged pickle may raise anything
            announce(f"The compiled code in {self.cache_path} was damaged, and is being rebuilt.")
            with suppress(OSError):
                self.flush()
        announce("Compiling kernels for this machine; later runs reuse them.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save compiled code with its key and a checksum. A failure to save is ignored."""
        if self._impl.check_cachable(compiled):
            key = self._cache_key(signature, compiled.codegen)
            code = serialize.dumps(self._impl.reduce(compiled))
            with suppress(Exception):  # a full disk or a damaged index only costs time
                self._impl.locator.ensure_cache_path()
                self._cache_file.save(key, (key, zlib.crc32(code), code))


@cache
def _kernel_digest(dispatcher: Any) -> str:
    """Return a hash of a kernel's code and options, and of the kernels and constants it uses."""
    function = dispatcher.py_func
    names = sorted(set(_referenced_names(function.__code__)))
    namespaces = [function.__globals__]
    namespaces += [
        vars(module)
        for module in map(function.__globals__.get, names)
        if isinstance(module, ModuleType) and module.__name__.startswith("coverage_engine")
    ]
    used = [namespace[name] for namespace in namespaces for name in names if name in namespace]
    parts = [function.__code__, function.__defaults__, sorted(dispatcher.targetoptions.items())]
    text = _fingerprint([*parts, *(value for value in used if value is not dispatcher)])
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _simd_digest() -> str:
    """Return a hash of the source file of the SIMD operations."""
    return hashlib.sha256(Path(simd_llvm.__file__).read_bytes()).hexdigest()


def _referenced_names(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names that `code` and its nested functions use."""
    yield from code.co_names
    for inner in code.co_consts:
        yield from _referenced_names(inner) if isinstance(inner, CodeType) else ()


def _fingerprint(value: Any) -> str:
    """Return text that identifies `value`, and that is the same in every process."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return _kernel_digest(value)
    if getattr(value, "__module__", "") == simd_llvm.__name__ and callable(value):
        return _simd_digest()
    if isinstance(value, CodeType):
        return _fingerprint([value.co_code, value.co_consts, value.co_names])
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, numba.types.BaseTuple):
        return _fingerprint([getattr(value, "instance_class", None), cast(Any, value).types])
    if isinstance(value, set | frozenset):
        return repr(sorted(map(_fingerprint, value)))
    if isinstance(value, tuple | list | EnumType):
        return f"({','.join(map(_fingerprint, value))})"
    if isinstance(value, type):
        return f"{value}{getattr(value, '_fields', '')}"
    if isinstance(value, numba.types.Type):
        return str(value)
    return getattr(value, "__name__", None) or repr(value)
