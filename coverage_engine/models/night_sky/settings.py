"""The settings of the night sky wave."""

from __future__ import annotations

from coverage_engine.settings.base import option
from coverage_engine.settings.time_and_sky import (
    ELayerSettings,
    SunspotSettings,
    TimePercentSettings,
)


class NightSkySettings(SunspotSettings, TimePercentSettings):
    """The settings of the night sky-wave models of ITU-R P.1147, the FCC and RJ81."""

    sky_model: str | None = option(
        None,
        "The sky wave of combined and of interferers; by default the rules', or p1147.",
        choices=("p1147", "fcc", "rj81"),
        purpose="the model combined, and interferers by night",
    )
    solar_loss_factor: float | None = option(
        None,
        "P.1147's b; by default 1 in Europe, and elsewhere by the geomagnetic latitude.",
        low=0,
        high=15,
        purpose="P.1147 at MF, with a sunspot number",
    )
    sea_gain_db: float | None = option(
        None,
        "Replaces the sea gain that the built-in coast gives.",
        low=0,
        high=20,
        purpose="P.1147, by night",
    )
    night_foe_mhz: float | None = option(
        None,
        "The E layer's critical frequency; paths that pass it are reflected at 220 km.",
        low=0,
        high=5,
        purpose="P.1147, on paths that pass the E layer",
    )
    polarization_loss: bool = option(
        True,
        "The coupling loss near the equator.",
        purpose="P.1147 at MF, near the magnetic equator",
    )
    lf_enhancement_db: float | None = option(
        None,
        "Replaces what LF adds to its median.",
        low=0,
        high=30,
        purpose="P.1147 at LF, on 10 or 1 % of nights",
    )
    control_point_km: float = option(
        750.0,
        "How far from a long path's ends dusk and dawn count.",
        low=0,
        high=1000,
        purpose="the sky wave from 150 to 1700 kHz at a moment, beyond 2000 km",
    )


class MultipathSettings(ELayerSettings):
    """The settings for fading and delay spread, whose values ITU-R P.1321 does not give."""

    scope = "the model combined"

    fading_ratio_db: float = option(
        8.0, "How alike the two waves are in the fading zone.", low=0, high=30
    )
    hop_loss_db: float = option(
        6.0, "Shares the sky wave among hops (unconfirmed).", low=0, high=60
    )
