"""Running one day: with a controller, or tick by tick on counts as they come in."""

import logging
import time
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tpfc_env.arrays import Floats
from tpfc_env.errors import InputError
from tpfc_env.flow.plan import Plan
from tpfc_env.generators.events import Day, Event
from tpfc_env.live.controller import Controller, Decision, Observation, as_action
from tpfc_env.live.day_ahead import DayAhead
from tpfc_env.live.dynamics import advance
from tpfc_env.live.forecast import Belief, forecaster
from tpfc_env.live.held_trains import tell_if_cut_short
from tpfc_env.live.inflows import Inflow, Inflows, Trips
from tpfc_env.live.line_tables import LineTables
from tpfc_env.live.state import KnownState
from tpfc_env.scenario import Demand, Scenario
from tpfc_env.tables.numbers import MOST_PER_MINUTE

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class DayResult:
    """How a day went.

    Attributes:
        cost: The objective of ``plan``, plus ``100 / N`` for each of the ``unserved`` and the
            ``overflow``.
        overflow: The people above a platform's capacity, summed train by train.
        unserved: The people whom their last train left behind.
        plan: The timetable that ran and who boarded, on ``briefing.judged(day)``.
        decisions: One for each tick, as the controller gave it.
        decision_seconds: ``(ticks,)``: the wall time that each took; zeros if nobody timed them.
        rewards: ``(ticks,)``: they add up to minus the cost.
    """

    cost: float
    overflow: float
    unserved: float
    plan: Plan
    decisions: tuple[Decision, ...]
    decision_seconds: Floats
    rewards: Floats


@lru_cache(maxsize=8)
def exact_tables(briefing: DayAhead) -> LineTables:
    """The layout on which single days run: NumPy, in double precision."""
    return LineTables(briefing, dtype=np.float64)


class Operation:
    """One day under way. Read ``observation``, and :meth:`advance` until it is ``done``.

    Args:
        briefing: The line, the expected day and the planned timetable.
        day: The real day. Without it, each tick's arrivals are given to :meth:`advance`, and
            people ride to the expected destinations.

    Raises:
        InputError: If the day is of another line.
    """

    _events: tuple[Event, ...] = ()  # for an earlier release's pickle

    def __init__(self, briefing: DayAhead, day: Scenario | Day | None = None) -> None:
        self.briefing, self._layout = briefing, exact_tables(briefing)
        self._day = day.scenario if isinstance(day, Day) else day
        self._events = day.events if isinstance(day, Day) else ()
        self._inflows = None if day is None else Inflows.of(self._layout, [day])
        self._trips = Trips.of(self._layout, [briefing.expected])
        self.observation = Observation(KnownState.start(self._layout, 1))
        self._belief: Belief | None = None
        self._decisions: list[Decision] = []
        self._rewards: list[float] = []

    @property
    def done(self) -> bool:
        """Whether the last train has left its last station."""
        return self.observation.situation.done

    def advance(self, decision: Decision, counts: ArrayLike | None = None) -> float:
        """Carry out a decision for one tick.

        Args:
            decision: What was decided on ``observation``.
            counts: ``(stations,)``: who came during the tick, for a run without a day. The forecast
                stands in for one that is missing or late, given as ``None`` or NaN, or too large to
                be true, with a notice.

        Returns:
            The reward: the fall in the cost so far.

        Raises:
            InputError: If the day is over, or an argument is malformed. The run is then unchanged.
        """
        if self.done:
            raise InputError("The day is over. Read result(), or start another run.")
        action, before = as_action(self._layout, decision), self.observation.situation
        if self._inflows is None:
            counted = self._counted(counts)[:, None]
            inflow = Inflow.from_counts(self._layout, before.tick, counted, self._trips)
        elif counts is None:
            inflow = self._inflows.at(before.tick)
        else:
            raise InputError("This run has a day already. Leave out the counts, or the day.")
        after = advance(before, action, inflow)
        self.observation = Observation(after)
        self._decisions.append(decision)
        self._rewards.append(float(after.reward[0]))
        if self._events and self.done:
            tell_if_cut_short(self.briefing, self._events, self.observation.headways_seconds)
        return self._rewards[-1]

    def result(self) -> DayResult:
        """How the day went.

        Raises:
            InputError: If it is not ``done``.
        """
        seen, ticks = self.observation, self.briefing.ticks
        if not self.done:
            raise InputError(f"The day is at tick {seen.tick} of {ticks}. Advance it to its end.")
        day = self.briefing.judged(self._day or self._counted_day())
        tally = seen.situation.tally
        return DayResult(
            cost=float(tally.cost[0]),
            overflow=float(tally.overflow[0]),
            unserved=float(tally.unserved[0]),
            plan=Plan.of_groups(day, seen.headways_seconds, seen.group_boardings),
            decisions=tuple(self._decisions),
            decision_seconds=np.zeros(ticks),
            rewards=np.array(self._rewards),
        )

    def _counted(self, counts: ArrayLike | None) -> Floats:
        scenario, tick = self.briefing.expected, self.observation.tick
        remedy = (
            f"Give {scenario.stations} counts, one for each station, with None for one missing."
        )
        try:
            given = np.array([None] * scenario.stations if counts is None else counts, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The counts of tick {tick} are not numbers. {remedy}") from None
        if given.shape != (scenario.stations,):
            raise InputError(f"The counts of tick {tick} have shape {given.shape}. {remedy}")
        moments, names = self._layout.moments_seconds[tick], np.array(scenario.line.names)
        if (wrong := (given < 0) | np.isinf(given)).any():
            raise InputError(
                f"The count of tick {tick} at {names[wrong][0]} is {given[wrong][0]}. "
                "Give a number, zero or more."
            )
        # Nobody counts outside the window of the problem, or where nobody has anywhere to ride.
        counting = (moments[-1] > moments[0]) & scenario.demand.destinations.any(axis=1)
        vast = counting & (given > MOST_PER_MINUTE * max(self.briefing.tick_seconds / 60, 1))
        for name, count in zip(names[vast], given[vast], strict=True):
            message = "The count of tick %d at %s is %.0f, too many to be true."
            logger.warning(message, tick, name, count)
        if (missing := (np.isnan(given) | vast) & counting).any():
            where = "any station" if missing.sum() == counting.sum() else ", ".join(names[missing])
            logger.warning("Tick %d has no count at %s: using the forecast.", tick, where)
            given[missing] = self._forecast()[missing]
        return np.where(counting, given, 0.0)

    def _forecast(self) -> Floats:
        """``(stations,)``: the coming tick's counts, by the expected day and the counts so far."""
        model, seen = forecaster(self.briefing), self.observation
        belief = self._belief or model.start(1)
        for record in seen.situation.records[belief.tick :]:
            belief = model.update(belief, record.counts)
        self._belief = belief
        return belief.counts[:, seen.tick, 0]

    def _counted_day(self) -> Scenario:
        """The day of the counts, on a grid that has every tick's and every window's edges."""
        briefing, counts = self.briefing, self.observation.counts
        opens, closes = briefing.window_seconds[:, :, None]
        # The grid is of whole seconds, and nobody may slip out of the window by its rounding.
        edges = np.clip(briefing.clock_seconds, np.ceil(opens), np.floor(closes))
        start = int(briefing.clock_seconds[0])
        interval = int(np.gcd.reduce(np.rint(edges - start).astype(int), axis=None))
        grid = np.arange(start, briefing.clock_seconds[-1] + interval, interval)
        totals = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        curves = [np.interp(grid, *pair) for pair in zip(edges, totals, strict=True)]
        shares = briefing.expected.demand.destinations
        demand = Demand(start, interval, np.maximum(np.diff(curves), 0.0), shares)
        return replace(briefing.expected, demand=demand)


def run_day(controller: Controller, briefing: DayAhead, day: Scenario | Day) -> DayResult:
    """Run a controller on a day that it has not seen.

    Args:
        controller: Is given the briefing, and returns what decides each tick.
        briefing: All that the controller is told.
        day: The real day, with any events.

    Returns:
        The cost, what happened, and each decision with its time.

    Raises:
        InputError: If the day is of another line, or a decision is malformed.
    """
    run, seconds = Operation(briefing, day), []
    decide = controller(briefing)
    while not run.done:
        started = time.perf_counter()
        decision = decide(run.observation)
        seconds.append(time.perf_counter() - started)
        run.advance(decision)
    return replace(run.result(), decision_seconds=np.array(seconds))
