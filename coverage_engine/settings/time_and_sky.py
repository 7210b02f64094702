"""Settings for the time and the ionosphere, which several models and the radio noise share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coverage_engine.settings.base import Settings, option

if TYPE_CHECKING:
    from coverage_engine.settings.input_types import Time


class TimeSettings(Settings):
    """The time of a prediction: day, night, or a date and time."""

    scope = (
        "a sky wave at one time (at HF, a date and time), or a station that has separate day and "
        "night figures"
    )

    time: Time | None = option(
        None,
        "Time of the prediction: day, night, or a date and time such as 2026-01-15T18:30Z.",
        form="str",
        common=True,
    )


class MonthHourSettings(Settings):
    """The month and the hour for the HF model and for radio noise."""

    panel = "Time of year"
    scope = (
        "a threshold that is calculated from radio noise, or the HF model when time is not a date "
        "and time"
    )

    month: int | None = option(
        None,
        "Month of the year for the HF model and for radio noise. By default, the noise is that of "
        "the worst month.",
        low=1,
        high=12,
    )
    utc_hour: float | None = option(
        None,
        "Hour of the day in UTC for the HF model and for radio noise. By default, the noise is "
        "that of the worst hour.",
        low=0,
        high=24,
    )


class TimePercentSettings(Settings):
    """The percentage of the time for which the predicted sky wave is exceeded."""

    panel = "Sky wave"

    time_percent: float | None = option(
        None,
        "Percentage of the time for which the predicted field strength is exceeded. The default "
        "is the rule set's value, or else 50. Below 150 kHz it may be from 1 to 99. At higher "
        "frequencies it must be 50 or 10, or 1 with the model p1147.",
        low=0,
        high=100,
        purpose=(
            "a sky wave that varies with time below 150 kHz, and the night sky wave up to 1700 kHz"
        ),
    )


class SunspotSettings(Settings):
    """The level of solar activity."""

    panel = "Sky wave"
    scope = (
        "P.1147 at MF on paths that have a solar-activity loss, wave hops whose reflection "
        "coefficient comes from charts, and the HF model"
    )

    sunspot_number: float | None = option(
        None,
        "Smoothed sunspot number on the old scale, which is 0.6 times the number published today. "
        "The default is 0 for the model p1147, and 50 for the other models.",
        low=0,
        high=300,
    )


class ELayerSettings(Settings):
    """The critical frequency of the ionosphere's E layer."""

    panel = "Sky wave"
    scope = "the models combined and hf"

    foe_mhz: float | None = option(
        None,
        "Critical frequency of the E layer, in MHz. In the model hf it replaces the value from "
        "ITU-R P.1239. In the model combined it affects the delays, and the default is 0.6 "
        "(unconfirmed).",
        low=0,
        high=20,
    )
