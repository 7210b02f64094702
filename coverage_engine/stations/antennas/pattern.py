"""Horizontal antenna patterns that are given as tables of attenuation by bearing."""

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
    """A horizontal antenna pattern, given as a table of attenuation by bearing.

    Pass it to a Transmitter as `antenna`.

    Parameters
    ----------
    attenuation_db
        The radiation on each bearing, in dB below the station's e.m.r.p. Give at least two
        values, each from 0 to 200.
    bearing_deg
        The bearing of each value, in degrees clockwise from true north. By default the bearings
        are equally spaced and start at north.

    Notes
    -----
    The pattern is interpolated linearly in decibels between its bearings, and has the same shape
    at every elevation. The attributes hold the values sorted by bearing, from 0 to 360 degrees.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ce.Pattern([0, 6, 20, 6]).bearing_deg
    (0.0, 90.0, 180.0, 270.0)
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
        r"""Read a pattern from a CSV file or a workbook.

        Parameters
        ----------
        path
            A table with the column `bearing_deg`, and one of the columns `attenuation_db`,
            `gain_db` and `relative_field`.

        Returns
        -------
        Pattern
            The pattern in dB below the maximum.

        Notes
        -----
        Gains and relative fields are normalised to their maximum. From a table that was saved
        from `antenna_pattern`, only the rows at an elevation of 0 are used, and their gains are
        kept as they are.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> from pathlib import Path
        >>> _ = Path("pattern.csv").write_text("bearing_deg,gain_db\n0,3\n120,-7\n240,-2\n")
        >>> ce.Pattern.read("pattern.csv").attenuation_db
        (0.0, 10.0, 5.0)
        """
        return _read_pattern_file(existing_path(path))

    def relative_field(self, bearing_deg: ArrayLike) -> Real:
        """Return the relative field strength on some bearings.

        Parameters
        ----------
        bearing_deg
            Bearings in degrees clockwise from true north.

        Returns
        -------
        numpy.ndarray
            The field strength as a fraction of that at an attenuation of 0 dB.

        Examples
        --------
        >>> import coverage_engine as ce
        >>> ce.Pattern([0, 6, 20, 6]).relative_field([0, 90, 180]).round(2).tolist()
        [1.0, 0.5, 0.1]
        """
        bearings = np.asarray(bearing_deg, dtype=float)
        return 10 ** (np.interp(bearings, self.bearing_deg, self.attenuation_db, period=360) / -20)


def _read_pattern_file(path: Path) -> Pattern:
    """Read a table of attenuation, gain or relative field by bearing, and announce any warnings."""
    example = "bearing_deg and attenuation_db, gain_db or relative_field"
    named_table = read_named_table(path, _COLUMN_SPELLINGS, ("bearing",), example, ignored="cmf")
    quantities = sorted(named_table.column_indices.keys() - {"bearing", "elevation"})
    if len(quantities) != 1:
        raise InputError(
            f"{path}: it needs exactly one column of values; give it the headings {example}"
        )
    quantity = quantities[0]
    rows = named_table.table.rows
    heading = named_table.table.headings[named_table.column_indices[quantity]]
    has_db = named_table.units[quantity].startswith("db")
    has_elevations = "elevation" in named_table.column_indices
    if has_elevations:
        rows = [row for row in rows if named_table.read_number(*row, "elevation", -90, 90) == 0]
        named_table.table.notes.append(f"{path}: only the rows at an elevation of 0 were used.")
    in_db = quantity != "field" or has_db
    if in_db and not has_db and (named_table.units[quantity] or "%" in heading):
        raise InputError(
            f"{path}: {heading!r} is linear; rename the column relative_field, or give the values "
            "in dB"
        )
    bearings = [named_table.read_number(*row, "bearing", -360, 360) for row in rows]
    limits = (-200, 200) if in_db else (0, 1e6)
    values = np.array([named_table.read_number(*row, quantity, *limits) for row in rows])
    named_table.report_problems_and_notes()
    try:
        if not rows:
            raise InputError("no row has an elevation of 0; give the pattern along the ground")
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
            f"{path}: the pattern was interpolated across {gap_deg:.4g}° with no bearing; check "
            "that the bearings are in degrees."
        )
    if warning:
        announce(f"{path}: {warning}.")
    return pattern


def check_decibel_values(values_db: ArrayLike, has_unit: bool, is_attenuation: bool) -> str:
    """Return a warning if a pattern's values may not be in decibels, or else "".

    `has_unit` says that the heading states dB, and `is_attenuation` that the values are dB below
    the maximum. Values that look linear raise InputError, unless the heading states dB or they are
    attenuations that include 0.
    """
    values = np.asarray(values_db, dtype=float)
    low = values.min()
    high = values.max()
    looks_like_fraction = 0.9 <= high <= 1 and (low > 0 or bool((values % 1).any()))
    if low >= 0 and (looks_like_fraction or high == 100):
        if has_unit or (is_attenuation and low == 0):
            return "the pattern looks linear, like relative field, but was read as dB"
        raise InputError(
            "the pattern looks linear, like relative field; give dB below the maximum, or in a "
            "pattern file rename the column relative_field (or add _db to its heading, if it is "
            "in decibels)",
            setting="attenuation_db",
        )
    if is_attenuation and np.abs(values).min() > 3:
        return "the pattern was read as dB below the maximum, though no bearing is near 0 dB"
    return ""


def to_attenuation_db(values_db: ArrayLike) -> list[float]:
    """Return a pattern as positive dB below the maximum. Its values must all have the same sign."""
    values = np.asarray(values_db, dtype=float)
    if values.min() < 0 < values.max():
        raise InputError(
            "the pattern has values of both signs; give dB below the maximum",
            setting="attenuation_db",
        )
    return np.abs(values).tolist()
