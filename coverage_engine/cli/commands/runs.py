"""`coverage-engine run` and `compare`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, printing
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups


@with_option_groups(settings=jobs.RUN)
def command(
    *,
    plan: Annotated[str, typer.Argument(help="A TOML file.", metavar="PLAN")],
    dry_run: Annotated[
        bool, option(None, "Only check the plan, and tell its size and time.", "--dry-run")
    ] = False,
    scheduler: Annotated[
        str | None, option(None, "A dask.distributed scheduler.", metavar="ADDRESS")
    ] = None,
    settings: Keywords,
) -> None:
    """Run a regional plan, or resume or update it.

    The exit status is 1 if some station gave no result; the others are all there.

    `coverage-engine run data/example_plan.toml`
    """
    summary: Any = ce.run_plan(plan, scheduler=scheduler, dry_run=dry_run, **settings)
    if dry_run:
        duration = (
            f"{summary.seconds / 60:.0f} minutes"
            if summary.seconds > 120
            else f"{summary.seconds + 3:.0f} seconds"
        )
        print(
            f"{summary.stations} stations in {summary.cases} case{'s' * (summary.cases > 1)}; "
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
        print(
            *(f"No result for {printing.printable(line)}" for line in summary.failures),
            sep="\n",
            end="\n" * bool(summary.failures),
        )
    else:
        print(
            f"{summary.computed} stations computed, {summary.reused} reused, {len(summary.failures)} failed"
        )
        print("Wrote", summary.folder)
    if summary.failures:
        raise typer.Exit(1)


@with_option_groups(settings=jobs.COMPARISON)
def compare(
    context: typer.Context,
    *,
    before: Annotated[str, typer.Argument(help="A run's folder, or one of its cases.")],
    after: Annotated[str, typer.Argument(help="Another.")],
    output: options.StudyOutputs = None,
    time: Annotated[
        str | None, option(None, "Such as day; by default the last that both have.")
    ] = None,
    settings: Keywords,
) -> None:
    """Show what was gained and lost between two runs, and where.

    `coverage-engine compare results-2025 results-2026 -o change.html`
    """
    options.check_outputs(context, "comparison", output)
    result = ce.compare_runs(before, after, time=time, **settings)
    printing.save_and_summarise(
        result,
        output,
        ("name", "status", "before_area_km2", "change_area_km2", "change_population"),
    )
