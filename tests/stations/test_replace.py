"""Test that a changed station equals a new station that is created with the same values."""

import dataclasses
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce

SITE = {"name": "Hill", "lat": 40.0, "lon": -4.0, "frequency_khz": 999.0}
TOWERS = [ce.Tower(height_deg=90), ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90)]
POWERS = [
    {"emrp_kw": 3.0},
    {"cmf_v": 450.0},
    {"power_kw": 10.0, "mast_height_m": 25.0},
    {"power_kw": 10.0, "mast_height_m": 40.0, "loss_ohm": 4.0, "feeder_loss_db": 0.5},
    {"power_kw": 1.0, "efficiency_percent": 25.0},
    {"emrp_kw": 3.0, "antenna": ce.Pattern([0, 3, 12, 3])},
    {"antenna": ce.TowerArray(TOWERS, power_kw=5)},
]
CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "frequency_khz": st.floats(300, 1700),
        "mast_height_m": st.floats(15, 70),
        "lat": st.floats(35, 45),
        "period": st.sampled_from(["all", "day", "night"]),
        "network": st.sampled_from(["", "One"]),
    },
)


@given(power=st.sampled_from(POWERS), changes=CHANGES)
def test_the_replace_method_and_dataclasses_replace_equal_a_new_station(power, changes):
    station = ce.Transmitter(**SITE, **power)
    afresh = ce.Transmitter(**SITE | power | changes)
    assert station.replace(**changes) == afresh
    assert dataclasses.replace(station, **changes) == afresh
    assert pickle.loads(pickle.dumps(station)).replace(**changes) == afresh


@given(power=st.sampled_from(POWERS), emrp_kw=st.floats(0.01, 500), changes=CHANGES)
def test_a_new_emrp_overrides_any_earlier_description_of_the_power(power, emrp_kw, changes):
    station = ce.Transmitter(**SITE, **power)
    for changed in (
        station.replace(emrp_kw=emrp_kw).replace(**changes),
        dataclasses.replace(station, emrp_kw=emrp_kw, **changes),
    ):
        assert changed.emrp_kw == emrp_kw


def test_a_short_masts_efficiency_follows_the_square_of_the_frequency():
    """Radiation resistance grows as (height / wavelength)², and here the loss is far greater."""
    station = ce.Transmitter(
        **SITE | {"frequency_khz": 200}, power_kw=1, mast_height_m=10, loss_ohm=20
    )
    assert station.replace(frequency_khz=400).emrp_kw / station.emrp_kw == pytest.approx(
        4, rel=0.01
    )


def test_the_navtex_efficiency_applies_to_a_listed_power_but_not_to_a_new_emrp(read):
    (listed,) = read("name,lat,lon,frequency_khz,power_kw\nCoast,50.6,-1.3,518,1")

    def studied_kw(station):
        result = ce.service_area(station, radius_km=400, resolution_km=20, criterion="navtex")
        return ce.table(result, "station").emrp_kw[0]

    assert studied_kw(listed) == pytest.approx(0.25)
    assert studied_kw(dataclasses.replace(listed, emrp_kw=0.5)) == pytest.approx(0.5)


def test_a_site_that_moves_far_loses_its_measured_ground_with_a_warning(tmp_path):
    proof = tmp_path / "proof.csv"
    proof.write_text("bearing_deg,distance_km,conductivity_ms_m\n0,30,1\n")
    station = ce.Transmitter(**SITE, emrp_kw=1, measured_ground=proof)
    assert station.replace(lat=40.01).has_measured_ground
    far = station.replace(lat=40.1)
    assert not far.has_measured_ground
    assert "was not used" in far.assumptions[0]
    assert far.replace(lat=40) == station


def test_an_unknown_keyword_is_refused_with_a_suggestion():
    with pytest.raises(ce.InputError, match="frequency_khz"):
        ce.Transmitter(**SITE, emrp_kw=1).replace(frequency=900)
