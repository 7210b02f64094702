"""How results are shown to their readers. None of it changes a figure."""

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
    """Titles, units and colours."""

    panel = "Presentation"
    scope = "pictures and reports"

    title: str | None = option(
        None, "The heading.", purpose="pictures, reports, workbooks and KML", common=True
    )
    units: str = option(
        "km",
        "Of distances and areas: km, miles or nautical-miles.",
        purpose="distances in pictures, reports, workbooks and KML",
        common=True,
    )
    fields_in: str = option(
        "dbuvm",
        "dbuvm, or mv-m for mV/m.",
        purpose="fields in pictures, reports, workbooks and GIS styles",
    )
    levels: Sequence[float] = option(
        (),
        "Colour a map in bands from these fields, in the unit of fields_in.",
        form="floats",
        purpose="a map's picture, report, contours and GIS styles",
    )
    colours: Sequence[str] | str = option(
        (),
        "From weak to strong, such as gold or #c8401e; or one of matplotlib's colour maps.",
        form="texts",
        purpose="a map's picture, report and GIS styles",
    )

    def check(self) -> None:
        """Settle the spellings, and make the lists into tuples."""
        from coverage_engine.core import checks

        for name, choices in (("units", _DISTANCE_UNITS), ("fields_in", ("dbuvm", "mv-m"))):
            text = str(getattr(self, name)).strip().lower().replace("_", "-").replace(" ", "-")
            self.__dict__[name] = checks.choice(name, _UNIT_ALIASES.get(text, text), choices)
        if not isinstance(self.title, str | None):
            raise InputError(
                f"title must be text, not {checks.short_repr(self.title)}", setting="title"
            )
        levels = checks.numbers(
            "levels", self.levels, *((1e-6, 1e6) if self.is_mv_m else (-100, 200))
        )
        if levels.size > _MAX_LEVELS:
            raise InputError(f"levels has over {_MAX_LEVELS} values; give fewer", setting="levels")
        self.__dict__["levels"] = tuple(sorted(set(levels.ravel().tolist())))
        self.__dict__["colours"] = _hex_colours(
            checks.as_list(self.colours, str, "colours", "names")
        )

    @property
    def is_mv_m(self) -> bool:
        """Whether fields are shown in mV/m."""
        return self.fields_in == "mv-m"

    @property
    def unit_km(self) -> float:
        """The length of the unit of distance."""
        return _DISTANCE_UNITS[self.units][0]

    @property
    def unit_name(self) -> str:
        """Its short name."""
        return _DISTANCE_UNITS[self.units][1]


def _hex_colours(names: list[str]) -> tuple[str, ...]:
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
