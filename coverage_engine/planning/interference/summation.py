"""Sum nuisance fields into a usable field, as a power sum or with the FCC's exclusion.

A "power" is the square of a field strength in µV/m.
"""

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
    """Convert dB(µV/m) to the square of the field strength in µV/m. NaN (not computed) gives 0."""
    return np.exp(np.fmax(field_db, -np.inf, dtype=np.float64) * _NEPERS_PER_DB)


def db_to_power_in_place(field_db: Real) -> Real:
    """Convert a map in dB(µV/m) to the square of the field strength in µV/m, as float32.

    A contiguous float32 input is overwritten. That type covers about -370 to 380 dB. NaN gives 0.
    """
    power = np.ascontiguousarray(field_db, np.float32)
    _db_to_power_kernel(power.ravel())
    return power


@kernel
def _db_to_power_kernel(values: NDArray[np.float32]) -> None:
    """Replace each value in dB with 10 ** (value / 10).

    The integer part of the base-2 logarithm is written into the float's exponent bits, and a
    polynomial gives the rest. The compiler can vectorise this form.
    """
    for i in range(values.size):
        doublings = values[i] * np.float32(_DOUBLINGS_PER_DB)
        doublings = min(doublings, np.float32(128)) if doublings > -127 else np.float32(-127)
        exponent = np.rint(doublings)
        mantissa = np.float32(0)
        for coefficient in _EXP2_COEFFICIENTS:
            mantissa = mantissa * (doublings - exponent) + coefficient
        values[i] = mantissa * np.int32((np.int32(exponent) + 127) << 23).view(np.float32)


def power_to_db(power: Real | float) -> Real:
    """Convert the square of a field strength in µV/m to dB(µV/m). Zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.log(power) / _NEPERS_PER_DB  # NumPy's log10 is several times slower


@kernel
def _add_term(
    terms: Real, number: int, largest: Real, total: Real, dominant: NDArray[np.int32]
) -> None:
    """Add one term at each point, updating `largest`, `total` and `dominant` in place.

    `largest` holds the largest terms so far in descending order along its first axis. `dominant`
    is set to `number` wherever the new term is the largest.
    """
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
    """A sum of powers at many points, whose memory use does not grow with the number of terms.

    An `exclusion` of 0 gives a plain power sum. With an exclusion x, fields are counted from the
    largest down, until one is under x times the root-sum-square of those before it. At most
    1/x² + 1 terms can count, so only that many are stored. With x over 1, only the largest counts.

    `dominant` holds the number of the largest term at each point, or 0 if there is none.
    """

    def __init__(self, shape: tuple[int, ...], exclusion: float, dtype: DTypeLike = float) -> None:
        self._exclusion_squared = exclusion**2
        self._largest = np.zeros(
            (int(1 / self._exclusion_squared + 1e-9) + 1 if exclusion else 1, *shape), dtype
        )
        self._sum = np.zeros(shape, dtype)
        self.dominant = np.zeros(shape, dtype=np.int32)

    def add(self, power: Real, number: int = 0) -> None:
        """Add a term. `dominant` is set to `number` wherever this term is the largest so far."""
        shape = self._sum.shape
        terms = (power if np.shape(power) == shape else np.full(shape, power)).ravel()
        largest = self._largest.reshape(len(self._largest), -1)
        _add_term(terms, number, largest, self._sum.ravel(), self.dominant.ravel())

    def lower_bound(self) -> Real:
        """Return a lower bound on the total power that holds whatever terms are added later."""
        return self._largest[0] if self._exclusion_squared else self._sum

    def _total_and_smallest_term(self) -> ArrayPair:
        """Return the total power after exclusion, and the smallest term that is counted in it."""
        total = self._largest[0].copy()
        smallest = self._largest[0].copy()
        is_counted = np.ones(total.shape, dtype=np.bool_)
        for term in self._largest[1:]:
            is_counted &= term >= self._exclusion_squared * total
            total += term * is_counted
            np.copyto(smallest, term, where=is_counted)
        return total, smallest

    def total(self) -> Real:
        """Return the total power of the terms that are not excluded."""
        return self._total_and_smallest_term()[0] if self._exclusion_squared else self._sum

    def total_with(self, power: Real) -> Real:
        """Return the total power with a proposal's term added, without changing this sum.

        The new term does not exclude any term that is already counted (47 CFR 73.182).
        """
        if not self._exclusion_squared:
            return self._sum + power
        if self._exclusion_squared > 1:
            return np.maximum(self._largest[0], power)
        total, smallest = self._total_and_smallest_term()
        return total + power * ((power >= self._exclusion_squared * total) | (power > smallest))

    def max_excluded_term(self) -> Real:
        """Return the maximum power of a proposal's term that would leave the total unchanged."""
        total, smallest = self._total_and_smallest_term()
        return np.minimum(self._exclusion_squared * total, smallest)


class UsableField(Summation):
    """The usable field: the sum of the nuisance fields combined with the threshold.

    `minimum_power` is the squared threshold, and is infinite where no result is needed. The sum is
    stored with the same dtype as `minimum_power`.
    """

    def __init__(self, minimum_power: Real, exclusion: float, adds_minimum: bool = True) -> None:
        """Start an empty sum. Without `adds_minimum`, the larger of threshold and sum is used."""
        super().__init__(minimum_power.shape, exclusion, minimum_power.dtype)
        self.minimum_power = minimum_power
        self._adds_minimum = adds_minimum

    def power(self, proposed: Real | None = None) -> Real:
        """Return the usable field's power, including the nuisance power `proposed` if given."""
        total = self.total() if proposed is None else self.total_with(proposed)
        return (
            self.minimum_power + total
            if self._adds_minimum
            else np.maximum(self.minimum_power, total)
        )

    def allowed_nuisance(self, max_power: Real) -> Real:
        """Return the maximum new nuisance power that keeps the usable field within `max_power`."""
        if self._exclusion_squared > 1:
            return max_power
        spare = max_power - self.total() - (self.minimum_power if self._adds_minimum else 0)
        return np.maximum(spare, self.max_excluded_term())

    def field_dbuvm(self, proposed: Real | None = None) -> Real:
        """Return the usable field in dB(µV/m), including the nuisance power `proposed` if given.

        The result is NaN where `minimum_power` is infinite.
        """
        field = power_to_db(self.power(proposed)).astype(np.float32)
        field[~np.isfinite(self.minimum_power)] = np.nan
        return field

    def rise_db(self, proposed: Real) -> Real:
        """Return the rise in dB that the nuisance power `proposed` would cause."""
        return power_to_db(self.power(proposed) / self.power())
