"""Cells: the queues that trains may leave behind, which are the unknowns of the LP."""

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.scenario import Groups


class Cells:
    """One cell for each group and each train that serves it.

    A group's last train has one only at an open end. ``group``, ``rank``, ``train`` and
    ``next_train`` are ``(cells,)``: a train's rank is its place among the group's own, and the
    following train is number ``trains``.

    Running totals are kept *by rank*: ``(groups, trains + 1)``, led by a column of zeros and
    filled up with the last. ``now`` is each cell's place in such an array, flattened.
    """

    def __init__(self, groups: Groups, open_end: bool) -> None:
        count, self.trains = groups.served_by.shape
        self.counts, self.own = groups.counts, groups.latest_own
        ranks = np.arange(self.trains)
        self.group, self.rank = np.nonzero(ranks < self.counts[:, None] - (not open_end))
        self.train: Ints = self.own[self.group, self.rank]
        self.final = self.rank + 1 == self.counts[self.group]
        following = self.own[self.group, np.minimum(self.rank + 1, self.trains - 1)]
        self.next_train: Ints = np.where(self.final, self.trains, following)
        self.station: Ints = groups.station[self.group]
        self.start: Ints = self.group * (self.trains + 1)
        self.now: Ints = self.start + self.rank + 1
        self._served_by = None if groups.served_by.all() else groups.served_by
        self._ranked = np.argsort(groups.own_trains, axis=1) + self.trains * np.c_[:count]

    def __len__(self) -> int:
        return len(self.group)

    def boardings(self, totals: Floats) -> Floats:
        """``(groups, trains)``: what each train adds to running totals by rank."""
        steps = totals[:, 1:] - totals[:, :-1]
        return steps if self._served_by is None else steps.take(self._ranked) * self._served_by

    def by_rank(self, totals: Floats) -> Floats:
        """Running totals by train, ``(groups, trains)``, as totals by rank."""
        own = np.take_along_axis(totals, self.own, axis=1) * (self.own >= 0)
        return np.hstack([np.zeros((len(own), 1)), own])
