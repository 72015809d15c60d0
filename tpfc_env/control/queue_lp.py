"""The part of the queue formulation that is loaded into a solver.

The queue that a train leaves of a group (a *cell*) is split into layers: layer ``n`` holds at most
the arrivals of ``n`` of the group's periods before, at ``2n + 1`` times the weight of imbalance and
the cell's own cost a person. Boardings are eliminated, so the only other columns are the excesses
of the elastic rows.

Only a window of each cell's layers is loaded, and only the rows that have come near to binding.
The window's lowest layer stands in for all below it and its highest for all above, which replaces
the convex cost by tangents. So the loaded LP is a relaxation, and its optimum is the true one when
every queue ends inside its window and no absent row is broken.
"""

from dataclasses import dataclass

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.backend import Backend, Basis, Sparse
from tpfc_env.control.formulation import Formulation, Instance


@dataclass(frozen=True, eq=False)
class Shape:
    """What is loaded: layers ``low`` to ``high`` of each cell, and the rows marked in ``rows``.

    ``rows`` is ``(limits, trains)``, flattened.
    """

    low: Ints
    high: Ints
    rows: Bools

    @property
    def layers(self) -> int:
        """The number of layer columns."""
        return int((self.high - self.low + 1).sum())


class QueueLP:
    """A solver's model, and the map between its columns and rows and ours.

    The excesses come first. ``cell_of`` and ``layers`` describe the columns after them.
    """

    _links = 0  # columns and rows that come before ours among the indices of entries

    def __init__(self, backend: Backend, day: Formulation, shape: Shape) -> None:
        self.backend, self.limits, self.cells = backend, day.limits, day.cells
        self.trains, self.imbalance_weight = day.scenario.trains, day.weights.imbalance
        self._elastic = np.flatnonzero(day.limits.elastic)
        self.excesses = len(self._elastic)
        self.cell_of: Ints = np.empty(0, dtype=np.intp)
        self.layers: Ints = np.empty(0, dtype=np.intp)
        self.rows: Ints = np.flatnonzero(shape.rows)
        self._upper: Floats = np.empty(0)
        self._rhs: Floats = np.empty(0)
        self._costs: Floats = np.empty(0)
        self._index_rows()

        self._clear()
        limit, train = np.divmod(self.rows[:, None], self.trains)
        backend.add_rows(compress(*self._row_entries(limit, train)))
        limit, train = np.divmod(self._elastic[:, None], self.trains)
        own_rows = self._row_index[train, limit]
        backend.add_columns(np.zeros(self.excesses), compress(-1.0 * (own_rows >= 0), own_rows))
        self._add_layers(shape.low, shape.high + 1)
        self._loaded = (shape, len(self.cell_of), len(self.rows))
        self._adopt(shape)
        self.reprice(day)

    def rewind(self) -> None:
        """Drop all that was added since loading."""
        shape, layers, rows = self._loaded
        self.backend.truncate(self.excesses + layers, rows)
        self.cell_of, self.layers = self.cell_of[:layers], self.layers[:layers]
        self._upper, self._costs = self._upper[:layers], self._costs[:layers]
        self.rows, self._rhs = self.rows[:rows], self._rhs[:rows]
        self._index_rows()
        self._adopt(shape)

    def reprice(self, day: Formulation) -> None:
        """Take the costs and bounds of the excesses from a day with the same layout and matrix."""
        self.limits, columns = day.limits, np.arange(self.excesses)
        if self.excesses:
            self.backend.set_costs(columns, day.excess_costs)
            self.backend.set_upper(columns, day.excess_room)

    def grow(self, shape: Shape) -> None:
        """Load a shape that contains the present one. The solver keeps its basis."""
        self._add_layers(shape.low, self.shape.low)
        self._add_layers(self.shape.high + 1, shape.high + 1)
        if (rows := np.flatnonzero(shape.rows & ~self.shape.rows)).size:
            self._add_rows(rows)
        self._adopt(shape)

    def solve(self, instance: Instance) -> Floats | None:
        """Each cell's queue at the optimum of what is loaded, or ``None`` if that is infeasible."""
        flat = instance.waiting.ravel()
        upper = (flat[self._newest] - flat[self._oldest]) * instance.may_hold[self.cell_of]
        changed = (upper != self._upper).nonzero()[0]
        self.backend.set_upper(changed + self.excesses, upper[changed])
        rhs = instance.slack.ravel()[self.rows]
        changed = (rhs != self._rhs).nonzero()[0]
        self.backend.set_rhs(changed, rhs[changed])
        self._upper, self._rhs = upper, rhs
        if instance.costs is not None:
            costs = self._imbalance_costs(self.layers) + instance.costs[self.cell_of]
            changed = (costs != self._costs).nonzero()[0]
            self.backend.set_costs(changed + self.excesses, costs[changed])
            self._costs = costs
        if (values := self.backend.solve(self.excesses)) is None:
            return None
        return np.asarray(np.bincount(self.cell_of, values, len(self.cells)), dtype=float)

    def prices(self) -> Floats:
        """``(limits, trains)``: the duals of the last solve."""
        prices = np.zeros(len(self.shape.rows))
        prices[self.rows] = np.maximum(self.backend.prices(), 0.0)
        return prices.reshape(-1, self.trains)

    def extend(self, basis: Basis) -> Basis:
        """An earlier basis of this model, for the columns and rows that it has now."""
        added = np.zeros(self.excesses + len(self.cell_of) - len(basis.columns), dtype=bool)
        slacks = np.ones(len(self.rows) - len(basis.rows), dtype=bool)
        return Basis(
            np.concatenate([basis.columns, added]),
            np.concatenate([basis.at_upper, added]),
            np.concatenate([basis.rows, slacks]),
        )

    def translate(self, basis: Basis, source: "QueueLP") -> Basis:
        """A basis of ``source`` for this model, which must have all its basic columns."""
        keys = source.cell_of * self.trains + source.layers
        own, split = self.cell_of * self.trains + self.layers, self.excesses
        basic = np.isin(own, keys[basis.columns[split:]])
        full = np.isin(own, keys[basis.at_upper[split:]])
        full |= self.layers < source.shape.low[self.cell_of]
        return Basis(
            np.concatenate([basis.columns[:split], basic]),
            np.concatenate([basis.at_upper[:split], full]),
            ~np.isin(self.rows, source.rows[~basis.rows]),
        )

    def _clear(self) -> None:
        self.backend.truncate(0, 0)

    def _imbalance_costs(self, layers: Ints) -> Floats:
        return self.imbalance_weight * (2.0 * layers + 1)

    def _add_layers(self, start: Ints, stop: Ints) -> None:
        counts = stop - start
        if not counts.any():
            return
        cells = np.repeat(np.arange(len(counts)), counts)
        layers = np.arange(len(cells)) - np.repeat(counts.cumsum() - stop, counts)
        costs = self._imbalance_costs(layers)
        self.backend.add_columns(costs, self._layer_entries(cells))
        self.cell_of = np.concatenate([self.cell_of, cells])
        self.layers = np.concatenate([self.layers, layers])
        self._costs = np.concatenate([self._costs, costs])

    def _layer_entries(self, cells: Ints) -> Sparse:
        entries = self._uses(cells)
        return self._centred(entries, entries) if self.limits.has_spread else entries

    def _uses(self, cells: Ints) -> Sparse:
        """Those held for one train board their next."""
        shares = self.limits.matrix.T[self.cells.group[cells]]
        trains = self.cells.train[cells], self.cells.next_train[cells]
        rows = np.hstack([self._row_index[train] for train in trains])
        return compress(np.hstack([-shares, shares]) * (rows >= 0), rows)

    def _centred(self, columns: Sparse, uses: Sparse) -> Sparse:
        """Take each segment's mean of the columns' ``uses`` from their spread rows.

        That changes a column only if its two trains go on to different stations.
        """
        from scipy import sparse

        runs = self.limits.segments.runs
        rows = self._row_index[:-1, self.limits.spread].T[runs]
        numbers = self.limits.segments.numbers[runs]
        sizes = np.bincount(numbers)
        members = sparse.csr_array((sizes[numbers] ** -0.5, (rows, numbers)))
        shape = (len(columns.starts) - 1, self._links + len(self.rows))
        members.resize(shape[1], len(sizes))
        entries, used = (sparse.csr_array(table[::-1], shape) for table in (columns, uses))
        moved = used @ members
        moved.data[np.abs(moved.data) < 1e-12] = 0.0
        moved.eliminate_zeros()
        entries = entries - moved @ members.T
        return Sparse(entries.indptr, entries.indices, entries.data)

    def _row_entries(self, limit: Ints, train: Ints) -> tuple[Floats, Ints]:
        """``(rows, entries)`` each: values and their columns, but for the excesses."""
        cells, held = self.cells, self.cell_of
        entries = self.limits.matrix[limit, cells.group[held]]
        entries *= (cells.next_train[held] == train) * 1.0 - (cells.train[held] == train)
        return entries, np.broadcast_to(self.excesses + np.arange(len(held)), entries.shape)

    def _add_rows(self, rows: Ints) -> None:
        limit, train = np.divmod(rows[:, None], self.trains)
        entries, columns = self._row_entries(limit, train)
        if (elastic := self.limits.elastic[limit, train]).any():
            entries = np.hstack([-1.0 * elastic, entries])
            columns = np.hstack([self._links + self._elastic.searchsorted(rows[:, None]), columns])
        self.backend.add_rows(compress(entries, columns))
        self.rows = np.concatenate([self.rows, rows])
        self._index_rows()

    def _index_rows(self) -> None:
        """By train and limit, the row's place in the solver. The following train has no rows."""
        self._row_index = np.full((self.trains + 1, len(self.limits.matrix)), -1, dtype=np.int32)
        limit, train = np.divmod(self.rows, self.trains)
        self._row_index[train, limit] = self._links + np.arange(len(self.rows))

    def _adopt(self, shape: Shape) -> None:
        """Work out where in the totals by rank each column and window begins and ends."""
        self.shape = shape
        self.floor: Ints = self.cells.now - shape.low
        self.ceiling: Ints = self.cells.now - shape.high - 1
        cells, layers = self.cell_of, self.layers
        now, start = self.cells.now[cells], self.cells.start[cells]
        self._newest = np.where(layers == shape.low[cells], now, now - layers)
        self._oldest = np.where(layers == shape.high[cells], start, now - layers - 1)
        # The solver gives each new column and row a bound of zero.
        self._upper = np.concatenate([self._upper, np.zeros(len(cells) - len(self._upper))])
        self._rhs = np.concatenate([self._rhs, np.zeros(len(self.rows) - len(self._rhs))])


def compress(entries: Floats, indices: Ints) -> Sparse:
    """The entries other than zero of each row of a table."""
    kept = entries != 0
    starts = np.concatenate([[0], kept.sum(axis=1).cumsum()])
    return Sparse(starts, indices[kept], entries[kept])
