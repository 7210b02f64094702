"""Settings for the appearance of pictures, reports and other outputs. They change no result."""

from __future__ import annotations

from collections.abc import Sequence

from coverage_engine.core.errors import InputError
from coverage_engine.settings.base import Settings, option

_MAX_LEVELS = 20
_DISTANCE_UNITS = {"km": (1.0, "km"), "miles": (1.609344, "mi"), "nautical-miles": (1.852, "NM")}
_UNIT_ALIASES = {
    "mi": "miles", "mile": "miles", "nm": "nautical-miles", "nmi": "nautical-miles",
    "nautical": "nautical-miles", "mv/m": "mv-m", "mvm": "mv-m", "db": "dbuvm", "dbuv/m": "dbuvm",
}  # fmt: skip


class Presentation(Settings):
    """The title, units, levels and colours of an output."""

    panel = "Presentation"
    scope = "pictures and reports"

    title: str | None = option(
        None,
        "Title of pictures, reports, workbooks and KML files.",
        purpose="pictures, reports, workbooks and KML",
        common=True,
    )
    units: str = option(
        "km",
        "Unit for distances and areas in outputs: km, miles or nautical-miles.",
        purpose="distances in pictures, reports, workbooks and KML",
        common=True,
    )
    fields_in: str = option(
        "dbuvm",
        "Unit in which field strengths are shown: dbuvm for dB(µV/m), or mv-m for mV/m.",
        purpose="field strengths in pictures, reports, workbooks and GIS styles",
    )
    levels: Sequence[float] = option(
        (),
        "Field strengths at which a map's colour bands start, in the unit that fields_in sets.",
        form="floats",
        purpose="a map's picture, report, contours and GIS styles",
    )
    colours: Sequence[str] | str = option(
        (),
        "Colours of a map from weak to strong field, as names or codes such as gold or #c8401e. "
        "The name of one matplotlib colour map is also accepted.",
        form="texts",
        purpose="a map's picture, report and GIS styles",
    )

    def check(self) -> None:
        """Validate the values, standardise the units' names, and convert the lists to tuples."""
        from coverage_engine.core import checks

        for name, choices in (("units", _DISTANCE_UNITS), ("fields_in", ("dbuvm", "mv-m"))):
            text = str(getattr(self, name)).strip().lower().replace("_", "-").replace(" ", "-")
            self.__dict__[name] = checks.choice(name, _UNIT_ALIASES.get(text, text), choices)
        if not isinstance(self.title, str | None):
            raise InputError(
                f"title must be text, not {checks.short_repr(self.title)}", setting="title"
            )
        level_limits = (1e-6, 1e6) if self.is_mv_m else (-100, 200)
        levels = checks.numbers("levels", self.levels, *level_limits)
        if levels.size > _MAX_LEVELS:
            raise InputError(f"levels has over {_MAX_LEVELS} values; give fewer", setting="levels")
        self.__dict__["levels"] = tuple(sorted(set(levels.ravel().tolist())))
        self.__dict__["colours"] = _hex_colours(
            checks.as_list(self.colours, str, "colours", "names")
        )

    @property
    def is_mv_m(self) -> bool:
        """Whether field strengths are shown in mV/m instead of dB(µV/m)."""
        return self.fields_in == "mv-m"

    @property
    def unit_km(self) -> float:
        """The length in km of the chosen unit of distance."""
        return _DISTANCE_UNITS[self.units][0]

    @property
    def unit_name(self) -> str:
        """The abbreviation of the chosen unit of distance: km, mi or NM."""
        return _DISTANCE_UNITS[self.units][1]


def _hex_colours(names: list[str]) -> tuple[str, ...]:
    """Return colours as "#rrggbb" codes. The name of one colour map gives nine colours from it."""
    if not names:
        return ()
    import matplotlib as mpl

    if len(names) == 1 and names[0] in mpl.colormaps and not mpl.colors.is_color_like(names[0]):
        return tuple(mpl.colors.to_hex(mpl.colormaps[names[0]](step / 8)) for step in range(9))
    for name in names:
        if not mpl.colors.is_color_like(name):
            raise InputError(
                f"colours must be names or codes such as gold and #c8401e, or one colour map such "
                f"as viridis, not {name!r}",
                setting="colours",
            )
    return tuple(map(mpl.colors.to_hex, names))
