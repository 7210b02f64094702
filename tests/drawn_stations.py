"""Helpers that generate seeded random station lists, with one kind of station in each list."""

import random
from typing import NamedTuple

import tomli_w

import coverage_engine as ce

KINDS = (
    "pattern",
    "tower array",
    "input power",
    "day and night rows",
    "measured ground",
    "network",
    "drm",
)
NAME = "Subject"


class Band(NamedTuple):
    """The criterion, typical channels and typical power to use with a rule set."""

    criterion: str
    channels_khz: tuple[float, ...]
    spacing_khz: float
    power_kw: float


_FCC = Band("fcc", (790, 1130, 1410), 10, 2)
_ITU = Band("am", (693, 999, 1404), 9, 5)
BANDS = {
    "fcc": _FCC,
    "fcc-25": _FCC,
    "rj81": _FCC._replace(criterion="am"),
    "ge75": _ITU,
    "bs560": _ITU,
    "ndb": Band("beacon", (350, 420), 1, 0.004),
    "dgnss": Band("dgnss", (295, 310), 0.5, 0.004),
}
COVERED = [(kind, rules) for kind in KINDS for rules in BANDS if kind != "drm" or rules == "ge75"]
"""Each kind of station under each rule set. Only GE75 has protection ratios for DRM."""


class Drawn(NamedTuple):
    """A generated list: its file, its stations, and the time (day or night) of the study."""

    path: str
    stations: list[ce.Transmitter]
    time: str

    @property
    def subject(self):
        """The row of the station under study that is on the air at `time`."""
        own = [row for row in self.stations if row.name == NAME]
        return next(row for row in own if row.period in ("all", self.time))

    @property
    def others(self):
        return [row for row in self.stations if row.name != NAME]


def draw(folder, kind, rules):
    """Save a list of the station under study, a neighbour of the same kind and two plain ones."""
    chance = random.Random(f"{kind} under {rules}")
    band = BANDS[rules]
    channel_khz = chance.choice(band.channels_khz)
    lat = chance.uniform(38.5, 41)
    lon = chance.uniform(-96, -88)

    def rows(name, row_kind, north_deg, east_deg, offset_khz=0):
        site = {
            "name": name,
            "lat": round(lat + north_deg, 4),
            "lon": round(lon + east_deg, 4),
            "frequency_khz": channel_khz + offset_khz,
        }
        power_kw = round(band.power_kw * chance.uniform(0.5, 2), 5)
        return [site | figures for figures in _figures(row_kind, power_kw, chance, folder / name)]

    listed = [
        *rows(NAME, kind, 0, 0),
        *rows("Alike", kind, chance.uniform(3, 4.5), chance.uniform(-2, 2)),
        *rows("Plain", "plain", chance.uniform(-2, 2), chance.uniform(5, 7)),
        *rows("Adjacent", "plain", chance.uniform(-2.5, -1.5), 0, band.spacing_khz),
    ]
    path = folder / "list.toml"
    path.write_text(tomli_w.dumps({"station": listed}), "utf-8")
    # The day and the night alternate, so that each kind and each rule set is tried at both.
    time = ("day", "night")[(KINDS.index(kind) + list(BANDS).index(rules)) % 2]
    return Drawn(str(path), ce.read_stations(path), time)


def _figures(kind, power_kw, chance, stem):
    """Return the keys of each row of a station, other than its name, site and frequency."""
    radiated = {"emrp_kw": power_kw}
    if kind == "pattern":
        losses = [0] + [round(chance.uniform(0, 15), 1) for _ in range(5)]
        lines = [f"{60 * step},{loss}\n" for step, loss in enumerate(losses)]
        path = stem.with_suffix(".csv")
        path.write_text("bearing_deg,attenuation_db\n" + "".join(lines))
        return [radiated | {"pattern": path.name}]
    if kind == "tower array":
        second = {
            "height_deg": 90,
            "spacing_deg": 90,
            "phase_deg": round(chance.uniform(-110, -80)),
            "bearing_deg": round(chance.uniform(0, 359)),
        }
        return [{"array": {"power_kw": power_kw, "towers": [{"height_deg": 90}, second]}}]
    if kind == "input power":
        height_m = round(chance.uniform(25, 50))
        return [{"power_kw": 2 * power_kw, "mast_height_m": height_m, "loss_ohm": 2}]
    if kind == "day and night rows":
        return [radiated | {"period": "day"}, {"emrp_kw": power_kw / 5, "period": "night"}]
    if kind == "measured ground":
        lines = [f"{bearing},30,{chance.choice([0.5, 1, 2])}\n" for bearing in range(0, 360, 20)]
        path = stem.with_suffix(".csv")
        path.write_text("bearing_deg,distance_km,conductivity_ms_m\n" + "".join(lines))
        return [radiated | {"measured_ground": path.name}]
    extra = {"network": {"network": "Programme 1"}, "drm": {"system": "drm-a2"}, "plain": {}}
    return [radiated | extra[kind]]
