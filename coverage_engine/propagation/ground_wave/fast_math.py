"""Elementary functions as polynomials, so that the loops that call them can be vectorised."""

import math

import numpy as np

from coverage_engine.core.jit import kernel

_SINE_COEFFICIENTS = tuple(
    (-1) ** n * (2 * math.pi) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8, -1, -1)
)
_COSINE_COEFFICIENTS = tuple(
    (-1) ** n * (2 * math.pi) ** (2 * n) / math.factorial(2 * n) for n in range(9, -1, -1)
)
_EXP_COEFFICIENTS = tuple(1 / (128.0**n * math.factorial(n)) for n in range(9, -1, -1))


@kernel
def sine_and_cosine(turns: float) -> tuple[float, float]:
    """Return the sine and cosine of an angle in turns (1 turn is 2π radians), to within 3e-8."""
    x = turns - np.rint(turns)
    square = x * x
    sine = 0.0
    cosine = 0.0
    for term in _SINE_COEFFICIENTS:
        sine = sine * square + term
    for term in _COSINE_COEFFICIENTS:
        cosine = cosine * square + term
    return sine * x, cosine


@kernel
def fast_exp(x: float) -> float:
    """Return exp(x) to five digits for x from -80 to 80. Below -80, return exp(-80)."""
    x = x if x > -80 else -80.0
    result = 0.0
    for term in _EXP_COEFFICIENTS:
        result = result * x + term
    for _ in range(7):
        result *= result
    return result
