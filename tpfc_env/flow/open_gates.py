"""What open gates cost on one day, for many timetables at once.

Each value is the live cost of :func:`~tpfc_env.flow.no_control.no_control`: its objective, and
``UNSERVED_COST`` for each person left by the last train or above a platform's capacity.
"""

from functools import lru_cache

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.flow import cost, totals
from tpfc_env.flow.no_control import board_freely
from tpfc_env.flow.objective import weights
from tpfc_env.flow.segments import Segments, station_periods_seconds
from tpfc_env.scenario import Headways, Scenario

_CHUNK = 400_000  # array elements at a time


def open_gate_costs(scenario: Scenario, timetables: Ints, quotas: Floats | None = None) -> Floats:
    """The cost of each timetable if all board who can.

    Args:
        scenario: The day.
        timetables: ``(timetables, trains - 1)`` headways in seconds, which keep the rules.
        quotas: ``(stations, trains)``: the most to let in after all, where people may be held.

    Returns:
        ``(timetables,)`` costs, all finite.
    """
    step = max(_CHUNK // (len(scenario.groups) * scenario.trains), 1)
    parts = (timetables[start : start + step] for start in range(0, len(timetables), step))
    return np.concatenate([np.empty(0), *(_costs(scenario, part, quotas) for part in parts)])


_weights = lru_cache(maxsize=64)(weights)


def metered_costs(scenario: Scenario, headways_seconds: Headways, entered: Floats) -> Floats:
    """The cost of each way to meter the gates, if all who have passed them board who can.

    Args:
        scenario: The day.
        headways_seconds: A timetable, which keeps the rules.
        entered: ``(ways, stations, trains)``: all who have passed the gates as the train leaves.

    Returns:
        ``(ways,)`` costs, all finite.
    """
    timetables = np.tile(headways_seconds, (len(entered), 1))
    return _costs(scenario, timetables, None, entered)


def _costs(
    scenario: Scenario, timetables: Ints, quotas: Floats | None, entered: Floats | None = None
) -> Floats:
    groups, weight, segments = scenario.groups, _weights(scenario), Segments(scenario)
    slots, first = scenario.slots(timetables), scenario.first_departure_seconds
    # From here on, arrays are (timetables, groups or stations, trains).
    leaving = first - scenario.previous_departure_seconds + slots * scenario.rules.slot_seconds
    periods = station_periods_seconds(scenario, leaving[:, None])
    arrived = np.ascontiguousarray(scenario.group_arrived_by_slot[:, slots].swapaxes(0, 1))
    ready = arrived if entered is None else groups.share[:, None] * entered[:, groups.station]
    by_group = board_freely(scenario, ready, periods, quotas)
    boarded, loads = by_group.cumsum(axis=2), totals.loads(scenario, by_group)
    boardings, alightings = groups.at_station @ by_group, groups.destinations.T @ by_group

    overflow = cost.overflow(boardings, alightings, scenario.line.platform_capacity[:, None])
    burden = cost.burden(
        weight,
        totals.squared_misses(scenario, arrived, boarded),
        totals.wait_minutes(scenario, boardings, leaving[:, None], timetables[:, -1]),
        cost.crowding(loads, scenario.rated_capacity, segments.minutes).sum(axis=(1, 2)),
        totals.unserved(scenario, arrived, boarded) + overflow.sum(axis=(1, 2)),
    )
    deviation = totals.load_deviation(scenario, segments, loads) if weight.load else 0.0
    return np.asarray(cost.total(weight, burden, deviation, scenario.passengers))
