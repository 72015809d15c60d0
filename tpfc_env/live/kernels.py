"""One tick on a line without services or a fleet, as loops that Numba compiles.

They do the work of ``dispatch``, ``dynamics``, ``cost`` and ``box`` one copy at a time, for speed
alone, and a test holds them to those. Who boards and what it costs come from :mod:`tpfc_env.flow`.
Here the copies are the first axis, and the state is changed in place. ``now`` is the slot at which
the tick begins, and ``compiled`` has the fields of the records.
"""

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.flow import call, cost
from tpfc_env.jit import jit
from tpfc_env.records import Record, Records


@jit
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@jit
def dispatch(
    line: Record,
    now: int,
    days: Records,
    slots: Ints,
    planned: Ints,
    fills: Ints,
    actions: Floats,
    blocked: Bools,
) -> None:
    """Move each copy's next departure as its action asks, and let the train go if it is due."""
    end = now + line.tick_slots
    for copy in range(len(days)):
        day = days[copy]
        shift = int(np.rint(np.float32(_clip(actions[copy, 0], -1, 1) * line.reach_slots)))
        due = min(max(day.last + day.planned_headway + shift, day.earliest), day.latest)
        for phase in range(len(blocked)):
            if due == now + 1 + phase and blocked[phase, copy]:
                due = min(due + 1, day.latest)
        slots[copy, day.departed] = due
        if due > end:
            day.earliest = max(day.earliest, end + 1)
            continue

        day.last_headway, day.last = due - day.last, due
        day.departed = train = day.departed + 1
        if train == line.trains:
            day.earliest = day.latest = planned[train]
            continue
        least, most, left = line.tick_slots, line.tick_slots - 1, planned[-2] - due
        for choice in range(fills.shape[2]):
            most += fills[0, train, choice] <= left
            least += fills[1, train, choice] < left
        if train > 1:
            least = max(least, day.last_headway - line.change_slots)
            most = min(most, day.last_headway + line.change_slots)
        day.earliest, day.latest = max(due + least, end + 1), due + most
        day.planned_headway = planned[train] - planned[train - 1]
        slots[copy, train] = min(max(planned[train], day.earliest), day.latest)


@jit
def _ceiling(stop: Record, action: float) -> float:
    action = _clip(action, -1, 1)
    return float(stop.middle + stop.below * min(action, 0) + stop.above * max(action, 0))


@jit
def board(
    line: Record,
    now: int,
    weights: cost.Weights,
    stops: Records,
    days: Records,
    queues: Records,
    slots: Ints,
    calls: Records,
    actions: Floats,
    counts: Floats,
    intervals: Floats,
    overlaps: Floats,
    gate_losses: Floats,
    alighting_shares: Floats,
    expected_to_come: float,
) -> None:
    """Bring the tick's arrivals, board the trains that leave, and count the cost."""
    stations, slow_gates = len(stops), len(gate_losses) > 0
    for copy in range(len(days)):
        day, trips = days[copy], min(copy, len(alighting_shares) - 1)
        charged = squares = waited_seconds = crowding = deviation = 0.0
        for station in range(stations):
            day.arrived += counts[copy, station]
        passengers = day.arrived + expected_to_come

        for station in range(stations):
            stop, queue = stops[station], queues[copy, station]
            waiting, lost_seconds, train = queue.waiting, queue.lost_seconds, queue.coming
            waited_seconds += waiting * line.tick_slots * line.slot_seconds
            queue.count = counts[copy, station]
            queue.waiting += queue.count
            queue.arrived += queue.count
            queue.gate_loss = gate_losses[-1, station, copy] if slow_gates else 0
            queue.lost_seconds += queue.gate_loss
            phase = slots[copy, train] + stop.lag - now - 1
            if phase >= line.tick_slots:
                continue

            # What the train finds.
            for n in range(len(overlaps)):
                waiting += overlaps[n, station, phase] * intervals[copy, station, n]
            lost_seconds += gate_losses[phase, station, copy] if slow_gates else 0
            alighting = 0.0
            for origin in range(station):
                share = alighting_shares[trips, station, origin]
                alighting += share * calls[train, copy, origin].boarding
            staying = calls[train, copy, station - 1].load - alighting if station else 0.0
            period = slots[copy, train] * line.slot_seconds - queue.called_seconds

            # Who boards.
            gates = call.gate_room(stop.entry_per_minute, period - lost_seconds)
            room = call.boarding_room(
                staying, alighting, gates, line.max_capacity, stop.platform_capacity
            )
            last = train == line.trains - 1
            if station < stations - 1 and not last:
                quota = _ceiling(stop, actions[copy, station + 1]) - staying
                room = call.held_to(room, quota, call.may_hold(period, line.threshold_seconds))
            boarding = call.boarding(waiting, room)
            left, load = waiting - boarding, staying + boarding

            # What that costs. Going back train by train, `still` had come by then and still wait.
            missed_before, still, earlier = 0.0, queue.left_behind - boarding, train - 1
            while still > 0 and earlier >= 0:
                missed_before += still
                still -= calls[earlier, copy, station].newcomers
                earlier -= 1
            squares += cost.squared_misses(left, missed_before)
            overflow = cost.overflow(boarding, alighting, stop.platform_capacity)
            day.overflow += overflow
            day.unserved += left * last
            charged += overflow + left * last
            spared = (line.tick_slots - 1 - phase) * line.slot_seconds + stop.rounding_seconds
            waited_seconds -= boarding * spared
            crowding += cost.crowding(load, line.rated_capacity, stop.segment_minutes)
            mean_load = stop.mean_load_share * passengers
            deviation += cost.load_deviation(load, mean_load, line.rated_capacity)

            made = calls[train, copy, station]
            made.newcomers, made.boarding, made.load = waiting - queue.left_behind, boarding, load
            queue.left_behind, queue.last_load, queue.coming = left, load, train + 1
            queue.waiting -= boarding
            queue.lost_seconds -= lost_seconds
            queue.called_seconds += period

        day.burden += cost.burden(weights, squares, waited_seconds / 60, crowding, charged)
        day.deviation += deviation


@jit
def observe(
    line: Record,
    now: int,
    stops: Records,
    days: Records,
    queues: Records,
    slots: Ints,
    planned: Ints,
    expected: Floats,
    time: float,
    observations: Floats,
) -> None:
    """Fill in ``LINE_FEATURES`` and ``STATION_FEATURES``.

    ``expected`` is ``(3, stations)``: the counts of the last tick, of the next, and so far.
    """
    origins, longest, so_far = len(stops) - 1, line.longest_slots, expected[2].sum()
    for copy in range(len(days)):
        day = days[copy]
        running, on_plan = 0 < day.departed < line.trains, day.last + day.planned_headway
        of_line = (
            time,
            day.departed / line.trains,
            running * (now - day.last) / longest,
            running * day.last_headway / longest,
            running * day.planned_headway / longest,
            (day.last - planned[max(day.departed - 1, 0)]) / longest,
            running * (day.earliest - on_plan) / line.reach_slots,
            running * (day.latest - on_plan) / line.reach_slots,
            (day.arrived - so_far) / (so_far + line.max_capacity),
        )
        for feature in range(len(of_line)):
            observations[copy, feature] = _clip(of_line[feature], -line.bound, line.bound)
        for station in range(origins):
            stop, queue = stops[station], queues[copy, station]
            usual, due = stop.usual_boarding, slots[copy, queue.coming] + stop.lag - now
            of_station = (
                queue.waiting / usual,
                queue.left_behind / usual,
                expected[1, station] / usual,
                (queue.count - expected[0, station]) / usual,
                (queue.arrived - expected[2, station]) / (expected[2, station] + usual),
                queue.last_load / stop.usual_load - 1,
                _clip(due / longest, 0.0, 2.0),
                queue.gate_loss / (line.tick_slots * line.slot_seconds),
            )
            for feature in range(len(of_station)):
                place = len(of_line) + feature * origins + station
                observations[copy, place] = _clip(of_station[feature], -line.bound, line.bound)
