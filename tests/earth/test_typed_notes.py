"""Test that notes about ground and noise have the kinds and values that other code uses."""

import numpy as np
import xarray as xr

from coverage_engine.core.notes import NoteKind, Severity, filter_by_kind
from coverage_engine.earth.atmosphere import noise
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.settings.earth import ConductivitySettings
from coverage_engine.settings.job import Job


def notes_of(**settings):
    corners_km = np.array([-50.0, 50.0])
    region = Region.from_points(SitePlane(40, -100), corners_km, corners_km)
    return GroundStack(ConductivitySettings(**settings)).read(region, 1000).notes


def small_map(values):
    coordinates = {"lat": np.linspace(40.1, 39.9, 20), "lon": np.linspace(-100.1, -99.9, 20)}
    return xr.DataArray(np.broadcast_to(values, (20, 20)).copy(), coordinates, ("lat", "lon"))


def test_the_default_ground_note_records_the_conductivity():
    (note,) = filter_by_kind(notes_of(land_conductivity_ms_m=7), NoteKind.DEFAULT_GROUND)
    assert note.values["land_ms_m"] == 7
    assert note.severity is Severity.WARNING


def test_a_note_with_a_percentage_also_has_a_form_without_figures():
    notes = notes_of(conductivity=small_map(8.0))
    (note,) = [note for note in notes if "% of the area" in note]
    assert note.without_figures == "Some" + note.partition("%")[2]


def test_undeclared_nodata_values_give_a_no_data_note():
    values = np.where(np.arange(20) < 5, -9999.0, 8.0)
    assert filter_by_kind(notes_of(conductivity=small_map(values)), NoteKind.NO_DATA)


def test_unconfirmed_noise_values_give_notes_of_the_unconfirmed_kind():
    assert len(filter_by_kind(noise.noise_notes(200, "ship"), NoteKind.UNCONFIRMED)) == 2


def test_the_warning_about_an_unused_setting_records_its_name():
    (note,) = Job("job", (ConductivitySettings,)).parse({"coast": "join"}).unused_notes(())
    assert (note.kind, note.severity) == (NoteKind.UNUSED_SETTING, Severity.WARNING)
    assert note.values == {"setting": "coast"}
