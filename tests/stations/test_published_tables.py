"""Test the FCC's CDBS and LMS tables and ISED's list, in the forms that they are published in."""

import zipfile

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.stations.station_identity import is_permit
from tests import published_files
from tests.published_files import ISED_HEADINGS, am_query, cdbs_tables, zipped

CARDIOID = ce.TowerArray(
    [
        ce.Tower(height_deg=80),
        ce.Tower(height_deg=80, spacing_deg=90, bearing_deg=30, phase_deg=-95),
    ],
    2.5,
    470,
    standard=True,
)


@pytest.fixture
def read(tmp_path):
    def read(tables, query=None):
        for name, content in tables.items():
            (tmp_path / name).write_bytes(content)
        (tmp_path / "query.txt").write_text(query or am_query())
        return ce.read_stations(tmp_path / "query.txt", tower_tables=tmp_path)[0]

    return read


@pytest.mark.parametrize("form", ["unpacked", "zipped", "both"])
def test_cdbs_tables_need_no_headings(read, caplog, form):
    tables = cdbs_tables()
    zips = {name.replace(".dat", ".zip"): zipped({name: raw}) for name, raw in tables.items()}
    found = read({"unpacked": tables, "zipped": zips, "both": tables | zips}[form])
    expected = found.replace(antenna=CARDIOID, emrp_kw=None)
    assert found.cmf_v == pytest.approx(expected.cmf_v)
    np.testing.assert_allclose(found.gain_db(range(360)), expected.gain_db(range(360)), atol=1e-6)
    assert "taken as plain" in caplog.text
    assert "augmentations" not in caplog.text


def test_augmentations_that_cannot_be_read_are_reported(read, caplog):
    assert read(cdbs_tables({3: 1}) | {"am_augs.dat": b"41|1|200|300|20|^|\n"}).antenna
    assert "augmentations that were not applied" in caplog.text


@pytest.mark.parametrize(
    ("changes", "file_number", "words"),
    [
        ({}, "0000123456", "filed in LMS"),
        ({12: 36}, "BL-19990101AB", "at another site"),
        ({26: 3}, "BL-19990101AB", "no single current array"),
        ({27: "A"}, "BL-19990101AB", "no single current array"),
        ({25: ""}, "BL-19990101AB", "no single current array"),
    ],
)
def test_a_foreign_or_incomplete_array_is_not_used(read, caplog, changes, file_number, words):
    found = read(cdbs_tables(changes), am_query(file_number))
    assert (found.antenna, found.emrp_kw) == (None, 2.5)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda raw: raw[:-20], "row 2: it is cut short"),
        (lambda raw: b"7|" + raw, "row 1: cell .* should be"),
        (lambda raw: b"1|2|3|^|\n", "it has 3 cells"),
    ],
)
def test_a_cdbs_table_in_another_layout_is_refused(read, damage, words):
    tables = cdbs_tables()
    with pytest.raises(ce.InputError, match=words):
        read(tables | {"am_ant_sys.dat": damage(tables["am_ant_sys.dat"])})


def test_lms_gives_the_licensed_am_stations_and_names_those_it_lacks(tmp_path, caplog):
    (tmp_path / "lms.zip").write_bytes(zipped(published_files.LMS_TABLES))
    found = ce.read_stations(tmp_path / "lms.zip")
    assert [(each.name, each.period, each.emrp_kw, each.lat, each.lon) for each in found] == [
        ("KQQA", "day", 5, 35.5, -101.25),
        ("KQQA", "night", 0.5, 35.5, -101.25),
    ]
    assert ["is directional" in " ".join(each.assumptions) for each in found] == [False, True]
    assert "were left out (KQQB)" in caplog.text


def ised(tmp_path, row):
    (tmp_path / "a.csv").write_text(f"{ISED_HEADINGS}\n{row}")
    return ce.read_stations(tmp_path / "a.csv")


def test_ised_has_a_day_site_and_a_critical_hours_power_inside_its_zip(tmp_path):
    (tmp_path / "baserad.zip").write_bytes(published_files.ised_zip(tmp_path))
    assert len(zipfile.ZipFile(tmp_path / "baserad.zip").namelist()) == 2
    found = ce.read_stations(tmp_path / "baserad.zip")
    assert [(each.period, each.emrp_kw, each.lat, each.lon) for each in found] == [
        ("day", 10, 45.5, -75.25),
        ("night", 2.5, 45.25, -75.5),
        ("critical", 7, 45.5, -75.25),
    ]


@pytest.mark.parametrize(
    ("statuses", "permits"),
    [
        ("OP,TO", [False, False]),
        ("AU,CN", [True, True]),
        ("OP,AP", [False, True]),
        ("XX,OP", [True, False]),
    ],
)
def test_ised_has_a_status_for_each_period(tmp_path, caplog, statuses, permits):
    found = ised(tmp_path, f"CQQA,800,451500,753000,O,{statuses},0,0,10000,2500,0")
    assert [is_permit(each) for each in found] == permits
    assert {each.lat for each in found} == {45.25}
    assert ("unknown status" in caplog.text) == ("XX" in statuses)


def test_half_of_an_ised_day_site_is_refused(tmp_path):
    with pytest.raises(ce.InputError, match="row 2: give both LATITUDE2"):
        ised(tmp_path, "CQQA,800,451500,753000,O,OP,OP,453000,0,10000,2500,0")
