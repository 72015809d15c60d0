"""Passenger flow with no control: the paper's NPFC."""

from collections.abc import Sequence

import numpy as np

from tpfc_env.arrays import Bools, Floats
from tpfc_env.flow.plan import Plan, increments
from tpfc_env.flow.rules import boarding_room, gate_room, share_room
from tpfc_env.flow.segments import station_periods_seconds
from tpfc_env.scenario import Scenario


def no_control(scenario: Scenario, headways_seconds: Sequence[int] | None = None) -> Plan:
    """As many board as the queue, the train, the gates and the platform allow.

    The timetable is the original one by default. The plan may leave passengers unserved, and
    those who alight may overfill a platform.
    """
    headways = scenario.headways_seconds
    if headways_seconds is not None:
        headways = scenario.check_headways(headways_seconds)
    line, groups = scenario.line, scenario.groups
    arrived = scenario.group_arrived_by_slot[:, scenario.slots(headways)]
    gates = gate_room(line.entry_per_minute[:, None], station_periods_seconds(scenario, headways))
    boardings, load = np.zeros_like(arrived), np.zeros(scenario.trains)
    for station in range(scenario.stations - 1):
        alighting = groups.destinations[:, station] @ boardings
        load -= alighting
        room = boarding_room(
            load, alighting, gates[station], scenario.max_capacity, line.platform_capacity[station]
        )
        here = groups.station == station
        boardings[here] = _board(arrived[here], groups.served_by[here], room)
        load += boardings[here].sum(axis=0)
    return Plan.of_groups(scenario, headways, boardings)


def _board(arrived: Floats, served_by: Bools, room: Floats) -> Floats:
    """``(groups, trains)`` boardings at one station."""
    if len(arrived) == 1 and served_by.all():
        # Boarded so far is min(arrived, boarded before + room), which unrolls to a running minimum.
        offered = room.cumsum()
        boarded = offered + np.minimum.accumulate(np.minimum(arrived - offered, 0.0), axis=1)
        return np.maximum(increments(boarded), 0.0)
    boardings, boarded = np.zeros_like(arrived), np.zeros(len(arrived))
    for train in np.flatnonzero(served_by.any(axis=0)):
        queues = np.maximum(arrived[:, train] - boarded, 0.0) * served_by[:, train]
        boardings[:, train] = share_room(queues, queues.sum(keepdims=True), room[train])
        boarded += boardings[:, train]
    return boardings
