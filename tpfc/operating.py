"""One call that runs a day live: what is expected, the planned timetable, and a controller."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tpfc import briefings
from tpfc.controllers import HINDSIGHT, auto_choice, find_controller, run_named
from tpfc.export.gate_rule import GATE_RULE_FILE, read_gate_rule
from tpfc.export.planned_line import as_edited, timetable_beside
from tpfc.export.result_file import load_result
from tpfc.export.timetable_file import read_timetable
from tpfc_baselines import RailwayResult, Result
from tpfc_baselines.controllers.fixed import follow_quotas
from tpfc_baselines.controllers.gate_rule import GateRule
from tpfc_baselines.controllers.hindsight import hindsight
from tpfc_baselines.controllers.rule import tune_rule
from tpfc_baselines.settings import Overrides
from tpfc_env import InputError, Scenario, load_scenario
from tpfc_env.control.solvers import check_solver
from tpfc_env.live import Controller, DayAhead, DayResult, run_day
from tpfc_env.scenario.reading import blaming

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class OperatedDay:
    """A day that was run live. The runs that it is measured against are made when first read.

    Attributes:
        controller: The controller's name, as it was given.
        day: The real day.
        expected: The days that the controller was told of.
        briefing: Their mean, and the planned timetable.
        result: What was decided, who boarded, and the cost.
        solver: The solver that planned the timetable.
        rule: The gate rule, if the controller was one.
    """

    controller: str
    day: Scenario
    expected: tuple[Scenario, ...]
    briefing: DayAhead
    result: DayResult
    solver: str
    rule: GateRule | None = None
    _asked_solver: str | None = None

    @property
    def label(self) -> str:
        """The controller's name, and for ``auto`` that of its choice."""
        is_auto = self.controller == "auto"
        return f"auto ({auto_choice(self.briefing)})" if is_auto else self.controller

    @cached_property
    def open_gates(self) -> DayResult:
        """The day on the planned timetable, with open gates."""
        return run_named("open", self.briefing, self.day)

    @cached_property
    def best_gates(self) -> DayResult:
        """The day on the timetable that ran, with the best gates found in hindsight."""
        ran = DayAhead(self.briefing.expected, self.result.plan.headways_seconds)
        return _cheaper(self.result, hindsight(ran, self.day, {"solves": 1}, self._asked_solver))

    @cached_property
    def hindsight(self) -> DayResult:
        """The best plan found for the day known in full, among them those that ran."""
        if self.controller == HINDSIGHT:
            return self.result
        ran = [self.result.plan] if self.controller == "mpc" else None
        found = hindsight(self.briefing, self.day, None, self._asked_solver, ran)
        return _cheaper(self.best_gates, self.open_gates, found)


def operate(
    scenario: Scenario | str | Path,
    controller: str | Controller | None = None,
    *,
    date: str | None = None,
    expect: Scenario | str | Path | None = None,
    expect_dates: str | None = None,
    plan: Result | str | Path | None = None,
    seed: int = 0,
    solver: str | None = None,
    settings: Overrides = None,
    progress: Callable[[str], object] = lambda _: None,
    demand_factor: float | None = None,
) -> OperatedDay:
    """Run one day live, under a controller that is told only what is expected.

    With neither ``expect`` nor ``expect_dates``, it expects the plan's days, or else the
    scenario's earlier days, and a notice says so.

    Args:
        scenario: The line, and with ``date`` the real day.
        controller: A controller, a name of :func:`find_controller` or ``"hindsight"``. By default
            ``"auto"``.
        date: The real day, if the scenario has several.
        expect: Another scenario on the same line, whose demand is expected.
        expect_dates: The scenario's days whose mean is expected, as ``"A..B"``.
        plan: A result, or the folder of ``tpfc solve --out``. It gives the timetable, services,
            fleet and objective, the quotas of ``plan``, and any table for ``rule``. Edits to a
            folder's tables are followed, and a railway's plan gives this direction's part. Without
            it, a timetable is searched for the expected demand.
        seed: Seeds that search.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.
        settings: Values in place of those of a named controller's settings file.
        progress: Is told of each stage, in a sentence.
        demand_factor: Multiplies the arrivals of ``scenario`` and ``expect``. By default they are
            scaled as the plan's were. The plan's own days stay as they were planned for.

    Returns:
        What happened and what it cost, with the runs to measure it against.

    Raises:
        InputError: If an argument names what does not exist or is of another line, or the
            controller's decision is malformed.
    """
    controller = briefings.operate_defaults().controller if controller is None else controller
    if solver is not None:
        check_solver(solver)
    if isinstance(controller, str):
        name = controller
        chosen = None if name == HINDSIGHT else find_controller(name, settings, solver)
    elif settings:
        raise InputError("Give settings with a controller's name, or bind them yourself.")
    else:
        name, chosen = getattr(controller, "__name__", type(controller).__name__), controller
    path = None if plan is None or isinstance(plan, Result) else Path(os.path.expanduser(plan))
    saved = load_result(path) if path else plan
    assert saved is None or isinstance(saved, Result)
    direction = None
    if isinstance(saved, RailwayResult):
        direction = _direction_of(saved, load_scenario(scenario, date), path)
        saved = saved.directions[direction]
    given = as_edited(saved, path, direction) if saved and path else saved
    day = briefings.load_for_plan(scenario, date, given, demand_factor)
    if given is not None:
        day = _under_plan(day, given)
    days = briefings.days_to_expect(day, expect, expect_dates, given, demand_factor)
    if given is None:
        progress(f"Planning a timetable for {briefings.described(days)}.")
    planned = given or briefings.plan_timetable(days, seed, solver)
    briefing = briefings.expecting(days, planned.headways_seconds)

    if controller == "plan" and given and given is saved and not briefings.for_many_days(given):
        quotas = follow_quotas(given.plan)
        chosen = lambda _: quotas  # noqa: E731
    elif controller == "rule":
        chosen = None if settings else _rule_of(given, path, briefing, direction)
        if chosen is None:
            progress("Tuning the gate rule.")
            chosen = tune_rule(briefing, settings, solver)
    progress(f"Running the day under {name}.")
    if chosen is None:
        result = run_named(HINDSIGHT, briefing, day, settings, solver)
    else:
        result = run_day(chosen, briefing, day)
    rule = chosen if isinstance(chosen, GateRule) else None
    return OperatedDay(name, day, tuple(days), briefing, result, planned.solver, rule, solver)


def _direction_of(plan: RailwayResult, day: Scenario, path: Path | None) -> int:
    """Which of a railway's directions is to be run. Any edits must keep its trains connected."""
    lines = [own.scenario.line.stations for own in plan.directions]
    if day.line.stations not in lines:
        raise plan.railway.not_one_direction()
    if table := path and timetable_beside(path):
        edited = (read_timetable(table, own.plan, n) for n, own in enumerate(plan.directions))
        headways = sum((own.headways_seconds for own in edited), ())
        with blaming(str(table)):
            plan.railway.check_headways(headways)
    logger.warning(
        "This runs one direction of the railway. A controller that moves trains does not keep "
        "their connections with the other."
    )
    return lines.index(day.line.stations)


def _under_plan(day: Scenario, plan: Result) -> Scenario:
    """:func:`~tpfc.briefings.under_plan`, with a notice of what that changes."""
    ours = briefings.under_plan(day, plan)
    parts = {"objective": "objective", "load weight": "given_load_weight"}
    parts |= {"fleet": "fleet", "services": "services", "number of trips": "trains"}
    if changed := [what for what, key in parts.items() if getattr(ours, key) != getattr(day, key)]:
        logger.warning("Using the plan's %s, in place of the scenario's.", " and ".join(changed))
    return ours


def _rule_of(
    plan: Result | None, path: Path | None, briefing: DayAhead, direction: int | None
) -> GateRule | None:
    """The gate rule that came with a plan, if one did."""
    if path is None:
        return getattr(plan, "rule", None)
    table = (path if path.is_dir() else path.parent) / GATE_RULE_FILE
    return read_gate_rule(table, briefing, direction) if os.path.lexists(table) else None


def _cheaper(*results: DayResult) -> DayResult:
    return min(results, key=lambda result: result.cost)
