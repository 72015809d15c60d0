"""The one form of every plain rule, and tuning its numbers on training days.

    hold    = (fixed + forward gain x shortfall + backward gain x excess) x (1 - damping x load)
    ceiling = fixed ceiling + gain x those left behind

The shortfall is that of the headway ahead, and the excess that of the headway behind, against the
timetable. Each baseline uses some of the terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from tpfc_env.arrays import Floats, Ints
from tpfc_env.elementwise import compilable
from tpfc_env.running import ArrivingTrains, DrawnRunningDays, Order, RunningDays, WorkingTimetable
from tpfc_env.running.compiled import advance, decide, loop, schedule_all
from tpfc_env.running.features import arrival_lateness, lateness
from tpfc_env.running.simulation import costs_of
from tpfc_env.running.state import Draws, State, draws_of, initial_state, state_of
from tpfc_env.running.tables import Tables
from tpfc_env.settings import Settings

_MOMENTUM = 0.8
_MOST_DEVIATIONS = 3.0  # one unlucky day may not decide a step


class PlainRule(NamedTuple):
    """It decides arrivals, when called with them. Variants have a further first axis.

    Attributes:
        holds: ``(calls,)``: the fixed ones, in seconds.
        gains: ``(3,)``: forward, backward, and the damping by the load in trainloads.
        ceilings: ``(calls,)``: with ``inf`` for none.
        ceiling_gains: ``(calls,)``: places more for each person left behind.
    """

    holds: Floats
    gains: Floats
    ceilings: Floats
    ceiling_gains: Floats

    @classmethod
    def idle(cls, timetable: WorkingTimetable) -> "PlainRule":
        """The rule that does nothing."""
        calls = len(timetable.calls)
        return cls(np.zeros(calls), np.zeros(3), np.full(calls, np.inf), np.zeros(calls))

    def __call__(self, arriving: ArrivingTrains) -> Order:
        orders = np.empty((len(arriving.vectors), 2))
        _orders(arriving.timetable.tables, arriving.state, self, orders)
        return Order(*orders.T)


class Tuning(Settings):
    """See ``configs/regulators/headway.toml``."""

    steps: NonNegativeInt
    days_a_step: PositiveInt
    noise: PositiveFloat
    rate: PositiveFloat
    check_days: PositiveInt


def tuned(
    timetable: WorkingTimetable, rule_of: Callable[[Floats], PlainRule], start: Floats, how: Tuning
) -> PlainRule:
    """The rule with the lowest mean cost found, or the idle one if that does as well.

    ``rule_of`` takes numbers of about unit size. Each step tries random changes to them both ways
    on a new training day, and Adam follows the differences. The result depends on the arguments
    alone.
    """
    days, random = DrawnRunningDays(timetable), np.random.default_rng(0)
    numbers, mean, square = start.copy(), 0.0, 0.0
    for step in range(how.steps):
        changes = random.standard_normal((how.days_a_step, len(start)))
        batch = days.batch(how.check_days + step * how.days_a_step + np.arange(how.days_a_step))
        variants = [rule_of(row) for row in numbers + how.noise * np.r_[changes, -changes]]
        rises = np.subtract(
            *costs(variants, batch, np.tile(np.arange(len(batch)), 2)).reshape(2, -1)
        )
        rises = (rises / (np.abs(rises).mean() + 1e-12)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        gradient = rises @ changes / len(rises)
        mean = _MOMENTUM * mean + (1 - _MOMENTUM) * gradient
        square += (gradient**2 - square) / (step + 1)
        numbers -= how.rate * (1 - step / how.steps) * mean / (np.sqrt(square) + 1e-12)
    batch, every = days.batch(range(how.check_days)), np.arange(how.check_days)
    rules = PlainRule.idle(timetable), rule_of(start), rule_of(numbers)
    return min(rules, key=lambda rule: costs([rule] * len(batch), batch, every).mean())


def costs(rules: list[PlainRule], days: RunningDays, day_of: Ints) -> Floats:
    """``(rules,)``: the cost of each on its own day."""
    tables, variants = days.timetable.tables, PlainRule(*map(np.stack, zip(*rules, strict=True)))
    states = initial_state(tables, len(rules))
    _run(tables, days.draws, states, np.empty(len(tables.stops)), variants, day_of)
    return costs_of(states, days, day_of)


@compilable
def order_of(tables: Tables, state: State, rule: PlainRule) -> tuple[float, float]:
    """The hold and the ceiling of the train that has just arrived."""
    number = state.day[0].call
    call = tables.calls[number]
    stop, at, hold = tables.stops[call.stop], state.stops[call.stop], rule.holds[number]
    forward, backward, damping = rule.gains[0], rule.gains[1], rule.gains[2]
    if forward or backward:
        late = arrival_lateness(tables, state)
        hold += forward * (call.period - (call.due + late - at.left))
        if call.behind >= 0:
            hold += backward * (lateness(tables, state, call.behind) - late)
        hold *= max(1 - damping * at.staying / stop.max_capacity, 0.0)
    ceiling = rule.ceilings[number] + rule.ceiling_gains[number] * at.left_behind
    return min(max(hold, 0.0), stop.max_hold), max(ceiling, 0.0)


@loop
def _orders(tables: Tables, states: State, rule: PlainRule, orders: Floats) -> None:
    for copy in range(len(orders)):
        orders[copy, 0], orders[copy, 1] = order_of(tables, state_of(states, copy), rule)


@loop
def _run(
    tables: Tables, draws: Draws, states: State, pending: Floats, rules: PlainRule, day_of: Ints
) -> None:
    for copy in range(len(day_of)):
        day, state = draws_of(draws, day_of[copy]), state_of(states, copy)
        rule = PlainRule(rules[0][copy], rules[1][copy], rules[2][copy], rules[3][copy])
        schedule_all(tables, day, state, pending)
        advance(tables, day, state, pending)
        while state.day[0].call >= 0:
            hold, ceiling = order_of(tables, state, rule)
            decide(tables, day, state, pending, hold, ceiling)
            advance(tables, day, state, pending)
