"""Test station lists in JSON, XML, KML and GIS formats, and the limits on file size."""

import io
import json
import os
import sys
import zipfile

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely

import coverage_engine as ce
from coverage_engine.tables.toml_files import read_toml
from tests.stations.test_lists import CLEAN, EXPECTED, figures

KEYS = ["name", "lat", "lon", "frequency_khz", "emrp_kw"]
RECORDS = [dict(zip(KEYS, row, strict=True)) for row in EXPECTED]


def each(template, around="{}"):
    return around.replace("{}", "".join(template.format(*row) for row in EXPECTED))


def kml(inner):
    mark = f"<Placemark><name>{{0}}</name>{inner}<Point><coordinates>{{2}},{{1}},0"
    return each(mark + "</coordinates></Point></Placemark>", '<kml xmlns="urn:k">{}</kml>')


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


KML = kml(
    '<ExtendedData><Data name="kHz"><value>{3}</value></Data>'
    '<SchemaData><SimpleData name="emrp_kw">{4}</SimpleData></SchemaData></ExtendedData>'
)
DOCUMENTS = {
    "wrapped": json.dumps({"name": "All", "time": 5, "data": {"stations": RECORDS}}),
    "rows": json.dumps({"columns": KEYS, "rows": EXPECTED}),
    "arrays": json.dumps([KEYS, *EXPECTED]),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "keyed": json.dumps({row[0]: dict(zip(KEYS[1:], row[1:], strict=True)) for row in EXPECTED}),
    "nested": json.dumps(
        [
            {"name": name, "where": {"lat": lat, "lon": lon}, "owner": {"name": "X"}}
            | {"services": [{"khz": khz, "emrp": {"value": kw * 1000, "unit": "W"}}]}
            for name, lat, lon, khz, kw in EXPECTED
        ]
    ),
    "points": json.dumps(
        [
            {"name": name, "khz": khz, "kw": kw, "at": {"type": "Point", "coordinates": [lon, lat]}}
            for name, lat, lon, khz, kw in EXPECTED
        ]
    ),
    "attributes": each('<s name="{}" lat="{}" lon="{}" khz="{}" emrp_kw="{}"/>', "<all>{}</all>"),
    "elements": each(
        '<s><name>{}</name><at lat="{}" lon="{}"/><f unit="kHz">{}</f>'
        '<field name="emrp_kw">{}</field></s>',
        "<a><b>{}</b></a>",
    ),
    "kml": KML,
    "kml lines": kml("<description>Frequency: {3} kHz&lt;br&gt;EMRP = {4} kW</description>"),
    "kml table": kml(
        "<description><![CDATA[<tr><td>kHz</td>\n<td>{3}</td></tr>"
        "<tr><th>emrp_kw</th><td>{4}</td></tr>]]></description>"
    ),
    "kmz": zipped({"doc.kml": KML, "icon.png": "x"}),
    "zip": zipped({"list.csv": CLEAN}),
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_json_xml_kml_and_zip_lists_give_the_same_stations(read, kind):
    assert figures(read(DOCUMENTS[kind], "list")) == EXPECTED


def test_an_xml_list_of_one_record_is_read_in_its_declared_encoding(read, caplog):
    text = '<?xml version="1.0" encoding="koi8-r"?><a><s name="Маяк" lat="1" lon="2" kHz="600"'
    assert figures(read(f'{text} emrp_kw="3"/></a>'.encode("koi8-r"))) == [("Маяк", 1, 2, 600, 3)]
    assert not caplog.text


def test_one_of_two_lists_in_a_document_is_selected_by_sheet(read):
    text = json.dumps({"open": RECORDS[:1], "closed": RECORDS[1:]})
    with pytest.raises(ce.InputError, match="name one as the sheet"):
        read(text)
    assert figures(read(text, sheet="closed")) == EXPECTED[1:]


def write_layer(path, name="Bé", **how):
    fields = [np.array([name], object), np.array([600.0]), np.array([0.1], "float32")]
    points = shapely.to_wkb([shapely.Point(500_000, 0)])
    how = {"geometry_type": "Point", "crs": "EPSG:32631"} | how
    pyogrio.raw.write(path, points, fields, ["name", "khz", "emrp_kw"], **how)


ODD = ["a!b;c", *([os.fsdecode(b"caf\xe9")] if sys.platform == "linux" else [])]


@pytest.mark.parametrize("folder", ODD, ids=ascii)
@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_gis_layers_are_read_from_folders_with_special_characters(tmp_path, suffix, folder):
    (tmp_path / "plain").mkdir()
    write_layer(tmp_path / "plain" / f"sites{suffix}")
    home = (tmp_path / "plain").rename(tmp_path / folder)
    (home / "all.zip").write_bytes(zipped({e.name: e.read_bytes() for e in home.iterdir()}))
    for name in [f"sites{suffix}", *["all.zip"] * (suffix == ".shp")]:
        assert figures(ce.read_stations(home / name)) == [("Bé", 0, 3, 600, 0.1)]


def test_a_geopackage_layer_is_selected_by_sheet(tmp_path):
    for layer in ("mf", "lf"):
        write_layer(tmp_path / "a.gpkg", layer, layer=layer)
    with pytest.raises(ce.InputError, match="name one as the sheet"):
        ce.read_stations(tmp_path / "a.gpkg")
    assert ce.read_stations(tmp_path / "a.gpkg", sheet="lf")[0].name == "lf"


def test_a_shapefile_is_read_without_its_cpg_file_but_needs_prj_and_dbf(tmp_path, caplog):
    write_layer(tmp_path / "a.shp", "Москва", encoding="cp1251")
    (tmp_path / "a.cpg").unlink()
    assert ce.read_stations(tmp_path / "a.shp")[0].name == "Москва"
    assert "read as cp1251" in caplog.text
    for suffix, words in ((".prj", "map grid"), (".dbf", "dbf.*missing")):
        (tmp_path / f"a{suffix}").unlink()
        with pytest.raises(ce.InputError, match=words):
            ce.read_stations(tmp_path / "a.shp")


def workbook(far_cell=None):
    book = openpyxl.Workbook()
    for row in (KEYS, *EXPECTED):
        book.active.append(row)
    if far_cell:
        book.active[far_cell] = "x"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_an_encoding_is_noted_as_unused_for_a_workbook(read, caplog):
    assert figures(read(workbook(), encoding="cp1252")) == EXPECTED
    assert "no use for encoding" in caplog.text


FAR_IN_ODS = {
    "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
    "META-INF/manifest.xml": "<manifest/>",
    "content.xml": '<table:table table:name="A">'
    '<table:table-row table:number-rows-repeated="90000">'
    '<table:table-cell/></table:table-row><table:table-row><table:table-cell office:value="1" '
    'table:number-columns-repeated="900" office:value-type="float"/>'
    "</table:table-row></table:table>",
}
TOO_MUCH = {
    "far in ods": (lambda: zipped(FAR_IN_ODS), "90,001 rows and 900 columns"),
    "spaces": (lambda: "name lat lon" + " x" * 3000, "columns"),
    "long cell": (lambda: CLEAN.replace("38.5", "1" * 100_000 + "x"), "too long"),
    "wide": (lambda: CLEAN.replace("\n", ",x" * 3000 + "\n", 1), "3,005 columns"),
    "sparse": (lambda: CLEAN.replace("\n", ",x" * 1500 + "\n", 1) + "A,1\n" * 9000, "cells"),
    "far cell": (lambda: workbook("XFD1048576"), "16,384 columns"),
    "keys": (lambda: json.dumps([RECORDS[0] | {f"k{n}": 1} for n in range(2100)]), "columns"),
    "brackets": (lambda: "[" + "[]," * 2_100_000 + "[]]", "too many"),
    "tags": (lambda: "<a>" + "<b/>" * 4_100_000 + "</a>", "tags"),
    "depth": (lambda: "<a>" * 5000 + "</a>" * 5000, "nested"),
    "entities": (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    "kmz": (lambda: zipped({"doc.kml": b" " * 65_000_000}), "unpacks to over 64 MB"),
}


@pytest.mark.parametrize("kind", TOO_MUCH)
def test_files_that_exceed_a_size_or_structure_limit_are_refused(read, kind):
    content, words = TOO_MUCH[kind]
    with pytest.raises(ce.InputError, match=words):
        read(content())


def test_the_guessed_encoding_of_a_toml_file_is_reported(tmp_path, caplog):
    (tmp_path / "plan.toml").write_bytes('title = "Mühle"'.encode("cp1252"))
    assert read_toml(tmp_path / "plan.toml", 1)[0] == {"title": "Mühle"}
    assert "read as cp1252" in caplog.text
