"""Test that no output overwrites a file that the command reads."""

from contextlib import suppress
from pathlib import Path

import pytest

from tests import worlds

SITE = "--lat 51 --lon 10 --frequency-khz 999 --emrp-kw 1 --radius-km 30 --resolution-km 3"


@pytest.fixture
def files(tmp_path):
    worlds.uniform(tmp_path / "ground.tif", 5)
    worlds.uniform(tmp_path / "tiles" / "dem.tif", 300)
    worlds.mosaic(tmp_path / "inner.vrt", "ground.tif")
    worlds.mosaic(tmp_path / "outer.vrt", "inner.vrt")
    with suppress(OSError):  # Windows seldom permits it
        (tmp_path / "link.tif").symlink_to("ground.tif")
    (tmp_path / "beam.csv").write_text("bearing_deg,attenuation_db\n0,0\n180,10\n")
    (tmp_path / "list.csv").write_text(
        "lat,lon,frequency_khz,emrp_kw,pattern\n51,10,999,1,beam.csv\n"
    )


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"map {SITE} --conductivity outer.vrt", "ground.tif"),
        (f"map {SITE} --conductivity link.tif", "tiles/../ground.tif"),
        (f"map {SITE} --terrain tiles", "tiles/dem.tif"),
        ("service --stations list.csv --criterion am", "beam.csv"),
        ("stations list.csv", "beam.csv"),
    ],
)
def test_an_indirect_input_is_not_overwritten(run, tmp_path, line, name):
    if "link.tif" in line and not (tmp_path / "link.tif").exists():
        pytest.skip("this system has no symbolic links")
    before = (tmp_path / name).read_bytes()
    status, _, said = run(f"{line} -o {name}")
    assert (status, said[-1]) == (
        2,
        f"error: {Path(name)}: this is one of the inputs; name another output",
    )
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.usefixtures("files")
def test_an_earlier_output_in_the_terrain_folder_may_be_overwritten(run, tmp_path):
    line = f"map {SITE} --terrain tiles -o tiles/map.tif"
    assert run(line)[0] == 0
    (tmp_path / "tiles" / "map.tif.ovr").write_bytes(b"")
    assert run(line)[0] == 0
    assert not (tmp_path / "tiles" / "map.tif.ovr").exists()


def test_an_overlong_output_name_is_refused_before_any_work(run):
    status, _, said = run(f"map {SITE} -o {'n' * 300}.tif")
    assert (status, len(said)) == (2, 1)
    assert "too long" in said[0]
