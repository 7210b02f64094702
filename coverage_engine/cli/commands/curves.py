"""The command `curves`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups

_PANEL = "Curves"
_PRINTED_DISTANCES_KM = [1, 3, 10, 30, 100, 300, 1000]


@with_option_groups(settings=jobs.CURVES)
def command(
    context: typer.Context,
    *,
    frequency_khz: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Frequency of a curve, in kHz. Repeat for more. The default is ten frequencies from "
            "10 kHz to 30 MHz.",
        ),
    ] = None,
    conductivity_ms_m: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Conductivity of the ground, in mS/m. Repeat for more. The default is the grounds of "
            "ITU-R P.368.",
        ),
    ] = None,
    permittivity: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Relative permittivity. Give it once for all grounds, or once for each "
            "--conductivity-ms-m. By default it is estimated from the conductivity.",
        ),
    ] = None,
    distance_km: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Distance from the transmitter, in km. Repeat for more. The default is 1 to 10000 km "
            "in a file, and 1 to 1000 km in the printed table.",
        ),
    ] = None,
    emrp_kw: Annotated[
        float, option(_PANEL, "Effective monopole radiated power (e.m.r.p.) in kW.")
    ] = 1.0,
    output: shared_flags.TableOutputs = None,
    settings: Keywords,
) -> None:
    """Draw or tabulate the ground-wave curves of ITU-R P.368.

    Without --output, the field strengths are printed as a table.

    `coverage-engine curves --frequency-khz 1000 -o curves.png`
    """
    shared_flags.check_outputs(context, "family of curves", output)
    grounds = _build_grounds(conductivity_ms_m or [], permittivity or [])
    distances = distance_km or (None if output else _PRINTED_DISTANCES_KM)
    result = ce.ground_wave_curves(
        frequency_khz or None, grounds or None, distances, emrp_kw, **settings
    )
    if not output:
        table = result.stack(row=("ground", "frequency")).field_strength.transpose("row", ...)
        labels = zip(
            table.conductivity.values,
            table.permittivity.values,
            table.frequency.values,
            strict=True,
        )
        print(f"Field strength in dB(µV/m) for {emrp_kw:g} kW")
        printing.print_table(
            ["mS/m", "εr", "kHz", *(f"{distance:g} km" for distance in result.distance.values)],
            [
                [*(f"{label:g}" for label in row), *(f"{field:.2f}" for field in fields)]
                for row, fields in zip(labels, table.values, strict=True)
            ],
        )
    printing.save_and_summarise(result, output)


def _build_grounds(conductivities: list[float], permittivities: list[float]) -> "list[ce.Ground]":
    """Return a Ground for each conductivity in mS/m. One permittivity applies to them all."""
    if not permittivities:
        return [ce.Ground(conductivity) for conductivity in conductivities]
    if not conductivities or len(permittivities) not in (1, len(conductivities)):
        raise ce.InputError("give --permittivity once, or once for each --conductivity-ms-m")
    return [
        ce.Ground(*pair)
        for pair in zip(conductivities, permittivities * len(conductivities), strict=False)
    ]
