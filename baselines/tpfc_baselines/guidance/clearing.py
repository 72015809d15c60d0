"""Cheap timetables that strand no one, by a dynamic program that carries the backlogs along.

Each leg keeps only the backlogs of the cheapest way to it. So a path that is found passes the test
of :mod:`tpfc_env.control.backlogs`, but it need not be the cheapest such.
"""

from itertools import pairwise
from math import inf

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backlogs import ROUNDING, Backlogs, piled_up
from tpfc_env.timetables import Network


class Clearing:
    """The paths of one network on which each train that must clear the line has the room to.

    ``known`` is the ``(trains,)`` legs of such a path. No way into one of them may bring more than
    the rest of that path can clear, so that a path is always left.
    """

    def __init__(self, backlogs: Backlogs, network: Network, known: Ints) -> None:
        self._network, periods = network, (network.starts + 1, network.slots + 1)
        self._must_clear = backlogs.must_clear(network.trains, *periods)
        excesses = backlogs.excesses(*periods)
        self._excesses = excesses[:, excesses.max(axis=0) > ROUNDING]
        self._most = np.where(self._must_clear[:, None], 0.0, np.full(self._excesses.shape, inf))
        for later, leg in pairwise(known[::-1]):
            self._most[leg] = np.minimum(self._most[leg], self._most[later] - self._excesses[later])
        self._tested = np.asarray(np.isfinite(self._most).any(axis=1))

    def cheapest(self, costs: Floats, more: Floats) -> tuple[float, Ints]:
        """The least sum of two ``(legs,)`` costs, and its path."""
        network, costs, excesses = self._network, costs + more, self._excesses
        cost, path = network.cheapest(costs)
        if piled_up(excesses[path])[self._must_clear[path]].max(initial=0.0) <= ROUNDING:
            return cost, path

        totals, backlogs = costs.copy(), np.maximum(excesses, 0.0)
        before = np.zeros(len(costs), dtype=np.intp)
        for first, last in pairwise(network.leg_edges[1:]):
            edges, legs = network.into[first : last + 1], slice(first, last)
            tails, heads = (ends[edges[0] : edges[-1]] for ends in (network.tails, network.heads))
            values, tested = totals[tails], np.flatnonzero(self._tested[heads])
            left = backlogs[tails[tested]] + excesses[heads[tested]] - self._most[heads[tested]]
            values[tested[left.max(axis=1) > ROUNDING]] = inf
            chosen = np.lexsort([values, heads])[edges[:-1] - edges[0]]
            before[legs] = tails[chosen]
            totals[legs] += values[chosen]
            backlogs[legs] = np.maximum(backlogs[tails[chosen]] + excesses[legs], 0.0)
        back = [network.leg_edges[-2] + totals[network.leg_edges[-2] :].argmin()]
        while back[-1]:
            back.append(before[back[-1]])
        return float(totals[back[0]]), np.array(back[::-1])
