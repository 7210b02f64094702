"""Sixteen floats as one value, for loops that are too short for the compiler to vectorise.

Lanes can be added, subtracted and multiplied, with each other and with numbers. Normally they are
the machine's vector registers. Where `numba_private` is not usable, they are NumPy arrays.
`array_lanes.py` describes each operation.
"""

from typing import Any

from coverage_engine.core import numba_private

_form: Any
if numba_private.is_usable():
    from coverage_engine.core.numba_private import vector_lanes as _form
else:
    from coverage_engine.core import array_lanes as _form

Lanes = Any

WIDTH: int = _form.WIDTH
at_least = _form.at_least
at_most = _form.at_most
counting = _form.counting
greatest = _form.greatest
log2 = _form.log2
mixed = _form.mixed
pairs_at = _form.pairs_at
row_of = _form.row_of
store = _form.store
total = _form.total
whole_part = _form.whole_part
