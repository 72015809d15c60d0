"""The queue formulation for large lines and deep queues, in which boardings are not eliminated.

A layer of :class:`QueueLP` has an entry for every segment that its people ride, on two trains. Here
it has two in all: it takes from one train's boardings and adds to the next one's, and the rows of
the limits are written on those. The LP is the same, and so is a basis. It has twice the rows but a
fraction of the entries, which pays once the simplex takes longer than its own setting up.
"""

from typing import TYPE_CHECKING

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.backend import Backend, Sparse
from tpfc_env.control.formulation import Formulation
from tpfc_env.control.queue_lp import QueueLP, Shape, compress

if TYPE_CHECKING:
    from tpfc_env.control.highs import HighsBackend

LEAST_ENTRIES = 100_000  # of a QueueLP, from which the other form was measured to be the quicker


def form_for(backend: Backend, day: Formulation, shape: Shape) -> type[QueueLP]:
    """The form in which this solver solves this shape sooner."""
    if backend.name != "highs":
        return QueueLP
    entries = shape.layers * np.count_nonzero(shape.rows) / day.scenario.trains  # roughly
    return LinkedLP if entries >= LEAST_ENTRIES else QueueLP


class LinkedLP(QueueLP):
    """A *link* is the change in a group's boardings of one of its trains."""

    backend: "HighsBackend"

    def __init__(self, backend: Backend, day: Formulation, shape: Shape) -> None:
        served_by = np.pad(day.scenario.groups.served_by, ((0, 0), (0, 1)))
        self._links = int(served_by.sum())
        self._link: Ints = np.where(served_by, served_by.cumsum().reshape(served_by.shape) - 1, -1)
        super().__init__(backend, day, shape)

    def _clear(self) -> None:
        self.backend.link(self._links)

    def _layer_entries(self, cells: Ints) -> Sparse:
        trains = np.c_[self.cells.train[cells], self.cells.next_train[cells]]
        links = self._link[self.cells.group[cells, None], trains]
        entries = compress((links >= 0) * [-1.0, 1.0], links)
        return self._centred(entries, self._uses(cells)) if self.limits.has_spread else entries

    def _row_entries(self, limit: Ints, train: Ints) -> tuple[Floats, Ints]:
        links = self._link.T[train[:, 0]]
        return self.limits.matrix[limit[:, 0]] * (links >= 0), links
