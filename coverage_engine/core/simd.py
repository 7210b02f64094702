"""SIMD operations on 16 floats, for loops that are too short for the compiler to vectorise.

A `Lanes` value holds the 16 floats. Such values can be added, subtracted and multiplied, with each
other and with numbers. Normally they are the machine's vector registers. Where `numba_private` is
not usable, they are NumPy arrays. `simd_fallback.py` describes each operation.
"""

from typing import Any

from coverage_engine.core import numba_private

_form: Any
if numba_private.is_usable():
    from coverage_engine.core.numba_private import simd_llvm as _form
else:
    from coverage_engine.core import simd_fallback as _form

Lanes = Any

WIDTH: int = _form.WIDTH
maximum = _form.maximum
minimum = _form.minimum
lane_indices = _form.lane_indices
reduce_max = _form.reduce_max
log2 = _form.log2
weighted_row_sum = _form.weighted_row_sum
gather_pairs = _form.gather_pairs
load_row = _form.load_row
store = _form.store
reduce_sum = _form.reduce_sum
truncate = _form.truncate
