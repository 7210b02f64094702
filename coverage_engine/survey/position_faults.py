"""Find the readings of a drive test whose position is frozen, or jumps away from the route.

A stop, a series of spot measurements and a move to the next radial all look similar to these
faults. They are told apart by the field strength, which follows the true position.
"""

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError

Mask = NDArray[np.bool_]

_MIN_FROZEN_READINGS = 12
_ONE_PLACE_KM = 0.03
_STOP_DRIFT_DB = 3.0
_SPOT_DRIFT_DB = 10.0
_MIN_LEAP_KM = 0.5
_MIN_JUMP_KM = 10.0
_LONG_JUMP_KM = 100.0
_STEADY_FIELD_DB = 10.0
_EDGE_READINGS = 5
_MAX_STRAY_FRACTION = 0.1


def find_good_positions(x_km: Real, y_km: Real, field_dbuvm: Real, notes: list[str]) -> Mask:
    """Return which readings have a credible position, and append warnings to `notes`.

    The positions are relative to the station, in the order of the route.
    """
    is_good = np.ones(x_km.size, bool)
    points = x_km + 1j * y_km
    if max(np.ptp(x_km), np.ptp(y_km)) < _ONE_PLACE_KM:
        _check_one_place(field_dbuvm, notes)
        return is_good
    steps_km = np.abs(np.diff(points))
    usual_step_km = float(np.median(steps_km[steps_km > 0]))
    is_frozen = _find_frozen(steps_km, usual_step_km, field_dbuvm)
    if is_frozen.any():
        notes.append(
            f"{_describe(is_frozen)} repeat one position while the receiver seems to have moved, "
            "as when a GPS fix is frozen, and were left out."
        )
    is_stray, doubtful = _find_strays(points, steps_km, usual_step_km, field_dbuvm)
    if is_stray.any():
        notes.append(
            f"{_describe(is_stray)} have a position that jumps off the route while the field "
            "strength does not follow, and were left out; check their signs and the GPS fix."
        )
    if doubtful:
        notes.append(
            f"The position jumps by {steps_km[doubtful[0] - 1]:.0f} km at reading "
            f"{doubtful[0] + 1}, but the field strength does not follow. All these readings were "
            "used; check the positions before and after the jump."
        )
    is_good = ~(is_frozen | is_stray)
    if not is_good.any():
        raise InputError("every position of the readings is frozen or jumps; check the GPS fix")
    return is_good


def _describe(is_bad: Mask) -> str:
    return f"{np.count_nonzero(is_bad)} readings, starting at reading {is_bad.argmax() + 1},"


def _check_one_place(field_dbuvm: Real, notes: list[str]) -> None:
    """Refuse readings at one position if their field drifts, or else note that it is only one."""
    count = field_dbuvm.size
    if count < _MIN_FROZEN_READINGS:
        return
    drift_db = _drift_db(field_dbuvm, np.array([0]), np.array([count]))[0]
    if drift_db > _SPOT_DRIFT_DB:
        raise InputError(
            f"all {count} readings have the same position, but their field strength drifts by "
            f"{drift_db:.0f} dB; check that the GPS fix was not frozen, or score the log of a "
            "fixed receiver with score_levels"
        )
    notes.append(
        f"All {count} readings have the same position; if the receiver moved, its GPS fix was "
        "frozen."
    )


def _drift_db(field_dbuvm: Real, starts: NDArray[np.intp], counts: NDArray[np.intp]) -> Real:
    """Return the range of the mean fields of the quarters of each run, or 0 if it is only noise."""
    edges = starts[:, None] + counts[:, None] * np.arange(5) // 4
    sums = np.append(0, np.cumsum(field_dbuvm))
    drift_db = np.ptp(np.diff(sums[edges]) / np.diff(edges), axis=1)
    changes = np.append(0, np.cumsum(np.abs(np.diff(field_dbuvm))))
    noise_db = (changes[starts + counts - 1] - changes[starts]) / (counts - 1)
    return np.where(drift_db > 5 * noise_db / np.sqrt(counts // 4), drift_db, 0)


def _find_frozen(steps_km: Real, usual_step_km: float, field_dbuvm: Real) -> Mask:
    """Return which readings repeat an earlier position although the receiver has moved.

    During such a run the field drifts, or at its end the position leaps to catch up.
    """
    starts = np.append(0, np.flatnonzero(steps_km) + 1)
    counts = np.diff(starts, append=field_dbuvm.size)
    # In a survey of spots, every position is repeated, and every move is a leap.
    stop_count = 5 * np.median(counts)
    is_long = counts >= _MIN_FROZEN_READINGS
    starts = starts[is_long]
    counts = counts[is_long]
    is_frozen = np.zeros(field_dbuvm.size, bool)
    if not starts.size:
        return is_frozen
    drift_db = _drift_db(field_dbuvm, starts, counts)
    leap_km = np.append(steps_km, 0)[starts + counts - 1]
    # A longer leap than the run could have covered is a move to another route.
    catches_up = (leap_km > max(_MIN_LEAP_KM, 8 * usual_step_km)) & (
        leap_km < 3 * counts * usual_step_km
    )
    has_moved = (drift_db > _SPOT_DRIFT_DB) | (
        (counts > stop_count) & ((drift_db > _STOP_DRIFT_DB) | catches_up)
    )
    for start, count in zip(starts[has_moved], counts[has_moved], strict=True):
        is_frozen[start + 1 : start + count] = True
    if has_moved[0] and starts[0] == 0:  # the first fix is left over from an earlier journey
        is_frozen[0] = True
    return is_frozen


def _find_strays(
    points: NDArray[np.complexfloating], steps_km: Real, usual_step_km: float, field_dbuvm: Real
) -> tuple[Mask, list[int]]:
    """Return which readings are off the route, and the indices after other doubtful jumps.

    `points` holds x + iy in km. The jumps divide the route into parts. A part is off the route if
    the field does not follow its jumps, and it is either a detour or a small, distant part.
    """
    jump_km = np.clip(30 * usual_step_km, _MIN_JUMP_KM, max(_LONG_JUMP_KM, 5 * usual_step_km))
    jumps = np.flatnonzero(steps_km > jump_km) + 1
    if not jumps.size:
        return np.zeros(points.size, bool), []
    edges = np.concatenate([[0], jumps, [points.size]])
    counts = np.diff(edges)
    offsets = np.arange(_EDGE_READINGS)
    before = np.maximum(jumps[:, None] - 1 - offsets, edges[:-2, None])
    after = np.minimum(jumps[:, None] + offsets, edges[2:, None] - 1)
    fall_db = np.median(field_dbuvm[before], axis=1) - np.median(field_dbuvm[after], axis=1)
    distances_km = np.maximum(np.abs(points[[jumps - 1, jumps]]), 0.01)
    # The field changes at least as the inverse of the distance.
    spreading_db = 20 * np.log10(distances_km[1] / distances_km[0])
    lengths_km = steps_km[jumps - 1]
    lags = (np.abs(spreading_db) > _STEADY_FIELD_DB) & (
        fall_db * np.sign(spreading_db) < np.abs(spreading_db) / 3
    )
    is_steady = lags | (np.abs(fall_db) < _STEADY_FIELD_DB)
    is_impossible = lags & (lengths_km > _LONG_JUMP_KM)

    is_stray = np.zeros(counts.size, bool)
    gaps_km = np.abs(points[jumps[1:]] - points[jumps[:-1] - 1])
    is_stray[1:-1] = (
        is_steady[:-1]
        & is_steady[1:]
        & (gaps_km < np.minimum(lengths_km[:-1], lengths_km[1:]) / 4)
        & (counts[1:-1] < counts[:-2] + counts[2:])
    )
    is_small = counts <= _MAX_STRAY_FRACTION * points.size
    is_stray[1:] |= is_impossible & is_small[1:] & (counts[1:] <= counts[:-1])
    is_stray[:-1] |= is_impossible & is_small[:-1] & (counts[:-1] <= counts[1:])
    is_doubtful = is_impossible & ~is_stray[:-1] & ~is_stray[1:]
    return np.repeat(is_stray, counts), jumps[is_doubtful].tolist()
