"""``tpfc solve``."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tpfc.cli import options
from tpfc.cli.exits import INTERRUPTED


def command(
    scenario: options.LineName,
    date: options.Date = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="auto if left out. Or tabu, random, annealing, replay-annealing, descent, "
            "even-loads, milp, rl, agent, agent:PATH, or your own module:function.",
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
    choose_services: Annotated[
        bool, typer.Option("--choose-services", help="Choose each train's service too.")
    ] = False,
    dates: Annotated[
        str | None,
        typer.Option(metavar="A..B", help="Find one timetable and gate rule for these days."),
    ] = None,
    test_dates: Annotated[
        str | None,
        typer.Option(metavar="A..B", help="The days to test those on. The others if left out."),
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option(metavar="0|1", help="Leave this direction of a railway as it is."),
    ] = None,
    demand_factor: options.DemandFactor = None,
) -> None:
    """Find a timetable and a control plan. Ctrl-C keeps the best so far."""
    from tpfc.cli.printing import print_warnings, stdout_reserved
    from tpfc.cli.progress import search_progress
    from tpfc.cli.results import print_days, print_result
    from tpfc.cli.writing import write_out
    from tpfc.export import check_output_folder, write_outputs
    from tpfc.many_days import DaysResult, solve_days
    from tpfc.report.cautions import one_day_warning
    from tpfc.solving import solve
    from tpfc_baselines import Budget, Result
    from tpfc_env import InputError, Railway
    from tpfc_env.scenario.railway import directions_of

    limits = (solves, seconds, stall)
    budget = Budget(*limits) if any(limit is not None for limit in limits) else None
    overrides = options.parse_settings(settings or ())
    if dates is not None and date is not None:
        raise InputError("Give --date for one day or --dates for many, and not both.")
    if dates is None and test_dates is not None:
        raise InputError("--test-dates needs --dates, the days to plan for.")
    if out is not None:
        check_output_folder(out, force=force)
    problem = options.open_scenario(scenario, date, load_weight, objective, fleet, demand_factor)
    if keep is not None and not isinstance(problem, Railway):
        raise InputError("--keep is for a railway, and this has one direction. Leave it out.")
    if isinstance(problem, Railway):
        if keep not in (None, "0", "1"):
            raise InputError(
                f"--keep is '{keep}'. Give 0 for the outward direction, or 1 for the return."
            )
        problem = replace(problem, kept=None if keep is None else int(keep))
    run: Callable[..., Result] = partial(solve, problem)
    if dates is not None:
        progress = partial(print, file=sys.stderr)
        run = partial(solve_days, problem, dates, test_dates=test_dates, progress=progress)
    with stdout_reserved():
        result = run(
            *(method, budget, seed),
            choose_services=choose_services,
            solver=solver,
            settings=overrides,
            interruptible=True,
            watch=search_progress,
        )
    try:
        if isinstance(result, DaysResult):
            print_days(result, as_json)
        else:
            print_result(result, as_json)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            write_out(partial(write_outputs, result, force=force), out)
            print_warnings([one_day_warning(directions_of(problem)[0])] * (dates is None))
    if result.status == "interrupted":
        raise typer.Exit(INTERRUPTED)
