"""What a controller is told: the days to expect, and a timetable that was planned for them."""

import datetime
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import PositiveInt

from tpfc.report.summary import Caution
from tpfc.solving import solve
from tpfc_baselines import Budget, Result
from tpfc_env import Evaluator, InputError, Scenario, load_scenario
from tpfc_env.live import DayAhead
from tpfc_env.settings import CONFIGS, Settings, load_settings
from tpfc_env.tables.dates import dates_in_range

logger = logging.getLogger(__name__)

L = TypeVar("L")


class OperateDefaults(Settings):
    """See ``configs/operate.toml``."""

    controller: str
    most_past_days: PositiveInt
    solves: PositiveInt
    stall: PositiveInt


@cache
def operate_defaults() -> OperateDefaults:
    """The controller, the past days and the budget that are used when none is given."""
    return load_settings(OperateDefaults, CONFIGS / "operate.toml")


def briefing_for(days: Sequence[Scenario], seed: int = 0, solver: str | None = None) -> DayAhead:
    """The briefing that expects the mean of some days, on a timetable that is searched for it.

    Args:
        days: One or more days of one line.
        seed: Seeds the search, which has no limit in seconds.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.

    Returns:
        What a controller is told before the day.

    Raises:
        InputError: If there is no day, or they are of several lines.
    """
    return expecting(days, plan_timetable(days, seed, solver).headways_seconds)


def expecting(days: Sequence[Scenario], headways_seconds: Sequence[int] | None = None) -> DayAhead:
    """The briefing that expects one day as it is, or the mean of several."""
    if len(days) == 1:
        return DayAhead(days[0], headways_seconds)
    return DayAhead.from_days(days, headways_seconds)


def plan_timetable(days: Sequence[Scenario], seed: int = 0, solver: str | None = None) -> Result:
    """Search for the mean day's timetable. A broken limit is a cost, so there always is one."""
    options = operate_defaults()
    with Evaluator(expecting(days).scenario, solver, lenient=True) as evaluator:
        return solve(evaluator, "auto", Budget(options.solves, stall=options.stall), seed)


def planned_days(plan: Result) -> list[Scenario]:
    """The day that a result was solved for, or the days of ``tpfc solve --dates``."""
    scenario = plan.scenario
    return [*map(scenario.on, scenario.dates)] if for_many_days(plan) else [scenario]


def for_many_days(plan: Result) -> bool:
    """Whether a result is of a mean day, and so has no quotas to follow."""
    return plan.scenario.demand.date is None and bool(plan.scenario.dates)


def load_for_plan(
    source: Scenario | str | Path,
    date: str | None,
    plan: Result | None,
    demand_factor: float | None = None,
) -> Scenario:
    """A scenario with its demand scaled: by default as the plan's was, unless it already is."""
    fleets = None, plan.scenario.fleet.trains if plan else None
    scenario, fleet = with_enough_trains(partial(load_scenario, source, date), fleets)
    if fleet is not None:
        logger.warning("Using the plan's fleet, in place of the scenario's.")
    if (
        demand_factor is None
        and plan
        and plan.scenario.demand_factor != scenario.demand_factor == 1
    ):
        demand_factor = plan.scenario.demand_factor
        logger.warning(
            "Multiplying the arrivals of '%s' by %g, as the plan does. To leave them as they are, "
            "give --demand-factor 1.",
            *(scenario.name, demand_factor),
        )
    return scenario if demand_factor is None else scenario.with_demand_factor(demand_factor)


def with_enough_trains(
    load: Callable[..., L], fleets: Sequence[int | None]
) -> tuple[L, int | None]:
    """The line with the first of these fleets that its timetable fits, and that fleet.

    ``load`` takes a ``fleet``, where ``None`` is the line's own. If none fits, it raises the first
    one's error.
    """
    errors = []
    for fleet in dict.fromkeys(fleets):
        try:
            return load(fleet=fleet), fleet
        except InputError as error:
            errors.append(error)
    raise errors[0]


def under_plan(day: Scenario, plan: Result) -> Scenario:
    """A day with the objective, the fleet, the trips and the services that a plan was made with.

    Raises:
        InputError: If the plan is of another line.
    """
    ours = plan.scenario
    terms = {
        name: getattr(ours, name) for name in ("objective", "load_weight", "open_end", "fleet")
    }
    if day.trains != ours.trains or day.trains_needed() > (ours.fleet.trains or np.inf):
        # The fleet was sized, and so the plan began with another timetable than the line's.
        terms["headways_seconds"] = plan.original.headways_seconds
        if day.services and (services := plan.original.services):
            terms["services"] = replace(day.services, of_trains=services.of_trains)
    try:
        DayAhead(plan.original).check_line(replace(day, **terms))
    except InputError as error:
        raise InputError(
            f"The plan does not fit '{day.name}'. {error} Or solve this scenario again."
        ) from None
    terms |= {"services": ours.services, "headways_seconds": ours.headways_seconds}
    return replace(day, **terms)


def days_to_expect(
    day: Scenario,
    expect: Scenario | str | Path | None = None,
    expect_dates: str | None = None,
    plan: Result | None = None,
    demand_factor: float | None = None,
) -> list[Scenario]:
    """The days that a controller is told of. A notice says which, unless they are as asked.

    Args:
        day: The real day, with its scenario's other dates.
        expect: Another scenario on the same line.
        expect_dates: The scenario's days in ``"A..B"``, without the real one unless it is alone.
        plan: With neither of those, the days that it was made for. With no plan either, the
            scenario's earlier days; failing those its later ones, and last the real day itself.
        demand_factor: As for :func:`load_for_plan`, of ``expect``.

    Raises:
        InputError: If both are given, or one leads to no day of this line.
    """
    if expect is not None and expect_dates is not None:
        raise InputError(
            "Give --expect or --expect-dates, not both. The first names another scenario, and the "
            "second days of this one."
        )
    if expect is not None:
        days = [load_for_plan(expect, None, plan, demand_factor)]
        if plan is not None:
            days = [under_plan(days[0], plan)]
        DayAhead(days[0]).check_line(day)
    elif expect_dates is not None:
        dates = dates_in_range(expect_dates, day.dates, "--expect-dates")
        if day.demand.date in dates and len(dates) > 1:
            dates.remove(day.demand.date)
            logger.warning("%s is the real day, so it is not expected.", day.demand.date)
        days = [*map(day.on, dates)]
    else:
        days = planned_days(plan) if plan else [*map(day.on, _other_dates(day))] or [day]
        why = ", as the plan does" if plan else ""
        logger.warning("No --expect or --expect-dates: expecting %s%s.", described(days), why)
    if warning := foresight_warning(day, days):
        logger.warning("Warning: %s", warning)
    return days


def described(days: Sequence[Scenario]) -> str:
    """The expected days, as the object of a sentence."""
    first, last = days[0].demand.date, days[-1].demand.date
    if len(days) > 1:
        return f"the mean of {len(days)} days from {first} to {last}"
    return f"the demand of {first}" if first else f"the demand of '{days[0].name}'"


def foresight_warning(day: Scenario, expected: Sequence[Scenario]) -> str:
    """Why the cost flatters a controller that was told of the real day; nothing if it was not."""
    if not any(np.array_equal(day.arrived_by_slot, other.arrived_by_slot) for other in expected):
        return ""
    return Caution(
        f"The real day is {'the expected one' if len(expected) == 1 else 'among those expected'}, "
        "so the forecast is better than a real one can be, and the cost lower.",
        "For a fair test, give other days with --expect or --expect-dates.",
    )


def _other_dates(day: Scenario) -> list[str]:
    """The nearest earlier dates, or else later ones. Weekends go with weekends, where they can."""
    today, most = day.demand.date or "", operate_defaults().most_past_days
    earlier = sorted((date for date in day.dates if date < today), reverse=True)
    nearest = earlier or sorted(date for date in day.dates if date > today)
    alike = [date for date in nearest if today and _is_weekend(date) == _is_weekend(today)]
    return sorted((alike or nearest)[:most])


def _is_weekend(date: str) -> bool:
    return datetime.date.fromisoformat(date).weekday() >= 5
