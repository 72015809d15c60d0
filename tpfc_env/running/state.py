"""A day under way, in two parts: what has happened, and what the day brings."""

from typing import NamedTuple, TypeVar

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.elementwise import compilable
from tpfc_env.records import Records, record_type
from tpfc_env.running.tables import Tables

_DAY = record_type(i8="call", f8="now burden wait ride_delay overflow unserved")
_STOP = record_type(
    i4="coming standing",
    f8=(
        "left came boarded left_behind backlog "  # as of its last departure
        "staying alighting"  # of the train that stands there
    ),
)
_TRIP = record_type(i8="call", f8="late load release")
_VISIT = record_type(f8="arrived left came load hold ceiling burden")


class State(NamedTuple):
    """What has happened, and nothing else. A batch has the copies as a further first axis.

    A time that has not come is infinite.

    Attributes:
        day: ``(1,)``: the time ``now``, the ``call`` that waits for a decision (-1 at the day's
            end), the ``burden`` so far and its terms, in people and their seconds.
        stops: ``(stops,)``: the call that is ``coming``, whether it is ``standing`` there, and the
            queue. The ``backlog`` is those left behind, in usual boardings of a train.
        trips: ``(trips,)``: each one's next ``call`` to leave (-1 once it has ended), how ``late``
            and with what ``load`` it last left, and the ``release`` at which it is ready to leave.
        visits: ``(calls,)``: what happened at each. ``came`` counts the stop's arrivals so far.
        boardings: ``(calls, groups)``.
        boarded: ``(stops, groups)``: their running totals.
    """

    day: Records
    stops: Records
    trips: Records
    visits: Records
    boardings: Floats
    boarded: Floats


class Draws(NamedTuple):
    """What a day brings, which no controller sees. A batch has a further first axis, as above.

    Attributes:
        grid: ``(stops, 2)``: the clock time of the first edge of ``totals``, and their spacing.
        totals: ``(stops, edges)``: the arrivals so far, counted from the previous train.
        run_delays: ``(calls,)``: the seconds added to the run to each call.
        incidents: ``(calls,)``: the seconds for which each is held up.
    """

    grid: Floats
    totals: Floats
    run_delays: Floats
    incidents: Floats


Batch = TypeVar("Batch", State, Draws)


def initial_state(tables: Tables, copies: int) -> State:
    """A batch before its first event."""
    calls, stops = tables.calls, tables.stops
    begins = np.flatnonzero(calls["calls_before"] == 0)
    one = State(
        np.zeros(1, _DAY),
        np.zeros(len(stops), _STOP),
        np.zeros(len(begins), _TRIP),
        np.zeros(len(calls), _VISIT),
        np.zeros(tables.groups.shape),
        np.zeros(tables.destinations.shape[:2]),
    )
    one.day["call"], one.day["now"] = -1, -np.inf
    one.stops["coming"], one.stops["left"] = stops["first_call"], stops["opens"]
    one.trips["call"], one.trips["release"] = begins, np.inf
    one.visits["arrived"] = one.visits["left"] = one.visits["ceiling"] = np.inf
    return take(State(*(part[None] for part in one)), np.zeros(copies, np.intp))


def take(batch: Batch, copies: np.ndarray) -> Batch:
    """A new batch of some copies, which may repeat."""
    # As bytes, since NumPy copies structured arrays field by field.
    parts = (part.view(np.uint8).take(copies, axis=0).view(part.dtype) for part in batch)
    return type(batch)(*parts)


@compilable
def state_of(batch: State, copy: int) -> State:
    """One copy, which shares the batch's memory."""
    day, stops, trips, visits, boardings, boarded = batch
    return State(day[copy], stops[copy], trips[copy], visits[copy], boardings[copy], boarded[copy])


@compilable
def draws_of(batch: Draws, copy: int) -> Draws:
    """One copy, which shares the batch's memory."""
    grid, totals, run_delays, incidents = batch
    return Draws(grid[copy], totals[copy], run_delays[copy], incidents[copy])
