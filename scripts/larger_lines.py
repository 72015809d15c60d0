"""A line made several times as large, for the speed benchmark."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tpfc_env import Line, Scenario
from tpfc_env.arrays import Floats, Ints


def chained(scenario: Scenario, times: int = 10) -> Scenario:
    """The line ``times`` end to end. Each part has its own riders, as its trains come by."""
    line, demand, count = scenario.line, scenario.demand, scenario.stations
    run = np.r_[line.run_seconds[1], line.run_seconds[1:]]
    columns = run, line.dwell_seconds, line.platform_capacity, line.entry_per_minute
    run, dwell, platforms, gates = (np.tile(part, times) for part in columns)
    longer = Line(tuple(map(str, range(times * count))), run, dwell, platforms, gates)
    delays = longer.offsets_seconds[::count]
    intervals = demand.arrivals.shape[1] + delays[-1] // demand.interval_seconds + 1
    edges = np.tile(
        demand.start_seconds + demand.interval_seconds * np.arange(intervals), (count, 1)
    )
    arrivals = np.vstack([np.diff(demand.arrived_by(edges - delay)) for delay in delays]).clip(0)
    shares = np.kron(np.eye(times), demand.destinations)
    return replace(
        scenario, line=longer, demand=replace(demand, arrivals=arrivals, destinations=shares)
    )


def stretched(scenario: Scenario, times: int = 10) -> Scenario:
    """The peak lasting ``times`` as long at the same rates, so that queues grow as much deeper."""
    headways = np.repeat(scenario.headways_seconds, times)
    lead = scenario.first_departure_seconds - scenario.previous_departure_seconds
    pace = (lead + sum(scenario.headways_seconds)) / (lead + headways.sum())
    return _retimed(scenario, headways, lambda arrived, seconds: arrived(seconds * pace) / pace)


def repeated(scenario: Scenario, times: int = 10) -> Scenario:
    """The peak ``times`` in a row, with queues as deep as before."""
    own = scenario.headways_seconds
    bridge = (own[0] + own[-1]) // 2
    headways, period = np.tile((*own, bridge), times)[:-1], sum(own) + bridge

    def arrived_by(arrived: Callable[[Floats], Floats], seconds: Floats) -> Floats:
        return seconds // period * arrived(np.array([period])) + arrived(seconds % period)

    return _retimed(scenario, headways, arrived_by)


def _retimed(scenario: Scenario, headways: Ints, arrived_by: Callable[..., Floats]) -> Scenario:
    """``arrived_by(arrived, seconds)`` makes new running totals of the old, from each opening."""
    demand, (opens, closes) = scenario.demand, scenario.departures_seconds().T[[0, -1], :, None]

    def arrived(seconds: Floats) -> Floats:
        return demand.arrived_by(np.minimum(opens + seconds, closes)) - demand.arrived_by(opens)

    edges = np.arange(demand.start_seconds, closes.max() + headways.sum(), demand.interval_seconds)
    arrivals = np.diff(arrived_by(arrived, (edges - opens).clip(0))).clip(0)
    demand = replace(demand, arrivals=arrivals)
    return replace(scenario, headways_seconds=tuple(headways.tolist()), demand=demand)
