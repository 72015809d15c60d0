"""Model predictive control: at each arrival, roll the simulator forward over sampled futures.

A future has the real queues, the expected arrivals from now on, drawn run delays, and a drawn
length for each incident that has begun. Later arrivals follow plain rules. The hold, and then the
ceiling, moves away from those rules' own for as long as the mean cost falls.
"""

from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from tpfc_baselines.regulators.headway import headway_holding
from tpfc_baselines.regulators.plain import PlainRule, order_of
from tpfc_baselines.regulators.rule import gate_rule
from tpfc_baselines.settings import Overrides, regulator_settings
from tpfc_env.arrays import Floats, Ints
from tpfc_env.generators import delays
from tpfc_env.running import ArrivingTrains, DrawnRunningDays, Order, WorkingTimetable, own_day
from tpfc_env.running.compiled import advance, decide, loop, schedule_all
from tpfc_env.running.events import ceiling_holds
from tpfc_env.running.simulation import Regulate, came_by
from tpfc_env.running.state import Draws, State, draws_of, initial_state, state_of
from tpfc_env.running.tables import Tables
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.settings import Settings

_POOL = 64  # futures that are drawn once, and taken in turn


class MPCSettings(Settings):
    """See ``configs/regulators/mpc.toml``."""

    samples: PositiveInt
    horizon_minutes: PositiveFloat
    hold_step_seconds: PositiveFloat
    ceiling_step: PositiveFloat
    headway_holding: bool
    gate_rule: bool
    new_incidents: bool


class _Search(NamedTuple):
    """``counted`` are the calls within the horizon, and the rest is room to work in."""

    counted: Ints
    hold_step: float
    ceiling_step: float
    trial: State
    pending: Floats


def mpc(timetable: WorkingTimetable, settings: Overrides = None) -> Regulate:
    """The controller ``mpc``.

    Args:
        timetable: The line, its timetable and the expected demand.
        settings: Values in place of those of ``configs/regulators/mpc.toml``.

    Returns:
        What decides each arrival. A decision depends on that day's past alone.
    """
    options = regulator_settings(MPCSettings, "mpc", settings)
    tables, calls = timetable.tables, timetable.calls
    rule = headway_holding(timetable) if options.headway_holding else PlainRule.idle(timetable)
    if options.gate_rule:
        rule = gate_rule(timetable)._replace(holds=rule.holds, gains=rule.gains)
    futures, by_due = _Futures(timetable, options), np.argsort(calls["due"], kind="stable")
    due, trial = calls["due"][by_due], state_of(initial_state(tables, 1), 0)
    steps, pending = (options.hold_step_seconds, options.ceiling_step), np.empty(len(tables.stops))

    def regulate(arriving: ArrivingTrains) -> Order:
        orders, came = [], arriving.came()
        for day, call in enumerate(arriving.calls):
            state = state_of(arriving.state, day)
            within = by_due[: due.searchsorted(calls[call].due + 60 * options.horizon_minutes)]
            search = _Search(within[np.isinf(state.visits["left"][within])], *steps, trial, pending)
            orders.append(_best(tables, futures.at(state, came[day]), state, rule, search))
        return Order(*np.transpose(orders))

    return regulate


class _Futures:
    def __init__(self, timetable: WorkingTimetable, options: MPCSettings) -> None:
        self._timetable, self._samples = timetable, options.samples
        self._expected = own_day(timetable)
        self._grid = self._expected.draws.grid.repeat(options.samples, axis=0)
        self._pool = DrawnRunningDays(timetable).batch(range(_POOL)).draws
        self._pool.incidents[:] *= options.new_incidents

    def at(self, state: State, came: Floats) -> Draws:
        """Some futures of one day, on which so many have come to each stop."""
        calls, day, samples = self._timetable.calls, state.day[0], self._samples
        chosen = (day.call * samples + np.arange(samples)) % _POOL
        more = came - came_by(self._expected, np.array([day.now]))[0]
        totals = (self._expected.draws.totals + more[:, None]).repeat(samples, axis=0)
        incidents = self._pool.incidents[chosen]

        # A train that is ready, has the track ahead free and still stands there, has an incident.
        ready = state.trips[state.trips["release"] < day.now]
        waits = calls[ready["call"]]
        free = (waits["section"] < 0) | np.isfinite(state.visits["arrived"][waits["section"]])
        free &= (waits["track"] < 0) | np.isfinite(state.visits["left"][waits["track"]])
        if free.any():
            points = (np.arange(samples)[:, None] + 0.5) / samples
            so_far = day.now - ready["release"][free]
            lengths = delays.incident_seconds(self._timetable.running, points, so_far)
            incidents[:, ready["call"][free]] = lengths
        return Draws(self._grid, totals, self._pool.run_delays[chosen], incidents)


@loop
def _best(
    tables: Tables, futures: Draws, state: State, rule: PlainRule, search: _Search
) -> tuple[float, float]:
    """A line search in the hold and then in the ceiling, each way, with steps that double."""
    call = tables.calls[state.day[0].call]
    stop, staying = tables.stops[call.stop], state.stops[call.stop].staying
    hold, ceiling = order_of(tables, state, rule)
    least, load = _roll(tables, futures, state, rule, search, hold, ceiling)
    for of_ceiling in range(2 if ceiling_holds(tables, state) else 1):
        first_step = -search.ceiling_step * stop.max_capacity if of_ceiling else search.hold_step
        step = first_step
        while True:
            new_hold, new_ceiling = hold, ceiling
            if not of_ceiling:
                new_hold = min(max(hold + step, 0.0), stop.max_hold)
            elif step < 0 or load > ceiling - INSTANT:  # to raise one that is not reached is idle
                new_ceiling = max(load + step, staying)
            burden, new_load = least, load
            if new_hold != hold or new_ceiling != ceiling:
                burden, new_load = _roll(
                    tables, futures, state, rule, search, new_hold, new_ceiling
                )
            if burden < least:
                least, hold, ceiling, load, step = burden, new_hold, new_ceiling, new_load, 2 * step
            elif step == first_step:
                step = -step
            else:
                break
    return hold, ceiling


@loop
def _roll(
    tables: Tables,
    futures: Draws,
    state: State,
    rule: PlainRule,
    search: _Search,
    hold: float,
    ceiling: float,
) -> tuple[float, float]:
    """The burden of the counted calls after this order, and the train's highest load on leaving."""
    trial, pending, burden, load = search.trial, search.pending, 0.0, 0.0
    for sample in range(len(futures.totals)):
        future = draws_of(futures, sample)
        _copy(state, trial)
        schedule_all(tables, future, trial, pending)
        decide(tables, future, trial, pending, hold, ceiling)
        advance(tables, future, trial, pending)
        for number in search.counted:
            while trial.visits[number].left == np.inf:
                later_hold, later_ceiling = order_of(tables, trial, rule)
                decide(tables, future, trial, pending, later_hold, later_ceiling)
                advance(tables, future, trial, pending)
            burden += trial.visits[number].burden
        load = max(load, trial.visits[state.day[0].call].load)
    return burden, load


@loop
def _copy(source: State, target: State) -> None:
    target.day[0] = source.day[0]
    for trip in range(len(source.trips)):
        target.trips[trip] = source.trips[trip]
    for stop in range(len(source.stops)):
        target.stops[stop] = source.stops[stop]
        for group in range(source.boarded.shape[1]):
            target.boarded[stop, group] = source.boarded[stop, group]
    for call in range(len(source.visits)):
        target.visits[call] = source.visits[call]
        for group in range(source.boardings.shape[1]):
            target.boardings[call, group] = source.boardings[call, group]
