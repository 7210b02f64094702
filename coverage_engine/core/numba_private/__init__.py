"""All use of the private and low-level interfaces of Numba and llvmlite.

Only `core/jit.py` and `core/simd.py` import this package's modules, and only when `is_usable` is
true. Otherwise they use Numba's public features, which give the same results more slowly.
docs/figures.md has the measured gain of each part.
"""

import os
from functools import cache

import numba

TESTED_VERSIONS = ((0, 61), (0, 68))
"""The first and last Numba versions that were tested. pyproject.toml has the same range."""


@cache
def is_usable() -> bool:
    """Return whether the JIT is on and the installed Numba is a version that was tested.

    Setting the environment variable COVERAGE_ENGINE_PUBLIC_NUMBA to 1 makes the answer False.
    """
    if numba.config.DISABLE_JIT or os.environ.get("COVERAGE_ENGINE_PUBLIC_NUMBA") == "1":  # type: ignore[attr-defined]
        return False
    first, last = TESTED_VERSIONS
    return bool(first <= numba.version_info.short <= last)
