"""The events and the features on a batch of days, as loops that Numba compiles."""

from collections.abc import Callable
from typing import Any

from tpfc_env.arrays import Floats
from tpfc_env.jit import jit
from tpfc_env.running import events, features
from tpfc_env.running.state import Draws, State, draws_of, state_of
from tpfc_env.running.tables import Tables


def loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that makes no array, and so need not count references to any."""
    return jit(function, _nrt=False)


# Each is compiled once, here, and not again in every loop that calls it.
schedule_all = loop(events.schedule_all)
advance = loop(events.advance)
decide = loop(events.decide)
observe = loop(features.observe)


@loop
def begin(tables: Tables, draws: Draws, states: State, pending: Floats, seen: Floats) -> None:
    """Run each copy to its first decision."""
    for copy in range(len(pending)):
        day, state = draws_of(draws, copy), state_of(states, copy)
        schedule_all(tables, day, state, pending[copy])
        advance(tables, day, state, pending[copy])
        observe(tables, day, state, seen[copy])


@loop
def step(
    tables: Tables,
    draws: Draws,
    states: State,
    pending: Floats,
    seen: Floats,
    orders: Floats,
    as_actions: bool,
) -> None:
    """Carry out ``(copies, 2)`` holds and ceilings, or actions, and run to the next decision."""
    for copy in range(len(pending)):
        day, state = draws_of(draws, copy), state_of(states, copy)
        hold, ceiling = orders[copy, 0], orders[copy, 1]
        if as_actions:
            hold, ceiling = features.order_of(tables, day, state, hold, ceiling)
        decide(tables, day, state, pending[copy], hold, ceiling)
        advance(tables, day, state, pending[copy])
        observe(tables, day, state, seen[copy])


@loop
def came_by(tables: Tables, draws: Draws, times: Floats, came: Floats) -> None:
    """Fill in the ``(copies, stops)`` arrivals by each copy's time."""
    for copy in range(len(came)):
        for stop in range(len(tables.stops)):
            day = draws_of(draws, copy)
            came[copy, stop] = events.came_by(tables.stops[stop], day, stop, times[copy])
