"""Test that one entry in the model registry makes a new model available in each interface."""

import numpy as np
import pytest
import xarray as xr

import coverage_engine as ce
from coverage_engine.cli.main import main
from coverage_engine.mapping.model_interface import Model
from coverage_engine.models.model_registry import MODELS, ModelEntry
from coverage_engine.settings.base import Settings, option


class Slope(Settings):
    scope = "the toy model"

    slope_db_km: float = option(1.0, "How fast the toy field falls.", low=0.1, high=9)


class Toy(Model):
    """A model whose field is 100 dB(µV/m) at the site and falls linearly with distance."""

    variables, assumptions = ("field_strength",), []

    def __init__(self, setup, frequency_khz):
        self.settings, self.provenance = setup.get(Slope), {"model": "toy"}

    def settings_used(self, frequency_khz):
        return self.settings.setting_names()

    def prepare(self, transmitter, region, workers):
        return self

    def predict(self, x_km, y_km):
        field = 100 - self.settings.slope_db_km * np.hypot(x_km, y_km)
        return {"field_strength": field.astype(np.float32)}


SITE = {"lat": 50, "lon": 10, "frequency_khz": 999, "emrp_kw": 1}
FLAGS = "--lat 50 --lon 10 --frequency-khz 999 --emrp-kw 1 --model toy --slope-db-km 2"
AREA_KM2 = pytest.approx(np.pi * 20**2, rel=0.005)


@pytest.fixture(autouse=True)
def toy(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "toy", ModelEntry("a straight line", f"{__name__}:Toy", (Slope,)))
    monkeypatch.chdir(tmp_path)


def test_a_registered_model_works_from_python():
    station, toy = ce.Transmitter(**SITE), {"model": "toy", "slope_db_km": 2}
    polar = ce.coverage_map(station, 30, 10, polar=True, bearings=1, **toy)
    assert polar.field_strength.values.tolist() == [[80, 60, 40]]
    assert ce.service_area(station, 60, **toy).area_km2 == AREA_KM2
    assert "it is for the toy model" in ce.coverage_map(station, 9, 3, slope_db_km=2).assumptions
    with pytest.raises(ce.InputError, match=r"slope_db_km must be from 0\.1 to 9"):
        ce.coverage_map(station, 9, model="toy", slope_db_km=10)


def test_a_registered_model_works_from_the_command_line(capsys):
    assert main(f"map {FLAGS} --radius-km 30 --resolution-km 10 --polar -o a.nc".split()) == 0
    assert xr.load_dataset("a.nc").field_strength[0].values.tolist() == [80, 60, 40]
    assert main(f"service {FLAGS} --threshold-dbuvm 60 -o b.nc".split()) == 0
    assert xr.load_dataset("b.nc").area_km2 == AREA_KM2
    assert main(["map", "--help-all"]) == 0
    shown = capsys.readouterr().out
    assert "toy" in shown
    assert "--slope-db-km" in shown


def test_a_registered_model_works_in_a_plan(tmp_path):
    (tmp_path / "list.csv").write_text("lat,lon,frequency_khz,emrp_kw\n50,10,999,1")
    (tmp_path / "plan.toml").write_text(
        'stations = "list.csv"\noutput = "out"\ngrid.resolution_km = 0.5\n'
        'model = {name = "toy", slope_db_km = 2}\nservice.threshold_dbuvm = 60'
    )
    assert ce.run_plan("plan.toml").summary.area_km2[0] == AREA_KM2
