"""The table of models. A row gives a model its keywords, flags, plan keys and help."""

from __future__ import annotations

from typing import NamedTuple

from coverage_engine.models.delay.settings import Air
from coverage_engine.models.hf.settings import ShortWave
from coverage_engine.models.low_band.settings import DRegion, Guides, Hops, Variation
from coverage_engine.models.night_sky.settings import Multipath, NightSky
from coverage_engine.settings.base import Settings, option


class Row(NamedTuple):
    """One model."""

    help: str
    maker: str
    """`module:function`, which makes the Model from a Setup and a frequency. It is named and
    not imported, so that help and other models do not wait for it."""
    settings: tuple[type[Settings], ...] = ()
    usual_time: str | None = None
    """None for a model that does not change with the time."""
    has_field: bool = True


GROUND_WAVE, _HERE = "ground-wave", "coverage_engine.models."
_NIGHT, _LOW = (NightSky, Multipath), (Hops, Guides, DRegion, Variation)
MODELS = {
    GROUND_WAVE: Row("P.368", _HERE + "setup:ground_wave"),
    "auto": Row(
        "by frequency and distance", _HERE + "auto:make", (*_NIGHT, *_LOW, ShortWave), "day"
    ),
    "combined": Row("ground and sky wave", _HERE + "night_sky.combined:make", _NIGHT, "night"),
    "p1147": Row("the ITU's sky wave", _HERE + "night_sky.model:p1147", (NightSky,), "night"),
    "fcc": Row("the FCC's", _HERE + "night_sky.model:fcc", (NightSky,), "night"),
    "rj81": Row("Region 2's", _HERE + "night_sky.model:rj81", (NightSky,), "night"),
    "wave-hop": Row("below 150 kHz", _HERE + "low_band.model:wave_hop", _LOW, "day"),
    "waveguide": Row("likewise", _HERE + "low_band.model:waveguide", _LOW, "day"),
    "hf": Row("from 2 MHz", _HERE + "hf.model:make", (ShortWave,), "day"),
    "delay": Row("the ground wave's ASF", _HERE + "delay.model:make", (Air,), has_field=False),
}


def named_model() -> type[Settings]:
    """The setting that chooses a row, with the table's help as it now stands."""
    text = ", ".join(f"{name} ({row.help})" for name, row in MODELS.items())
    Named.options["model"] = Named.options["model"]._replace(help=f"{text}.")
    return Named


class Named(Settings):
    """The choice of a row."""

    scope = "a map that is still to be made"

    model: str = option(GROUND_WAVE, "", choices=MODELS, common=True)


def model_settings() -> list[type[Settings]]:
    """The choice of a model, and every model's groups."""
    return [named_model(), *dict.fromkeys(each for row in MODELS.values() for each in row.settings)]
