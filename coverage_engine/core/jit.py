"""The project's one Numba policy."""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, serialize
from numba.core.runtime.nrt import rtsys

from coverage_engine.core import lanes
from coverage_engine.core.notices import announce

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


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cache it on disk and run it without the GIL."""
    return _compiled(function, _OPTIONS)


def kernel_apart(function: Function) -> Function:
    """The same for a long kernel, which its callers call and do not copy."""
    return _compiled(function, _OPTIONS | {"forceinline": False})


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    dispatcher: Any = numba.njit(**options)(function)
    try:
        dispatcher._cache = _Cache(dispatcher)
    except RuntimeError:
        announce(
            "No folder for compiled code is writable, so every run compiles afresh. "
            "Set NUMBA_CACHE_DIR to one that is."
        )
    return cast(Function, dispatcher)


class _Cache(caching.FunctionCache):
    """Numba's cache, made to see all that a kernel rests on, and to survive damage.

    Numba's own notices a change to the kernel's file, but not to a kernel or a constant that
    comes from another, though it compiles both in.
    """

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def _key(self, signature: Any, codegen: Any) -> str:
        parts = _describe(signature), codegen.magic_tuple(), _digest(self._dispatcher)
        return repr(parts)

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # loading needs none of the rest that compiling sets up
        key = self._key(signature, context.codegen())
        try:
            saved_key, checksum, code = self._cache_file.load(key) or ("", 0, b"")
            # Two processes that compile at once may leave one's index with the other's code.
            if saved_key == key and checksum == zlib.crc32(code):
                return self._impl.rebuild(context, pickle.loads(code))
        except Exception:  # a damaged pickle may raise anything
            announce(f"The compiled code in {self.cache_path} was damaged, and is being rebuilt.")
            with suppress(OSError):
                self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            key = self._key(signature, compiled.codegen)
            code = serialize.dumps(self._impl.reduce(compiled))
            with suppress(Exception):  # with a full disk or a damaged index it is only slower
                self._impl.locator.ensure_cache_path()
                self._cache_file.save(key, (key, zlib.crc32(code), code))


@cache
def _digest(dispatcher: Any) -> str:
    """A hash of a kernel's code and options, and of every kernel and constant that it names."""
    function = dispatcher.py_func
    names = sorted(set(_names(function.__code__)))
    spaces = [function.__globals__]
    spaces += [
        vars(module)
        for module in map(function.__globals__.get, names)
        if isinstance(module, ModuleType) and module.__name__.startswith("coverage_engine")
    ]
    used = [space[name] for space in spaces for name in names if name in space]
    parts = [function.__code__, function.__defaults__, sorted(dispatcher.targetoptions.items())]
    text = _describe([*parts, *(each for each in used if each is not dispatcher)])
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _lanes_digest() -> str:
    return hashlib.sha256(Path(lanes.__file__).read_bytes()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def _describe(value: Any) -> str:
    """Text that changes with a value, and is the same in every process."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return _digest(value)
    if getattr(value, "__module__", "") == lanes.__name__ and callable(value):
        return _lanes_digest()
    if isinstance(value, CodeType):
        return _describe([value.co_code, value.co_consts, value.co_names])
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, numba.types.BaseTuple):
        return _describe([getattr(value, "instance_class", None), cast(Any, value).types])
    if isinstance(value, set | frozenset):
        return repr(sorted(map(_describe, value)))
    if isinstance(value, tuple | list | EnumType):
        return f"({','.join(map(_describe, value))})"
    if isinstance(value, type):
        return f"{value}{getattr(value, '_fields', '')}"
    if isinstance(value, numba.types.Type):
        return str(value)
    return getattr(value, "__name__", None) or repr(value)


class _CompileNotice(event.Listener):
    """Explains the pause when a kernel is not in the cache."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("coverage_engine."):
            announce("Compiling kernels for this machine; later runs reuse them.")

    def on_end(self, event: Any) -> None:
        """Nothing needs saying at the end."""


event.register("numba:compile", _CompileNotice())
