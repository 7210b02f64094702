"""The settings of the delay."""

from __future__ import annotations

from coverage_engine.settings.base import Settings, option


class DelaySettings(Settings):
    """The air that the wave is timed against."""

    scope = "the model delay"

    air_index: float = option(
        1.000338,
        "The refractive index of the primary delay; Loran's by default.",
        low=1,
        high=1.001,
    )
