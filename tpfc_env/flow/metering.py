"""Gates that let in so many people a minute by the clock, first come first served.

Whoever has passed them boards the first train that serves them and has room, as with open gates.
"""

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.flow import call
from tpfc_env.flow.no_control import board_freely
from tpfc_env.flow.plan import Plan
from tpfc_env.flow.segments import last_calls
from tpfc_env.scenario import Headways, Scenario


class MeteredDay:
    """One day on one timetable, with the clock cut into steps.

    ``per_minute`` is the rate of each step, or ``inf`` where the gates are open. A queue that is
    left when they open passes them at their full rate.

    Args:
        scenario: The day.
        headways_seconds: The timetable.
        edges_seconds: ``(steps + 1,)``: clock times that span every station's window.
    """

    def __init__(self, scenario: Scenario, headways_seconds: Headways, edges_seconds: Ints) -> None:
        self.scenario, self._edges = scenario, edges_seconds
        self._empty = Plan(scenario, headways_seconds, np.zeros(scenario.calls.shape))
        demand, (opens, closes) = scenario.demand, scenario.window_seconds[:, :, None]
        counts = demand.start_seconds + demand.interval_seconds * np.arange(
            demand.arrivals.shape[1] + 1
        )
        changes = np.union1d(edges_seconds, counts.clip(edges_seconds[0], edges_seconds[-1]))
        # Between two of a station's times, people come and are let in at steady rates.
        times = np.hstack([self._empty.clock_seconds, changes.clip(opens, closes)])
        order = times.argsort(axis=1, kind="stable")
        self._times = np.take_along_axis(times, order, axis=1)
        self._departures = order.argsort(axis=1)[:, 1 : scenario.trains + 1]
        self._arrived = scenario.arrived_by(self._times)
        steps = edges_seconds.searchsorted(self._times[:, :-1], side="right") - 1
        self._steps = steps.clip(max=len(edges_seconds) - 2)

    @property
    def may_meter(self) -> Bools:
        """``(stations, steps)``: whether people may be held throughout the step.

        They may not while they wait for a train that comes after more than the control threshold,
        or for the last that some of them can take.
        """
        scenario, plan, is_last = self.scenario, self._empty, self.scenario.groups.last_for_some
        free = (scenario.calls & (is_last | ~plan.may_hold))[..., None]
        since = np.take_along_axis(plan.clock_seconds, last_calls(scenario) + 1, axis=1)
        begins, ends = self._edges[:-1], self._edges[1:]
        overlaps = (since[..., None] < ends) & (begins < plan.departures_seconds[..., None])
        opens = scenario.window_seconds[0, :, None]
        closes = (plan.departures_seconds * is_last).max(axis=1, keepdims=True)
        return np.asarray(~(free & overlaps).any(axis=1) & (opens <= begins) & (ends <= closes))

    def entered(self, station: int, per_minute: Floats) -> Floats:
        """``(..., trains)``: all who have passed the gates as each leaves, at ``(..., steps)``."""
        entered = self._arrived[station] - self._outside(station, per_minute)
        return np.asarray(entered[..., self._departures[station]])

    def all_entered(self, per_minute: Floats) -> Floats:
        """``(stations, trains)``: :meth:`entered` at ``(stations, steps)`` rates."""
        return np.array([self.entered(*each) for each in enumerate(per_minute)])

    def longest_queues(self, station: int, per_minute: Floats) -> Floats:
        """``(steps,)``: the most who stand outside the gates in each."""
        outside, longest = self._outside(station, per_minute), np.zeros(len(per_minute))
        np.maximum.at(longest, self._steps[station], np.maximum(outside[:-1], outside[1:]))
        return longest

    def plan(self, per_minute: Floats) -> Plan:
        """Who boards each train, at ``(stations, steps)`` rates."""
        scenario, groups = self.scenario, self.scenario.groups
        ready = groups.share[:, None] * self.all_entered(per_minute)[groups.station]
        boardings = board_freely(scenario, ready, self._empty.station_periods_seconds)
        return Plan.of_groups(scenario, self._empty.headways_seconds, boardings)

    def _outside(self, station: int, per_minute: Floats) -> Floats:
        """``(..., times)``: the queue, which grows by those who come less those who may enter.

        It is never below zero, so it is that running sum less the lowest that the sum has been.
        """
        rates = np.minimum(per_minute, self.scenario.line.entry_per_minute[station])
        room = call.gate_room(rates[..., self._steps[station]], np.diff(self._times[station]))
        offered = np.concatenate([0.0 * room[..., :1], room.cumsum(axis=-1)], axis=-1)
        excess = self._arrived[station] - offered
        # The gates' own limit is a rule of boarding, so a station that is never metered has none.
        is_metered = np.isfinite(per_minute).any(axis=-1, keepdims=True)
        return np.asarray((excess - np.minimum.accumulate(excess, axis=-1)) * is_metered)
