"""Recognise the role, unit and period of a station list's column from its heading."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from coverage_engine.tables import headings, map_grids, utm

# If several columns have the same role, the one with the earlier spelling is used.
_SPELLINGS = {
    "name": "name stationname station callsign call sitename site nom nombre nome sender "
    "sendername название ident location id naam namn navn nimi nazwa nazev naziv назва "
    "rufzeichen indicatif indicativo distintivo позывной emisora emissora estacion estacao "
    "emittente emetteur vysilac zender stacja istasyon станция standort transmitter "
    "transmittername facilityname title",
    "lat": "lat latitude latitud breite breitengrad широта latitudine breedtegraad breedte sirka "
    "szerokosc sirina szelesseg enlem leveysaste breddegrad πλατοσ lintang y",
    "lon": "lon long lng longitude longitud lange laenge langengrad долгота longitudine "
    "lengtegraad lengte delka dlzka długosc duzina hosszusag boylam pituusaste lengdegrad "
    "довгота uηκοσ bujur x",
    "position": "position coordinates coords latlon latlong geometry wkt latitudelongitude "
    "koordinaten coordonnees coordenadas coordinate координаты",
    "grid": "ngr gridref gridreference nationalgridreference osgridref osgridreference osgrid "
    "osgb irishgrid irishgridref irishgridreference mgrs usng utm "
    "mgrsreference utmreference utmcoordinates",
    "zone": "utmzone zoneutm gridzone zonenumber zone huso husoutm fuso fuseau zona",
    "easting": "easting eastings rechtswert xcoord utmeasting eastingutm utmeast utme utmx xutm",
    "northing": "northing northings hochwert ycoord utmnorthing northingutm utmnorth utmn utmy "
    "yutm",
    "crs": "crs epsg srid epsgcode",
    "frequency": "frequency freq carrierfrequency assignedfrequency frequenz frequence frecuencia "
    "frequenza частота f frequencia frequentie frekvens frekvence frekvencia frekvencija "
    "frecventa kmitocet czestotliwosc taajuus frekans frekuensi συχνοτητα",
    "emrp": "emrp maxemrp effectivemonopoleradiatedpower radiatedpower",
    "cmf": "cmf cymomotiveforce",
    "erp": "erp effectiveradiatedpower",
    "eirp": "eirp",
    "power": "power pwr carrierpower outputpower leistung puissance potencia potenza мощность p "
    "sendeleistung vermogen effekt vykon moc snaga putere teljesitmeny teho guc daya "
    "потужність ισχυσ",
    "mast_height": "mastheight antennaheight aerialheight towerheight mast mastheigh masthohe "
    "antennenhohe hauteurantenne alturaantena",
    "loss": "loss lossresistance",
    "feeder_loss": "feederloss",
    "period": "period daynight hours operation time",
    "efficiency": "efficiency efficiencypercent antennaefficiency",
    "station_class": "stationclass domesticclass fccclass class",
    "country": "country countrycode isocountry",
    "system": "system",
    "network": "network synchronisednetwork synchronizednetwork syncgroup sfn",
    "pattern": "pattern patternfile",
    "array": "array",
    "measured_ground": "measuredground",
}
_ROLE_AND_RANK_BY_KEY = {
    key: (role, rank) for role, keys in _SPELLINGS.items() for rank, key in enumerate(keys.split())
}


def _index_by_word(groups: dict[str, str]) -> dict[str, str]:
    """Return a map from each word to its group, given each group's space-separated words."""
    return {word: group for group, words in groups.items() for word in words.split()}


_ANGLE_PART_BY_WORD = _index_by_word(
    {
        "": "d n e deg degrees dd dec decimal grad graus grados",
        "_min": "m min minutes minute minuten minutos",
        "_sec": "sec seconds s second sek sekunden seg segundos",
        "_side": "dir direction hem hemi hemis hemisphere hemisferio ns ew side ref",
    }
)
_REVERSED_AXIS_BY_WORD = _index_by_word(
    {
        "lat": "south sud sur sul jizni южная",
        "lon": "west westliche ouest oeste ovest zapadni западная",
    }
)
_PERIOD_BY_WORD = _index_by_word(
    {
        "day": "day daytime tag jour dia diurna diurno giorno днем",
        "night": "night nighttime nacht nuit noche nocturna noite noturna noturno notte ночью",
    }
)
_QUALIFIERS = _index_by_word(
    {
        "any": "am mf lf site station antenna mast tower max maximum nominal rated licensed "
        "authorised authorized assigned operating carrier output centre center value gps north "
        "east geographic geographical geo geogr geografische geographische geograficzna geografica "
        "zemepisna severni vychodni nordliche ostliche nord norte est este северная восточная "
        "de la maxima maximale"
    }
)
_ROLE_BY_UNIT = _index_by_word({"frequency": "khz mhz", "power": "kw dbw dbkw"})
_UNIT_NAMES = {
    name.lower(): name for name in ("Hz", "kHz", "MHz", "W", "kW", "dBW", "dBkW", "dBm", "V")
}
_PACKING = re.compile(r"(?<![a-z])d{1,3}(\.?)mm(ss)?(\.[ms]+)?(?![a-z])")
_CRS = re.compile(r"(epsg|srid)[\W_]*\d+|osgb(36)?|(?<![a-z])bng|(british national|irish).grid")
_RECEIVER_WORD = re.compile(
    r"(?<![a-z])(rx|rcvr?|receiver|receiving|receive)(?=lat|lon|[^a-z]|$)|(?<![a-z])to(?=[ _]l[ao])"
)
_TRANSMITTER_WORD = re.compile(r"(?<![a-z])(tx|transmitter)(?![a-z])|发射|發射|送信")
_POSITION_OR_POWER_WORD = re.compile(
    r"(lat|lon|long|lng|erp|emrp|eirp|cmf|pwr|utm|ngr|mgrs|locator)\d*"
    r"|.*(latitud|longitud|easting|northing|coord|gridref|power|leistung|potenc|puissance).*"
)

POWER_ROLES = ("emrp", "cmf", "erp", "eirp", "power")
"""The roles that give a power, in order of preference."""
POSITION_ROLES = ("lat", "lon", "position", "grid", "easting", "northing")
"""The roles that give a position."""
QUALIFIED_RANK = 100
"""The amount added to the rank of a heading that has a qualifier, such as `Licensed power`."""


@dataclass(frozen=True)
class Column:
    """The meaning of one column of a table.

    Attributes
    ----------
    role
        What the column holds, such as "frequency", "lat" or "lat_min".
    unit
        The unit in its heading, in lower case, or "". For a latitude or a longitude, "w" means
        that south or west is positive.
    period
        "day" or "night" if each has its own column, and otherwise "".
    rank
        The priority among columns with the same role. The lowest rank is preferred.
    index
        Its index in the table, or -1 if that has not been set.
    packing
        "dmmss", "dmm" or "d.mmss" if an angle is written without separators, and otherwise "".
    end
        "transmitter" or "receiver" if the heading names one end of a path, and otherwise "".
    """

    role: str
    unit: str = ""
    period: str = ""
    rank: int = 0
    index: int = -1
    packing: str = ""
    end: str = ""

    def __str__(self) -> str:
        unit = _UNIT_NAMES.get(self.unit, self.unit)
        if self.unit == "w" and self.role in ("lat", "lon"):
            unit = "south positive" if self.role == "lat" else "west positive"
        unit = ", ".join(filter(None, (unit, self.packing.upper())))
        label = f"{self.period} {self.role.replace('_', ' ')}".strip()
        return f"{label} ({unit})" if unit else label


@lru_cache(maxsize=4096)
def recognise_heading(text: str) -> Column | None:
    """Return the meaning of a heading as a Column with no index, or None if it is not known."""
    text = headings.normalise_text(text[:200])
    if _RECEIVER_WORD.search(text):
        column = _recognise_form(_RECEIVER_WORD.sub(" ", text).strip(" _") or "name")
        is_of_place = column and column.role.startswith((*POSITION_ROLES, "zone", "name"))
        return replace(column, end="receiver") if column and is_of_place else None
    column = _recognise_form(text)
    return (
        replace(column, end="transmitter") if column and _TRANSMITTER_WORD.search(text) else column
    )


def _recognise_form(text: str) -> Column | None:
    """Return the meaning of a normalised heading, which may state a packing or a CRS."""
    if match := _PACKING.search(text):
        column = _recognise_form(_PACKING.sub(" ", text))
        if match[1]:
            packing = "d.mmss"
        elif match[2]:
            packing = "dmmss"
        else:
            packing = "dmm"
        return column and replace(column, packing=packing)
    if map_grids.find_crs_in_text(text) and (column := _match_heading(_CRS.sub(" ", text))):
        return column
    if utm.ZONE_IN_TEXT.search(text):
        text = re.sub(r"(wgs|etrs|nad|ed)[\W_]*\d+", " ", utm.ZONE_IN_TEXT.sub(" ", text))
    column = _match_heading(text)
    if column and "khz" in text and "mhz" in text:  # the unit differs from row to row
        return replace(column, unit="")
    return column


def _match_heading(text: str) -> Column | None:
    """Return the meaning of a heading, trying again without qualifiers such as "licensed"."""
    heading = headings.parse(text)
    if column := _match_words(heading.words, heading.unit):
        return column
    words = tuple(word for word in heading.words if word not in _QUALIFIERS)
    column = _match_words(words, heading.unit) if words != heading.words else None
    if column and column.role.startswith((*POSITION_ROLES, *POWER_ROLES, "frequency", "name")):
        return replace(column, rank=column.rank + QUALIFIED_RANK)
    return None


def _match_words(words: tuple[str, ...], unit: str) -> Column | None:
    """Return the Column that a heading's words and unit describe, or None.

    The words may be a known spelling alone, or one combined with a hemisphere, a part of an angle
    or a period. A unit alone, such as kHz, may also give the role.
    """
    key = "".join(words)
    if key in _ROLE_AND_RANK_BY_KEY:
        role, rank = _ROLE_AND_RANK_BY_KEY[key]
        if role in ("lat", "lon") and unit == "m":  # minutes, or metres on a map grid
            return Column({"x": "easting", "y": "northing"}.get(key, f"{role}_min"))
        return Column("feeder_loss" if (role, unit) == ("loss", "db") else role, unit, "", rank)
    if key in ("ns", "ew"):
        return Column("lat_side" if key == "ns" else "lon_side")
    # Databases join words without spaces, so try splitting the heading after every letter.
    for first, rest in ((key[:cut], key[cut:]) for cut in range(1, min(len(key), 30))):
        for word, other in ((first, rest), (rest, first)):
            role, rank = _ROLE_AND_RANK_BY_KEY.get(word, ("", 0))
            if len(word) < 3 and word not in words:
                continue
            if _REVERSED_AXIS_BY_WORD.get(other) == role:
                return Column(role, "w", "", rank)
            is_whole = word in words or other not in ("n", "e")
            if (
                role in ("lat", "lon")
                and word == first
                and other in _ANGLE_PART_BY_WORD
                and is_whole
            ):
                return Column(role + _ANGLE_PART_BY_WORD[other])
            if role in (*POWER_ROLES, "pattern") and other in _PERIOD_BY_WORD:
                return Column(role, unit, _PERIOD_BY_WORD[other], rank)
    periods = {_PERIOD_BY_WORD[word] for word in words if word in _PERIOD_BY_WORD}
    key = "".join(word for word in words if word not in _PERIOD_BY_WORD)
    role_from_unit = "" if key else _ROLE_BY_UNIT.get(unit, "")
    role, rank = _ROLE_AND_RANK_BY_KEY.get(key, (role_from_unit, 0))
    if role and len(periods) < 2 and (role in (*POWER_ROLES, "pattern") or not periods):
        return Column(role, unit, "".join(periods), rank)
    return None


def heading_role(text: str) -> str:
    """Return the role of a heading, or "" if the heading is not recognised."""
    column = recognise_heading(text)
    return column.role if column else ""


def suggests_position_or_power(text: str) -> bool:
    """Return whether a heading looks like a position or a power, even if it is not recognised."""
    heading = headings.parse(text)
    roles = {
        heading_role(text),
        *(_ROLE_AND_RANK_BY_KEY.get(word, ("",))[0] for word in heading.words if word[2:]),
    }
    return (
        any(role.startswith((*POSITION_ROLES, *POWER_ROLES)) for role in roles)
        or heading.unit in ("w", "kw", "dbw", "dbkw")
        or heading.key.startswith(("hemis", "datum"))
        or any(map(_POSITION_OR_POWER_WORD.fullmatch, heading.words))
    )
