"""The arithmetic around a solve: from a timetable to the LP's data, and from its queues back.

It runs at every step on cold caches, where ``a.dot(b)`` and ``np.add.reduce(a)`` cost much less
than ``a @ b`` and ``a.sum()``.
"""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.evaluation import Duals, Evaluation
from tpfc_env.control.limits import Limits
from tpfc_env.flow.objective import load_weight
from tpfc_env.flow.plan import EPSILON, Plan
from tpfc_env.scenario import Headways, Scenario

_NUDGE = 2 * EPSILON  # keeps a count that rounding took below zero within its own station


class Timetable(NamedTuple):
    """What one timetable sets. Arrays end in an axis of trains.

    ``arrived`` is ``(origins, trains + 1)``, led by a column of zeros. ``room`` is each limit, and
    ``slack`` what is left of it if no one is held.
    """

    headways_seconds: Headways
    slots: Ints
    arrived: Floats
    may_hold: Bools
    room: Floats
    slack: Floats


class Flow(NamedTuple):
    """The passengers of one solution: ``held`` and ``boarded`` by cell, and each limit's use."""

    held: Floats
    boarded: Floats
    boardings: Floats
    used: Floats


class Day:
    """What depends on the scenario alone. Costs are the objective times the passengers."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.limits = scenario, Limits(scenario)
        self.load_weight, self._passengers = load_weight(scenario), scenario.passengers or 1.0
        # Deviations from a mean cancel, so their sum is twice that of the excesses.
        self.excess_cost = 2 * self.load_weight * self._passengers / scenario.rated_capacity
        arrived = self._arrived = np.pad(scenario.arrived_by_slot[:-1], ((0, 0), (1, 0)))
        origins, trains = len(arrived), scenario.trains
        self.layer_size = np.repeat(np.maximum(arrived[:, -1] / trains, EPSILON), trains - 1)
        self._first = scenario.first_departure_seconds - scenario.previous_departure_seconds
        # Lifts each station's counts above the one before, so that one search serves them all.
        cells = np.arange(origins * (trains + 1)).reshape(origins, -1)
        self._apart = cells // (trains + 1) * (arrived.max() + 1)
        self._cells_apart = self._apart[:, 2:].ravel() + _NUDGE
        self._now, self._before = cells[:, 1:-1].ravel(), cells[:, :-2].ravel()

    def timetable(self, headways_seconds: Headways) -> Timetable:
        """The LP's data for a timetable that keeps the headway rules."""
        rules, limits = self.scenario.rules, self.limits
        periods = np.array((0, self._first, *headways_seconds))
        columns = periods // rules.slot_seconds
        columns[1] = 1
        columns, periods = np.add.accumulate(columns), periods[1:]
        arrived = self._arrived.take(columns, axis=1)
        arrivals, room = arrived[:, 1:] - arrived[:, :-1], limits.room(periods)
        may_hold = periods <= rules.control_threshold_seconds
        slack = room - limits.matrix.dot(arrivals)
        return Timetable(headways_seconds, columns[1:] - 1, arrived, may_hold, room, slack)

    def flow(self, timetable: Timetable, held: Floats) -> Flow:
        """What follows from the queue of each cell."""
        totals = timetable.arrived.copy()
        totals.put(self._now, boarded := totals.take(self._now) - held)
        boardings = np.zeros((len(totals) + 1, len(timetable.slots)))
        np.subtract(totals[:, 1:], totals[:, :-1], out=boardings[:-1])
        return Flow(held, boarded, boardings, self.limits.matrix.dot(boardings[:-1]))

    def evaluation(self, timetable: Timetable, flow: Flow, prices: Floats) -> Evaluation:
        """The outcome of an optimal flow, with the ``(limits, trains)`` prices that prove it."""
        scenario, limits, headways = self.scenario, self.limits, timetable.headways_seconds
        imbalance = self._missed_squared(timetable.arrived, flow) / self._passengers
        distances = np.abs(flow.used[limits.load] - limits.mean_loads[:, None])
        load_deviation = float(np.add.reduce(distances, axis=None)) / scenario.rated_capacity
        boardings = np.maximum(flow.boardings, 0.0)
        boardings.flags.writeable = False

        # Bounds keep boardings nonnegative by construction, so those rows need no price.
        prices[limits.nonnegative] = 0.0
        premium = np.maximum(prices[limits.load] - self.excess_cost, 0.0)
        constant = -np.add.reduce(limits.fixed.dot(prices) + limits.headroom.dot(premium))
        return Evaluation(
            headways,
            imbalance + self.load_weight * load_deviation,
            imbalance,
            load_deviation,
            Plan(scenario, headways, boardings),
            Duals(limits.matrix.T.dot(prices), limits.per_second.dot(prices), float(constant)),
        )

    def _missed_squared(self, arrived: Floats, flow: Flow) -> float:
        """A person held costs 1, and 2 more for each earlier train that they have missed."""
        lifted, boarded = (arrived + self._apart).ravel(), flow.boarded
        waiting = lifted.searchsorted(boarded + self._cells_apart)
        # The last train, before each cell's own, whose arrivals have all boarded.
        cleared = np.minimum(waiting - 1, self._before)
        sums = np.add.accumulate(arrived, axis=1)
        earlier = sums.take(self._before) - sums.take(cleared) - (self._before - cleared) * boarded
        return max(float(np.add.reduce(flow.held + 2 * earlier)), 0.0)
