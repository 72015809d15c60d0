"""``ArrivalPolicy``'s actor in compiled loops: its actions, and whole episodes for training.

It sees and acts as in the environment, and a test holds it to that. A day at a time stays in the
processor's cache, which makes it several times quicker than stepping the vector form.
"""

from functools import partial

import numpy as np

from tpfc_agents.regulation.network import ACTION_SCALES, CENTRES, SCALES, Weights, squashed
from tpfc_env.arrays import Floats, Ints
from tpfc_env.jit import jit
from tpfc_env.running import FEATURES, DrawnRunningDays
from tpfc_env.running.compiled import advance, decide, loop, observe, schedule_all
from tpfc_env.running.features import order_of
from tpfc_env.running.simulation import costs_of
from tpfc_env.running.state import Draws, State, draws_of, initial_state, state_of
from tpfc_env.running.tables import Tables


def actions(weights: Weights, observations: Floats) -> Floats:
    """``(days, 2)``: those of the first copy's weights."""
    chosen = np.empty((len(observations), 2))
    _actions(weights, observations, np.empty(weights.output.shape[2], np.float32), chosen)
    return chosen


def play(weights: Weights, source: DrawnRunningDays, numbers: Ints) -> Floats:
    """``(copies,)``: the cost of each copy's weights, on the day of its number."""
    distinct, day_of = np.unique(numbers, return_inverse=True)
    days, tables = source.batch(distinct), source.timetable.tables
    states, pending = initial_state(tables, len(numbers)), np.empty(len(tables.stops))
    seen, units = (np.empty(n, np.float32) for n in (len(FEATURES), weights.output.shape[2]))
    _play(tables, days.draws, states, day_of, weights, pending, seen, units)
    return costs_of(states, days, day_of)


@partial(jit, _nrt=False, fastmath=True)  # sums in any order, so that they run side by side
def _act(weights: Weights, copy: int, seen: Floats, units: Floats) -> tuple[float, float]:
    """``units`` is room for the inputs, followed by the hidden layer."""
    inputs = len(seen)
    for i in range(inputs):
        units[i] = (squashed(seen[i]) - CENTRES[i]) * SCALES[i]
    for unit in range(len(units) - inputs):
        total = weights.hidden_bias[copy, unit]
        for i in range(inputs):
            total += weights.hidden[copy, unit, i] * units[i]
        units[inputs + unit] = total / (1 + abs(total))
    holding, closing = weights.output_bias[copy, 0], weights.output_bias[copy, 1]
    for i in range(len(units)):
        holding += weights.output[copy, 0, i] * units[i]
        closing += weights.output[copy, 1, i] * units[i]
    return float(holding * ACTION_SCALES[0]), float(closing * ACTION_SCALES[1])


@loop
def _actions(weights: Weights, observations: Floats, units: Floats, chosen: Floats) -> None:
    for day in range(len(chosen)):
        chosen[day, 0], chosen[day, 1] = _act(weights, 0, observations[day], units)


@loop
def _play(
    tables: Tables,
    draws: Draws,
    states: State,
    day_of: Ints,
    weights: Weights,
    pending: Floats,
    seen: Floats,
    units: Floats,
) -> None:
    for copy in range(len(day_of)):
        day, state = draws_of(draws, day_of[copy]), state_of(states, copy)
        schedule_all(tables, day, state, pending)
        advance(tables, day, state, pending)
        while state.day[0].call >= 0:
            observe(tables, day, state, seen)
            holding, closing = _act(weights, copy, seen, units)
            hold, ceiling = order_of(tables, day, state, holding, closing)
            decide(tables, day, state, pending, hold, ceiling)
            advance(tables, day, state, pending)
