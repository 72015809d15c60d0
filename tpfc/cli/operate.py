"""``tpfc operate``."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tpfc.cli import options

if TYPE_CHECKING:
    from tpfc.operating import OperatedDay


def command(
    scenario: options.ScenarioName,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The real day, if the scenario has several."),
    ] = None,
    expect: Annotated[
        str | None,
        typer.Option(
            metavar="SCENARIO", help="Expect the demand of this scenario, on the same line."
        ),
    ] = None,
    expect_dates: Annotated[
        str | None,
        typer.Option(
            metavar="A..B",
            help="Expect the mean of the scenario's days in this range. With neither option: the "
            "plan's days, or else the earlier days.",
        ),
    ] = None,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="auto if left out. Or open, plan, rule, mpc, rl, agent, agent:PATH, hindsight, "
            "or your own module:function.",
        ),
    ] = None,
    plan: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A folder of 'tpfc solve --out'. Without it, a timetable is searched for the "
            "expected demand.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Seeds that search.")] = 0,
    solver: options.Solver = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting of the controller. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the decisions, and a report against hindsight."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier day in the --out folder.")
    ] = False,
    as_json: options.Json = False,
    demand_factor: options.DemandFactor = None,
) -> None:
    """Run one day live, under a controller that has not seen it."""
    from tpfc.cli.printing import stdout_reserved
    from tpfc.cli.writing import write_out
    from tpfc.export.day_folder import check_day_folder, write_day
    from tpfc.operating import operate

    overrides = options.parse_settings(settings or ())
    if out is not None:
        check_day_folder(out, force=force)
    with stdout_reserved():
        run = operate(
            scenario,
            controller,
            date=date,
            expect=expect,
            expect_dates=expect_dates,
            plan=plan,
            seed=seed,
            solver=solver,
            settings=overrides,
            progress=_say,
            demand_factor=demand_factor,
        )
    try:
        _print(run, as_json)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            _say("Planning the day in hindsight, for the report.")
            write_out(partial(write_day, run, force=force), out)


def _say(sentence: str) -> None:
    print(sentence, file=sys.stderr)


def _print(run: "OperatedDay", as_json: bool) -> None:
    from tpfc.cli.printing import print_figures, print_json, print_warnings
    from tpfc.report.day import day_cautions, day_recommendation, day_sentences

    result, advice = run.result, day_recommendation(run)
    cautions = [*day_cautions(run), *advice.warnings]
    if as_json:
        print_json(
            result.plan,
            solver=run.solver,
            controller=run.controller,
            cost=result.cost,
            overflow=result.overflow,
            boardings=result.plan.boardings.tolist(),
            recommendation=advice.text,
        )
        print_warnings(cautions)
    else:
        warnings = [f"\nWarning: {each}" for each in cautions]
        plans = {"Open gates": run.open_gates.plan, "As run": result.plan}
        print_figures(plans, [*day_sentences(run), f"\nRecommendation: {advice.text}", *warnings])
