"""What a controller decided, call by call."""

from dataclasses import dataclass

import numpy as np

from tpfc_env.arrays import Bools, Floats
from tpfc_env.live import DayAhead, DayResult

_NOISE = 1e-3  # passengers


@dataclass(frozen=True, eq=False)
class GateDecisions:
    """The limits that were in force as each train left, by ``(stations, trains)``.

    Attributes:
        ceilings: The most that the train was to hold, or ``inf``.
        quotas: The most that were to be let in, or ``inf``.
        loads: Those on board on leaving.
        held: Whether one of those limits was reached, and left someone outside. Hindsight sets no
            limit, so there it is whether someone was left by a train with room.
    """

    ceilings: Floats
    quotas: Floats
    loads: Floats
    held: Bools


def gate_decisions(result: DayResult, briefing: DayAhead) -> GateDecisions:
    """The decisions of each tick, at the trains that left in it."""
    plan, scenario = result.plan, result.plan.scenario
    slots = plan.slots + briefing.lag_slots[:, None]
    ticks = briefing.lead_ticks + (slots - 1) // scenario.rules.min_slots
    groups, is_last = scenario.groups, scenario.groups.last_for_some
    in_force = scenario.calls & plan.may_hold & ~is_last & groups.at_station.any(1, keepdims=True)

    def limits(name: str) -> Floats:
        by_tick = np.full((scenario.stations, briefing.ticks), np.inf)
        for tick, decision in enumerate(result.decisions):
            if (values := getattr(decision, name)) is not None:
                by_tick[:, tick] = np.maximum(np.asarray(values, dtype=float), 0.0)
        return np.where(in_force, np.take_along_axis(by_tick, ticks, axis=1), np.inf)

    ceilings, quotas = limits("ceilings"), limits("let_in")
    loads = np.pad(plan.loads, ((0, 1), (0, 0)))
    reached = (loads > ceilings - _NOISE) | (plan.boardings > quotas - _NOISE)
    has_room = loads < scenario.max_capacity - 0.5
    held = (plan.held >= 0.5) & has_room & (reached if result.decisions else in_force)
    return GateDecisions(ceilings, quotas, loads, held)


def whole(limit: float) -> int | None:
    """A limit in whole people, or ``None`` for none."""
    return round(limit) if np.isfinite(limit) else None
