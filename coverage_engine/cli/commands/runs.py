"""The commands `run` and `compare`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups


@with_option_groups(settings=jobs.RUN)
def command(
    *,
    plan: Annotated[str, typer.Argument(help="The plan to run, as a TOML file.", metavar="PLAN")],
    dry_run: Annotated[
        bool,
        option(
            None,
            "Check the plan and estimate its size and duration, without running it.",
            "--dry-run",
        ),
    ] = False,
    scheduler: Annotated[
        str | None,
        option(
            None,
            "Address of a dask.distributed scheduler on which to run the plan.",
            metavar="ADDRESS",
        ),
    ] = None,
    settings: Keywords,
) -> None:
    """Run a regional plan, or resume or update an earlier run of the plan.

    The exit status is 1 if any station failed. The results of the other stations are still saved.

    `coverage-engine run data/example_plan.toml`
    """
    summary: Any = ce.run_plan(plan, scheduler=scheduler, dry_run=dry_run, **settings)
    if dry_run:
        duration = (
            f"{summary.seconds / 60:.0f} minutes"
            if summary.seconds > 120
            else f"{summary.seconds + 3:.0f} seconds"
        )
        case_noun = "cases" if summary.cases > 1 else "case"
        print(
            f"{summary.stations} stations in {summary.cases} {case_noun}; "
            f"{summary.already_done} already done"
        )
        print(f"{summary.pairs} pairs of stations may interfere")
        print(
            f"{summary.station_pixels / 1e6:.3g} million pixels in stations' maps, and "
            f"{summary.regional_pixels / 1e6:.3g} million in the region"
        )
        print(
            f"Likely time: about {duration} on this machine, with {summary.disk_gb:.2g} GB of disk"
        )
        for failure in summary.failures:
            print(f"No result for {printing.printable(failure)}")
    else:
        print(
            f"{summary.computed} stations computed, {summary.reused} reused, "
            f"{len(summary.failures)} failed"
        )
        print("Wrote", summary.folder)
    if summary.failures:
        raise typer.Exit(1)


@with_option_groups(settings=jobs.COMPARISON)
def compare(
    context: typer.Context,
    *,
    before: Annotated[
        str, typer.Argument(help="Folder of the run before the change, or of one of its cases.")
    ],
    after: Annotated[
        str, typer.Argument(help="Folder of the run after the change, or of one of its cases.")
    ],
    output: shared_flags.StudyOutputs = None,
    time: Annotated[
        str | None,
        option(
            None,
            "Which of the runs' times to compare, such as day. The default is the last time that "
            "both runs have.",
        ),
    ] = None,
    settings: Keywords,
) -> None:
    """Show where service was gained and lost between two runs, by area and by population.

    `coverage-engine compare results-2025 results-2026 -o change.html`
    """
    shared_flags.check_outputs(context, "comparison", output)
    result = ce.compare_runs(before, after, time=time, **settings)
    printing.save_and_summarise(
        result,
        output,
        ("name", "status", "before_area_km2", "change_area_km2", "change_population"),
    )
