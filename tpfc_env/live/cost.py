"""The cost of a live day, counted tick by tick so that the rewards add up to minus the cost."""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Ints
from tpfc_env.flow import rules
from tpfc_env.flow.objective import UNSERVED_COST, weights
from tpfc_env.flow.plan import Plan
from tpfc_env.flow.rules import Array
from tpfc_env.live.inflows import Inflow
from tpfc_env.live.state import Situation, Tally


def plan_cost(plan: Plan) -> float:
    """The live cost of a plan: its objective, and a charge for the unserved and the overflow.

    Args:
        plan: A plan on ``briefing.judged(day)``, so that the load weight is the expected day's.

    Returns:
        The cost, in the objective's units.
    """
    charged = (plan.unserved + plan.overflow.sum()) / (plan.scenario.passengers or 1.0)
    parts = plan.imbalance, plan.load_deviation, plan.wait_minutes, plan.crowded_minutes
    return float(weights(plan.scenario).total(*parts) + UNSERVED_COST * charged)


class Departed(NamedTuple):
    """What one tick's departures did, beyond its record.

    By ``(groups, copies)``, ``left`` missed a train, and added ``squares`` to the squared trains
    missed. By ``(stations, copies)``, ``boarding`` got on and ``alighting`` got off a train that
    left in the tick's slot ``phase``. ``late_seconds`` are zeros that carry a gradient.
    """

    squares: Array
    left: Array
    boarding: Array
    alighting: Array
    phase: Ints
    late_seconds: Array


def count_cost(before: Situation, after: Situation, departed: Departed, inflow: Inflow) -> Tally:
    """The tally after a tick. A term whose weight is zero is not worked out."""
    layout, tally, record = before.layout, before.tally, after.records[-1]
    xp, floats, scenario, weight = layout.xp, layout.floats, layout.scenario, layout.weights
    overflow = rules.overflow(departed.boarding, departed.alighting, layout.platform_capacity)
    overflow = xp.sum(overflow, axis=0)
    unserved = wait = crowding = 0.0
    if after.timetable.departed.max() > layout.last_train.min():
        last = floats(before.coming[layout.station] == layout.last_train)
        unserved = xp.sum(departed.left * last, axis=0)
    if weight.wait:
        wait = _waited_seconds(before, after, departed) / 60 + floats(inflow.waited_minutes())
    if weight.crowding:
        minutes = floats(layout.segment_minutes(before.coming))
        crowding = xp.sum(rules.crowding(record.loads, scenario.rated_capacity, minutes), axis=0)
    squares = xp.sum(departed.squares, axis=0)
    burden = tally.burden + weight.total(squares, 0.0, wait, crowding, unserved + overflow)

    passengers = after.arrived.sum(axis=0) + float(layout.expected_to_come[after.tick])
    deviation = tally.load_deviation
    if weight.load and after.done:
        deviation = _load_deviation(after)
    elif weight.load:
        usual = layout.mean_load(before.coming).astype(layout.numpy_dtype)
        means = usual * (passengers / (float(layout.expected_to_come[0]) or 1.0))
        distance = xp.abs(record.loads - floats(means * (record.segments > 0)))
        deviation = deviation + xp.sum(distance, axis=0) / scenario.rated_capacity
    cost = burden / floats(passengers + (passengers == 0)) + weight.load * deviation
    totals = tally.overflow + overflow, tally.unserved + unserved
    return Tally(burden, deviation, *totals, cost, tally.cost - cost)


def _waited_seconds(before: Situation, after: Situation, departed: Departed) -> Array:
    """The earlier queues' wait to the end of the tick, less what all who boarded were spared."""
    layout = before.layout
    xp, briefing = layout.xp, layout.briefing
    slots_left = layout.floats(layout.tick_slots - 1 - departed.phase)
    spared = slots_left * layout.scenario.rules.slot_seconds + layout.floats(
        layout.rounding_seconds
    )
    seconds = xp.sum(before.queues, axis=0) * briefing.tick_seconds
    seconds = seconds - xp.sum(departed.boarding * (spared - departed.late_seconds), axis=0)
    if after.done:  # the rest wait for the following train, and not for the end of the last tick
        headway = after.timetable.last_headway * layout.scenario.rules.slot_seconds
        longer = briefing.window_seconds[1, layout.station, None] - briefing.clock_seconds[-1]
        seconds = seconds + xp.sum(after.queues * layout.floats(longer + headway), axis=0)
    return seconds


def _load_deviation(situation: Situation) -> Array:
    """The summed distance of each load factor from its segment's mean, once those are known.

    That is twice what lies above the mean, to which a tick without a train adds nothing.
    """
    layout, total = situation.layout, 0.0
    for number, trains in enumerate(layout.segment_trains, start=1):
        loads = [record.loads for record in situation.records]
        if len(layout.segment_trains) > 1:
            loads = [own.loads * layout.floats(own.segments == number) for own in situation.records]
        means = sum(loads) / trains
        total = total + sum((load - means).clip(0.0, np.inf) for load in loads)
    return 2 * layout.xp.sum(total, axis=0) / layout.scenario.rated_capacity
