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
        "A number, or a table by bearing and elevation; the e.m.r.p. is then the power into the "
        "antenna.",
        form="file",
    )
    fof2_mhz: float | None = option(None, "In place of the CCIR map's.", low=0.5, high=40)
    m3000: float | None = option(None, "M(3000)F2, likewise.", low=1.5, high=5)
    f2_height_km: float | None = option(
        None, "The mirror's height; by default from M(3000)F2.", low=150, high=600
    )
    gyrofrequency_mhz: float | None = option(
        None, "By default from the magnetic field.", low=0, high=2
    )
    excess_loss_db: float = option(9.0, "What the other terms leave out.", low=0, high=60)
    modes: str | Sequence[str] | None = option(
        None, "Count only these of 1E to 4E and 1F2 to 7F2, as in 1F2,2F2.", form="str"
    )
