"""The model, written plainly as a reference for the tests.

Only a scenario's raw numbers are read, so that a fault in the product cannot hide here too.
``headways`` are seconds, and ``None`` is the original timetable. Boardings have a row for each of
:func:`groups`, which without services is one for each station.
"""

from functools import lru_cache
from itertools import pairwise, product
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


class Score(NamedTuple):
    objective: float
    imbalance: float
    load_deviation: float


class Group(NamedTuple):
    station: int
    share: float
    destinations: np.ndarray
    trains: list


def departures(scenario, headways=None):
    """``(stations, trains + 1)`` clock times; column 0 is the previous train."""
    times = [scenario.previous_departure_seconds, scenario.first_departure_seconds]
    for headway in scenario.headways_seconds if headways is None else headways:
        times.append(times[-1] + headway)
    line, offsets = scenario.line, [0.0]
    for run, dwell in zip(line.run_seconds[1:], line.dwell_seconds[1:], strict=True):
        offsets.append(offsets[-1] + run + dwell)
    return np.add.outer(offsets if line.offset_seconds is None else line.offset_seconds, times)


def periods(scenario, headways=None):
    """``(trains,)`` seconds since the train before."""
    return np.diff(departures(scenario, headways)[0]).round()


@lru_cache(maxsize=8)
def stops(scenario):
    """For each train, the stations at which it calls."""
    if scenario.services is None:
        return [tuple(range(scenario.stations))] * scenario.trains
    return [scenario.services.calls[name] for name in scenario.services.of_trains]


def station_periods(scenario, headways=None):
    """``(stations, trains)`` seconds since the last train that called there."""
    seconds = np.tile(periods(scenario, headways), (scenario.stations, 1))
    for k, calls in enumerate(stops(scenario)[:-1]):
        for i in set(range(scenario.stations)) - set(calls):
            seconds[i, k + 1] += seconds[i, k]
    return seconds


@lru_cache(maxsize=8)
def groups(scenario):
    """Each station's queues, by their nearest destination. The last station has an empty one."""
    count, found = scenario.stations, []
    services = [range(count)] if scenario.services is None else scenario.services.calls.values()
    for i in range(count - 1):
        ends = {}
        for j in range(i + 1, count):
            if any(both := tuple(i in calls and j in calls for calls in services)):
                ends.setdefault(both, []).append(j)
        for mine in ends.values():
            shares = scenario.demand.destinations[i] * np.isin(np.arange(count), mine)
            trains = [k for k, calls in enumerate(stops(scenario)) if {i, mine[0]} <= set(calls)]
            found.append(Group(i, shares.sum(), shares / (shares.sum() or 1.0), trains))
    return [*found, Group(count - 1, 0.0, np.zeros(count), [])]


def _pieces(scenario, headways):
    """``(stations, trains, intervals)``: when a period's part of an interval opens and ends."""
    demand, times = scenario.demand, departures(scenario, headways)[:, :, None]
    opens = demand.start_seconds + demand.interval_seconds * np.arange(demand.arrivals.shape[1])
    since = np.maximum(opens, times[:, :-1])
    return since, np.maximum(np.minimum(opens + demand.interval_seconds, times[:, 1:]), since)


def arrivals(scenario, headways=None):
    """``(stations, trains)`` passengers who arrive in each period."""
    since, until = _pieces(scenario, headways)
    rates = scenario.demand.arrivals[:, None] / scenario.demand.interval_seconds
    return (rates * (until - since)).sum(axis=2)


def group_arrivals(scenario, headways=None):
    """``(groups, trains)``: :func:`arrivals` by group."""
    came = arrivals(scenario, headways)
    return np.array([group.share * came[group.station] for group in groups(scenario)])


def _first_waits(scenario, headways):
    """The seconds that everyone waits until the end of the period in which they arrive."""
    since, until = _pieces(scenario, headways)
    rates = scenario.demand.arrivals[:, None] / scenario.demand.interval_seconds
    ends = departures(scenario, headways)[:, 1:, None]
    return (rates * (until - since) * (ends - (since + until) / 2)).sum()


def _leaving(scenario, headways):
    """``(trains + 1,)`` departures on one clock, the following train's last."""
    seconds = periods(scenario, headways)
    return np.cumsum([*seconds, seconds[-1]])


@lru_cache(maxsize=8)
def riding(scenario):
    """``(segments, groups)``: the share of a group's boarders aboard on leaving a station."""
    return np.array(
        [
            [group.destinations[i + 1 :].sum() * (group.station <= i) for group in groups(scenario)]
            for i in range(scenario.stations - 1)
        ]
    )


@lru_cache(maxsize=8)
def _places(scenario):
    """``(stations, groups)`` twice: where each group boards, and where it alights."""
    listed = groups(scenario)
    boards = np.eye(scenario.stations)[:, [group.station for group in listed]]
    return boards, np.array([group.destinations for group in listed]).T


@lru_cache(maxsize=8)
def segments(scenario):
    """For each station and next call, the minutes between them and the trains that run it."""
    offsets, trains = departures(scenario)[:, 0], {}
    for k, calls in enumerate(stops(scenario)):
        for pair in pairwise(calls):
            trains.setdefault(pair, []).append(k)
    return [(i, (offsets[j] - offsets[i]) / 60, own) for (i, j), own in trains.items()]


def no_control_boardings(scenario, headways=None):
    """``(groups, trains)``, train by train and station by station."""
    came, line, listed = group_arrivals(scenario, headways), scenario.line, groups(scenario)
    seconds, (_, alights) = station_periods(scenario, headways), _places(scenario)
    boardings, queue = np.zeros_like(came), np.zeros(len(came))
    for k, calls in enumerate(stops(scenario)):
        load, queue = 0.0, queue + came[:, k]
        for i in calls:
            alighting = alights[i] @ boardings[:, k]
            load -= alighting
            gates = line.entry_per_minute[i] * seconds[i, k] / 60
            room = min(scenario.max_capacity - load, gates, line.platform_capacity[i] - alighting)
            here = [g for g, group in enumerate(listed) if group.station == i and k in group.trains]
            total = queue[here].sum()
            boardings[here, k] = queue[here] * max(min(total, room), 0.0) / (total or 1.0)
            queue[here] -= boardings[here, k]
            load += boardings[here, k].sum()
    return boardings


def _journeys(scenario, headways, boardings):
    """Station, period, train, trains missed and passengers, when they board in order."""
    came, trains = group_arrivals(scenario, headways), scenario.trains
    for group, waiting, taken_by in zip(groups(scenario), came, boardings, strict=True):
        for k, seats in enumerate([*taken_by, inf]):  # the following train takes the rest
            for a in range(min(k + 1, trains)):
                taken = min(seats, waiting[a])
                waiting[a] -= taken
                seats -= taken
                if taken:
                    yield group.station, a, k, sum(a <= own < k for own in group.trains), taken


def missed(scenario, headways, boardings):
    """``(stations, trains + 1)`` passengers by trains missed."""
    counts = np.zeros((scenario.stations, scenario.trains + 1))
    for station, _, _, trains, passengers in _journeys(scenario, headways, boardings):
        counts[station, trains] += passengers
    return counts


def parts(scenario, headways, boardings):
    """Imbalance, load deviation, mean wait, crowded minutes, and the share who are unserved."""
    everyone, leaving = arrivals(scenario, headways).sum() or 1.0, _leaving(scenario, headways)
    imbalance, waits, unserved = 0.0, _first_waits(scenario, headways), 0.0
    for _, a, k, trains, passengers in _journeys(scenario, headways, boardings):
        imbalance += passengers * trains**2
        waits += passengers * (leaving[k] - leaving[a])
        unserved += passengers * (k == scenario.trains and trains > 0)
    loads, rated = riding(scenario) @ boardings, scenario.rated_capacity
    deviation = crowded = 0.0
    for i, minutes, own in segments(scenario):
        deviation += np.abs(loads[i, own] - loads[i, own].mean()).sum() / rated
        crowded += np.maximum(loads[i, own] - rated, 0.0).sum() * minutes
    shares = np.array([imbalance, waits / 60, crowded, unserved]) / everyone
    return shares[0], deviation, *shares[1:]


@lru_cache(maxsize=8)
def weight(scenario):
    """The weight of load deviation."""
    for given in (scenario.load_weight, scenario.objective.load_weight):
        if given is not None:
            return given
    imbalance, deviation, *_ = parts(scenario, None, no_control_boardings(scenario))
    return (imbalance if imbalance > 1e-9 else 1.0) / (deviation if deviation > 1e-9 else 1.0)


def score(scenario, headways, boardings):
    """What any boardings score, whether or not they keep the rules."""
    values, given = parts(scenario, headways, boardings), scenario.objective
    weights = given.imbalance_weight, weight(scenario), given.wait_weight, given.crowding_weight
    return Score(float(np.dot(values, [*weights, 100 * scenario.open_end])), *values[:2])


def broken_rules(scenario, headways, boardings, tolerance=1e-5):
    """The rules that the boardings break, each with its worst excess in passengers."""
    line, seconds, listed = scenario.line, station_periods(scenario, headways), groups(scenario)
    left = np.cumsum(group_arrivals(scenario, headways) - boardings, axis=1)
    boards, alights = _places(scenario)
    served = np.array([np.isin(np.arange(scenario.trains), group.trains) for group in listed])
    closed = boards.T @ seconds > scenario.rules.control_threshold_seconds
    last = [left[g, group.trains[-1]] for g, group in enumerate(listed) if group.trains]
    excesses = {
        "negative": -boardings,
        "wrong train": boardings * ~served,
        "not arrived": -left,
        "threshold": left * (closed & served),
        "unserved": np.array(last) * (not scenario.open_end),
        "gate": boards @ boardings - line.entry_per_minute[:, None] * seconds / 60,
        "train": riding(scenario) @ boardings - scenario.max_capacity,
        "platform": (boards + alights) @ boardings - line.platform_capacity[:, None],
    }
    return {rule: float(over.max()) for rule, over in excesses.items() if over.max() > tolerance}


def boardings_of(plan):
    """A plan's boardings, with a row for each of :func:`groups`."""
    return np.vstack([plan.group_boardings, np.zeros(plan.scenario.trains)])


def replay(plan):
    """Assert that a plan keeps every rule, and give its :class:`Score`."""
    broken = broken_rules(plan.scenario, plan.headways_seconds, boardings_of(plan))
    assert not broken, broken
    return score(plan.scenario, plan.headways_seconds, boardings_of(plan))


def _cohorts(scenario, headways, left):
    """Group, period, train, trains missed, and how many times that is charged as unserved."""
    trains = scenario.trains
    closed = station_periods(scenario, headways) > scenario.rules.control_threshold_seconds
    for (g, group), a in product(enumerate(groups(scenario)), range(trains)):
        own, passed = [k for k in group.trains if k >= a], 0
        for count, k in enumerate([*own, trains]):
            unserved = k == trains and count > 0
            if left is not None or not (passed or (unserved and not scenario.open_end)):
                yield g, a, k, count, passed + unserved
            if k < trains and closed[group.station, k]:
                passed += left is None or not (left[group.station, k] or k == own[-1])


def cohort_objective(scenario, headways=None, past=None):
    """The subproblem's value, or infinity: a variable for each group, period and train.

    ``past`` is a live day's ``(boardings, left)``: those boardings stand, and holding anyone where
    the rules forbid it is charged.
    """
    came, line, given = group_arrivals(scenario, headways), scenario.line, scenario.objective
    trains, leaving, passengers = scenario.trains, _leaving(scenario, headways), came.sum() or 1.0
    cohorts = _cohorts(scenario, headways, None if past is None else past[1])
    group, period, train, count, charges = np.array([*cohorts]).T

    def summed_by(index):
        kept = np.flatnonzero(index < trains)
        where = ((group * trains + index)[kept], kept)
        return sparse.csr_array((np.ones(len(kept)), where), (came.size, len(group)))

    def by_train(matrix):
        return sparse.csr_array(sparse.kron(matrix, sparse.eye(trains)) @ summed_by(train))

    boards, alights = _places(scenario)
    runs, listed = by_train(riding(scenario)), segments(scenario)
    loads = runs[[i * trains + k for i, _, own in listed for k in own]]
    minutes = np.concatenate([[length] * len(own) for _, length, own in listed])
    each = sparse.eye(len(minutes))
    rows = [[by_train(boards)], [by_train(boards + alights)], [loads]]
    gates = line.entry_per_minute[:, None] * station_periods(scenario, headways) / 60
    room = [gates, np.repeat(line.platform_capacity, trains), scenario.max_capacity + 0 * minutes]
    costs = given.imbalance_weight * count**2 + 100 * charges
    costs = [costs + given.wait_weight * (leaving[train] - leaving[period]) / 60]

    def add_excess(cost, *limits):
        """Columns at this cost that are at least each ``matrix @ x - limit``."""
        for row in rows:
            row.append(None)
        for matrix, limit in limits:
            rows.append([matrix, *[None] * (len(costs) - 1), -each])
            room.append(limit + 0 * minutes)
        costs.append(cost + 0 * minutes)

    if given.crowding_weight:
        add_excess(given.crowding_weight * minutes, (loads, scenario.rated_capacity))
    if per_distance := weight(scenario) * passengers / scenario.rated_capacity:
        if scenario.services or past is not None:
            means = sparse.block_diag([np.full((len(k), len(k)), 1 / len(k)) for *_, k in listed])
            distances, mean = loads - means @ loads, 0.0
        else:  # everyone is served, so each segment's mean load is known beforehand
            distances, mean = loads, np.repeat(riding(scenario) @ came.sum(axis=1) / trains, trains)
        add_excess(per_distance, (distances, mean), (-distances, -mean))

    equal, values = summed_by(period), came.ravel()
    if past is not None:
        gone = np.flatnonzero((boards.T @ past[1])[:-1])
        equal, values = sparse.vstack([equal, summed_by(train)[gone]]), [values, past[0].flat[gone]]
    extra = sparse.csr_array((equal.shape[0], len(minutes) * (len(costs) - 1)))
    solution = linprog(
        np.concatenate(costs),
        A_ub=sparse.bmat(rows),
        b_ub=np.concatenate(room, axis=None),
        A_eq=sparse.hstack([equal, extra]),
        b_eq=np.concatenate(values, axis=None),
    )
    assert solution.status in (0, 2), solution.message
    if not solution.success:
        return inf
    return (solution.fun + given.wait_weight * _first_waits(scenario, headways) / 60) / passengers
