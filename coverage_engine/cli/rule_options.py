"""Options for interference rules."""

from typing import Annotated

from coverage_engine.cli import options, report, service_options
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.model_options import TIME_HELP, long_paths, sky_wave
from coverage_engine.cli.options import MODEL, Arguments

RULES = "Interference"

Time = Annotated[str, option(RULES, TIME_HELP)]


_list_rules, _show_rules = report.rulebook_callbacks("interference.protection", "RULES")


@takes(threshold=service_options.threshold, sky=sky_wave)
def rules(
    *,
    rules: Annotated[
        str, option(RULES, "ge75, bs560, rj81, fcc, fcc-25, or a TOML file.")
    ] = "ge75",
    protection_db: Annotated[float | None, option(RULES, "Replaces the co-channel ratio.")] = None,
    list_rules: Annotated[
        bool,
        option(RULES, "List the named rules.", "--list-rules", callback=_list_rules, is_eager=True),
    ] = False,
    show_rules: Annotated[
        str | None,
        option(RULES, "Print some as TOML, to copy and edit.", callback=_show_rules, is_eager=True),
    ] = None,
    threshold: Arguments,
    sky: Arguments,
) -> Arguments:
    """The rules, the minimum field and the sky wave."""
    return {"rules": rules, "protection_db": protection_db} | threshold | sky


@takes(judged=rules, people=service_options.population, earth=options.earth)
def study(
    *,
    judged: Arguments,
    people: Arguments,
    earth: Arguments,
    quality: options.Quality = "standard",
    threads: options.Threads = None,
) -> Arguments:
    """All that an interference study takes."""
    return judged | people | earth | {"quality": quality, "threads": threads, "progress": True}


@takes(common=study, settings=long_paths)
def modelled_study(
    *,
    common: Arguments,
    model: Annotated[
        str,
        option(
            MODEL,
            "ground-wave, with the rules' sky wave for interferers; or wave-hop, waveguide, "
            "hf or auto for every station.",
        ),
    ] = "ground-wave",
    settings: Arguments,
) -> Arguments:
    """The same for a study that takes any model."""
    return common | {"model": model} | settings
