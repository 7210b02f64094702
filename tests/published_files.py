"""Small made-up files in the layouts of the FCC and ISED."""

import io
import zipfile

import numpy as np
import pyogrio.raw

ISED_HEADINGS = (
    "CALL_SIGN,FREQUENCY,LATITUDE,LONGITUDE,BANNER,STATUS1,STATUS2,LATITUDE2,LONGITUDE2,POWERDAY,"
    "POWERNIGHT,POWERCRIT"
)
LMS_TABLES = {
    "facility.dat": b"""\
active_ind|callsign|facility_status|frequency|latest_filing_version_id|license_filing_id|\
service_code|^|
Y|KQQA|LICEN|920|new|old|AM|^|
Y|KQQB|LICEN|930|none|none|AM|^|
Y|KQQC|LICAN|940|old|old|AM|^|
Y|KQQD|LICEN|99.1|old|old|FM|^|
""",
    "app_am_antenna.dat": b"""\
aapp_application_id|active_ind|am_ant_mode_code|dir_ind|lat_deg|lat_dir|lat_min|lat_sec|long_deg|\
long_dir|long_min|long_sec|power|remark|^|
old|Y|DAY|N|35|N|30|0|101|W|15|0|5|two
lines|^|
old|Y|NIG|Y|35|N|30|0|101|W|15|0|0.5||^|
old|N|NIG|Y|35|N|30|0|101|W|15|0|0.25||^|
new|Y|UNL|N|35|N|30|0|101|W|15|0|50||^|
""",
}


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def am_query(file_number="BL-19990101AB"):
    return (
        f"|KQQA |920 kHz |AM | |UNL |x |B |- |LIC |X |TX |US |{file_number} |2.5 kW |Directional "
        "| |- |9 |N |35 |30 |0 |W |101 |15 |0 |X | 0 km | 0 mi | 0 deg |123456 |a |b |\n"
    )


def _cdbs_file(width, *rows):
    lines = ("|".join(str(row.get(index, "")) for index in range(width)) for row in rows)
    return "".join(f"{line}|^|\r\n" for line in lines).encode("latin-1")


def cdbs_tables(changes=None):
    """Return the tables of a two-tower array, with `changes` to its system's cells."""
    system = {1: 41, 2: 123456, 3: 0, 9: 'a "caña', 11: "U", 22: 2.5, 25: 470, 26: 2, 27: "C"}
    system |= dict(enumerate([35, "N", 30, 1, 101, "W", 14, 58], 12))
    tower = {0: 41, 2: 80, 3: 1, 17: 1}
    return {
        "am_ant_sys.dat": _cdbs_file(39, system | {1: 40, 2: 9}, system | (changes or {})),
        "am_towers.dat": _cdbs_file(20, tower | {8: 30, 9: -95, 11: 90, 17: 2}, tower),
    }


def ised_zip(folder):
    row = "CQQA", 800.0, 451500, 753000, "O", "OP", "OP", 453000, 751500, 10000, 2500, 7000
    columns = [np.array([cell], object if isinstance(cell, str) else None) for cell in row]
    path = folder / "table.dbf"
    pyogrio.raw.write(path, None, columns, ISED_HEADINGS.split(","), driver="ESRI Shapefile")
    return zipped({"AMSTATIO.DBF": path.read_bytes(), "FMSTATIO.DBF": b"another table"})
