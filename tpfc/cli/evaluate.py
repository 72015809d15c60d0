"""``tpfc evaluate``."""

from enum import StrEnum
from typing import Annotated

import typer

from tpfc.cli import options


class Control(StrEnum):
    """How the gates are run."""

    OPTIMAL = "optimal"
    NONE = "none"


def command(
    scenario: options.LineName,
    date: options.Date = None,
    headways: Annotated[
        str | None,
        typer.Option(
            metavar="180,150,...",
            help="Seconds between trains; on a railway, direction 0's and then direction 1's. The "
            "original ones if left out.",
        ),
    ] = None,
    control: Annotated[
        Control, typer.Option(help="The best gate plan, or everyone boards who can.")
    ] = Control.OPTIMAL,
    solver: options.Solver = None,
    load_weight: options.LoadWeight = None,
    as_json: options.Json = False,
    objective: options.ObjectiveKind = None,
    fleet: options.FleetTrains = None,
    services: Annotated[
        str | None,
        typer.Option(
            metavar="full,short,...",
            help="Each train's service; a shorter list repeats. The original ones if left out.",
        ),
    ] = None,
    demand_factor: options.DemandFactor = None,
) -> None:
    """Score one timetable."""
    from tpfc.cli.printing import print_figures, print_json, stdout_reserved
    from tpfc.solving import evaluator_of
    from tpfc_baselines.result import why_infeasible
    from tpfc_env import load_scenario
    from tpfc_env.control.solvers import check_solver
    from tpfc_env.flow.railway_plan import open_gates

    if solver is not None:
        check_solver(solver)
    problem = options.open_scenario(scenario, date, load_weight, objective, fleet, demand_factor)
    timetable = None if headways is None else options.parse_headways(headways)
    if services is not None:
        problem = options.with_services(load_scenario(problem), services, timetable)
    if control is Control.NONE:
        plan, used, label = open_gates(problem, timetable), None, "No control"
    else:
        with stdout_reserved(), evaluator_of(problem, solver) as evaluator:
            best, used = evaluator.evaluate(timetable).plan, evaluator.solver
            if best is None:
                raise why_infeasible(evaluator, "", timetable)
        plan, label = best, "Optimal control"
    if as_json:
        print_json(plan, solver=used)
    else:
        print_figures({label: plan}, [f"Solver: {used}"] if used else [])
