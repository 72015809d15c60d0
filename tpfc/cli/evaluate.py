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
    scenario: options.ScenarioName,
    date: options.Date = None,
    headways: Annotated[
        str | None,
        typer.Option(
            metavar="180,150,...", help="Seconds between trains. The original ones if left out."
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
) -> None:
    """Score one timetable."""
    from tpfc.cli.printing import print_figures, print_json, stdout_reserved
    from tpfc_env import Evaluator, no_control
    from tpfc_env.control.diagnosis import infeasible
    from tpfc_env.control.solvers import check_solver

    if solver is not None:
        check_solver(solver)
    problem = options.open_scenario(scenario, date, load_weight, objective, fleet)
    timetable = None if headways is None else options.parse_headways(headways)
    if services is not None:
        problem = options.with_services(problem, services, timetable)
    if control is Control.NONE:
        plan, used, label = no_control(problem, timetable), None, "No control"
    else:
        with stdout_reserved(), Evaluator(problem, solver) as evaluator:
            best, used = evaluator.evaluate(timetable).plan, evaluator.solver
        if best is None:
            raise infeasible(problem, timetable)
        plan, label = best, "Optimal control"
    if as_json:
        print_json(plan, solver=used)
    else:
        print_figures({label: plan}, [f"Solver: {used}"] if used else [])
