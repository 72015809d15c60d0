"""Days under way, what a controller is shown of them, and running them to their end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tpfc_env.arrays import Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.flow import cost
from tpfc_env.running.days import RunningDays
from tpfc_env.running.features import FEATURES
from tpfc_env.running.result import DayRun
from tpfc_env.running.state import State, initial_state, take
from tpfc_env.running.timetable import WorkingTimetable

_NO_LOAD_WEIGHT = cost.Weights(0.0, 0.0, 0.0, 0.0)


class Order(NamedTuple):
    """What the trains that have just arrived are told: a number for all, or one for each day.

    Attributes:
        hold_seconds: How much later to leave, from 0 to the longest hold.
        ceiling: The load beyond which no one is let in, or ``inf`` for none.
    """

    hold_seconds: ArrayLike = 0.0
    ceiling: ArrayLike = np.inf


class Action(NamedTuple):
    """An order in the environments' units.

    Attributes:
        values: ``(days, 2)``: the hold over the longest, and the share of the queue to leave.
    """

    values: ArrayLike


@dataclass(frozen=True, eq=False)
class ArrivingTrains:
    """The train that has just arrived on each of a batch of days. Nothing here tells of the future.

    It is good until the next step.

    Attributes:
        timetable: The line, the timetable and the expected demand.
        vectors: ``(days, features)``: the environments' observations.
        state: All that has happened, which is to be read and not changed.
        came: Gives the ``(days, stops)`` arrivals so far.
    """

    timetable: WorkingTimetable
    vectors: Floats
    state: State
    came: Callable[[], Floats]

    @property
    def calls(self) -> Ints:
        """``(days,)``: the number of each train's call, among the timetable's ``calls``."""
        return np.asarray(self.state.day["call"][:, 0])

    @property
    def clock_seconds(self) -> Floats:
        """``(days,)``: the time."""
        return np.asarray(self.state.day["now"][:, 0])


Regulate: TypeAlias = Callable[[ArrivingTrains], Order | Action]
"""What decides each arrival."""
Regulator: TypeAlias = Callable[[WorkingTimetable], Regulate]
"""A controller of the running: told the timetable, it gives what decides each arrival."""


@cache
def _loops() -> ModuleType:
    from tpfc_env.running import compiled  # Numba is slow to import

    return compiled


class Simulation:
    """A batch of days, each at its first arrival. All take the same number of steps.

    Args:
        days: The real days, with their timetable.

    Attributes:
        tick: The steps so far.

    Raises:
        InputError: If the days are not a batch.
    """

    def __init__(self, days: RunningDays) -> None:
        if not isinstance(days, RunningDays):
            raise InputError("Give own_day(timetable), or drawn days as days.batch(numbers).")
        self.days, self.timetable, self.tick = days, days.timetable, 0
        self._steps = self.timetable.decisions
        tables, copies = self.timetable.tables, len(days)
        self._state = initial_state(tables, copies)
        self._seen = np.empty((copies, len(FEATURES)), np.float32)
        self._batch = tables, days.draws, self._state, np.empty(days.draws.totals.shape[:2])
        self._cost = np.zeros(copies)
        self._passengers: Any = self.timetable.line.passengers
        _loops().begin(*self._batch, self._seen)

    @property
    def done(self) -> bool:
        """Whether the last train has ended its trip."""
        return self.tick == self._steps

    @property
    def costs(self) -> Floats:
        """``(days,)``: so far. Until the day's end they are over the expected passengers."""
        return self._cost.copy()

    @property
    def arriving(self) -> ArrivingTrains:
        """What a controller is shown."""
        return ArrivingTrains(self.timetable, self._seen, self._state, self._came_by_now)

    def step(self, order: Order | Action) -> Floats:
        """Carry out an order on each day, and run on to its next arrival.

        Args:
            order: For the trains that have just arrived.

        Returns:
            ``(days,)`` rewards: the fall in the cost so far.

        Raises:
            InputError: If the order is malformed, or the days are over.
        """
        if self.done:
            raise InputError("The days are over. Begin another Simulation.")
        orders = self._checked(order)
        self._seen = np.empty_like(self._seen)
        _loops().step(*self._batch, self._seen, orders, isinstance(order, Action))
        self.tick += 1
        if self.done:
            self._passengers = passengers_of(self.days)
        before, burden = self._cost, self._state.day["burden"][:, 0]
        self._cost = cost.total(_NO_LOAD_WEIGHT, burden, 0.0, self._passengers)
        return before - self._cost

    def result(self, day: int = 0) -> DayRun:
        """How one day went.

        Args:
            day: Its place in the batch.

        Returns:
            Its cost, and every call.

        Raises:
            InputError: If the days are not over.
        """
        if not self.done:
            raise InputError("The day is not over. Step it to its end first.")
        state = State(*(part[0] for part in take(self._state, np.array([day]))))
        figures = float(self._cost[day]), float(self._passengers[day])
        return DayRun(self.days.take([day]), state, *figures)

    def _came_by_now(self) -> Floats:
        return came_by(self.days, self._state.day["now"][:, 0].copy())

    def _checked(self, order: Order | Action) -> Floats:
        orders = np.empty((len(self._seen), 2))
        if not isinstance(order, Order | Action):
            raise InputError(f"A controller gave {order!r}. Return Order(hold_seconds, ceiling).")
        is_action = isinstance(order, Action)
        try:
            if isinstance(order, Action):
                orders[:] = np.reshape(order.values, orders.shape)
            else:
                orders[:, 0], orders[:, 1] = order
        except (TypeError, ValueError):
            what = "two numbers, a hold and a ceiling," if is_action else "a hold and a ceiling"
            raise InputError(f"Got {order!r}. Give {what} for each day.") from None
        if np.isnan(orders).any():
            raise InputError("The hold or the ceiling is NaN. Give two numbers.")
        most = self.timetable.tables.stops[0].max_hold
        if not is_action and (orders.min() < 0 or orders[:, 0].max() > most):
            raise InputError(
                f"Got {order!r}. Give a hold of 0 to {most:g} seconds, and a ceiling of 0 or more."
            )
        return orders


def costs_of(ended: State, days: RunningDays, day_of: Ints) -> Floats:
    """``(copies,)``: the cost of each copy of a batch, which has run one of the days to its end."""
    burdens, passengers = ended.day["burden"][:, 0], passengers_of(days)[day_of]
    return np.asarray(cost.total(_NO_LOAD_WEIGHT, burdens, 0.0, passengers))


def passengers_of(days: RunningDays) -> Floats:
    """``(days,)``: everyone who comes."""
    return came_by(days, np.full(len(days), np.inf)).sum(axis=1)


def came_by(days: RunningDays, times: Floats) -> Floats:
    """``(days, stops)``: the arrivals by each day's clock time."""
    came = np.empty(days.draws.totals.shape[:2])
    _loops().came_by(days.timetable.tables, days.draws, times, came)
    return came


def run_days(regulator: Regulator | None, days: RunningDays) -> list[DayRun]:
    """Run days side by side, each to its end.

    Args:
        regulator: The controller, or ``None`` for no holds and open gates.
        days: The real days, with their timetable.

    Returns:
        How each went.

    Raises:
        InputError: If the controller gives something other than an order.
    """
    simulation = Simulation(days)
    regulate = (lambda _: Order()) if regulator is None else regulator(days.timetable)
    while not simulation.done:
        simulation.step(regulate(simulation.arriving))
    return [simulation.result(day) for day in range(len(days))]
