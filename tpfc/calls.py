"""Where and when each train calls, as the tables, the feed and the plots show it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tpfc_env import Plan, RailwayPlan, Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.scenario.railway import directions_of


class Calls(NamedTuple):
    """``(calls,)`` arrays: the stations at which one train calls, and its clock times there."""

    stations: Ints
    arrives_seconds: Floats
    leaves_seconds: Floats


def train_calls(plan: Plan) -> list[Calls]:
    """Each train's calls. It arrives at its first station as it leaves."""
    runs, dwell = [], plan.scenario.line.dwell_seconds
    for calls, departures in zip(plan.scenario.calls.T, plan.departures_seconds.T, strict=True):
        stations, leaves = np.flatnonzero(calls), departures[calls]
        # Given offsets may leave less time between two calls than the dwell.
        arrives = np.maximum(leaves - dwell[stations], np.r_[leaves[0], leaves[:-1]])
        runs.append(Calls(stations, arrives, leaves))
    return runs


def train_kilometres(plan: Plan | RailwayPlan) -> float | None:
    """The length of all trips, past stations without a call too; ``None`` without distances."""
    metres = 0.0
    for own in directions_of(plan):
        if (between := _metres_between(own.scenario)) is None:
            return None
        for stations in map(np.flatnonzero, own.scenario.calls.T):
            metres += between[stations[:-1], stations[1:]].sum()
    return float(metres) / 1000


def _metres_between(scenario: Scenario) -> Floats | None:
    """``(stations, stations)``: the track from one call to the next.

    On a line with offsets, a station without a call may be on another branch. There a train passes
    those at which the services call on their way between the same two stations.
    """
    line, metres = scenario.line, scenario.line.distance_metres
    if metres is None:
        return None
    if line.offset_seconds is None or scenario.services is None:
        along = metres.cumsum()
        return along - along[:, None]
    between = np.full((scenario.stations, scenario.stations), -np.inf)
    for calls in scenario.services.calls.values():
        for before, after in pairwise(calls):
            between[before, after] = metres[after]
    for passed in range(scenario.stations):
        between = np.maximum(between, between[:, [passed]] + between[[passed]])
    return between
