"""``tpfc solve``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tpfc.cli import options
from tpfc.cli.exits import INTERRUPTED

if TYPE_CHECKING:
    from tpfc_baselines import Result


def command(
    scenario: options.ScenarioName,
    date: options.Date = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="auto if left out. Or tabu, random, annealing, descent, even-loads, milp, agent, "
            "agent:PATH, or your own module:function.",
        ),
    ] = None,
    solves: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after solving this many timetables.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="T", help="Stop after this many seconds.")
    ] = None,
    stall: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after this many solves with no new best.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Seeds the method's choices.")] = 0,
    solver: options.Solver = None,
    load_weight: options.LoadWeight = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting of the method. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the timetable, gate plan, report and result here."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier result in the --out folder.")
    ] = False,
    as_json: options.Json = False,
    objective: options.ObjectiveKind = None,
    fleet: options.FleetTrains = None,
) -> None:
    """Find a timetable and a control plan. Ctrl-C keeps the best so far."""
    from tpfc.cli.printing import print_warnings, stdout_reserved
    from tpfc.cli.progress import search_progress
    from tpfc.export import check_output_folder, write_outputs
    from tpfc.report.cautions import one_day_warning
    from tpfc.solving import solve
    from tpfc_baselines import Budget

    limits = (solves, seconds, stall)
    budget = Budget(*limits) if any(limit is not None for limit in limits) else None
    overrides = options.parse_settings(settings or ())
    if out is not None:
        check_output_folder(out, force=force)
    problem = options.open_scenario(scenario, date, load_weight, objective, fleet)
    with stdout_reserved():
        result = solve(
            problem,
            method,
            budget,
            seed,
            solver=solver,
            settings=overrides,
            interruptible=True,
            watch=search_progress,
        )
    try:
        _print(result, as_json)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            written = write_outputs(result, out, force=force)
            print(f"Wrote {', '.join(path.name for path in written)} in {out}", file=sys.stderr)
            print_warnings([one_day_warning(problem)])
    if result.status == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _print(result: "Result", as_json: bool) -> None:
    from tpfc.cli.printing import print_figures, print_json, print_warnings
    from tpfc.report.cautions import cautions
    from tpfc.report.summary import proven_bound, search_sentences
    from tpfc_env import no_control

    if as_json:
        keys = ("solver", "method", "solves", "seconds", "status")
        run = {key: getattr(result, key) for key in keys}
        print_json(result.plan, **run, lower_bound=proven_bound(result))
        print_warnings(cautions(result))
    else:
        plans = {"Before": no_control(result.original), "After": result.plan}
        remark = "Before is the original timetable with no control."
        warnings = [f"\nWarning: {caution}" for caution in cautions(result)]
        print_figures(plans, [*search_sentences(result), remark, *warnings])
