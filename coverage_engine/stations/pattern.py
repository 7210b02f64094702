"""Horizontal patterns given as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike, existing_path
from coverage_engine.tables.simple import read_named

DEEPEST_NULL_DB = 80.0

_COLUMNS = {
    "bearing": "bearing azimuth az angle direction",
    "attenuation": "attenuation att reduction belowmaximum belowmax loss",
    "gain": "gain relativegain",
    "field": "field relativefield",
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
                raise InputError(f"the pattern has two values on bearing {bearing:g}; keep one")
        object.__setattr__(self, "attenuation_db", tuple(table.values()))
        object.__setattr__(self, "bearing_deg", tuple(table))

    @classmethod
    def read(cls, path: PathLike) -> "Pattern":
        """Read `bearing_deg` and one of `attenuation_db`, `gain_db` or `relative_field`.

        Gains and fields are taken relative to their greatest.
        """
        return _read(existing_path(path))

    def relative_field(self, bearing_deg: ArrayLike) -> Real:
        """The field on any bearings, as a share of the greatest."""
        bearings = np.asarray(bearing_deg, dtype=float)
        return 10 ** (np.interp(bearings, self.bearing_deg, self.attenuation_db, period=360) / -20)


def _read(path: Path) -> Pattern:
    example = "bearing_deg and attenuation_db, gain_db or relative_field"
    named = read_named(path, _COLUMNS, ("bearing",), example)
    kinds = sorted(named.places.keys() - {"bearing"})
    if len(kinds) != 1:
        raise InputError(f"{path}: give it just the headings {example}")
    in_db = kinds != ["field"] or named.units["field"].startswith("db")
    rows = named.table.rows
    bearings = [named.number(*row, "bearing", -360, 360) for row in rows]
    limits = (-200, 200) if in_db else (0, 1e6)
    values = np.array([named.number(*row, kinds[0], *limits) for row in rows])
    named.finish()
    if not in_db:
        values = 20 * np.log10(
            np.maximum(values, 10 ** (-DEEPEST_NULL_DB / 20) * values.max(initial=1e-9))
        )
    try:
        return Pattern(
            below_maximum(values) if kinds == ["attenuation"] else list(values.max() - values),
            bearings,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def below_maximum(values_db: ArrayLike) -> list[float]:
    """Decibels below the maximum, which tables write with either sign."""
    values = np.asarray(values_db, dtype=float)
    if values.min() < 0 < values.max():
        raise InputError("the pattern has values of both signs; give dB below the maximum")
    return np.abs(values).tolist()
