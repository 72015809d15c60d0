"""Which layers and rows to load. These choices bear on speed alone, never on a value."""

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.cells import Cells
from tpfc_env.control.formulation import Instance
from tpfc_env.control.limits import Limits
from tpfc_env.control.queue_lp import QueueLP, Shape

# A second solve costs more than some idle columns and rows, so load those that are nearly needed.
NEAR_LAYER = 0.5  # of a period's arrivals
NEAR_ROW = 0.1  # of the row's limit
BELOW = 2  # layers kept under the one in which a queue ends


def bare(limits: Limits, cells: Cells) -> Shape:
    """One layer a cell, and only the rows of load deviation, half of which bind."""
    rows = limits.elastic.copy()
    rows[limits.load] &= limits.kink_at_mean
    rows[0, 0] = True  # a solver needs a row to have a basis
    first = np.zeros(len(cells), dtype=np.intp)
    return Shape(first, first, rows.ravel())


def fitted(lp: QueueLP, instance: Instance, boarded: Floats, near: Bools) -> Shape:
    """A shape that is trimmed to the last solution, with room for its neighbours."""
    cells, waiting = lp.cells, instance.waiting[lp.cells.group, 1:]
    reach = boarded - NEAR_LAYER * waiting[:, -1] / cells.counts[cells.group]
    depth = np.clip(cells.rank - (waiting < reach[:, None]).sum(axis=1), 0, None)
    core = binding(lp, instance)
    if not lp.imbalance_weight:
        depth = core.high
    return Shape(
        np.maximum(np.minimum(core.low, depth - BELOW - 1), 0),
        np.maximum(core.high, depth),
        core.rows | near,
    )


def binding(lp: QueueLP, instance: Instance) -> Shape:
    """The least that keeps the last solution optimal: at most two layers a cell."""
    cells = lp.cells
    boarding = np.pad(lp.limits.boarding_prices(lp.prices()), ((0, 0), (0, 1)))
    saving = boarding[cells.group, cells.train] - boarding[cells.group, cells.next_train]
    if instance.costs is not None:
        saving -= instance.costs
    # The layer whose cost is what holding saves.
    layer = np.clip((saving / (lp.imbalance_weight or np.inf) - 1) / 2, -1, lp.trains)
    low = np.clip(np.floor(layer + 1e-4).astype(np.intp), lp.shape.low, lp.shape.high)
    high = np.clip(np.ceil(layer - 1e-4).astype(np.intp), lp.shape.low, lp.shape.high)
    rows = bare(lp.limits, cells).rows
    rows[lp.rows[~lp.backend.get_basis().rows]] = True
    return Shape(low, high, rows)


def near_rows(limits: Limits, used: Floats, room: Floats) -> Bools:
    """The rows that are broken or nearly so, from their ``(limits, trains)`` use."""
    near = used >= (1 - NEAR_ROW) * room
    near[limits.nonnegative] = used[limits.nonnegative] > 0
    near[limits.spread] = False
    return near.ravel()


def widened(shape: Shape, cells: Cells, over: Floats, under: Floats, rows: Bools) -> Shape:
    """Windows stretched by ``over`` and ``under`` layers, but at most doubled, and more rows."""
    width = shape.high - shape.low + 1

    def whole(layers: Floats) -> Ints:
        return np.minimum(np.maximum(np.ceil(layers), 0), width).astype(np.intp)

    return Shape(
        np.maximum(shape.low - whole(under), 0),
        np.minimum(shape.high + whole(over), cells.rank),
        shape.rows | rows,
    )
