"""``tpfc benchmark``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from tpfc.cli.options import DemandFactor, RayAddress, Solver, Workers

RUNS_FAILED = 1


def command(
    config: Annotated[
        str, typer.Argument(help="A settings file, or a built-in benchmark: see `tpfc list`.")
    ] = "demo",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where results go. Runs stored there are not done again.",
            show_default="results/CONFIG, or results/CONFIG-SPLIT",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            help="Add a row: a method's or controller's name, agent:PATH or module:function. "
            "Repeatable."
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="Keep just this row of the file. Repeatable."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(help="A built-in scenario or a path, in place of the file's.")
    ] = None,
    days: Annotated[
        str | None,
        typer.Option(metavar="SPLIT", help="Such as validation or final, in place of the file's."),
    ] = None,
    day_count: Annotated[
        int | None, typer.Option(metavar="N", help="Run on the first N days.")
    ] = None,
    solver: Solver = None,
    note: Annotated[
        str | None, typer.Option(help="A remark on the data, shown beside the figures.")
    ] = None,
    workers: Workers = None,
    ray: RayAddress = None,
    demand_factor: DemandFactor = None,
) -> None:
    """Compare searches at equal budgets, or live controllers, over days and seeds."""
    from tpfc.benchmark import run_benchmark
    from tpfc.benchmark.output import page

    try:
        with redirect_stdout(sys.stderr):  # Ray prints its notices
            results = run_benchmark(
                config,
                out,
                scenario=scenario,
                methods=method or (),
                only=only or (),
                days=days,
                day_count=day_count,
                solver=solver,
                note=note,
                workers=workers,
                ray=ray,
                progress=True,
                demand_factor=demand_factor,
            )
    except KeyboardInterrupt:
        typer.echo("Stopped. Finished runs are kept: give the same command to go on.", err=True)
        raise
    page(results).show()
    reused = f" {results.reused:,} of the {len(results.runs):,} runs were already stored there."
    typer.echo(
        f"Tables, CSV files and plots are in {results.folder}.{reused * bool(results.reused)}",
        err=True,
    )
    if results.failures:
        raise typer.Exit(RUNS_FAILED)
