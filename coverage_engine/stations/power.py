"""A station's power in the form in which it was given, and the e.m.r.p. derived from it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import Note, NoteKind
from coverage_engine.settings.station_keywords import POWER_KEYWORDS
from coverage_engine.stations.antennas.pattern import Pattern
from coverage_engine.stations.antennas.towers import TowerArray, mast_field_mv_m

Antenna = Pattern | TowerArray | None

CMF_OF_1_KW_V = 300.0
MAX_PLAIN_MAST_DEG = 270.0
_DEFAULT_LOSS_OHM = 1.0

_DEFAULT_LOSS_NOTE = Note(
    f"The mast's loss resistance was taken as {_DEFAULT_LOSS_OHM:g} ohm.", NoteKind.STATION
)
_NO_LOSS_NOTE = Note(
    "The list gives the transmitter's power, not what is radiated. It was taken as the e.m.r.p., "
    "as for a short mast without loss.",
    NoteKind.STATION,
    is_efficiency_unknown=True,
)
_PATTERN_WITHOUT_GAIN_NOTE = Note(
    "The e.m.r.p. of the plain mast was taken as that of the pattern's strongest bearing; give "
    "emrp_kw if the antenna has gain.",
    NoteKind.STATION,
)


class MastTooTall(InputError):
    """The error for a mast that is electrically too tall to derive the e.m.r.p. from `power_kw`."""


class Power(NamedTuple):
    """The power of a station, in the form in which it was given.

    It has `emrp_kw`, or `power_kw`, or neither if a TowerArray supplies the power.

    Attributes
    ----------
    emrp_kw, power_kw
        The e.m.r.p. on the strongest bearing, or the transmitter's output power, in kW.
    loss_ohm, feeder_loss_db
        The mast's loss resistance and the feeder's loss, which apply to `power_kw`.
    efficiency_percent
        The e.m.r.p. as a percentage of `power_kw`. It replaces the two losses.
    is_efficiency_unknown
        Whether a list gave `power_kw` without the data needed to compute the efficiency.
    notes
        What was assumed about this power. The notes are dropped when the power is changed.
    """

    emrp_kw: float | None = None
    power_kw: float | None = None
    loss_ohm: float | None = None
    feeder_loss_db: float | None = None
    efficiency_percent: float | None = None
    is_efficiency_unknown: bool = False
    notes: tuple[str, ...] = ()

    @property
    def depends_on_mast(self) -> bool:
        """Whether the e.m.r.p. is computed from the mast's height, and so varies with frequency."""
        is_input_power = self.power_kw is not None and not self.is_efficiency_unknown
        return is_input_power and self.efficiency_percent is None

    def with_changes(self, changes: Mapping[str, Any]) -> "Power":
        """Return this power with some of Transmitter's power keywords changed.

        A new value replaces the values that it contradicts. For example, an efficiency replaces
        the losses, and an e.m.r.p. replaces everything. An `emrp_kw` of None removes the power.
        """
        new_values = {name: value for name, value in changes.items() if value is not None}
        if len(new_values.keys() & POWER_KEYWORDS) > 1:
            raise InputError("give only one of emrp_kw, cmf_v and power_kw")
        if "cmf_v" in new_values:
            cmf_v = checks.positive("cmf_v", new_values.pop("cmf_v"), 1e9)
            new_values["emrp_kw"] = (cmf_v / CMF_OF_1_KW_V) ** 2
        if "emrp_kw" in new_values or ("emrp_kw" in changes and "power_kw" not in new_values):
            return Power(**new_values)
        if not new_values:
            return self
        power = self._replace(notes=())
        if "power_kw" in new_values:
            power = power._replace(emrp_kw=None)
        if "efficiency_percent" in new_values:
            power = power._replace(loss_ohm=None, feeder_loss_db=None, is_efficiency_unknown=False)
        if new_values.keys() & {"loss_ohm", "feeder_loss_db"}:
            power = power._replace(efficiency_percent=None, is_efficiency_unknown=False)
        return power._replace(**new_values)

    def derive_emrp_kw(self, mast_deg: float, antenna: Antenna) -> tuple[float, list[str]]:
        """Return the e.m.r.p. in kW on the strongest bearing, and notes on what was assumed.

        `mast_deg` is the electrical height of the mast in degrees, or 0 if it is not known.
        """
        notes: list[str] = [Note(text, NoteKind.STATION) for text in self.notes]
        has_losses = self.loss_ohm is not None or self.feeder_loss_db is not None
        if self.efficiency_percent is not None and (self.power_kw is None or has_losses):
            raise InputError(
                "efficiency_percent goes with power_kw, and includes all losses; give power_kw, "
                "and leave out loss_ohm and feeder_loss_db",
                setting="efficiency_percent",
            )
        if self.power_kw is not None:
            power_kw = checks.positive("power_kw", self.power_kw)
            if self.efficiency_percent is not None:
                percent = checks.positive("efficiency_percent", self.efficiency_percent, 100)
                return power_kw * (percent / 100), notes
            if self.is_efficiency_unknown:
                return power_kw, [*notes, _NO_LOSS_NOTE]
            if self.loss_ohm is None:
                notes.append(_DEFAULT_LOSS_NOTE)
            if antenna is not None:
                notes.append(_PATTERN_WITHOUT_GAIN_NOTE)
            return self._emrp_of_mast_kw(power_kw, mast_deg), notes
        if has_losses:
            raise InputError(
                "loss_ohm and feeder_loss_db go with power_kw; leave them out, since a radiated "
                "power already includes the losses"
            )
        if self.emrp_kw is not None:
            return self.emrp_kw, notes
        if isinstance(antenna, TowerArray):
            return (antenna.peak_mv_m / CMF_OF_1_KW_V) ** 2, notes
        raise InputError(
            "the station has no power; give emrp_kw, cmf_v, or power_kw with mast_height_m",
            setting="emrp_kw",
        )

    def _emrp_of_mast_kw(self, power_kw: float, mast_deg: float) -> float:
        """Return the e.m.r.p. in kW of `power_kw` fed to a plain mast, after both losses."""
        if not mast_deg:
            raise InputError(
                "power_kw needs mast_height_m or efficiency_percent; or give emrp_kw",
                setting="power_kw",
            )
        if mast_deg > MAX_PLAIN_MAST_DEG:
            raise MastTooTall(
                "mast_height_m is over three quarters of a wavelength; give emrp_kw",
                setting="mast_height_m",
            )
        loss_ohm = _DEFAULT_LOSS_OHM
        if self.loss_ohm is not None:
            loss_ohm = checks.number("loss_ohm", self.loss_ohm, 0, 1000)
        feeder_loss_db = checks.number("feeder_loss_db", self.feeder_loss_db or 0, 0, 60)
        delivered_kw = power_kw * 10 ** (-feeder_loss_db / 10)
        cmf_v = mast_field_mv_m(mast_deg, loss_ohm) * math.sqrt(delivered_kw)
        return (cmf_v / CMF_OF_1_KW_V) ** 2
