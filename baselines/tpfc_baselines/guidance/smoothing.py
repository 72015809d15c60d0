"""Timetables whose loads come out even once queues may be held, by dynamic programming.

The whole line is one queue here, in the terms of :mod:`~tpfc_baselines.guidance.estimate`. The
state after a train is its slot, its headway and the surplus, on a ladder of levels.
"""

import numpy as np

from tpfc_env import Headways, Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.timetables import Network, band, even_loads_timetable

_LEVELS = 128
_MARGIN = 0.4  # trainloads of surplus beyond the range of the even-loads timetable
_REACH = 2.0  # mean headways that a train may be from the even-loads timetable
_MOST_STATES = 20_000_000
_MISMATCH = 0.5  # the share of a load's uneven spread along the line that control cannot mend


class Smoother:
    """The table of one day's best costs, from which timetables are drawn."""

    def __init__(self, scenario: Scenario, load_weight: float) -> None:
        self.even_loads = even_loads_timetable(scenario)
        trains, rules, slots = scenario.trains, scenario.rules, scenario.slots(self.even_loads)
        carried = scenario.demand.on_board.T @ scenario.arrived_by_slot
        per_position = trains * _LEVELS * (rules.max_slots - rules.min_slots + 1)
        radius = min(round(_REACH * slots[-1] / (trains - 1)), _MOST_STATES // per_position // 2)
        self._network: Network | None = None
        if radius == 0 or not carried.any():
            return
        network = self._network = band(scenario, self.even_loads, radius)
        longest = min(rules.max_slots, slots[-1] - (trains - 2) * rules.min_slots)
        self._choices = np.arange(rules.min_slots, longest + 1) * rules.slot_seconds
        self._change = min(rules.change_slots, len(self._choices) - 1)

        mean = carried[:, -1:] / trains
        trainloads = carried.sum(axis=0) / mean.sum()
        backlog = np.r_[0.0, trainloads[slots] - np.arange(1, trains + 1)]
        steps = max(int(_LEVELS / (np.ptp(backlog) + 2 * _MARGIN)), 1)  # levels a trainload
        low = np.floor(steps * (backlog.min() - _MARGIN))
        levels = np.arange(low, steps * (backlog.max() + _MARGIN) + 1, dtype=np.float32)
        self._zero = int(-low)
        arrived = np.rint(steps * trainloads).astype(np.float32)
        load_cost = load_weight / scenario.rated_capacity
        ramp = self._ramp = np.float32(load_cost * mean.sum() / steps) * levels
        legs = (_MISMATCH * load_cost * _mismatch(network, carried, mean)).astype(np.float32)

        def waiting(train: int, end: Ints, start: Floats, holds: np.ndarray) -> Floats:
            queue = (arrived[end] - steps * (train + 1))[..., None] - levels
            layer = np.maximum(arrived[end] - start, steps / 2)[..., None]
            depth = np.floor(queue / layer)
            cost = (queue * (2 * depth + 1) - depth * (depth + 1) * layer) / (steps * trains)
            cost[(queue < 0) | (~holds[..., None] & (queue > 0))] = np.inf
            return cost

        holds = network.seconds <= rules.control_threshold_seconds
        totals = self._totals = np.empty((len(legs), len(levels)), dtype=np.float32)
        totals[:1] = np.abs(ramp) + waiting(0, slots[:1], arrived[:1] * 0, np.array([True]))
        for train in range(1, trains):
            part = slice(*network.leg_edges[train : train + 2])
            costs = network.least_before(totals, train)
            rising = np.minimum.accumulate(costs - ramp, axis=1) + ramp
            falling = np.minimum.accumulate((costs + ramp)[:, ::-1], axis=1)[:, ::-1] - ramp
            totals[part] = np.minimum(rising, falling) + legs[part, None]
            ends, starts = network.slots[part], network.starts[part]
            totals[part] += waiting(train, ends, arrived[starts], holds[part])

    def draw(self, random: np.random.Generator, noise: Floats) -> Ints:
        """One timetable for each ``noise``, a share of the least cost. Zero gives the best."""
        if (network := self._network) is None:
            return np.tile(self.even_loads, (len(noise), 1))
        each, last = np.arange(len(noise)), len(self.even_loads)
        scale = noise[:, None] * self._totals[network.leg_edges[-2] :, self._zero].min()
        slot, level = np.full_like(each, network.slots[-1]), np.full_like(each, self._zero)
        options = np.tile(np.arange(len(self._choices)), (len(noise), 1))
        turns = np.arange(-self._change, self._change + 1)
        drawn = np.empty((len(noise), last), dtype=np.intp)
        for train in range(last, 0, -1):
            legs = network.find(train, slot[:, None], self._choices[options])
            costs = self._totals[legs]
            costs[legs < 0] = np.inf
            if train == last:
                costs[..., np.arange(len(self._ramp)) != self._zero] = np.inf
            costs += np.abs(self._ramp - self._ramp[level][:, None])[:, None]
            levels = costs.argmin(axis=2)
            least = np.take_along_axis(costs, levels[..., None], axis=2)[..., 0]
            chosen = (least - scale * random.gumbel(size=least.shape)).argmin(axis=1)
            headway, level = options[each, chosen], levels[each, chosen]
            drawn[:, train - 1], slot = headway, network.starts[legs[each, chosen]]
            options = (headway[:, None] + turns).clip(0, len(self._choices) - 1)
        return self._choices[drawn]


def smoothed_timetable(scenario: Scenario, load_weight: float) -> Headways:
    """The best timetable of the one-queue model."""
    (best,) = Smoother(scenario, load_weight).draw(np.random.default_rng(0), np.zeros(1))
    return tuple(best.tolist())


def _mismatch(network: Network, carried: Floats, mean: Floats) -> Floats:
    """Each leg's load deviation, in passengers, if its load is scaled to the mean in all."""
    loads, period = network.gained(carried)
    scaled = loads * mean.sum() / np.maximum(loads.sum(axis=0), 1e-9)
    return np.abs(scaled - mean).sum(axis=0)[period]
