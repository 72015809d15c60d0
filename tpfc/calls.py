"""Where and when each train calls, as the tables, the feed and the plots show it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tpfc_env import Plan, RailwayPlan, Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.scenario import FeedInfo
from tpfc_env.scenario.railway import directions_of

_EARTH_RADIUS_METRES = 6_371_000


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
    """The length of all trips, past stations without a call too.

    An imported line with no distances is measured in straight lines between its stops. Any other
    gives ``None``.
    """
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
    line, count, services = scenario.line, scenario.stations, scenario.services
    if line.distance_metres is not None:
        direct = np.tile(line.distance_metres, (count, 1))
    elif scenario.feed is not None:
        direct = _straight_metres(scenario.feed)
    else:
        return None
    branches = services.calls.values() if services and line.offset_seconds is not None else None
    between = np.full((count, count), -np.inf)
    for calls in branches or [range(count)]:
        for hop in pairwise(calls):
            between[hop] = direct[hop]
    for passed in range(count):
        between = np.maximum(between, between[:, [passed]] + between[[passed]])
    return between


def _straight_metres(feed: FeedInfo) -> Floats:
    """``(stations, stations)``: the great-circle distance, by the haversine formula."""
    north, east = np.radians([feed.latitudes, feed.longitudes])
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east - east[:, None]) / 2) ** 2
    haversine = np.sin((north - north[:, None]) / 2) ** 2 + across
    return np.asarray(2 * _EARTH_RADIUS_METRES * np.arcsin(np.sqrt(haversine.clip(max=1))))
