"""The operations of `core/simd.py` as LLVM vector instructions. They work only inside kernels."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

WIDTH = 16

_FLOAT_VECTOR, _INT_VECTOR = (
    ir.VectorType(element_type, WIDTH) for element_type in (ir.FloatType(), ir.IntType(32))
)
_FASTMATH_FLAGS = ("contract",)
_LOG2_COEFFICIENTS = (
    np.polynomial.Chebyshev.interpolate(lambda x: np.log2(1 + x) / x, 6, domain=(0, 1))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
)


class _LanesType(types.Type):
    """Numba's type for a vector of WIDTH float32 values."""

    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesDataModel(models.PrimitiveModel):
    """The data model that makes Numba store `_LanesType` as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOAT_VECTOR)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Apply Numba's `intrinsic` decorator. Callers of the result omit the first argument."""
    return extending.intrinsic(typer)


def _constant_vector(vector_type: Any, value: float) -> Any:
    """Return a constant LLVM vector with `value` in every lane."""
    return ir.Constant(vector_type, [value] * WIDTH)


def _shuffle(builder: Any, left: Any, right: Any, indices: list[int]) -> Any:
    """Emit a vector of the elements at `indices` in `left` followed by `right`."""
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)
    return builder.shuffle_vector(left, right, order)


def _broadcast(builder: Any, value: Any) -> Any:
    """Emit a vector with the scalar `value` in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return _shuffle(builder, first, empty, [0] * WIDTH)


def _define_operation(result_type: Any, emit: Callable[..., Any], *operand_types: Any) -> Any:
    """Return the signature and the code generator of an intrinsic.

    `emit` builds the instructions from vector operands. A scalar operand is first copied to every
    lane.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = [
            value
            if kind == _LANES
            else _broadcast(builder, context.cast(builder, value, kind, types.float32))
            for value, kind in zip(arguments, operand_types, strict=True)
        ]
        return emit(builder, *lanes)

    return result_type(*operand_types), generate


def _emit_add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FASTMATH_FLAGS)


def _emit_multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=_FASTMATH_FLAGS)


def _select_emitter(comparison: str) -> Callable[..., Any]:
    """Return an emitter that picks, in each lane, `a` if `a <comparison> b` and otherwise `b`."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _reduction_emitter(combine: Callable[..., Any]) -> Callable[..., Any]:
    """Return an emitter that reduces a vector to one value, by repeatedly combining its halves."""

    def emit(builder: Any, lanes: Any) -> Any:
        while (half := lanes.type.count // 2) > 0:
            parts = (list(range(start, start + half)) for start in (0, half))
            lanes = combine(
                builder, *(_shuffle(builder, lanes, lanes, indices) for indices in parts)
            )
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return emit


def _overload_operators(emit: Callable[..., Any], *operators: Any) -> None:
    """Make Python's binary `operators` use `emit` when either operand is a vector."""
    lowered = intrinsic(lambda typing, left, right: _define_operation(_LANES, emit, left, right))
    for operation in operators:
        overload(operation, jit_options={"forceinline": True})(
            lambda left, right: (
                (lambda left, right: lowered(left, right)) if _LANES in (left, right) else None
            )
        )


_overload_operators(_emit_add, operator.add, operator.iadd)
_overload_operators(_emit_multiply, operator.mul, operator.imul)
_overload_operators(
    lambda builder, a, b: builder.fsub(a, b, flags=_FASTMATH_FLAGS), operator.sub, operator.isub
)


@intrinsic
def lane_indices(typing: Any) -> Any:
    """Return the numbers 0 to WIDTH - 1 as floats."""
    return _define_operation(_LANES, lambda builder: ir.Constant(_FLOAT_VECTOR, list(range(WIDTH))))


@intrinsic
def maximum(typing: Any, lanes: Any, floor: Any) -> Any:
    """Return the greater of each value and `floor`. NaN becomes `floor`."""
    return _define_operation(_LANES, _select_emitter(">"), lanes, floor)


@intrinsic
def minimum(typing: Any, lanes: Any, ceiling: Any) -> Any:
    """Return the smaller of each value and `ceiling`."""
    return _define_operation(_LANES, _select_emitter("<"), lanes, ceiling)


@intrinsic
def reduce_sum(typing: Any, lanes: Any) -> Any:
    """Return the sum of the values, added in the same order on every machine."""
    return _define_operation(types.float32, _reduction_emitter(_emit_add), lanes)


@intrinsic
def reduce_max(typing: Any, lanes: Any) -> Any:
    """Return the maximum of the values."""
    return _define_operation(types.float32, _reduction_emitter(_select_emitter(">")), lanes)


@intrinsic
def truncate(typing: Any, lanes: Any) -> Any:
    """Return each value rounded towards 0."""
    return _define_operation(
        _LANES,
        lambda builder, vector: builder.sitofp(builder.fptosi(vector, _INT_VECTOR), _FLOAT_VECTOR),
        lanes,
    )


@intrinsic
def log2(typing: Any, lanes: Any) -> Any:
    """Return the base-2 logarithm of each positive value, within 3e-6. log2(1) is exactly 0."""

    def emit(builder: Any, vector: Any) -> Any:
        """Add the float's exponent to a polynomial in its mantissa."""
        bits = builder.sub(
            builder.bitcast(vector, _INT_VECTOR), _constant_vector(_INT_VECTOR, 127 << 23)
        )
        octave = builder.sitofp(
            builder.ashr(bits, _constant_vector(_INT_VECTOR, 23)), _FLOAT_VECTOR
        )
        fraction = builder.sitofp(
            builder.and_(bits, _constant_vector(_INT_VECTOR, 2**23 - 1)), _FLOAT_VECTOR
        )
        fraction = _emit_multiply(builder, fraction, _constant_vector(_FLOAT_VECTOR, 0.5**23))
        value = _constant_vector(_FLOAT_VECTOR, 0)
        for coefficient in _LOG2_COEFFICIENTS:
            value = _emit_multiply(
                builder,
                _emit_add(builder, value, _constant_vector(_FLOAT_VECTOR, coefficient)),
                fraction,
            )
        return _emit_add(builder, octave, value)

    return _define_operation(_LANES, emit, lanes)


def _check_table_type(table: Any, dimensions: int = 2) -> None:
    """Raise TypeError unless `table` is a C-contiguous float32 array with that many dimensions."""
    if (table.dtype, table.ndim, table.layout) != (types.float32, dimensions, "C"):
        raise TypeError("lanes need contiguous rows of float32")


@intrinsic
def load_row(typing: Any, table: Any, row: Any) -> Any:
    """Return one row of a float32 table that has WIDTH columns."""
    _check_table_type(table)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        index = context.cast(builder, arguments[1], row, types.intp)
        start = builder.gep(data, [builder.mul(index, index.type(WIDTH))])
        return builder.load(builder.bitcast(start, _FLOAT_VECTOR.as_pointer()), align=4)

    return _LANES(table, row), generate


@intrinsic
def weighted_row_sum(typing: Any, weights: Any, table: Any) -> Any:
    """Return the weighted sum of the first WIDTH rows of a float32 table with WIDTH columns."""
    _check_table_type(table)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[1]).data
        rows = builder.bitcast(data, _FLOAT_VECTOR.as_pointer())
        sums = [_constant_vector(_FLOAT_VECTOR, 0)] * 4
        for lane in range(WIDTH):
            share = _shuffle(builder, arguments[0], arguments[0], [lane] * WIDTH)
            row = builder.load(builder.gep(rows, [ir.IntType(32)(lane)]), align=4)
            sums[lane % 4] = _emit_add(builder, sums[lane % 4], _emit_multiply(builder, share, row))
        return _emit_add(builder, _emit_add(builder, *sums[:2]), _emit_add(builder, *sums[2:]))

    return _LANES(weights, table), generate


@intrinsic
def store(typing: Any, lanes: Any, values: Any, first: Any) -> Any:
    """Write the lanes into `values`, starting at the flat index `first`. Bounds are not checked."""
    _check_table_type(values, values.ndim)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(values)(context, builder, arguments[1]).data
        start = builder.gep(data, [context.cast(builder, arguments[2], first, types.intp)])
        builder.store(arguments[0], builder.bitcast(start, _FLOAT_VECTOR.as_pointer()), align=4)

    return types.void(lanes, values, first), generate


@intrinsic
def gather_pairs(typing: Any, table: Any, rows: Any, columns: Any) -> Any:
    """Return `table[row, column]` and `table[row, column + 1]` for each lane's row and column."""
    _check_table_type(table)
    pair_type = types.UniTuple(_LANES, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Load each pair of neighbouring floats, then separate the left and right values."""
        array = context.make_array(table)(context, builder, arguments[0])
        word = ir.IntType(32)
        width = builder.trunc(builder.extract_value(array.shape, 1), word)
        down, across = (builder.fptosi(vector, _INT_VECTOR) for vector in arguments[1:])
        flat_indices = builder.add(builder.mul(down, _broadcast(builder, width)), across)
        pairs = ir.Constant(ir.VectorType(ir.DoubleType(), WIDTH), None)
        for lane in map(word, range(WIDTH)):  # each pair is moved as one double
            start = builder.gep(array.data, [builder.extract_element(flat_indices, lane)])
            pair = builder.load(builder.bitcast(start, ir.DoubleType().as_pointer()), align=4)
            pairs = builder.insert_element(pairs, pair, lane)
        floats = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * WIDTH))
        sides = (list(range(side, 2 * WIDTH, 2)) for side in (0, 1))
        return context.make_tuple(
            builder, pair_type, [_shuffle(builder, floats, floats, indices) for indices in sides]
        )

    return pair_type(table, rows, columns), generate
