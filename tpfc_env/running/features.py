"""What a train sees as it arrives, and what an action means. Both are the same on every line."""

import numpy as np
from gymnasium import spaces

from tpfc_env.arrays import Floats
from tpfc_env.elementwise import compilable
from tpfc_env.flow import call as rules
from tpfc_env.flow.totals import EPSILON
from tpfc_env.records import Record
from tpfc_env.running import events
from tpfc_env.running.state import Draws, State
from tpfc_env.running.tables import Tables

FEATURES = (
    # The call.
    "trip_progress",
    "first_call",
    "trains_after",
    "ceiling_holds",
    "load",
    "alighting",
    "queue",
    "left_behind",
    "backlog",
    "open_load",
    "rated_load",
    # Its time, and its neighbours'.
    "lateness",
    "headway",
    "planned_headway",
    "planned_headway_behind",
    "layover",
    "lateness_ahead",
    "stalled_ahead",
    "lateness_behind",
    "stalled_behind",
    "load_behind",
    "lateness_further_behind",
    "stalled_further_behind",
    # The queues ahead, and the demand expected.
    "left_behind_next",
    "left_behind_ahead",
    "backlog_ahead",
    "expected_here",
    "expected_ahead",
    "peak_load_ahead",
    "shut_out_ahead",
    "through_share",
    "backlog_where_full",
    "even_backlog",
    "crowded_time",
    "usual_peak_load",
    "usual_peak_load_behind",
)
"""The numbers of an observation. People count in trainloads, and times in longest holds."""

BOUND = 10.0
_LAST_TRAINS = 8  # a train with more than these behind it is not told how many
_LONG_LAYOVER = 3.0  # in longest holds; likewise
_FURTHER_TRAINS = 3


def observation_space() -> spaces.Box:
    """That of every line."""
    return spaces.Box(-BOUND, BOUND, (len(FEATURES),), np.float32)


def action_space() -> spaces.Box:
    """That of every line: a hold and a ceiling."""
    return spaces.Box(-1.0, 1.0, (2,), np.float32)


@compilable
def order_of(
    tables: Tables, draws: Draws, state: State, holding: float, closing: float
) -> tuple[float, float]:
    """The hold in seconds and the ceiling that an action means. At 0 or less, each does nothing.

    ``holding`` is a share of the longest hold. ``closing`` is the share to leave behind, of those
    who wait now and those who are expected until the train is to leave. So it means alike at a
    large station and a small one, and a little noise on it does little harm.
    """
    day = state.day[0]
    call = tables.calls[day.call]
    stop = tables.stops[call.stop]
    hold = stop.max_hold * min(max(holding, 0.0), 1.0)
    if closing <= 0:
        return hold, np.inf
    queue = events.served_queue(tables, state, events.came_by(stop, draws, call.stop, day.now))
    queue += call.usual / call.period * (call.dwell + hold)
    return hold, state.stops[call.stop].staying + (1 - min(closing, 1.0)) * queue


@compilable
def lateness(tables: Tables, state: State, number: int) -> float:
    """How late a call's train is by now, in seconds. It is 0 for the call -1.

    A trip that has not begun is as late as its train is on the trip before, less the layover.
    """
    if number < 0:
        return 0.0
    trip = state.trips[tables.calls[number].trip]
    late = _own_lateness(tables, state, trip)
    if trip.call >= 0 and not tables.calls[trip.call].calls_before:
        before = tables.calls[trip.call].before
        if before >= 0:
            feeder = tables.calls[before]
            late = max(
                late, _own_lateness(tables, state, state.trips[feeder.trip]) - feeder.layover
            )
    return late


@compilable
def _own_lateness(tables: Tables, state: State, trip: Record) -> float:
    if trip.call < 0:
        return float(trip.late)
    leaves = state.day[0].now if trip.release == np.inf else max(state.day[0].now, trip.release)
    return float(max(trip.late, leaves - tables.calls[trip.call].due))


@compilable
def _stalled(tables: Tables, state: State, number: int) -> float:
    """For how long a call's train has been ready to leave a station, and has not."""
    if number < 0:
        return 0.0
    return float(max(state.day[0].now - state.trips[tables.calls[number].trip].release, 0.0))


@compilable
def arrival_lateness(tables: Tables, state: State) -> float:
    """How late the train that has just arrived would leave, after its timetabled dwell."""
    day = state.day[0]
    call = tables.calls[day.call]
    return float(max(day.now + call.dwell - call.due, 0.0))


@compilable
def observe(tables: Tables, draws: Draws, state: State, seen: Floats) -> None:
    """Fill in the ``FEATURES`` of the train that has just arrived, or zeros at the day's end.

    Of the draws it reads only how many have come to that train's stop by now.
    """
    day = state.day[0]
    if day.call < 0:
        seen[:] = 0.0
        return
    call = tables.calls[day.call]
    came = events.came_by(tables.stops[call.stop], draws, call.stop, day.now)
    queue = events.served_queue(tables, state, came)
    open_load = state.stops[call.stop].staying + rules.boarding(
        queue, events.room_now(tables, state)
    )
    late, late_ahead = arrival_lateness(tables, state), lateness(tables, state, call.ahead)
    values = (
        _of_call(tables, state, queue, open_load)
        + _of_times(tables, state, late, late_ahead)
        + _of_trip(tables, state, queue, open_load, late - late_ahead)
    )
    for feature in range(len(values)):
        seen[feature] = min(max(values[feature], -BOUND), BOUND)


@compilable
def _of_call(tables: Tables, state: State, queue: float, open_load: float) -> tuple[float, ...]:
    call = tables.calls[state.day[0].call]
    stop, at = tables.stops[call.stop], state.stops[call.stop]
    per_train = 1 / stop.max_capacity
    return (
        call.calls_before / (call.calls_before + call.calls_after),
        1.0 * (call.calls_before == 0),
        min(call.trains_after / _LAST_TRAINS, 1.0),
        1.0 * events.ceiling_holds(tables, state),
        at.staying * per_train,
        at.alighting * per_train,
        queue * per_train,
        at.left_behind * per_train,
        at.backlog,
        open_load * per_train,
        stop.rated_capacity * per_train,
    )


@compilable
def _of_times(tables: Tables, state: State, late: float, late_ahead: float) -> tuple[float, ...]:
    call = tables.calls[state.day[0].call]
    stop, behind = tables.stops[call.stop], call.behind
    per_hold, further = 1 / stop.max_hold, behind
    late_further = stalled_further = 0.0
    for _ in range(_FURTHER_TRAINS):
        further = tables.calls[further].behind if further >= 0 else -1
        late_further = max(late_further, lateness(tables, state, further))
        stalled_further = max(stalled_further, _stalled(tables, state, further))
    return (
        late * per_hold,
        (call.due + late - state.stops[call.stop].left) * per_hold,
        call.period * per_hold,
        (tables.calls[behind].period if behind >= 0 else stop.last_headway) * per_hold,
        min(call.layover * per_hold, _LONG_LAYOVER),
        late_ahead * per_hold,
        _stalled(tables, state, call.ahead) * per_hold,
        lateness(tables, state, behind) * per_hold,
        _stalled(tables, state, behind) * per_hold,
        state.trips[tables.calls[behind].trip].load / stop.max_capacity if behind >= 0 else 0.0,
        late_further * per_hold,
        stalled_further * per_hold,
    )


@compilable
def _of_trip(
    tables: Tables, state: State, queue: float, load: float, wider: float
) -> tuple[float, ...]:
    """The rest of the trip, for a train that leaves with this load and a headway so much wider.

    It finds at each station those left behind there, and the usual arrivals of that headway. The
    even backlog is what each station would leave behind, in its usual boardings, if all up to the
    fullest segment shared the shortage alike. It is below zero where there is room to spare.
    """
    here = state.day[0].call
    call = tables.calls[here]
    stop = tables.stops[call.stop]
    full, per_train = stop.max_capacity, 1 / stop.max_capacity
    wanted = peak = state.stops[call.stop].staying + queue
    usual, even = call.usual, -1.0
    left_ahead = backlog_ahead = rate_ahead = shut_out = through = backlog_full = crowded = 0.0
    for number in range(here + 1, here + call.calls_after + 1):
        last, later = tables.calls[number - 1], tables.calls[number]
        if load > stop.rated_capacity + EPSILON:  # a full train is so only up to rounding
            crowded += tables.riding[call.stop, last.station] * (later.due - last.due)
        there, rate = state.stops[later.stop], later.usual / later.period
        boarding = there.left_behind + rate * max(later.period + wider, 0.0)
        wanted, load = wanted * later.stay_share + boarding, load * later.stay_share + boarding
        usual = usual * later.stay_share + later.usual
        even = max(even, (wanted - full) / (usual + events.FEW * full))
        if load > full + EPSILON:
            if shut_out == 0:
                through = tables.riding[call.stop, later.station]
            shut_out, load = shut_out + load - full, full
            backlog_full = max(backlog_full, there.backlog)
        peak, backlog_ahead = max(peak, wanted), max(backlog_ahead, there.backlog)
        left_ahead, rate_ahead = left_ahead + there.left_behind, rate_ahead + rate
    return (
        state.stops[tables.calls[here + 1].stop].left_behind * per_train,
        left_ahead * per_train,
        backlog_ahead,
        call.usual / call.period * stop.max_hold * per_train,
        rate_ahead * stop.max_hold * per_train,
        peak * per_train,
        shut_out * per_train,
        through,
        backlog_full,
        even,
        crowded / stop.max_hold,
        call.peak_load * per_train,
        call.peak_load_behind * per_train,
    )
