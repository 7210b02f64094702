"""Test the encoding of CSV files, and tables that are too long for memory or for a workbook."""

import codecs

import numpy as np
import pandas as pd
import pytest

import coverage_engine as ce
from coverage_engine.output.tables import csv_table, csv_text, workbook


def station(name, lat=35.0):
    return ce.Transmitter(name=name, lat=lat, lon=139, frequency_khz=594, emrp_kw=1)


def study(name):
    return ce.service_area(station(name), 70, conductivity=5, radius_km=40, resolution_km=4)


def fields(name):
    stations = [station("First", 35.5), station("Second", 35.2), station(name)]
    return ce.field_at(stations, np.linspace(36, 37, 7), 139, conductivity=5)


@pytest.mark.parametrize("make", [study, fields])
@pytest.mark.parametrize("name", ["Tokyo", "東京", "Łódź"])
def test_csv_has_a_byte_order_mark_only_if_excel_needs_one(tmp_path, make, name):
    ce.write(make(name), tmp_path / "a.csv")
    content = (tmp_path / "a.csv").read_bytes()
    assert content.startswith(codecs.BOM_UTF8) == (name != "Tokyo")
    assert name in content.decode("utf-8-sig")


def test_a_name_far_down_a_file_still_puts_the_mark_first(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_text, "_ROWS_PER_BLOCK", 3)
    monkeypatch.setattr(csv_text, "_MOVE_BYTES", 5)
    names = [*map(str, range(20)), "Žilina", "a", "b", "Ústí"]
    csv_text.write_csv_rows(tmp_path / "a.csv", ["name"], ([name] for name in names))
    expected = "".join(f"{line}\r\n" for line in ["name", *names]).encode("utf-8-sig")
    assert (tmp_path / "a.csv").read_bytes() == expected


@pytest.mark.parametrize("rows", [3, 7, 15])
def test_csv_is_written_in_blocks_that_do_not_change_it(tmp_path, monkeypatch, rows):
    result = fields("東京")
    ce.write(result, tmp_path / "whole.csv")
    lengths = []
    to_csv = pd.DataFrame.to_csv

    def counting(table, **options):
        lengths.append(len(table))
        return to_csv(table, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", counting)
    monkeypatch.setattr(csv_table, "_ROWS_PER_BLOCK", rows)
    ce.write(result, tmp_path / "blocks.csv")
    assert max(lengths) <= rows
    assert (tmp_path / "blocks.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_long_table_of_a_study_is_refused_and_not_cut_short(tmp_path, monkeypatch):
    stations = [station(f"S{number}", 35 + number / 10) for number in range(3)]
    result = ce.service_area(stations, 70, conductivity=5, radius_km=40, resolution_km=4)
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    with pytest.raises(ce.InputError, match="at most 2 rows"):
        ce.write(result, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())
