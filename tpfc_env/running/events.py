"""The running of one day: arrivals and departures, in order of time.

Trains keep their order, so each stop has one event to come: the arrival of its next train, or the
departure of the one that stands there. ``pending`` holds those ``(stops,)`` times, which are
infinite until all that the event waits for has happened. They follow from the state and the draws,
and tell of the future. Who boards and what it costs come from :mod:`tpfc_env.flow`.

These functions change the state in place, and are meant to be called from compiled loops.
"""

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.elementwise import compilable
from tpfc_env.flow import call as rules
from tpfc_env.flow import cost
from tpfc_env.records import Record
from tpfc_env.running.state import Draws, State
from tpfc_env.running.tables import Tables
from tpfc_env.scenario.fleet import INSTANT

FEW = 0.01
"""In trainloads. It keeps a backlog finite at a station where hardly anyone usually boards."""


@compilable
def schedule_all(tables: Tables, draws: Draws, state: State, pending: Floats) -> None:
    """Work out the time of each stop's next event."""
    for stop in range(len(pending)):
        pending[stop] = _next_event(tables, draws, state, stop)


@compilable
def advance(tables: Tables, draws: Draws, state: State, pending: Floats) -> None:
    """Run on until a train arrives that needs a decision, or the day ends."""
    day = state.day[0]
    while True:
        stop, soonest = 0, pending[0]
        for other in range(1, len(pending)):
            if pending[other] < soonest:
                stop, soonest = other, pending[other]
        if soonest == np.inf:
            day.call = -1
            _settle(tables, draws, state)
            return
        day.now, day.call = max(day.now, soonest), state.stops[stop].coming
        call = tables.calls[day.call]
        if state.stops[stop].standing:
            _depart(tables, draws, state)
            for waiting in (call.after, call.frees):
                if waiting >= 0:
                    there = tables.calls[waiting].stop
                    pending[there] = _next_event(tables, draws, state, there)
            pending[stop] = _next_event(tables, draws, state, stop)
            continue
        _arrive(tables, state)
        if call.calls_before:  # the section behind it has room again
            there = tables.calls[call.before].stop
            pending[there] = _next_event(tables, draws, state, there)
        if call.calls_after:
            return
        decide(tables, draws, state, pending, 0.0, np.inf)


@compilable
def decide(
    tables: Tables, draws: Draws, state: State, pending: Floats, hold: float, ceiling: float
) -> None:
    """Give the train that has just arrived its hold, in seconds, and its ceiling."""
    day = state.day[0]
    call, visit = tables.calls[day.call], state.visits[day.call]
    stop, at = tables.stops[call.stop], state.stops[call.stop]
    visit.hold = hold
    visit.ceiling = ceiling if ceiling_holds(tables, state) else np.inf
    dwell = call.dwell
    if stop.weston and call.calls_before:
        queue = served_queue(tables, state, came_by(stop, draws, call.stop, day.now))
        boarding = rules.boarding(queue, room_now(tables, state))
        dwell = rules.weston_dwell_seconds(
            boarding, at.alighting, at.staying, stop.doors, stop.seats
        )
    state.trips[call.trip].release = max(call.due, day.now + dwell) + hold
    pending[call.stop] = _next_event(tables, draws, state, call.stop)


@compilable
def ceiling_holds(tables: Tables, state: State) -> bool:
    """Whether people may be held back for the train that has just arrived."""
    day = state.day[0]
    call = tables.calls[day.call]
    period = max(day.now, call.due) - state.stops[call.stop].left - INSTANT
    return bool(rules.may_hold(period, tables.stops[call.stop].threshold) and not call.is_last)


@compilable
def came_by(stop: Record, draws: Draws, number: int, time: float) -> float:
    """The arrivals so far at the stop of this number. They end when the last train is due."""
    totals, grid = draws.totals, draws.grid
    place = (min(max(time, stop.opens), stop.closes) - grid[number, 0]) / grid[number, 1]
    place = min(max(place, 0.0), totals.shape[1] - 1.0)
    edge = min(int(place), totals.shape[1] - 2)
    before = totals[number, edge]
    return float(before + (place - edge) * (totals[number, edge + 1] - before))


@compilable
def served_queue(tables: Tables, state: State, came: float) -> float:
    """Those who wait for the present call's train, when so many have come to its stop."""
    number = state.day[0].call
    stop, queue = tables.calls[number].stop, 0.0
    for group in range(tables.stops[stop].groups):
        own = tables.groups[number, group]
        queue += own.served * max(own.share * came - state.boarded[stop, group], 0.0)
    return queue


@compilable
def room_now(tables: Tables, state: State) -> float:
    """The most who may board the present call's train by now."""
    day = state.day[0]
    number = tables.calls[day.call].stop
    stop, at = tables.stops[number], state.stops[number]
    gates = rules.gate_room(stop.entry_per_minute, day.now - at.left)
    room = rules.boarding_room(
        at.staying, at.alighting, gates, stop.max_capacity, stop.platform_capacity
    )
    return float(rules.held_to(room, state.visits[day.call].ceiling - at.staying, 1.0))


@compilable
def _next_event(tables: Tables, draws: Draws, state: State, stop: int) -> float:
    at = state.stops[stop]
    if at.coming < 0:
        return np.inf
    call, figures = tables.calls[at.coming], tables.stops[stop]
    if at.standing:
        time = state.trips[call.trip].release + draws.incidents[at.coming]
        if call.section >= 0:
            time = max(time, state.visits[call.section].arrived)
        if call.track >= 0:
            time = max(time, state.visits[call.track].left)
        return float(time)
    time = max(at.left + figures.separation, call.due - call.dwell)
    if call.before >= 0:
        run = call.run
        if call.calls_before:
            run = (1 - figures.recovery) * run + draws.run_delays[at.coming]
        time = max(time, state.visits[call.before].left + run)
    return float(time)


@compilable
def _arrive(tables: Tables, state: State) -> None:
    day = state.day[0]
    call = tables.calls[day.call]
    at, alighting = state.stops[call.stop], 0.0
    for earlier in range(day.call - call.calls_before, day.call):
        alighting += _riders(tables, state, earlier, call.station)
    at.standing, at.alighting = 1, alighting
    at.staying = max(state.trips[call.trip].load - alighting, 0.0)
    state.visits[day.call].arrived = day.now


@compilable
def _riders(tables: Tables, state: State, number: int, station: int) -> float:
    """Those who boarded at a call, and ride to this station."""
    stop, riders = tables.calls[number].stop, 0.0
    for group in range(state.boardings.shape[1]):
        riders += state.boardings[number, group] * tables.destinations[stop, group, station]
    return riders


@compilable
def _depart(tables: Tables, draws: Draws, state: State) -> None:
    """Board all who may, and count what the call costs."""
    day = state.day[0]
    call, visit = tables.calls[day.call], state.visits[day.call]
    stop, at, trip = tables.stops[call.stop], state.stops[call.stop], state.trips[call.trip]
    came = came_by(stop, draws, call.stop, day.now)
    queue, room = served_queue(tables, state, came), room_now(tables, state)

    boarding = missed_before = unserved = 0.0
    for group in range(stop.groups):
        own = tables.groups[day.call, group]
        if not own.served:
            continue
        waiting = max(own.share * came - state.boarded[call.stop, group], 0.0)
        boards = rules.share_room(waiting, queue, room)
        state.boardings[day.call, group] = boards
        state.boarded[call.stop, group] += boards
        boarding += boards
        unserved += own.is_last * (waiting - boards)
        # Going back train by train, `still` had come by then and still wait.
        earlier, still = call.ahead, waiting - boards
        while earlier >= 0 and still > INSTANT:
            still = own.share * state.visits[earlier].came - state.boarded[call.stop, group]
            missed_before += tables.groups[earlier, group].served * max(still, 0.0)
            earlier = tables.calls[earlier].ahead
    left_behind = max(queue - boarding, 0.0)

    late, ride_delay, crowded = day.now - call.due, 0.0, 0.0
    if late > INSTANT:
        for earlier in range(day.call - call.calls_before, day.call):
            then = state.visits[earlier].left - tables.calls[earlier].due
            riders = _riders(tables, state, earlier, call.station)
            ride_delay += riders * cost.ride_delay(late, then)
    if call.calls_before:
        minutes = (day.now - state.visits[call.before].left) / 60
        crowded = cost.crowding(trip.load, stop.rated_capacity, minutes)
    wait = _waited(stop, draws, call.stop, at, day.now)
    overflow = cost.overflow(boarding, at.alighting, stop.platform_capacity)
    squares = cost.squared_misses(left_behind, missed_before)
    visit.burden = cost.burden(
        _weights(stop), squares, (wait + ride_delay) / 60, crowded, overflow + unserved
    )
    day.burden += visit.burden
    day.wait += wait
    day.ride_delay += ride_delay
    day.overflow += overflow
    day.unserved += unserved

    visit.left, visit.came, visit.load = day.now, came, at.staying + boarding
    at.coming, at.standing, at.left, at.came = call.behind, 0, day.now, came
    at.boarded += boarding
    at.left_behind, at.backlog = left_behind, left_behind / (call.usual + FEW * stop.max_capacity)
    trip.call = day.call + 1 if call.calls_after else -1
    trip.late, trip.load, trip.release = late, visit.load, np.inf
    if call.after >= 0 and not call.calls_after:
        state.trips[tables.calls[call.after].trip].late = max(late - call.layover, 0.0)


@compilable
def _waited(stop: Record, draws: Draws, number: int, at: Record, until: float) -> float:
    """The seconds that a stop's people have waited since its last departure.

    That is the area under its queue, which is straight from one edge of the arrivals to the next.
    """
    start, spacing = draws.grid[number, 0], draws.grid[number, 1]
    time, came, area = at.left, at.came, 0.0
    edge = start + spacing * np.floor((time - start) / spacing)
    while time < until:
        edge += spacing
        later = min(max(edge, time), until, stop.closes) if time < stop.closes else until
        by_then = came_by(stop, draws, number, later)
        area += (later - time) * ((came + by_then) / 2 - at.boarded)
        time, came = later, by_then
    return max(area, 0.0)


@compilable
def _settle(tables: Tables, draws: Draws, state: State) -> None:
    """Whoever is left waits for the following train: a last headway on, and as late as the last."""
    day = state.day[0]
    for number in range(len(tables.stops)):
        stop, at = tables.stops[number], state.stops[number]
        following = stop.closes + at.left - stop.last_due + stop.last_headway
        wait = _waited(stop, draws, number, at, following)
        day.wait += wait
        day.burden += cost.burden(_weights(stop), 0.0, wait / 60, 0.0, 0.0)


@compilable
def _weights(stop: Record) -> cost.Weights:
    return cost.Weights(stop.imbalance_weight, 0.0, stop.wait_weight, stop.crowding_weight)
