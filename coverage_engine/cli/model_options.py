"""Options that choose a model, and the settings of those below 150 kHz and at HF."""

from typing import Annotated, Any

from coverage_engine.cli import options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import MODEL, Arguments

SKY, LOW, HF = "Sky wave", "Below 150 kHz", "HF"
TIME_HELP = "day, night, or a moment such as 2026-01-15T18:30Z."

Name = Annotated[
    str,
    option(
        MODEL,
        "ground-wave; auto, which chooses by frequency and distance; wave-hop or waveguide below "
        "150 kHz; p1147, fcc or combined from there to 1700 kHz; hf; or delay, for the "
        "ground wave's ASF.",
    ),
]


def _given(values: Arguments) -> Arguments:
    return {name: value for name, value in values.items() if value is not None}


def sky_wave(
    sky_model: Annotated[str | None, option(SKY, "p1147 or fcc.")] = None,
    time_percent: Annotated[
        float | None, option(SKY, "Share of nights that exceed the field: 50, 10 or 1.")
    ] = None,
    sunspot_number: Annotated[
        float | None, option(SKY, "Smoothed; by default 0 for p1147, and otherwise 50.")
    ] = None,
    solar_loss_factor: Annotated[float | None, option(SKY, "P.1147's b; 1 in Europe.")] = None,
    sea_gain_db: Annotated[
        float | None, option(SKY, "For coastal paths; it is not calculated.")
    ] = None,
    polarization_loss: Annotated[
        bool, option(SKY, "The coupling loss near the equator (unconfirmed).")
    ] = True,
    lf_enhancement_db: Annotated[
        float | None, option(SKY, "What LF adds to its median (unconfirmed).")
    ] = None,
    control_point_km: Annotated[
        float | None, option(SKY, "Where dusk counts on long paths (unconfirmed).")
    ] = None,
) -> Arguments:
    """Those of the sky wave's settings that were given."""
    return _given(locals())


def _low_band(
    reflection: Annotated[
        str | None,
        option(LOW, "The hops' coefficient: fit (the default), full-wave, a number or a table."),
    ] = None,
    reflection_height_km: Annotated[
        float | None, option(LOW, "By default it follows the sun.")
    ] = None,
    hops: Annotated[int | None, option(LOW, "The most to add; by default 10.")] = None,
    rx_antenna: Annotated[str | None, option(LOW, "vertical (the default) or loop.")] = None,
    mode_sum: Annotated[str | None, option(LOW, "conversion (the default) or wkb.")] = None,
    mode_limit_db: Annotated[
        float | None, option(LOW, "Keep modes that lose less in 1000 km; 50.")
    ] = None,
    day_hprime_km: Annotated[float | None, option(LOW, "Wait's height by day; 74.")] = None,
    day_beta_per_km: Annotated[float | None, option(LOW, "Wait's sharpness by day; 0.3.")] = None,
    night_hprime_km: Annotated[float | None, option(LOW, "By night; 87.")] = None,
    night_beta_per_km: Annotated[
        float | None, option(LOW, "By night; 0.3 to 0.8 with the frequency.")
    ] = None,
) -> Arguments:
    return _given(locals() | {"reflection": reflection and options.number_or_path(reflection)})


def _hf(
    gain_dbi: Annotated[
        str | None,
        option(
            HF,
            "A number, or a table by bearing and elevation; --emrp-kw is then the power into "
            "the antenna.",
        ),
    ] = None,
    foe_mhz: Annotated[
        float | None,
        option(HF, "In place of P.1239's. For combined's delays it is 0.6 (unconfirmed)."),
    ] = None,
    fof2_mhz: Annotated[float | None, option(HF, "In place of the CCIR map's.")] = None,
    m3000: Annotated[float | None, option(HF, "M(3000)F2, likewise.")] = None,
    f2_height_km: Annotated[
        float | None, option(HF, "The mirror's height; by default from M(3000)F2.")
    ] = None,
    gyrofrequency_mhz: Annotated[
        float | None, option(HF, "By default from the magnetic field.")
    ] = None,
    excess_loss_db: Annotated[float | None, option(HF, "By default 9.")] = None,
    modes: Annotated[str | None, option(HF, "Count only these, as in 1F2,2F2.")] = None,
) -> Arguments:
    return _given(locals() | {"gain_dbi": gain_dbi and options.number_or_path(gain_dbi)})


@takes(low=_low_band, hf=_hf)
def long_paths(*, low: Arguments, hf: Arguments) -> Arguments:
    """The settings below 150 kHz and at HF."""
    return low | hf


@takes(sky=sky_wave, others=long_paths)
def settings(
    *,
    sky: Arguments,
    fading_ratio_db: Annotated[
        float | None, option(SKY, "The fading zone's bound; by default 8.")
    ] = None,
    hop_loss_db: Annotated[
        float | None, option(SKY, "For delays; by default 6 (unconfirmed).")
    ] = None,
    others: Arguments,
) -> Arguments:
    """The settings of every model, but for the time."""
    return sky | others | _given({"fading_ratio_db": fading_ratio_db, "hop_loss_db": hop_loss_db})


@takes(given=settings)
def model(
    *,
    model: Name = "ground-wave",
    time: Annotated[str | None, option(SKY, TIME_HELP)] = None,
    given: Arguments,
) -> Arguments:
    """The choice of model, where the options of noise already have a month and an hour."""
    return {"model": model} | _given({"time": time}) | given


@takes(chosen=model)
def timed_model(
    *,
    chosen: Arguments,
    month: Annotated[
        int | None, option(HF, "1 to 12; with --utc-hour, in place of --time.")
    ] = None,
    utc_hour: Annotated[float | None, option(HF, "0 to 24.")] = None,
) -> Any:
    """The choice of model for a map or a profile."""
    return chosen | _given({"month": month, "utc_hour": utc_hour})
