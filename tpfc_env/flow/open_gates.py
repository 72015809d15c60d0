"""What open gates cost on one day, for many timetables at once.

Each value is the live cost of :func:`~tpfc_env.flow.no_control.no_control`: its objective, and
``UNSERVED_COST`` for each person left by the last train or above a platform's capacity.
"""

from functools import lru_cache

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.flow import rules
from tpfc_env.flow.no_control import board_freely
from tpfc_env.flow.objective import weights
from tpfc_env.flow.plan import EPSILON
from tpfc_env.flow.segments import Segments, last_calls
from tpfc_env.scenario import Scenario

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


def _costs(scenario: Scenario, timetables: Ints, quotas: Floats | None) -> Floats:
    groups, weight, segments = scenario.groups, _weights(scenario), Segments(scenario)
    slots, first = scenario.slots(timetables), scenario.first_departure_seconds
    leaving = first - scenario.previous_departure_seconds + slots * scenario.rules.slot_seconds
    periods = leaving[:, None] - np.pad(leaving, ((0, 0), (1, 0)))[:, last_calls(scenario) + 1]
    # From here on, arrays are (timetables, groups or stations, trains).
    arrived = np.ascontiguousarray(scenario.group_arrived_by_slot[:, slots].swapaxes(0, 1))
    boardings = board_freely(scenario, arrived, periods, quotas)
    loads = groups.on_board.T @ boardings * scenario.calls[:-1]

    squares, unserved = _missed(scenario, arrived, boardings.cumsum(axis=2))
    at_stations = groups.at_station @ boardings, groups.destinations.T @ boardings
    overflow = rules.overflow(*at_stations, scenario.line.platform_capacity[:, None])
    crowding = rules.crowding(loads, scenario.rated_capacity, segments.minutes)
    # Everyone's time of leaving, less everyone's time of arriving.
    following = leaving[:, -1] + timetables[:, -1]
    spared = (boardings.sum(axis=1) * (following[:, None] - leaving)).sum(axis=1)
    wait = (scenario.passengers * following - spared - scenario.arrival_seconds) / 60
    charged = unserved + overflow.sum(axis=(1, 2))
    burden = weight.total(squares, 0.0, wait, crowding.sum(axis=(1, 2)), charged)
    deviation = _load_deviation(segments, loads) / scenario.rated_capacity if weight.load else 0.0
    return np.asarray(burden / (scenario.passengers or 1.0) + weight.load * deviation)


def _missed(scenario: Scenario, arrived: Floats, boarded: Floats) -> tuple[Floats, Floats]:
    """The sum of the squared numbers of trains missed, and the unserved.

    Each time that a person is left adds 1, and 2 more for each train that they missed before.
    """
    squares, unserved = np.zeros((2, len(arrived)))
    served_by = scenario.groups.served_by
    for group in np.flatnonzero((((arrived - boarded).max(axis=0) > EPSILON) & served_by).any(1)):
        came, gone = (counts[:, group, served_by[group]] for counts in (arrived, boarded))
        squares += (came - gone).sum(axis=1)
        unserved += came[:, -1] - gone[:, -1]
        for before in range(1, came.shape[1]):
            if not (again := np.maximum(came[:, :-before] - gone[:, before:], 0.0)).any():
                break
            squares += 2 * again.sum(axis=1)
    return squares, unserved


def _load_deviation(segments: Segments, loads: Floats) -> Floats:
    """The summed distance of each load from the mean of its segment, in passengers."""
    total = np.zeros(len(loads))
    for number in np.unique(segments.numbers[segments.runs]):
        own = loads[:, segments.numbers == number]
        total += np.abs(own - own.mean(axis=1, keepdims=True)).sum(axis=1)
    return total
