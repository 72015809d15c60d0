"""Cheap timetables that strand no one, by a dynamic program that carries the backlogs along.

Each leg keeps only the backlogs of the cheapest way to it. So a path that is found passes the test
of :mod:`tpfc_env.control.backlogs`, but it need not be the cheapest such, and none may be found.
"""

from itertools import pairwise
from math import inf

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backlogs import ROUNDING, Backlogs
from tpfc_env.timetables import Network


class Clearing:
    """The paths of one network on which each train that must clear the line has the room to."""

    def __init__(self, backlogs: Backlogs, network: Network) -> None:
        self._network, periods = network, (network.starts + 1, network.slots + 1)
        self._must_clear = backlogs.must_clear(network.trains, *periods)
        excesses = backlogs.excesses(*periods)
        self._excesses = excesses[:, excesses.max(axis=0) > ROUNDING]

    def cheapest(self, costs: Floats, more: Floats) -> tuple[float, Ints]:
        """The path with the least sum of two ``(legs,)`` costs, and that sum, which may be infinite."""
        network, costs = self._network, costs + more
        cost, path = network.cheapest(costs)
        totals = self._excesses[path].cumsum(axis=0)
        backlogs = totals - np.minimum.accumulate(totals - self._excesses[path])
        if backlogs[self._must_clear[path]].max(initial=0.0) <= ROUNDING:
            return cost, path

        totals, backlogs = costs.copy(), np.maximum(self._excesses, 0.0)
        before = np.zeros(len(costs), dtype=np.intp)
        for first, last in pairwise(network.leg_edges[1:]):
            edges = network.into[first : last + 1]
            tails, heads = (ends[edges[0] : edges[-1]] for ends in (network.tails, network.heads))
            values, tested = totals[tails], np.flatnonzero(self._must_clear[heads])
            left = backlogs[tails[tested]] + self._excesses[heads[tested]]
            values[tested[left.max(axis=1) > ROUNDING]] = inf
            chosen = np.lexsort([values, heads])[edges[:-1] - edges[0]]
            before[first:last] = tails[chosen]
            totals[first:last] += values[chosen]
            backlogs[first:last] = np.maximum(backlogs[tails[chosen]] + self._excesses[first:last], 0)
        legs = [network.leg_edges[-2] + totals[network.leg_edges[-2] :].argmin()]
        while legs[-1]:
            legs.append(before[legs[-1]])
        return float(totals[legs[0]]), np.array(legs[::-1])
