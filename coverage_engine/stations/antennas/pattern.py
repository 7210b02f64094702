"""Horizontal patterns given as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.notices import announce
from coverage_engine.tables.named_columns import read_named_table

DEEPEST_NULL_DB = 80.0

_COLUMN_SPELLINGS = {
    "bearing": "bearing azimuth az angle direction",
    "attenuation": "attenuation att reduction belowmaximum belowmax loss",
    "gain": "gain relativegain",
    "field": "field relativefield",
    "elevation": "elevationangle",
}


@dataclass(frozen=True, init=False)
class Pattern:
    """A horizontal pattern, interpolated in decibels between its bearings.

    Parameters
    ----------
    attenuation_db
        How far below the station's e.m.r.p. the radiation is on each bearing.
    bearing_deg
        The bearings; by default equally spaced, from north.
    """

    attenuation_db: tuple[float, ...]
    bearing_deg: tuple[float, ...]

    def __init__(
        self, attenuation_db: Sequence[float], bearing_deg: Sequence[float] | None = None
    ) -> None:
        values = checks.numbers("attenuation_db", attenuation_db, 0, 200)
        if bearing_deg is None:
            bearings: Real = np.linspace(0, 360, values.size, endpoint=False)
        else:
            bearings = checks.numbers("bearing_deg", bearing_deg, -360, 360) % 360
        if values.ndim != 1 or values.size < 2 or bearings.shape != values.shape:
            raise InputError(
                "a pattern needs two or more attenuation_db, and a bearing_deg for each"
            )
        table: dict[float, float] = {}
        for bearing, value in sorted(zip(bearings.tolist(), values.tolist(), strict=True)):
            if table.setdefault(bearing, value) != value:
                raise InputError(
                    f"the pattern has two values on bearing {bearing:g}; keep one",
                    setting="bearing_deg",
                )
        object.__setattr__(self, "attenuation_db", tuple(table.values()))
        object.__setattr__(self, "bearing_deg", tuple(table))

    @classmethod
    def read(cls, path: PathLike) -> "Pattern":
        """Read `bearing_deg` and one of `attenuation_db`, `gain_db` or `relative_field`.

        Gains and fields are taken relative to their greatest. A table saved from
        `antenna_pattern` gives its gains along the ground, as they are.
        """
        return _read_pattern_file(existing_path(path))

    def relative_field(self, bearing_deg: ArrayLike) -> Real:
        """The field on any bearings, as a share of the greatest."""
        bearings = np.asarray(bearing_deg, dtype=float)
        return 10 ** (np.interp(bearings, self.bearing_deg, self.attenuation_db, period=360) / -20)


def _read_pattern_file(path: Path) -> Pattern:
    example = "bearing_deg and attenuation_db, gain_db or relative_field"
    named_table = read_named_table(path, _COLUMN_SPELLINGS, ("bearing",), example)
    quantities = sorted(named_table.column_indices.keys() - {"bearing", "elevation"})
    if len(quantities) != 1:
        raise InputError(f"{path}: give it just the headings {example}")
    quantity = quantities[0]
    rows = named_table.table.rows
    heading = named_table.table.headings[named_table.column_indices[quantity]]
    has_db = named_table.units[quantity].startswith("db")
    if has_elevations := "elevation" in named_table.column_indices:
        rows = [row for row in rows if named_table.read_number(*row, "elevation", -90, 90) == 0]
        named_table.table.notes.append(f"{path}: only the rows at an elevation of 0 were used.")
    in_db = quantity != "field" or has_db
    bearings = [named_table.read_number(*row, "bearing", -360, 360) for row in rows]
    limits = (-200, 200) if in_db else (0, 1e6)
    values = np.array([named_table.read_number(*row, quantity, *limits) for row in rows])
    named_table.report_problems_and_notes()
    try:
        if not rows:
            raise InputError("no row has an elevation of 0; give the pattern along the ground")
        if in_db and not has_db and (named_table.units[quantity] or "%" in heading):
            raise InputError(f"{heading!r} is linear; head it relative_field, or give dB")
        warning = check_decibel_values(values, has_db, quantity == "attenuation") if in_db else ""
        if quantity == "gain" and not has_db:
            warning = "the gain states no unit, and was read as dB"
        if not in_db:
            floor = 10 ** (-DEEPEST_NULL_DB / 20) * values.max(initial=1e-9)
            values = 20 * np.log10(np.maximum(values, floor))
        reference_db = max(values.max(), 0) if has_elevations and in_db else values.max()
        pattern = Pattern(
            to_attenuation_db(values) if quantity == "attenuation" else list(reference_db - values),
            bearings,
        )
    except InputError as error:
        raise error.prefixed(f"{path}: ") from None
    gap_deg = np.diff(pattern.bearing_deg, append=pattern.bearing_deg[0] + 360).max()
    if len(bearings) > 3 and gap_deg >= 180:
        announce(
            f"{path}: it was interpolated across {gap_deg:.4g}° that have no bearing in degrees."
        )
    if warning:
        announce(f"{path}: {warning}.")
    return pattern


def check_decibel_values(values_db: ArrayLike, has_unit: bool, is_attenuation: bool) -> str:
    """Why figures may not be the decibels that they are read as. Where they cannot be, an error."""
    values = np.asarray(values_db, dtype=float)
    low = values.min()
    high = values.max()
    looks_like_fraction = 0.9 <= high <= 1 and (low > 0 or bool((values % 1).any()))
    if low >= 0 and (looks_like_fraction or high == 100):
        if has_unit or (is_attenuation and low == 0):
            return "the pattern looks linear, like relative field, but was read as dB"
        raise InputError(
            "the pattern looks linear, like relative field; give dB below the maximum, or in a "
            "pattern file head it relative_field or, if it is in decibels, add _db",
            setting="attenuation_db",
        )
    if is_attenuation and np.abs(values).min() > 3:
        return "the pattern was read as dB below the maximum, though no bearing is near 0 dB"
    return ""


def to_attenuation_db(values_db: ArrayLike) -> list[float]:
    """Decibels below the maximum, which tables write with either sign."""
    values = np.asarray(values_db, dtype=float)
    if values.min() < 0 < values.max():
        raise InputError(
            "the pattern has values of both signs; give dB below the maximum",
            setting="attenuation_db",
        )
    return np.abs(values).tolist()
