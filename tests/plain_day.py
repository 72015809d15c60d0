"""A live day, simulated slowly from the rules as they are written. It shares no code.

Each trip, from an origin to a destination, is a queue of its own here: a list of cohorts, the
oldest first. Only the fields of a scenario and of its events are read.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import ceil, inf

from lines import all_timetables

WEIGHTS = {"paper": (1, 0, 0), "passengers": (2, 1, 0.5)}  # imbalance, wait, crowding


@dataclass
class Outcome:
    boardings: dict  # by (station, train)
    loads: dict
    passengers: float
    delivered: float
    waiting_at_end: float
    unserved: float
    overflow: float
    imbalance: float
    deviation: float
    wait_minutes: float
    crowded_minutes: float


def offsets(day):
    line = day.line
    if line.offset_seconds is not None:
        return list(line.offset_seconds)
    legs = zip(line.run_seconds[1:], line.dwell_seconds[1:], strict=True)
    return [0.0, *accumulate(run + dwell for run, dwell in legs)]


def stops(day):
    """The stations at which each train calls."""
    trains, services = len(day.headways_seconds) + 1, day.services
    if services is None:
        return [list(range(len(day.line.stations)))] * trains
    names = services.of_trains
    return [list(services.calls[names[train % len(names)]]) for train in range(trains)]


def tick_of(day, seconds):
    """The tick in which something happens, so many seconds after the first departure."""
    tick = day.rules.min_headway_seconds
    lead = ceil((day.first_departure_seconds - day.previous_departure_seconds) / tick)
    return lead + ceil(seconds / tick - 1e-9) - 1


def came(day, station, begin, end):
    """How many reach a station between two clock times, and the sum of their times."""
    demand, people, times = day.demand, 0.0, 0.0
    first = max(int((begin - demand.start_seconds) // demand.interval_seconds), 0)
    for number, count in enumerate(demand.arrivals[station, first:], start=first):
        opens = demand.start_seconds + number * demand.interval_seconds
        low, high = max(opens, begin), min(opens + demand.interval_seconds, end)
        if opens >= end:
            break
        if high > low:
            some = count * (high - low) / demand.interval_seconds
            people, times = people + some, times + some * (low + high) / 2
    return people, times


def keeps_fleet_and_gaps(day, headways):
    after, routes = offsets(day), stops(day)
    times = list(accumulate(headways, initial=day.first_departure_seconds))
    trips = [
        (
            time + after[route[0]],
            2 * (after[route[-1]] - after[route[0]] + day.fleet.turnaround_seconds),
        )
        for time, route in zip(times, routes, strict=True)
    ]
    for moment, _ in trips:
        if sum(0 < moment + 1e-6 - begin < held for begin, held in trips) > (
            day.fleet.trains or inf
        ):
            return False
    longest = (day.services and day.services.max_gap_seconds) or inf
    for origin, shares in enumerate(day.demand.destinations):
        for end in (end for end, share in enumerate(shares) if share > 0):
            own = [
                time
                for time, route in zip(times, routes, strict=True)
                if {origin, end} <= set(route)
            ]
            own = [day.previous_departure_seconds, *own, times[-1] + headways[-1]]
            if day.demand.arrivals[origin].any() and max(b - a for a, b in pairwise(own)) > longest:
                return False
    return True


def dispatch(day, wishes, holds=()):
    """The timetable that runs, under the headway rules alone, with a wished headway in each tick.

    ``holds`` are the clock times between which no train should leave the first station.
    """
    possible, ran = all_timetables(day), ()
    first = day.first_departure_seconds + min(offsets(day))
    for tick, wish in enumerate(wishes):
        if tick <= tick_of(day, 0) or len(ran) == len(day.headways_seconds):
            continue
        choices = sorted({other[len(ran)] for other in possible if other[: len(ran)] == ran})
        choices = [choice for choice in choices if tick_of(day, sum(ran) + choice) >= tick]
        headway = min(choices, key=lambda choice: abs(choice - wish))
        while headway < choices[-1] and any(a < first + sum(ran) + headway < b for a, b in holds):
            headway += day.rules.slot_seconds
        if tick_of(day, sum(ran) + headway) == tick:
            ran += (headway,)
    return ran


def simulate(day, headways, ceilings=None, slow_gates=()):
    """Run each train down the line. ``ceilings`` is by tick and station."""
    line, after, routes = day.line, offsets(day), stops(day)
    times = list(accumulate(headways, initial=day.first_departure_seconds))
    trips = {
        (origin, end): share
        for origin, shares in enumerate(day.demand.destinations)
        for end, share in enumerate(shares)
        if share > 0
    }
    queues = {trip: [] for trip in trips}  # cohorts: [people, trains missed]
    counted = dict.fromkeys(trips, day.previous_departure_seconds)
    called = defaultdict(lambda: day.previous_departure_seconds)
    boardings, loads, segments = {}, {}, defaultdict(list)
    passengers = delivered = squares = waited = crowded = overflow = 0.0

    def join(trip, until):
        nonlocal passengers, waited
        origin = trip[0]
        people, moments = came(day, origin, counted[trip] + after[origin], until + after[origin])
        counted[trip] = until
        queues[trip].append([people * trips[trip], 0])
        passengers, waited = passengers + people * trips[trip], waited - moments * trips[trip]

    for train, (time, route) in enumerate(zip(times, routes, strict=True)):
        aboard = defaultdict(float)
        for station, following in zip(route, [*route[1:], None], strict=True):
            now, period = time + after[station], time - called[station]
            called[station] = time
            alighting = aboard.pop(station, 0.0)
            staying = sum(aboard.values())
            served = [trip for trip in trips if trip[0] == station and trip[1] in route]
            for trip in served:
                join(trip, time)
            waiting = sum(people for trip in served for people, _ in queues[trip])

            lost = sum(
                (1 - slow.share)
                * max(min(now, slow.end_seconds) - max(now - period, slow.start_seconds), 0)
                for slow in slow_gates
                if slow.station == station
            )
            limits = [
                waiting,
                day.max_capacity - staying,
                line.platform_capacity[station] - alighting,
                line.entry_per_minute[station] * (period - lost) / 60,
            ]
            last = any(
                not any(station in later and end in later for later in routes[train + 1 :])
                for end in route[route.index(station) + 1 :]
            )
            if ceilings is not None and not last and period <= day.rules.control_threshold_seconds:
                tick = tick_of(day, now - times[0] - min(after))
                limits.append(ceilings[tick][station] - staying)
            boarding = max(min(limits), 0.0)

            for trip in served:
                seats = sum(people for people, _ in queues[trip]) * boarding / (waiting or 1.0)
                for cohort in queues[trip]:
                    going = min(cohort[0], seats)
                    seats -= going
                    aboard[trip[1]] += going
                    squares, waited = squares + going * cohort[1] ** 2, waited + going * now
                    cohort[:] = cohort[0] - going, cohort[1] + 1
            load = sum(aboard.values())
            boardings[station, train], loads[station, train] = boarding, load
            overflow += max(boarding + alighting - line.platform_capacity[station], 0.0)
            delivered += alighting
            if following is not None:
                segments[station, following].append(load / day.rated_capacity)
                minutes = (after[following] - after[station]) / 60
                crowded += max(load - day.rated_capacity, 0.0) * minutes

    # The following train takes the rest.
    unserved, left = sum(people for queue in queues.values() for people, _ in queue), 0.0
    for trip, queue in queues.items():
        join(trip, times[-1])
        for people, missed in queue:
            left, squares = left + people, squares + people * missed**2
            waited += people * (times[-1] + headways[-1] + after[trip[0]])
    deviation = sum(abs(z - sum(own) / len(own)) for own in segments.values() for z in own)
    return Outcome(
        *(boardings, loads, passengers, delivered, left, unserved, overflow),
        *(squares / passengers, deviation, waited / 60 / passengers, crowded / passengers),
    )


def cost(outcome, expected):
    """What a day costs, with the weights of the ``expected`` day."""
    imbalance, wait, crowding = WEIGHTS[expected.objective.kind]
    load = expected.load_weight
    if load is None and expected.objective.kind == "paper":
        usual = simulate(expected, expected.headways_seconds)
        above, below = (z if z > 1e-9 else 1.0 for z in (usual.imbalance, usual.deviation))
        load = above / below
    return (
        imbalance * outcome.imbalance
        + (load or 0.0) * outcome.deviation
        + wait * outcome.wait_minutes
        + crowding * outcome.crowded_minutes
        + 100 * (outcome.unserved + outcome.overflow) / outcome.passengers
    )
