"""Trains that run late, simulated slowly from the rules as they are written.

It shares no code with the product, and has no queue of events: it goes round the trips, and moves
each on for as long as all that it waits for is known. Each ride, from an origin to a destination,
is a queue of its own. A call is ``(direction, train, station)``.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import ceil, inf

from plain_day import came, offsets, stops


@dataclass
class Outcome:
    arrivals: dict = field(default_factory=dict)  # by call
    departures: dict = field(default_factory=dict)
    boardings: dict = field(default_factory=dict)
    terms: Counter = field(default_factory=Counter)  # in passengers, and in their seconds
    causes: Counter = field(default_factory=Counter)  # how often each rule made a difference
    cost: float = 0.0


class Direction:
    """One direction's timetable, and its passengers as the day goes on."""

    def __init__(self, day, headways):
        self.day, self.line, self.routes, after = day, day.line, stops(day), offsets(day)
        clock = list(accumulate(headways, initial=day.first_departure_seconds))
        self.due = [[time + offset for offset in after] for time in clock]
        self.last_headway = headways[-1]
        self.left = [day.previous_departure_seconds + offset for offset in after]
        self.shares = {
            (origin, end): share
            for origin, shares in enumerate(day.demand.destinations)
            for end, share in enumerate(shares)
            if share > 0
        }
        self.queues = {ride: [] for ride in self.shares}  # cohorts: [people, trains missed]
        self.counted = {ride: self.left[ride[0]] for ride in self.shares}
        self.aboard = [defaultdict(float) for _ in clock]  # by ride
        self.terms = Counter()

    def run_seconds(self, station, following):
        between = self.due[0][following] - self.due[0][station]
        return max(between - self.line.dwell_seconds[following], 0.0)

    def served(self, train, station):
        return [
            ride for ride in self.shares if ride[0] == station and ride[1] in self.routes[train]
        ]

    def newcomers(self, ride, time):
        """Those not yet in the ride's queue, and the sum of the times at which they came."""
        until = min(time, self.due[-1][ride[0]])
        people, moments = came(self.day, ride[0], self.counted[ride], until)
        return people * self.shares[ride], moments * self.shares[ride]

    def join(self, ride, time):
        people, moments = self.newcomers(ride, time)
        self.counted[ride] = time
        self.queues[ride].append([people, 0])
        self.terms.update(passengers=people, wait=-moments)

    def queue(self, ride, time):
        return sum(people for people, _ in self.queues[ride]) + self.newcomers(ride, time)[0]

    def riders(self, train, station):
        """Those who alight, and those who ride through."""
        aboard = self.aboard[train].items()
        return (
            sum(people for (_, end), people in aboard if end == station),
            sum(people for (_, end), people in aboard if end > station),
        )

    def limits(self, train, station, time, ceiling):
        alighting, through = self.riders(train, station)
        return {
            "queue": sum(self.queue(ride, time) for ride in self.served(train, station)),
            "train": self.day.max_capacity - through,
            "platform": self.line.platform_capacity[station] - alighting,
            "gates": self.line.entry_per_minute[station] * (time - self.left[station]) / 60,
            "ceiling": ceiling - through,
        }

    def ceiling_holds(self, train, station, arrival):
        period = max(arrival, self.due[train][station]) - self.left[station]
        return period <= self.day.rules.control_threshold_seconds + 1e-6 and all(
            any(set(ride) <= set(route) for route in self.routes[train + 1 :])
            for ride in self.served(train, station)
        )

    def board(self, train, station, time, boarding):
        served = self.served(train, station)
        waiting = sum(self.queue(ride, time) for ride in served)
        for ride in served:
            room = self.queue(ride, time) * boarding / (waiting or 1.0)
            self.join(ride, time)
            for cohort in self.queues[ride]:
                going = min(cohort[0], room)
                room -= going
                self.aboard[train][ride] += going
                self.terms.update(squares=going * cohort[1] ** 2, wait=going * time)
                cohort[:] = cohort[0] - going, cohort[1] + 1
        platform = boarding + self.riders(train, station)[0]
        self.terms["overflow"] += max(platform - self.line.platform_capacity[station], 0.0)
        self.left[station] = time

    def count_rides(self, train, left):
        """Crowding and ride delay of a whole trip, which ``left`` each station at some time."""
        due, aboard = self.due[train], self.aboard[train].items()
        for station, following in pairwise(self.routes[train]):
            load = sum(people for (origin, end), people in aboard if origin <= station < end)
            excess = max(load - self.day.rated_capacity, 0.0)
            self.terms["crowded"] += excess * (left[following] - left[station])
        for (origin, end), people in aboard:
            longer = (left[end] - left[origin]) - (due[end] - due[origin])
            self.terms.update(late=people * max(longer, 0.0), delivered=people)

    def follow(self):
        """The following train takes the rest."""
        for ride, queue in self.queues.items():
            origin = ride[0]
            self.terms["unserved"] += sum(people for people, _ in queue)
            last = max(train for train, route in enumerate(self.routes) if origin in route)
            late = self.left[origin] - self.due[last][origin]
            time = self.due[-1][origin] + late + self.last_headway
            self.join(ride, time)
            for people, missed in queue:
                self.terms.update(squares=people * missed**2, wait=people * time, followed=people)

    def burden(self):
        weights, terms = self.day.objective, self.terms
        return (
            weights.imbalance_weight * terms["squares"]
            + weights.wait_weight * (terms["wait"] + terms["late"]) / 60
            + weights.crowding_weight * terms["crowded"] / 60
            + 100 * (terms["unserved"] + terms["overflow"])
        )


def circulate(railway, directions):
    """For each trip: whose train it takes, with the turnaround, and which must clear its track."""
    turns = []
    for key, terminal in railway.terminals.items():
        for leaving in (0, 1):
            goes, comes = (
                [
                    (one.due[train][route[end]], (number, train))
                    for train, route in enumerate(one.routes)
                    if one.line.stations[route[end]] == key
                ]
                for number, end in ((leaving, 0), (1 - leaving, -1))
                for one in [directions[number]]
            )
            short = [
                gone - sum(end + terminal.turnaround_seconds <= time + 1e-6 for end, _ in comes)
                for gone, (time, _) in enumerate(goes, start=1)
            ]
            if goes:
                turns.append((terminal, comes, goes, max(0, *short)))
    spare = railway.fleet - sum(turn[3] for turn in turns) if railway.fleet else 0
    takes, clears = {}, {}
    for terminal, comes, goes, stock in turns:
        if terminal.tracks is None:
            stock, spare = stock + spare, 0
        for place, ((_, before), (_, trip)) in enumerate(zip(comes, goes[stock:], strict=False)):
            takes[trip] = before, terminal.turnaround_seconds
            if terminal.tracks and place + terminal.tracks < len(comes):
                clears[comes[place + terminal.tracks][1]] = trip
    return takes, clears


def weston(running, boarding, alighting, through):
    b, a = boarding / running.doors, alighting / running.doors
    s = max(through - running.seats, 0.0) / running.doors
    return 15 + 1.4 * (1 + s / 35) * (b**0.7 + a**0.7 + 0.027 * a * b)


def run(line, headways, running, days=None, delays=(), incidents=(), holds=(), ceilings=()):
    """Run a railway or one direction, with the real demand of ``days``: a scenario a direction.

    The last four are by call, and may leave any out. A delay is that of the run to the call.
    """
    delays, incidents, holds, ceilings = map(dict, (delays, incidents, holds, ceilings))
    directions, headways, out = [], list(headways), Outcome()
    for day in days or getattr(line, "directions", [line]):
        count = len(day.headways_seconds)
        directions.append(Direction(day, headways[:count]))
        del headways[:count]
    takes, clears = circulate(line, directions) if len(directions) == 2 else ({}, {})

    def end_of(trip, end):
        return (*trip, directions[trip[0]].routes[trip[1]][end])

    def known(times, call):
        while call not in times:
            yield
        return times[call]

    def decisive(choose, values):
        first, *others = sorted(values, key=values.get, reverse=choose is max)
        out.causes[first] += all(abs(values[name] - values[first]) > 1e-6 for name in others)
        return values[first]

    def make_trip(number, train):
        one, trip = directions[number], (number, train)
        route = one.routes[train]
        for before, station, following in zip(
            [None, *route[:-1]], route, [*route[1:], None], strict=True
        ):
            call, due = (*trip, station), one.due[train][station]
            ahead = [other for other in range(train) if station in one.routes[other]]
            if ahead:
                yield from known(out.departures, (number, ahead[-1], station))
            times = {"separation": one.left[station] + running.separation_seconds, "due": due}
            if before is not None:
                planned = one.run_seconds(before, station)
                least = (1 - running.recovery) * planned + delays.get(call, 0.0)
                times["run"] = out.departures[*trip, before] + least
                times["due"] = one.due[train][before] + planned
            elif trip in takes:
                earlier, turnaround = takes[trip]
                times["turn"] = turnaround + (yield from known(out.departures, end_of(earlier, -1)))
            arrival = out.arrivals[call] = decisive(max, times)

            ceiling = ceilings.get(call, inf) if one.ceiling_holds(train, station, arrival) else inf
            if before is None:
                dwell = 0.0
            elif running.dwell == "fixed":
                dwell = due - times["due"]
            else:
                boarding = max(min(one.limits(train, station, arrival, ceiling).values()), 0.0)
                dwell = weston(running, boarding, *one.riders(train, station))

            times = {"ready": max(due, arrival + dwell) + incidents.get(call, 0.0)}
            if following is not None:
                times["ready"] += holds.get(call, 0.0)
                room = one.run_seconds(station, following) / one.day.rules.min_headway_seconds
                room = max(ceil(room - 1e-9), 1)
                same = [k for k in ahead if (station, following) in pairwise(one.routes[k])]
                if len(same) >= room:
                    blocker = number, same[-room], following
                    times["section"] = yield from known(out.arrivals, blocker)
            elif trip in clears:
                times["track"] = yield from known(out.departures, end_of(clears[trip], 0))
            leaves = decisive(max, times)
            boarding = max(decisive(min, one.limits(train, station, leaves, ceiling)), 0.0)
            one.board(train, station, leaves, boarding)
            out.departures[call], out.boardings[call] = leaves, boarding
        one.count_rides(train, {station: out.departures[*trip, station] for station in route})

    trips = [
        make_trip(number, train)
        for number, one in enumerate(directions)
        for train in range(len(one.routes))
    ]
    while trips:
        done = len(out.arrivals) + len(out.departures)
        trips = [trip for trip in trips if next(trip, "ended") is None]
        assert len(out.arrivals) + len(out.departures) > done, "Deadlock"

    for one in directions:
        one.follow()
        out.terms.update(one.terms)
    out.cost = sum(one.burden() for one in directions) / (out.terms["passengers"] or 1.0)
    return out
