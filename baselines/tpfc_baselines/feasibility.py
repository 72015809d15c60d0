"""Looking for a feasible timetable when the starting one is not."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from tpfc_env import Evaluation, Headways, Moves, Scenario
from tpfc_env.arrays import Floats
from tpfc_env.control.diagnosis import Relaxation, least_overshoot
from tpfc_env.control.limits import Limits
from tpfc_env.flow.segments import periods_seconds
from tpfc_env.timetables import Grid, even_loads_timetable

_PATIENCE = 100  # timetables in a row that overshoot no less
_MOST_NEIGHBOURS = 3000  # that are ranked around one timetable
_NOISE = 1e-3  # passengers


def feasible_start(
    scenario: Scenario, first: Headways, evaluate: Callable[[Headways], Evaluation]
) -> Evaluation:
    """Search best first on the overshoot of the limits, until it is zero or will not fall.

    Where it finds no feasible timetable, it gives the one that came closest.
    """
    least, closest, checked, failures = inf, first, None, 0
    tried: set[Headways] = set()
    # Sources of timetables, by the overshoot of the one that they lead away from.
    sources = [(-inf, 0, _starts(scenario, first))]
    while sources and failures < _PATIENCE:
        overshoot, _, source = sources[0]
        if overshoot > -inf and checked != closest:
            checked = closest
            if _rules_out_all(scenario, closest):
                break
        if (headways := next((new for new in source if new not in tried), None)) is None:
            heapq.heappop(sources)
            continue
        tried.add(headways)
        if (evaluation := evaluate(headways)).feasible:
            return evaluation
        relaxation = least_overshoot(scenario, headways)
        nearby = _nearby(scenario, headways, relaxation)
        heapq.heappush(sources, (round(relaxation.total, 6), len(tried), nearby))
        failures += 1
        if relaxation.total < least - _NOISE:
            least, closest, failures = relaxation.total, headways, 0
    return Evaluation(closest)


def _starts(scenario: Scenario, first: Headways) -> Iterator[Headways]:
    yield first
    yield scenario.headways_seconds
    yield even_loads_timetable(scenario)
    yield _least_crowded(scenario)


def _least_crowded(scenario: Scenario) -> Headways:
    """The timetable that overshoots least if no one is held, which takes each leg on its own."""
    grid, limits = Grid(scenario), Limits(scenario)
    used = limits.matrix @ scenario.arrived_by_slot[:-1]
    room = limits.room(grid.seconds.astype(float))
    room[limits.load] = scenario.max_capacity
    overshoots = np.array(
        [
            np.maximum(use - limit[:, None], 0.0).sum(axis=0)
            for use, limit in zip(grid.within_headways(used), room.T, strict=True)
        ]
    )
    # Holding can mend an overshoot, but not one after a headway above the threshold.
    overshoots[grid.headway_slots > scenario.rules.threshold_slots] *= scenario.trains
    best = grid.cheapest(grid.by_leg(overshoots))
    assert best is not None  # the original timetable is allowed
    return best


def _rules_out_all(scenario: Scenario, headways: Headways) -> bool:
    """Whether the duals at this timetable prove that every timetable overshoots.

    Without the threshold the overshoot is convex in arrivals and periods, so a tangent bounds it.
    """
    never = int(periods_seconds(scenario, headways).sum())
    lenient = replace(scenario, rules=replace(scenario.rules, control_threshold_seconds=never))
    relaxation, grid = least_overshoot(lenient, headways), Grid(scenario)
    best = grid.cheapest(_leg_costs(grid, relaxation))
    assert best is not None  # the original timetable is allowed
    tangent = partial(_tangent, scenario, relaxation)
    return relaxation.total + tangent(best) - tangent(headways) > _NOISE


def _nearby(scenario: Scenario, headways: Headways, relaxation: Relaxation) -> Iterator[Headways]:
    """Timetables that the duals expect to overshoot less: large steps first, then single moves."""
    # The duals cannot see that a headway above the threshold must clear its queue.
    threshold = scenario.rules.control_threshold_seconds
    uncleared = np.zeros(scenario.trains)
    for violation in relaxation.violations:
        if violation.limit == "threshold":
            uncleared[violation.train] += violation.excess
    present = np.array(headways)[:, None, None]
    for radius in (8, 4, 2, 1):
        grid = Grid(scenario, headways, radius)
        costs = _leg_costs(grid, relaxation) + 1e-6 * np.abs(grid.seconds - present)
        costs += uncleared[1:, None, None] * (grid.seconds > threshold)
        newly_closed = (grid.seconds > threshold) & (present <= threshold)
        for closes in (inf, 0.0):
            if (step := grid.cheapest(costs + np.where(newly_closed, closes, 0.0))) is not None:
                yield step

    def expected(timetable: Headways) -> float:
        closed = float(uncleared[1:] @ (np.array(timetable) > threshold))
        return _tangent(scenario, relaxation, timetable) + closed

    moves = Moves(scenario)
    allowed = np.flatnonzero(moves.mask(headways))
    spread = allowed[:: len(allowed) // _MOST_NEIGHBOURS + 1]
    yield from sorted((moves.apply(headways, action) for action in spread), key=expected)


def _leg_costs(grid: Grid, relaxation: Relaxation) -> Floats:
    """The terms of :func:`_tangent`, for every leg."""
    gates = relaxation.per_second[1:, None, None] * grid.seconds
    return grid.priced(relaxation.per_arrival) - gates


def _tangent(scenario: Scenario, relaxation: Relaxation, headways: Headways) -> float:
    """The overshoot that the duals expect of a timetable, but for a constant."""
    arrivals = np.diff(scenario.arrived_by_slot[:-1, scenario.slots(headways)], axis=1)
    gates = relaxation.per_second[1:] @ np.array(headways)
    return float((arrivals * relaxation.per_arrival[:, 1:]).sum() - gates)
