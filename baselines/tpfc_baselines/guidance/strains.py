"""How each leg near a solved timetable would strain that solve's plan, at no solve.

A leg that leaves earlier or later has other arrivals. Either they all board, or the queues that
there are take up the difference. Each way leaves priced room idle, passes a kink of the objective
or breaks a limit, and the tangent sees none of that. Costs are in percent of a train's mean share of
the objective, so no number depends on the size of the line.
"""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent
from tpfc_env.flow.plan import EPSILON, increments
from tpfc_env.flow.rules import may_hold

FEATURES = 50

_BROKEN = 2.0  # what one person above a limit costs, in missed trains
_SPREAD = 0.01  # of the people who change trains, the share that costs a missed train regardless


class Strains(NamedTuple):
    """``cost`` is ``(legs,)``: a rough sum of the ``(legs, features)``, which are near unit scale."""

    cost: Floats
    features: Floats


def strains(base: Tangent, trains: Ints, starts: Ints, ends: Ints) -> Strains:
    """Those of the legs of some ``trains``, whose periods lie between columns of the tables."""
    tangents, day = base.tangents, base.tangents.day
    scenario, unit = day.scenario, base.percent
    mean_seconds = base.periods_seconds.mean()
    missed = unit * (day.weights.imbalance + tangents.per_second * mean_seconds or 1.0)
    seconds = tangents.seconds[ends] - tangents.seconds[starts]
    closed = ~may_hold(seconds, scenario.rules.control_threshold_seconds)
    closes, opens = closed & ~base.closed[trains], ~closed & base.closed[trains]

    # A departure is a train and a column, the previous train included. Each leg has two.
    width = len(tangents.seconds)
    keys = np.concatenate([trains * width + starts, (trains + 1) * width + ends])
    keys, departure = np.unique(keys, return_inverse=True)
    (train, column), (before, after) = np.divmod(keys, width), departure.reshape(2, -1)

    def at_departures(values: Floats) -> Floats:
        return np.pad(values.T, ((1, 0), (0, 0))).astype(np.float32)[train]

    more = (tangents.arrived.T[column] - tangents.arrived.T[base.columns[train]]).astype(np.float32)
    queues, gains = at_departures(base.queues), at_departures(base.holding_gains)
    queued = queues > EPSILON
    taken_up = np.maximum(more, -queues) * queued
    layer = at_departures(increments(base.arrived)) + 1.0
    by_departure = np.stack(
        [
            missed * (taken_up**2 / layer).sum(axis=1),
            missed * ((taken_up - more) * queued).sum(axis=1),
            (np.abs(more) * ~queued * np.maximum(missed - unit * gains, 0.0)).sum(axis=1),
            missed * np.abs(more).sum(axis=1),
        ],
        axis=1,
    )
    arrivals = more[after] - more[before]
    cleared = queues[after] * closes[:, None]
    longer = seconds - base.periods_seconds[trains]
    kept = taken_up[before] - taken_up[after] * ~closes[:, None]
    ways = [
        _rows(base, trains, longer, arrivals + cleared + held) * ([unit] * 2 + [missed] * 3)
        for held in (0, kept)
    ]
    moved = missed * np.abs(arrivals).sum(axis=1)
    worth = unit * base.holding_worth[trains]
    own = np.c_[moved, missed * cleared.sum(axis=1), worth * opens, worth * closes]

    weights = np.array([1.0, 1.0, _BROKEN, _BROKEN, _BROKEN])
    cost = np.minimum(ways[0] @ weights, ways[1] @ weights + by_departure[after, 0])
    cost = cost / 2 + _SPREAD * (moved + by_departure[after, 3]) + 0.7 * worth * opens
    shifts = (tangents.seconds[column] - tangents.seconds[base.columns[train]]) / mean_seconds
    costs = np.hstack([*ways, by_departure[before], by_departure[after], own], dtype=np.float32)
    plain = np.c_[np.arcsinh(8 * np.c_[shifts[before], shifts[after], longer / mean_seconds]), closed]
    features = np.hstack([squashed(costs), plain, _context(base, missed)[trains]], dtype=np.float32)
    return Strains(cost, features)


def squashed(percent: Floats) -> Floats:
    """Costs of any size and sign, near unit scale."""
    return np.arcsinh(2 * percent) / 3


def _rows(base: Tangent, trains: Ints, longer_seconds: Floats, boarders: Floats) -> Floats:
    """``(legs, 5)``: the costs of kinks passed and of idle room, and people above three limits."""
    limits, scenario = base.tangents.day.limits, base.tangents.day.scenario
    assert base.duals.rows is not None
    rows = np.r_[: limits.platform.stop, limits.spread]

    def of_legs(values: Floats) -> Floats:
        return values[rows].T.astype(np.float32)[trains]

    # Room without a limit would swamp single precision.
    was = (base.used - base.room).clip(-scenario.max_capacity, None)
    over = of_legs(was) + boarders @ limits.matrix[rows].T.astype(np.float32)
    over[:, limits.gate] -= np.outer(longer_seconds, limits.per_second[limits.gate])
    costs, prices = base.tangents.row_costs, base.duals.rows
    above = np.maximum(over, 0.0)
    kinks = np.einsum("lr,lr->l", above, of_legs(np.maximum(costs - prices, 0.0)))
    soft = np.minimum(prices, costs)
    kinks += np.einsum("lr,lr->l", above - over, of_legs(soft))
    headroom = np.zeros(len(costs))
    headroom[limits.load] = limits.headroom
    over -= headroom[rows].astype(np.float32)
    np.maximum(over, 0.0, out=above)
    idle = np.einsum("lr,lr->l", above - over, of_legs(prices - soft))
    broken = above[:, limits.load].max(axis=1), above[:, limits.gate].sum(axis=1)
    return np.stack([kinks, idle, *broken, above[:, limits.platform].sum(axis=1)], axis=1)


def _context(base: Tangent, missed: float) -> Floats:
    """``(trains, features)``: what a train and its two neighbours are like in the base."""
    day, unit = base.tangents.day, base.percent
    limits, scenario = day.limits, day.scenario
    trainload, tight = day.passengers / scenario.trains, np.abs(base.used - base.room) < 1e-3
    arrivals = increments(base.arrived)
    own = np.stack(
        [
            np.arcsinh(10 * base.queues.sum(axis=0) / trainload) / 2,
            (arrivals * (base.queues > EPSILON)).sum(axis=0) / trainload,
            np.arcsinh(unit * (arrivals * base.holding_gains).sum(axis=0) / (missed * trainload)),
            base.closed,
            tight[limits.load].mean(axis=0),
            np.arcsinh(tight[limits.gate].sum(axis=0)),
        ],
        axis=1,
    )
    around = np.pad(own, ((1, 1), (0, 0)))
    spare = 1 - base.used[limits.load].max(axis=0) / scenario.max_capacity
    rest = (
        np.exp(-20 * spare.clip(0)),
        np.arcsinh(tight[limits.platform].sum(axis=0)),
        np.exp(-np.arange(scenario.trains)[::-1] / 3),
        np.log(missed * trainload / 100) / 2,
        np.log1p(unit * day.deviation_cost * limits.origins / missed),
        float(day.weights.wait > 0),
    )
    return np.hstack([around[:-2], own, around[2:], np.stack(np.broadcast_arrays(*rest), axis=1)])
