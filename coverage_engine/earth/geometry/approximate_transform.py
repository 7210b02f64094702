"""Approximate a slow coordinate transform on a whole mesh from a few exact points.

A map projection is analytic nearly everywhere, so one Chebyshev patch (a polynomial in x and y)
usually matches it to millimetres. A patch that exceeds the tolerance, at a pole or at the
projection's seam, is split repeatedly until its pieces fit or are small enough to compute exactly.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel

CoordinateTransform = Callable[[Real, Real], tuple[Real, ...]]

_TERMS = 10
_MAX_EXACT_POINTS = 300
_PIECES_PER_CALL = 200
_NODES = chebyshev.chebpts2(_TERMS)
_NODE_X_FRACTIONS, _NODE_Y_FRACTIONS = np.reshape(
    np.meshgrid((_NODES + 1) / 2, (_NODES + 1) / 2), (2, -1)
)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def approximate_on_mesh(
    exact_transform: CoordinateTransform,
    x: Real,
    y: Real,
    tolerance: float,
    period: float = 0.0,
    components: int = 2,
) -> Real:
    """Return `exact_transform` at every pair of `x` and `y`, as an array (component, y, x).

    `x` and `y` must be sorted. The transform returns `components` arrays, and `tolerance` is in
    their unit. If the first component has a `period`, as longitude has, its values may be wrong
    by whole periods.
    """
    result = np.empty((components, y.size, x.size))
    pending = [(slice(0, y.size), slice(0, x.size))]
    # Many pieces share one call of the transform, whose overhead equals that of 300 points.
    while pending:
        pieces = pending[-_PIECES_PER_CALL:]
        pending = pending[:-_PIECES_PER_CALL]
        sample_points = [_sample_points(x[columns], y[rows]) for rows, columns in pieces]
        exact_values = np.array(exact_transform(*np.hstack(sample_points)))
        end = 0
        for (rows, columns), points in zip(pieces, sample_points, strict=True):
            xs = x[columns]
            ys = y[rows]
            start = end
            end = start + points.shape[1]
            values = exact_values[:, start:end]
            if _is_small(xs, ys):
                result[:, rows, columns] = values.reshape(components, ys.size, xs.size)
            elif (coefficients := _fit_patch(values, tolerance, period)) is not None:
                _evaluate_patch(
                    coefficients,
                    _chebyshev_basis(xs),
                    _chebyshev_basis(ys),
                    result,
                    rows.start,
                    columns.start,
                )
            else:
                pending += product(_split_span(rows, xs.size), _split_span(columns, ys.size))
    return result


def _is_small(x: Real, y: Real) -> bool:
    """Return whether a piece of the mesh is too small or too thin to be worth a patch."""
    return x.size * y.size <= _MAX_EXACT_POINTS or min(x.size, y.size) < 2


def _sample_points(x: Real, y: Real) -> Real:
    """Return the points, as rows of x and y, at which a piece of the mesh needs exact values.

    These are all its points if it is small, and otherwise the Chebyshev nodes of a patch.
    """
    if _is_small(x, y):
        return np.array([np.tile(x, y.size), y.repeat(x.size)])
    return np.array(
        [x[0] + (x[-1] - x[0]) * _NODE_X_FRACTIONS, y[0] + (y[-1] - y[0]) * _NODE_Y_FRACTIONS]
    )


def _split_span(span: slice, other_length: int) -> list[slice]:
    """Return the two halves of `span`, or `span` alone if it is under half of `other_length`."""
    if 2 * (span.stop - span.start) < other_length:
        return [span]
    middle = (span.start + span.stop) // 2
    return [slice(span.start, middle), slice(middle, span.stop)]


def _fit_patch(values: Real, tolerance: float, period: float) -> Real | None:
    """Return the Chebyshev coefficients (component, y, x) that fit the values at a patch's nodes.

    Return None if the terms of the two highest orders add up to more than `tolerance`. If
    `period` is not 0, jumps of whole periods are first removed from the first component.
    """
    values = values.reshape(-1, _TERMS, _TERMS)
    if period:
        values[0] -= period * np.round((values[0] - values[0, _TERMS // 2, _TERMS // 2]) / period)
    coefficients = _TO_COEFFICIENTS @ values @ _TO_COEFFICIENTS.T
    tail = np.abs(coefficients[:, -2:]).sum() + np.abs(coefficients[:, :, -2:]).sum()
    return coefficients if tail <= tolerance else None


def _chebyshev_basis(x: Real) -> Real:
    """Return the Chebyshev polynomials (term, point) at `x`, whose range is mapped to -1 to 1."""
    basis = np.empty((_TERMS, x.size))
    _fill_basis(np.ascontiguousarray(x, dtype=np.float64), basis)
    return basis


@kernel
def _fill_basis(x: Real, basis: Real) -> None:
    """Write the Chebyshev polynomials at `x` into `basis`, by their recurrence relation."""
    for i in range(x.size):
        basis[0, i] = 1.0
        basis[1, i] = (2 * x[i] - x[0] - x[-1]) / (x[-1] - x[0])
    for term in range(2, len(basis)):
        for i in range(x.size):
            basis[term, i] = 2 * basis[1, i] * basis[term - 1, i] - basis[term - 2, i]


@kernel
def _evaluate_patch(
    coefficients: Real, x_basis: Real, y_basis: Real, result: Real, top: int, left: int
) -> None:
    """Write a patch's values into `result`, starting at row `top` and column `left`."""
    columns = x_basis.shape[1]
    for component in range(len(result)):
        for row in range(y_basis.shape[1]):
            line = result[component, top + row, left : left + columns]
            line[:] = 0.0
            # Each pass sums five terms, so that their coefficients a to e stay in registers.
            for x_term in range(0, _TERMS, 5):
                a = b = c = d = e = 0.0
                for y_term in range(_TERMS):
                    five_coefficients = coefficients[component, y_term, x_term:]
                    y_weight = y_basis[y_term, row]
                    a = a + five_coefficients[0] * y_weight
                    b = b + five_coefficients[1] * y_weight
                    c = c + five_coefficients[2] * y_weight
                    d = d + five_coefficients[3] * y_weight
                    e = e + five_coefficients[4] * y_weight
                t = x_basis[x_term:]
                for j in range(columns):
                    line[j] += a * t[0, j] + b * t[1, j] + c * t[2, j] + d * t[3, j] + e * t[4, j]
