"""Test the stations command, and the use of station lists on the command line."""

from pathlib import Path

import pytest
import xarray as xr

LIST = (
    "Wer,lat,lon,kHz,power_kw,period\n"
    "[red]A\x1b,38,23.7,729,100,day\n[red]A\x1b,38,23.7,729,10,night\nB,1,2,600,1,\n"
)
MAP = (
    "map --stations list.csv --column name=Wer --radius-km 20 --resolution-km 5 --conductivity 3 "
    "-o a.nc"
)


@pytest.fixture(autouse=True)
def listed(run):
    Path("list.csv").write_text(LIST)


def test_the_stations_command_shows_how_the_list_was_read(run):
    status, out, notes = run("stations list.csv --column name=Wer")
    assert status == 0
    assert "Wer: name" in out
    assert "[red]A " in out
    assert "\x1b" not in out
    assert "For 3 of 3 stations" in notes[0]


def test_the_map_command_uses_the_selected_station_of_a_list(run):
    status, _, notes = run(f"{MAP} --station red --period night")
    assert (status, xr.load_dataset("a.nc").emrp_kw) == (0, 10)
    assert "taken as the e.m.r.p." in notes[0]
    status, _, notes = run(f"{MAP} --station B --cmf-v 600")
    assert (status, notes, xr.load_dataset("a.nc").emrp_kw) == (0, [], 4)
    assert run(MAP)[0] == 2


def test_the_stations_command_saves_an_antenna_pattern(run):
    assert run("stations list.csv --station '#1' -o a.png -o a.csv")[0] == 0
    assert Path("a.csv").read_text().splitlines()[1] == "0,0,0,3000"


def test_every_invalid_row_is_reported(run):
    Path("list.csv").write_text(LIST.replace("729", "x"))
    status, out, lines = run("stations list.csv")
    assert (status, out, len(lines)) == (2, "", 3)


def test_the_printed_table_can_be_read_as_a_station_list(run):
    Path("list.csv").write_text("name,lat,lon,kHz,emrp_kw\nNorth Hill,-38.5,23.7,729,1.5")
    Path("shown.txt").write_text(first := run("stations list.csv")[1])
    status, again, _ = run("stations shown.txt")
    assert (status, again.splitlines()[-1]) == (0, first.splitlines()[-1])


def test_unused_options_are_reported_when_a_pattern_is_saved(run):
    notes = "".join(run("stations list.csv --station '#1' --sheet A --emrp-kw 1 -o a.csv")[2])
    assert "no use for sheet" in notes
    assert "emrp_kw was not used" in notes
