"""What an agent sees. The layout is in ``docs/environments/planning-task.md``."""

from math import log
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.evaluation import Evaluation
from tpfc_env.evaluator import Evaluator
from tpfc_env.flow.totals import EPSILON
from tpfc_env.scenario import Scenario

TRAIN_FEATURES = (
    "headway",
    "above_threshold",
    "peak_load",
    "load_surplus",
    "held",
    "most_missed",
    "arrivals",
    "arrivals_before",
    "arrivals_after",
    "leave_earlier",
    "leave_later",
)
"""The numbers that an observation has for each train in turn."""
GLOBAL_FEATURES = ("objective", "above_best", "imbalance_share")
"""The last numbers of an observation, which are of the whole timetable."""
LIMIT = 10.0
_SMALL = 1e-6  # keeps ratios finite on a day whose objective is zero


class Observer(Protocol):
    """What makes an observation. A user's own has these two methods."""

    def space(self, scenario: Scenario) -> spaces.Space:
        """The space of every observation on this line.

        Args:
            scenario: The line.

        Returns:
            The environment's ``observation_space``.
        """

    def __call__(self, current: Evaluation, evaluator: Evaluator) -> Any:
        """The observation of the current timetable, which is feasible."""


class TrainFeatures:
    """The default: ``TRAIN_FEATURES`` of each train in turn, then ``GLOBAL_FEATURES``."""

    def __init__(self) -> None:
        self._scenario: Scenario | None = None

    def space(self, scenario: Scenario) -> spaces.Box:
        """The space of every observation on this line.

        Args:
            scenario: The line.

        Returns:
            A ``float32`` box within ±10, with 11 numbers a train and 3 more.
        """
        size = scenario.trains * len(TRAIN_FEATURES) + len(GLOBAL_FEATURES)
        return spaces.Box(-LIMIT, LIMIT, (size,), np.float32)

    def __call__(self, current: Evaluation, evaluator: Evaluator) -> Floats:
        plan, duals, best = current.plan, current.duals, evaluator.best
        assert plan is not None and duals is not None and best is not None
        scenario, rules = plan.scenario, plan.scenario.rules
        if scenario is not self._scenario:
            self._prepare(scenario)
        # Few and plain array calls: after a solve the caches are cold, and each call is dear.
        by_train, periods = self._by_slot.take(plan.slots, axis=2), plan.periods_seconds
        arrived, boardings = by_train[0], plan.group_boardings
        boarded, loads = np.add.accumulate(boardings, axis=1), self._on_board.dot(boardings)

        # The train that takes the last of each period's arrivals, and the price that they pay.
        taker = (boarded + self._apart).ravel().searchsorted(arrived + self._just_below)
        taker = np.minimum(np.maximum(taker, self._cells), self._last_cells)
        missed = taker - self._cells
        if scenario.services:
            loads *= scenario.calls[:-1]
            missed = self._own_before.take(taker) - self._own_before
            arrived = np.where(scenario.groups.served_by, arrived, boarded)
        scale = 100 / (self._passengers * (current.objective + _SMALL))
        if evaluator.cuts.linear:
            price = duals.boarding.take(taker) + self._imbalance_weight * missed * missed
            # Leaving later moves passengers from the next period into this one.
            moved = np.add.reduce((price[:, 1:-1] - price[:, 2:]) * by_train[1:, :, 1:-1], axis=1)
            gates = (duals.per_second[1:-1] - duals.per_second[2:]) * rules.slot_seconds
            slopes = (moved - gates) * ((-scale,), (scale,))
        else:
            bounds = evaluator.cuts.bounds_of(current, self._shifts + current.headways_seconds)
            slopes = (bounds.reshape(2, -1) - current.objective) * (scale * self._passengers)

        observation = np.zeros(scenario.trains * len(TRAIN_FEATURES) + len(GLOBAL_FEATURES))
        rows = observation[: -len(GLOBAL_FEATURES)].reshape(scenario.trains, -1).T
        rows[0] = (periods - self._mean_headway) * self._headway_scale
        rows[1] = periods > rules.control_threshold_seconds
        rows[2] = np.maximum.reduce(loads)
        rows[3] = self._segment_mean.dot(loads) - self._mean_load
        rows[4] = np.arcsinh(self._per_capacity.dot(arrived - boarded))
        rows[5] = np.arcsinh(np.maximum.reduce(missed))
        rows[6:9] = totals = self._totals.take(plan.slots, axis=1)
        rows[6, 1:] -= totals[0, :-1]
        rows[9:, 1:-1] = np.arcsinh(slopes)
        level = log(current.objective + _SMALL)
        observation[rows.size :] = (
            level,
            level - log(best.objective + _SMALL),
            self._imbalance_weight * current.imbalance / (current.objective + _SMALL),
        )
        return np.minimum(np.maximum(observation, -LIMIT), LIMIT).astype(np.float32)

    def _prepare(self, scenario: Scenario) -> None:
        """Work out what depends on the day alone."""
        self._scenario, rules = scenario, scenario.rules
        arrived, origins = scenario.group_arrived_by_slot, scenario.stations - 1
        groups, slots = arrived.shape
        self._imbalance_weight = scenario.objective.imbalance_weight or 0.0
        self._own_before = scenario.groups.served_by.cumsum(axis=1) - scenario.groups.served_by
        # The change of headways as each inner train leaves a slot earlier, and then later.
        earlier = np.diff(np.eye(scenario.trains - 1, dtype=np.intp), axis=0) * rules.slot_seconds
        self._shifts: Ints = np.vstack([earlier, -earlier])
        self._passengers = scenario.passengers or 1.0
        within = np.diff(arrived, axis=1)
        before, after = np.pad(within, ((0, 0), (1, 0))), np.pad(within, ((0, 0), (0, 1)))
        self._by_slot = np.stack([arrived, before, after])
        means = self._passengers / np.array([scenario.trains, slots, slots])
        self._totals = self._by_slot.sum(axis=1) / means[:, None]
        self._on_board = scenario.groups.on_board.T / scenario.rated_capacity
        self._segment_mean = np.full(origins, 1 / origins)
        self._per_capacity = np.full(groups, 1 / scenario.rated_capacity)
        self._mean_load = (self._on_board @ arrived[:, -1]).mean() / scenario.trains
        self._mean_headway = sum(scenario.headways_seconds) / (scenario.trains - 1)
        self._headway_scale = 2 / (max(rules.max_slots - rules.min_slots, 1) * rules.slot_seconds)
        # Lifts each group's counts above the one before, so that one search serves them all.
        self._cells = np.arange(groups * scenario.trains).reshape(groups, -1)
        group = self._cells // scenario.trains
        self._apart = group * (arrived.max() + 1)
        self._just_below, self._last_cells = self._apart - EPSILON, self._cells[group, -1]
