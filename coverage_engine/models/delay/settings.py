"""The settings of the model "delay"."""

from __future__ import annotations

from coverage_engine.settings.base import Settings, option


class DelaySettings(Settings):
    """The refractive index of the air, which sets the primary delay."""

    scope = "the model delay"

    air_index: float = option(
        1.000338,
        "The refractive index of the primary delay; Loran's by default.",
        low=1,
        high=1.001,
    )
