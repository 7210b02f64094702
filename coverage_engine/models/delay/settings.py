"""The settings of the model "delay"."""

from __future__ import annotations

from coverage_engine.settings.base import Settings, option


class DelaySettings(Settings):
    """The refractive index of the air, which sets the primary delay."""

    scope = "the model delay"

    air_index: float = option(
        1.000338,
        "Refractive index of the air, from which the primary delay is computed. The default is "
        "the value that Loran uses.",
        low=1,
        high=1.001,
    )
