"""The time, and the state of the sky, which several models and the noise share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coverage_engine.settings.base import Settings, option

if TYPE_CHECKING:
    from coverage_engine.settings.input_types import Time


class TimeSettings(Settings):
    """The time."""

    scope = "a sky wave at one time (at HF, a moment), or a station with figures by period"

    time: Time | None = option(
        None, "day, night, or a moment such as 2026-01-15T18:30Z.", form="str", common=True
    )


class MonthHourSettings(Settings):
    """An hour of a month."""

    panel = "Time of year"
    scope = "a threshold over radio noise, or the HF model with no moment"

    month: int | None = option(
        None, "For HF, and for noise, which by default takes the worst.", low=1, high=12
    )
    utc_hour: float | None = option(None, "Likewise.", low=0, high=24)


class TimePercentSettings(Settings):
    """A share of the time."""

    panel = "Sky wave"

    time_percent: float | None = option(
        None,
        "Share of the time that exceeds the field; by default the rules', or 50. Below 150 kHz "
        "it is from 1 to 99; above, it is 50, 10 or, for p1147, 1.",
        low=0,
        high=100,
        purpose="a varying sky wave below 150 kHz, and the night's up to 1700 kHz",
    )


class SunspotSettings(Settings):
    """The sun's activity."""

    panel = "Sky wave"
    scope = "P.1147 at MF where it has a solar loss, hops with a charted reflection, and HF"

    sunspot_number: float | None = option(
        None,
        "Smoothed, on the old scale (0.6 of today's); by default 0 for p1147, and otherwise 50.",
        low=0,
        high=300,
    )


class ELayerSettings(Settings):
    """The E layer."""

    panel = "Sky wave"
    scope = "the models combined and hf"

    foe_mhz: float | None = option(
        None,
        "The E layer's critical frequency: at HF, in place of P.1239's; for combined's delays, "
        "0.6 (unconfirmed).",
        low=0,
        high=20,
    )
