"""The usable field: a minimum, and nuisances added in power or with the FCC's exclusion."""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.jit import kernel

_NEPERS_PER_DB = math.log(10) / 10
_DOUBLINGS_PER_DB = math.log2(10) / 10
_EXP2_COEFFICIENTS = tuple(
    np.float32(math.log(2) ** n / math.factorial(n)) for n in range(6, -1, -1)
)


def db_to_power(field_db: Real | float) -> Real:
    """The square of a field in µV/m; 0 for NaN, where a field was not computed."""
    return np.exp(np.fmax(field_db, -np.inf, dtype=np.float64) * _NEPERS_PER_DB)


def db_to_power_in_place(field_db: Real) -> Real:
    """The same in place, for a map in single precision, which holds -370 to 380 dB."""
    power = np.ascontiguousarray(field_db, np.float32)
    _db_to_power_kernel(power.ravel())
    return power


@kernel
def _db_to_power_kernel(values: NDArray[np.float32]) -> None:
    """Whole doublings go into the exponent's bits, in a form that the compiler can vectorise."""
    for i in range(values.size):
        doublings = values[i] * np.float32(_DOUBLINGS_PER_DB)
        doublings = min(doublings, np.float32(128)) if doublings > -127 else np.float32(-127)
        exponent = np.rint(doublings)
        mantissa = np.float32(0)
        for coefficient in _EXP2_COEFFICIENTS:
            mantissa = mantissa * (doublings - exponent) + coefficient
        values[i] = mantissa * np.int32((np.int32(exponent) + 127) << 23).view(np.float32)


def power_to_db(power: Real | float) -> Real:
    """A power as a field in dB(µV/m); minus infinity for none."""
    with np.errstate(divide="ignore"):
        return np.log(power) / _NEPERS_PER_DB  # NumPy's log10 is several times slower


@kernel
def _add_term(
    terms: Real, number: int, largest: Real, total: Real, dominant: NDArray[np.int32]
) -> None:
    top = largest[0]
    for i in range(terms.size if len(largest) > 1 else 0):
        term = min(terms[i], top[i])
        for rank in range(1, len(largest)):
            largest[rank, i], term = max(largest[rank, i], term), min(largest[rank, i], term)
    for i in range(terms.size):
        total[i] += terms[i]
        dominant[i] = number if terms[i] > top[i] else dominant[i]
        top[i] = terms[i] if terms[i] > top[i] else top[i]


class Summation:
    """The sum at each of many places, in memory that does not grow with the number of terms.

    With exclusion x, terms count from the largest down until one is under x times the root-sum-
    square of those before it. No more than 1/x² + 1 can count, so only so many are kept. With
    an x over 1, each term is judged by itself.
    """

    def __init__(self, shape: tuple[int, ...], exclusion: float, dtype: DTypeLike = float) -> None:
        self._exclusion_squared = exclusion**2
        self._largest = np.zeros(
            (int(1 / self._exclusion_squared + 1e-9) + 1 if exclusion else 1, *shape), dtype
        )
        self._sum = np.zeros(shape, dtype)
        self.dominant = np.zeros(shape, dtype=np.int32)

    def add(self, power: Real, number: int = 0) -> None:
        """Add a term, which `dominant` will know by a number."""
        shape = self._sum.shape
        terms = (power if np.shape(power) == shape else np.full(shape, power)).ravel()
        largest = self._largest.reshape(len(self._largest), -1)
        _add_term(terms, number, largest, self._sum.ravel(), self.dominant.ravel())

    def lower_bound(self) -> Real:
        """A power that the total cannot fall below, whatever is added."""
        return self._largest[0] if self._exclusion_squared else self._sum

    def _total_and_smallest_term(self) -> ArrayPair:
        """The total, and the least term in it."""
        total = self._largest[0].copy()
        smallest = self._largest[0].copy()
        is_counted = np.ones(total.shape, dtype=np.bool_)
        for term in self._largest[1:]:
            is_counted &= term >= self._exclusion_squared * total
            total += term * is_counted
            np.copyto(smallest, term, where=is_counted)
        return total, smallest

    def total(self) -> Real:
        """The sum of the terms that count."""
        return self._total_and_smallest_term()[0] if self._exclusion_squared else self._sum

    def total_with(self, power: Real) -> Real:
        """The total with a proposed station; terms that counted stay in (47 CFR 73.182)."""
        if not self._exclusion_squared:
            return self._sum + power
        if self._exclusion_squared > 1:
            return np.maximum(self._largest[0], power)
        total, smallest = self._total_and_smallest_term()
        return total + power * ((power >= self._exclusion_squared * total) | (power > smallest))

    def max_excluded_term(self) -> Real:
        """The greatest proposed term that would leave the total as it is."""
        total, smallest = self._total_and_smallest_term()
        return np.minimum(self._exclusion_squared * total, smallest)


class UsableField(Summation):
    """What a wanted field must overcome: the sum of nuisances, and the power of a minimum field.

    The minimum is infinite where the answer is not wanted. The sum has its precision.
    """

    def __init__(self, minimum_power: Real, exclusion: float, adds_minimum: bool = True) -> None:
        """Unless the minimum `is_added`, the greater of it and the sum holds."""
        super().__init__(minimum_power.shape, exclusion, minimum_power.dtype)
        self.minimum_power = minimum_power
        self._adds_minimum = adds_minimum

    def power(self, proposed: Real | None = None) -> Real:
        """As it stands, or with a proposed station's nuisance."""
        total = self.total() if proposed is None else self.total_with(proposed)
        return (
            self.minimum_power + total
            if self._adds_minimum
            else np.maximum(self.minimum_power, total)
        )

    def allowed_nuisance(self, max_power: Real) -> Real:
        """The greatest proposed nuisance that keeps the power within some figure."""
        if self._exclusion_squared > 1:
            return max_power
        spare = max_power - self.total() - (self.minimum_power if self._adds_minimum else 0)
        return np.maximum(spare, self.max_excluded_term())

    def field_dbuvm(self, proposed: Real | None = None) -> Real:
        """The same as a field; NaN where it is not wanted."""
        field = power_to_db(self.power(proposed)).astype(np.float32)
        field[~np.isfinite(self.minimum_power)] = np.nan
        return field

    def rise_db(self, proposed: Real) -> Real:
        """How much a proposed station would raise it."""
        return power_to_db(self.power(proposed) / self.power())
