"""The settings of the HF sky wave."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from coverage_engine.settings.base import option
from coverage_engine.settings.time_and_sky import ELayerSettings, MonthHourSettings, SunspotSettings

if TYPE_CHECKING:
    from coverage_engine.core.files import PathLike


class HfSettings(ELayerSettings, SunspotSettings, MonthHourSettings):
    """The HF model's settings for the antenna, the ionosphere and the modes."""

    panel = "HF"
    scope = "the HF model, from 2 MHz"

    gain_dbi: float | PathLike | None = option(
        None,
        "Gain of the HF transmitting antenna in dBi: a number, or a table file of gain by "
        "elevation and, optionally, bearing. If it is given, the station's e.m.r.p. is taken as "
        "the power into the antenna. By default the station's own pattern is used.",
        form="file",
    )
    fof2_mhz: float | None = option(
        None,
        "Critical frequency of the F2 layer, in MHz. By default it comes from the CCIR maps.",
        low=0.5,
        high=40,
    )
    m3000: float | None = option(
        None,
        "Propagation factor M(3000)F2: the MUF of a 3000 km hop divided by foF2. By default it "
        "comes from the CCIR maps.",
        low=1.5,
        high=5,
    )
    f2_height_km: float | None = option(
        None,
        "Reflection height of the F2 layer, in km. By default it is computed from M(3000)F2.",
        low=150,
        high=600,
    )
    gyrofrequency_mhz: float | None = option(
        None,
        "Electron gyrofrequency in MHz, which affects the absorption and the MUF. By default it "
        "is computed from the earth's magnetic field.",
        low=0,
        high=2,
    )
    excess_loss_db: float = option(
        9.0,
        "Fixed loss in dB added to every HF mode, for effects that the other loss terms omit.",
        low=0,
        high=60,
    )
    modes: str | Sequence[str] | None = option(
        None,
        "HF propagation modes to include, from 1E to 4E and 1F2 to 7F2, such as 1F2,2F2. By "
        "default all are included.",
        form="str",
    )
