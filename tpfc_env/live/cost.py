"""The cost of a live day, counted tick by tick so that the rewards add up to minus the cost."""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.flow import rules
from tpfc_env.flow.objective import UNSERVED_COST, weights
from tpfc_env.flow.plan import Plan
from tpfc_env.flow.rules import Array
from tpfc_env.live.state import Situation, Tally


def plan_cost(plan: Plan) -> float:
    """The live cost of a plan: its objective, and a charge for the unserved and the overflow.

    Give a plan on ``briefing.judged(day)``, so that the load weight is the expected day's.
    """
    charged = (plan.unserved + plan.overflow.sum()) / (plan.scenario.passengers or 1.0)
    parts = plan.imbalance, plan.load_deviation, plan.wait_minutes, plan.crowded_minutes
    return float(weights(plan.scenario).total(*parts) + UNSERVED_COST * charged)


class Departed(NamedTuple):
    """What one tick's departures did, beyond its record.

    By ``(groups, copies)``, ``left`` missed a train, and added ``squares`` to the squared trains
    missed. By ``(stations, copies)``, ``alighting`` got off a train that left ``seconds_left``
    before the tick's end. ``waited_minutes`` is that of the tick's inflow.
    """

    squares: Array
    left: Array
    alighting: Array
    seconds_left: Array
    waited_minutes: Floats


def count_cost(before: Situation, after: Situation, departed: Departed) -> Tally:
    """The tally after a tick. A term whose weight is zero is not worked out."""
    layout, tally, record = before.layout, before.tally, after.records[-1]
    xp, floats, scenario, weight = layout.xp, layout.floats, layout.scenario, layout.weights
    boarding = layout.at_station @ record.boardings
    overflow = xp.sum(
        rules.overflow(boarding, departed.alighting, layout.platform_capacity), axis=0
    )
    unserved = wait = crowding = 0.0
    if after.timetable.departed.max() > layout.last_train.min():
        last = floats(before.coming[layout.station] == layout.last_train)
        unserved = xp.sum(departed.left * last, axis=0)
    if weight.wait:
        wait = _wait_minutes(before, after, departed, boarding)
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


def _wait_minutes(
    before: Situation, after: Situation, departed: Departed, boarding: Array
) -> Array:
    """Everyone's wait to the end of the tick, less what those who boarded were spared."""
    layout = before.layout
    xp, briefing = layout.xp, layout.briefing
    seconds = xp.sum(before.queues, axis=0) * briefing.tick_seconds
    seconds = seconds - xp.sum(boarding * departed.seconds_left, axis=0)
    if after.done:  # the rest wait for the following train, and not for the end of the last tick
        headway = after.timetable.last_headway * layout.scenario.rules.slot_seconds
        longer = briefing.window_seconds[1, layout.station, None] - briefing.clock_seconds[-1]
        seconds = seconds + xp.sum(after.queues * layout.floats(longer + headway), axis=0)
    return seconds / 60 + layout.floats(departed.waited_minutes)


def _load_deviation(situation: Situation) -> Array:
    """The summed distance of each load factor from its segment's mean, once those are known."""
    layout, xp = situation.layout, situation.layout.xp
    loads = xp.stack([record.loads for record in situation.records])
    segments = np.stack([record.segments for record in situation.records])
    total = 0.0
    for number in range(1, layout.most_segments + 1):
        runs = layout.floats(segments == number)
        means = xp.sum(loads * runs, axis=0) / xp.sum(runs, axis=0).clip(min=1.0)
        total = total + xp.sum(xp.abs(loads - means) * runs, axis=(0, 1))
    return total / layout.scenario.rated_capacity
