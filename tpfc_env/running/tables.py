"""A working timetable as flat tables: what each call waits for, and who is expected at it.

Times are in seconds. A reference to another call is its number, or -1 for none.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.flow.objective import weights
from tpfc_env.flow.plan import increments
from tpfc_env.flow.segments import last_calls, timetabled_periods_seconds
from tpfc_env.records import Records, record_table, record_type
from tpfc_env.running.defaults import running_defaults
from tpfc_env.scenario import Headways, Railway, Scenario
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.scenario.railway import directions_of
from tpfc_env.scenario.running import Running

_CALL = record_type(
    i4=(
        "direction train station stop trip calls_before calls_after trains_after "
        "ahead behind "  # the calls before and after it at its stop
        "before after "  # those of its train, which go on through a turnaround
        "section "  # the call that must have arrived before it may leave
        "track frees "  # the call that must have left before it may, and the reverse
        "is_last"  # whether it is the last train of anyone who waits there
    ),
    f8=(
        "due dwell period "  # the period is the time since the last train that called there
        "run "  # the running time from the call before, or the turnaround
        "layover "  # what its trip's train has to spare before its next trip
        "usual "  # the expected boarding, if no one is ever left behind
        "stay_share peak_load peak_load_behind"  # of those usual loads
    ),
)
_GROUP = record_type(f8="share", i4="served is_last")
_NEXT_TRAINS = 3  # whose usual loads make `peak_load_behind`


class Tables(NamedTuple):
    """A station's groups are numbered from 0 within it, and padded with empty ones.

    Attributes:
        calls: ``(calls,)``.
        stops: ``(stops,)``: the figures of each, and of its direction.
        groups: ``(calls, groups)``: each one's ``share`` of the arrivals, whether the train has
            ``served`` it, and whether that ``is_last`` of its trains.
        destinations: ``(stops, groups, stations)``: the share of a group that rides to each.
        riding: ``(stops, stations)``: the share of a stop's boarders aboard on leaving each.
    """

    calls: Records
    stops: Records
    groups: Records
    destinations: Floats
    riding: Floats


def call_numbers(directions: Sequence[Scenario]) -> tuple[Ints, ...]:
    """For each direction, ``(stations, trains)``: the number of each call, or -1."""
    numbers, first = [], 0
    for each in directions:
        counted = first + each.calls.T.cumsum().reshape(each.trains, -1).T
        numbers.append(np.where(each.calls, counted - 1, -1))
        first = int(counted.max())
    return tuple(numbers)


def call_table(line: Railway | Scenario, headways: Sequence[Headways]) -> Records:
    """``(calls,)``: every call of a timetable."""
    directions = directions_of(line)
    numbers = call_numbers(directions)
    calls = np.zeros(numbers[-1].max() + 1, _CALL)
    for name in ("behind", "after", "section", "track", "frees"):
        calls[name] = -1
    stops = trips = 0
    for direction, (each, own) in enumerate(zip(directions, numbers, strict=True)):
        part = calls[own[each.calls].min() : own.max() + 1]
        part["train"], part["station"] = np.nonzero(each.calls.T)
        part["direction"] = direction
        part["stop"], part["trip"] = stops + part["station"], trips + part["train"]
        for name, table in _by_station_and_train(each, headways[direction], own).items():
            part[name] = table[part["station"], part["train"]]
        stops, trips = stops + each.stations, trips + each.trains

    under_way = np.flatnonzero(calls["calls_before"])
    calls["before"] = -1
    calls["before"][under_way] = under_way - 1
    between = calls["due"][under_way] - calls["due"][under_way - 1]
    calls["dwell"][under_way] = np.minimum(calls["dwell"][under_way], between)
    calls["run"][under_way] = between - calls["dwell"][under_way]
    _fill_sections(calls, under_way, directions)
    calls["layover"] = np.inf
    if isinstance(line, Railway):
        _fill_turns(calls, line, sum(headways, ()))
    for name, reverse in (("ahead", "behind"), ("before", "after"), ("track", "frees")):
        linked = np.flatnonzero(calls[name] >= 0)
        calls[reverse][calls[name][linked]] = linked
    return calls


def _by_station_and_train(each: Scenario, headways: Headways, numbers: Ints) -> dict[str, Floats]:
    groups, so_far = each.groups, each.calls.cumsum(axis=0)
    came = np.maximum.accumulate(
        each.group_arrived_by_slot[:, each.slots(headways)] * groups.served_by, axis=1
    )
    usual = increments(came)
    loads = groups.on_board.T @ usual
    staying = np.pad(loads, ((0, 1), (0, 0))) - groups.at_station @ usual
    arriving = np.pad(loads, ((1, 0), (0, 0)))
    peaks = np.pad(np.maximum.accumulate(loads[::-1], axis=0)[::-1], ((0, 1), (0, 0)))
    later = np.pad(peaks, ((0, 0), (0, _NEXT_TRAINS)), mode="edge")
    ahead = last_calls(each)
    return {
        "calls_before": so_far - 1,
        "calls_after": so_far[-1] - so_far,
        "trains_after": each.calls.sum(axis=1, keepdims=True) - each.calls.cumsum(axis=1),
        "ahead": np.where(ahead >= 0, np.take_along_axis(numbers, ahead, axis=1), -1),
        "is_last": groups.last_for_some,
        "due": each.departures_seconds(headways)[:, 1:],
        "dwell": each.line.dwell_seconds[:, None] * (so_far > 1),
        "period": np.broadcast_to(timetabled_periods_seconds(each, headways), numbers.shape),
        "usual": groups.at_station @ usual,
        "stay_share": (staying / np.maximum(arriving, 1e-9)).clip(0, 1),
        "peak_load": peaks,
        "peak_load_behind": np.mean(
            [later[:, n : n + each.trains] for n in range(1, _NEXT_TRAINS + 1)], axis=0
        ),
    }


def _fill_sections(calls: Records, under_way: Ints, directions: Sequence[Scenario]) -> None:
    """A section holds as many trains as fit its running time at the minimum headway."""
    sections = np.c_[calls["stop"][under_way - 1], calls["stop"][under_way]]
    numbers = np.unique(sections, axis=0, return_inverse=True)[1].ravel()
    for number in range(numbers.max() + 1):
        ends = under_way[numbers == number]
        first = calls[ends[0]]
        shortest = directions[first.direction].rules.min_headway_seconds
        trains = max(int(np.ceil(first.run / shortest - INSTANT)), 1)
        calls["section"][ends[trains:] - 1] = ends[:-trains]


def _fill_turns(calls: Records, railway: Railway, headways: Headways) -> None:
    """The trains of the fleet that the timetable can spare join the first depot's stock."""
    circulation = railway.circulation
    begins, ends = (np.flatnonzero(calls[name] == 0) for name in ("calls_before", "calls_after"))
    stocks = circulation.stocks(railway.departures_seconds(headways))
    stations = [turn.station for turn in circulation.turns]
    depots = [key for key, at in railway.terminals.items() if not at.tracks and key in stations]
    if depots and railway.fleet is not None:
        stocks[stations.index(depots[0])] += railway.fleet - stocks.sum()
    layovers = np.full(len(begins), np.inf)
    for turn, stock in zip(circulation.turns, stocks, strict=True):
        earlier, later, _ = circulation.connections(turn, stock)
        calls["before"][begins[later]] = ends[earlier]
        calls["run"][begins[later]] = turnaround = turn.terminal.turnaround_seconds
        layovers[earlier] = calls["due"][begins[later]] - calls["due"][ends[earlier]] - turnaround
        earlier, later, _ = circulation.track_waits(turn, stock)
        calls["track"][ends[later]] = begins[earlier]
    calls["layover"] = layovers[calls["trip"]]


def build_tables(
    line: Railway | Scenario, headways: Sequence[Headways], calls: Records, running: Running
) -> Tables:
    """The tables of a timetable with these ``calls``."""
    directions = directions_of(line)
    parts = [_stops(each, own, running) for each, own in zip(directions, headways, strict=True)]
    stops = record_table({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
    stops["first_call"] = -1
    firsts = np.flatnonzero(calls["ahead"] < 0)
    stops["first_call"][calls["stop"][firsts]] = firsts
    np.maximum.at(stops["last_due"], calls["stop"], calls["due"])

    most_groups, most_stations = stops["groups"].max(), max(each.stations for each in directions)
    groups = np.zeros((len(calls), most_groups), _GROUP)
    destinations = np.zeros((len(stops), most_groups, most_stations))
    riding, stop = np.zeros((len(stops), most_stations)), 0
    for each, numbers in zip(directions, call_numbers(directions), strict=True):
        own = each.groups
        riding[stop : stop + each.stations, : each.stations - 1] = each.demand.on_board
        edges = own.station.searchsorted(np.arange(each.stations + 1))
        for station, (first, end) in enumerate(pairwise(edges)):
            trains = np.flatnonzero(each.calls[station])
            here = numbers[station, trains], slice(end - first)
            groups["share"][here] = own.share[first:end]
            groups["served"][here] = own.served_by[first:end, trains].T
            groups["is_last"][here] = own.latest_own[first:end, -1] == trains[:, None]
            destinations[stop + station, : end - first, : each.stations] = own.destinations[
                first:end
            ]
        stop += each.stations
    return Tables(calls, stops, groups, destinations, riding)


def _stops(each: Scenario, headways: Headways, running: Running) -> dict[str, np.ndarray]:
    weight = weights(each)
    counts = {
        "first_call": 0,
        "groups": np.bincount(each.groups.station, minlength=each.stations),
        "weston": running.dwell == "weston",
    }
    figures = {
        "opens": each.window_seconds[0],
        "closes": each.window_seconds[1],
        "last_due": each.window_seconds[0],  # of the last train that calls there
        "last_headway": headways[-1],
        "platform_capacity": each.line.platform_capacity,
        "entry_per_minute": each.line.entry_per_minute,
        "max_capacity": each.max_capacity,
        "rated_capacity": each.rated_capacity,
        "threshold": each.rules.control_threshold_seconds,
        "imbalance_weight": weight.imbalance,
        "wait_weight": weight.wait,
        "crowding_weight": weight.crowding,
        "separation": running.separation_seconds,
        "recovery": running.recovery,
        "doors": running.doors,
        "seats": running.seats,
        "max_hold": running_defaults().regulation.max_hold_seconds,
    }
    return {
        name: np.full(each.stations, value, kind)
        for kind, values in ((int, counts), (float, figures))
        for name, value in values.items()
    }
