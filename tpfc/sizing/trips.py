"""A line with more or fewer trips between the same first and last departure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tpfc.sizing.respacing import respaced
from tpfc_env import InputError, Railway, Scenario
from tpfc_env.scenario import Headways, even_headways
from tpfc_env.scenario.limits import MAX_TRAINS
from tpfc_env.scenario.railway import directions_of, fleet_of


def with_trips(line: Scenario | Railway, more: int, fleet: int | None = None) -> Scenario | Railway:
    """A line with other trips in the same window, and so with the same passengers.

    Args:
        line: A scenario or a railway.
        more: The trips to add to each direction: negative for fewer, and 0 to retime them only.
        fleet: The trains that there are, in place of the line's.

    Returns:
        A copy whose services repeat their pattern. Its original timetable keeps every rule, the
        fleet and the tracks, and is near in shape to the line's own.

    Raises:
        InputError: If no such timetable is found.
    """
    if more not in (possible := trip_changes(line)):
        raise InputError(
            f"The limits on the headways of '{line.name}' allow from {possible[0]:+d} to "
            f"{possible[-1]:+d} trips, and not {more:+d}."
        )
    fleet = fleet_of(line) if fleet is None else fleet
    if more == 0:
        with suppress(InputError):
            own = [each.headways_seconds for each in directions_of(line)]
            return with_timetable(line, own, fleet)
    loose = _loosened(line, more)
    wanted = [_stretched(each, more) for each in directions_of(line)]
    if (headways := respaced(line, loose, wanted, fleet)) is None:
        trains = "" if fleet is None else f" and {fleet} trains"
        raise InputError(
            f"Found no timetable for '{line.name}' with {more:+d} trips{trains} that keeps its "
            "rules. Try other trips, or a larger fleet."
        )
    return with_timetable(line, headways, fleet)


def with_timetable(
    line: Scenario | Railway, headways_seconds: Sequence[Headways], fleet: int | None
) -> Scenario | Railway:
    """The line with this fleet, and each direction's headways of any number as its original."""

    def changed(own: Scenario, headways: Headways, trains: int | None) -> Scenario:
        services = own.services and replace(
            own.services, of_trains=service_pattern(own.services.of_trains, len(headways) + 1)
        )
        limit = replace(own.fleet, trains=trains)
        return replace(own, headways_seconds=headways, services=services, fleet=limit)

    if isinstance(line, Scenario):
        return changed(line, headways_seconds[0], fleet)
    directions = tuple(map(changed, line.directions, headways_seconds, (None, None)))
    # The imported feed can be retimed, but has no trips to add or to drop.
    same = [each.trains for each in directions] == [each.trains for each in line.directions]
    feed = line.whole_feed if same else None
    return replace(line, directions=directions, fleet=fleet, whole_feed=feed, kept=None)


def trip_changes(line: Scenario | Railway, fleet: int | None = None) -> range:
    """The trips to add to each direction that neither the headways nor the fleet rule out.

    Of any ``fleet + 1`` trips in a row two share a train, so they span a round trip or more.
    """
    least, most = -MAX_TRAINS, MAX_TRAINS
    for each in directions_of(line):
        rules = each.rules
        span = sum(each.headways_seconds) // rules.slot_seconds
        gaps = np.arange(-(-span // rules.max_slots), min(span // rules.min_slots + 1, MAX_TRAINS))
        gaps = np.union1d(gaps, [each.trains - 1])
        if fleet is not None:
            rounds, rest = np.divmod(gaps, fleet)
            # Trips that begin at different stations may be that much nearer on the common clock.
            cycle = _round_trip_seconds(line) - np.ptp(each.fleet_rule.begins_seconds)
            gaps = gaps[rounds * cycle / rules.slot_seconds + rest * rules.min_slots <= span + 1e-6]
        if not len(gaps):
            return range(0)
        added = gaps + 1 - each.trains
        least, most = max(least, int(added[0])), min(most, int(added[-1]))
    return range(least, most + 1)


def _round_trip_seconds(line: Scenario | Railway) -> float:
    """The least time after which a train can run the same direction again."""
    if isinstance(line, Scenario):
        return float(line.fleet_rule.held_seconds.min())
    circulation = line.circulation
    running = circulation.ends_seconds - circulation.begins_seconds
    turning = min(terminal.turnaround_seconds for terminal in line.terminals.values())
    return float(sum(running[circulation.direction == way].min() + turning for way in (0, 1)))


def service_pattern(of_trains: tuple[str, ...], trains: int) -> tuple[str, ...]:
    """The services of so many trains: a pattern repeats, and a mix that changes is stretched."""
    count = len(of_trains)
    if trains == count:
        return of_trains
    for period in range(1, count // 2 + 1):
        if of_trains[period:] == of_trains[:-period]:
            return (of_trains[:period] * trains)[:trains]
    # Each train copies the one nearest its place in the day that follows the same two services.
    chosen = of_trains[:1]
    for place in np.linspace(0, count - 1, trains)[1:]:
        for length in (2, 1, 0):
            last = chosen[max(len(chosen) - length, 0) :]
            if alike := [
                n for n in range(len(last), count) if of_trains[n - len(last) : n] == last
            ]:
                break
        chosen += (of_trains[alike[np.abs(alike - place).argmin()]],)
    return chosen


def _stretched(scenario: Scenario, more: int) -> np.ndarray:
    """``(trains + more,)``: slots, not whole, that are as dense in each hour as the line's own."""
    slots = scenario.slots(scenario.headways_seconds)
    places = np.linspace(0, len(slots) - 1, len(slots) + more)
    return np.interp(places, range(len(slots)), slots)


def _loosened(line: Scenario | Railway, more: int) -> list[Scenario]:
    """Each direction with its new trips evenly spaced, and so with no rule that might forbid it."""
    loose: list[Scenario] = []
    for each in directions_of(line):
        slot = each.rules.slot_seconds
        free = replace(
            each,
            rules=replace(each.rules, max_headway_change_seconds=slot * each.rules.max_slots),
            services=each.services and replace(each.services, max_gap_seconds=None),
        )
        even = even_headways(sum(each.headways_seconds), each.trains + more, slot)
        loose += directions_of(with_timetable(free, [even], None))
    return loose
