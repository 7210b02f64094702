"""The table of propagation models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from coverage_engine import checks
from coverage_engine.arguments import build
from coverage_engine.errors import InputError
from coverage_engine.mapping.combined import Combined, Multipath
from coverage_engine.mapping.ground_wave import GroundWave
from coverage_engine.mapping.model import Model
from coverage_engine.mapping.sky_wave import SkyWave

MODELS: dict[str, Callable[[GroundWave, SkyWave, Multipath], Model]] = {
    "ground-wave": lambda ground, sky, multipath: ground,
    "p1147": lambda ground, sky, multipath: replace(sky, sky_model="p1147"),
    "fcc": lambda ground, sky, multipath: replace(sky, sky_model="fcc"),
    "combined": Combined,
}


def open_model(name: str, options: dict[str, Any]) -> Model:
    """A model from a public function's keyword arguments."""
    name = checks.choice("model", name, MODELS)
    sky, multipath = build(SkyWave, options), build(Multipath, options)
    if name == "ground-wave" and (sky, multipath) != (SkyWave(), Multipath()):
        raise InputError(
            "the ground wave has no time or sky-wave settings; choose the model p1147, fcc "
            "or combined"
        )
    return MODELS[name](GroundWave(**options), sky, multipath)
